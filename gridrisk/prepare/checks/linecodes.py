"""Checks on the phase matrices that lines use."""

import numpy as np

from gridrisk.arrays import Complexes, Floats
from gridrisk.network.notation import PHASE_NAMES
from gridrisk.network.plant import code_matrices, has_phase
from gridrisk.network.schema import schema
from gridrisk.network.topology import Rows, phase_bits
from gridrisk.prepare.checks.columns import check_reference
from gridrisk.prepare.checks.findings import Findings

_SINGULAR, _ROUNDING = 1e-9, 1e-3  # as shares of a matrix's greatest entry
_MUTUAL = "Check the mutual values, which are smaller than the self ones"


def check_linecodes(found: Findings) -> None:
    """Report each code that cannot be solved on the phases of a line that uses it."""
    lines, codes = found["lines"], found["linecodes"]
    check_reference(found, "lines", "linecode", ("linecodes",))
    if codes.empty:
        return
    code, bits = Rows(codes["id"])(lines.linecode), phase_bits(lines.phases)
    sound = np.append(~found.doubtful("linecodes", *schema("linecodes").columns), False)
    used = sound[code] & (lines.length_km > 0).to_numpy() & lines.phases.notna().to_numpy()
    z, c = code_matrices(codes)
    lacking = bits & ~((z.diagonal(axis1=1, axis2=2) != 0) @ np.array([1, 2, 4]))[code]
    lacking *= used
    found.add(
        "lines",
        lacking > 0,
        "linecode",
        lambda row: (
            f"Line code '{row['value']}' has no self impedance for phase {PHASE_NAMES[lacking[row['index']]]}"
        ),
        "Fill in the code's columns for that phase, or correct the line's phases",
    )
    blamed = set()
    for row, phases in np.unique(np.column_stack([code, bits])[used & (lacking == 0)], axis=0):
        own = np.flatnonzero(has_phase(phases))
        if row not in blamed and (flaw := _flaw(z[row][np.ix_(own, own)], c[row][np.ix_(own, own)])):
            pattern, matrix, message, remedy = flaw
            i, j = np.unravel_index(abs(np.triu(matrix, len(own) > 1)).argmax(), matrix.shape)
            column = pattern.format("abc"[own[i]] + "abc"[own[j]])
            found.add("linecodes", codes.index == row, column, f"On {PHASE_NAMES[phases]}, {message}", remedy)
            blamed.add(row)


def _flaw(z: Complexes, c: Floats) -> tuple[str, Floats, str, str] | None:
    """A line is passive if R and C have no negative eigenvalue. X may have one: a series capacitor."""
    if np.linalg.svd(z, compute_uv=False)[-1] < _SINGULAR * abs(z).max():
        return "x{}_ohm_km", z.imag, "the impedance matrix is singular", _MUTUAL
    if np.linalg.eigvalsh(z.real)[0] < -_ROUNDING * abs(z).max():
        return "r{}_ohm_km", z.real, "the resistances would give out power, which no line does", _MUTUAL
    if np.linalg.eigvalsh(c)[0] < -_ROUNDING * abs(c).max():
        return "c{}_nf_km", c, "the capacitances would store negative energy, which no line does", _MUTUAL
    return None
