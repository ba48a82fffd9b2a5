"""Places on the drawing where something may connect, and the search for those near a point."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import InputError, Problem

from .levels import Levels

_CHUNK = 2_000
_MOST_PAIRS_EACH, _MOST_PAIRS_ANYWAY = 100, 2_000_000


@dataclass(frozen=True, eq=False)
class Points:
    """Things at points. One that is drawn as a line or an outline reaches ``radius_m`` further."""

    xy: Floats
    radius_m: Floats
    levels: Levels

    @classmethod
    def of(cls, shapes: np.ndarray, levels: Levels) -> "Points":
        """The middles of these shapes."""
        corners = shapely.bounds(shapes).reshape(-1, 2, 2)
        return cls(corners.mean(axis=1), np.hypot(*np.ptp(corners, axis=1).T) / 2, levels)

    def __getitem__(self, rows: Ints) -> "Points":
        return Points(self.xy[rows], self.radius_m[rows], self.levels[rows])


class Spots:
    """Numbered spots. Of n lines, line i has 2i at its start and 2i + 1 at its end.

    The terminals of sources and transformers follow, and then the spots that are added along lines.
    """

    def __init__(self, lines: np.ndarray, levels: Levels, terminals: Points) -> None:
        self.lines, self.levels, self.terminals = lines, levels, terminals
        self.length_m, self.end_count = shapely.length(lines), 2 * len(lines)
        ends = np.column_stack([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]).ravel()
        self.xy = np.concatenate([shapely.get_coordinates(ends), terminals.xy])
        own = np.repeat(np.arange(len(lines)), 2)
        self.line = np.append(own, np.full(len(terminals.xy), -1))
        self.along_m = np.append(np.outer(self.length_m, [0, 1]), np.zeros(len(terminals.xy)))
        self.fixed_levels = Levels.joined([levels[own], terminals.levels])
        self._tree = shapely.STRtree(lines)

    def add(self, lines: Ints, xy: Floats, snap_m: float) -> Ints:
        """The spot on each line that is nearest to each point: an end, if that is within ``snap_m`` of it."""
        along_m = shapely.line_locate_point(self.lines[lines], shapely.points(xy))
        left_m = self.length_m[lines] - along_m
        spots, new = 2 * lines + (left_m < along_m), np.minimum(along_m, left_m) > snap_m
        spots[new] = len(self.line) + np.arange(new.sum())
        places = shapely.line_interpolate_point(self.lines[lines[new]], along_m[new])
        self.xy = np.concatenate([self.xy, shapely.get_coordinates(places)])
        self.line, self.along_m = np.append(self.line, lines[new]), np.append(self.along_m, along_m[new])
        return spots

    def lines_near(self, xy: Floats, levels: Levels, within_m: float | Floats) -> tuple[Ints, Ints, Floats]:
        """Each pair of a point and a line of its level within reach, with their distance, nearest first."""
        found = np.concatenate([np.empty((2, 0), np.int64), *self._pairs(xy, levels, within_m)], axis=1)
        distance_m = shapely.distance(shapely.points(xy)[found[0]], self.lines[found[1]])
        order = np.lexsort((found[1], distance_m, found[0]))
        return found[0, order], found[1, order], distance_m[order]

    def _pairs(self, xy: Floats, levels: Levels, within_m: float | Floats) -> Iterator[Ints]:
        left, reach_m = _MOST_PAIRS_ANYWAY + _MOST_PAIRS_EACH * len(xy), np.broadcast_to(within_m, len(xy))
        for first in range(0, len(xy), _CHUNK):
            rows = slice(first, first + _CHUNK)
            pairs = self._tree.query(shapely.points(xy[rows]), "dwithin", distance=reach_m[rows])
            pairs[0] += first
            if (left := left - pairs.shape[1]) < 0:
                message = f"Over {_MOST_PAIRS_EACH} lines lie within reach of a typical point"
                raise InputError(Problem(message, "Check the layers' coordinate system, and look for copies"))
            yield pairs[:, levels[pairs[0]].fit(self.levels[pairs[1]])]

    def nearest(self, points: Points, within_m: float, slack_m: float) -> tuple[Ints, Ints, Floats]:
        """For each point the nearest fitting spot, or failing that line, and how far it is. -1 is neither.

        An end or a terminal wins over a line that is no more than ``slack_m`` nearer.
        """
        spot, line = np.full((2, len(points.xy)), -1)
        distance_m = np.full(len(points.xy), np.inf)
        for rows in points.levels.groups():
            level = points.levels[rows[:1]]
            if len(lines := np.flatnonzero(self.levels.fit(level))):
                (at, which), apart_m = shapely.STRtree(self.lines[lines]).query_nearest(
                    shapely.points(points.xy[rows]), return_distance=True, all_matches=False
                )
                line[rows[at]], distance_m[rows[at]] = lines[which], apart_m
            if len(fixed := np.flatnonzero(self.fixed_levels.fit(level))):
                apart_m, which = cKDTree(self.xy[fixed]).query(points.xy[rows])
                wins = apart_m <= distance_m[rows] + slack_m
                spot[rows[wins]], line[rows[wins]] = fixed[which[wins]], -1
                distance_m[rows] = np.minimum(apart_m, distance_m[rows])
        far = distance_m > within_m + points.radius_m
        spot[far] = line[far] = -1
        return spot, line, np.where(far, np.inf, distance_m)


def firsts(keys: Ints) -> Ints:
    """Where each distinct key first stands."""
    return np.unique(keys, return_index=True)[1].astype(np.int64)
