"""Distribution transformers, each with its fuse and its low-voltage bus."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from gridrisk.messages import figure, msg
from gridrisk.network.notation import PHASE_BITS, PHASE_NAMES

from . import codes
from .devices import link_settings
from .grid import Branch, Grid, Row, Supply
from .windings import between_phases

_VOLTS_FROM = 100
_HIGHEST_PU = 1.06
_MOST_IRON_LOSS_PERCENT = 5


@dataclass(frozen=True)
class Secondary:
    """Where a transformer's customers connect. A single-phase unit also fixes how they do."""

    bus: str
    connection: str | None


class Transformers:
    """A feeder's transformers. Those between two medium voltages join the grid before it is traced."""

    def __init__(self, grid: Grid, serving: set[str]) -> None:
        self._grid, self._notes, self._usual = grid, grid.notes, grid.defaults.bdgd
        self._units: dict[str, list[Any]] = defaultdict(list)
        for unit in grid.feeder.rows["EQTRMT"].drop_duplicates().itertuples():
            self._units[unit.UNI_TR_MT].append(unit)
        self._service, self._step_rows = [], {}
        for row in grid.feeder.rows["UNTRMT"].drop_duplicates(["COD_ID", "PAC_1", "PAC_2"]).itertuples():
            if self._steps(row):
                step = self._step(row)
                self._step_rows[step.id] = row
                grid.add(step)
            elif row.SIT_ATIV == codes.INACTIVE and row.COD_ID not in serving:
                self._notes.skip(msg("bdgd.inactive_transformer"), "transformers", row.COD_ID)
            else:
                self._service.append(row)

    def connect(self) -> dict[str, Secondary]:
        """Hang the service transformers on the traced grid. Gives the secondary of each COD_ID."""
        for written in self._grid.tables["transformers"]:
            self._finish_step(written, self._step_rows[written["id"]])
        secondaries: dict[str, Secondary] = {}
        for row in self._service:
            node = next((node for node in (row.PAC_1, row.PAC_2) if node in self._grid.branches_at), None)
            if node is None:
                self._notes.skip(msg("bdgd.stray_transformer"), "transformers", row.COD_ID)
            else:
                secondaries.setdefault(row.COD_ID, self._connect(row, node))
        return secondaries

    def _winding_kv(self, row: Any, column: str) -> float | None:
        """The voltage that a site's units give in a column of EQTRMT."""
        given = (codes.KV.get(getattr(unit, column)) for unit in self._units[row.COD_ID])
        return next(filter(None, given), None)

    def _secondary_kv(self, row: Any) -> float:
        """TEN_LIN_SE, which some files give in volts. 0 if there is none."""
        given = row.TEN_LIN_SE if row.TEN_LIN_SE > 0 else 0
        return given / 1000 if given >= _VOLTS_FROM else given

    def _steps(self, row: Any) -> bool:
        """Whether it lies between two medium voltages."""
        within = row.PAC_1 in self._grid.branches_at and row.PAC_2 in self._grid.branches_at
        return within and (self._secondary_kv(row) or self._winding_kv(row, "TEN_SEC") or 0) >= 1

    def _step(self, row: Any) -> Branch:
        name, phases = self._name(row), codes.phase_bits(row.FAS_CON_P)
        single = phases.bit_count() in (1, 2)
        given_kv = self._secondary_kv(row) or self._winding_kv(row, "TEN_SEC") or 0
        primary_kv = self._winding_kv(row, "TEN_PRI")
        return Branch(
            name,
            (row.PAC_1, row.PAC_2),
            "transformers",
            phases,
            self._cells(row, name),
            self._fuse(row, name) if row.CAP_ELO else None,
            self._grid.between_phases_kv(given_kv, single, "transformers", name),
            primary_kv and codes.between_phases_kv(primary_kv, single),
            _is_between_phases(row.FAS_CON_P),
        )

    def _finish_step(self, written: Row, row: Any) -> None:
        """Which side is which is known once the grid is traced."""
        if ends := self._grid.isolators.get(written["id"]):
            self._wind(written, *ends, PHASE_BITS[written["phases"]])
        rated_kv = self._secondary_kv(row) or self._winding_kv(row, "TEN_SEC") or 0
        secondary_kv = codes.between_phases_kv(rated_kv, written["phases"] != "ABC")
        raises = (
            self._grid.supply[written["hv_bus"]].kv == secondary_kv != self._grid.supply[written["lv_bus"]].kv
        )
        self._tap(written, row, written["hv_bus" if raises else "lv_bus"], bool(ends) or raises)

    def _wind(
        self, written: Row, primary: str, secondary: str, phases: int, centre_tap: bool = False
    ) -> None:
        """Give a unit between two phases its coils."""
        name, supply, z_percent = written["id"], self._grid.supply, written["z_percent"]
        if "r_percent" not in written:
            x_over_r = self._grid.defaults.transformer.service_x_over_r
            written["r_percent"] = z_percent / math.hypot(1, x_over_r)
            what = msg("prepare.r_percent", column="r_percent")
            self._notes.assume(what, msg("prepare.x_over_r", ratio=x_over_r), "transformers", name)
        percent = complex(written["r_percent"], math.sqrt(max(z_percent**2 - written["r_percent"] ** 2, 0)))
        sides = [
            ("hv" if bus == written["hv_bus"] else "lv", bits, supply[bus].kv)
            for bus, bits in ((primary, phases), (secondary, supply[secondary].phases))
        ]
        written["phases"] = PHASE_NAMES[next(bits for side, bits, _ in sides if side == "hv")]
        self._grid.tables["windings"] += between_phases(
            name, written["kva"], percent, sides[0], sides[1], centre_tap
        )

    def _tap(self, written: Row, row: Any, secondary: str, apart: bool) -> None:
        """TAP raises the secondary. It stands ``apart`` where the row's own ratio cannot hold it."""
        name, (least, most) = written["id"], codes.PLAUSIBLE_PU
        if not row.TAP > 0 or row.TAP == 1:
            return
        if not least <= row.TAP <= most:
            self._notes.warn(msg("importers.past_limit", column="TAP"), "transformers", name)
            return
        if apart:
            self._grid.tables["regulators"].append(
                {"id": f"{name}.tap", "branch": name, "bus": secondary, "ratio": row.TAP}
            )
        else:
            written["ratio"] = row.TAP
        if row.TAP * self._grid.operating_pu > _HIGHEST_PU:
            self._notes.warn(msg("bdgd.high_tap", pu=_HIGHEST_PU), "transformers", name)

    def _connect(self, row: Any, node: str) -> Secondary:
        grid, name = self._grid, self._name(row)
        if not codes.phase_bits(row.FAS_CON_P):
            self._notes.assume(msg("bdgd.no_phases"), msg("bdgd.supply_phases"), "transformers", name)
        phases = grid.fitted(codes.phase_bits(row.FAS_CON_P), node, "transformers", name)
        bus, kv = f"{name}.lv", self._secondary_kv(row)
        if not 0.1 <= kv < grid.supply[node].kv:
            kv = self._usual.secondary_kv
            value = msg("common.quantity", value=figure(kv, ""), unit="kV")
            self._notes.assume(msg("bdgd.no_secondary_kv"), value, "transformers", name)
        wound = phases.bit_count() == 2 and _is_between_phases(row.FAS_CON_P)
        centre_tap, wires = wound and _has_centre_tap(row), phases
        if wound:
            # TEN_LIN_SE is that of the whole secondary, and a bus's voltage is √3 times that to earth.
            kv, wires = round(kv * 3**0.5 / (1 + centre_tap), 6), phases if centre_tap else phases & -phases
        grid.add_bus(bus, Supply(kv, wires, grid.supply[node].position))
        three_phase = phases == codes.ALL_PHASES
        cells = {"phases": PHASE_NAMES[phases], "vector_group": None if three_phase else "YNyn0"}
        written = {"id": name, "hv_bus": node, "lv_bus": bus, **cells, **self._cells(row, name)}
        grid.tables["transformers"].append(written)
        if wound:
            self._wind(written, node, bus, phases, centre_tap)
        self._tap(written, row, bus, wound)
        if row.CAP_ELO:
            grid.tables["devices"].append({**self._fuse(row, name), "bus": node})
        if three_phase:
            return Secondary(bus, None)
        return Secondary(bus, codes.connection(row.FAS_CON_P) if wires.bit_count() == 2 else "wye")

    def _name(self, row: Any) -> str:
        return self._grid.branch_ids.claim(row.COD_ID or f"UNTRMT {row.Index}", "transformers")

    def _fuse(self, row: Any, transformer: str) -> Row:
        name = self._grid.device_ids.claim(f"{transformer}.fuse", "devices")
        return {"id": name, "branch": transformer, **link_settings(row.CAP_ELO, name, self._notes)}

    def _cells(self, row: Any, name: str) -> Row:
        """Rating, failure rate and impedance. Several units at one site work in parallel, or as a bank."""
        units = self._units[row.COD_ID]
        ratings = [codes.KVA.get(f"{unit.POT_NOM:g}", 0.0) for unit in units]
        for unit, rating in zip(units, ratings, strict=True):
            if unit.POT_NOM > 0 and not rating and (len(units) > 1 or not row.POT_NOM > 0):
                what = msg("bdgd.unknown_code", column="POT_NOM", code=f"{unit.POT_NOM:g}")
                self._notes.warn(what, "transformers", name)
        kva = row.POT_NOM if 0 < row.POT_NOM < 1e6 else sum(ratings)
        if not kva:
            kva = self._usual.transformer_kva
            self._notes.assume(msg("bdgd.kva", column="kva"), figure(kva), "transformers", name)
        rate = self._grid.defaults.transformer.faults_per_year
        self._notes.assume(
            msg("bdgd.transformer_rate", column="faults_per_year"), figure(rate), "transformers", name
        )
        cells = {"kva": kva, "faults_per_year": rate}
        if 0 < (loss_percent := row.PER_FER / kva / 10) <= _MOST_IRON_LOSS_PERCENT:
            cells["no_load_loss_percent"] = round(loss_percent, 6)
        weights = ratings if all(ratings) else [1.0] * len(units)
        known = [
            (weight, complex(unit.R, unit.XHL))
            for weight, unit in zip(weights, units, strict=True)
            if unit.R >= 0 and unit.XHL > 0 and 0.5 <= math.hypot(unit.R, unit.XHL) <= 30
        ]
        if not known:
            usual = self._usual.transformer_z_percent
            self._notes.assume(msg("bdgd.z_percent", column="z_percent"), figure(usual), "transformers", name)
            return cells | {"z_percent": usual}
        if len(known) > 1:
            self._notes.assume(msg("bdgd.several_units"), msg("bdgd.in_parallel"), "transformers", name)
        percent = sum(weight for weight, _ in known) / sum(weight / z for weight, z in known)
        return cells | {"z_percent": round(abs(percent), 6), "r_percent": round(percent.real, 6)}


def _is_between_phases(fas_con: str) -> bool:
    return codes.phase_bits(fas_con).bit_count() == 2 and "N" not in fas_con


def _has_centre_tap(row: Any) -> bool:
    """It has, unless the file gives its secondary just one phase."""
    return codes.phase_bits(row.FAS_CON_S).bit_count() != 1 or bool(codes.phase_bits(row.FAS_CON_T))
