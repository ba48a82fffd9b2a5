"""What a cause of faults is: its rate at each site, and the kind of faults it makes."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gridrisk.arrays import Floats, Ints
from gridrisk.inputs.settings import Settings

FAULT_TYPES = ("3ph", "ll", "llg", "lg")

Points = tuple[tuple[float, float], ...]
Share = Annotated[float, Field(ge=0, le=1)]


def _rising(points: Points) -> Points:
    if len(points) > 1000:
        raise ValueError("give at most 1000 points")
    if any(value < 0 or not 0 <= share <= 1 for value, share in points):
        raise ValueError("each point is [value, cumulative probability], from 0 up and from 0 to 1")
    if any(b[0] < a[0] or b[1] < a[1] for a, b in pairwise(points)):
        raise ValueError("values and cumulative probabilities must not fall from one point to the next")
    return points


def _uniform_if_number(value: Any) -> Any:
    return ((0, 0), (value, 1)) if isinstance(value, int | float) else value


def _complete(points: Points) -> Points:
    if not points or points[-1][1] != 1:
        raise ValueError("the last cumulative probability must be 1")
    return points


# A cumulative distribution as [value, probability] points joined by straight lines. It may end under 1.
Distribution = Annotated[Points, AfterValidator(_rising)]
# A plain number stands for a resistance that is uniform from zero to that number.
Ohms = Annotated[Distribution, BeforeValidator(_uniform_if_number), AfterValidator(_complete)]


class FaultMix(Settings):
    """The share of each fault type on a three-phase line. A type left out of a given mix has none."""

    three_phase: Share = Field(default=0, alias="3ph")
    ll: Share = 0
    llg: Share = 0
    lg: Share = 0

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if abs(sum(self.shares) - 1) > 1e-3:
            raise ValueError(f"the shares add up to {sum(self.shares):g}; make them add up to 1")
        return self

    @classmethod
    def of(cls, *shares: float) -> Self:
        """The mix with these shares, in the order of ``FAULT_TYPES``."""
        return cls.model_validate(dict(zip(FAULT_TYPES, shares, strict=True)))

    @property
    def shares(self) -> tuple[float, float, float, float]:
        """In the order of ``FAULT_TYPES``."""
        return self.three_phase, self.ll, self.llg, self.lg


class FaultOhms(Settings):
    """The distribution of fault resistance for each type. The defaults are Cebrian and Kagan's."""

    three_phase: Ohms = Field(default=((0, 0), (10, 1)), alias="3ph")
    ll: Ohms = ((0, 0), (20, 1))
    llg: Ohms = ((0, 0), (10, 1))
    lg: Ohms = ((0, 0), (30, 1))
    llg_earth: Ohms = ((0, 0), (30, 1))

    @classmethod
    def up_to(cls, phase_ohms: float, earth_ohms: float) -> Self:
        """Uniform resistances: up to ``phase_ohms`` between phases and ``earth_ohms`` to earth."""
        phase = dict.fromkeys(("3ph", "ll", "llg"), phase_ohms)
        return cls.model_validate({**phase, "lg": earth_ohms, "llg_earth": earth_ohms})


@dataclass(frozen=True, eq=False)
class Cause:
    """Faults of one origin that are alike. Arrays have a value for each row of ``table``.

    ``extinction`` is the distribution of the time at which a fault goes out by itself, and ``goes_out`` the
    share that follows it. If ``races``, that is a share of all faults, which go out only if no device opens
    first, and ``temporary_share`` is the share of the rest that is gone once de-energised. If not,
    ``temporary_share`` is all that is not permanent, and ``goes_out`` the share of it that trips nothing.
    """

    name: str
    faults_per_year: Floats
    mix: FaultMix
    ohms: FaultOhms
    extinction: Points
    temporary_share: Floats | float
    replaces: Floats | float = 0.0  # the share of each line's historical rate that this cause stands in for
    table: str = "lines"
    goes_out: Floats | float = 1.0
    races: bool = True
    arcs_out_share: float = 0.0  # of the other temporary lg faults, those that also trip nothing
    unseen_s: tuple[float, float] = (inf, inf)  # until a fault that no device sees ends: others, and lg
    logged: Floats | float = 0.0  # 1 where the rate counts outages and not faults
    number: int = 0  # among the causes of its name

    def shares(self, temporary: Floats, goes_out: Floats, kind: Ints) -> tuple[Floats, Floats]:
        """For faults of these types, the share that may go out, and that of the rest which is temporary."""
        if self.races:
            return goes_out, temporary
        to_earth = kind == FAULT_TYPES.index("lg")
        gone = temporary * (goes_out + (1 - goes_out) * self.arcs_out_share * to_earth)
        return gone, (temporary - gone) / np.maximum(1 - gone, 1e-12)

    def shares_on(self, site: Ints, kind: Ints) -> tuple[Floats, Floats]:
        """``shares`` for faults at these sites."""
        return self.shares(np.asarray(self.temporary_share)[site], np.asarray(self.goes_out)[site], kind)
