"""Generators: each one at medium voltage, and those at low voltage by their transformer."""

import pandas as pd

from gridrisk.messages import msg, term

from ..notes import Names
from . import codes
from .grid import Grid
from .layers import monthly
from .transformers import Secondary

_YEAR_HOURS = 8760
_MEGAWATTS_FROM = 50  # a demand so many times the rating shows that the rating is in MW
_MOST_KW = 1e6


def add_generators(grid: Grid, secondaries: dict[str, Secondary]) -> None:
    """Add UGMT and UGBT, each at the mean power that it sent into the network."""
    names, notes = Names(grid.notes), grid.notes

    def add(name: str, bus: str, kind: str, kva: float, kw: float) -> None:
        row = {"id": name, "bus": bus, "kind": kind, "kva": round(kva, 6), "kw": round(min(kw, kva), 6)}
        grid.tables["generators"].append(row)
        notes.assume(msg("bdgd.output", column="kw"), msg("bdgd.mean_export"), "generators", name)

    for row in _rated(grid.feeder.rows["UGMT"]).itertuples():
        name = names.claim(row.COD_ID or f"UGMT {row.Index}", "generators")
        node = row.PAC if row.PAC in grid.branches_at else _node_at_pole(grid, row.PN_CON)
        if node is None or not 0 < row.kva < _MOST_KW:
            notes.skip(msg("bdgd.generator_no_rating"), "generators", name)
            continue
        rotates = (row.CEG_GD or row.CEG).startswith(codes.SYNCHRONOUS_PLANTS)
        kind = "synchronous" if rotates else "inverter"
        what = msg("bdgd.rotating_generator") if rotates else msg("bdgd.other_generator")
        notes.assume(what, term(kind), "generators", name)
        if row.kva != row.POT_INST:
            notes.warn(msg("bdgd.rating_in_mw", column="kva"), "generators", name)
        if node != row.PAC:
            notes.assume(msg("bdgd.loose_generator"), msg("bdgd.line_at_pole"), "generators", name)
        add(name, node, kind, row.kva, row.kw)
    low = _rated(grid.feeder.rows["UGBT"])
    low = low[low["UNI_TR_MT"].isin(secondaries.keys()) & (low["kva"] > 1e-3) & (low["kva"] < _MOST_KW)]
    for site, kva, kw, written in low.groupby("UNI_TR_MT")[["kva", "kw", "POT_INST"]].sum().itertuples():
        name = names.claim(f"{site}.generation", "generators")
        if kva != written:
            notes.warn(msg("bdgd.rating_in_mw", column="kva"), "generators", name)
        notes.assume(msg("bdgd.low_voltage_generation"), msg("bdgd.one_inverter"), "generators", name)
        add(name, secondaries[site].bus, "inverter", kva, kw)


def _node_at_pole(grid: Grid, pole: str) -> str | None:
    """An end of the first segment that is on this pole."""
    segments = grid.feeder.rows["SSDMT"]
    nodes = (node for end in "12" for node in segments[f"PAC_{end}"][segments[f"PN_CON_{end}"] == pole])
    return next((node for node in nodes if pole and node in grid.branches_at), None)


def _rated(rows: pd.DataFrame) -> pd.DataFrame:
    """The active rows, with their rating as ``kva`` and their mean output as ``kw``."""
    rows = rows[rows["SIT_ATIV"] != codes.INACTIVE]
    kw = rows[monthly("ENE")].clip(lower=0).sum(axis=1) / _YEAR_HOURS
    # No plant's mean output is over its rating, though its contract may be.
    in_mw = (kw > 2 * rows["POT_INST"]) | (rows["DEM_CONT"] > _MEGAWATTS_FROM * rows["POT_INST"])
    in_mw &= 1000 * rows["POT_INST"] <= _MEGAWATTS_FROM * pd.concat([kw, rows["DEM_CONT"]], axis=1).max(
        axis=1
    )
    return rows.assign(kva=rows["POT_INST"].mask(in_mw, 1000 * rows["POT_INST"]), kw=kw)
