"""What a file does not say about itself: its units, its frequency and which program's habits it has."""

import math
from statistics import median

from gridrisk.files.importing import ImportOptions
from gridrisk.messages import figure, msg

from ..notes import Notes
from .document import Document, Flaw, Item
from .wiring import CONSUMERS, LINES

_HIGHEST_KV, _LOWEST_V = 1200, 50
_KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3}
# The current of the middle load: what is believed of the usual unit, and what picks another.
_BELIEVED_A, _USUAL_A = (1e-3, 2e4), (1, 1e3)
# No line has this reactance in a metre, and every line has more in a kilometre.
MOST_OHM_M = 0.01
# A network's middle line is longer than so many metres, and shorter than so many kilometres or miles.
_LEAST_MIDDLE_M = 15
_AMERICAN_KV = {0.208, 0.48, 4.16, 12.47, 13.2, 13.8, 24.9, 34.5, 69, 115}
_EUROPEAN_KV = {0.4, 0.415, 0.416, 0.433, 10, 11, 20, 22, 33, 110, 132}


class Dialect:
    """Multiply the file's voltages by ``kv``, its powers by ``kw`` and its lengths by ``km``."""

    def __init__(self, document: Document, options: ImportOptions) -> None:
        self._document, self.notes = document, Notes()
        self.cgmes = bool(document.all("FullModel")) and not document.all("ACLineSegmentPhase")
        self.from_opendss = any(
            "opendss" in system.text("crsUrn").lower() for system in document.all("CoordinateSystem")
        ) or any(base.name.startswith("BaseV_") for base in document.all("BaseVoltage"))
        self.from_pandapower = any(
            header.values.get("modelingAuthoritySet") == "pp2cim" for header in document.all("FullModel")
        )
        voltages = _numbers(document.all("BaseVoltage"), "nominalVoltage") or _numbers(
            document.all("PowerTransformerEnd", "TransformerEndInfo"), "ratedU"
        )
        voltages = voltages or _numbers(document.all("EnergySource"), "nominalVoltage")
        self.kv = 1e-3 if self._in_volts(voltages) else 1.0
        power = self._power_unit(min(voltages) * self.kv, max(voltages) * self.kv)
        self.kw, self.km = _KW[power], 1.0 if self._in_km() else 1e-3
        units = f"{'kV' if self.kv == 1 else 'V'}, {power}, {'km' if self.km == 1 else 'm'}"
        self.notes.assume(msg("cim.units"), units)
        self.frequency_hz = self._frequency_hz({round(each * self.kv, 3) for each in voltages}, options)

    def _in_volts(self, voltages: list[float]) -> bool:
        if not voltages:
            remedy = "Give all of the model's files. CGMES may keep them in the boundary set"
            raise self._document.refusal("No file has a BaseVoltage", remedy)
        low, high = min(voltages), max(voltages)
        if (low < _LOWEST_V and high > _HIGHEST_KV) or high > 1000 * _HIGHEST_KV or high < _LOWEST_V / 1000:
            message = f"The unit of the voltages is unknown: {low:g} to {high:g} is neither all V nor all kV"
            raise self._document.refusal(message, "Export every nominalVoltage in the same one of these")
        if low < _LOWEST_V or high > _HIGHEST_KV:
            return high > _HIGHEST_KV
        # 400 is a voltage in both units. Transmission loads have hundreds of MW, houses thousands of W.
        return self.from_opendss or (not self.cgmes and self._middle_load() > 1000)

    def _middle_load(self) -> float:
        consumers = self._document.all(*CONSUMERS)
        return median(_numbers(consumers, "p") or _numbers(consumers, "pfixed") or [0])

    def _power_unit(self, lowest_kv: float, highest_kv: float) -> str:
        """W goes with V and MW with kV, unless the loads would then be past belief at every voltage."""
        usual, load = "MW" if self.kv == 1 else "W", self._middle_load()
        levels = [kv for each in self._document.all(*CONSUMERS) if (kv := self.stated_kv(each)) > 0]
        if levels:
            lowest_kv = highest_kv = median(levels)

        def fits(unit: str, amperes: tuple[float, float]) -> bool:
            kva = load * _KW[unit] / math.sqrt(3)
            return kva / lowest_kv >= amperes[0] and kva / highest_kv < amperes[1]

        if not load or fits(usual, _BELIEVED_A):
            return usual
        fitting = [unit for unit in _KW if fits(unit, _USUAL_A)]
        if len(fitting) != 1:
            message = f"The unit of the powers is unknown: the middle load is {load:g}"
            raise self._document.refusal(message, "Export W with V, or MW with kV")
        self.notes.warn(msg("cim.odd_power_unit", unit=fitting[0], usual=usual))
        return fitting[0]

    def stated_kv(self, item: Item) -> float:
        """The base voltage of a node, of equipment or of a winding: its own or its container's."""
        place: Item | None = item
        for keys in (("ConnectivityNodeContainer", "EquipmentContainer"), ("VoltageLevel",), ()):
            if place is None:
                break
            if base := place.ref("BaseVoltage"):
                return float(f"{base.positive('nominalVoltage') * self.kv:.6g}")
            place = next(iter(place.refs(*keys)), None)
        return math.nan

    def _in_km(self) -> bool:
        """By the reactance of the lines that have both ohms and a length, if most do."""
        if self.from_opendss:
            return False
        lengths = _numbers(self._document.all(*LINES), "length")
        ratios = [
            x / length
            for line in self._document.all(*LINES)
            for x in _numbers([line], "x")
            for length in _numbers([line], "length")
        ]
        if ratios and len(ratios) >= len(lengths) / 2:
            return median(ratios) > MOST_OHM_M
        return self.cgmes and self.kv == 1 and median(lengths or [0]) < _LEAST_MIDDLE_M

    def _frequency_hz(self, levels_kv: set[float], options: ImportOptions) -> float:
        if stated := _numbers(self._document.all("BaseFrequency"), "frequency"):
            return stated[0]
        american, european = len(levels_kv & _AMERICAN_KV), len(levels_kv & _EUROPEAN_KV)
        likely = 50 if european > american or (european == american and self.cgmes) else 60
        hertz = options.defaults_at(likely).source.frequency_hz
        self.notes.assume(msg("cim.frequency", column="frequency_hz"), figure(hertz))
        return hertz


def _numbers(items: list[Item], key: str) -> list[float]:
    """Those over zero. One that cannot be read is reported when its element is."""
    found = []
    for item in items:
        try:
            found.append(item.number(key))
        except Flaw:
            if item.kind == "BaseVoltage":
                raise
    return [each for each in found if each > 0]
