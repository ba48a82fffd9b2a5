"""Everything that joins two buses at one voltage, as conductors between nodes."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gridrisk.arrays import Complexes, Floats

from .model import EARTH, PHASE_NODES, Conductors, Element, Node, Transformer

Wire = tuple[Node, Node]

# Some converters write an open switch as a huge impedance.
_OPEN_OHM = 1e5
# A reactor between two nodes of one bus is only a jumper if it is under this.
_JUMPER_OHM = 0.1


class Step(NamedTuple):
    """A regulator's ratio on the way to its ``outlets``, against earth or else the ``common`` node."""

    unit: Transformer
    outlets: list[Node]
    common: Node | None
    ratio: float


@dataclass(eq=False)
class Span:
    """A line, switch, reactor, capacitor or regulator. ``open_at`` is the bus where a tie is open."""

    elements: list[Element]
    role: str
    buses: tuple[str, str]
    wires: list[Wire]
    z_ohm: Complexes
    c_nf: Floats
    open_at: str | None = None
    steps: list[Step] = field(default_factory=list)

    @property
    def element(self) -> Element:
        return self.elements[0]

    @property
    def has_phase_wire(self) -> bool:
        return any(a in PHASE_NODES and b in PHASE_NODES for (_, a), (_, b) in self.wires)

    def other(self, bus: str) -> str:
        return self.buses[bus == self.buses[0]]


def is_shunt(element: Conductors) -> bool:
    """Whether a reactor or capacitor is in delta, or leads to earth, a star point or its own bus."""
    if len(element.ends) == 1 or any(set(end.nodes) == {EARTH} for end in element.ends):
        return True
    first, second = element.ends
    if first.bus == second.bus:
        return max(map(abs, element.r_ohm + element.x_ohm)) > _JUMPER_OHM
    return len(set(second.nodes)) == 1 < len(set(first.nodes))


def span_of(element: Conductors) -> Span:
    """A disabled line, or one with an end opened, is a tie. Otherwise an opened conductor is left out."""
    first, second = element.ends
    size = len(first.nodes)
    z_ohm = (np.array(element.r_ohm) + 1j * np.array(element.x_ohm)).reshape(size, size)
    charged = element.c_nf and element.enabled
    c_nf = np.array(element.c_nf).reshape(size, size) if charged else np.zeros((size, size))
    wires = list(zip(first.points, second.points, strict=True))
    span = Span(
        [element], "switch" if element.switch else element.kind, (first.bus, second.bus), wires, z_ohm, c_nf
    )
    kept = [index for index in range(size) if all(each[1] not in (0, index + 1) for each in element.opened)]
    if element.opened and not any(first.nodes[index] in PHASE_NODES for index in kept):
        span.open_at = span.buses[min(element.opened[0][0], 2) - 1]
    elif not element.enabled or (element.switch and min(abs(z_ohm.diagonal())) > _OPEN_OHM):
        span.open_at = first.bus
    elif len(kept) < size:
        span.wires = [wires[index] for index in kept]
        span.z_ohm, span.c_nf = z_ohm[np.ix_(kept, kept)], c_nf[np.ix_(kept, kept)]
    if span.open_at and element.switch:
        span.z_ohm = np.where(abs(z_ohm) > _OPEN_OHM, 0, z_ohm)
    return span
