"""One row of transformers from the cores between two buses: by a vector group, or else by its windings."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Complexes
from gridrisk.messages import msg
from gridrisk.network.plant import EARTH, NEUTRAL, TERMINALS

from .. import windings
from .banks import ROOT_3, Core
from .draft import Draft, Row
from .earthing import SOLID_NEUTRAL
from .impedance import passive
from .model import Node

LEAST_Z_PERCENT = 1e-4
_ROUNDING = 1e-6
_BALANCED = {phase: cmath.rect(1 / ROOT_3, -number * math.tau / 3) for number, phase in enumerate("ABC")}
# With no magnetising branch, an earthed star opposite one that floats carries no zero sequence.
_WITHOUT_EARTH = {f"{group}{clock}": f"Yy{clock}" for group in ("YNy", "Yyn") for clock in range(0, 12, 2)}


@dataclass(frozen=True)
class _Unit(windings.Unit):
    """A core whose legs are the model's own, for any number of coils."""

    legs: tuple[complex, ...]

    @property
    def legs_percent(self) -> tuple[complex, ...]:
        return self.legs


def add_row(draft: Draft, cores: list[Core], first: str, second: str, suffix: str = "") -> str:
    """A transformer that is rated as its winding at bus ``first``. Gives its id."""
    high, low = sorted((first, second), key=lambda bus: -draft.trace.level[bus].kv)
    hv_kv, lv_kv = draft.trace.level[high].kv, draft.trace.level[low].kv
    terminals, neutral_ohms = _terminals(draft, cores, high)
    units = [_unit(core, terminals, first) for core in cores]
    row: Row = {"hv_bus": draft.bus(high), "lv_bus": draft.bus(low), "faults_per_year": 0}
    row |= windings.transformer_cells(units)
    balanced = _balanced_cells(units, hv_kv, lv_kv)
    z_ohm = neutral_ohms.get("lv", neutral_ohms.get("hv", 0))
    if balanced:
        row |= balanced | {"vector_group": _WITHOUT_EARTH.get(row["vector_group"], row["vector_group"])}
        if row["vector_group"].startswith("YNyn"):
            z_ohm = neutral_ohms.get("lv", 0) + neutral_ohms.get("hv", 0) * (lv_kv / hv_kv) ** 2
    row |= {"z0_percent": row["z_percent"], "neutral_r_ohm": z_ohm.real, "neutral_x_ohm": z_ohm.imag}
    name = draft.add("transformers", cores[0].unit, row, suffix)
    if not balanced:
        if len(neutral_ohms) > 1:
            draft.notes.warn(msg("opendss.two_neutrals"), "transformers", name)
            solid = {node: EARTH for node, each in terminals.items() if each == NEUTRAL and node[0] == high}
            units = [_unit(core, terminals | solid, first) for core in cores]
        draft.rows["windings"] += windings.winding_rows(name, units)
    return name


def _terminals(draft: Draft, cores: list[Core], high: str) -> tuple[dict[Node, str], dict[str, complex]]:
    """What the tables call each end of a coil, and the earthing impedance of each side that has one."""
    trace, terminals, neutral_ohms = draft.trace, {}, {}
    ends = [end for core in cores for coil in core.coils for end in coil.ends]
    for node in dict.fromkeys(ends):
        side = "hv" if trace.bus_of(node) == high else "lv"
        if node in trace.live:
            terminals[node] = f"{side}.{trace.live[node].phase}"
        elif ohm := draft.neutrals.ohm(node):
            terminals[node], neutral_ohms[side] = NEUTRAL, passive(ohm)
        elif ohm is None and ends.count(node) > 1:
            terminals[node] = f"{side} joint {node[1]}"
        else:
            terminals[node] = EARTH
            if ohm is None:
                draft.notes.warn(msg("opendss.floating_winding"), ids=cores[0].unit.key)
            elif draft.neutrals.is_made_solid(node):
                draft.notes.assume(*SOLID_NEUTRAL, "", cores[0].unit.key)
    return terminals, neutral_ohms


def _unit(core: Core, terminals: dict[Node, str], first: str) -> _Unit:
    """The core on the rating of its winding at bus ``first``, with the high side's coils leading."""
    rated = next(iter(core.on(first)), core.coils[0])
    kva = core.unit.windings[rated.winding].kva / core.unit.phases
    coils = sorted(core.coils, key=lambda coil: not any(terminals[end].startswith("hv") for end in coil.ends))
    legs = [coil.leg_percent * kva / core.kva for coil in coils]
    if abs(legs[0] + legs[1]) < LEAST_Z_PERCENT:
        legs[0] += 2j * LEAST_Z_PERCENT
    named = (windings.Coil(terminals[coil.start], terminals[coil.end], coil.kv * coil.tap) for coil in coils)
    return _Unit(tuple(named), kva, (legs[0] + legs[1],), tuple(legs))


def _balanced_cells(units: list[_Unit], hv_kv: float, lv_kv: float) -> Row | None:
    """The ratio and impedance of three like cores in star or delta, or ``None`` for any other bank."""
    if len(units) != 3 or any(len(unit.coils) != 2 for unit in units):
        return None
    high = _drives([unit.coils[0] for unit in units], "hv", hv_kv)
    low = _drives([unit.coils[1] for unit in units], "lv", lv_kv)
    if high is None or low is None:
        return None
    z_percent = [unit.z_percent[0] for unit in units]
    alike = (high / low, abs(high), np.array(z_percent), np.array([unit.kva for unit in units]))
    if not all(np.allclose(each, each[0], rtol=_ROUNDING, atol=0) for each in alike):
        return None
    ratio, z = abs(high[0] / low[0]), z_percent[0] / abs(low[0]) ** 2
    if z != passive(z) or not 0.5 <= ratio <= 2:
        return None
    return {"z_percent": abs(z), "r_percent": z.real, "ratio": ratio if abs(ratio - 1) > _ROUNDING else None}


def _drives(coils: Sequence[windings.Coil], side: str, bus_kv: float) -> Complexes | None:
    """Each coil's voltage over its own kV, on a balanced bus. ``None`` unless they make a star or delta."""
    phasors = {f"{side}.{phase}": each * bus_kv for phase, each in _BALANCED.items()}
    ends = {end for coil in coils for end in (coil.start, coil.end)}
    if ends.intersection(TERMINALS) != phasors.keys() or len(ends) > 4:
        return None
    return np.array([(phasors.get(coil.start, 0) - phasors.get(coil.end, 0)) / coil.kv for coil in coils])
