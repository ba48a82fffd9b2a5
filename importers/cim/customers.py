"""Consumers and motors as customers, and shunt capacitors and reactors."""

import math

from gridrisk.messages import msg

from ..windings import phase_name
from .document import Flaw, Item
from .model import Bus, Model, Row
from .wiring import CONSUMERS, SERIES, SHUNTS, conductors

_NEXT = {"A": "AB", "B": "BC", "C": "CA"}
_CONNECTIONS = {"D": "delta", "Y": "wye", "Yn": "wye", "I": "wye", "G": "wye", "": None}
_UNEQUAL = 0.1


def add_customers(model: Model) -> None:
    """Add the consumers, and the induction machines that do not generate."""
    consumers = list(model.take("customers", *CONSUMERS))
    if consumers and not any(map(_has_power, consumers)):
        remedy = "Give all of the model's files. In CGMES, powers are in the SSH file"
        raise model.grid.document.refusal("No consumer has a power (p)", remedy)
    model.each("customers", iter(consumers), _add_customer)
    model.each("customers", model.take("customers", "AsynchronousMachine", only=_is_motor), _add_motor)


def _has_power(consumer: Item) -> bool:
    parts = (consumer, *consumer.linked("EnergyConsumerPhase"))
    return any(key in each.values for each in parts for key in ("p", "pfixed"))


def _is_motor(machine: Item) -> bool:
    return machine.word("asynchronousMachineType") != "generator" and machine.number("p", 0) >= 0


def _power(item: Item) -> complex:
    return item.pair("p", "q") or item.pair("pfixed", "qfixed")


def _add_customer(model: Model, consumer: Item, name: str) -> None:
    (node,) = model.wiring.ends(consumer, 1)
    if not _has_power(consumer):
        raise consumer.flaw("p", "The consumer has no power")
    parts = consumer.linked("EnergyConsumerPhase")
    shares = [_power(each) for each in parts]
    power = _power(consumer) or sum(shares, 0j)
    phases, connection = _taken(model, consumer, parts)
    # OpenDSS gives each phase the whole of a load that lies between the two.
    if len(shares) == 2 and shares[0] == shares[1] == power != 0:
        connection = "delta"
    level = model.grid.levels.of(node)
    legs = model.grid.levels.legs.get(level, "")
    if connection == "delta" and len(phases) == 1:
        phases = (
            phase_name(legs) if legs and level not in model.grid.levels.four_wire_deltas else _NEXT[phases]
        )
    row = {"id": name, "bus": model.bus(node).id, "count": max(round(consumer.number("customerCount", 1)), 1)}
    row |= _exponents(consumer.ref("LoadResponse"))
    if shares and max(map(abs, shares)) > (1 + _UNEQUAL) * min(map(abs, shares)):
        model.notes.assume(msg("cim.unequal_phases"), msg("cim.equal_shares"), "customers", name)
    _add(model, row | {"phases": phases or None, "connection": connection}, power * model.dialect.kw)


def _add_motor(model: Model, motor: Item, name: str) -> None:
    (bus,) = model.buses(motor, 1)
    rated = motor.positive("ratedS", default=0) * motor.positive("ratedPowerFactor", default=1)
    _add(
        model, {"id": name, "bus": bus.id, "connection": "delta"}, (_power(motor) or rated) * model.dialect.kw
    )
    model.notes.assume(msg("cim.motor"), msg("cim.passive_customer"), "customers", name)


def _add(model: Model, row: Row, kva: complex) -> None:
    """The file is a load-flow case, so its loads coincide."""
    model.tables["customers"].append(
        row | {"peak_kw": max(kva.real, 0), "peak_kvar": kva.imag, "coincidence": 1}
    )
    model.notes.assume(
        msg("cim.peak_demand", column="peak_kw"), msg("cim.load_power"), "customers", row["id"]
    )
    if kva.real <= 0:
        model.notes.warn(msg("cim.no_power"), "customers", row["id"])


def _taken(model: Model, item: Item, parts: list[Item]) -> tuple[str, str | None]:
    """Its phases, if it names any, and its connection. A star that floats sees what a delta does."""
    letters = "".join(conductors(each, "phase") for each in parts)
    phases = phase_name((letters or conductors(model.wiring.terminals[item][0], "phases")).replace("N", ""))
    if (word := item.word("phaseConnection")) not in _CONNECTIONS:
        raise item.flaw("phaseConnection", f"'{word:.40}' is not a connection", "Use D, Y, Yn or I")
    floats = word in ("Y", "I") and item.flag("grounded") is False and len(phases) != 1
    if word == "Y" and model.dialect.from_opendss:
        floats = False  # its early exports call no load grounded
    return phases, "delta" if floats else _CONNECTIONS[word]


def _exponents(response: Item | None) -> Row:
    """Shares of constant impedance, current and power have the slope of their mean exponent."""
    if response is None:
        return {}
    cells = {}
    for part, column in (("p", "kw_exponent"), ("q", "kvar_exponent")):
        shares = [
            response.positive(f"{part}Constant{kind}", default=0)
            for kind in ("Power", "Current", "Impedance")
        ]
        if response.flag("exponentModel"):
            cells[column] = response.number(f"{part}VoltageExponent")
        elif sum(shares):
            cells[column] = (shares[1] + 2 * shares[2]) / sum(shares)
    return cells


def add_shunts(model: Model) -> None:
    """Add the capacitors and reactors that are in. OpenDSS writes its shunt reactors as series ones."""
    placed = model.grid.neutral_impedances
    for item in model.take("capacitors", *SHUNTS, *SERIES, only=lambda each: each not in placed):
        name = model.name(item, "capacitors")
        try:
            (bus,) = model.buses(item, 1)
            row = _shunt(model, item, bus)
        except Flaw as flaw:
            model.notes.warn(msg("cim.odd_shunt", problem=flaw.problems[0].message), ids=name)
            continue
        if row["kvar"] or row["kw"]:
            model.tables["capacitors"].append({"id": name, "bus": bus.id, **row})
        else:
            model.notes.skip(msg("cim.switched_out"), "capacitors", name)


def _shunt(model: Model, item: Item, bus: Bus) -> Row:
    parts = item.linked("LinearShuntCompensatorPhase")
    phases, connection = _taken(model, item, parts)
    if item.kind in SERIES:
        siemens = 1 / (item.pair("r", "x") or math.inf)
    elif parts and (each := [_siemens(part, item) for part in parts]) and any(each):
        # A part lies between two phases or from one to earth. OpenDSS refers two or more to the first.
        across = item.word("phaseConnection") == "D" or (model.dialect.from_opendss and len(parts) > 1)
        siemens = sum(each) / (1 if across else 3)
    else:
        siemens = _siemens(item, item)
    if connection == "delta" and len(phases) == 1:
        phases = _NEXT[phases]
    kva = 1000 * bus.kv**2 * siemens
    return {"kvar": kva.imag, "kw": max(kva.real, 0), "phases": phases or None, "connection": connection}


def _siemens(part: Item, bank: Item) -> complex:
    sections = next(
        (
            value
            for key in ("sections", "normalSections")
            for at in (part, bank)
            if (value := at.number(key)) >= 0
        ),
        1,
    )
    if part.kind == "NonlinearShuntCompensator":
        points = part.linked("NonlinearShuntCompensatorPoint")
        return sum((each.pair("g", "b") for each in points if each.number("sectionNumber") <= sections), 0j)
    return (
        part.pair("g", "b")
        if part.kind == "EquivalentShunt"
        else sections * part.pair("gPerSection", "bPerSection")
    )
