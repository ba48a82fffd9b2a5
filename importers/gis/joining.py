"""Which spots are one bus.

A generous tolerance invents meshes. So a link is either sure, or doubtful; and a doubtful one is made, the
shortest first, only where it supplies something that would else have no supply. It never closes a loop.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import cKDTree

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.tree import components
from gridrisk.prepare.defaults import GisDefaults

from .spots import Points, Spots, firsts

SOURCE, HIGH_SIDE, LOW_SIDE = 0, 1, 2

_NEIGHBOURS = 12
_OTHER_FEEDER_M = 1e4  # puts such a link after all others


@dataclass(frozen=True, eq=False)
class Joins:
    """``pairs`` of spots that are joined. ``bridged`` has those that were not within the tolerance, and
    ``parted`` those that were, and are not joined. ``loose`` marks the line ends that meet nothing.
    """

    pairs: Ints
    bridged: Ints
    parted: Ints
    loose: Bools


class Joiner:
    """Gathers the links. ``roles`` is of the terminals, and ``feeders`` of the lines, then the terminals."""

    def __init__(self, spots: Spots, roles: Ints, feeders: Ints, usual: GisDefaults) -> None:
        self._spots, self._roles, self._feeders, self._usual = spots, roles, feeders, usual
        self._sure: list[Ints] = [np.empty((0, 2), np.int64)]
        self._doubtful: list[tuple[Ints, Floats]] = []
        self._cut_m = np.full(len(spots.lines) + len(roles), np.inf)

    def join(self, devices: Points, is_open: Bools) -> Joins:
        """Link the ends to each other and to the middles of lines, then terminals and the ends at devices."""
        spots = self._spots
        alone = self._ends_to_ends()
        self._ends_to_middles(alone)
        loose = ~np.isin(np.arange(spots.end_count), np.concatenate(self._sure))
        self._terminals_to_lines(loose)
        self._terminals_to_terminals()
        self._across_devices(devices, is_open, loose)
        sure, (made, refused) = np.concatenate(self._sure), self._settle()
        pairs = np.concatenate([sure, made])
        same = components(len(spots.line), pairs)
        refused = refused[
            (self._apart_m(refused) <= self._usual.tolerance_m) & (np.ptp(same[refused], axis=1) > 0)
        ]
        return Joins(
            pairs,
            pairs[self._apart_m(pairs) > self._usual.tolerance_m],
            refused,
            ~np.isin(np.arange(spots.end_count), pairs),
        )

    def _apart_m(self, pairs: Ints) -> Floats:
        return np.hypot(*(self._spots.xy[pairs[:, 0]] - self._spots.xy[pairs[:, 1]]).T)

    def _owners(self, spots: Ints) -> Ints:
        """The line or terminal of each spot."""
        line = self._spots.line[spots]
        return np.where(line < 0, spots - len(self._spots.lines), line)

    def _differ(self, first: Ints, second: Ints) -> Bools:
        """Whether these lines or terminals are said to belong to different feeders."""
        one, other = self._feeders[first], self._feeders[second]
        return (one != other) & (one >= 0) & (other >= 0)

    def _link(self, first: Ints, second: Ints, sure: Bools, rank_m: Floats) -> None:
        pairs = np.column_stack([first, second])
        self._sure.append(pairs[sure])
        self._doubtful.append((pairs[~sure], rank_m[~sure]))

    def _ends_to_ends(self) -> Bools:
        """Gives the ends that have no other near them."""
        spots, usual = self._spots, self._usual
        ends = np.arange(spots.end_count)
        xy, levels = spots.xy[ends], spots.fixed_levels[ends]
        keys = pd.DataFrame(
            np.column_stack([xy, levels.level, np.nan_to_num(levels.kv), self._feeders[ends // 2]])
        )
        place = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        heads = firsts(place)
        twins = ends[heads[place] != ends]
        self._sure.append(np.column_stack([twins, heads[place[twins]]]))
        reach_m = max(usual.bridge_m, usual.tolerance_m)
        apart_m, near = cKDTree(xy[heads]).query(
            xy[heads], _NEIGHBOURS, distance_upper_bound=reach_m * 1.000001
        )
        row, rank = np.nonzero(np.isfinite(apart_m))
        one, other, apart_m = heads[row], heads[near[row, rank]], apart_m[row, rank]
        kept = (one // 2 != other // 2) & levels[one].fit(levels[other])
        one, other, apart_m = one[kept], other[kept], apart_m[kept]
        differ = self._differ(one // 2, other // 2)
        self._link(one, other, (apart_m <= usual.tolerance_m) & ~differ, apart_m + _OTHER_FEEDER_M * differ)
        return (np.bincount(place)[place] == 1) & ~np.isin(ends, one[~differ])

    def _ends_to_middles(self, alone: Bools) -> None:
        """A line that ends on another is a tap. A joint of two on a third may only share its route."""
        spots, usual = self._spots, self._usual
        ends = np.arange(spots.end_count)
        ends = ends[~np.isin(ends, self._sure[1][:, 0])]
        reach_m = max(usual.bridge_m, usual.tolerance_m)
        at, line, apart_m = spots.lines_near(spots.xy[ends], spots.fixed_levels[ends], reach_m)
        end = ends[at]
        to_ends_m = np.minimum(*(self._apart_m(np.column_stack([end, 2 * line + side])) for side in (0, 1)))
        kept = (line != end // 2) & (to_ends_m > reach_m)
        end, line, apart_m = end[kept], line[kept], apart_m[kept]
        differ = self._differ(end // 2, line)
        order = np.argsort(differ, kind="stable")
        nearest = np.isin(np.arange(len(end)), order[firsts(end[order])])
        sure = nearest & alone[end] & ~differ & (apart_m <= usual.tolerance_m)
        self._link(end, spots.add(line, spots.xy[end], 0), sure, apart_m + reach_m + _OTHER_FEEDER_M * differ)

    def _terminals_to_lines(self, loose: Bools) -> None:
        """Each terminal takes its nearest line, and gathers the loose ends around it."""
        spots, usual, terminals = self._spots, self._usual, self._spots.terminals
        at, line, apart_m = spots.lines_near(
            terminals.xy, terminals.levels, usual.reach_m + terminals.radius_m
        )
        terminal = spots.end_count + at
        to_ends_m = np.array([self._apart_m(np.column_stack([terminal, 2 * line + side])) for side in (0, 1)])
        end, end_m = 2 * line + to_ends_m.argmin(axis=0), to_ends_m.min(axis=0)
        slack_m = usual.bridge_m + terminals.radius_m[at]
        at_end = end_m <= apart_m + slack_m
        differ = self._differ(self._owners(terminal), line) & (self._roles[at] == HIGH_SIDE)
        rank_m = np.where(at_end, end_m, apart_m + slack_m) + usual.reach_m * differ
        order = np.lexsort((rank_m, at))
        best = np.isin(np.arange(len(at)), order[firsts(at[order])])
        spot = end.copy()
        spot[best & ~at_end] = spots.add(line[best & ~at_end], terminals.xy[at[best & ~at_end]], 0)
        touching = apart_m <= usual.tolerance_m
        sure = best & ((self._roles[at] != LOW_SIDE) | touching)
        sure |= at_end & (end_m <= usual.tolerance_m) & (self._roles[at] == SOURCE)
        kept = best | (at_end & (loose[end] | (end_m <= usual.bridge_m)))
        self._link(terminal[kept], spot[kept], sure[kept], rank_m[kept])

    def _terminals_to_terminals(self) -> None:
        """A substation's transformer stands at the source, with no line between them."""
        spots, terminals = self._spots, self._spots.terminals
        sources, sides = np.flatnonzero(self._roles == SOURCE), np.flatnonzero(self._roles == HIGH_SIDE)
        for source, near in zip(
            sources,
            cKDTree(terminals.xy[sides]).query_ball_point(
                terminals.xy[sources], self._usual.reach_m + terminals.radius_m[sources]
            ),
            strict=True,
        ):
            side = sides[near][terminals.levels[sides[near]].fit(terminals.levels[np.array([source])])]
            pairs = spots.end_count + np.column_stack([np.full(len(side), source), side])
            self._doubtful.append((pairs, self._apart_m(pairs)))

    def _across_devices(self, devices: Points, is_open: Bools, loose: Bools) -> None:
        """Lines often stop short of a device's symbol. Those at an open one are a tie, and so a loop."""
        spots, usual = self._spots, self._usual
        at, line, apart_m = spots.lines_near(devices.xy, devices.levels, usual.reach_m + devices.radius_m)
        spot = spots.add(line, devices.xy[at], usual.bridge_m)
        is_loose = np.append(loose, False)[np.minimum(spot, spots.end_count)]
        own = firsts(at)
        opened = own[is_open[at[own]]]
        self._cut_m[line[opened]] = np.clip(
            spots.along_m[spot[opened]], 1e-9, spots.length_m[line[opened]] - 1e-9
        )
        first = own[np.searchsorted(at[own], at)]
        across = np.flatnonzero(
            is_loose[first] & (line != line[first]) & spots.levels[line].fit(spots.levels[line[first]])
        )
        across = across[np.argsort(~is_loose[across], kind="stable")]
        across = across[firsts(at[across])]
        self._link(spot[first[across]], spot[across], is_open[at[across]], apart_m[across])

    def _settle(self) -> tuple[Ints, Ints]:
        """The doubtful links that are made, and those that are not."""
        spots, count = self._spots, len(self._cut_m)

        def parts(pairs: Ints) -> Ints:
            """An open device makes two parts of its line."""
            owner = self._owners(pairs)
            return owner + count * (spots.along_m[pairs] > self._cut_m[owner])

        group = components(2 * count, parts(np.concatenate(self._sure)))
        fed = set(group[len(spots.lines) + np.flatnonzero(self._roles != HIGH_SIDE)].tolist())
        pairs, rank_m = (np.concatenate(each) for each in zip(*self._doubtful, strict=True))
        pairs = pairs[np.argsort(rank_m, kind="stable")]
        ends = group[parts(pairs)]
        merged, made = DisjointSet(np.unique(ends).tolist()), np.zeros(len(pairs), bool)
        for number, (one, other) in enumerate(ends.tolist()):
            roots = {merged[one], merged[other]}
            if len(roots) == 2 and not roots <= fed:
                made[number] = merged.merge(one, other)
                if roots & fed:
                    fed.add(merged[one])
        return pairs[made], pairs[~made]
