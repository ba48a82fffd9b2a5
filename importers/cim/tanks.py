"""Transformers as the file gives them, by their ends or by tanks, brought to one form."""

import math
import re
from dataclasses import dataclass, replace
from itertools import combinations

from gridrisk.network.plant import EARTH

from ..windings import Coil, centre_tapped, leakage_legs
from .dialect import Dialect
from .document import Item
from .wiring import Wiring, conductors

_WINDINGS = {"D": "D", "Y": "Y", "Yn": "Y", "A": "Y", "Z": "Z", "Zn": "Z", "I": "", "": ""}
_NEXT = {"A": "B", "B": "C", "C": "A"}
_USUAL_Z_PERCENT = 10
_MOST_LEG_KV, _MOST_SPLIT_KV = 0.14, 0.6
_SAME_RATING = 0.005


@dataclass(eq=False)
class End:
    """A winding. ``coil`` is a single-phase one's two conductors, the marked one first, and else empty.

    ``z_percent`` is its leg of the star of leakage impedances, on its tank's rating.
    """

    item: Item
    terminal: Item
    node: Item
    kv: float
    kva: float
    winding: str
    earthed: bool
    neutral_ohm: complex
    clock: int
    coil: str
    z_percent: complex = 0j
    z0_percent: complex = 0j

    @property
    def line_kv(self) -> float:
        """The voltage between phases of a system in which it has its rating."""
        return self.kv * math.sqrt(3) if "N" in self.coil else self.kv


@dataclass(eq=False)
class Tank:
    """One three-phase or single-phase unit of a transformer."""

    transformer: Item
    ends: list[End]
    kva: float
    rating_assumed: bool = False
    loss_percent: float = 0
    magnetising_percent: float = 0

    @property
    def is_single(self) -> bool:
        """Whether it has one core."""
        return bool(self.ends[0].coil)

    @property
    def is_regulator(self) -> bool:
        """Whether it only passes its phases on, at a ratio that a tap changer sets."""
        first, last = self.ends[0], self.ends[-1]
        if len(self.ends) > 2 or abs(first.kv / last.kv - 1) > _SAME_RATING or first.coil != last.coil:
            return False
        through = self.is_single or (first.winding == last.winding == "Y" and first.clock == last.clock)
        return through and any(end.item.linked("RatioTapChanger") for end in self.ends)

    @property
    def halves(self) -> list[End]:
        """The two halves of its centre-tapped winding, if it has one."""
        halves = [end for end in self.ends[1:] if "N" in end.coil]
        return halves if len(halves) == 2 and halves[0].node is halves[1].node else []


class TankReader:
    """Reads each transformer's tanks, and each catalogue entry once."""

    def __init__(self, wiring: Wiring, dialect: Dialect) -> None:
        self._wiring, self._dialect = wiring, dialect

    def tanks(self, transformer: Item) -> list[Tank]:
        """Its tanks. One that is given by its ends has one."""
        tanks = [(each, each.linked("TransformerTankEnd")) for each in transformer.linked("TransformerTank")]
        if any(ends for _, ends in tanks):
            return [self._tank(transformer, each, _in_order(ends), _sheets(each)) for each, ends in tanks]
        ends = _in_order(transformer.linked("PowerTransformerEnd"))
        return [self._tank(transformer, transformer, ends, ends)]

    def _tank(self, transformer: Item, item: Item, parts: list[Item], sheets: list[Item]) -> Tank:
        if len(parts) not in (2, 3):
            raise item.flaw(None, f"It has {len(parts)} windings", "Two or three can be read")
        if len(sheets) != len(parts):
            raise item.flaw(
                "TransformerTankInfo", f"It has {len(parts)} windings, and data for {len(sheets)}"
            )
        named = re.findall(r"[YZ]N?|[DA]", transformer.text("vectorGroup").upper())
        named = named if len(named) == len(parts) else [""] * len(parts)
        ends = [self._end(*each) for each in zip(parts, sheets, named, strict=True)]
        if len({bool(end.coil) for end in ends}) > 1:
            raise item.flaw(None, "Some of its windings have three phases and some one")
        if len({end.node for end in ends}) == 1:
            raise item.flaw(None, "All its windings are on one node")
        tank = Tank(transformer, ends, ends[0].kva)
        pairs = self._pairs(ends, sheets)
        if not all(z for z, _ in pairs) and not tank.is_regulator:
            raise item.flaw(
                None, "It has no impedance", "Give r and x, a mesh impedance or a short-circuit test"
            )
        if math.isnan(tank.kva):
            tank.kva = _USUAL_Z_PERCENT / (abs(pairs[0][0]) or 1e-3)
            tank.rating_assumed = True
        for end, z, z0 in zip(ends, *(leakage_legs(each) for each in zip(*pairs, strict=True)), strict=True):
            end.z_percent, end.kva = z * tank.kva, end.kva if end.kva > 0 else tank.kva
            end.z0_percent = z0 * tank.kva if all(zero for _, zero in pairs) else 0j
        self._no_load(tank, sheets)
        _settle_halves(tank)
        return tank

    def _end(self, part: Item, sheet: Item, named: str) -> End:
        if (terminal := part.ref("Terminal")) is None:
            raise part.flaw("Terminal", "The winding has no terminal that the files hold")
        kind = sheet.word("connectionKind") or named.capitalize()
        if kind not in _WINDINGS:
            raise sheet.flaw(
                "connectionKind", f"'{kind:.40}' is not a connection", "Use D, Y, Yn, Z, Zn or I"
            )
        kv = sheet.positive("ratedU") * self._dialect.kv
        if not 1e-3 < (kv := kv if kv > 0 else self._dialect.stated_kv(part)) < 2000:
            raise sheet.flaw("ratedU", "The winding has no usable rated voltage")
        grounded = part.flag("grounded")
        return End(
            part,
            terminal,
            self._wiring.node_of(terminal),
            kv,
            sheet.positive("ratedS") * self._dialect.kw,
            _WINDINGS[kind],
            kind in ("Yn", "Zn", "A") if grounded is None else grounded,
            complex(max(part.number("rground", 0), 0), max(part.number("xground", 0), 0)),
            round(sheet.number("phaseAngleClock", 0)) % 12,
            _coil(part, terminal, kind, kv),
        )

    def _pairs(self, ends: list[End], sheets: list[Item]) -> list[tuple[complex, complex]]:
        """Z1 and Z0 between windings 1-2, 1-3 and 2-3, in percent on 1 kVA."""
        per_ohm = {sheet: 0.1 / end.kv**2 for sheet, end in zip(sheets, ends, strict=True)}
        stars = {each: next(iter(each.linked("TransformerStarImpedance")), each) for each in sheets}
        own = {
            sheet: (star.pair("r", "x") * per_ohm[sheet], star.pair("r0", "x0") * per_ohm[sheet])
            for sheet, star in stars.items()
        }
        found: dict[frozenset[Item], tuple[complex, complex]] = {}
        for sheet in sheets:
            for mesh in sheet.linked("TransformerMeshImpedance"):
                if sheet in mesh.refs("FromTransformerEnd", "FromTransformerEndInfo"):
                    z = mesh.pair("r", "x") * per_ohm[sheet], mesh.pair("r0", "x0") * per_ohm[sheet]
                    for other in mesh.refs(
                        "ToTransformerEnd", "ToTransformerEndInfo", "ToTransformerEndInfos"
                    ):
                        found[frozenset((sheet, other))] = z
        for sheet, end in zip(sheets, ends, strict=True):
            for test in sheet.linked("ShortCircuitTest"):
                for other in test.refs("GroundedEnds") if test.ref("EnergisedEnd") is sheet else ():
                    copper = own[sheet][0].real + own.get(other, own[sheet])[0].real
                    if tested := self._tested(test, end, per_ohm[sheet], copper):
                        zero = test.positive("leakageImpedanceZero", default=0) / test.number(
                            "leakageImpedance"
                        )
                        found[frozenset((sheet, other))] = tested, tested * zero
        pairs = []
        for a, b in combinations(sheets, 2):
            summed = own[a][0] + own[b][0], own[a][1] + own[b][1]
            pairs.append(found.get(frozenset((a, b)), summed if summed[0].imag else (0j, 0j)))
        return pairs

    def _tested(self, test: Item, end: End, per_ohm: float, copper: float) -> complex:
        """A test's loss is in kW whatever the other units. Before OpenDSS wrote it, it wrote X for |Z|."""
        z, loss_kw = test.positive("leakageImpedance", default=0) * per_ohm, test.positive("loss", default=0)
        kva = test.positive("basePower", default=end.kva / self._dialect.kw) * self._dialect.kw
        r = 100 * loss_kw / kva**2 if loss_kw and kva > 0 else copper
        if r >= z and loss_kw:
            r = copper
        reactance_alone = r >= z or (self._dialect.from_opendss and not loss_kw)
        return complex(r, z if reactance_alone else math.sqrt(z * z - r * r)) if z else 0j

    def _no_load(self, tank: Tank, sheets: list[Item]) -> None:
        for sheet, end in zip(sheets, tank.ends, strict=True):
            if tests := sheet.linked("NoLoadTest"):
                loss = 100 * tests[0].positive("loss", default=0) / tank.kva
                current = tests[0].positive("excitingCurrent", default=0)
                reactive = math.sqrt(max(current**2 - loss**2, 0))
            else:
                core = next(iter(sheet.linked("TransformerCoreAdmittance")), sheet)
                y = core.pair("g", "b") * 1e5 * end.kv**2 / tank.kva
                loss, reactive = max(y.real, 0), abs(y.imag)
            tank.loss_percent += loss
            tank.magnetising_percent += reactive


def _in_order(ends: list[Item]) -> list[Item]:
    return sorted(ends, key=lambda each: each.number("endNumber", 0))


def _sheets(tank: Item) -> list[Item]:
    """The catalogue's data for each of its windings."""
    infos = tank.described_by("TransformerTankInfo") or [
        info
        for each in tank.described_by("PowerTransformerInfo")
        for info in each.linked("TransformerTankInfo")
    ]
    return _in_order(infos[0].linked("TransformerEndInfo")) if infos else []


def _coil(part: Item, terminal: Item, kind: str, kv: float) -> str:
    letters = (
        conductors(part, "orderedPhases") or conductors(part, "phases") or conductors(terminal, "phases")
    )
    phases = letters.replace("N", "")
    if len(phases) in (0, 3):
        if kind == "I":
            raise part.flaw("orderedPhases", "A single-phase winding needs its phases")
        return ""
    if len(letters) == 1:
        return letters + (_NEXT[letters] if kind == "D" else "N")
    if len(letters) == 3 and kv > _MOST_SPLIT_KV:
        raise part.flaw(
            "orderedPhases", "A winding on two phases and a neutral", "Give a tank for each phase"
        )
    return letters


def _settle_halves(tank: Tank) -> None:
    """Give a centre-tapped winding as two halves that are earthed, in series and on different legs."""
    first, last = tank.ends[0], tank.ends[-1]
    if len(tank.ends) == 2 and len(last.coil) == 3:
        leg_kv = last.kv if last.kv < _MOST_LEG_KV else last.kv / 2
        unit = centre_tapped(Coil(EARTH, EARTH, first.kv), leg_kv, tank.kva, first.z_percent + last.z_percent)
        first.z_percent, half, _ = unit.legs_percent
        legs = last.coil.replace("N", "")
        tank.ends[1:] = [replace(last, kv=leg_kv, coil=f"{leg}N", z_percent=half) for leg in legs]
    if any(len(end.coil) == 3 for end in tank.ends):
        raise first.item.flaw("orderedPhases", "Only a tank's second and last winding can have a centre tap")
    if halves := tank.halves:
        one, other = halves
        one.earthed = other.earthed = True
        if one.coil.index("N") == other.coil.index("N") and one.coil != other.coil:
            other.coil = other.coil[::-1]
