"""Factors on the fault rates of a network's branches: those of assumed rates, and those of fitted ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import gammaincinv
from scipy.stats import qmc

from gridrisk.arrays import Floats, Ints
from gridrisk.network.model import Network
from gridrisk.network.topology import Topology
from gridrisk.uncertainty.inputs import RATE, Input

TABLES = ("lines", "transformers")


@dataclass(frozen=True, eq=False)
class Rates:
    """Branches whose rates move together form a group."""

    group: Ints  # of each site. Busbars and devices, whose rates are always given, form the last
    factors: Floats  # [group, draw]
    fitted: dict[str, Floats]  # the part of them that comes from each table's fit
    nonfaults: Floats  # [row of that table, draw]

    @classmethod
    def of(
        cls, network: Network, factors: Mapping[Input, Floats], draws: int, random: np.random.Generator
    ) -> "Rates":
        """``factors`` are each input's in every draw. The network's rows are in the order of its model."""
        columns = ["rate_group", "rate_cv", "rate_shared_cv"]
        rows = pd.concat([network[each][columns].assign(table=each) for each in TABLES], ignore_index=True)
        rows[columns[1:]] = rows[columns[1:]].fillna(0)
        alone = np.where(rows["rate_group"].isna(), rows.index, -1)
        names = pd.Series(zip(rows["table"], rows["rate_group"].fillna(""), alone, strict=True))
        rows["rate_group"] = pd.factorize(names)[0] * (rows["rate_cv"] > 0)
        rows["input"], assumed = 0, [np.ones(draws)]
        for each, drawn in factors.items():
            if each.acts == RATE and network.name in each.rows:
                rows.loc[each.rows[network.name]["branches"], "input"] = len(assumed)
                assumed.append(drawn)
        group, groups = rows.groupby(list(rows), sort=False).ngroup().to_numpy(), rows.drop_duplicates()
        fitted = {}
        for table in TABLES:
            own = groups[["rate_cv", "rate_shared_cv"]].mul(groups["table"] == table, axis=0).to_numpy()
            if own.any():
                number = pd.factorize(groups["rate_group"])[0]
                chances = qmc.LatinHypercube(number.max() + 2, seed=random).random(draws).T
                fitted[table] = _gamma(own[:, 0], chances[number]) * _gamma(own[:, 1], chances[-1:])
        combined = np.array(assumed)[groups["input"]] * np.prod([*fitted.values()], axis=0)
        cv = network["nonfaults"]["rate_cv"].fillna(0).to_numpy()
        chances = qmc.LatinHypercube(len(cv) + 2, seed=random).random(draws).T[: len(cv)]
        if plant := Topology(network).site_count - len(group):
            group = np.append(group, np.full(plant, len(combined)))
            combined, fitted = (
                _with_ones(combined),
                {table: _with_ones(each) for table, each in fitted.items()},
            )
        return cls(group, combined, fitted, _gamma(cv, chances))

    def weighted(self, cost: Floats) -> dict[str, Floats]:
        """Each fitted table's factor in every draw: the mean of its groups', weighted by their cost."""
        doubted = {table: (each != 1).any(axis=1) for table, each in self.fitted.items()}
        return {
            table: np.average(self.fitted[table][own], 0, cost[own] + 1e-300)
            for table, own in doubted.items()
        }

    def keeping(self, fitted_outages: Floats, outages: Floats) -> "Rates":
        """Records tell outages, not faults. So where other inputs change the groups' ``outages``, a table's
        fitted rates move the other way, and give those that they were fitted to."""
        factors = self.factors.copy()
        for each in self.fitted.values():
            own = (each != 1).any(axis=1)
            if outages[own].any():
                factors[own] *= fitted_outages[own].sum() / outages[own].sum()
        return replace(self, factors=factors)


def _with_ones(factors: Floats) -> Floats:
    return np.pad(factors, ((0, 1), (0, 0)), constant_values=1)


def _gamma(cv: Floats, chances: Floats) -> Floats:
    """Factors with a mean of 1, as ``[row, draw]``. Counts of events leave a rate gamma-distributed."""
    factors, doubted = np.ones((len(cv), chances.shape[1])), cv > 0
    if len(chances) == 1:
        shapes, row = np.unique(cv[doubted, None] ** -2, axis=0, return_inverse=True)
        factors[doubted] = (gammaincinv(shapes, chances) / shapes)[row.ravel()]
    else:
        shapes = cv[doubted, None] ** -2
        factors[doubted] = gammaincinv(shapes, chances[doubted]) / shapes
    return factors
