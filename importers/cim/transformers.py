"""Transformers and banks. One that joins three nodes becomes three around a star point."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.messages import figure, msg
from gridrisk.network.notation import HIGH_VOLTAGE_OVER_KV, VectorGroup
from gridrisk.network.plant import EARTH, NEUTRAL

from ..line_constants import Matrices
from ..windings import Coil, Unit, phase_name, three_phase, transformer_cells, winding_rows
from .document import Flaw
from .lines import add_link, lumped
from .model import Bus, Model, Row
from .tanks import End, Tank
from .taps import Tap, add_regulator, fixed_ratio, tap_of
from .wiring import TRANSFORMERS

# How far a winding's rated voltage may lie from its bus's.
_MOST_MISMATCH = 0.2
_MOST_TANKS = 12
_LEAST_PERCENT, _MOST_Z0_PERCENT = 1e-4, 1e5


@dataclass(frozen=True)
class _Side:
    """A winding on its bus. Its ``kv`` is at its fixed tap."""

    bus: Bus
    end: End


def add_transformers(model: Model) -> None:
    """Add them all. Single-phase tanks between the same nodes are one bank, whatever holds them."""
    banks: dict[object, list[Tank]] = defaultdict(list)
    for transformer in model.take("transformers", *TRANSFORMERS):
        tanks = model.grid.tanks[transformer]
        if isinstance(tanks, Flaw):
            model.blame(transformer, "transformers", model.name(transformer, "transformers"), tanks)
            continue
        for tank in tanks:
            nodes = frozenset(end.node for end in tank.ends)
            banks[(nodes, tank.is_regulator) if tank.is_single else tank].append(tank)
    jumpers = _jumpers(model)
    for tanks in banks.values():
        first = min((tank.transformer for tank in tanks), key=model.grid.label)
        name = model.name(first, "transformers")
        try:
            if len(tanks) > _MOST_TANKS:
                raise first.flaw(
                    None, f"More than {_MOST_TANKS} single-phase tanks lie between the same nodes"
                )
            taps = {end: tap_of(model, tank, end) for tank in tanks for end in tank.ends}
            sides = [[_side(model, end, taps[end]) for end in tank.ends] for tank in tanks]
            if tanks[0].is_regulator:
                _add_regulators(model, name, tanks, taps, jumpers)
            else:
                _add_bank(model, name, tanks, sides, taps)
        except Flaw as flaw:
            model.blame(first, "transformers", name, flaw)
        if len({tank.transformer for tank in tanks}) > 1:
            model.notes.assume(msg("cim.one_bank"), msg("cim.first_name"), ids=name)
    merged = {id(row) for rows in jumpers.values() for row in rows if row.pop("merged", False)}
    model.tables["lines"] = [row for row in model.tables["lines"] if id(row) not in merged]


def _side(model: Model, end: End, tap: Tap) -> _Side:
    bus = model.bus(end.node)
    if abs(end.line_kv / bus.kv - 1) > _MOST_MISMATCH:
        message = f"The winding is rated for {end.line_kv:.4g} kV but its bus '{bus.id}' is at {bus.kv:g} kV"
        raise end.item.flaw("ratedU", message, "Correct the one or the other")
    return _Side(bus, replace(end, kv=end.kv * fixed_ratio(end, tap)))


def _jumpers(model: Model) -> dict[frozenset[str], list[Row]]:
    """The single-phase lines and links with no device, by their buses."""
    switched, found = {row["branch"] for row in model.tables["devices"]}, defaultdict(list)
    for row in model.tables["lines"]:
        if len(row.get("phases") or "ABC") == 1 and row["id"] not in switched:
            found[frozenset((row["from_bus"], row["to_bus"]))].append(row)
    return found


def _add_regulators(
    model: Model, name: str, tanks: list[Tank], taps: dict[End, Tap], jumpers: dict[frozenset[str], list[Row]]
) -> None:
    """A link that holds their impedance. In open delta it carries the common phase too, like a jumper."""
    start, end = (model.bus(each.node) for each in tanks[0].ends)
    ohms: dict[str, complex] = {}
    for tank in tanks:
        z = sum(each.z_percent for each in tank.ends) * 10 * tank.ends[0].kv ** 2 / tank.kva
        ohms |= dict.fromkeys(tank.ends[0].coil.strip("N")[:1] or "ABC", z)
    for common in sorted({each for tank in tanks for each in tank.ends[0].coil} - {"N", *ohms}):
        ohms[common] = 1e-3 * max(ohms.values(), key=abs)
        for row in jumpers.get(frozenset((start.id, end.id)), ()):
            if row["phases"] == common:
                row["merged"] = True
                model.notes.skip(msg("cim.jumper"), ids=row["id"])
    z_ohm = np.diag([complex(max(z.real, 0), z.imag) for z in ohms.values()])
    cells = lumped(model, name, list(ohms), Matrices(z_ohm, np.zeros(z_ohm.shape)))
    add_link(model, name, start, end, cells | {"phases": phase_name(list(ohms))})
    for each, tap in taps.items():
        if tap.held is not each and (tap.held or tap.ratio != 1):
            add_regulator(model, name, each, replace(tap, held=None, control=None))
        if tap.held:
            add_regulator(model, name, each, tap)
    for terminal in dict.fromkeys(each.terminal for each in tanks[0].ends):
        model.open_if_disconnected(terminal, name)


def _add_bank(
    model: Model, name: str, tanks: list[Tank], sides: list[list[_Side]], taps: dict[End, Tap]
) -> None:
    first, buses = tanks[0], list(dict.fromkeys(side.bus for side in sides[0]))
    if not first.is_single:
        _settle_windings(model, name, [side.end for side in sides[0]])
    failing = {"faults_per_year": model.defaults.transformer.faults_per_year} | _no_load(tanks)
    if len(buses) == 2 and (first.is_single or len(first.ends) == 2):
        branches = dict.fromkeys(buses, name)
        _add_branch(model, name, [tank.kva for tank in tanks], sides, failing)
    else:
        branches = _add_star(model, name, tanks, sides, failing)
    main = branches[buses[0]]
    rate = figure(failing["faults_per_year"])
    model.notes.assume(msg("cim.transformer_rate", column="faults_per_year"), rate, "transformers", main)
    if first.rating_assumed:
        model.notes.assume(msg("cim.rating", column="kva"), msg("cim.ten_percent"), "transformers", main)
    if first.transformer in model.grid.taken_as_earthed:
        model.notes.assume(msg("cim.star_point"), msg("cim.earthed"), "transformers", main)
    for end, tap in taps.items():
        if tap.held:
            add_regulator(model, branches[model.bus(tap.held.node)], end, tap)
    for end in {end.node: end for end in first.ends}.values():
        model.open_if_disconnected(end.terminal, branches[model.bus(end.node)])


def _no_load(tanks: list[Tank]) -> Row:
    kva = sum(tank.kva for tank in tanks)
    return {
        "no_load_loss_percent": sum(tank.loss_percent * tank.kva for tank in tanks) / kva,
        "magnetising_percent": sum(tank.magnetising_percent * tank.kva for tank in tanks) / kva,
    }


def _settle_windings(model: Model, name: str, ends: list[End]) -> None:
    """Make the windings and their clock numbers fit each other, assuming what the file does not say."""
    first, shifts = ends[0], [(end.clock - ends[0].clock) % 12 for end in ends]
    unfit = [
        shift % 2 != ((end.winding == "Y") != (first.winding == "Y"))
        for end, shift in zip(ends, shifts, strict=True)
    ]
    named = all(end.winding for end in ends) and not any(
        odd and shift for odd, shift in zip(unfit, shifts, strict=True)
    )
    if (
        not named
        and not any(shifts)
        and len(ends) == 2
        and min(end.kv for end in ends) <= HIGH_VOLTAGE_OVER_KV
    ):
        first.winding = ""  # nothing is known, so the general default applies
        return
    delta_first = all(shift % 2 for shift in shifts[1:])
    for end, shift, odd in zip(ends, shifts, unfit, strict=True):
        end.clock = shift + (named and odd)
        if not named:
            end.winding, end.earthed = "D" if shift % 2 != delta_first else "Y", True
    if not named or any(unfit):
        group = _letters(first) + "".join(f"{_letters(end).lower()}{end.clock}" for end in ends[1:])
        model.notes.assume(msg("cim.windings"), group, ids=name)


def _letters(end: End) -> str:
    return end.winding + "N" * (end.earthed and end.winding != "D")


def _add_star(
    model: Model, name: str, tanks: list[Tank], sides: list[list[_Side]], failing: Row
) -> dict[Bus, str]:
    """The star point is at the first winding's voltage, and only that winding's leg fails."""
    if len(tanks) > 3:
        raise tanks[0].transformer.flaw(None, "A bank of three windings has more than three tanks")
    primary = sides[0][0]
    star = Bus(model.claim(f"{name}.star", "buses"), primary.bus.kv)
    model.tables["buses"].append(
        {"id": star.id, "kv": star.kv, **model.grid.positions.get(primary.end.node, {})}
    )
    phases = [each[0].end.coil.strip("N")[:1] for each in sides]
    phases = phases if len(set(phases)) == len(phases) else list("ABC")
    branches = {}
    for number, outer in enumerate(sides[0]):
        legs = []
        for own, phase in zip(sides, phases, strict=False):
            side = own[number] if own is sides[0] else next(each for each in own if each.bus is outer.bus)
            inner = replace(side.end, winding="Y", earthed=True, neutral_ohm=0j, z_percent=0j, z0_percent=0j)
            inner.coil, inner.clock = phase and f"{phase}N", int(primary.end.winding != "Y")
            inner.kv = star.kv / math.sqrt(3) if phase else star.kv
            # An earthed star passes zero sequence on, a delta shorts it, and the rest block it.
            inner.earthed = bool(phase or number) or _letters(side.end) in ("YN", "D")
            legs.append([_Side(star, inner), side] if number else [side, _Side(star, inner)])
        leg = branches[outer.bus] = model.claim(f"{name}.{number + 1}", "transformers")
        _add_branch(
            model, leg, [tank.kva for tank in tanks], legs, {"faults_per_year": 0} if number else failing
        )
    return branches


def _add_branch(
    model: Model, name: str, ratings_kva: list[float], sides: list[list[_Side]], cells: Row
) -> None:
    """Add the row of a transformer between two buses, from the windings of each of its tanks."""
    high, low = sorted(dict.fromkeys(side.bus for side in sides[0]), key=lambda bus: -bus.kv)
    sides = [sorted(own, key=lambda side: side.bus is not high) for own in sides]
    if sides[0][0].end.coil:
        cells = cells | _wound(model, name, ratings_kva, sides, high)
    else:
        cells = cells | _three_phase(model, name, ratings_kva[0], *sides[0])
    model.tables["transformers"].append({"id": name, "hv_bus": high.id, "lv_bus": low.id, **cells})


def _three_phase(model: Model, name: str, base_kva: float, high: _Side, low: _Side) -> Row:
    kva = min(high.end.kva, low.end.kva)
    z, z0 = (
        (getattr(high.end, part) + getattr(low.end, part)) * kva / base_kva
        for part in ("z_percent", "z0_percent")
    )
    group = VectorGroup(_letters(high.end), _letters(low.end), (low.end.clock - high.end.clock) % 12)
    to_low = (low.end.kv / low.bus.kv) ** 2
    # With both stars earthed, their impedances are in series for zero sequence.
    neutral = low.end.neutral_ohm * group.lv.endswith("N") + high.end.neutral_ohm * group.hv.endswith("N") * (
        (low.bus.kv / high.bus.kv) ** 2 if group.lv.endswith("N") else 1
    )
    if group.hv == "ZN" and group.lv.endswith("N"):
        ohm = (z0 or z) * 10 * high.end.kv**2 / kva + 3 * high.end.neutral_ohm
        row = {"id": model.claim(name, "earthing"), "bus": high.bus.id}
        model.tables["earthing"].append(row | {"r0_ohm": abs(ohm.real), "x0_ohm": abs(ohm.imag)})
        group, neutral, z0 = replace(group, hv="D"), low.end.neutral_ohm, 0j
    cells: Row = {"kva": kva, "neutral_r_ohm": neutral.real, "neutral_x_ohm": neutral.imag}
    known = high.end.winding and low.end.winding
    if z.imag < 0 and known and "Z" not in str(group).upper():
        units = three_phase(group, (high.end.kv, low.end.kv), kva, z)
        model.tables["windings"] += winding_rows(name, units)
        return cells | transformer_cells(units)
    z = complex(max(z.real, 0), max(z.imag, _LEAST_PERCENT)) * to_low
    # A Z0 that merely repeats Z1 says nothing of a star with no delta beside it.
    if z0.imag > 0 and not (
        str(group).startswith("Yyn") and math.isclose(abs(z0) * to_low, abs(z), rel_tol=0.01)
    ):
        cells["z0_percent"] = min(abs(z0) * to_low, _MOST_Z0_PERCENT)
    cells |= {"z_percent": abs(z), "r_percent": z.real, "vector_group": str(group) if known else None}
    return cells | {"ratio": low.end.kv / low.bus.kv / (high.end.kv / high.bus.kv)}


def _wound(model: Model, name: str, ratings_kva: list[float], sides: list[list[_Side]], high: Bus) -> Row:
    every = [side for own in sides for side in own]
    earthing = next((side for side in every[::-1] if side.end.earthed and side.end.neutral_ohm), None)

    def coil(side: _Side) -> Coil:
        label = "hv" if side.bus is high else "lv"
        neutral = NEUTRAL if earthing and side.bus is earthing.bus else EARTH
        # A star point can float only between three coils.
        if sum(each.bus is side.bus and "N" in each.end.coil and not each.end.earthed for each in every) > 2:
            neutral = neutral if side.end.earthed else f"{label} star"
        start, end = (neutral if each == "N" else f"{label}.{each}" for each in side.end.coil)
        return Coil(start, end, side.end.kv)

    units = []
    for kva, own in zip(ratings_kva, sides, strict=True):
        legs = [side.end.z_percent for side in own]
        pairs = [a + b for number, a in enumerate(legs) for b in legs[number + 1 :]]
        units.append(Unit(tuple(map(coil, own)), kva, tuple(pairs)))
    model.tables["windings"] += winding_rows(name, units)
    ohm = earthing.end.neutral_ohm if earthing else 0j
    return transformer_cells(units) | {"neutral_r_ohm": ohm.real, "neutral_x_ohm": ohm.imag}
