"""Loads, generating units and tap changers as the engine has them after its load flow."""

from typing import Any

import numpy as np

from .definitions import Definition
from .engine import Engine
from .model import Generator, Load, TapChanger, Winding
from .snapshot import Readings
from .syntax import is_yes

_IMPEDANCE, _CVR, _ZIP = 2, 4, 8
# The powers of the voltage that kW and kvar follow, by Model.
_EXPONENTS = {1: [0, 0], 2: [2, 2], 3: [0, 2], 5: [1, 1], 6: [0, 0], 7: [0, 2]}
_FIXED_KVAR_MODELS = (6, 7)
_VARIABLE = 0
_LIMITED_MODEL = 7


def demand_of(engine: Engine, cells: dict[str, Any], readings: Readings) -> Load:
    """The selected load. ``cells`` are those that every shunt has."""
    given = engine.circuit.Loads
    given.Name = cells["name"]
    model, kw, kvar = int(given.Model), given.kW, given.kvar
    share = engine.circuit.Solution.LoadMult if given.Status == _VARIABLE else 1
    exponents: list[float] = list(_EXPONENTS.get(model, [0, 0]))
    if model == _CVR:
        exponents = [given.CVRwatts, given.CVRvars]
    elif model == _ZIP:
        # Z·V² + I·V + P and (Z + I + P)·V^n have the same value and slope at 1 pu.
        parts = np.reshape(given.ZIPV[:6], (2, 3))
        kw, kvar = (parts.sum(axis=1) * (kw, kvar)).tolist()
        exponents = [float((2 * z + i) / (z + i + p)) if z + i + p else 0 for z, i, p in parts]
    elif model in _FIXED_KVAR_MODELS and share:
        kvar /= share
    band_pu = [] if model == _IMPEDANCE else [given.Vminpu, given.Vmaxpu]
    load = Load(
        **cells, kw=kw, kvar=kvar, share=share, exponents=exponents, band_pu=band_pu, earthed=given.Rneut >= 0
    )
    if (volts := readings.volts.get(load.key)) is not None and band_pu and load.kv > 0:
        others = np.roll(volts, -1) if load.delta else volts[-1]
        pu = abs(volts - others)[: load.phases].mean() / load.phase_kv / 1e3
        if not band_pu[0] < pu <= band_pu[1]:
            load.exponents = [0, 0]
    return load


def output_of(engine: Engine, cells: dict[str, Any], readings: Readings) -> Generator:
    """The selected generating unit, with what it gave in the load flow, or else what it is set to give."""

    def number(name: str) -> float:
        return float(engine.text(name))

    kind, key = cells["kind"], f"{cells['kind']}.{cells['name']}"
    kva = number("prated") / 1e3 if kind == "vccs" else number("kva")
    if key in readings.volts:
        output = complex(-readings.volts[key] @ readings.amps[key].conj()) / 1e3
    elif kind == "vccs":
        output = kva * number("ppct") / 100
    else:
        kw = min(number("pmpp") * number("irradiance"), kva) if kind == "pvsystem" else number("kw")
        output = complex(kw, number("kvar"))
    if kind == "vccs":
        limit_pu = number("ppct") / 100
    elif cells["stated"].get("model") == _LIMITED_MODEL or (
        kind != "generator" and is_yes(engine.text("limitcurrent"))
    ):
        limit_pu = 1 / max(number("vminpu"), 0.5)
    else:
        # Under Vminpu the engine's current falls, so a sag draws little more than it gave before.
        limit_pu = abs(output) / kva if kva > 0 else 0
    return Generator(**cells, kw=output.real, kvar=output.imag, kva=kva, limit_pu=limit_pu)


def changer_of(
    engine: Engine,
    control: Definition,
    unit: Definition,
    windings: list[Winding],
    readings: Readings,
    acts: bool,
) -> TapChanger:
    """A RegControl of a transformer or autotransformer."""
    engine.select(control.kind, control.name)
    names = ("winding", "tapwinding", "vreg", "band", "ptratio", "ctprim", "r", "x", "maxtapchange")
    winding, tap_winding, vreg, band, ptratio, ctprim, r, x, most = (float(engine.text(n)) for n in names)
    special = [name for name in ("bus", "ldc_z") if engine.text(name).strip("0. ")]
    special += ["ptphase"] * (engine.text("ptphase") != "1" and len(windings[0].terminal.nodes) > 2)
    special += ["cogen"] * is_yes(engine.text("cogen"))
    sensed, tapped = (min(max(round(each), 1), len(windings)) - 1 for each in (winding, tap_winding))
    z_ohm = complex(r, x) * ptratio / ctprim if r or x else 0j
    changer = TapChanger(
        name=control.name,
        winding=sensed,
        tap_winding=tapped,
        acts=acts and most > 0,
        target_v=vreg * ptratio,
        band_v=band * ptratio,
        r_ohm=z_ohm.real,
        x_ohm=z_ohm.imag,
        min_tap=0,
        max_tap=0,
        steps=0,
        holds=False,
        special=special,
    )
    if unit.kind == "transformer":
        taps = engine.circuit.Transformers
        taps.Name, taps.Wdg = unit.name, tapped + 1
        changer.min_tap, changer.max_tap, changer.steps = taps.MinTap, taps.MaxTap, taps.NumTaps
        changer.holds = _rests(changer, windings, readings, unit.key)
    return changer


def _rests(changer: TapChanger, windings: list[Winding], readings: Readings, key: str) -> bool:
    """Whether its first phase, less the compensator's drop, is in the band or its tap can do no more."""
    if key not in readings.volts:
        return not changer.special
    volts, amps = (
        each[key].reshape(len(windings), -1)[changer.winding] for each in (readings.volts, readings.amps)
    )
    held = volts[0] - volts[-1] + complex(changer.r_ohm, changer.x_ohm) * amps[0]
    if windings[changer.winding].delta and len(volts) > 2:
        held *= 3**0.5
    short_v, tap = changer.target_v - abs(held), windings[changer.tap_winding].tap
    raises = (short_v > 0) == (changer.winding == changer.tap_winding)
    at_limit = abs(tap - (changer.max_tap if raises else changer.min_tap)) < 1e-6
    return bool(abs(short_v) <= changer.band_v / 2 or at_limit)
