"""What is wrong with the drawing: as warnings, and as a layer to open beside the user's own."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from gridrisk.arrays import Bools, Ints
from gridrisk.errors import InputError, Problem, log
from gridrisk.files.cells import shield
from gridrisk.messages import msg

from ..notes import Notes
from .files import FINDINGS_NAME
from .plane import Plane
from .spots import firsts
from .supply import Supply

GAP_M = 25.0

_MOST_IDS = 20
_MOST_DRAWN_IN_LOOPS = 20_000
_REMEDIES = {
    "gap": "Snap the end to the line, if they are joined",
    "island": "Join it to the network, close the device that feeds it, or delete it",
    "loop": "Add the open device that is missing, or part lines that are not joined",
    "stray": "Move it to its line, or correct its voltage",
    "side": "Move the device a metre along the line that it opens",
}


@dataclass(frozen=True)
class Finding:
    """One feature of the layer. ``ids`` are the user's own."""

    finding: str
    shape: shapely.Geometry
    ids: list[str]
    length_m: float | None = None


class Survey:
    """Looks over a network. ``ids`` names the branches, and ``drawn_ids`` their features."""

    def __init__(
        self, supply: Supply, ids: np.ndarray, drawn_ids: np.ndarray, line_ids: np.ndarray, notes: Notes
    ) -> None:
        self._supply, self._layout, self._notes = supply, supply.layout, notes
        self._ids, self._drawn_ids, self._part_ids = ids, drawn_ids, line_ids[supply.layout.feature]

    def findings(self, tables: dict[str, pd.DataFrame], doubtful: Bools) -> list[Finding]:
        """Gaps, islands, loops, points that are near no line, and ``doubtful`` devices."""
        sides = tables["devices"][doubtful]
        return [
            *self._gaps(),
            *self._islands(),
            *self._loops(),
            *self._strays(tables),
            *(
                Finding("side", shape, [name])
                for name, shape in zip(sides["id"], sides["shape"], strict=True)
            ),
        ]

    def _warn(self, what: str, branches: Ints) -> None:
        self._notes.warn(what, "lines", self._ids[branches[branches < self._layout.piece_count]])
        if (branches >= self._layout.piece_count).all():
            self._notes.warn(what, "transformers", self._ids[branches])

    def _drawn(self, branches: Ints) -> shapely.Geometry:
        layout, shapes = self._layout, []
        for piece in branches[branches < layout.piece_count]:
            line, (start_m, end_m) = layout.spots.lines[layout.part[piece]], layout.span_m[piece]
            shapes.append(line if end_m - start_m >= line.length - 1 else substring(line, start_m, end_m))
        return (
            shapely.MultiLineString(shapes)
            if shapes
            else shapely.Point(layout.xy[layout.ends[branches[0], 0]])
        )

    def _gaps(self) -> Iterator[Finding]:
        """From a loose end to a line of its level, where one of the two has no source or transformer."""
        layout, spots, circuit = self._layout, self._layout.spots, self._supply.circuit
        feeding = np.append(layout.buses["sources"], layout.ends[layout.piece_count :, 1])
        orphan = ~np.isin(circuit, circuit[feeding])
        if not orphan[layout.ends[: layout.piece_count]].any():
            return
        ends = np.flatnonzero(layout.joins.loose)
        at, line, apart_m = spots.lines_near(spots.xy[ends], spots.fixed_levels[ends], GAP_M)
        buses = layout.bus_of_spot[np.column_stack([ends[at], 2 * line])]
        sides = np.sort(circuit[buses], axis=1)
        rows = np.flatnonzero(
            orphan[buses].any(axis=1) & (sides[:, 0] != sides[:, 1]) & (line != ends[at] // 2)
        )
        rows = rows[np.argsort(apart_m[rows], kind="stable")]
        rows = rows[firsts(sides[rows, 0] * len(circuit) + sides[rows, 1])]
        for end, other, gap_m in zip(ends[at[rows]], line[rows], apart_m[rows], strict=True):
            shape = shapely.shortest_line(shapely.Point(spots.xy[end]), spots.lines[other])
            yield Finding("gap", shape, [self._part_ids[end // 2], self._part_ids[other]], gap_m)
        if len(rows):
            what = msg("gis.gaps", n=len(rows), most_m=float(apart_m[rows].max()))
            self._notes.warn(what, "lines", self._part_ids[ends[at[rows]] // 2])

    def _islands(self) -> Iterator[Finding]:
        layout, supply = self._layout, self._supply
        dead = np.flatnonzero(~supply.tree.supplied[layout.ends].any(axis=1) & supply.closed)
        length_m = np.append(np.ptp(layout.span_m, axis=1), np.zeros(len(layout.ends) - layout.piece_count))
        islands = pd.Series(dead).groupby(supply.system[layout.ends[dead, 0]]).indices
        for rows in islands.values():
            branches = dead[rows]
            yield Finding(
                "island", self._drawn(branches), list(self._drawn_ids[branches]), length_m[branches].sum()
            )
        if islands:
            self._warn(msg("gis.islands", n=len(islands), km=float(length_m[dead].sum() / 1000)), dead)

    def _loops(self) -> Iterator[Finding]:
        layout, tree, chords = self._layout, self._supply.tree, self._supply.chords
        start, end = layout.ends[chords].T
        in_parallel = (
            (chords >= layout.piece_count)
            & (tree.parent[end] == start)
            & (tree.feed[end] >= layout.piece_count)
        )
        chords, left = chords[~in_parallel], _MOST_DRAWN_IN_LOOPS
        for chord in chords:
            (one, other), ring = layout.ends[chord], [chord]
            while one != other and left > 0:
                one, other = (one, other) if tree.rank[one] > tree.rank[other] else (other, one)
                if tree.feed[one] < 0:
                    break
                ring.append(tree.feed[one])
                one, left = tree.parent[one], left - 1
            shape = self._drawn(np.array(ring))
            yield Finding("loop", shape, list(self._drawn_ids[ring]), shape.length)
        for part in layout.rings:
            yield Finding(
                "loop", layout.spots.lines[part], [self._part_ids[part]], layout.spots.length_m[part]
            )
        if len(chords):
            self._warn(msg("gis.loops", n=len(chords)), chords)

    def _strays(self, tables: dict[str, pd.DataFrame]) -> Iterator[Finding]:
        layout = self._layout
        degree = np.bincount(layout.ends.ravel(), minlength=len(layout.xy))
        high_sides = layout.ends[layout.piece_count :, 0]
        strays = layout.strays | {
            "sources": degree[layout.buses["sources"]] == 0,
            "transformers": ~np.isin(
                high_sides, np.append(layout.ends[: layout.piece_count], layout.buses["sources"])
            ),
        }
        for table, where in strays.items():
            rows = tables[table][: len(where)][where]
            yield from (
                Finding("stray", shape, [name]) for name, shape in zip(rows["id"], rows["shape"], strict=True)
            )
            self._notes.warn(
                msg("gis.stray_device") if table == "devices" else msg("gis.stray"), table, rows["id"]
            )


def check_place(place: Path | None) -> None:
    """Refuse, before any work, a name that the layer cannot have."""
    if place is not None and not place.is_dir() and place.suffix.lower() not in (".geojson", ".json"):
        raise InputError(
            Problem(
                "The findings are written as GeoJSON",
                "Give a folder, or a name that ends in .geojson",
                str(place),
            )
        )


def write_findings(findings: list[Finding], plane: Plane, place: Path, name: str) -> None:
    """Write the layer at or in ``place``, and say where. A name that is taken gets a number."""
    shapes = shapely.transform(
        [each.shape for each in findings], lambda points: plane.positions(points).round(9)
    )
    features = (
        f'{{"type": "Feature", "properties": {json.dumps(_properties(each))}, "geometry": {geometry}}}'
        for each, geometry in zip(findings, shapely.to_geojson(shapes), strict=True)
    )
    listed = ",\n".join(features)
    content = (
        f'{{"type": "FeatureCollection", "name": "{FINDINGS_NAME}", "features": [\n{listed}\n]}}\n'.encode()
    )
    wanted = place / f"{name}-findings.geojson" if place.is_dir() else place
    counts = pd.Series([each.finding for each in findings]).value_counts(sort=False)
    summary = ", ".join(f"{kind} {number:,}" for kind, number in counts.items())
    try:
        log.warning(
            "Findings in the drawing (%s) are in %s. Open it beside your layers.",
            summary,
            _written(wanted, content),
        )
    except OSError as error:
        log.warning("Cannot write %s: %s. Name another place with --findings.", wanted, error.strerror)


def _properties(finding: Finding) -> dict[str, object]:
    ids = list(dict.fromkeys(finding.ids))
    return {
        "finding": finding.finding,
        "ids": shield(", ".join(ids[:_MOST_IDS])) + ", ..." * (len(ids) > _MOST_IDS),
        "length_m": None if finding.length_m is None else round(float(finding.length_m), 2),
        "remedy": _REMEDIES[finding.finding],
    }


def _written(wanted: Path, content: bytes) -> Path:
    """The first free name, unless an earlier one has this very content."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") if number > 1 else wanted for number in count(1))
    while os.path.lexists(path := next(numbered)):
        if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
            return path
    with path.open("xb") as file:
        file.write(content)
    return path
