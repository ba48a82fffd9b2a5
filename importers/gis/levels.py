"""Voltage levels, which say what may be joined to what where several things share a place."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV

ANY, LOW, HIGH = -1, 0, 1

_SAME_LINES = 1.03  # 12.47 and 12.5 kV are one level, and 13.2 and 13.8 kV two
_SAME_PLANT = 1.12  # a winding's rating may be further from its network's voltage


@dataclass(frozen=True, eq=False)
class Levels:
    """Of each of some things: whether it is under 1 kV, and its voltage if that is known."""

    level: Ints
    kv: Floats

    def __getitem__(self, rows: Ints | Bools | slice) -> "Levels":
        return Levels(self.level[rows], self.kv[rows])

    def fit(self, other: "Levels") -> Bools:
        """Whether each may be joined to its fellow among the others."""
        alike = (self.level == other.level) | (self.level == ANY) | (other.level == ANY)
        return alike & ~(abs(self.kv - other.kv) > 0)

    def groups(self) -> list[Ints]:
        """The rows of each distinct level."""
        keys = pd.DataFrame({"level": self.level, "kv": np.nan_to_num(self.kv)})
        return list(keys.groupby(["level", "kv"]).indices.values())

    @classmethod
    def joined(cls, parts: list["Levels"]) -> "Levels":
        """All of these, one after another."""
        return cls(
            np.concatenate([each.level for each in parts]), np.concatenate([each.kv for each in parts])
        )


def _level_of(kv: Floats, named: pd.Series | None, otherwise: int | Ints) -> Ints:
    told = otherwise if named is None else np.select([named == "lv", named == "mv"], [LOW, HIGH], otherwise)
    return np.where(np.isnan(kv), told, kv >= LOW_VOLTAGE_UNDER_KV).astype(np.int64)


def line_levels(lines: pd.DataFrame, otherwise: int) -> Levels:
    """Voltages that are nearly alike become the commonest, and so does a lateral's voltage to earth."""
    kv = lines.kv.where((lines.kv > 0) & (lines.kv < np.inf)).to_numpy(copy=True)
    stated = kv.copy()
    kept: list[float] = []
    for value in pd.Series(stated).value_counts().index[:500]:
        same = next((each for each in kept if 1 / _SAME_LINES < value / each < _SAME_LINES), None)
        kv[stated == value] = same or value
        kept += [] if same else [value]
    three_phase = (lines.phases.isna() | (lines.phases == "ABC")).to_numpy()
    for value in kept:
        between = next((each for each in kept if 1 / _SAME_LINES < value * 3**0.5 / each < _SAME_LINES), None)
        if between and not three_phase[kv == value].any():
            kv[kv == value] = between
    usual = pd.Series(kv).groupby(lines.layer.to_numpy()).transform("median").to_numpy()
    return Levels(_level_of(kv, lines.level, _level_of(usual, None, otherwise)), kv)


def plant_levels(kv: pd.Series, named: pd.Series | None, otherwise: int, lines: Levels) -> Levels:
    """The lines' level that each voltage means, between phases or to earth. Under 1 kV, failing one, any."""
    stated = kv.where((kv > 0) & (kv < np.inf)).to_numpy()
    levels, taken = np.unique(lines.kv[lines.kv > 0]), np.where(stated < LOW_VOLTAGE_UNDER_KV, np.nan, stated)
    for factor, within in ((3**0.5, _SAME_LINES * 1.02), (1, _SAME_PLANT)) if len(levels) else ():
        wanted = np.log(stated * factor)
        logs = np.log(levels)
        nearest = np.searchsorted((logs[1:] + logs[:-1]) / 2, wanted)
        taken = np.where(abs(logs[nearest] - wanted) < np.log(within), levels[nearest], taken)
    if not (lines.level[lines.kv > 0] == HIGH).any():
        taken[:] = np.where(stated < LOW_VOLTAGE_UNDER_KV, taken, np.nan)
    return Levels(_level_of(stated, named, otherwise), taken)
