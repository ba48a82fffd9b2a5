"""Which switches, jumpers and regulators have too little impedance to matter."""

from .spans import Span
from .tracing import Trace

# Together, the links on the way to a bus may hold this share of the impedance from its source.
_MOST_SHARE = 5e-4
# The impedance of an open switch is a dummy, unless it is larger than this.
_DUMMY_OHM = 0.05


def links_among(spans: list[Span], lengths_km: dict[str, float], trace: Trace) -> set[Span]:
    """The spans with no length whose ohms can be dropped without moving any fault current."""
    ohms = {span: _phase_ohm(span) for span in spans}
    short = {span for span in spans if not lengths_km.get(span.element.key) and span.role != "reactor"}
    links = {span for span in short if span.open_at and ohms[span] < _DUMMY_OHM}
    spare_ohm: dict[str | None, float] = {}
    for bus, (before, span, ohm) in trace.arrivals.items():
        spare_ohm[bus] = spare_ohm.get(before, 0) + _MOST_SHARE * (ohms[span] if span else ohm)
        if span in short and ohms[span] <= spare_ohm[bus]:
            spare_ohm[bus] -= ohms[span]
            links.add(span)
    # The others close a loop, or run beside the first on another phase.
    first = {arrival.through for arrival in trace.arrivals.values()}
    return links | {
        span
        for span in short - first
        if ohms[span] <= min(spare_ohm.get(bus, 0) for bus in span.buses)
        and not _is_beside_a_line(span, trace, links)
    }


def _is_beside_a_line(span: Span, trace: Trace, links: set[Span]) -> bool:
    arrivals = (trace.arrivals[bus] for bus in span.buses if bus in trace.arrivals)
    return any(each.bus in span.buses and each.through not in links for each in arrivals)


def _phase_ohm(span: Span) -> float:
    """The positive-sequence impedance, or that of a single conductor."""
    z = span.z_ohm
    return float(abs(z.diagonal() - (z[0, 1] if len(z) > 1 else 0)).max())
