"""One pass over a whole utility to learn which rows are whose, so that a feeder reads only its own."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridrisk.errors import suggest

from . import codes
from .busbars import Busbar, busbars
from .layers import Layers
from .ties import open_points

_Owner = Callable[[pd.DataFrame], pd.Series]


@dataclass(frozen=True, eq=False)
class Feeder:
    """One feeder's rows of each layer, and the utility's tables that they refer to."""

    id: str
    head: str
    bar_node: str
    voltage_code: str
    operating_pu: float
    rows: dict[str, pd.DataFrame]
    open_points: pd.DataFrame
    conductors: pd.DataFrame
    load_curves: pd.DataFrame
    year: str
    busbar: Busbar | None


class Utility:
    """The chosen feeders of a BDGD. It holds a row number for each of their rows, and nothing of the rest."""

    def __init__(self, layers: Layers, wanted: Sequence[str], tie_within_m: float) -> None:
        self._layers = layers
        circuits = (
            layers.whole("CTMT").drop_duplicates("COD_ID").set_index("COD_ID").drop("", errors="ignore")
        )
        chosen = list(dict.fromkeys(self._find(circuits, each) for each in wanted))
        self._circuits = circuits.loc[chosen] if wanted else circuits
        self._strays: dict[str, int] = defaultdict(int)
        self._all_wanted = not wanted
        self._with_segments: set[str] = set()
        self._sites = pd.concat(layers.scan("UNTRMT", ["COD_ID", "CTMT", "PAC_1", "PAC_2"]))
        self._numbers = self._index()
        self._open = open_points(layers, circuits["TEN_NOM"].map(codes.KV).to_dict(), tie_within_m)
        self._bar_nodes = layers.whole("BAR").set_index("COD_ID")["PAC"].drop("", errors="ignore").to_dict()
        self._conductors = layers.whole("SEGCON").drop_duplicates("COD_ID").set_index("COD_ID")
        self._regulator_units = layers.whole("EQRE")
        self._load_curves = _load_curves(layers.whole("CRVCRG"))
        year = re.search(r"(19|20)\d\d", " ".join(layers.whole("BASE")["DAT_FNL"]))
        self._year = year[0] if year else ""
        self._busbars = busbars(layers, circuits, self._with_segments, self._year)

    @property
    def feeder_ids(self) -> list[str]:
        """In the order of the file, or the order asked for."""
        return list(self._circuits.index)

    @property
    def strays(self) -> dict[str, int]:
        """When all feeders are read, how many rows of each layer belong to none of them."""
        return {layer: count for layer, count in self._strays.items() if count}

    def feeder(self, name: str) -> Feeder:
        """Read one feeder's rows."""
        rows = {
            layer: self._layers.rows(layer, numbers.get(name, ()), geometry=layer == "SSDMT")
            for layer, numbers in self._numbers.items()
        }
        rows["EQTRMT"] = self._sited(rows["EQTRMT"])
        rows["EQRE"] = self._regulator_units[self._regulator_units["UN_RE"].isin(rows["UNREMT"]["COD_ID"])]
        touching = (self._open[["feeder_1", "feeder_2", "CTMT"]] == name).any(axis=1)
        head, bar, code, operating_pu = self._circuits.loc[name, ["PAC_INI", "BARR", "TEN_NOM", "TEN_OPE"]]
        return Feeder(
            name,
            head,
            self._bar_nodes.get(bar, ""),
            code,
            operating_pu,
            rows,
            self._open[touching],
            self._conductors,
            self._load_curves,
            self._year,
            self._busbars.get(name),
        )

    def _find(self, circuits: pd.DataFrame, wanted: str) -> str:
        """The id of the feeder with this id or, failing that, this name."""
        if wanted in circuits.index:
            return wanted
        for labels in (circuits.index, circuits["NOME"]):
            found = circuits.index[[label.casefold() == wanted.strip().casefold() for label in labels]]
            if len(found) == 1:
                return found[0]
        listed = ", ".join(circuits.index[:20]) + (", ..." if len(circuits) > 20 else "")
        remedy = suggest(wanted, circuits.index, f"Its {len(circuits)} feeders are {listed}")
        raise self._layers.database.refusal(f"There is no feeder '{wanted}'", remedy)

    def _index(self) -> dict[str, dict[str, np.ndarray]]:
        """Row numbers by layer and feeder. What hangs on a transformer goes with that transformer."""
        units = self._sites[["COD_ID", "CTMT"]].drop_duplicates()
        repeated = units["COD_ID"].duplicated(keep=False)
        homes = units[~repeated].set_index("COD_ID")["CTMT"]

        def by_transformer(chunk: pd.DataFrame) -> pd.Series:
            return chunk["UNI_TR_MT"].map(homes).where(lambda home: home.notna(), chunk.get("CTMT"))

        plain = ("SSDMT", "UNSEMT", "UNREMT", "UNCRMT", "UNTRMT", "UCMT", "UGMT")
        return {
            **{layer: self._group(layer, ["CTMT"], lambda chunk: chunk["CTMT"]) for layer in plain},
            **{
                layer: self._group(layer, ["CTMT", "UNI_TR_MT"], by_transformer) for layer in ("UCBT", "UGBT")
            },
            "EQTRMT": self._group(
                "EQTRMT", ["UNI_TR_MT", "PAC_1", "PAC_2"], lambda chunk: by_transformer(self._sited(chunk))
            ),
        }

    def _sited(self, units: pd.DataFrame) -> pd.DataFrame:
        """Rows of EQTRMT, each with its site. In the model M10 they name none, but share its nodes."""
        pairs = units.loc[units["UNI_TR_MT"] == "", ["PAC_1", "PAC_2"]]
        found = pd.Series([self._site_at(*pair) for pair in pairs.to_numpy()], pairs.index, dtype=object)
        return units.assign(UNI_TR_MT=units["UNI_TR_MT"].where(units["UNI_TR_MT"] != "", found))

    def _site_at(self, first: str, second: str) -> str | None:
        """The only site with both these nodes or, where none has both, with either."""
        at_first, at_second = (self._sites_at.get(node, set()) for node in (first, second))
        sites = at_first & at_second or at_first | at_second
        return min(sites) if len(sites) == 1 else None

    @cached_property
    def _sites_at(self) -> dict[str, set[str]]:
        sites = defaultdict(set)
        for site, *nodes in self._sites[["COD_ID", "PAC_1", "PAC_2"]].to_numpy():
            for node in filter(None, nodes):
                sites[node].add(site)
        return sites

    def _group(self, layer: str, columns: list[str], owner: _Owner) -> dict[str, np.ndarray]:
        parts = defaultdict(list)
        for chunk in self._layers.scan(layer, columns):
            owners = owner(chunk)
            if layer == "SSDMT":
                self._with_segments.update(owners.unique())
            chosen = owners.isin(self._circuits.index)
            if self._all_wanted and layer != "EQTRMT":
                self._strays[layer] += int((~chosen).sum())
            for name, numbers in owners[chosen].groupby(owners[chosen]).groups.items():
                parts[name].append(numbers.to_numpy(np.int32))
        return {name: np.concatenate(numbers) for name, numbers in parts.items()}


def _load_curves(curves: pd.DataFrame) -> pd.DataFrame:
    """Each typical working-day load curve, over its mean."""
    power = (
        curves[curves["TIP_DIA"] == "DU"].drop_duplicates("COD_ID").set_index("COD_ID").filter(like="POT_")
    )
    factors = power.mean(axis=1) / power.max(axis=1)
    return power.div(power.mean(axis=1), axis=0)[(factors > 0.01) & (factors <= 1)]
