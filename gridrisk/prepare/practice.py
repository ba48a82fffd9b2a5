"""The settings of a study that follow from a region's practice. A profile gives them; a study may too.

The defaults here are those of the profile ``paper``.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridrisk.inputs.settings import Settings
from gridrisk.network.causes import Distribution, FaultMix, FaultOhms, Ohms, Points, Share
from gridrisk.network.notation import Loading, Opens

Hours = Annotated[float, Field(ge=0, le=8760)]
Money = Annotated[float, Field(ge=0, le=1e12)]
Rate = Annotated[float, Field(ge=0, le=1e4)]
Seconds = Annotated[float, Field(gt=0, le=86_400)]


class LineFaults(Settings):
    """The faults of one class of line. What is left out comes from the section above."""

    faults_per_km_year: Rate | None = Field(default=None, description="All faults, not only the outages")
    temporary_share: Share | None = Field(default=None, description="Faults that are not permanent")
    repair_h: Hours | None = Field(default=None, description="From the fault until the line is back")
    fault_mix: FaultMix | None = Field(default=None, description="The share of each type of fault")
    fault_ohms: FaultOhms | None = Field(default=None, description="Resistance of each type of fault")


class LineKind(LineFaults):
    """One kind of line, by voltage: low is under 1 kV, medium up to 40 kV and high up to 200 kV."""

    low: LineFaults = LineFaults()
    medium: LineFaults = LineFaults()
    high: LineFaults = LineFaults()
    extra_high: LineFaults = LineFaults()


class Lines(Settings):
    """Faults by the kind of line."""

    overhead: LineKind = LineKind()
    covered: LineKind = LineKind()
    cable: LineKind = LineKind()
    cable_from_nf_km: float | None = Field(
        default=None, gt=0, description="A line with no kind is a cable from this c0_nf_km up"
    )


class EarthFaults(Settings):
    """Faults from one phase to earth, where the neutral lets little current flow."""

    ohms: Ohms | None = Field(default=None, description="Their resistance on overhead and covered lines")
    arcs_out_share: Share = Field(default=0, description="Temporary ones whose arc goes out by itself")
    locating_s: Seconds | None = Field(
        default=None, description="Until one that trips nothing is switched off"
    )


class Earthing(Settings):
    """Networks whose neutral is isolated, or earthed through a tuned coil."""

    isolated: EarthFaults = EarthFaults()
    resonant: EarthFaults = EarthFaults()


class Restoration(Settings):
    """Times that stand in where an element gives none, and what ties may carry."""

    manual_switching_h: Hours = Field(default=1.0, description="Until a crew has operated a device")
    remote_switching_h: Hours = Field(default=0.1, description="Until the control room has")
    line_repair_h: Hours = Field(default=3.0, description="Of a line whose class gives no time")
    transformer_repair_h: Hours = Field(default=6.0, description="Until a failed transformer is replaced")
    busbar_repair_h: Hours = Field(default=2.0, description="Until a busbar is back after a fault")
    switchgear_repair_h: Hours = Field(default=4.0, description="Until a device is back after a fault in it")
    temporary_needs_repair: bool = Field(
        default=True, description="If false, a temporary fault's outage ends once the device is closed again"
    )
    carried_load: Literal["average", "peak"] | None = Field(
        default=None,
        description="The load that ties must carry. With none, it is loading's, or else the peak",
    )
    least_voltage_pu: float | None = Field(
        default=None, ge=0, le=1.1, description="That a tie must leave every customer. 0 or none is no limit"
    )
    emergency_factor: float = Field(
        default=1,
        gt=0,
        le=100,
        description="Multiplies the ratings of lines and transformers while a tie is closed",
    )
    transformers_limit: bool | None = Field(
        default=None,
        description="Whether their kVA limit ties. With none, they do if there is any rating_a or spare_kva",
    )


class Counting(Settings):
    """How events are counted."""

    each_shot: bool = Field(default=True, description="If false, a fault counts once, by its worst voltage")
    shortest_cycles: float = Field(
        default=0, ge=0, le=100, description="Shorter sags and swells do not count"
    )
    sustained_after_s: Seconds | None = Field(
        default=None, description="A longer interruption is sustained, a shorter momentary, whatever ends it"
    )


class Damage(Settings):
    """The cost of one interruption against its length: straight between the points, and on past the last."""

    hours: tuple[Hours, ...] = Field(min_length=2, max_length=12)
    per_kw: tuple[Money, ...]  # of mean demand
    per_customer: tuple[Money, ...] | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.hours[0] != 0 or any(b <= a for a, b in pairwise(self.hours)):
            raise ValueError("give hours that start at 0 and rise")
        for costs in (self.per_kw, self.per_customer or self.per_kw):
            if len(costs) != len(self.hours) or any(b < a for a, b in pairwise(costs)):
                raise ValueError("give a cost for each of the hours, none less than the one before")
        return self


class Category(Settings):
    """Values for the customers of one category that leave these cells blank."""

    tolerance: str | None = Field(default=None, description="The curve beyond which a process trips")
    trip_cost_per_kw: Money | None = Field(default=None, description="Of one trip, per kW of peak demand")
    outage_cost_per_kwh: Money | None = Field(default=None, description="Per kWh not supplied")
    damage: Damage | None = Field(default=None, description="An interruption's cost by its length")
    outage_hours: Hours | None = Field(default=None, description="In place of switching and repair times")
    load_factor: Share | None = Field(default=None, description="Mean over peak demand")


class Costs(Settings):
    """What events cost where neither a customer's cells nor the study's categories say."""

    currency: str = Field(default="USD", min_length=1, max_length=12, description="Of these costs")
    interruption_at_least_a_trip: bool = Field(default=False, description="It stops the process too")
    typical: dict[str, Category] = Field(default_factory=dict)


def _ordered(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give [lowest, highest]")
    return ends


Bounds = Annotated[tuple[Rate, Rate], AfterValidator(_ordered)]


class Plausible(Settings):
    """The figures that a utility would recognise. Any other gets a warning."""

    faults_per_km_year: Bounds = Field(
        default=(0.001, 3), description="Of the rates that are typed, on average"
    )
    saifi: Bounds = Field(default=(0, 30), description="Of a feeder of 5 km or more")
    sags_per_year: Bounds = Field(default=(0, 300), description="A customer's, on average")
    clearing_s: Seconds | None = Field(default=None, description="The longest, of a fault between phases")
    rate_factor: Rate = Field(default=10, description="The most faults for each logged outage")
    unsupplied_share: Share = Field(default=0.05, description="The most customers that no source reaches")


def _cumulative(points: Points) -> Points:
    if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(points)) or any(
        not 0 <= pu < 1 or n < 0 for pu, n in points
    ):
        raise ValueError(
            "each point is [pu, sags a year under it], with rising voltages under 1 and no fewer sags"
        )
    return points


class OutsideSags(Settings):
    """Sags from outside the feeder, where neither stored neighbours nor a table ``upstream`` give them."""

    other_feeders: int = Field(default=0, ge=0, le=100, description="Like this one, on its busbar")
    grid_sags: Annotated[Points, AfterValidator(_cumulative)] = Field(
        default=(), max_length=50, description="At high voltage: [pu, sags a year under it]"
    )
    grid_durations_s: Ohms = Field(
        default=((0.05, 0), (0.2, 1)), description="The distribution of their lengths"
    )
    grid_fault_mix: FaultMix = Field(
        default=FaultMix.of(0.05, 0.1, 0.1, 0.75), description="Of the faults behind them"
    )


class Practice(Settings):
    """Faults, how they are counted and what they cost."""

    rate_basis: Literal["outages", "faults"] = Field(default="outages", description="What typed rates count")
    outage_factor: Literal["network", "zone"] = Field(
        default="network", description="Typed outage rates are met in the network's sum, or in each zone"
    )
    loading: Loading = Field(default="none", description="The load on the network when a fault strikes")
    count_cleared_sags: bool = Field(default=True, description="Sags that another customer's device ends")
    faults_per_km_year: Rate = Field(default=0.0533, description="Of a line whose class gives no rate")
    temporary_share: Share = Field(default=0.8, description="Faults that are gone once de-energised")
    self_clearing_share: Share | None = Field(
        default=None,
        description="Of those, the share that goes out before any device acts. With none, any fault may",
    )
    extinction: Distribution = Field(
        default=((0, 0), (0.1, 0.8), (5, 1)), description="When a fault goes out by itself, in seconds"
    )
    unseen_s: Seconds | None = Field(
        default=None, description="Until a fault that no device sees has grown enough to open the nearest"
    )
    fuses_open: Opens = Field(default="all-phases", description="Where a fuse's own cell opens is blank")
    breaker_failure_s: Seconds = Field(
        default=0.2, description="In a mesh, how much later the zone behind a failed breaker opens"
    )
    fault_mix: FaultMix = Field(default=FaultMix.of(0.1, 0.2, 0.2, 0.5), description="Share of each type")
    fault_ohms: FaultOhms = Field(default=FaultOhms(), description="Resistance of each type of fault")
    transformer_fault_ohms: FaultOhms = Field(
        default=FaultOhms.up_to(1, 1), description="In a transformer, a busbar or a device"
    )
    currency: str = Field(default="USD", min_length=1, max_length=12, description="A label for all costs")
    upstream: bool = Field(
        default=True, description="Count the sags and interruptions that come from the grid"
    )
    outside: OutsideSags = OutsideSags()
    lines: Lines = Lines()
    earthing: Earthing = Earthing()
    restoration: Restoration = Restoration()
    counting: Counting = Counting()
    costs: Costs = Costs()
    plausible: Plausible = Plausible()
