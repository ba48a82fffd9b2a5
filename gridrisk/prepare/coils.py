"""What windings say of their transformer: its voltages with no load, its group and its leakage."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrisk.arrays import Complexes
from gridrisk.network.model import Network
from gridrisk.network.notation import VectorGroup
from gridrisk.network.plant import EARTH, NEUTRAL, TERMINALS

_BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
_HIGH, _LOW, _EARTHED = TERMINALS[:3], TERMINALS[3:], {EARTH, NEUTRAL}


class Coil(NamedTuple):
    """A row of windings, with its core as a number."""

    core: int
    start: str
    end: str
    kv: float
    kva: float
    r_percent: float
    x_percent: float


class NoLoad(NamedTuple):
    """The low side's terminals for 1 kV to earth on the high side, and the worst misfit of a coil in pu."""

    low_kv: Complexes
    misfit_pu: float


@dataclass(frozen=True)
class Coils:
    """The windings of one transformer."""

    coils: tuple[Coil, ...]

    @cached_property
    def ends(self) -> Counter[str]:
        """How many coils end on each terminal or joint."""
        return Counter(name for coil in self.coils for name in (coil.start, coil.end))

    @cached_property
    def cores(self) -> list[list[int]]:
        """The coils of each core, by their places."""
        cores = defaultdict(list)
        for place, coil in enumerate(self.coils):
            cores[coil.core].append(place)
        return list(cores.values())

    @property
    def is_three_phase(self) -> bool:
        """Whether both sides have all three phases."""
        return all(name in self.ends for name in TERMINALS)

    def leakage(self, core: list[int]) -> Complexes:
        """A core's short-circuit matrix from its first coil to the others, in percent on that coil's kVA."""
        coils = [self.coils[place] for place in core]
        legs = np.array([complex(each.r_percent, each.x_percent) * coils[0].kva / each.kva for each in coils])
        return legs[0] + np.diag(legs[1:])

    @cached_property
    def z_percent_per_kva(self) -> float:
        """The impedance of like units of two separate coils each, as a bank; NaN for other windings."""
        pairs = [{coil.start, coil.end} for coil in self.coils]
        auto = any(pair & {*_HIGH} and pair & {*_LOW} for pair in pairs)
        units = [self.leakage(core) / self.coils[core[0]].kva for core in self.cores]
        if auto or any(each.shape != (1, 1) for each in units) or not np.allclose(units, units[0], atol=0):
            return np.nan
        return float(abs(units[0][0, 0])) / len(units)

    def is_earthed(self, side: int) -> bool:
        """Whether a coil runs from a terminal of the high (0) or low (1) side to earth or neutral."""
        pairs = ({coil.start, coil.end} for coil in self.coils)
        return any(pair & _EARTHED and pair & {*(_HIGH, _LOW)[side]} for pair in pairs)

    @cached_property
    def no_load(self) -> NoLoad:
        """With balanced supply, or with opposite legs if two terminals fit those better."""
        fed = [phase for phase, name in enumerate(_HIGH) if name in self.ends]
        balanced = self._fed_with(_BALANCED)
        if len(fed) != 2 or balanced.misfit_pu < 1e-6:
            return balanced
        opposite = self._fed_with(np.where(np.arange(3) == fed[0], 1 + 0j, -1))
        return min(balanced, opposite, key=lambda each: each.misfit_pu)

    def _fed_with(self, high_kv: Complexes) -> NoLoad:
        """Least squares on V_start − V_end = kv·e, with one e for each core. What floats is centred."""
        known = dict(zip(_HIGH, high_kv, strict=True)) | dict.fromkeys(_EARTHED, 0j)
        nodes = list(dict.fromkeys([*_LOW, *(name for name in self.ends if name not in known)]))
        system = np.zeros((len(self.coils), len(nodes) + len(self.cores)))
        given = np.zeros(len(self.coils), complex)
        for row, coil in enumerate(self.coils):
            system[row, len(nodes) + coil.core] = -1
            for name, sign in ((coil.start, 1), (coil.end, -1)):
                if name in known:
                    given[row] -= sign * known[name] / coil.kv
                else:
                    system[row, nodes.index(name)] += sign / coil.kv
        solved = np.linalg.lstsq(system, given, rcond=1e-10)[0]
        return NoLoad(
            solved[:3].astype(complex),
            float(abs(system @ solved - given).max() / max(abs(given).max(), 1e-12)),
        )

    @cached_property
    def ratios(self) -> tuple[float, ...]:
        """Low-side volts over high-side volts. Two terminals may be meant to earth, or between them."""
        volts = self.no_load.low_kv[[name in self.ends for name in _LOW]]
        if len(volts) == 3:
            return (abs(np.mean(volts / _BALANCED)),)
        return (abs(volts).mean(), *(abs(np.diff(volts)) / 3**0.5))

    @cached_property
    def group(self) -> VectorGroup | None:
        """The nearest vector group, if both sides have three phases. Its clock number is exact."""
        if not self.is_three_phase:
            return None
        clock = round(-np.angle(np.mean(self.no_load.low_kv / _BALANCED), deg=True) / 30) % 12
        letters = [self._letters(side) for side in (_HIGH, _LOW)]
        if ((letters[0][0] == "Y") != (letters[1][0] == "Y")) != clock % 2:
            letters = ["D" if clock % 2 else "Y", "YN" if letters[1].endswith("N") else "Y"]
        return VectorGroup(letters[0], letters[1], clock)

    def _letters(self, side: tuple[str, ...]) -> str:
        pairs = [{coil.start, coil.end} for coil in self.coils]
        reached = {name for pair in pairs if pair & {*side} for name in pair} - {*side}
        if not reached:
            return "D"
        further = {name for pair in pairs if pair & reached for name in pair}
        zigzag = len(reached - _EARTHED) >= 3 and not reached & {*TERMINALS}
        return ("Z" if zigzag else "Y") + "N" * bool(further & _EARTHED)


def wound_groups(network: Network) -> dict[int, VectorGroup | None]:
    """The group of each transformer that has windings, by its row."""
    wound = coils_of(network["windings"].dropna(subset="transformer"))
    return {
        row: wound[name][1].group for row, name in enumerate(network["transformers"]["id"]) if name in wound
    }


def coils_of(windings: pd.DataFrame) -> dict[str, tuple[list[int], Coils]]:
    """Each transformer's rows and coils. Transformers that are wound alike share one ``Coils``."""
    rows: dict[str, list[int]] = defaultdict(list)
    for row, transformer in enumerate(windings["transformer"]):
        rows[transformer].append(row)
    cells = list(zip(*(windings[name].tolist() for name in Coil._fields), strict=True))
    alike: dict[Coils, Coils] = {}
    found = {}
    for transformer, own in rows.items():
        cores: dict[str, int] = {}
        coils = Coils(
            tuple(Coil(cores.setdefault(cells[row][0], len(cores)), *cells[row][1:]) for row in own)
        )
        found[transformer] = own, alike.setdefault(coils, coils)
    return found
