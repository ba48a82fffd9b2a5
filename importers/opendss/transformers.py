"""The transformers and windings tables: a row for a bank, or a star of rows for one on more buses."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from gridrisk.messages import figure, msg
from gridrisk.network.plant import EARTH, NEUTRAL

from .. import windings
from .banks import ROOT_3, Bank, Coil, Core, star_legs_percent
from .draft import Draft, Row
from .earthing import SOLID_NEUTRAL
from .feeding import Fed, Live
from .impedance import passive
from .model import Node
from .rates import transformer_rates
from .regulators import control_cells, following
from .shunts import Stamp, add_admittance
from .tracing import Level

_LEAST_Z_PERCENT = 1e-4
_MOST_Z_PERCENT = 100
_ROUNDING = 1e-6
_BALANCED = {phase: cmath.rect(1 / ROOT_3, -number * math.tau / 3) for number, phase in enumerate("ABC")}


@dataclass(frozen=True)
class _Unit(windings.Unit):
    """A core whose legs are the model's own, for any number of coils."""

    legs: tuple[complex, ...]

    @property
    def legs_percent(self) -> tuple[complex, ...]:
        return self.legs


def add_transformers(draft: Draft, banks: list[Bank], usual_rate: float) -> None:
    """``usual_rate`` is the yearly failure rate of a bank that states none."""
    for bank in banks:
        fed = draft.trace.fed.get(bank)
        ends = (end for core in (fed.cores if fed else []) for coil in core.coils for end in coil.ends)
        buses = list(dict.fromkeys(draft.trace.bus_of(end) for end in ends if end in draft.trace.live))
        if fed and len(buses) == 1 == len(bank.buses):
            add_admittance(draft, bank.units[0], [_stamp(core) for core in fed.cores])
        elif fed is None or len(buses) < 2:
            draft.notes.skip(msg("opendss.dead_transformers"), ids=[unit.name for unit in bank.units])
        elif len(buses) > max(len(bank.buses), 2):
            draft.notes.warn(msg("opendss.between_circuits"), ids=[unit.key for unit in bank.units])
        else:
            primary = draft.trace.bus_of(next(iter(fed.supply)))
            _add_bank(draft, fed, sorted(buses, key=lambda bus: bus != primary), usual_rate)


def _stamp(core: Core) -> Stamp:
    """With y for each leg's admittance, the coils' own is diag(y) - y·yᵀ/Σy, in per unit."""
    y = np.array([core.kva / 10 / (coil.leg_percent or 1j * _LEAST_Z_PERCENT) for coil in core.coils])
    per_unit = np.kron(np.diag([1 / (coil.kv * coil.tap) for coil in core.coils]), [1, -1])
    siemens = per_unit.T @ (np.diag(y) - np.outer(y, y) / y.sum()) @ per_unit
    return [end for coil in core.coils for end in coil.ends], siemens


def _add_bank(draft: Draft, fed: Fed, buses: list[str], usual_rate: float) -> None:
    units, first = fed.bank.units, len(draft.rows["transformers"])
    cores, controls = _without_moving_taps(draft, fed)
    if len(buses) > 2:
        names = _add_star(draft, fed, cores, buses)
    else:
        names = dict.fromkeys(buses, _add_row(draft, cores, buses[0], buses[1]))
    for unit in units:
        for end, winding in enumerate(unit.windings, 1):
            if (bus := draft.trace.bus_of(winding.terminal.points[0])) in names:
                draft.branch_at[unit.key, end] = names[bus], draft.bus(bus)
    for core, bus, row in controls:
        draft.add("regulators", core.unit, {"branch": names[bus], "bus": draft.bus(bus), **row})
    name, rates = names[buses[0]], transformer_rates(units)
    draft.blame("transformers", name, units[1:])
    if "faults_per_year" not in rates:
        what = msg("opendss.transformer_rate", column="faults_per_year")
        draft.notes.assume(what, figure(usual_rate), "transformers", name)
    # The bank fails once and is magnetised once, however many rows stand for it.
    rows = {row["id"]: row for row in draft.rows["transformers"][first:]}
    rows[name] |= {"faults_per_year": usual_rate, **rates}
    second = rows[names.get(units[0].windings[1].terminal.bus, name)]
    second |= _no_load(fed, second["kva"])
    if any(max(unit.x_percent) > _MOST_Z_PERCENT for unit in units):
        draft.notes.warn(msg("opendss.huge_impedance"), "transformers", name)
    draft.notes.skip(msg("opendss.single_phase_units"), ids=[unit.name for unit in units[1:]])
    if len(fed.cores) < len(fed.bank.cores):
        draft.notes.warn(msg("opendss.missing_phase"), "transformers", name)
    if not all(star_legs_percent(tuple(unit.x_percent), len(unit.windings))[1] for unit in units):
        draft.notes.warn(msg("opendss.many_windings"), "transformers", name)


def _no_load(fed: Fed, kva: float) -> Row:
    """The engine draws these on the second winding, at its tap."""
    cells: Row = {}
    for column, most in (("no_load_loss_percent", 20), ("magnetising_percent", 50)):
        drawn = sum(getattr(core.unit, column) * core.kva for core in fed.cores) * fed.drive**2
        if drawn > 0:
            cells[column] = min(drawn / kva, most)
    return cells


def _without_moving_taps(draft: Draft, fed: Fed) -> tuple[list[Core], list[tuple[Core, str, Row]]]:
    """The cores without the taps that regulators take over, and each regulator's core, bus and cells."""
    trace, cores, controls = draft.trace, list(fed.cores), []
    for unit in (unit for unit in fed.bank.units if unit.changers):
        own = [number for number, core in enumerate(cores) if core.unit is unit]
        for bus in fed.bank.buses:
            coils = [coil for number in own for coil in cores[number].on(bus)]
            to_earth = all(coil.end not in trace.live for coil in coils)
            plain = fed.secondaries and len(coils) == len(own) and (to_earth or len(own) == 3)
            outlets = [coil.start for coil in coils if plain and coil.start in trace.live]
            if changer := following(draft, unit, outlets, bus):
                ratio = coils[0].tap if changer.tap_winding == changer.winding else 1
                base_kv = trace.level[bus].kv / (ROOT_3 if to_earth else 1)
                row = {
                    "phases": trace.phases(outlets),
                    "ratio": ratio,
                    **control_cells(unit, changer, ratio, base_kv),
                }
                controls.append((cores[own[0]], trace.bus_of(outlets[0]), row))
                for number in own:
                    moved = [
                        replace(each, tap=each.tap / ratio) if each in coils else each
                        for each in cores[number].coils
                    ]
                    cores[number] = replace(cores[number], coils=moved)
    return cores, controls


def _add_star(draft: Draft, fed: Fed, cores: list[Core], buses: list[str]) -> dict[str, str]:
    """A row from each bus to an inner one, whose phases hold the cores' voltages. Gives each bus's row."""
    trace, unit = draft.trace, fed.bank.units[0]
    star, kv = f"{unit.name}.star", max(trace.level[bus].kv for bus in buses)
    while star in trace.level:
        star += ".star"
    letters = "".join(trace.phases(core.on(fed.primary)[0].ends[:1]) for core in cores)
    letters = letters if len(set(letters)) == len(cores) else "ABC"
    trace.level[star] = Level(kv)
    trace.live |= {(star, number): Live(letter, 0) for number, letter in enumerate(letters, 1)}
    names: dict[str, str] = {}
    for bus in buses:
        legs = []
        for number, core in enumerate(cores, 1):
            coils = [coil for coil in core.coils if any(trace.bus_of(end) == bus for end in coil.ends)]
            inner = Coil((star, number), (star, 0), kv / ROOT_3, 1, 0, coils[0].winding)
            legs.append(replace(core, coils=[inner, *coils]))
        ends = (star, bus) if names else (bus, star)
        names[bus] = _add_row(draft, legs, *ends, f".{len(names) + 1}" if names else "")
    draft.notes.assume(
        msg("opendss.three_windings"), msg("opendss.star_equivalent"), "transformers", names.values()
    )
    return names


def _add_row(draft: Draft, cores: list[Core], first: str, second: str, suffix: str = "") -> str:
    """A transformer between two buses, with its windings if no vector group describes it."""
    high, low = (
        (first, second) if draft.trace.level[first].kv >= draft.trace.level[second].kv else (second, first)
    )
    kv = draft.trace.level[high].kv, draft.trace.level[low].kv
    terminals, neutrals = _terminals(draft, cores, high)
    units = [_unit(core, terminals, first, draft) for core in cores]
    row = {"hv_bus": draft.bus(high), "lv_bus": draft.bus(low), "faults_per_year": 0}
    row |= windings.transformer_cells(units)
    balanced = (
        _balanced_cells(units, kv, row["vector_group"]) if len(neutrals) == len(dict(neutrals)) else None
    )
    z_ohm = sum(
        ohm * ((kv[1] / kv[0]) ** 2 if side == "hv" and row["vector_group"].startswith("YNyn") else 1)
        for side, ohm in neutrals
    )
    if neutrals and not balanced:
        z_ohm = neutrals[-1][1]
    row |= balanced or {"z0_percent": row["z_percent"]}
    name = draft.add(
        "transformers",
        cores[0].unit,
        row | {"neutral_r_ohm": z_ohm.real, "neutral_x_ohm": z_ohm.imag},
        suffix,
    )
    if not balanced:
        if len(neutrals) > 1:
            draft.notes.warn(msg("opendss.two_neutrals"), "transformers", name)
            solid = {node: EARTH for node, each in terminals.items() if each == NEUTRAL and node[0] == high}
            units = [_unit(core, terminals | solid, first, draft) for core in cores]
        draft.rows["windings"] += windings.winding_rows(name, units)
    return name


def _terminals(
    draft: Draft, cores: list[Core], high: str
) -> tuple[dict[Node, str], list[tuple[str, complex]]]:
    """What the tables call each end of a coil, and the side and ohms of each earthing impedance."""
    trace, terminals, neutrals = draft.trace, {}, []
    ends = [end for core in cores for coil in core.coils for end in coil.ends]
    for node in dict.fromkeys(ends):
        side = "hv" if trace.bus_of(node) == high else "lv"
        if node in trace.live:
            terminals[node] = f"{side}.{trace.live[node].phase}"
        elif ohm := draft.neutrals.ohm(node):
            terminals[node] = NEUTRAL
            neutrals.append((side, passive(ohm)))
        elif ohm is None and ends.count(node) > 1:
            terminals[node] = f"{side} joint {node[1]}"
        else:
            terminals[node] = EARTH
            if ohm is None:
                draft.notes.warn(msg("opendss.floating_winding"), ids=cores[0].unit.key)
            elif draft.neutrals.is_made_solid(node):
                draft.notes.assume(*SOLID_NEUTRAL, "", cores[0].unit.key)
    return terminals, sorted(neutrals, key=lambda each: each[0])


def _unit(core: Core, terminals: dict[Node, str], first: str, draft: Draft) -> _Unit:
    """The core on the rating of its winding at bus ``first``, with the high side's coils leading."""
    rated = next((coil for coil in core.coils if coil.bus == first), core.coils[0])
    kva = core.unit.windings[rated.winding].kva / core.unit.phases
    coils = sorted(core.coils, key=lambda coil: not any(terminals[end].startswith("hv") for end in coil.ends))
    legs = [coil.leg_percent * kva / core.kva for coil in coils]
    if abs(legs[0] + legs[1]) < _LEAST_Z_PERCENT:
        legs[0] += 2j * _LEAST_Z_PERCENT
    named = tuple(
        windings.Coil(terminals[coil.start], terminals[coil.end], coil.kv * coil.tap) for coil in coils
    )
    return _Unit(named, kva, (legs[0] + legs[1],), tuple(legs))


def _balanced_cells(units: list[_Unit], kv: tuple[float, float], group: str) -> Row | None:
    """The ratio and impedance of three like cores in star or delta, or ``None`` for any other bank."""
    if len(units) != 3 or any(len(unit.coils) != 2 for unit in units):
        return None
    per_unit = []
    for coils, side, bus_kv in zip(
        zip(*(unit.coils for unit in units), strict=True), ("hv", "lv"), kv, strict=True
    ):
        phasors = {f"{side}.{phase}": each * bus_kv for phase, each in _BALANCED.items()}
        ends = {end for coil in coils for end in (coil.start, coil.end)}
        if (
            not ends >= phasors.keys()
            or len(ends) > 4
            or any(end[:3] in ("hv.", "lv.") for end in ends - phasors.keys())
        ):
            return None
        per_unit.append(np.array([(phasors.get(c.start, 0) - phasors.get(c.end, 0)) / c.kv for c in coils]))
    z = units[0].z_percent[0]
    alike = [
        per_unit[0] / per_unit[1],
        abs(per_unit[0]),
        [unit.kva for unit in units],
        [unit.z_percent[0] for unit in units],
    ]
    if not all(np.allclose(each, each[0], rtol=_ROUNDING, atol=0) for each in alike) or z != passive(z):
        return None
    ratio, z = abs(alike[0][0]), z / abs(per_unit[1][0]) ** 2
    if not 0.5 <= ratio <= 2:
        return None
    # With no magnetising branch, an earthed star opposite one that floats carries no zero sequence.
    group = (
        group.replace("Yyn", "Yy")
        if "YNyn" in group or not group.startswith("YNy")
        else group.replace("N", "")
    )
    cells = {"z_percent": abs(z), "r_percent": z.real, "z0_percent": abs(z), "vector_group": group}
    return cells | ({"ratio": ratio} if abs(ratio - 1) > _ROUNDING else {})
