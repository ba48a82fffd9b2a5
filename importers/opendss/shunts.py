"""The capacitors and earthing tables: shunt capacitors and reactors, and earthing transformers."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gridrisk.arrays import Complexes
from gridrisk.messages import msg

from .draft import Draft
from .impedance import passive
from .model import EARTH, Conductors, Element, Node

_ROUNDING = 1e-6

# An element's nodes, and its admittance matrix between them.
Stamp = tuple[list[Node], Complexes]


def add_shunts(draft: Draft, elements: list[Conductors]) -> None:
    """Rows for each element, or for those that share a star point that is not solidly earthed."""
    groups: dict[Node | str, list[Conductors]] = defaultdict(list)
    for element in elements:
        nodes = [node for end in element.ends for node in end.points]
        if any(node in draft.trace.live for node in nodes):
            stars = (node for node in nodes if node not in draft.trace.live and draft.neutrals.ohm(node) != 0)
            groups[next(stars, element.key)].append(element)
        elif element.kind == "capacitor":
            draft.notes.skip(msg("opendss.dead_shunts"), ids=element.key)
    for group in groups.values():
        add_admittance(draft, group[0], [_stamp(element) for element in group])


def _stamp(element: Conductors) -> Stamp:
    size = len(element.ends[0].nodes)
    siemens = (np.array(element.g_siemens) + 1j * np.array(element.b_siemens)).reshape(size, size)
    closed = [all(conductor != number + 1 for _, conductor in element.opened) for number in range(size)]
    if len(element.ends) == 2:
        siemens = np.kron([[1, -1], [-1, 1]], siemens * np.outer(closed, closed))
    return [node for end in element.ends for node in end.points], siemens


def add_admittance(draft: Draft, element: Element, stamps: list[Stamp]) -> None:
    """The rows that draw what these stamps do from the phases of one bus."""
    phases, siemens = _on_phases(draft, stamps)
    if len({draft.trace.bus_of(node) for node in phases}) != 1:
        draft.notes.warn(msg("opendss.between_circuits"), ids=element.key)
        return
    bus, letters = draft.bus_of(phases[0]), [draft.trace.live[node].phase for node in phases]
    least = _ROUNDING * abs(siemens).max()
    # Each of three phases of a path for zero sequence alone draws (Va + Vb + Vc)/(3·Z0).
    if (
        len(phases) == 3
        and (mutual := complex(siemens[0, 1])).real - mutual.imag > least
        and _is_lossy_coil(siemens)
    ):
        z0_ohm = passive(1 / (3 * mutual))
        draft.add("earthing", element, {"bus": bus, "r0_ohm": z0_ohm.real, "x0_ohm": z0_ohm.imag})
        siemens, least = siemens - mutual, 100 * least
    branches = {("wye", letter): complex(y) for letter, y in zip(letters, siemens.sum(axis=1), strict=True)}
    for one, other in combinations(range(len(phases)), 2):
        branches["delta", letters[one] + letters[other]] = -complex(siemens[one, other])
    _add_branches(draft, element, bus, {key: y for key, y in branches.items() if abs(y) > least})


def _is_lossy_coil(siemens: Complexes) -> bool:
    """Whether the mutual terms are alike, and not those of capacitors in delta."""
    mutuals = siemens[np.triu_indices(3, 1)]
    return np.allclose(mutuals, mutuals[0], rtol=1e-3, atol=0) and abs(siemens.sum()) > abs(siemens.trace())


def _on_phases(draft: Draft, stamps: list[Stamp]) -> Stamp:
    """The admittance between the live nodes, with star points and joints reduced out."""
    live = draft.trace.live
    nodes = list(dict.fromkeys(node for each, _ in stamps for node in each if node[1] != EARTH))
    phases = [node for node in nodes if node in live]
    inner = {node: ohm for node in nodes if node not in live and (ohm := draft.neutrals.ohm(node)) != 0}
    order, count = [*phases, *inner], len(phases)
    whole = np.diag([0j] * count + [1 / ohm if ohm else 0 for ohm in inner.values()])
    for each, siemens in stamps:
        member = np.array([[node == other for other in order] for node in each], float)
        whole += member.T @ siemens @ member
    through = whole[:count, count:] @ np.linalg.pinv(whole[count:, count:]) @ whole[count:, :count]
    return phases, np.asarray(whole[:count, :count] - through, complex)


def _add_branches(draft: Draft, element: Element, bus: str, branches: dict[tuple[str, str], complex]) -> None:
    """One row for three branches that are alike, and else one for each."""
    rows = []
    for connection, volts_squared in (("wye", draft.buses[bus] ** 2 / 3), ("delta", draft.buses[bus] ** 2)):
        kva = {
            phases: 1e3 * y * volts_squared for (kind, phases), y in branches.items() if kind == connection
        }
        if len(kva) == 3 and _are_alike(list(kva.values())):
            kva = {"ABC": sum(kva.values())}
        rows += [
            {
                "bus": bus,
                "phases": phases,
                "connection": connection,
                "kvar": each.imag,
                "kw": max(each.real, 0),
            }
            for phases, each in kva.items()
        ]
    for number, row in enumerate(rows, 1):
        draft.add("capacitors", element, row, f".{number}" if number > 1 else "")


def _are_alike(values: Sequence[complex]) -> bool:
    return all(abs(each - values[0]) < _ROUNDING * abs(values[0]) for each in values)
