"""From the engine's circuit to a network."""

import numpy as np

from gridrisk.messages import decode, msg
from gridrisk.network.model import Network
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.oddities import flawed

from ..notes import Notes
from .banks import Bank, banks_of, closed_windings
from .customers import add_customers
from .devices import add_devices
from .draft import OUT_OF_SERVICE, Draft, Row
from .earthing import Neutrals
from .feeding import own_letter
from .inexact import warn_of_inexact
from .infeeds import add_generators, add_sources
from .lengths import lengths_km
from .lines import add_lines
from .model import PHASE_NODES, Conductors, Model, Transformer
from .rates import LineRates
from .regulators import booster_spans, is_regulator, with_regulators
from .shunts import add_shunts
from .spans import Span, is_shunt, span_of
from .tracing import Trace
from .transformers import add_transformers

# Coordinates that lie this close together, well away from zero and on the globe, are degrees.
_MOST_DEGREES = 2
_LEAST_SIEMENS = 1e-9


def convert(model: Model, name: str, defaults: Defaults) -> Network:
    """The model's tables, with everything that was assumed or left out on record."""
    notes = Notes()
    for what, places in model.log.warnings.items():
        notes.warn(decode(what), ids=places)
    for what, places in model.log.skipped.items():
        notes.skip(decode(what), ids=places)
    spans, shunts = _spans_and_shunts(model.conductors, notes)
    banks = _banks(model.transformers, notes)
    spans = with_regulators(spans, [bank for bank in banks if is_regulator(bank)], notes)
    banks = [bank for bank in banks if not is_regulator(bank)]
    trace = Trace(model, spans, banks)
    draft = Draft(trace, Neutrals(trace, model, spans, shunts, banks), notes, model.frequency_hz)
    boosters = {bank: found for bank in banks if (found := booster_spans(trace, bank))}
    spans += [span for found in boosters.values() for span in found]
    lines = [each for each in model.conductors if each.kind == "line"]
    add_sources(draft, model.sources)
    lengths = lengths_km(lines, model.frequency_hz, defaults.opendss.length_unit, notes)
    leading = add_lines(draft, spans, lengths, LineRates(lines, notes, defaults.line.read_kinds))
    add_transformers(
        draft, [bank for bank in banks if bank not in boosters], defaults.transformer.faults_per_year
    )
    add_shunts(draft, shunts)
    add_devices(draft, model, leading, defaults.protection.relay_curve)
    add_generators(draft, model.generators)
    add_customers(draft, model.loads)
    warn_of_inexact(draft, model)
    network = Network.build(name, {**draft.rows, "buses": _buses(draft, model)}, notes.assumptions)
    # No row can be left out to mend a source.
    return flawed(network, {flaw: [] for each in model.sources for flaw in each.flaws} | draft.blamed)


def _spans_and_shunts(elements: list[Conductors], notes: Notes) -> tuple[list[Span], list[Conductors]]:
    spans, shunts = [], []
    for each in elements:
        if each.kind == "line":
            spans.append(span_of(each))
        elif not each.enabled or (is_shunt(each) and not each.in_service):
            notes.skip(OUT_OF_SERVICE, ids=each.key)
        elif each.kind == "capacitor" and max(map(abs, each.b_siemens)) < _LEAST_SIEMENS:
            notes.skip(msg("opendss.capacitors_out"), ids=each.name)
        elif is_shunt(each):
            shunts.append(each)
        else:
            spans.append(span_of(each))
    return spans, shunts


def _banks(units: list[Transformer], notes: Notes) -> list[Bank]:
    closed = {unit.key: unit for unit in units if unit.enabled and len(closed_windings(unit)) > 1}
    notes.skip(OUT_OF_SERVICE, ids=[unit.key for unit in units if unit.key not in closed])
    return banks_of(closed.values())


def _buses(draft: Draft, model: Model) -> list[Row]:
    places = {bus: model.places[bus] for bus in draft.buses if bus in model.places}
    columns = ("x", "y")
    if _are_degrees(known := {bus: place for bus, place in places.items() if any(place)}):
        places, columns = known, ("longitude", "latitude")
        draft.notes.assume(msg("opendss.coordinates"), msg("opendss.degrees"))
    trace = draft.trace
    crossed = [
        bus
        for (bus, node), live in trace.live.items()
        if node in PHASE_NODES and live.phase != own_letter(node) and bus in draft.buses
    ]
    moved = [bus for bus in trace.moved.values() if bus in draft.buses]
    draft.notes.assume(msg("opendss.second_circuit"), msg("opendss.bus_of_its_own"), "buses", moved)
    draft.notes.assume(msg("opendss.crossed_phases"), msg("opendss.named_after_source"), "buses", crossed)
    return [
        {"id": bus, "kv": kv, **dict(zip(columns, places.get(bus, ()), strict=False))}
        for bus, kv in draft.buses.items()
    ]


def _are_degrees(places: dict[str, list[float]]) -> bool:
    points = np.array(list(places.values())).reshape(-1, 2)
    if len(points) < 2 or (abs(points) > (180, 90)).any() or (points * 100 == np.round(points * 100)).all():
        return False
    return bool(np.ptp(points, axis=0).max() < _MOST_DEGREES < abs(points).max())
