"""The mapping file: which layer is which table, and where each of its columns comes from."""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from gridrisk.inputs.settings import Settings
from gridrisk.network.schema import schema

TABLES = ("lines", "transformers", "sources", "devices", "customers", "generators", "capacitors")
UNDECIDED = "?"

Cell = bool | int | float | str

_PER_KM = {"km": 1.0, "m": 1000.0, "mi": 1 / 1.609344, "kft": 1 / 0.3048}
# For each unit of the input tables, the units that a layer may have, and their size in it.
UNITS: dict[str, dict[str, float]] = {
    "km": {"km": 1, "m": 1e-3, "ft": 0.3048e-3, "kft": 0.3048, "mi": 1.609344},
    "kV": {"kV": 1, "V": 1e-3},
    "kW": {"kW": 1, "W": 1e-3, "MW": 1e3},
    "mean kW": {
        "kW": 1,
        "W": 1e-3,
        "MW": 1e3,
        "kWh/month": 1 / 730,
        "kWh/year": 1 / 8760,
        "MWh/year": 1 / 8.76,
    },
    "kVA": {"kVA": 1, "VA": 1e-3, "MVA": 1e3},
    "kvar": {"kvar": 1, "var": 1e-3, "Mvar": 1e3},
    "MVA": {"MVA": 1, "kVA": 1e-3},
    "A": {"A": 1, "kA": 1e3},
    "kA": {"kA": 1, "A": 1e-3},
    "%": {"%": 1, "pu": 100},
    "h": {"h": 1, "min": 1 / 60},
    "Ω/km": {f"ohm/{length}": size for length, size in _PER_KM.items()},
    "nF/km": {"nF/km": 1, "uF/km": 1e3, "nF/mi": _PER_KM["mi"]},
    "1/(km·year)": {"1/km": 1, "1/100km": 0.01, "1/mi": _PER_KM["mi"]},
}

_FROM_GEOMETRY = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus", "linecode", "ct_bus")
_PLACING = {"kv": "kV", "level": None, "feeder": None}
# Columns that only layers have, with their units. Those with none are text.
_EXTRA: dict[str, dict[str, str | None]] = {
    "lines": {**_PLACING, "conductor": None, "neutral": None},
    "transformers": {"hv_kv": "kV", "lv_kv": "kV", "feeder": None, "hv_winding": None, "lv_winding": None},
    "sources": {**_PLACING, "fault_ka": "kA"},
    "devices": {"kv": "kV", "level": None, "link": None, "phases": None},
    "customers": {"kv": "kV", "level": None, "peak_kva": "kVA", "transformer": None},
    "generators": {"kv": "kV", "level": None},
    "capacitors": {"kv": "kV", "level": None},
}


@dataclass(frozen=True)
class Target:
    """A column that a layer can fill. ``positive`` ones take 0, a GIS's word for nothing, as a blank."""

    type: str
    unit: str | None = None
    positive: bool = False
    aliases: tuple[str, ...] = ()


@cache
def targets(table: str) -> dict[str, Target]:
    """The columns that a mapping may give for a table."""
    own = {
        name: Target(
            column.type,
            "mean kW" if name == "average_kw" else column.unit,
            name in ("length_km", "r1_ohm_km", "x1_ohm_km", "r0_ohm_km", "x0_ohm_km")
            or column.exclusive_minimum == 0
            or (column.minimum or 0) > 0,
            column.aliases,
        )
        for name, column in schema(table).columns.items()
        if name not in _FROM_GEOMETRY
    }
    extra = {
        name: Target("number" if unit else "string", unit, bool(unit)) for name, unit in _EXTRA[table].items()
    }
    return {"id": own.pop("id")} | extra | own


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


class Origin(Settings):
    """Where a column's cells come from: a ``value`` for all, or the layer's own columns.

    Several columns are added up, or if they are text, joined with spaces.
    """

    column: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    value: Cell | None = None
    unit: str | None = None
    scale: float = Field(default=1, gt=0)
    values: dict[str, Cell] | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        if isinstance(given, str | list):
            return {"column": given}
        return {"value": given} if isinstance(given, bool | int | float) else given

    @model_validator(mode="after")
    def _has_one_origin(self) -> "Origin":
        if bool(self.column) == (self.value is not None):
            raise ValueError("give either column or value")
        return self


Choice = dict[str, Annotated[tuple[Cell, ...], BeforeValidator(_listed)]]


class Entry(Settings):
    """One layer's share in a table. Its other keys are the table's columns."""

    model_config = Settings.model_config | {"extra": "allow"}
    __pydantic_extra__: dict[str, Origin] = Field(init=False)

    layer: str
    crs: str | None = None
    only: Choice = Field(default_factory=dict)
    skip: Choice = Field(default_factory=dict)

    @property
    def origins(self) -> dict[str, Origin]:
        """The table's columns that it fills."""
        return self.__pydantic_extra__


class Conductor(Settings):
    """An entry in a catalogue: its sequence values, or its wire's data, or the name of one ``like`` it."""

    like: str | None = None
    kind: Literal["overhead", "covered", "cable"] | None = None
    r1_ohm_km: float | None = Field(default=None, ge=0, le=1000)
    x1_ohm_km: float | None = Field(default=None, ge=0, le=1000)
    r0_ohm_km: float | None = Field(default=None, ge=0, le=1000)
    x0_ohm_km: float | None = Field(default=None, ge=0, le=1000)
    c1_nf_km: float | None = Field(default=None, ge=0, le=1e5)
    c0_nf_km: float | None = Field(default=None, ge=0, le=1e5)
    rating_a: float | None = Field(default=None, gt=0, le=1e6)
    r_ohm_km: float | None = Field(default=None, gt=0, le=1000)
    diameter_mm: float | None = Field(default=None, ge=0.5, le=100)
    gmr_mm: float | None = Field(default=None, ge=0.01, le=50)
    spacing_m: float | None = Field(default=None, ge=0.11, le=50)

    @model_validator(mode="after")
    def _is_whole(self) -> "Conductor":
        sequence = self.r1_ohm_km is not None and self.x1_ohm_km is not None
        if sum((sequence, bool(self.r_ohm_km and self.diameter_mm), bool(self.like))) != 1:
            raise ValueError("give one of: r1_ohm_km and x1_ohm_km; r_ohm_km and diameter_mm; like")
        return self


class Mapping(Settings):
    """The whole file. ``crs`` serves the layers that state none, and ``catalogue`` names a CSV file."""

    crs: str | None = None
    catalogue: str | None = None
    source_at: tuple[tuple[float, float], ...] = ()
    ignore: tuple[str, ...] = ()
    lines: tuple[Entry, ...] = ()
    transformers: tuple[Entry, ...] = ()
    sources: tuple[Entry, ...] = ()
    devices: tuple[Entry, ...] = ()
    customers: tuple[Entry, ...] = ()
    generators: tuple[Entry, ...] = ()
    capacitors: tuple[Entry, ...] = ()
    conductors: dict[str, Conductor] = Field(default_factory=dict)

    def entries(self) -> list[tuple[str, Entry]]:
        """Each entry with its table, lines first."""
        return [(table, entry) for table in TABLES for entry in getattr(self, table)]
