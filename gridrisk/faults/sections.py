"""Lines and transformers in one form: the generalised matrices of a ladder network.

For a section from node p to node q, with I_in entering at p and I_out leaving at q,

    V_q  = ratio·V_p - z·I_out
    I_in = y·V_p + current_ratio·I_out

A line has both ratios 1 and y = 0, so a link with no impedance is exact. Charging stands apart, half at each
end. In a tree, the phases that a section lacks are kept as conductors with nothing on them: they change no
result, and keep its ratio invertible. In the meshed part they would close loops, and are left out.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.arrays import Complexes, Floats, Ints
from gridrisk.faults.phases import inverse_on_phases

_LINK_OHM = 1e-5
_MOST_LINK_PU = 1e-6
_LEAK_SIEMENS = 1e-8
_LEAST_LEAK_PU = 1e-7


@dataclass(frozen=True, eq=False)
class Sections:
    """Each is ``[section, phase, phase]``, or has the two ends after the section."""

    ratio: Complexes
    z: Complexes
    y: Complexes
    current_ratio: Complexes
    series: Complexes  # the inverse of z, for the sections of a mesh
    end_shunt: Complexes
    inner: Complexes  # at each end: the voltage behind a regulator, over its node's

    @classmethod
    def of_lines(
        cls, z: Complexes, charging: Complexes, meshed: Ints, phases: Ints, kv: Floats
    ) -> "Sections":
        """Sections with these series impedances. ``phases`` and ``kv`` are those of the ``meshed`` ones."""
        one = np.tile(np.eye(3, dtype=complex), (len(z), 1, 1))
        # An admittance matrix needs some impedance in a link too.
        link_pu, series = np.minimum(_LINK_OHM / kv**2, _MOST_LINK_PU), np.zeros_like(z)
        link_pu *= np.linalg.svd(z[meshed], compute_uv=False)[:, -1] < link_pu
        series[meshed] = inverse_on_phases(z[meshed] + 1j * link_pu[:, None, None] * np.eye(3), phases)
        return cls(
            ratio=one,
            z=z.copy(),
            y=np.zeros_like(z),
            current_ratio=one.copy(),
            series=series,
            end_shunt=np.stack([charging / 2] * 2, axis=1),
            inner=np.stack([one] * 2, axis=1),
        )

    def set_transformers(self, rows: Ints, y: Complexes, kv: Floats) -> None:
        """Give some sections the admittance matrices ``y`` of their six terminals, those at p first.

        z = Y_qq⁻¹, ratio = -z·Y_qp, current_ratio = -Y_pq·z and y = Y_pp - Y_pq·z·Y_qp. Where nothing holds
        the voltage at q, as in the zero sequence of a delta, a leak to earth does.
        """
        y_pp, y_pq, y_qp, y_qq = y[:, :3, :3], y[:, :3, 3:], y[:, 3:, :3], y[:, 3:, 3:]
        left, sizes, right = np.linalg.svd(y_qq)
        leak = leak_pu(kv)[:, None, None]
        held = (sizes[:, :, None] > leak) & (sizes > 1e-12 * sizes[:, :1])[:, :, None]
        z = right.conj().mT @ (held / np.where(held, sizes[:, :, None], 1) * left.conj().mT)
        floating = right.conj().mT @ (~held * right)
        self.ratio[rows], self.current_ratio[rows] = -z @ y_qp, -y_pq @ z
        self.y[rows] = y_pp - y_pq @ z @ y_qp
        self.z[rows], self.series[rows] = z + floating / leak, y_qq + floating * leak

    def regulated(self, rows: Ints, turns: Floats) -> "Sections":
        """With ideal ratios N, as ``turns[row, end]``: V_node = N·V_inner and I_inner = Nᵀ·I_node."""
        if not len(rows):
            return self
        inner = np.linalg.inv(turns)
        at_p, at_q = inner[:, 0], turns[:, 1]
        changed = {
            "ratio": at_q @ self.ratio[rows] @ at_p,
            "z": at_q @ self.z[rows] @ at_q.mT,
            "y": at_p.mT @ self.y[rows] @ at_p,
            "current_ratio": at_p.mT @ self.current_ratio[rows] @ at_q.mT,
            "series": inner[:, 1].mT @ self.series[rows] @ inner[:, 1],
            "inner": inner,
        }
        other = replace(self, **{name: getattr(self, name).copy() for name in changed})
        for name, values in changed.items():
            getattr(other, name)[rows] = values
        return other


def leak_pu(kv: Floats) -> Floats:
    """An admittance to earth of milliamperes, which stands in where a system is unearthed.

    It gives the right limit: no earth current, and healthy phases at √3.
    """
    return np.maximum(_LEAK_SIEMENS * kv**2, _LEAST_LEAK_PU)
