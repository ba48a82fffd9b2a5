"""Conductors by name: the user's own, the built-in ones, and any name that tells a metal and a size.

``conductors.csv`` has French cables, from the line catalogue of Roseau Load Flow (Roseau Technologies).
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gridrisk.errors import InputError, Problem
from gridrisk.files.headers import IGNORED_PREFIXES, near_miss, plain
from gridrisk.files.marks import Marks
from gridrisk.files.sheets import Unreadable, is_filled, read_csv
from gridrisk.files.values import as_number, trimmed
from gridrisk.inputs.dialect import TableDefaults

from .mapping import Conductor

_MM2_PER_KCMIL = 0.506707
_OHM_MM2_KM = {"Al": 28.264, "ACSR": 28.264, "AAAC": 32.84, "Cu": 17.241, "steel": 190.0}  # at 20 °C
_LAY = 1.02  # a strand is longer than its conductor
_FILL = 0.76  # of a stranded conductor's circle
_STEEL_CORE = 7 / 6
# IEC 60228's resistances at 20 °C, in Ω/km, which cables are made to in place of their nominal areas.
_CABLE_OHM_KM = {
    "Al": {25: 1.2, 50: 0.641, 70: 0.443, 95: 0.32, 120: 0.253, 150: 0.206, 240: 0.125},
    "Cu": {25: 0.727, 50: 0.387, 70: 0.268, 95: 0.193, 120: 0.153, 150: 0.124, 240: 0.0775},
}
_CABLE_OVER_SOLID = 1.075  # their mean, for the other sizes

_METALS = {
    "ACSR": r"\b(ACSR|CAA|AA|LA|AL ?1? ?\d* ?(ST|AC|FE)\w*|ALAC)\b",
    "AAAC": r"\b(AAAC|CAL|AM|ALMELEC|ASTER|ALDREY)\b",
    "Al": r"\b(AAC|CA|AL|ALU\w*|NA(Y|K|\s?2)\w*|NFA\w*|ABC|[TD](RI|U)PLEX|QUADRUPLEX)\b",
    "Cu": r"\b(CU|COPPER|COBRE|CUIVRE|KUPFER|N(YY|YCWY|KBA| 2 X\w*))\b",
    "steel": r"\b(STEEL|ACO|ACERO|CAZ)\b",
}
_BUILDS = {
    "bundled": r"^T\b|\b(ABC|NFA\w*|[TD](RI|U)PLEX|QUADRUPLEX|TWISTED|TORSAD\w*|MULTIPLEX\w*)\b",
    "cable": r"^U\b|\b(XLPE?|EPR|PVC|PILC|UG|URD|CN|CABLE|NA?(YY|YCWY|KBA|KBY| 2 X\w*))\b",
    "overhead": r"^O\b",
}
_CODE_WORDS = {
    "TURKEY": "6", "SWAN": "4", "SPARROW": "2", "ROBIN": "1", "RAVEN": "1/0", "QUAIL": "2/0", "PIGEON": "3/0",
    "PENGUIN": "4/0", "WAXWING": "266.8", "PARTRIDGE": "266.8", "MERLIN": "336.4", "LINNET": "336.4",
    "IBIS": "397.5", "PELICAN": "477", "HAWK": "477", "DOVE": "556.5", "GROSBEAK": "636", "DRAKE": "795",
}  # fmt: skip
_KCMIL_ONLY = (
    123,
    155,
    195,
    246,
    266,
    267,
    312,
    336,
    350,
    394,
    397,
    465,
    477,
    556,
    559,
    636,
    652,
    750,
    795,
    954,
)
_KCMIL_IN_AMERICA = (250, 500, 600, 1000)


@dataclass(frozen=True)
class Metal:
    """What a conductor's name tells. ``build`` is overhead, bundled, cable or ``None``."""

    name: str
    area_mm2: float
    build: str | None = None

    def __str__(self) -> str:
        return f"{self.name} {self.area_mm2:.4g} mm2"

    def r_ohm_km(self, insulated: bool) -> float:
        """Its resistance at 20 °C."""
        solid = _OHM_MM2_KM[self.name] / self.area_mm2
        if insulated and self.area_mm2 == int(self.area_mm2) and self.name in _CABLE_OHM_KM:
            return _CABLE_OHM_KM[self.name].get(int(self.area_mm2), solid * _CABLE_OVER_SOLID)
        return solid * _LAY

    @property
    def diameter_mm(self) -> float:
        """Over its strands."""
        return math.sqrt(4 / math.pi * self.area_mm2 * (_STEEL_CORE if self.name == "ACSR" else 1) / _FILL)


def metal_named(name: str, american: bool = False) -> Metal | None:
    """The metal and size in a name such as ``ACSR 1/0``, ``3x150 Al XLPE``, ``Raven`` or ``AAC 336.4 MCM``.

    A size with no unit is in mm², unless its number is American, which more are if the network is.
    """
    text = re.sub(r"(?<=\d),(?=\d\b)", ".", name[:100].upper().replace("²", "2").replace("_", " "))
    spaced = re.sub(r"[^A-Z0-9]+|(?<=[A-Z])(?=\d)|(?<=\d)(?=[A-Z])", " ", text).strip()
    metal = next((each for each, sign in _METALS.items() if re.search(sign, spaced)), None)
    if metal is None and re.fullmatch(r"[\d./#\s]+(MM2?|AWG|MCM|KCMIL)", text):
        metal = "Al"
    if bird := next((word for word in spaced.split() if word in _CODE_WORDS), None):
        metal, text, american = "ACSR", _CODE_WORDS[bird], True
    area_mm2, is_gauge = _area_mm2(text, american)
    if metal is None or not 1 <= area_mm2 <= 2500:
        return None
    # An alloy's gauge is that of the aluminium with the same resistance.
    area_mm2 *= _OHM_MM2_KM["AAAC"] / _OHM_MM2_KM["Al"] if metal == "AAAC" and is_gauge else 1
    return Metal(
        metal, area_mm2, next((each for each, sign in _BUILDS.items() if re.search(sign, spaced)), None)
    )


def _area_mm2(text: str, american: bool) -> tuple[float, bool]:
    """The area, and whether it was given as an American wire gauge."""
    if aught := re.search(r"(?<![\d.])([1-4])/0(?![\d.])", text):
        return _gauge_mm2(1 - int(aught[1])), True
    # Voltages, designations such as NA2XS2Y and AL1, counts of cores and of strands are not sizes.
    text = re.sub(
        r"[\d./]+ ?KV|\bN[A-Z]*2X[A-Z()]*(2Y)?|(?<=-AL)\d|ST1A|\d+ ?STR\w*|\b[1-5] ?(C|PH?|F)\b", " ", text
    )
    text = re.sub(r"(?<![\d.])[1-5] ?[X×*] ?(?=[\d(#])|\b[1-4] ?(?=#)", " ", text)
    size = re.search(r"(#)? ?(\d+(?:\.\d+)?) ?(MM|AWG|MCM|KCM)?", text)
    if size is None:
        return 0, False
    number, unit = float(size[2]), size[3] or ("AWG" if size[1] else None)
    if unit is None and number in (1, 2, 3, 4, 6, 8) and (american or number < 4):
        unit = "AWG"
    if unit == "AWG" and number <= 14:
        return _gauge_mm2(int(number)), True
    in_kcmil = int(number) in _KCMIL_ONLY or (american and number in _KCMIL_IN_AMERICA)
    return number * (
        _MM2_PER_KCMIL if unit in ("MCM", "KCM", "AWG") or (unit is None and in_kcmil) else 1
    ), False


def _gauge_mm2(gauge: int) -> float:
    return math.pi / 4 * (0.127 * 92 ** ((36 - gauge) / 39)) ** 2


def built_in(name: str) -> Conductor | None:
    """The built-in entry of this name. Its reactances are at 50 Hz."""
    return _built_in().get(plain(name))


@cache
def _built_in() -> dict[str, Conductor]:
    rows = read_catalogue(Path(__file__).with_name("conductors.csv"), TableDefaults(decimal="point"))
    return {plain(name): row for name, row in rows.items()}


def read_catalogue(path: Path, dialect: TableDefaults) -> dict[str, Conductor]:
    """A CSV file with a ``name`` and the keys of a conductor as its columns."""
    keys = {plain(key): key for key in ("name", *Conductor.model_fields)} | {"id": "name"}

    def fit(cells: Sequence[str]) -> int:
        return sum(plain(cell) in keys for cell in cells)

    sheet = read_csv(path, fit, dialect.encoding)
    rows = [(number, trimmed(row)) for number, row in enumerate(sheet.rows, 1) if is_filled(row)]
    top = max(range(len(rows[:100])), key=lambda at: fit(rows[at][1]), default=0)
    titles = rows[top][1] if rows else []
    header = [keys.get(plain(cell)) for cell in titles]
    problems = [
        Problem(
            f"Unknown column '{title:.80}'", f"Did you mean '{meant}'? If not, start it with #", str(path)
        )
        for title, key in zip(titles, header, strict=True)
        if key is None
        and not title.startswith(IGNORED_PREFIXES)
        and (meant := near_miss(title, set(keys.values()) - set(header)))
    ]
    if "name" not in header or len(set(header) - {None}) < len(header) - header.count(None):
        problems.append(Problem("The catalogue needs a column name, and each column once", file=str(path)))
    if problems:
        raise InputError(problems)
    marks = Marks.seen_in(row for _, row in rows).settled(dialect.decimal, sheet.separator)
    found: dict[str, Conductor] = {}
    for number, row in rows[top + 1 :]:
        cells = {key: cell for key, cell in zip(header, row, strict=False) if key and cell}
        name = cells.pop("name", "")
        try:
            if not name or name in found or any(row[len(header) :]):
                raise InputError("The row needs a name of its own, and no more cells than the header")
            found[name] = Conductor.load({key: _value(key, cell, marks) for key, cell in cells.items()})
        except InputError as error:
            problems += [
                Problem(each.message, each.remedy, str(path), number, each.column) for each in error.problems
            ]
    if problems:
        raise InputError(problems)
    return found


def _value(key: str, cell: str, marks: Marks) -> str | float:
    value = cell if key == "like" else cell.casefold() if key == "kind" else as_number(cell, marks)
    if isinstance(value, Unreadable):
        raise InputError(Problem(value.message, value.remedy, column=key))
    return value
