"""A circuit as the engine read it: what the child process hands back."""

from dataclasses import dataclass, field

from gridrisk.errors import Problem
from gridrisk.messages import Message, encode

EARTH = 0
PHASE_NODES = (1, 2, 3)

# A bus and one of its node numbers.
Node = tuple[str, int]

# In the order of the engine's codes.
UNITS_KM = {
    "none": 0,
    "mi": 1.609344,
    "kft": 0.3048,
    "km": 1,
    "m": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}


@dataclass
class Log:
    """What the child process left out or doubts: encoded messages, each with its elements or places."""

    skipped: dict[str, list[str]] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)

    def skip(self, what: Message, where: str) -> None:
        self.skipped.setdefault(encode(what), []).append(where)

    def warn(self, what: Message, where: str) -> None:
        self.warnings.setdefault(encode(what), []).append(where)


@dataclass
class Terminal:
    """Where an element connects: a bus, and the node of each conductor."""

    bus: str
    nodes: list[int]

    @property
    def points(self) -> list[Node]:
        return [(self.bus, node) for node in self.nodes]


@dataclass(kw_only=True)
class Element:
    """What every element has. ``stated`` holds numbers that the script gave, so never an engine default.

    ``opened`` holds [terminal, conductor] pairs counted from 1; conductor 0 is the whole terminal.
    ``flaws`` are problems that leaving the element out would end.
    """

    kind: str
    name: str
    file: str
    row: int
    enabled: bool
    opened: list[list[int]]
    stated: dict[str, float]
    flaws: list[Problem] = field(default_factory=list)

    @property
    def key(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def in_service(self) -> bool:
        return self.enabled and all(conductor for _, conductor in self.opened)

    @property
    def partly_open(self) -> bool:
        return any(conductor for _, conductor in self.opened)

    def problem(self, message: str, remedy: str, column: str | None = None) -> Problem:
        return Problem(message, remedy, file=self.file, row=self.row, column=column, id=self.key)


@dataclass
class Build:
    """What tells how a line is built: the name of its code or geometry, and ``wire`` or ``cable`` in that."""

    code: str = ""
    line_type: str = ""
    conductors: str = ""
    has_capacitance: bool = False


@dataclass(kw_only=True)
class Conductors(Element):
    """A line, reactor or capacitor. The matrices are flattened and hold the whole element's values.

    ``unit_km`` is the length of one unit of ``length``, or 0 where the model does not say. ``defaulted``
    names what the engine filled in: ``length``, ``impedance`` or ``zero`` (sequence). A reactor or capacitor
    also has its admittance, and just one end if it is in delta.
    """

    ends: list[Terminal]
    r_ohm: list[float]
    x_ohm: list[float]
    c_nf: list[float] = field(default_factory=list)
    length: float = 0.0
    unit_km: float = 0.0
    switch: bool = False
    rating_a: float = 0.0
    g_siemens: list[float] = field(default_factory=list)
    b_siemens: list[float] = field(default_factory=list)
    defaulted: list[str] = field(default_factory=list)
    build: Build = field(default_factory=Build)


@dataclass
class Winding:
    """``kv`` is line to line, but a single-phase unit's is its coil's. A negative neutral is open."""

    terminal: Terminal
    delta: bool
    kv: float
    kva: float
    r_percent: float
    tap: float
    r_neutral_ohm: float
    x_neutral_ohm: float


@dataclass
class TapChanger:
    """A RegControl. Windings count from 0, and volts and ohms are those of the line.

    ``holds`` is whether it rests by just these settings, and ``special`` names those that are not among them.
    """

    name: str
    winding: int
    tap_winding: int
    acts: bool
    target_v: float
    band_v: float
    r_ohm: float
    x_ohm: float
    min_tap: float
    max_tap: float
    steps: int
    holds: bool
    special: list[str]


@dataclass(kw_only=True)
class Transformer(Element):
    """``x_percent`` runs over the pairs 1-2, 1-3, ... 2-3, ...; every percentage is on winding 1's kVA."""

    phases: int
    windings: list[Winding]
    x_percent: list[float]
    leads: bool
    no_load_loss_percent: float
    magnetising_percent: float
    changers: list[TapChanger]


@dataclass(kw_only=True)
class Source(Element):
    """A Vsource. ``ohms`` is R1, X1, R0, X0, R2, X2, and ``star`` its second terminal."""

    terminal: Terminal
    star: Terminal
    kv: float
    pu: float
    angle_deg: float
    ohms: list[float]


@dataclass(kw_only=True)
class Shunt(Element):
    """A load or a generating unit, with the power that it takes or gives. ``shape`` is its load shape."""

    terminal: Terminal
    phases: int
    delta: bool
    kv: float
    kw: float
    kvar: float
    shape: str

    @property
    def pairs(self) -> list[tuple[Node, Node]]:
        """The nodes that each of its phases lies between. The last conductor of a wye is its star point."""
        nodes = self.terminal.points
        others = nodes[1:] + nodes[:1] if self.delta else nodes[-1:] * len(nodes)
        return list(zip(nodes, others, strict=True))[: self.phases]

    @property
    def phase_kv(self) -> float:
        """The rated voltage across each of its phases."""
        return self.kv if self.delta or self.phases not in (2, 3) else self.kv / 3**0.5


@dataclass(kw_only=True)
class Load(Shunt):
    """``share`` is what LoadMult leaves of it. Within ``band_pu``, kW and kvar follow their ``exponents``."""

    share: float
    exponents: list[float]
    band_pu: list[float]
    earthed: bool


@dataclass(kw_only=True)
class Generator(Shunt):
    """``limit_pu`` is the current that it gives in a sag, over its rated one."""

    kva: float
    limit_pu: float


@dataclass(kw_only=True)
class Control(Element):
    """A fuse, relay, recloser or SwtControl, as the script gave it: ``words`` holds all but the numbers."""

    words: dict[str, str]
    intervals_s: list[float] | None
    holds_open: bool


@dataclass
class Model:
    """One circuit. ``curves`` holds [multiple, seconds] points, and ``places`` [x, y] by bus."""

    name: str
    frequency_hz: float
    bases_kv: list[float]
    sources: list[Source]
    conductors: list[Conductors]
    transformers: list[Transformer]
    loads: list[Load]
    generators: list[Generator]
    controls: list[Control]
    curves: dict[str, list[list[float]]]
    places: dict[str, list[float]]
    log: Log
