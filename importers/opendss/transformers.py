"""The transformers table: a row for a bank, or a star of rows for one on more buses."""

from dataclasses import replace

import numpy as np

from gridrisk.messages import figure, msg

from .banks import ROOT_3, Bank, Coil, Core, star_legs_percent
from .connections import LEAST_Z_PERCENT, add_row
from .draft import Draft, Row
from .feeding import Fed, Live
from .rates import transformer_rates
from .regulators import control_cells, following
from .shunts import Stamp, add_admittance
from .tracing import Level

_MOST_Z_PERCENT = 100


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
    y = np.array([core.kva / 10 / (coil.leg_percent or 1j * LEAST_Z_PERCENT) for coil in core.coils])
    per_unit = np.kron(np.diag([1 / (coil.kv * coil.tap) for coil in core.coils]), [1, -1])
    siemens = per_unit.T @ (np.diag(y) - np.outer(y, y) / y.sum()) @ per_unit
    return [end for coil in core.coils for end in coil.ends], siemens


def _add_bank(draft: Draft, fed: Fed, buses: list[str], usual_rate: float) -> None:
    units, first = fed.bank.units, len(draft.rows["transformers"])
    cores, controls = _without_moving_taps(draft, fed)
    if len(buses) > 2:
        names = _add_star(draft, fed, cores, buses)
    else:
        names = dict.fromkeys(buses, add_row(draft, cores, buses[0], buses[1]))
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
        names[bus] = add_row(draft, legs, *ends, f".{len(names) + 1}" if names else "")
    draft.notes.assume(
        msg("opendss.three_windings"), msg("opendss.star_equivalent"), "transformers", names.values()
    )
    return names
