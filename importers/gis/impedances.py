"""Each line's impedance, from its own columns or from its conductor and a usual way to build it."""

import math
from typing import Any

import pandas as pd

from gridrisk.errors import InputError, Problem
from gridrisk.files.headers import plain
from gridrisk.messages import msg
from gridrisk.network.notation import HIGH_VOLTAGE_OVER_KV, LOW_VOLTAGE_UNDER_KV
from gridrisk.prepare.defaults import GisDefaults

from .. import line_constants as constants
from ..linecodes import LineCodes
from ..notes import Notes
from .catalogue import built_in, metal_named
from .mapping import Conductor

_GMR_OVER_RADIUS = 0.76  # 0.73 for 7 strands, 0.76 for 19, 0.81 for 26 on steel
_SPACING_M = {"low": 0.3, "covered": 0.5, "medium": 1.2, "high": 4.0}
_CORE_INSULATION_M = 0.0016
_SQUARE = 2 ** (1 / 6)  # the mean distance between four cores, over that between neighbours
_INSULATION_MM = ((7.2, 2.5), (12, 3.4), (17.5, 4.5), (24, 5.5), (36, 8.0), (math.inf, 16.0))  # up to kV
_SEMICONDUCTOR_M, _SHEATH_M = 0.0005, 0.0025
_SCREEN_STRANDS, _SCREEN_STRAND = 32, constants.wire(23.0, radius_m=0.0005)  # 25 mm² of copper
_NO_NEUTRAL = ("none", "no", "na", "0", "00", "nonenone")
_OF_LINES = {"kind", "rating_a", "r1_ohm_km", "x1_ohm_km", "r0_ohm_km", "x0_ohm_km", "c1_nf_km", "c0_nf_km"}


class Impedances:
    """Fills the lines' electrical columns, and gathers the line codes."""

    def __init__(
        self, own: dict[str, Conductor], frequency_hz: float, usual: GisDefaults, notes: Notes
    ) -> None:
        self._own = {" ".join(name.casefold().split()): row for name, row in own.items()}
        self._hz, self._usual, self._notes = frequency_hz, usual, notes
        self.codes = LineCodes()

    def fill(self, lines: pd.DataFrame) -> pd.DataFrame:
        """The lines, which have their ``kv`` and ``phases``, with no blank left in r1 and x1."""
        lines = lines.assign(linecode=None)
        keys = lines[["conductor", "neutral", "kind", "kv", "phases"]].fillna("")
        keys["stated"] = lines.r1_ohm_km.notna() | lines.x1_ohm_km.notna()
        keys["whole"] = lines.r1_ohm_km.notna() & lines.x1_ohm_km.notna()
        with_neutrals = lines.neutral.notna().any()
        groups = keys.groupby(list(keys), sort=False)
        found = []
        for (name, neutral, kind, kv, phases, stated, whole), ids in groups.indices.items():
            if whole:
                found.append((ids, {"kind": self._stated_kind(name)}))
                continue
            neutral = neutral or ("none" if with_neutrals and kv >= LOW_VOLTAGE_UNDER_KV else "")
            cells = self._cells(name, neutral, kind, kv, phases, lines["id"].to_numpy()[ids])
            found.append((ids, {key: cells[key] for key in ("r1_ohm_km", "x1_ohm_km")} if stated else cells))
        columns = {name: lines[name].to_numpy(copy=True) for _, cells in found for name in cells}
        for rows, cells in found:
            for name, value in cells.items():
                if value is not None:
                    columns[name][rows[pd.isna(columns[name][rows])]] = value
        return lines.assign(**columns)

    def _entry(self, name: str) -> Conductor | None:
        if own := self._own.get(" ".join(name.casefold().split())):
            return own
        row = built_in(name)
        return row and row.model_copy(update={"x1_ohm_km": (row.x1_ohm_km or 0) * self._hz / 50})

    def _stated_kind(self, name: str) -> str | None:
        entry = self._entry(name)
        return entry.kind if entry else None

    def _cells(self, name: str, neutral: str, kind: str, kv: float, phases: str, ids: Any) -> dict[str, Any]:
        low, entry = kv < LOW_VOLTAGE_UNDER_KV, self._entry(name)
        if entry is None and not metal_named(name, self._hz > 55):
            usual = self._usual.low_voltage_conductor if low else self._usual.conductor
            if name:
                self._notes.warn(msg("gis.unknown_conductor", name=name[:80], usual=usual), "lines", ids)
            else:
                self._notes.assume(
                    msg("gis.no_conductor", column="r1_ohm_km, x1_ohm_km"), usual, "lines", ids
                )
            name, entry = usual, self._entry(usual)
        entry = entry or Conductor(like=name)
        if entry.like and (like := self._entry(entry.like)) and not like.like:
            entry = like.model_copy(update=entry.model_dump(exclude_none=True, exclude={"like"}))
        given = entry.model_dump(include=_OF_LINES)
        what = msg("gis.conductor", name=name[:80], column="r1_ohm_km, x1_ohm_km")
        if entry.r1_ohm_km is not None and entry.x1_ohm_km is not None:
            if " ".join(name.casefold().split()) not in self._own:
                self._notes.assume(
                    what, msg("gis.built_in", r=entry.r1_ohm_km, x=entry.x1_ohm_km), "lines", ids
                )
            return given
        metal = metal_named(entry.like or "", self._hz > 55) or metal_named(name, self._hz > 55)
        told = (metal_named(name) or metal).build if metal else None
        kind = kind or entry.kind or {"bundled": "covered"}.get(told or "", told) or "overhead"
        bundled = told == "bundled" or (low and kind == "covered")
        insulated = bundled or kind == "cable"
        core = self._wire(entry, name, insulated)
        returning = self._neutral(neutral, core, insulated, low)
        try:
            matrices, how = self._built(core, returning, len(phases), kv, insulated, kind, entry.spacing_m)
        except constants.GeometryError as error:
            raise InputError(
                Problem(f"Conductor '{name:.80}': {error}", "Correct it in the mapping file")
            ) from None
        described = str(metal) if metal and entry.like else f"{entry.diameter_mm:g} mm"
        self._notes.assume(what, msg("gis.built_as", metal=described, how=how), "lines", ids)
        cells = self.codes.cells(f"{name[:80]} {kv:g} kV {phases}", phases, *matrices)
        stated = {key: value for key, value in given.items() if value is not None}
        if stated.keys() & {"r0_ohm_km", "x0_ohm_km", "c0_nf_km", "c1_nf_km"}:
            cells["linecode"] = None
        return cells | stated | {"kind": kind}

    def _wire(self, entry: Conductor, name: str, insulated: bool) -> constants.Conductor:
        if entry.r_ohm_km and entry.diameter_mm:
            r_ohm_km, radius_m = entry.r_ohm_km, entry.diameter_mm / 2000
        elif metal := metal_named(entry.like or "", self._hz > 55):
            r_ohm_km, radius_m = metal.r_ohm_km(insulated), metal.diameter_mm / 2000
        else:
            remedy = "Name a metal and a size, such as ACSR 1/0 or Al 95 mm2, or give its values"
            raise InputError(
                Problem(f"Conductor '{name:.80}' is like '{entry.like!s:.80}', which is unknown", remedy)
            )
        return constants.wire(
            r_ohm_km, entry.gmr_mm / 1000 if entry.gmr_mm else _GMR_OVER_RADIUS * radius_m, radius_m
        )

    def _neutral(
        self, name: str, core: constants.Conductor, insulated: bool, low: bool
    ) -> constants.Conductor | None:
        """The named one. Else one like a phase, which lines have under 1 kV and at 60 Hz."""
        entry = self._entry(name)
        if (entry and entry.r1_ohm_km is None) or (not entry and metal_named(name, self._hz > 55)):
            return self._wire(entry or Conductor(like=name), name, insulated)
        if low:
            return core
        return None if plain(name) in _NO_NEUTRAL or not (name or self._hz > 55) else core

    def _built(
        self,
        core: constants.Conductor,
        neutral: constants.Conductor | None,
        count: int,
        kv: float,
        insulated: bool,
        kind: str,
        spacing_m: float | None,
    ) -> tuple[constants.Matrices, str]:
        low, height_m = kv < LOW_VOLTAGE_UNDER_KV, 10.0
        if not insulated:
            level = (
                "low"
                if low
                else "high"
                if kv > HIGH_VOLTAGE_OVER_KV
                else "covered"
                if kind == "covered"
                else "medium"
            )
            apart_m = spacing_m or _SPACING_M[level]
            how = (
                msg("gis.four_wires", spacing_m=apart_m)
                if neutral
                else msg("gis.three_wires", spacing_m=apart_m)
            )
        elif low:
            widest_m = max(core.radius_m, neutral.radius_m if neutral else 0)
            apart_m, height_m, how = 2 * (widest_m + _CORE_INSULATION_M) * _SQUARE, 0, msg("gis.multicore")
        else:
            thickness_m = next(mm for most_kv, mm in _INSULATION_MM if kv <= most_kv) / 1000
            inner_m = 2 * (core.radius_m + _SEMICONDUCTOR_M)
            outer_m = inner_m + 2 * thickness_m
            over_screen_m = outer_m + 2 * _SEMICONDUCTOR_M + 4 * _SCREEN_STRAND.radius_m
            core = constants.concentric_neutral(
                core,
                _SCREEN_STRAND,
                _SCREEN_STRANDS,
                over_screen_m,
                insulation_diameters_m=(inner_m, outer_m),
            )
            apart_m, neutral, how = spacing_m or over_screen_m + 2 * _SHEATH_M, None, msg("gis.screened")
        matrices = constants.line_constants_by_gmd(
            [core] * count + ([neutral] if low and neutral else []),
            None if low else neutral,
            between_phases_m=apart_m,
            to_neutral_m=apart_m,
            height_m=height_m,
            frequency_hz=self._hz,
        )
        return (_returning_by_neutral(matrices) if low else matrices), how


def _returning_by_neutral(matrices: constants.Matrices) -> constants.Matrices:
    """The loops of each phase with the last conductor. Beside it, earth electrodes carry next to nothing."""
    z, c = matrices
    return constants.Matrices(z[:-1, :-1] - z[:-1, -1:] - z[-1:, :-1] + z[-1, -1], c[:-1, :-1])
