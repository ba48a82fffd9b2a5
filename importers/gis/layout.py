"""From the drawing to buses and the branches between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.messages import msg
from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV
from gridrisk.network.tree import components
from gridrisk.prepare.defaults import GisDefaults

from ..notes import Notes
from .joining import HIGH_SIDE, LOW_SIDE, SOURCE, Joiner, Joins
from .levels import ANY, HIGH, LOW, Levels, line_levels, plant_levels
from .spots import Points, Spots, firsts

AT_ONE_BUS = ("customers", "generators", "capacitors")


@dataclass(frozen=True, eq=False)
class Layout:
    """The network as drawn. The first branches are the pieces that lines are cut into; transformers follow.

    ``buses`` has the bus of each row of the tables of points: -1 for a device that is near no line.
    ``strays`` marks the rows that are near none. ``part`` is each piece's line in ``spots``, and
    ``feature`` the row of the table of lines that each of those is part of.
    """

    spots: Spots
    joins: Joins
    bus_of_spot: Ints
    xy: Floats
    levels: Levels
    ends: Ints
    part: Ints
    feature: Ints
    span_m: Floats
    buses: dict[str, Ints]
    strays: dict[str, Bools]
    rings: Ints

    @property
    def piece_count(self) -> int:
        """The number of branches that are lines."""
        return len(self.part)


def lay_out(tables: dict[str, pd.DataFrame], usual: GisDefaults, notes: Notes) -> Layout:
    """Join all that touches, and attach the rest to what is nearest."""
    lines, sources, transformers = tables["lines"], tables["sources"], tables["transformers"]
    parts, feature = _parts(lines["shape"].to_numpy())
    all_low = (sources.kv < LOW_VOLTAGE_UNDER_KV).all()
    levels = line_levels(lines, LOW if all_low else HIGH)
    sides = [
        plant_levels(
            sources.kv,
            sources.level,
            HIGH if (levels.level == HIGH).any() or len(transformers) else LOW,
            levels,
        ),
        plant_levels(transformers.hv_kv, None, HIGH, levels),
        plant_levels(transformers.lv_kv, None, LOW, levels),
    ]
    roles = np.repeat([SOURCE, HIGH_SIDE, LOW_SIDE], [len(each.kv) for each in sides])
    shapes = np.concatenate([sources["shape"], transformers["shape"], transformers["shape"]])
    spots = Spots(parts, levels[feature], Points.of(shapes, Levels.joined(sides)))
    named = [lines.feeder.to_numpy()[feature], sources.feeder, transformers.feeder, transformers.feeder]
    points = {
        table: Points.of(
            tables[table]["shape"].to_numpy(),
            plant_levels(tables[table].kv, tables[table].level, ANY, levels),
        )
        for table in ("devices", *AT_ONE_BUS)
    }
    points["devices"], device_lines = _devices_lines(
        spots, points["devices"], tables["devices"], lines["id"].to_numpy()[feature], usual
    )
    is_open = tables["devices"].normally_open.eq(True).to_numpy()
    joins = Joiner(spots, roles, pd.factorize(np.concatenate(named))[0], usual).join(
        points["devices"], is_open
    )
    terminals = spots.end_count + np.arange(len(roles))
    at = {"sources": terminals[roles == SOURCE]}
    at["devices"] = _device_spots(spots, points["devices"], device_lines, usual)
    for table in AT_ONE_BUS:
        at[table] = _service_spots(spots, points[table], usual)
        unstated = (points[table].levels.level == ANY) & (at[table] >= 0)
        notes.assume(msg("gis.no_level"), msg("gis.nearest_low"), table, tables[table]["id"][unstated])
    return _cut(spots, joins, feature, roles, at, points, usual.tolerance_m)


def _parts(shapes: np.ndarray) -> tuple[np.ndarray, Ints]:
    """The simple lines that the features are made of, with each one's feature. Parts in a row become one."""
    shapes = shapes.copy()
    several = np.flatnonzero(shapely.get_type_id(shapes) != shapely.GeometryType.LINESTRING)
    merged = shapely.line_merge(shapes[several])
    shapes[several] = np.where(shapely.is_empty(merged), shapes[several], merged)
    parts, feature = shapely.get_parts(shapes, return_index=True)
    kept = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(parts)
    return parts[kept], feature[kept].astype(np.int64)


def _devices_lines(
    spots: Spots, devices: Points, table: pd.DataFrame, ids: np.ndarray, usual: GisDefaults
) -> tuple[Points, Ints]:
    """The devices at the level of their lines, and these: the one that is named, else the nearest."""
    at, line, apart_m = spots.lines_near(devices.xy, devices.levels, usual.reach_m + devices.radius_m)
    rank_m = (
        apart_m
        + usual.bridge_m * (spots.levels.level[line] == LOW)
        - 1e6 * (ids[line] == table.branch.to_numpy()[at])
    )
    order = np.lexsort((rank_m, at))
    best = order[firsts(at[order])]
    lines, level, kv = np.full(len(devices.xy), -1), devices.levels.level.copy(), devices.levels.kv.copy()
    lines[at[best]] = line[best]
    level[at[best]], kv[at[best]] = spots.levels.level[line[best]], spots.levels.kv[line[best]]
    return Points(devices.xy, devices.radius_m, Levels(level, kv)), lines


def _device_spots(spots: Spots, devices: Points, lines: Ints, usual: GisDefaults) -> Ints:
    """A device near a joint is at it. One that is near no line may be at a terminal."""
    spot, _, _ = spots.nearest(devices, usual.reach_m, np.inf) if (lines < 0).any() else (lines.copy(), 0, 0)
    on = np.flatnonzero(lines >= 0)
    spot[on] = spots.add(lines[on], devices.xy[on], usual.bridge_m)
    return spot


def _service_spots(spots: Spots, points: Points, usual: GisDefaults) -> Ints:
    """Where each customer connects. With no level given, that is low voltage unless it is right on a line."""
    unstated = points.levels.level == ANY
    found = {}
    for level in (LOW, HIGH):
        rows = np.flatnonzero(unstated | (points.levels.level == level))
        asked = points[rows]
        asked = Points(asked.xy, asked.radius_m, Levels(np.full(len(rows), level), asked.levels.kv))
        no_lines = level == LOW and not (spots.levels.level == LOW).any()
        reach_m = max(usual.transformer_reach_m * no_lines, usual.customer_reach_m)
        found[level] = np.full((3, len(unstated)), [[-1.0], [-1.0], [np.inf]])
        found[level][:, rows] = spots.nearest(asked, reach_m, usual.bridge_m)
    low_m, high_m = found[LOW][2], found[HIGH][2]
    has_low = (spots.fixed_levels.level == LOW).any()
    high = ~unstated | ((high_m <= usual.bridge_m) & (low_m > usual.bridge_m))
    high |= np.isinf(low_m) & ((high_m <= usual.reach_m) | ~has_low)
    spot, line, _ = (
        np.where(high & (points.levels.level != LOW), found[HIGH], found[LOW])
        .clip(max=2**40)
        .astype(np.int64)
    )
    on = np.flatnonzero(line >= 0)
    spot[on] = spots.add(line[on], points.xy[on], usual.bridge_m)
    return spot


def _cut(
    spots: Spots,
    joins: Joins,
    feature: Ints,
    roles: Ints,
    at: dict[str, Ints],
    points: dict[str, Points],
    tolerance_m: float,
) -> Layout:
    """Cut the lines at the spots that are in use. Spots within the tolerance along a line are one."""
    fixed = len(spots.fixed_levels.level)
    used = np.unique(np.concatenate([np.arange(fixed), joins.pairs.ravel(), *at.values()]))
    on = used[used >= 0]
    on = on[spots.line[on] >= 0]
    on = on[np.lexsort((spots.along_m[on], spots.line[on]))]
    steps = np.column_stack([on[:-1], on[1:]])[np.diff(spots.line[on]) == 0]
    close = np.diff(spots.along_m[steps], axis=1)[:, 0] <= tolerance_m
    group = components(len(spots.line), np.concatenate([joins.pairs, steps[close]]))
    heads = used[used >= 0][firsts(group[used[used >= 0]])]
    bus = np.full(group.max() + 1, -1)
    bus[group[heads]] = np.arange(len(heads))
    bus = bus[group]
    pieces = steps[~close]
    ring = bus[pieces[:, 0]] == bus[pieces[:, 1]]
    rings = spots.line[pieces[ring & (np.diff(spots.along_m[pieces], axis=1)[:, 0] > 10 * tolerance_m), 0]]
    pieces = pieces[~ring]
    terminals = spots.end_count + np.arange(len(roles))
    windings = np.column_stack([terminals[roles == HIGH_SIDE], terminals[roles == LOW_SIDE]])
    level = np.where(
        spots.line[heads] < 0,
        spots.fixed_levels.level[np.minimum(heads, fixed - 1)],
        spots.levels.level[spots.line[heads]],
    )
    xy, buses = [spots.xy[heads]], {table: np.where(spot < 0, -1, bus[spot]) for table, spot in at.items()}
    strays = {table: spot < 0 for table, spot in at.items()}
    for table in AT_ONE_BUS:
        buses[table][strays[table]] = len(level) + np.arange(strays[table].sum())
        xy.append(points[table].xy[strays[table]])
        level = np.append(level, np.maximum(points[table].levels.level[strays[table]], LOW))
    kv = np.full(len(level), np.nan)
    stated = on[spots.levels.kv[spots.line[on]] > 0]
    kv[bus[stated]] = spots.levels.kv[spots.line[stated]]
    return Layout(
        spots,
        joins,
        bus,
        np.concatenate(xy),
        Levels(level, kv),
        bus[np.concatenate([pieces, windings])],
        spots.line[pieces[:, 0]],
        feature,
        spots.along_m[pieces],
        buses,
        strays,
        np.unique(rings),
    )
