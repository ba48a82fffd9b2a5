"""The pieces that lines are cut into: their ids and their lengths."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats
from gridrisk.errors import InputError, Problem
from gridrisk.files.reading import read_tables
from gridrisk.inputs.dialect import TableDefaults
from gridrisk.messages import msg

from ..notes import Names, Notes
from .layout import Layout
from .plane import Plane
from .spots import firsts

# Stated lengths that are so many times those drawn, or so many times less, are in another unit.
_UNIT_RATIOS = (1000, 1000 / 0.3048, 1 / 0.3048, 5280)
_ENOUGH_LINES = 5
_FAR_OFF, _FAR_OFF_KM = 1.5, 0.02
_OF_ONE_PIECE = ("id", "from_bus", "to_bus", "length_km")


def pieces_of(
    lines: pd.DataFrame, layout: Layout, plane: Plane, taken: pd.Series, notes: Notes
) -> pd.DataFrame:
    """A row for each piece. A feature's longest keeps its id, and together they have its length."""
    feature, parts = layout.feature[layout.part], layout.spots.lines
    drawn_km = np.bincount(layout.feature, plane.lengths_m(parts), len(lines)) / 1000
    _check_stated(lines, drawn_km, notes)
    span_m = np.ptp(layout.span_m, axis=1)
    ringed = np.isin(feature, layout.feature[layout.rings])
    whole_m = np.where(
        ringed,
        np.bincount(layout.feature, layout.spots.length_m)[feature],
        np.bincount(feature, span_m)[feature],
    )
    length_km = lines.length_km.fillna(pd.Series(drawn_km)).to_numpy()[feature] * span_m / whole_m
    pieces = lines.iloc[feature].reset_index(drop=True)
    ids, order = pieces["id"].to_numpy(copy=True), np.argsort(-span_m, kind="stable")
    others = np.setdiff1d(np.arange(len(ids)), order[firsts(feature[order])])
    names = Names(Notes(), [*lines["id"], *taken])
    ids[others] = [names.claim(name, "lines") for name in ids[others]]
    notes.assume(msg("gis.cut_lines"), msg("importers.numbered"), "lines", ids[others])
    notes.skip(msg("gis.no_length"), "lines", lines["id"][~np.isin(np.arange(len(lines)), feature)])
    notes.assume(
        msg("gis.length", column="length_km"), msg("gis.as_drawn"), "lines", ids[pieces.length_km.isna()]
    )
    return pieces.assign(id=ids, drawn_id=pieces["id"], length_km=length_km)


def _check_stated(lines: pd.DataFrame, drawn_km: Floats, notes: Notes) -> None:
    ratio = (lines.length_km / drawn_km).where(drawn_km > 0)
    for layer, ratios in ratio.dropna().groupby(lines.layer):
        times = ratios.median()
        if (
            len(ratios) >= _ENOUGH_LINES
            and times > 0
            and any(0.9 < max(times, 1 / times) / each < 1.15 for each in _UNIT_RATIOS)
        ):
            message = f"The lengths in layer {layer} are {times:.4g} times those that are drawn"
            remedy = "Correct the column's unit, or the coordinate system, in a mapping file"
            raise InputError(Problem(message, remedy, table="lines", column="length_km"))
    off = ((ratio > _FAR_OFF) | (ratio < 1 / _FAR_OFF)) & (abs(lines.length_km - drawn_km) > _FAR_OFF_KM)
    notes.warn(msg("gis.length_differs"), "lines", lines["id"][off])


def spread_side_tables(pieces: pd.DataFrame, paths: tuple[Path, ...], dialect: TableDefaults) -> None:
    """What a side table says of a line that was cut holds for all its pieces."""
    others = pieces["id"] != pieces.drawn_id
    for path in paths if others.any() else ():
        for read in read_tables(path, dialect, side=True).tables:
            if read.table == "lines" and "id" in read.values:
                given = pd.DataFrame(read.values).dropna(subset="id").drop_duplicates("id").set_index("id")
                for column in given.columns.difference(_OF_ONE_PIECE):
                    values = pieces.drawn_id[others].map(given[column]).dropna()
                    pieces.loc[values.index, column] = values
