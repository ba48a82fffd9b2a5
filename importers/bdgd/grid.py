"""A feeder's medium-voltage grid: its branches, its head, and the voltage and phases at every node."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Any

from gridrisk.messages import figure, msg
from gridrisk.network.notation import PHASE_NAMES
from gridrisk.prepare.defaults import Defaults

from ..notes import Names, Notes
from . import codes, ties
from .devices import switch_settings
from .positions import Point, coordinate_columns, node_positions
from .segments import segment_cells
from .utility import Feeder

Row = dict[str, Any]

BRAZIL_HZ = 60


class UnusableFeederError(Exception):
    """A feeder cannot be studied, for the reason given."""


@dataclass(eq=False)
class Branch:
    """A segment, link or transformer within the grid. ``phases`` is 0 if it takes its supply's."""

    id: str
    ends: tuple[str, str]
    table: str = "lines"
    phases: int = 0
    cells: Row = field(default_factory=dict)
    device: Row | None = None
    secondary_kv: float | None = None
    primary_kv: float | None = None
    between_phases: bool = False  # of a transformer's primary

    @property
    def is_link(self) -> bool:
        """Whether it has no impedance."""
        return self.table == "lines" and not self.cells.get("length_km")

    def kv_beyond(self, near_kv: float) -> float:
        """The voltage at the other end. A transformer may be fed at its secondary."""
        if self.secondary_kv is None:
            return near_kv
        primary_kv = self.primary_kv or near_kv
        backwards = abs(near_kv - self.secondary_kv) < abs(near_kv - primary_kv) - 0.1 * near_kv
        return primary_kv if backwards else self.secondary_kv


@dataclass(frozen=True)
class Supply:
    """What reaches a node."""

    kv: float
    phases: int
    position: Point | None


class Grid:
    """A feeder's tables as they are gathered. ``trace`` fills ``supply`` once all branches are in."""

    def __init__(self, feeder: Feeder, notes: Notes, defaults: Defaults) -> None:
        if feeder.voltage_code not in codes.KV:
            raise UnusableFeederError(msg("bdgd.unknown_voltage", code=feeder.voltage_code))
        self.feeder, self.notes, self.defaults = feeder, notes, defaults
        self.branch_ids, self.device_ids = Names(notes), Names(notes)
        self.tables: dict[str, list[Row]] = defaultdict(list)
        self.supply: dict[str, Supply] = {}
        self.branches_at: dict[str, list[Branch]] = defaultdict(list)
        self.regulator_links: list[tuple[Any, Branch]] = []
        # Each unit between two phases that feeds medium voltage, with its primary's node and its secondary's.
        self.isolators: dict[str, tuple[str, str]] = {}
        self.operating_pu = self._operating_pu()
        self._branches: list[Branch] = []
        self._positions = node_positions(feeder.rows["SSDMT"])
        self._coordinates = coordinate_columns(self._positions)
        self._add_segments()
        self._add_links()

    def add(self, branch: Branch) -> None:
        """Add a closed branch."""
        if "" in branch.ends or branch.ends[0] == branch.ends[1]:
            self.notes.skip(msg("bdgd.blank_node"), branch.table, branch.id)
            return
        self._branches.append(branch)
        for node in branch.ends:
            self.branches_at[node].append(branch)

    def add_bus(self, name: str, supply: Supply) -> None:
        """Add a row of ``buses``."""
        self.supply[name] = supply
        position = dict(zip(self._coordinates, supply.position or (), strict=False))
        self.tables["buses"].append({"id": name, "kv": supply.kv, **position})

    def trace(self) -> None:
        """Walk out from the head, then over any islands, and write the buses, source, lines and devices."""
        head = self._head()
        kv = self.between_phases_kv(codes.KV[self.feeder.voltage_code], False, "sources", self.feeder.id)
        for root in (head, *self.branches_at):
            if root not in self.supply:
                near = next(
                    (
                        self._positions[n]
                        for b in self.branches_at[root]
                        for n in b.ends
                        if n in self._positions
                    ),
                    None,
                )
                self.add_bus(root, Supply(kv, codes.ALL_PHASES, self._positions.get(root, near)))
                self._walk(root)
        self._add_source(self.feeder.id, head, **self._busbar_cells())
        for row in self.feeder.open_points.itertuples():
            self._add_open_point(row)

    def fitted(self, phases: int, node: str, table: str, name: str) -> int:
        """The part of ``phases`` that reaches a node; all that does, if no part of them is there."""
        there = self.supply[node].phases
        if phases & ~there:
            self.notes.assume(msg("bdgd.dead_phases"), msg("bdgd.supply_phases"), table, name)
        return phases & there or there

    def between_phases_kv(self, given_kv: float, single_phase: bool, table: str, name: str) -> float:
        """A bus's voltage, from one that the file may give from phase to earth."""
        kv = codes.between_phases_kv(given_kv, single_phase)
        if kv != given_kv or single_phase:
            value = msg("common.quantity", value=figure(kv, "g"), unit="kV")
            self.notes.assume(msg("bdgd.between_phases", kv=given_kv), value, table, name)
        return kv

    def _operating_pu(self) -> float:
        """TEN_OPE, which some files give in kV."""
        given, (least, most) = self.feeder.operating_pu, codes.PLAUSIBLE_PU
        for pu in (given, given / codes.KV[self.feeder.voltage_code]):
            if least <= pu <= most:
                return round(pu, 6)
        self.notes.assume(
            msg("bdgd.operating_voltage", column="voltage_pu"), figure(1), "sources", self.feeder.id
        )
        return 1.0

    def _add_segments(self) -> None:
        rows = self.feeder.rows["SSDMT"].drop_duplicates(["COD_ID", "PAC_1", "PAC_2"])
        rows = rows.join(self.feeder.conductors, on="TIP_CND").fillna(dict.fromkeys(codes.LINE_KINDS, ""))
        for row in rows.itertuples():
            name = self.branch_ids.claim(row.COD_ID or f"SSDMT {row.Index}", "lines")
            cells = segment_cells(row, name, self.notes, self.defaults)
            if not codes.phase_bits(row.FAS_CON):
                self.notes.assume(msg("bdgd.no_phases"), msg("bdgd.supply_phases"), "lines", name)
            self.add(Branch(name, (row.PAC_1, row.PAC_2), phases=codes.phase_bits(row.FAS_CON), cells=cells))

    def _add_links(self) -> None:
        switches = self.feeder.rows["UNSEMT"].drop_duplicates()
        for row in switches[switches["P_N_OPE"] != codes.OPEN].itertuples():
            self.add(self._switch(row, (row.PAC_1, row.PAC_2)))
        for row in self.feeder.rows["UNREMT"].drop_duplicates().itertuples():
            name = self.branch_ids.claim(row.COD_ID or f"UNREMT {row.Index}", "lines")
            self.notes.assume(msg("bdgd.voltage_regulator"), msg("bdgd.ideal_ratio"), "lines", name)
            link = Branch(name, (row.PAC_1, row.PAC_2), cells={"faults_per_km_year": 0})
            self.regulator_links.append((row, link))
            self.add(link)

    def _switch(self, row: Any, ends: tuple[str, str]) -> Branch:
        link = self.branch_ids.claim(row.COD_ID or f"UNSEMT {row.Index}", "lines")
        name = self.device_ids.claim(link, "devices")
        settings = switch_settings(row, name, self.notes, self.defaults.bdgd.reclosing_fuse_shots)
        return Branch(link, ends, device={"id": name, "branch": link, **settings})

    def _head(self) -> str:
        """The node of the source: behind the feeder's breaker, where the file starts the feeder after it."""
        head = self.feeder.head
        if head in self.branches_at:
            return self._behind_breaker(head) or head
        if self.feeder.bar_node in self.branches_at:
            self.notes.assume(
                msg("bdgd.loose_head", node=head), msg("bdgd.bar_node"), "buses", self.feeder.bar_node
            )
            return self.feeder.bar_node
        breakers = [each for each in self._branches if _is_breaker(each)]
        loose = [node for each in breakers for node in each.ends if len(self.branches_at[node]) == 1]
        if len(loose) != 1:
            raise UnusableFeederError(msg("bdgd.no_head", node=head))
        self.notes.assume(msg("bdgd.loose_head", node=head), msg("bdgd.free_end_breaker"), "buses", loose)
        return loose[0]

    def _behind_breaker(self, head: str) -> str | None:
        """The dead end of a run of switches, one of them a breaker, that leaves the head."""
        if len(self.branches_at[head]) == 1:
            return None
        loaded = {
            *self.feeder.rows["UNTRMT"]["PAC_1"],
            *self.feeder.rows["UCMT"]["PAC"],
            *self.feeder.rows["UGMT"]["PAC"],
        }
        waiting, seen = deque([(head, False)]), {head}
        while waiting:
            node, past_breaker = waiting.popleft()
            if past_breaker and len(self.branches_at[node]) == 1 and node not in loaded:
                return node
            for branch in self.branches_at[node]:
                if branch.device and (far := _far_end(branch, node)) not in seen:
                    seen.add(far)
                    waiting.append((far, past_breaker or _is_breaker(branch)))
        return None

    def _walk(self, root: str) -> None:
        waiting, done = deque([root]), set()
        while waiting:
            node = waiting.popleft()
            for branch in self.branches_at[node]:
                if branch in done:
                    continue
                done.add(branch)
                far, here = _far_end(branch, node), self.supply[node]
                phases = self.fitted(branch.phases, node, branch.table, branch.id)
                if far in self.supply:
                    self.notes.warn(msg("bdgd.branch_closes_loop"), branch.table, branch.id)
                else:
                    position = self._positions.get(far, here.position)
                    kv = branch.kv_beyond(here.kv)
                    beyond = self._isolated(branch, node, phases) if kv == branch.secondary_kv else phases
                    self.add_bus(far, Supply(kv, beyond, position))
                    waiting.append(far)
                self._write(branch, node, phases)

    def _isolated(self, unit: Branch, near: str, phases: int) -> int:
        """The phases beyond a transformer. One between two phases feeds the wires that leave it."""
        far = _far_end(unit, near)
        if not unit.between_phases or phases.bit_count() != 2:
            return phases
        wires, nodes = 0, [far]
        for node in nodes:
            for each in (each for each in self.branches_at[node] if each is not unit):
                wires |= each.phases
                nodes += set(each.ends if each.is_link else ()).difference(nodes)
        self.isolators[unit.id] = near, far
        return wires if wires.bit_count() in (1, 2) else phases

    def _write(self, branch: Branch, near: str, phases: int) -> None:
        far = _far_end(branch, near)
        row: Row = {"id": branch.id, "phases": PHASE_NAMES[phases]}
        if branch.table == "transformers":
            high, low = sorted((near, far), key=lambda node: -self.supply[node].kv)
            row |= {"hv_bus": high, "lv_bus": low, **branch.cells}
        elif self.supply[near].kv != self.supply[far].kv:
            self.notes.skip(msg("bdgd.two_voltages"), "lines", branch.id)
            return
        else:
            row |= {
                "from_bus": near,
                "to_bus": far,
                "length_km": 0,
                "r1_ohm_km": 0,
                "x1_ohm_km": 0,
                **branch.cells,
            }
        self.tables[branch.table].append(row)
        if branch.device:
            self.tables["devices"].append({**branch.device, "bus": near})

    def _busbar_cells(self) -> Row:
        busbar, what = self.feeder.busbar, msg("bdgd.busbar", column="busbar")
        if busbar is None:
            self.notes.assume(what, msg("bdgd.busbar_unshared"), "sources", self.feeder.id)
            return {}
        if busbar.guess:
            self.notes.assume(what, busbar.guess, "sources", self.feeder.id)
        return {"busbar": busbar.name, "other_feeders": busbar.other_feeders}

    def _add_source(self, name: str, bus: str, **cells: Any) -> None:
        """Its strength follows from its voltage alone, so the feeders of one busbar agree on it."""
        mva = self.defaults.source.mva_at(self.supply[bus].kv)
        self.notes.assume(msg("bdgd.mva_3ph", column="mva_3ph"), figure(mva), "sources", name)
        self.tables["sources"].append(
            {"id": name, "bus": bus, "mva_3ph": mva, "frequency_hz": BRAZIL_HZ, **cells}
            | {"voltage_pu": self.operating_pu, "unloaded": "flat"}
        )

    def _add_open_point(self, row: Any) -> None:
        ends = [(row.PAC_1, row.feeder_1), (row.PAC_2, row.feeder_2)]
        own = [node for node, feeder in ends if node in self.supply and feeder in (self.feeder.id, "")]
        neighbours = [feeder for _, feeder in ends if feeder not in (self.feeder.id, "")]
        if row.found == ties.IN_DOUBT:
            self.notes.warn(msg("bdgd.tie_in_doubt"), "devices", row.COD_ID)
            return
        if not own or len({*own, *neighbours}) < 2:
            self.notes.skip(msg("bdgd.stray_open_switch"), "devices", row.COD_ID)
            return
        near, far = own[0], self._neighbour(neighbours[0], own[0]) if neighbours else own[1]
        branch = self._switch(row, (near, far))
        if row.found:
            value = msg("bdgd.bypass") if row.found == ties.BYPASS else msg("bdgd.line_at_pole")
            self.notes.assume(msg("bdgd.tie_far_side"), value, "devices", branch.id)
        self._write(
            branch, near, self.supply[near].phases & self.supply[far].phases or self.supply[near].phases
        )

    def _neighbour(self, feeder: str, near: str) -> str:
        """The bus that stands for a neighbouring feeder."""
        name = f"{feeder} (neighbour)"
        if name not in self.supply:
            self.add_bus(name, Supply(self.supply[near].kv, codes.ALL_PHASES, self.supply[near].position))
            self._add_source(name, name, other_feeders=0)
            self.notes.assume(msg("bdgd.neighbour"), msg("bdgd.unlimited_source"), "sources", name)
        return name


def _far_end(branch: Branch, node: str) -> str:
    return branch.ends[branch.ends[0] == node]


def _is_breaker(branch: Branch) -> bool:
    return branch.device is not None and branch.device["kind"] in ("breaker", "recloser")
