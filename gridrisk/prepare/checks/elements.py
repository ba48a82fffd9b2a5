"""Checks between the cells of one source, line, transformer or customer."""

import numpy as np

from gridrisk.faults.sources import source_impedances
from gridrisk.network.clocks import written_group
from gridrisk.prepare.checks.columns import respelled
from gridrisk.prepare.checks.findings import Findings
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.gaps.sources import completed_sources

_ROUNDING = 1e-6


def check_elements(found: Findings, defaults: Defaults) -> None:
    """Report values that are each in range but cannot hold together."""
    _check_buses(found)
    _check_sources(found, defaults)
    _check_lines(found)
    _check_transformers(found)
    _check_earthing(found)
    _check_customers(found)


def _check_buses(found: Findings) -> None:
    for one, other in (("x", "y"), ("y", "x"), ("longitude", "latitude"), ("latitude", "longitude")):
        half = found.blank("buses", one) & found["buses"][other].notna()
        found.add("buses", half, one, f"It has {other} but no {one}", "Give both or neither")


def _check_sources(found: Findings, defaults: Defaults) -> None:
    given = found["sources"]
    sound = ~found.doubtful("sources", "mva_3ph", "angle_3ph_deg", "mva_1ph", "angle_1ph_deg")
    z1, z0 = source_impedances(completed_sources(given, defaults.source))
    slack = _ROUNDING * abs(z1)
    negative = sound & ((z0.real < -slack) | (z0.imag < -slack) | (abs(z0) < slack))
    strong = (given.mva_1ph >= 1.5 * (1 - _ROUNDING) * given.mva_3ph).to_numpy()
    found.add(
        "sources",
        negative & strong,
        "mva_1ph",
        "{value:g} MVA beside an mva_3ph of {mva_3ph:g} needs a zero-sequence impedance that is not positive",
        "It is √3 × kV × earth-fault kA, and under 1.5 × mva_3ph",
    )
    message = "These angles and powers need a negative zero-sequence resistance or reactance"
    remedy = "It is the angle of 2·Z1 + Z0. Leave it blank to use angle_3ph_deg"
    found.add("sources", negative & ~strong, "angle_1ph_deg", message, remedy)
    half = found.blank("sources", "x2_ohm") & given.r2_ohm.notna()
    found.add("sources", half, "x2_ohm", "It has r2_ohm but no x2_ohm", "Give both, or leave both blank")
    if len(states := given.unloaded.dropna()):
        other = given.unloaded.notna() & (given.unloaded != states.iloc[0])
        message = f"'{{value}}' differs from another source's '{states.iloc[0]}'"
        found.add("sources", other, "unloaded", message, "It holds for the whole network: give it once")
    if len(named := given.profile.dropna()):
        other = given.profile.notna() & (given.profile != named.iloc[0])
        message = f"'{{value}}' differs from another source's '{named.iloc[0]}'"
        found.add("sources", other, "profile", message, "A network has one profile")
    stated = given.frequency_hz.dropna()
    if len(stated):
        other = given.frequency_hz.notna() & (given.frequency_hz != stated.iloc[0])
        message = f"{{value:g}} Hz differs from another source's {stated.iloc[0]:g} Hz"
        found.add("sources", other, "frequency_hz", message, "A network has one frequency")


def _check_lines(found: Findings) -> None:
    lines = found["lines"]
    looped = lines.from_bus.notna() & (lines.from_bus == lines.to_bus)
    found.add("lines", looped, "to_bus", "The line runs from bus '{value}' to itself", "Correct one end")
    remedies = {
        1: "Give its impedance, or a length of 0 to make it a link",
        0: "Give its zero-sequence impedance, or leave both blank to have it assumed",
    }
    for sequence, remedy in remedies.items():
        r, x = f"r{sequence}_ohm_km", f"x{sequence}_ohm_km"
        none = (lines.length_km > 0) & (lines[r] == 0) & (lines[x] == 0) & found.blank("lines", "linecode")
        none &= ~found.doubtful("lines", "x1_ohm_km")
        found.add("lines", none, x, f"The line has a length but no impedance: {r} and {x} are both 0", remedy)


def _check_transformers(found: Findings) -> None:
    table = found["transformers"]
    looped = table.hv_bus.notna() & (table.hv_bus == table.lv_bus)
    found.add("transformers", looped, "lv_bus", "Both sides are on bus '{value}'", "Correct one side")
    too_resistive = table.r_percent > table.z_percent
    message = "{value:g} is more than the z_percent of {z_percent:g}"
    remedy = "It is the resistive part of z_percent: load loss over rating"
    found.add("transformers", too_resistive, "r_percent", message, remedy)
    written = table.vector_group.where(table.phases == "ABC", None)
    groups = respelled(written, written_group)
    unwindable = written.notna() & groups.isna()
    message = "'{value}' is not a vector group that can be wound"
    remedy = "Write it as Dyn11 or YNyn0. The clock number is odd if just one side is a star (Y), else even"
    found.add("transformers", unwindable, "vector_group", message, remedy)
    zigzag = np.array([bool(each) and each[0].hv == "ZN" and each[0].lv.endswith("N") for each in groups])
    message = "'{value}', an earthed zigzag with an earthed low side, is not supported"
    remedy = "Enter it as two transformers: a ZNy for the earthing and a Dyn for the load"
    found.add("transformers", zigzag, "vector_group", message, remedy)


def _check_earthing(found: Findings) -> None:
    table = found["earthing"]
    message = "It has no impedance: r0_ohm and x0_ohm are both 0"
    remedy = "Give the earthing transformer's own zero-sequence reactance, even if its neutral is solid"
    found.add("earthing", (table.r0_ohm == 0) & (table.x0_ohm == 0), "x0_ohm", message, remedy)


def _check_customers(found: Findings) -> None:
    customers = found["customers"]
    over_peak = customers.average_kw > customers.peak_kw * (1 + _ROUNDING)
    message = "{value:g} kW is more than the peak_kw of {peak_kw:g}"
    remedy = "Give the mean demand in kW, not the energy"
    found.add("customers", over_peak, "average_kw", message, remedy)
    crossed = customers.exponents_from_pu > customers.exponents_to_pu
    message = "{value:g} is more than the exponents_to_pu of {exponents_to_pu:g}"
    found.add("customers", crossed, "exponents_from_pu", message, "Swap the two")
