"""Supply, conductor by conductor: what a transformer passes on, and the loops that no conductor closes."""

from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Ints
from gridrisk.network.notation import ALL_PHASES, VectorGroup
from gridrisk.network.plant import EARTH, NEUTRAL, TERMINALS, has_phase
from gridrisk.network.tree import Tree

Coil = tuple[str, str, str]  # its core, start and end


class ConductorTree:
    """The way from the sources to each conductor, which is 3 × its bus + its phase.

    A *link* carries one phase along a branch. ``phases`` are those at the branch's first and second end.
    Where they differ, each of the second is linked to the first of the first.
    """

    def __init__(self, bus_count: int, sources: Ints, branches: Ints, buses: Ints, phases: Ints) -> None:
        row, phase = np.nonzero(has_phase(phases[branches, 1]))
        self._branch: Ints = branches[row]
        first, second = phases[self._branch].T
        fed_by = np.where(first == second, phase, has_phase(first).argmax(axis=1))
        self._ends = 3 * buses[self._branch] + np.column_stack([fed_by, phase])
        starts = (3 * sources[:, None] + np.arange(3)).ravel()
        self._tree = Tree.grown(3 * bus_count, starts, np.arange(len(row)), self._ends)

    def closing(self) -> Ints:
        """The branches with a link that closes a loop of conductors."""
        spare = self._tree.supplied[self._ends[:, 0]]
        spare[self._tree.feed[self._tree.feed >= 0]] = False
        return self._branch[spare]

    def first_feeds(self) -> Ints:
        """For each bus, the branch that brings the first of its conductors; -1 if none does."""
        rank = self._tree.rank.reshape(-1, 3)
        first = 3 * np.arange(len(rank)) + rank.argmin(axis=1)
        return np.append(self._branch, -1)[self._tree.feed[first]]

    def supply_ends(self) -> tuple[Ints, Ints]:
        """The branches of the links that carry supply, and the buses from which they take it."""
        fed = np.flatnonzero(self._tree.feed >= 0)
        return self._branch[self._tree.feed[fed]], self._tree.parent[fed] // 3


def phases_needed(transformers: pd.DataFrame, windings: pd.DataFrame, phases: Ints) -> Bools:
    """``[transformer, side of the supply, phase there, phase on the other side]``: whether that needs this.

    ``phases`` are those of each transformer's high side. Side 0 is the high one.
    """
    coils: dict[str, list[Coil]] = defaultdict(list)
    for name, *coil in windings[["transformer", "core", "start", "end"]].to_numpy().tolist():
        coils[name].append(tuple(coil))
    rows = zip(transformers["id"], transformers["vector_group"], phases.tolist(), strict=True)
    each = [
        _of_coils(tuple(coils[id])) if id in coils else _of_group(group, bits) for id, group, bits in rows
    ]
    return np.array(each, bool).reshape(-1, 2, 3, 3)


@cache
def _of_group(text: str | None, phases: int) -> Bools:
    """A unit on fewer than three phases needs them all. So does a zigzag, or a wye with a floating star."""
    group, present = VectorGroup.parse(text or ""), has_phase(np.array(phases))
    every = np.outer(present, present)
    if phases != ALL_PHASES or group is None or "Z" in group.hv + group.lv:
        return np.array([every, every])
    # A low-side phase lies along one high-side phase, or at right angles to the one that it does not need.
    angle = (group.clock + 4 * (np.arange(3) - np.arange(3)[:, None])) % 6
    down = angle != 3 if group.clock % 2 else angle == 0
    floats = group.hv != group.lv
    return np.array(
        [every if floats and group.hv == "Y" else down, every if floats and group.lv == "Y" else down.T]
    )


@cache
def _of_coils(coils: tuple[Coil, ...]) -> Bools:
    """A terminal needs all that feeds its cores: those that tie it to earth, or else all that it is on."""
    earthed = {EARTH, NEUTRAL}
    ends = {core: {end for each, *both in coils if each == core for end in both} for core, _, _ in coils}
    for joint in set().union(*ends.values()) - earthed - set(TERMINALS):
        joined = set().union(*(each for each in ends.values() if joint in each))
        ends = {core: each | joined if joint in each else each for core, each in ends.items()}

    def to_earth(terminal: str) -> set[str]:
        return {core for core, *both in coils if terminal in both and earthed & set(both)}

    def cores(terminal: str) -> set[str]:
        on = [(core, start, end) for core, start, end in coils if terminal in (start, end)]
        return to_earth(terminal) or {
            each for core, a, b in on for each in (core, *to_earth(a), *to_earth(b))
        }

    needs = np.array(
        [[any(one in ends[core] for core in cores(other)) for other in TERMINALS] for one in TERMINALS]
    )
    return np.array([needs[:3, 3:], needs[3:, :3]])
