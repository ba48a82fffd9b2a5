"""A network made ready for faults, at the operating point that a load flow found."""

from collections.abc import Iterator

import numpy as np

from gridrisk.arrays import Complexes, Ints
from gridrisk.faults.flow import OperatingPoint
from gridrisk.faults.inverters import iterated
from gridrisk.faults.ladder import Ladder
from gridrisk.faults.mesh import Columns
from gridrisk.faults.solve import Circuit


class Factorised:
    """Loads stand as the admittances that they had, and machines as their subtransient ones.

    ``beside`` is a further admittance at each node. A *site* is a branch, or a bus numbered after them.
    """

    def __init__(self, point: OperatingPoint, beside: Complexes | None = None) -> None:
        plant, reduction, sections = point.plant, point.plant.reduction, point.sections
        further = point.load_shunt if beside is None else point.load_shunt + beside
        self.plant, self.point = plant, point
        self.ladder = ladder = (
            plant.idle
            if sections is plant.sections and not further.any()
            else Ladder(reduction, sections, plant.shunt + plant.machine_shunt + further)
        )
        nodes, outward, sites = np.arange(len(plant.kv)), ladder.outward, plant.sites
        self.circuit = Circuit(
            parent=reduction.parent,
            end=reduction.end,
            anchor=reduction.anchor,
            mesh_index=ladder.mesh_index,
            depth=outward.depth,
            level=outward.level,
            clock=plant.clock,
            kv=plant.kv,
            voltage=point.voltages,
            down=ladder.down,
            up=ladder.up,
            y_below=ladder.y_below,
            z_self=outward.z_self,
            z_referred=outward.z_referred,
            section_nodes=np.vstack([reduction.section_nodes, np.column_stack([nodes, nodes])]),
            section_z=plant.section_z,
            ratio=sections.ratio,
            current_ratio=sections.current_ratio,
            y=sections.y,
            series=sections.series,
            end_shunt=sections.end_shunt.reshape(-1, 3, 3),
            inner=sections.inner.reshape(-1, 3, 3),
            current=point.currents.reshape(-1, 3),
            site_section=sites.section,
            site_start=sites.start,
            site_slope=sites.slope,
            site_kv=sites.kv,
            inverters=iterated(point, ladder),
        )

    def runs(self, site: Ints, order: Ints | None = None) -> Iterator[tuple[Ints, Columns]]:
        """The numbers of faults at these sites in runs, each with the meshed part's columns that it needs.

        Within a run the faults of one section are together, and so are those of one site, in ``order``.
        """
        circuit, rank = self.circuit, self.plant.sites.rank
        order = np.arange(len(site)) if order is None else order
        key = rank.astype(np.min_scalar_type(len(rank)))[site[order]]  # with 16 bits, numpy sorts by radix
        order = order[np.argsort(key, kind="stable")]
        if whole := self.ladder.mesh.whole:
            yield order, whole
            return
        needed = circuit.mesh_index[circuit.section_nodes[circuit.site_section[site[order]]]]
        for run, columns in self.ladder.mesh.runs(needed):
            yield order[run], columns

    def voltage_ratios(self, node: int) -> Complexes:
        """Each node's change of voltage over that of a source's node, after a fault beyond that source."""
        injected = np.zeros((3, len(self.plant.kv), 3), complex)
        injected[:, node] = np.linalg.inv(self.circuit.z_self[node]).T
        return np.stack([self.ladder.voltages(each) for each in injected], axis=-1)
