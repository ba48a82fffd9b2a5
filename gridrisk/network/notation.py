"""The short notations in the input tables: phases, vector groups, dead times and built-in names."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

# Phases A, B and C are bits 1, 2 and 4.
PHASE_BITS = {"A": 1, "B": 2, "C": 4, "AB": 3, "BC": 6, "CA": 5, "ABC": 7}
PHASE_NAMES = {bits: name for name, bits in PHASE_BITS.items()}
ALL_PHASES = PHASE_BITS["ABC"]

Loading = Literal["none", "average", "peak"]
LOADINGS: tuple[Loading, ...] = get_args(Loading)
Opens = Literal["all-phases", "faulted-phases"]

LOW_VOLTAGE_UNDER_KV = 1.0
HIGH_VOLTAGE_OVER_KV = 40.0
EXTRA_HIGH_VOLTAGE_OVER_KV = 200.0

RELAY_CURVES = ("iec-si", "iec-vi", "iec-ei", "iec-lti", "ieee-mi", "ieee-vi", "ieee-ei", "definite")
PROFILES = ("paper", "north-america", "brazil", "europe")
FUSE_CURVES = ("k", "t", "h")

# Rows of (voltage in pu, seconds). The IEC 61000-4-11 classes are test points joined as steps, at 50 Hz.
TOLERANCES: dict[str, tuple[tuple[float, float], ...]] = {
    "itic": ((0.7, 0.02), (0.8, 0.5), (0.9, 10), (1.2, 0.003), (1.1, 0.5)),
    "semi-f47": ((0.5, 0.02), (0.7, 0.2), (0.8, 0.5), (0.9, 10)),
    "iec-class-2": ((0.7, 0.02), (0.9, 0.5)),
    "iec-class-3": ((0.4, 0.02), (0.7, 0.2), (0.8, 0.5), (0.9, 5)),
    "immune": (),
}

_VECTOR_GROUP = re.compile(r"(YN|ZN|Y|Z|D)(YN|ZN|Y|Z|D)(1[01]|0?[0-9])", re.IGNORECASE)


@dataclass(frozen=True)
class VectorGroup:
    """A transformer's windings (D, Y, YN, Z or ZN) and the low side's delay in units of 30°."""

    hv: str
    lv: str
    clock: int

    @classmethod
    def parse(cls, text: str) -> "VectorGroup | None":
        """The group written as in ``Dyn11``, or ``None`` if no such transformer can be wound."""
        match = _VECTOR_GROUP.fullmatch(text)
        if not match:
            return None
        group = cls(match[1].upper(), match[2].upper(), int(match[3]))
        odd = (group.hv[0] == "Y") != (group.lv[0] == "Y")
        return group if group.clock % 2 == odd else None

    def __str__(self) -> str:
        return f"{self.hv}{self.lv.lower()}{self.clock}"

    @property
    def zero_path(self) -> str:
        """Where zero-sequence current flows: ``through``, to earth on side ``lv`` or ``hv``, or ``none``."""
        if self.hv == self.lv == "YN":
            return "through"
        if self.hv == "ZN" or (self.hv, self.lv) == ("YN", "D"):
            return "hv"
        return "lv" if self.lv.endswith("N") else "none"


def phases_named(text: str) -> str | None:
    """The standard spelling of phases written in any order or case; ``None`` if they are not phases."""
    letters = text.upper()
    if len(set(letters)) != len(letters) or not set(letters) <= set("ABC"):
        return None
    return PHASE_NAMES.get(sum(PHASE_BITS[letter] for letter in letters))


def dead_times_s(text: str) -> list[float]:
    """The seconds in a ``dead_times_s`` cell. Raises ``ValueError`` if a part is not a number."""
    return [float(part) for part in text.split()]


def shot_bits(text: str | None) -> int:
    """A list of shots such as ``1 3`` with shot 1 as the lowest bit; all for a blank, and 0 if wrong."""
    shots = {"1", "2", "3", "4", "5", "6"}
    listed = shots if text is None else set(re.split(r"[\s,;]+", text.strip()))
    return sum(1 << int(shot) - 1 for shot in listed) if listed <= shots else 0
