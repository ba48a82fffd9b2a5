"""The ranges of a study's figures.

The faults are solved again, on the same random numbers, for each point of a Latin hypercube over the inputs
that change them. Each solution then takes many draws of rates and prices from a Sobol sequence.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import qmc

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.messages import msg, term
from gridrisk.network.model import Network
from gridrisk.prepare.profiles import Entry, Key
from gridrisk.progress import Progress, counting
from gridrisk.risk.model import Model
from gridrisk.risk.results import Results
from gridrisk.risk.settings import Study
from gridrisk.risk.substation import Substation
from gridrisk.uncertainty.inputs import CELLS, DEMAND, OUTAGE, SETTING, TRIP, Input, inputs_of, value_at
from gridrisk.uncertainty.rates import Rates
from gridrisk.uncertainty.response import Response
from gridrisk.uncertainty.results import FIGURES, INPUT_COLUMNS, PERCENTILES, Uncertainty
from gridrisk.uncertainty.shares import variance_shares

SOLUTIONS = 32
_DRAWS, _CUSTOMERS_DRAWS = 32, 16  # of rates and prices for each solution; the customers' ranges keep fewer
_NEIGHBOURS_FAULTS = 3000
_STRONGEST_EARTH_FAULT = 1.49  # mva_1ph over mva_3ph: at 1.5 the zero-sequence impedance is nil


def analyse(
    network: Network,
    results: Results,
    neighbours: Sequence[Network] = (),
    given: Mapping[Key, Entry] | None = None,
    progress: Progress = None,
    solutions: int = SOLUTIONS,
) -> Uncertainty:
    """The uncertainty of a network's study. ``given`` are the keys that its user gave, as a profile's."""
    study = results.study.model_copy(update={"method": "hybrid", "replicates": 2})
    substation = Substation([network, *map(_bare, neighbours)], study, _NEIGHBOURS_FAULTS)
    models = _models(substation, network.name)
    inputs = inputs_of(models, given or {})
    _check_ends(study, inputs)
    solved = [each for each in inputs if each.acts in (SETTING, CELLS)]
    drawn = [each for each in inputs if each not in solved]
    random, count = np.random.default_rng(study.seed), solutions * _DRAWS
    chances, factors = _design(len(solved), solutions, random), _factors(drawn, count, random)
    networks, name = [each.network for each in models], network.name
    rates = {each.name: Rates.of(each, factors, count, random) for each in networks}
    advance, customers = counting(progress, solutions), models[0].customers

    # The solutions have few faults. Their common error is taken out by the ratio of the study to this one.
    response = Response(substation, name, rates[name].group)
    unit = {
        key: replace(
            each, factors=np.ones((len(each.factors), 1)), nonfaults=np.ones((len(each.nonfaults), 1))
        )
        for key, each in rates.items()
    }
    usual, _ = response.under(unit, slice(1), _prices({}, name, slice(1), len(customers)))
    outages = response.outages_by_group(rates[name].group)
    stored = results.customers.set_index("id").reindex(customers["id"])
    ratios = {key: _ratio(stored[key].to_numpy(), each[0]) for key, each in usual.items()}

    weights = customers["count"].to_numpy() / customers["count"].sum()
    feeder = {figure: np.empty((solutions, _DRAWS)) for figure in FIGURES}
    kept = {
        each: np.empty((len(customers), solutions, _CUSTOMERS_DRAWS), np.float32) for each in FIGURES.values()
    }
    group_cost = np.zeros(len(rates[name].factors))
    for number, row in enumerate(chances):
        if solved:
            at = dict(zip(solved, row.tolist(), strict=True))
            changed = [_with_cells(each, at) for each in networks]
            substation = Substation(changed, _with_settings(study, at), _NEIGHBOURS_FAULTS)
            response = Response(substation, name, rates[name].group)
        draws = slice(number * _DRAWS, (number + 1) * _DRAWS)
        own = rates[name].keeping(outages, response.outages_by_group(rates[name].group))
        yearly, cost = response.under(
            rates | {name: own}, draws, _prices(factors, name, draws, len(customers))
        )
        group_cost += cost
        for figure, column in FIGURES.items():
            values = yearly[column] * ratios[column]
            feeder[figure][number] = values.sum(axis=1) if figure == "total_cost" else values @ weights
            kept[column][:, number] = values[:_CUSTOMERS_DRAWS].T
        if advance:
            advance(1)

    fitted = rates[name].weighted(group_cost)
    if (rates[name].nonfaults != 1).any():
        fitted["nonfaults"] = np.average(rates[name].nonfaults, 0, response.nonfault_costs() + 1e-300)
    figures = [
        [each.figure(chance, network) for chance in column]
        for each, column in zip(solved, chances.T, strict=True)
    ]
    shares = variance_shares(
        feeder["total_cost"],
        [np.array([each, column]) for each, column in zip(figures, chances.T, strict=True)],
        [
            *(np.array([each, each**2]) for each in factors.values()),
            *(each[None] for each in fitted.values()),
        ],
    )
    levels = list(PERCENTILES.values())
    of_customers = {
        f"{column}_{level}": values.astype(float)
        for column, each in kept.items()
        for level, values in zip(
            PERCENTILES, np.quantile(each.reshape(len(each), -1), levels, axis=1), strict=True
        )
    }
    return Uncertainty(
        ranges={
            key: dict(zip(PERCENTILES, np.quantile(each, levels).tolist(), strict=True))
            for key, each in feeder.items()
        },
        inputs=_ranked([*solved, *drawn], fitted, shares, network),
        customers=pd.DataFrame({"id": customers["id"], **of_customers}),
        not_varied=tuple(_not_varied(network, study, inputs, list(fitted))),
    )


def _models(substation: Substation, name: str) -> list[Model]:
    """A network's model, and those of the neighbours that its study could take in."""
    others = {each.network.name: each for _, each, _ in substation.outside(name).neighbours}
    return [substation.experiment(name).model, *others.values()]


def _bare(network: Network) -> Network:
    """A neighbour with one customer, at its source. Its sags are the same, and it is solved much sooner."""
    return network.with_tables(
        customers=network["customers"].head(1).assign(bus=network["sources"]["bus"][0])
    )


def _design(inputs: int, solutions: int, random: np.random.Generator) -> Floats:
    """The chances of each solution's inputs."""
    if not inputs:
        return np.empty((solutions, 0))
    return qmc.LatinHypercube(inputs, scramble=False, optimization="random-cd", seed=random).random(solutions)


def _factors(drawn: list[Input], count: int, random: np.random.Generator) -> dict[Input, Floats]:
    chances = qmc.Sobol(max(len(drawn), 1), seed=random).random_base2((count - 1).bit_length())[:count].T
    return {
        each: np.array([*map(each.factor, row.tolist())]) for each, row in zip(drawn, chances, strict=False)
    }


def _prices(factors: Mapping[Input, Floats], name: str, draws: slice, customers: int) -> dict[str, Floats]:
    prices = {acts: np.ones((draws.stop - (draws.start or 0), customers)) for acts in (TRIP, OUTAGE, DEMAND)}
    for each, drawn in factors.items():
        if each.acts in prices:
            prices[each.acts][:, each.rows[name]["customers"]] = drawn[draws, None]
    return prices


def _ratio(stored: Floats, found: Floats) -> Floats:
    return np.divide(stored, found, out=np.ones(len(found)), where=(found > 0) & (stored > 0))


def _with_settings(study: Study, chances: Mapping[Input, float]) -> Study:
    values = study.model_dump()
    for each, chance in chances.items():
        for key, value in each.values(chance).items() if each.acts == SETTING else ():
            value_at(values, key[:-1])[key[-1]] = value
    return Study.model_validate(values)


def _with_cells(network: Network, chances: Mapping[Input, float]) -> Network:
    tables = dict(network.tables)
    for each, chance in chances.items():
        for place, rows in each.rows.get(network.name, {}).items() if each.acts == CELLS else ():
            table, column = place.split(".")
            cells = tables[table][column] * np.where(rows, each.factor(chance), 1)
            tables[table] = tables[table].assign(**{column: cells})
    sources = tables["sources"]
    tables["sources"] = sources.assign(
        mva_3ph=sources["mva_3ph"].clip(sources["mva_1ph"] / _STRONGEST_EARTH_FAULT)
    )
    return replace(network, tables=tables)


def _check_ends(study: Study, inputs: list[Input]) -> None:
    """Refuse a range that reaches values which its key does not allow."""
    for each in inputs:
        try:
            for chance in (0, 1) if each.acts == SETTING else ():
                _with_settings(study, {each: chance})
            sound = each.acts == SETTING or each.factor(0) >= 0
        except (TypeError, ValueError, AttributeError):
            sound = False
        if not sound:
            raise InputError(
                f"The profile's range of '{each.name}' has an end that is no value of that key. "
                "Correct it in the profile's file, and import or run again"
            )


def _ranked(
    inputs: list[Input], fitted: Mapping[str, Floats], shares: Floats, network: Network
) -> pd.DataFrame:
    rows = [
        (each.name, *sorted(each.figure(chance, network) for chance in (0, 1)), each.remedy, each.label)
        for each in inputs
    ]
    for table, factors in fitted.items():
        ends = np.quantile(factors, [0.1, 0.9])
        remedy = msg("uncertainty.more_records", cell=f"{table}.rate_cv")
        rows.append((f"{table}.fitted_rates", *ends, remedy, term(f"fitted_{table}", "varied")))
    found = pd.DataFrame(rows, columns=["name", "low", "high", "remedy", "label"]).assign(share=shares)
    return found[list(INPUT_COLUMNS)].sort_values("share", ascending=False, kind="stable", ignore_index=True)


def _not_varied(network: Network, study: Study, inputs: list[Input], fitted: list[str]) -> Iterator[str]:
    yield from (msg("uncertainty.fixed_given"), msg("uncertainty.fixed_protection"))
    yield from (msg("uncertainty.fixed_counting"), msg("uncertainty.fixed_years"))
    if study.restoration.least_voltage_pu and network["devices"]["normally_open"].any():
        yield msg("uncertainty.fixed_ties")
    if study.lightning or network["lines"]["tower"].notna().any():
        yield msg("uncertainty.fixed_surges")
    varied = {place for each in inputs for place in each.rows.get(network.name, {})}
    varied |= {"lines.faults_per_km_year"} if "lines" in fitted else set()
    if "transformers" in fitted or any(each.name == "transformer.faults_per_year" for each in inputs):
        varied.add("transformers.faults_per_year")
    assumed = (
        f"{each.table}.{column}"
        for each in network.assumptions
        if each.kind == "assumed" and each.table not in ("", "devices")
        for column in network.tables.get(each.table, ())
        if each.concerns(column)
    )
    if columns := sorted(set(assumed) - varied):
        yield msg("uncertainty.fixed_columns", cells=columns)
