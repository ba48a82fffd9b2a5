"""How star points are earthed, where a winding's own attributes do not tell it all."""

from collections import defaultdict
from collections.abc import Hashable

from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV

from .document import Item
from .levels import Levels
from .tanks import End, Tank
from .wiring import CONSUMERS, EARTHING, Wiring, conductors


def earth_unmarked(wiring: Wiring, levels: Levels, tanks: list[Tank]) -> set[Item]:
    """Some exporters mark no winding as grounded. Earth the stars that must be, and give their transformers.

    Those are the stars of low-voltage secondaries, and of levels with loads from one phase to earth.
    """
    if any(end.earthed for tank in tanks if not tank.halves for end in tank.ends):
        return set()
    needing = {
        levels.of(node)
        for consumer in wiring.document.all(*CONSUMERS)
        if consumer.word("phaseConnection") != "D" and len(consumer.linked("EnergyConsumerPhase")) == 1
        for node in wiring.nodes(consumer)
    }
    changed = set()
    for tank in tanks:
        into_delta = any(end.winding == "D" or "N" not in (end.coil or "N") for end in tank.ends[1:])
        for end in tank.ends[into_delta:]:
            star = end.winding in ("Y", "Z") or "N" in end.coil
            low = end.kv < LOW_VOLTAGE_UNDER_KV and end is not tank.ends[0]
            if star and not end.earthed and (low or levels.of(end.node) in needing):
                end.earthed = True
                changed |= set() if tank.is_regulator else {tank.transformer}
    return changed


def earth_through_impedances(wiring: Wiring, levels: Levels, tanks: list[Tank]) -> dict[Item, Item]:
    """Put each earthing resistor, reactor or coil in its star point. Gives the transformer of each."""
    stars: dict[Hashable, list[tuple[Tank, End]]] = defaultdict(list)
    for tank in tanks:
        own = [(tank, end) for end in tank.ends if end.winding in ("Y", "Z") and not end.coil]
        for each in own:
            stars[levels.of(each[1].node)].append(each)
        for terminal in wiring.terminals[tank.transformer]:
            if terminal in wiring.node and conductors(terminal, "phases") == "N":
                stars[levels.of(wiring.node[terminal])] += own[-1:]
    placed, ohms = {}, defaultdict(list)
    for item in wiring.document.all(*EARTHING, "SeriesCompensator"):
        nodes = wiring.nodes(item) if item in wiring.terminals else []
        z = complex(item.number("r", 0), item.positive("xGroundNominal", "x", default=0))
        near = [each for node in nodes for each in stars.get(levels.of(node), ())]
        if item.kind == "SeriesCompensator":
            # OpenDSS writes a shunt reactor and one in a neutral alike. No transformer could feed the second.
            near = [
                (tank, end)
                for tank, end in near
                if nodes == [end.node] and not end.earthed and abs(z) * tank.kva < 4000 * end.kv**2
            ]
        if near and z and wiring.conducts(item):
            tank, end = min(near, key=lambda each: (each[1].node not in nodes, each[1] in ohms))
            ohms[end].append(z)
            placed[item] = tank.transformer
    for end, parallel in ohms.items():
        end.earthed, end.neutral_ohm = True, 1 / sum(1 / complex(abs(z.real), z.imag) for z in parallel)
    return placed
