"""The assumptions file: every value that an import may assume, with its default."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gridrisk.inputs.dialect import TableDefaults
from gridrisk.inputs.settings import Settings
from gridrisk.network.notation import HIGH_VOLTAGE_OVER_KV, LOW_VOLTAGE_UNDER_KV, VectorGroup

Ratio = Annotated[float, Field(ge=0.01, le=100)]
Kiloamperes = Annotated[float, Field(ge=0.01, le=1000)]
Multiple = Annotated[float, Field(ge=1, le=20)]
Fraction = Annotated[float, Field(ge=0.01, le=1)]
WyeOrDelta = Literal["wye", "delta"]


def _vector_group(text: str) -> str:
    group = VectorGroup.parse(text)
    if group is None or (group.hv == "ZN" and group.lv.endswith("N")):
        raise ValueError("give windings and a clock number that fits them, such as Dyn1, YNd11 or YNyn0")
    return str(group)


Group = Annotated[str, AfterValidator(_vector_group)]


class SourceDefaults(Settings):
    """Grid connections."""

    high_voltage_ka: Kiloamperes = Field(
        default=20, description="Fault current over 40 kV, where a model gives none"
    )
    medium_voltage_ka: Kiloamperes = Field(default=8, description="The same from 1 to 40 kV")
    low_voltage_ka: Kiloamperes = Field(default=20, description="The same under 1 kV")
    mva_3ph: float | None = Field(
        default=None, gt=0, le=1e7, description="Short-circuit power, in place of those three currents"
    )
    angle_deg: float = Field(
        default=84, gt=0, le=90, description="Angle of the impedance; 84° is an X/R near 10"
    )
    mva_1ph_ratio: float = Field(default=1, ge=0, lt=1.5, description="mva_1ph over mva_3ph; 0 is unearthed")
    frequency_hz: float = Field(default=60, ge=16, le=400, description="System frequency")

    def mva_at(self, kv: float) -> float:
        """The short-circuit power to assume at a source of this voltage: √3 × kV × kA."""
        ka = self.high_voltage_ka if kv > HIGH_VOLTAGE_OVER_KV else self.medium_voltage_ka
        return self.mva_3ph or round(
            3**0.5 * kv * (self.low_voltage_ka if kv < LOW_VOLTAGE_UNDER_KV else ka), 2
        )


class LineDefaults(Settings):
    """Lines and cables."""

    r0_ratio: Ratio = Field(default=3, description="Zero-sequence resistance over positive-sequence")
    x0_ratio: Ratio = Field(default=3, description="Zero-sequence reactance over positive-sequence")
    low_voltage_z0_ratio: Ratio = Field(
        default=4, description="Both ratios under 1 kV: a neutral as large as a phase"
    )
    low_voltage_fault_ohms_factor: float = Field(
        default=0.01, ge=0, le=1000, description="fault_ohms_factor under 1 kV"
    )
    read_kinds: bool = Field(
        default=False, description="Take lines' kind and rate_basis, and busbars, from a model"
    )


class TransformerDefaults(Settings):
    """Transformers."""

    vector_group: Group = Field(default="Dyn1", description="Of a three-phase unit fed from its high side")
    step_up_vector_group: Group = Field(default="YNd1", description="Of one fed from its low side")
    substation_kva: float = Field(
        default=2500,
        gt=0,
        le=1e8,
        description="From this rating, a unit with a low side of 1 kV or more is a substation's",
    )
    service_x_over_r: Ratio = Field(default=4, description="X/R under that rating")
    substation_x_over_r: Ratio = Field(default=20, description="X/R from that rating up")
    faults_per_year: float = Field(
        default=0.015, ge=0, le=100, description="Failure rate where an imported model has none"
    )
    fails_when_blank: bool = Field(default=False, description="Use that rate for blank cells in tables too")
    yyn_z0_ratio: Ratio = Field(
        default=10, description="z0_percent over z_percent for Yyn: a three-limb core"
    )


class RegulatorDefaults(Settings):
    """Regulators that hold a target."""

    band_pu: float = Field(default=0.016667, gt=0, le=0.5, description="Whole width of the band: 2 V on 120")
    step_pu: float = Field(default=0.00625, gt=0, le=0.2, description="One tap: 32 steps of 5/8%")
    min_ratio: float = Field(default=0.9, ge=0.5, le=1, description="Lowest tap")
    max_ratio: float = Field(default=1.1, ge=1, le=1.5, description="Highest tap")


class CapacitorDefaults(Settings):
    """Capacitors. One on a single phase is always wye."""

    connection: WyeOrDelta = Field(default="delta", description="delta adds no path to earth")


class GeneratorDefaults(Settings):
    """Synchronous machines."""

    x_percent: float = Field(default=20, gt=0, le=500, description="Subtransient reactance")


class CustomerDefaults(Settings):
    """Customers. One on a single phase is always wye."""

    connection: WyeOrDelta = Field(
        default="delta", description="From 1 kV up, where a transformer stands between"
    )
    low_voltage_connection: WyeOrDelta = Field(default="wye", description="Under 1 kV")
    power_factor: Fraction = Field(default=0.92, description="Of a customer with no peak_kvar")
    coincidence: Fraction = Field(
        default=0.8, description="Greatest joint peak over the sum of customers' peaks"
    )
    joint_load_factor: Fraction = Field(
        default=0.6, description="Mean over joint peak of many customers, where average_kw is given"
    )

    @property
    def kvar_per_kw(self) -> float:
        """The reactive demand that the power factor gives."""
        return math.tan(math.acos(self.power_factor))


class ProtectionDefaults(Settings):
    """Devices that the input lacks, and settings that its devices lack."""

    add: Literal["auto", "always", "never"] = Field(
        default="auto",
        description="Add the devices that the practice has. auto does, unless gridrisk's own "
        "tables hold a protective device; it then adds one only to a failing transformer with none above it",
    )
    name_hints: bool = Field(default=False, description="Take a switch named like Fuse12 or CB3 for one")
    substation_breakers: bool = Field(
        default=False, description="Protect every transformer, and the lines of every step-down unit"
    )
    replace_melting_links: bool = Field(
        default=False, description="Size afresh a line's link that its load would melt"
    )
    lateral_fuse_km: float | None = Field(
        default=None, gt=0, le=1e4, description="A tap with this much line gets a fuse"
    )
    recloser_km: float | None = Field(
        default=None,
        ge=1,
        le=1e4,
        description="A zone with more unfused overhead line is split by a recloser",
    )
    relay_curve: Literal["iec-si", "iec-vi", "iec-ei", "iec-lti", "ieee-mi", "ieee-vi", "ieee-ei"] = Field(
        default="iec-vi", description="Curve of the phase and ground elements"
    )
    pickup_over_load: Multiple = Field(default=2, description="Phase pickup over load current")
    pickup_over_fault: Fraction = Field(
        default=0.5, description="Greatest pickup over the zone's least fault current"
    )
    ground_over_phase: Fraction = Field(default=0.25, description="Ground pickup over phase pickup")
    earth_fault_ohms: float = Field(
        default=30,
        ge=0,
        le=1000,
        description="Resistance of an earth fault that the ground element must still see",
    )
    margin_s: float = Field(
        default=0.2, ge=0, le=5, description="Time that a relay waits after a device below it"
    )
    graded_up_to_s: float = Field(
        default=20,
        ge=0.1,
        le=600,
        description="It waits in the faults that such a device clears in this time",
    )
    least_dial: float = Field(
        default=0.05, ge=0.05, le=2, description="Dial of a relay that waits for nothing"
    )
    slowest_s: float = Field(
        default=4,
        ge=0.2,
        le=30,
        description="No dial is raised past this time at the zone's end, or half of it at its start",
    )
    fuse_saving: bool = Field(
        default=False, description="A relay that recloses trips at once on its first shot"
    )
    high_set: bool = Field(default=False, description="Any other relay trips at once on faults close to it")
    instant_over_next: Multiple = Field(
        default=1.25, description="The setting of both over the greatest fault at the next relay"
    )
    isolated_delay_s: float | None = Field(
        default=None,
        ge=0.05,
        le=15,
        description="Definite time of the ground element under an isolated neutral",
    )
    opening_s: float = Field(
        default=0.05, ge=0, le=60, description="A breaker's time from trip to no current"
    )
    mesh_clearing_s: float = Field(
        default=0.1,
        gt=0,
        le=60,
        description="zone_clearing_s of a line on a loop over 40 kV, or a parallel transformer",
    )
    fuse_curve: Literal["k", "t"] = Field(default="k", description="Kind of fuse link")
    h_links: bool = Field(default=False, description="H links for transformers rated up to 5 A")
    fuse_over_load: Multiple = Field(default=1.5, description="Least link rating over load or rated current")
    largest_fuse_a: float = Field(
        default=100, ge=6, le=200, description="A transformer that needs more gets a relay"
    )
    overhead_shots: int = Field(default=1, ge=1, le=6, description="Openings of an overhead feeder's breaker")
    high_voltage_shots: int = Field(default=1, ge=1, le=6, description="The same over 40 kV")
    recloser_shots: int = Field(default=4, ge=1, le=6, description="A recloser's openings to lockout")
    fast_shots: int = Field(default=1, ge=0, le=6, description="Fast shots of a device that has a fast curve")
    dead_times_s: tuple[Annotated[float, Field(gt=0, le=600)], ...] = Field(
        default=(2, 5, 10), min_length=1, max_length=5, description="Time open before each reclosure"
    )


class BdgdDefaults(Settings):
    """What a BDGD geodatabase does not hold, or leaves blank."""

    transformer_kva: float = Field(default=45, gt=0, le=1e6, description="Where POT_NOM gives none")
    transformer_z_percent: float = Field(default=3.5, gt=0, le=100, description="Where EQTRMT gives none")
    secondary_kv: float = Field(default=0.38, ge=0.1, lt=1, description="Where TEN_LIN_SE gives none")
    r1_ohm_km: float = Field(default=0.975, gt=0, le=1000, description="Where SEGCON gives none: 2 AWG Al")
    x1_ohm_km: float = Field(default=0.4, gt=0, le=1000, description="The same conductor's reactance")
    cable_under_x1_ohm_km: float = Field(
        default=0.2, ge=0, le=1000, description="An insulated conductor on poles with less is a cable"
    )
    steel_from_r1_ohm_km: float = Field(
        default=2.5, ge=0, le=1000, description="From this resistance, a line returns through the earth"
    )
    single_wire_by_earth: bool = Field(default=False, description="So does every line of one wire")
    tie_within_m: float = Field(default=2, ge=0, le=50, description="Reach of an open switch's loose end")
    load_factor: Fraction = Field(default=0.4, description="Of a customer with no meter or curve of demand")
    reclosing_fuse_shots: int = Field(default=3, ge=2, le=6, description="Links in a reclosing fuse")


class GisDefaults(Settings):
    """How GIS layers are joined, and what they leave out."""

    tolerance_m: float = Field(default=0.1, ge=0.001, le=10, description="Ends this near are joined")
    bridge_m: float = Field(
        default=0.3, ge=0, le=20, description="So are these, if that supplies an island and closes no loop"
    )
    reach_m: float = Field(
        default=5, ge=0, le=200, description="From a source, transformer or device to its line"
    )
    customer_reach_m: float = Field(default=100, ge=0, le=5000, description="From a customer to its line")
    transformer_reach_m: float = Field(
        default=500, ge=0, le=5000, description="From a customer to its transformer, with no lines under 1 kV"
    )
    conductor: str = Field(default="ACSR 1/0", description="Of a line from 1 kV up that names no known one")
    low_voltage_conductor: str = Field(default="Al 70 mm2", description="The same under 1 kV")
    low_voltage_kv: float | None = Field(
        default=None,
        ge=0.1,
        lt=1,
        description="Where nothing tells it, in place of 0.4 at 50 Hz and 0.208 at 60",
    )
    transformer_kva: float = Field(default=100, gt=0, le=1e6, description="Of a transformer with no rating")
    transformer_z_percent: float | None = Field(
        default=None,
        gt=0,
        le=100,
        description="Of one with no impedance, in place of that usual for its rating",
    )
    transformer_loading: Ratio = Field(
        default=0.5, description="The share of its rating that its customers take, if their demand is unknown"
    )
    load_factor: Fraction = Field(default=0.4, description="Of a customer with an energy and no peak")


class FeederDefaults(Settings):
    """A file that holds several feeders."""

    invalid: Literal["refuse", "skip"] = Field(
        default="refuse", description="If some fail validation: refuse the import, or warn and take the rest"
    )


class OpendssDefaults(Settings):
    """What an OpenDSS model may leave out."""

    length_unit: Literal["auto", "km", "m", "mi", "kft", "ft"] = Field(
        default="auto", description="Of lines that give none; auto judges by their reactance"
    )


class CymeDefaults(Settings):
    """What to take from a CYME model that offers a choice."""

    load_model: str | None = Field(default=None, description="Its name or number; else the heaviest")
    class_rates: Literal["auto", "always", "never"] = Field(
        default="auto", description="Use a study's failure rates by class; auto does if they were changed"
    )


class Defaults(Settings):
    """Values that stand in for what the input does not say."""

    source: SourceDefaults = SourceDefaults()
    line: LineDefaults = LineDefaults()
    transformer: TransformerDefaults = TransformerDefaults()
    regulator: RegulatorDefaults = RegulatorDefaults()
    capacitor: CapacitorDefaults = CapacitorDefaults()
    generator: GeneratorDefaults = GeneratorDefaults()
    customer: CustomerDefaults = CustomerDefaults()
    protection: ProtectionDefaults = ProtectionDefaults()
    tables: TableDefaults = TableDefaults()
    feeders: FeederDefaults = FeederDefaults()
    bdgd: BdgdDefaults = BdgdDefaults()
    gis: GisDefaults = GisDefaults()
    opendss: OpendssDefaults = OpendssDefaults()
    cyme: CymeDefaults = CymeDefaults()
