"""The price list, and the arithmetic of money over time."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, model_validator

from gridrisk.errors import suggest
from gridrisk.inputs.settings import Settings
from gridrisk.prepare.practice import Hours

MOST_MONEY = 1e15

# A whole amount is written as an integer, which also makes the reader query a doubtful 25.000.
Amount = Annotated[
    float,
    Field(ge=0, le=MOST_MONEY),
    PlainSerializer(lambda value: int(value) if float(value).is_integer() else value),
]
DiscountRate = Annotated[float, Field(ge=0, lt=1)]
Years = Annotated[int, Field(ge=1, le=100)]
Life = Annotated[float, Field(ge=0.1, le=200)]
RateFactor = Annotated[float, Field(ge=0, le=100)]
Cfo = Annotated[float, Field(ge=10, le=3000)]
Spacing = Annotated[float, Field(ge=10, le=2000)]
Amperes = Annotated[float, Field(gt=0, le=1e6)]


class Price(Settings):
    """What one kind of measure costs."""

    each: Amount = 0
    per_km: Amount = 0
    per_kw: Amount = 0
    upkeep_share: float = Field(ge=0, le=10)
    life_years: Life
    offered: bool = True


class TiePrice(Price):
    """A tie, how far a plan looks for one, and what it may carry."""

    longest_km: float = Field(ge=0, le=100)
    rating_a: Amperes | None = None


class RatePrice(Price):
    """A measure that changes a line's fault rate."""

    rate_factor: RateFactor


class UndergroundPrice(RatePrice):
    """Cable, which also takes longer to repair."""

    repair_h: Hours


class RideThroughPrice(Price):
    """Equipment that gives a process a better tolerance curve."""

    tolerance: str


class InsulationPrice(Price):
    """Insulation up to a critical flashover voltage."""

    cfo_kv: Cfo


class ArresterPrice(Price):
    """Sets of surge arresters at a spacing."""

    spacing_m: Spacing


class Prices(Settings):
    """The user's figures, laid over the placeholders of ``prices.toml``."""

    currency: str = Field(min_length=1, max_length=12)
    discount_rate: DiscountRate
    years: Years
    recloser: Price
    fuse: Price
    sectionalizer: Price
    switch: Price
    tie: TiePrice
    remote: Price
    reset: Price
    remove: Price
    trimming: RatePrice
    covered_conductor: RatePrice = Field(alias="covered-conductor")
    underground: UndergroundPrice
    ride_through: RideThroughPrice = Field(alias="ride-through")
    full_ride_through: Price = Field(alias="full-ride-through")
    insulation: InsulationPrice
    shield_wire: Price = Field(alias="shield-wire")
    arresters: ArresterPrice
    compact: RatePrice
    reconductor: Price

    @model_validator(mode="before")
    @classmethod
    def _over_placeholders(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        merged = dict(_placeholders())
        for key, value in given.items():
            if "_" in str(key) and key.replace("_", "-") in merged:
                raise ValueError(f"Write [{key}] with hyphens: [{key.replace('_', '-')}]")
            if isinstance(value, dict) and isinstance(merged.get(key), dict):
                known = {*(TiePrice if key == "tie" else Price).model_fields, *merged[key]}
                if stray := next((each for each in value if each not in known), None):
                    remedy = suggest(str(stray), known, f"The keys here are {', '.join(sorted(known))}")
                    raise ValueError(f"Unknown key '{key}.{stray}'. {remedy}")
                merged[key] = merged[key] | value
            else:
                merged[key] = value
        return merged

    def of(self, section: str) -> Price:
        """The section with this name in the file."""
        return getattr(self, section.replace("-", "_"))

    def is_placeholder(self, section: str) -> bool:
        """Whether the section's amounts are still those that gridrisk came with."""
        price, placeholder = self.of(section), _placeholders()[section]
        return all(getattr(price, key) == placeholder.get(key, 0) for key in ("each", "per_km", "per_kw"))


def placeholder_text() -> str:
    """The default price list, as a commented file."""
    return files(__package__).joinpath("prices.toml").read_text(encoding="utf-8")


@cache
def _placeholders() -> dict[str, Any]:
    return tomllib.loads(placeholder_text())


def annuity(discount_rate: float, years: float) -> float:
    """The present value of 1 at the end of each year: (1 - (1 + r)^-n) / r."""
    return years if discount_rate < 1e-9 else (1 - (1 + discount_rate) ** -years) / discount_rate
