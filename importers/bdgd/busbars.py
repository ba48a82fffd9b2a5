"""Which feeders leave one substation busbar, and so see each other's faults."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from gridrisk.messages import msg

from . import codes
from .layers import Layers

_MOST_OTHER_FEEDERS = 100


@dataclass(frozen=True)
class Busbar:
    """A feeder's busbar. ``guess`` says what was taken for it, where the file does not name it."""

    name: str
    other_feeders: int | None
    guess: str = ""


def busbars(layers: Layers, circuits: pd.DataFrame, built: Collection[str], year: str) -> dict[str, Busbar]:
    """The busbar of each row of CTMT that tells of one. Only the feeders in ``built`` have segments.

    A name holds the utility and the year, since the ids of substations are unique only within one file.
    """
    placed = circuits[circuits.index.isin(built) & circuits["TEN_NOM"].isin(codes.KV)]
    placed = placed[(placed[["SUB", "BARR", "UNI_TR_AT"]] != "").any(axis=1)].sort_index()
    placed = placed.assign(DIST=placed["DIST"].replace("", _distributor(layers, circuits)))
    foreign_bars, foreign_stations = _owned_by_others(layers, "BAR"), _owned_by_others(layers, "SUB")
    found = {}
    for (distributor, station, voltage), rows in placed.groupby(["DIST", "SUB", "TEN_NOM"]):
        for label, feeders in _joined(rows).items():
            parts = (f"BDGD {distributor} {year}".strip(), station, label, f"{codes.KV[voltage]:g} kV")
            whole = station not in foreign_stations and not any(f.BARR in foreign_bars for f in feeders)
            others = min(len(feeders) - 1, _MOST_OTHER_FEEDERS) if whole else None
            for feeder in feeders:
                guess = "" if feeder.BARR or feeder.UNI_TR_AT else msg("bdgd.busbar_by_substation")
                found[feeder.Index] = Busbar(" / ".join(filter(None, parts)), others, guess)
    return found


def _joined(rows: pd.DataFrame) -> dict[str, list[Any]]:
    """The label and feeders of each busbar of one substation and voltage.

    Bars that one transformer feeds are one busbar. Feeders that name neither join it, if it is the only one.
    """
    feeders = list(rows.itertuples())
    labels = [
        [f"{column} {cell}" for column in ("BARR", "UNI_TR_AT") if (cell := getattr(feeder, column))]
        for feeder in feeders
    ]
    joined = DisjointSet(label for each in labels for label in each)
    for each in filter(None, labels):
        joined.merge(each[0], each[-1])
    unnamed = min(joined) if joined.n_subsets == 1 else ""
    groups: dict[str, list[Any]] = {}
    for feeder, each in zip(feeders, labels, strict=True):
        groups.setdefault(min(joined.subset(each[0])) if each else unnamed, []).append(feeder)
    return groups


def _distributor(layers: Layers, circuits: pd.DataFrame) -> str:
    """ANEEL's code for the utility or, in a file without one, a checksum of its feeders."""
    given = [code for code in (*layers.whole("BASE")["DIST"], *circuits["DIST"]) if code]
    return (
        given[0]
        if given
        else f"{zlib.crc32(circuits.drop(columns='TEN_OPE').sort_index().to_csv().encode()):08x}"
    )


def _owned_by_others(layers: Layers, layer: str) -> set[str]:
    """Bars or substations that may also have feeders of another utility, which this file would not hold."""
    rows = layers.whole(layer)
    return set(rows["COD_ID"][~rows["POS"].isin(("", codes.OWN_PROPERTY))]) - {""}
