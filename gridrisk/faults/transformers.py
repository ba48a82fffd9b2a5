"""Transformers as admittance matrices of six terminals: A, B and C of the high side, then of the low side."""

from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Complexes, Floats, Ints
from gridrisk.faults.phases import from_sequences, inverse_on_phases, shunts
from gridrisk.faults.sequence import Admittances
from gridrisk.network.notation import ALL_PHASES, VectorGroup
from gridrisk.network.plant import EARTH, NEUTRAL, TERMINALS
from gridrisk.network.topology import phase_bits

_Coil = tuple[str, str, str, float, float, float, float]  # as in _COIL_COLUMNS
_COIL_COLUMNS = ["core", "start", "end", "kv", "kva", "r_percent", "x_percent"]
_FLOATS = 1e-11  # a joint held by less than this share of the largest admittance has no voltage of its own


def clock_numbers(transformers: pd.DataFrame) -> Ints:
    """How far each low side lags, in units of 30°."""
    groups = transformers["vector_group"]
    numbers = {name: group.clock for name in set(groups) if (group := VectorGroup.parse(name))}
    return groups.map(numbers).to_numpy(np.int64)


def by_vector_group(rows: pd.DataFrame, sequences: Admittances, meshed: Bools, flat: bool) -> Complexes:
    """Balanced units, from their pi circuits in each sequence.

    Clock number c delays the positive sequence by c·30° and advances the negative one as much. Zero sequence
    passes only with an even c, and is reversed at 2, 6 and 10. A unit on one or two phases is that part of a
    star-star bank, whose other phases only a ``meshed`` one must lose.
    """
    series, end_shunt, delay = sequences.series, sequences.end_shunt, np.pi / 6 * clock_numbers(rows)
    shift = np.exp(-1j * np.array([3 * delay, delay, -delay]))
    y = np.empty((len(rows), 6, 6), complex)
    y[:, :3, :3], y[:, 3:, 3:] = (
        from_sequences(*(series + end_shunt[..., end])[[0, 1, 1]]) for end in (0, 1)
    )
    y[:, 3:, :3] = -from_sequences(*series[[0, 1, 1]] * shift)
    y[:, :3, 3:] = y[:, 3:, :3].mT

    bits = phase_bits(rows["phases"])
    part = np.flatnonzero((bits != ALL_PHASES) & meshed)
    through = inverse_on_phases(from_sequences(*1 / series[:, part][[0, 1, 1]]), bits[part])
    y[part] = np.block([[through, -through], [-through, through]])
    if flat:
        return y
    # Half the no-load current flows on each side, and the ideal ratio stands on the high side.
    half = shunts(_no_load_pu(rows) * rows["kva"].to_numpy() / 2000, bits, np.ones(len(rows), bool))
    y[:, :3, :3] += half
    y[:, 3:, 3:] += half
    turns = np.ones((len(rows), 6))
    turns[:, :3] = rows[["ratio"]].fillna(1).to_numpy()
    return _scaled(y, turns)


def by_windings(rows: pd.DataFrame, kv: Floats, windings: pd.DataFrame, flat: bool) -> Complexes:
    """Units that are given by their coils, between buses of ``kv[transformer, side]``."""
    coils = defaultdict(list)
    for name, *coil in zip(
        *(windings[each].tolist() for each in ("transformer", *_COIL_COLUMNS)), strict=True
    ):
        coils[name].append(tuple(coil))
    neutral_ohm = rows["neutral_r_ohm"] + 1j * rows["neutral_x_ohm"]
    units = zip(rows["id"], neutral_ohm, _no_load_pu(rows) * (not flat), strict=True)
    once = cache(_siemens)  # a feeder has many units of few kinds
    siemens = np.array([once(tuple(coils[name]), *rest) for name, *rest in units]).reshape(-1, 6, 6)
    return _scaled(siemens, np.repeat(kv, 3, axis=1))


def _scaled(y: Complexes, factors: Floats) -> Complexes:
    """The matrices for terminal voltages that are multiplied by these factors."""
    return np.einsum("ti,tij,tj->tij", factors, y, factors)


def _no_load_pu(rows: pd.DataFrame) -> Complexes:
    """The power drawn with no load, over the rating."""
    return (
        rows["no_load_loss_percent"].fillna(0) + 1j * rows["magnetising_percent"].fillna(0)
    ).to_numpy() / 100


def _siemens(coils: tuple[_Coil, ...], neutral_ohm: complex, no_load_pu: complex) -> Complexes:
    """Y = Σ Cᵀ·Y_core·C over the cores, where C·V is each coil's voltage over its rated one.

    The joints j carry no current from outside, and are reduced out: Y_tt - Y_tj·Y_jj⁻¹·Y_jt.
    """
    earthed = {EARTH} if neutral_ohm else {EARTH, NEUTRAL}
    ends = (end for coil in coils for end in coil[1:3] if end not in earthed)
    joint = {name: number for number, name in enumerate(dict.fromkeys((*TERMINALS, *ends)))}
    y: np.ndarray = np.zeros((len(joint), len(joint)), complex)
    for core in dict.fromkeys(coil[0] for coil in coils):
        own = [coil for coil in coils if coil[0] == core]
        c = np.array(
            [[((name == start) - (name == end)) / kv for name in joint] for _, start, end, kv, *_ in own]
        )
        y += c.T @ _core_admittance(own, no_load_pu) @ c
    if NEUTRAL in joint:
        y[joint[NEUTRAL], joint[NEUTRAL]] += 1 / neutral_ohm
    if len(joint) == len(TERMINALS):
        return y
    return y[:6, :6] - y[:6, 6:] @ np.linalg.pinv(y[6:, 6:], _FLOATS) @ y[6:, :6]


def _core_admittance(coils: list[_Coil], no_load_pu: complex) -> Complexes:
    """Y_core = Bᵀ·Z_b⁻¹·B on 1 MVA. B takes each later coil's voltage from the first one's.

    With star legs z, the loops from the first coil to the others have Z_b = z_1 + diag(z_2, z_3, ...).
    """
    z = np.array([complex(r_percent, x_percent) * 10 / kva for *_, kva, r_percent, x_percent in coils])
    b = np.column_stack([np.ones(len(z) - 1), -np.eye(len(z) - 1)])
    y: np.ndarray = b.T @ np.linalg.pinv(z[0] + np.diag(z[1:])) @ b
    y[1, 1] += np.conj(no_load_pu) * coils[0][4] / 1000
    return y
