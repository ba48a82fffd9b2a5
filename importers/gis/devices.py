"""The branch that each device opens. A point says where it is, but at a joint not on which side."""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.messages import msg
from gridrisk.prepare.defaults import ProtectionDefaults

from ..notes import Notes
from .layout import Layout
from .supply import Supply, phase_bits

_LINK = re.compile(r"([KTH])? ?-?(\d{1,4}(?:[.,]\d)?) ?-?A? ?([KTH])?")


def place_devices(
    layout: Layout, devices: pd.DataFrame, drawn_ids: np.ndarray, phases: Ints, notes: Notes
) -> tuple[Ints, Supply, Bools]:
    """Each device's branch, or -1; the supply once the open ones are open; and the devices placed in doubt.

    ``drawn_ids`` has the id of the feature that each branch is part of, and ``phases`` its stated phases.
    """
    buses, ids = layout.buses["devices"], devices["id"].to_numpy()
    at_bus: dict[int, list[int]] = defaultdict(list)
    for each, side in np.argwhere(np.isin(layout.ends, buses)).tolist():
        at_bus[int(layout.ends[each, side])].append(each)
    choices = []
    for name, bus, named in zip(ids, buses.tolist(), devices.branch, strict=True):
        own = [each for each in at_bus[bus] if drawn_ids[each] == named]
        if named and at_bus[bus] and not own:
            notes.warn(msg("gis.other_branch"), "devices", name)
        choices.append(own or at_bus[bus])
    is_open = devices.normally_open.eq(True).to_numpy()
    branch, doubtful = np.full(len(ids), -1), np.zeros(len(ids), bool)
    closed = np.ones(len(layout.ends), bool)
    meshed = Supply(layout, closed.copy())
    on_loop = _on_loops(meshed) if is_open.any() else closed
    for row in np.flatnonzero(is_open).tolist():
        bus = int(buses[row])
        lines = [each for each in choices[row] if each < layout.piece_count] or choices[row]
        if (
            len(lines) == 1
            and meshed.tree.feed[bus] == lines[0]
            and not on_loop[lines[0]]
            and not devices.branch.iloc[row]
        ):
            notes.skip(msg("gis.leads_nowhere"), "devices", ids[row])
        elif lines:
            # The loop is opened on the side that is further from the supply.
            far = {each: meshed.tree.rank[layout.ends[each].sum() - bus] for each in lines}
            branch[row] = max(lines, key=lambda each: (on_loop[each], closed[each], far[each]))
            closed[branch[row]], doubtful[row] = False, len(choices[row]) > 2
    supply = Supply(layout, closed)
    below_m, taken = _length_below_m(supply), Counter[tuple[int, str]]()
    for row, kind, bits in zip(range(len(ids)), devices.kind, phase_bits(devices.phases), strict=True):
        if choices[row] and not is_open[row]:
            bus = int(buses[row])
            ranked = _ranked(supply, bus, choices[row], kind == "fuse", below_m)
            ranked = [each for each in ranked if phases[each] == bits != 0] or ranked
            branch[row], doubtful[row] = ranked[taken[bus, kind] % len(ranked)], len(ranked) > 1
            taken[bus, kind] += 1
    notes.assume(msg("gis.at_joint", column="branch"), msg("gis.which_branch"), "devices", ids[doubtful])
    return branch, supply, doubtful


def _on_loops(supply: Supply) -> Bools:
    """A branch is on a loop if some chord has just one end below it. Unequal weights tell that at once."""
    ends, tree, chords = supply.layout.ends, supply.tree, supply.chords
    weight, loose = np.random.default_rng(0).integers(1, 2**30, len(chords)), np.zeros(len(tree.parent))
    np.add.at(loose, ends[chords, 0], weight)
    np.add.at(loose, ends[chords, 1], -weight)
    on_loop = np.isin(np.arange(len(ends)), chords)
    on_loop[tree.feed[(tree.sum_below(loose) != 0) & (tree.feed >= 0)]] = True
    return on_loop


def _length_below_m(supply: Supply) -> Floats:
    """For each branch, the length of line that is supplied through it."""
    layout, tree = supply.layout, supply.tree
    length_m = np.append(np.ptp(layout.span_m, axis=1), np.zeros(len(layout.ends) - layout.piece_count + 1))
    fed = np.flatnonzero(tree.feed >= 0)
    length_m[tree.feed[fed]] = tree.sum_below(length_m[tree.feed])[fed]
    return length_m


def _ranked(supply: Supply, bus: int, branches: list[int], is_fuse: bool, below_m: Floats) -> list[int]:
    """The branches that leave a bus, likeliest first: for a fuse the laterals, then the transformers."""
    leaving = [each for each in branches if each != supply.tree.feed[bus] and supply.closed[each]] or branches
    leaving = sorted(leaving, key=lambda each: -below_m[each])
    lines = [each for each in leaving if each < supply.layout.piece_count]
    transformers = [each for each in leaving if each >= supply.layout.piece_count]
    return [*lines[1:], *transformers, *lines[:1]] if is_fuse else [*lines, *transformers]


def with_curves(devices: pd.DataFrame, usual: ProtectionDefaults, notes: Notes) -> pd.DataFrame:
    """The devices with each ``link``, such as 65K, as a rating and a curve; and a curve for each pickup."""
    devices, is_fuse = devices.copy(), devices.kind == "fuse"
    for link, rows in devices[is_fuse & devices.pickup_a.isna()].groupby("link").groups.items():
        if (read := _LINK.fullmatch(link.upper())) and (rating_a := float(read[2].replace(",", "."))):
            devices.loc[rows, "pickup_a"] = rating_a
            devices.loc[rows, "curve"] = (read[1] or read[3] or "").lower() or devices.curve[rows]
        else:
            notes.warn(msg("gis.unknown_link", link=link[:40]), "devices", devices["id"][rows])
    is_relay = devices.kind.isin(("breaker", "recloser"))
    for rows, curve, prefix in (
        (is_fuse, usual.fuse_curve, ""),
        (is_relay, usual.relay_curve, ""),
        (is_relay, usual.relay_curve, "ground_"),
    ):
        blank = rows & devices[f"{prefix}pickup_a"].notna() & devices[f"{prefix}curve"].isna()
        devices.loc[blank, f"{prefix}curve"] = curve
        notes.assume(msg("gis.no_curve", column=f"{prefix}curve"), curve, "devices", devices["id"][blank])
    return devices
