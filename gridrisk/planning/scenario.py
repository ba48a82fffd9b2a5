"""The scenario file: a list of measures."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from gridrisk.errors import suggest
from gridrisk.inputs.settings import Settings
from gridrisk.planning.prices import Amount, Amperes, Cfo, DiscountRate, Life, RateFactor, Spacing, Years
from gridrisk.prepare.practice import Hours

MOST_MEASURES = 2000

Id = Annotated[str, Field(min_length=1, max_length=200)]
Ids = Annotated[
    tuple[Id, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value),
    Field(min_length=1),
]
OhmsPerKm = Annotated[float, Field(ge=0, le=1e6)]
Dial = Annotated[float, Field(gt=0, le=1000)]

# Columns of the devices table that a measure may set.
_SWITCHING = ("remote", "switching_h", "failure_chance")
_FUSE = ("curve", "pickup_a", "time_dial", "opening_s", "opens", *_SWITCHING)
_RELAY = (
    *_FUSE,
    *("instant_a", "ground_curve", "ground_pickup_a", "ground_time_dial", "ground_instant_a"),
    *("shots", "dead_times_s", "fast_shots", "fast_curve", "fast_time_dial"),
    *("fast_ground_curve", "fast_ground_time_dial", "zone_clearing_s", "instant_shots", "ground_shots"),
)
DEVICE_SETTINGS = (*_RELAY, "counts", "normally_open")
SETTINGS_OF = {
    "breaker": _RELAY,
    "recloser": _RELAY,
    "fuse": _FUSE,
    "sectionalizer": ("counts", "pickup_a", *_SWITCHING),
    "switch": _SWITCHING,
}
# Columns of the lines table.
CONDUCTOR = ("r1_ohm_km", "x1_ohm_km", "r0_ohm_km", "x0_ohm_km", "rating_a")
MONEY = ("investment", "upkeep", "life_years")

_SITE = ("line", "bus", "replaces", "id")
_LINES = ("lines", "below")
_RATE = (*_LINES, "rate_factor", "faults_per_km_year", "temporary_share", "repair_h")
# For each kind: the groups of keys of which it needs exactly one, and all its keys besides the money.
_KINDS: dict[str, tuple[list[tuple[str, ...]], tuple[str, ...]]] = {
    "recloser": ([("line", "replaces")], (*_SITE, *_RELAY, "fuse_saving", "clear")),
    **{
        kind: ([("line", "replaces")], (*_SITE, *SETTINGS_OF[kind]))
        for kind in ("fuse", "sectionalizer", "switch")
    },
    "tie": ([("from_bus",), ("to_bus",)], ("from_bus", "to_bus", "length_km", "id", *CONDUCTOR, *_SWITCHING)),
    "reset": ([("device",)], ("device", *DEVICE_SETTINGS, "fuse_saving", "clear")),
    "remove": ([("device",)], ("device",)),
    "remote": ([("device",)], ("device", "switching_h")),
    "trimming": ([_LINES], _RATE),
    **dict.fromkeys(("covered-conductor", "underground"), ([_LINES], (*_RATE, *CONDUCTOR))),
    "reconductor": ([_LINES], (*_LINES, *CONDUCTOR)),
    "ride-through": ([("customers", "below")], ("customers", "below", "tolerance")),
    "insulation": ([_LINES], (*_LINES, "cfo_kv")),
    "shield-wire": ([_LINES], (*_LINES, "footing_ohm")),
    "arresters": ([_LINES], (*_LINES, "spacing_m", "arrester_kv")),
    "compact": ([_LINES], (*_RATE, *CONDUCTOR, "cfo_kv")),
}


def _spaced(times: Any) -> Any:
    return " ".join(map(str, times)) if isinstance(times, list | tuple) else times


class Measure(Settings):
    """One thing to build or change. Its ``kind`` decides which keys it takes."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    kind: str
    id: Id | None = None
    line: Id | None = None
    bus: Id | None = None
    replaces: Id | None = None
    device: Id | None = None
    from_bus: Id | None = None
    to_bus: Id | None = None
    below: Id | None = None
    lines: Ids | None = None
    customers: Ids | None = None

    length_km: float | None = Field(default=None, ge=0, le=100)
    r1_ohm_km: OhmsPerKm | None = None
    x1_ohm_km: OhmsPerKm | None = None
    r0_ohm_km: OhmsPerKm | None = None
    x0_ohm_km: OhmsPerKm | None = None
    rating_a: Amperes | None = None
    rate_factor: RateFactor | None = None
    faults_per_km_year: float | None = Field(default=None, ge=0, le=1e4)
    temporary_share: float | None = Field(default=None, ge=0, le=1)
    repair_h: Hours | None = None
    tolerance: Id | None = None
    cfo_kv: Cfo | None = None
    footing_ohm: float | None = Field(default=None, gt=0, le=5000)
    spacing_m: Spacing | None = None
    arrester_kv: float | None = Field(default=None, ge=0.5, le=3000)

    curve: Id | None = None
    pickup_a: Amperes | None = None
    time_dial: Dial | None = None
    instant_a: Amperes | None = None
    ground_curve: Id | None = None
    ground_pickup_a: Amperes | None = None
    ground_time_dial: Dial | None = None
    ground_instant_a: Amperes | None = None
    opening_s: float | None = Field(default=None, ge=0, le=60)
    zone_clearing_s: float | None = Field(default=None, gt=0, le=60)
    shots: int | None = Field(default=None, ge=1, le=6)
    dead_times_s: Annotated[Id, BeforeValidator(_spaced)] | None = None
    instant_shots: Annotated[Id, BeforeValidator(_spaced)] | None = None
    ground_shots: Annotated[Id, BeforeValidator(_spaced)] | None = None
    fuse_saving: bool | None = None
    fast_shots: int | None = Field(default=None, ge=0, le=6)
    fast_curve: Id | None = None
    fast_time_dial: Dial | None = None
    fast_ground_curve: Id | None = None
    fast_ground_time_dial: Dial | None = None
    counts: int | None = Field(default=None, ge=1, le=5)
    normally_open: bool | None = None
    remote: bool | None = None
    switching_h: Hours | None = None
    opens: Literal["all-phases", "faulted-phases"] | None = None
    failure_chance: float | None = Field(default=None, ge=0, le=1)
    clear: Ids | None = None

    investment: Amount | None = None
    upkeep: Amount | None = None
    life_years: Life | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind not in _KINDS:
            remedy = suggest(self.kind, _KINDS, f"The kinds are {', '.join(_KINDS)}")
            raise ValueError(f"there is no kind '{self.kind[:80]}'. {remedy}")
        (groups, keys), given = _KINDS[self.kind], self.given
        if strays := [key for key in given if key not in ("kind", *keys, *MONEY)]:
            taken = ", ".join((*keys, *MONEY))
            raise ValueError(f"kind '{self.kind}' takes no {' or '.join(strays)}. Its keys are {taken}")
        for group in groups:
            if (count := sum(key in given for key in group)) != 1:
                raise ValueError(f"kind '{self.kind}' needs {' or '.join(group)}{', not both' * bool(count)}")
        for pair in (
            ("rate_factor", "faults_per_km_year"),
            ("replaces", "bus"),
            ("fuse_saving", "fast_shots"),
        ):
            if all(key in given for key in pair):
                raise ValueError(f"give {' or '.join(pair)}, not both")
        if self.kind == "reconductor" and not self.conductor:
            raise ValueError(f"kind 'reconductor' needs one or more of {', '.join(CONDUCTOR)}")
        for key in self.clear or ():
            if key not in DEVICE_SETTINGS or key in given:
                raise ValueError(f"clear lists device settings that are not also given, so not '{key}'")
        return self

    @property
    def given(self) -> dict[str, Any]:
        """The keys that have a value."""
        return self.model_dump(exclude_none=True)

    @property
    def conductor(self) -> dict[str, float]:
        """The impedances and the rating that it gives its lines."""
        return {key: value for key in CONDUCTOR if (value := getattr(self, key)) is not None}

    @property
    def device_settings(self) -> dict[str, Any]:
        """The cells of the devices table that it gives."""
        return {key: value for key in DEVICE_SETTINGS if (value := getattr(self, key)) is not None}


class Scenario(Settings):
    """Measures, which apply in order. The discount rate and years default to the price list's."""

    name: Id | None = None
    discount_rate: DiscountRate | None = None
    years: Years | None = None
    measure: tuple[Measure, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        measures = given.get("measure") if isinstance(given, dict) else None
        if isinstance(measures, dict):
            raise ValueError("Head each measure with [[measure]], in double brackets")
        if isinstance(measures, list | tuple) and len(measures) > MOST_MEASURES:
            raise ValueError(f"A scenario holds at most {MOST_MEASURES:,} measures. One may list many lines")
        return given

    def text(self) -> str:
        """The scenario as a file that reads back the same."""
        head = _assignments(self.model_dump(exclude_none=True, exclude={"measure"}))
        return "\n".join([head, *(f"[[measure]]\n{_assignments(each.given)}" for each in self.measure)])


def _assignments(values: dict[str, Any]) -> str:
    # JSON's numbers, strings and lists are TOML's too, but for the delete character.
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items())
    return "".join(lines).replace("\x7f", r"\u007f")
