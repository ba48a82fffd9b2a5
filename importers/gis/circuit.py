"""The features and their layout, put together as the input tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import InputError, Problem
from gridrisk.messages import figure, msg
from gridrisk.network.model import Network
from gridrisk.network.notation import LOW_VOLTAGE_UNDER_KV, PHASE_NAMES
from gridrisk.network.schema import schema
from gridrisk.prepare.defaults import Defaults

from ..notes import Names, Notes
from . import plant
from .devices import place_devices, with_curves
from .findings import Finding, Survey
from .impedances import Impedances
from .layout import AT_ONE_BUS, lay_out
from .lengths import pieces_of, spread_side_tables
from .levels import LOW
from .mapping import Conductor
from .plane import Plane
from .supply import bus_voltages, fitted_phases, phase_bits

_PHASES = np.array([PHASE_NAMES.get(bits) for bits in range(8)], dtype=object)
_OTHER_VOLTAGE = 0.06


class Circuit:
    """All the layers as one network. Its branches are the ``pieces`` of lines, then transformers."""

    def __init__(
        self,
        tables: dict[str, pd.DataFrame],
        plane: Plane,
        defaults: Defaults,
        frequency_hz: float,
        notes: Notes,
    ) -> None:
        self.tables, self.defaults = tables, defaults
        self._plane, self._hz, self._notes = plane, frequency_hz, notes
        transformers = tables["transformers"]
        self.layout = lay_out(tables, defaults.gis, notes)
        if not self.layout.piece_count:
            message = f"No line is longer than the tolerance, {defaults.gis.tolerance_m:g} m"
            raise InputError(Problem(message, "Check the layers' coordinate system"))
        self.pieces = pieces_of(tables["lines"], self.layout, plane, transformers["id"], notes)
        self._ids = np.append(self.pieces["id"], transformers["id"])
        self._drawn_ids = np.append(self.pieces.drawn_id, transformers["id"])
        self._stated_phases = np.append(phase_bits(self.pieces.phases), phase_bits(transformers.phases))
        self._placed, self.supply, self._doubtful = place_devices(
            self.layout, tables["devices"], self._drawn_ids, self._stated_phases, notes
        )
        self.device_branch = self._placed[self._placed >= 0]
        self._follow_named_transformers()

    def findings(self) -> list[Finding]:
        """What is wrong with the drawing. It is noted as warnings too."""
        survey = Survey(
            self.supply, self._ids, self._drawn_ids, self.tables["lines"]["id"].to_numpy(), self._notes
        )
        return survey.findings(self.tables, self._doubtful)

    def network(self, name: str, conductors: dict[str, Conductor], side_tables: tuple[Path, ...]) -> Network:
        """The tables, with what layers do not say filled in."""
        tables, layout, notes, count = self.tables, self.layout, self._notes, self.layout.piece_count
        self._note_joins()
        kv, (phases, live), ids = self._voltages(), self._phases(), self._bus_ids()
        rank = self.supply.tree.rank[layout.ends[:count]]
        start, end = np.where(rank[:, :1] > rank[:, 1:], layout.ends[:count, ::-1], layout.ends[:count]).T
        impedances = Impedances(conductors, self._hz, self.defaults.gis, notes)
        lines = self.pieces.assign(
            from_bus=ids[start], to_bus=ids[end], kv=kv[start], phases=_PHASES[phases[:count]]
        )
        lines = impedances.fill(lines)
        spread_side_tables(lines, side_tables, self.defaults.tables)
        high, low = layout.ends[count:].T
        tables["transformers"] = tables["transformers"].assign(
            hv_bus=ids[high], lv_bus=ids[low], phases=_PHASES[phases[count:]]
        )
        plant.fill_transformers(tables["transformers"], self.defaults, notes)
        plant.fill_sources(tables["sources"], kv[layout.buses["sources"]], self._hz, self.defaults, notes)
        self._fill_customers(kv, live, phases[count:])
        for table, buses in layout.buses.items():
            tables[table]["bus"] = ids[buses]
        devices = tables["devices"][self._placed >= 0].assign(branch=self._ids[self.device_branch])
        axes = ("x", "y") if self._plane.centre is None else ("longitude", "latitude")
        buses = pd.DataFrame(
            {"id": ids, "kv": kv} | dict(zip(axes, self._plane.positions(layout.xy).T.round(9), strict=True))
        )
        made = tables | {
            "buses": buses,
            "lines": lines,
            "devices": with_curves(devices, self.defaults.protection, notes),
        }
        kept = {
            table: frame[frame.columns.intersection(list(schema(table).columns))]
            for table, frame in made.items()
        }
        return Network.build(name, kept | {"linecodes": impedances.codes.rows}, notes.assumptions)

    def _follow_named_transformers(self) -> None:
        """A customer that names its transformer is on that one's lines, or else at its terminals."""
        customers, layout = self.tables["customers"], self.layout
        row = pd.Index(self.tables["transformers"]["id"]).get_indexer(customers.transformer)
        self._notes.warn(
            msg("gis.unknown_transformer"),
            "customers",
            customers["id"][(row < 0) & customers.transformer.notna()],
        )
        named = np.flatnonzero(row >= 0)
        terminal, buses = layout.ends[layout.piece_count + row[named], 1], layout.buses["customers"]
        elsewhere = self.supply.circuit[buses[named]] != self.supply.circuit[terminal]
        buses[named[elsewhere]], layout.strays["customers"][named] = terminal[elsewhere], False

    def _note_joins(self) -> None:
        layout, usual = self.layout, self.defaults.gis
        value = msg("common.quantity", value=figure(usual.tolerance_m), unit="m")
        self._notes.assume(msg("gis.tolerance"), value)
        ids = self.tables["lines"]["id"].to_numpy()[layout.feature]
        for pairs, what, how in (
            (layout.joins.bridged, msg("gis.bridged"), msg("gis.joined")),
            (layout.joins.parted, msg("gis.parted"), msg("gis.not_joined")),
        ):
            lines = layout.spots.line[pairs].ravel()
            self._notes.assume(what, how, "lines", ids[lines[lines >= 0]])

    def _voltages(self) -> Floats:
        layout, tables, notes, count = self.layout, self.tables, self._notes, self.layout.piece_count
        low_kv = self.defaults.gis.low_voltage_kv or (0.4 if self._hz < 55 else 0.208)
        kv, assumed = bus_voltages(layout, tables, low_kv)
        for table, frame, column, buses in (
            ("lines", self.pieces, "kv", layout.ends[:count, 0]),
            ("transformers", tables["transformers"], "hv_kv", layout.ends[count:, 0]),
            ("transformers", tables["transformers"], "lv_kv", layout.ends[count:, 1]),
            ("sources", tables["sources"], "kv", layout.buses["sources"]),
        ):
            for what, rows in (
                (msg("gis.no_voltage", side=column), frame[column].isna() & assumed[buses]),
                (msg("gis.voltage_from_others", side=column), frame[column].isna() & ~assumed[buses]),
                (msg("gis.other_voltage", side=column), abs(frame[column] / kv[buses] - 1) > _OTHER_VOLTAGE),
            ):
                for value, ids in frame["id"][rows].groupby(kv[buses][rows]):
                    notes.assume(what, msg("common.quantity", value=figure(value), unit="kV"), table, ids)
        return kv

    def _phases(self) -> tuple[Ints, Ints]:
        """The phases of the branches, and those that are live at the buses."""
        layout, stated = self.layout, self._stated_phases
        phases, live = fitted_phases(self.supply, stated)
        is_line, is_low = (
            np.arange(len(phases)) < layout.piece_count,
            layout.levels.level[layout.ends[:, 0]] == LOW,
        )
        for table, rows in (("lines", is_line), ("transformers", ~is_line)):
            # The legs of a single-phase secondary are often called A and B, whichever phase feeds it.
            changed = rows & (stated != phases)
            quiet = (is_low & changed) | (rows & (stated == 0))
            self._notes.assume(
                msg("gis.phases", column="phases"), msg("gis.of_supply"), table, self._ids[quiet]
            )
            self._notes.warn(msg("gis.phases_lacking"), table, self._ids[changed & ~quiet])
        return phases, live

    def _fill_customers(self, kv: Floats, live: Ints, unit_phases: Ints) -> None:
        tables, layout, circuit = self.tables, self.layout, self.supply.circuit
        transformers, low = tables["transformers"], layout.ends[layout.piece_count :, 1]
        serving = kv[low] < LOW_VOLTAGE_UNDER_KV
        if tables["customers"].empty:
            if not serving.any():
                raise InputError(
                    Problem(
                        "There are no customers, nor transformers to stand for them",
                        "Add a layer 'customers'",
                    )
                )
            tables["customers"] = plant.stand_in_customers(transformers[serving], self._notes)
            layout.buses["customers"] = low[serving]
        customers, own = tables["customers"], circuit[layout.buses["customers"]]
        rating_kva = np.bincount(circuit[low], transformers.kva * serving, len(circuit)).astype(float)
        plant.fill_demand(customers, own, rating_kva[own], self.defaults, self._notes)
        # One that no source reaches has no results, so its demand does not matter.
        customers.loc[customers.peak_kw.isna() & (live[layout.buses["customers"]] == 0), "peak_kw"] = 0
        for table in AT_ONE_BUS:
            stated, has = phase_bits(tables[table].phases), live[layout.buses[table]]
            lacking = (stated & ~has > 0) & (has > 0)
            tables[table].loc[lacking, "phases"] = _PHASES[
                np.where(stated & has > 0, stated & has, has)[lacking]
            ]
            self._notes.assume(
                msg("gis.phases", column="phases"), msg("gis.of_supply"), table, tables[table]["id"][lacking]
            )
        between_phases = np.isin(own, circuit[low[serving & np.isin(unit_phases, (3, 5, 6))]])
        between_phases &= np.isin(live[layout.buses["customers"]], (3, 5, 6)) & customers.connection.isna()
        customers.loc[between_phases, ["phases", "connection"]] = None, "delta"

    def _bus_ids(self) -> np.ndarray:
        """A bus is named after its source or transformer, or else after the line that feeds it."""
        layout, tree, count = self.layout, self.supply.tree, self.layout.piece_count
        ids = np.full(len(layout.xy), "bus", object)
        for table in AT_ONE_BUS:
            ids[layout.buses[table]] = self.tables[table]["id"]
        ids[layout.ends[:count, 0]] = self._ids[:count] + ".start"
        ids[layout.ends[:count, 1]] = self._ids[:count] + ".end"
        ids[tree.feed >= 0] = self._ids[tree.feed[tree.feed >= 0]] + ".end"
        ids[layout.ends[count:, 0]] = self._ids[count:] + ".hv"
        ids[layout.ends[count:, 1]] = self._ids[count:] + ".lv"
        ids[layout.buses["sources"]] = self.tables["sources"]["id"]
        names = Names(Notes())
        return np.array([names.claim(name, "buses") for name in ids], dtype=object)
