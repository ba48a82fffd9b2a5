"""Where the nodes are, from the locations of what is on them."""

import re
from collections import Counter
from contextlib import suppress

from .document import Flaw, Item
from .wiring import Wiring

_DEGREES = re.compile(r"4326|4258|4269|4283|4674|WGS ?84$|CRS84", re.IGNORECASE)


def positions(wiring: Wiring) -> dict[Item, dict[str, float]]:
    """Each node's cells, in the coordinate system that most locations have."""
    systems = Counter(_system(each) for each in wiring.document.all("Location"))
    if not systems:
        return {}
    system = systems.most_common(1)[0][0]
    points: dict[Item, tuple[float, float]] = {}
    # A route may be drawn in either direction, so what stands at one point goes first.
    routes = ((each, _route(each, system)) for each in wiring.terminals)
    for equipment, route in sorted(routes, key=lambda each: len(each[1]) > 1):
        nodes = wiring.nodes(equipment)
        if len(route) != len(nodes):
            route = [*route[:1], *route[-1:] * (len(nodes) - 1)]
        if route and nodes and (points.get(nodes[0]) == route[-1] or points.get(nodes[-1]) == route[0]):
            route = route[::-1]
        for node, point in zip(nodes, route, strict=False):
            # OpenDSS puts a bus that has no position at the origin.
            if any(point):
                points.setdefault(node, point)
    stations: dict[Item, list[tuple[float, float]]] = {}
    for node in wiring.node.values():
        if node not in points and (station := _substation(node)):
            if station not in stations:
                stations[station] = _route(station, system)
            points.update(zip([node], stations[station], strict=False))
    fit = all(abs(east) <= 180 and abs(north) <= 90 for east, north in points.values())
    columns = ("longitude", "latitude") if fit and _DEGREES.search(system) else ("x", "y")
    return {node: dict(zip(columns, point, strict=True)) for node, point in points.items()}


def _system(location: Item) -> str:
    system = location.ref("CoordinateSystem")
    return system.text("crsUrn") if system else ""


def _route(item: Item, system: str) -> list[tuple[float, float]]:
    """A location that cannot be read is as good as none."""
    for location in item.linked("Location"):
        if _system(location) == system:
            with suppress(Flaw):
                points = sorted(location.linked("PositionPoint"), key=lambda p: p.number("sequenceNumber", 0))
                return [(each.needed("xPosition"), each.needed("yPosition")) for each in points]
    return []


def _substation(node: Item) -> Item | None:
    place = node.ref("ConnectivityNodeContainer")
    for key in ("VoltageLevel", "Substation"):
        place = place and (place.ref(key) or place)
    return place if place and place.kind == "Substation" else None
