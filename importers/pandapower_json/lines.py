"""Lines, series impedances and switches."""

import cmath
import math

from gridrisk.messages import msg

from ..line_constants import sequence_matrices
from .document import Element
from .kinds import line_kind
from .model import Bus, Model, Row
from .transformers import add_coupling

# An overhead line's zero-sequence capacitance over its positive-sequence one. A screened cable's is 1.
OVERHEAD_C0_RATIO = 0.5
# pandapower's R/X for a switch's z_ohm.
_SWITCH_R_OVER_X = 2
_C0 = msg("pandapower.c0", column="c0_nf_km")
_C0_VALUES = {each: msg("common.multiple", ratio=each, of="c_nf_per_km") for each in (1, OVERHEAD_C0_RATIO)}
_MANY_LINES = 5
_NO_LIMIT_A = 1e5
_MOST_SWITCH_OHM = 1e8
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def add_lines(model: Model) -> None:
    """Add the ``line`` table."""
    for line, wanted, (start, end) in model.connected("line", "from_bus", "to_bus"):
        name, count = model.claim(wanted, "lines"), max(line.number("parallel", 1), 1)
        length_km = line.needed("length_km")
        z1 = _passive(model, name, complex(line.needed("r_ohm_per_km"), line.needed("x_ohm_per_km"))) / count
        r0, x0 = (line.number(f"{part}0_ohm_per_km") / count for part in "rx")
        if r0 == x0 == 0:
            r0 = x0 = math.nan
        if z1 == 0 and length_km > 0:
            model.notes.assume(
                msg("pandapower.line_no_impedance"), msg("pandapower.link_no_faults"), "lines", name
            )
            length_km = 0
        if count > 1:
            model.notes.assume(
                msg("pandapower.parallel_circuits"), msg("pandapower.one_route"), "lines", name
            )
        kind = line_kind(model, line, name)
        row: Row = {"id": name, "from_bus": start.id, "to_bus": end.id, "length_km": length_km, "kind": kind}
        c0 = _c0_nf_km(model, line, name, kind) * count
        amperes = 1000 * line.positive("max_i_ka") * line.number("df", 1) * count
        row |= model.within("lines", name, c1_nf_km=line.number("c_nf_per_km") * count)
        row |= {"c0_nf_km": c0, "rating_a": amperes if 1e-3 < amperes < _NO_LIMIT_A else math.nan}
        model.tables["lines"].append(
            row | _per_km(model, name, z1, complex(r0, x0), 1, row.get("c1_nf_km", 0), c0)
        )
        model.terminals["line", line.index] = {start: name, end: name}
    lines, rows = model.tables["lines"], model.document.elements("line")
    if len(lines) >= _MANY_LINES and all(row.value("length_km") == 1 and not row.standard for row in rows):
        model.notes.warn(msg("pandapower.placeholder_lengths"), "lines", [row["id"] for row in lines])


def _per_km(
    model: Model, name: str, z1: complex, z0: complex, km: float, c1: float = 0, c0: float = 0
) -> Row:
    """Only a line code can hold a negative reactance, as of a series capacitor."""
    if z1.imag < 0 and not math.isnan(z1.real):
        if cmath.isnan(z0) or z0.real < 0:
            z0 = z1
            model.notes.assume(
                msg("pandapower.series_z0"), msg("pandapower.positive_sequence"), "lines", name
            )
        return model.codes.cells(
            name, "ABC", *sequence_matrices(3, z1 / km, z0 / km, c1, c0 if c0 > 0 else 0)
        )
    ohms = {"r1": z1.real, "x1": z1.imag, "r0": z0.real, "x0": z0.imag}
    return {f"{part}_ohm_km": value / km for part, value in ohms.items()}


def _c0_nf_km(model: Model, line: Element, name: str, kind: str | None) -> float:
    """It decides the earth-fault current of a system that is not earthed."""
    given, positive = line.number("c0_nf_per_km"), line.positive("c_nf_per_km")
    if not math.isnan(given) or math.isnan(positive):
        return given
    screened = kind == "cable" if model.defaults.line.read_kinds else line.text("type") == "cs"
    ratio = 1 if screened else OVERHEAD_C0_RATIO
    model.notes.assume(_C0, _C0_VALUES[ratio], "lines", name)
    return ratio * positive


def _passive(model: Model, name: str, z: complex) -> complex:
    if z.real < 0:
        model.notes.warn(msg("pandapower.negative_resistance"), "lines", name)
    return complex(max(z.real, 0), z.imag)


def add_impedances(model: Model) -> None:
    """Add the ``impedance`` table: as lines with no faults, or as transformers between two voltages.

    A ``tcsc`` is a link.
    """
    for element, name, (start, end) in model.connected("impedance", "from_bus", "to_bus"):
        mva = element.needed("sn_mva", positive=True)
        z1 = complex(element.needed("rft_pu"), element.needed("xft_pu"))
        z0 = complex(element.number("rft0_pu"), element.number("xft0_pu"))
        ways = [(f"{part}ft{zero}_pu", f"{part}tf{zero}_pu") for part in "rx" for zero in ("", "0")]
        if any(abs(element.number(there) - element.number(back)) > 0 for there, back in ways):
            model.notes.assume(msg("pandapower.asymmetric"), msg("pandapower.from_to"), "lines", name)
        z1 = _passive(model, name, z1)
        for side, bus in (("f", start), ("t", end)):
            model.add_shunt(
                f"{name}.{side}", bus, element.phasor(f"g{side}_pu", f"b{side}_pu").conjugate() * mva
            )
        if math.isclose(start.kv, end.kv, rel_tol=1e-3):
            add_series(model, name, start, end, z1 * start.kv**2 / mva, z0 * start.kv**2 / mva)
        else:
            if z1.imag < 0:
                model.notes.warn(msg("pandapower.negative_ohms"), "lines", name)
            add_coupling(model, name, [start, end], complex(z1.real, max(z1.imag, 0)) / mva, abs(z0) / mva)
    for _, name, (start, end) in model.connected("tcsc", "from_bus", "to_bus"):
        link = add_series(model, name, start, end, 0j, 0j)
        model.notes.warn(msg("pandapower.controlled_series_capacitor"), "lines", link)


def add_series(model: Model, name: str, start: Bus, end: Bus, ohms: complex, zero_ohms: complex) -> str:
    """A lumped impedance is a very short line that never fails; with no impedance, a link."""
    ends = {"from_bus": start.id, "to_bus": end.id}
    if ohms == 0:
        return model.add("lines", name, **ends, length_km=0, r1_ohm_km=0, x1_ohm_km=0)
    km = max(0.001, abs(ohms) / 1e5)
    zero = zero_ohms if zero_ohms.real >= 0 and zero_ohms.imag >= 0 and zero_ohms != 0 else ohms
    name = model.add(
        "lines", name, **ends, length_km=km, faults_per_km_year=0, **_per_km(model, name, ohms, zero, km)
    )
    if zero is ohms:
        model.notes.assume(msg("pandapower.series_z0"), msg("pandapower.positive_sequence"), "lines", name)
    return name


def add_switches(model: Model) -> None:
    """Add the ``switch`` table, once all branches are in. One between two buses also gets its link."""
    for switch, name, (bus,) in model.connected("switch", "bus"):
        before = len(model.document.problems)
        branch, bus = _switched_branch(model, switch, name, bus)
        if branch or len(model.document.problems) > before:
            kind, closed = _kind(switch.text("type").upper()), switch.flag("closed", True)
            model.add("devices", name, kind=kind, branch=branch, bus=bus.id, normally_open=not closed)
        else:
            model.notes.skip(msg("pandapower.stray_switch"), "devices", name)


def _kind(written: str) -> str:
    return "breaker" if written.startswith("CB") else "fuse" if "FUSE" in written else "switch"


def _switched_branch(model: Model, switch: Element, name: str, bus: Bus) -> tuple[str | None, Bus]:
    """The branch, if it is in service, and the end at which the switch acts."""
    et, index = switch.text("et"), switch.text("element")
    if et == "b":
        other = model.bus_at(switch, "element")
        if other and other != bus:
            z_ohm = switch.number("z_ohm", 0)
            ohms = (
                min(max(z_ohm, 0), _MOST_SWITCH_OHM)
                * complex(_SWITCH_R_OVER_X, 1)
                / math.hypot(_SWITCH_R_OVER_X, 1)
            )
            return add_series(model, name, bus, other, ohms, 0j), bus
    elif et not in _SWITCHED:
        switch.refuse("et", f"'{et:.60}' is not a kind of switch", "Use b, l, t or t3")
    elif (terminals := model.terminals.get((_SWITCHED[et], index))) is None:
        switch.refuse(
            "element", f"There is no {_SWITCHED[et]} with index '{index:.60}'", "Correct it, or drop the row"
        )
    elif terminals:
        if bus not in terminals:
            # The end at which pandapower opens it: a line's from_bus, or a transformer's lv_bus.
            bus = list(terminals)[0 if et == "l" else -1]
            model.notes.warn(msg("pandapower.switch_moved"), "devices", name)
        return terminals[bus], bus
    return None, bus
