"""Checks on the coils of a transformer: their terminals, and that they can be solved."""

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache

import numpy as np
import pandas as pd

from gridrisk.inputs.text import squeezed
from gridrisk.network.notation import PHASE_NAMES
from gridrisk.network.plant import EARTH, NEUTRAL, TERMINALS, wound_phases
from gridrisk.network.schema import schema
from gridrisk.network.topology import Rows
from gridrisk.prepare.checks.columns import respelled
from gridrisk.prepare.checks.findings import Findings
from gridrisk.prepare.coils import Coils, coils_of

MOST_COILS = 100

_NAMED = (*TERMINALS, EARTH, NEUTRAL)
_STANDARD = {squeezed(name): name for name in _NAMED}
_LIKE_EARTH = {"ground", "gnd", "grd", "terra", "tierra", "0", "hv0", "lv0"}
_LIKE_TERMINAL = re.compile(r"([hl]v)([123]|[abc]{2})|(?:mv|h|l|x)([abc])")
_LEAST_PERCENT = 1e-9

# A coil's place, the column to blame, the message and the remedy.
Flaw = tuple[int, str, str, str]
_NO_LEAKAGE = "Give each coil its share of x_percent: two coils' shares add up to the reactance between them"


def check_windings(found: Findings) -> None:
    """Report windings that cannot be solved, and give their transformers the phases of the high side."""
    windings = found["windings"]
    if windings.empty:
        return
    _check_ends(found)
    doubted = set(windings["transformer"][found.doubtful("windings", *schema("windings").columns)])
    flaws_of = cache(lambda coils: next(_flaws(coils), None))
    flawed = defaultdict(list)
    for transformer, (rows, coils) in coils_of(windings).items():
        if transformer not in doubted and None not in doubted and (flaw := flaws_of(coils)):
            flawed[flaw[1:]].append(rows[flaw[0]])
    for (column, message, remedy), rows in flawed.items():
        found.add("windings", windings.index.isin(rows), column, message, remedy)
    _take_phases(found)


def _check_ends(found: Findings) -> None:
    windings = found["windings"]
    for column in ("start", "end"):
        windings[column] = respelled(windings[column], lambda name: _STANDARD.get(squeezed(name), name))
        found.add(
            "windings",
            respelled(windings[column], _meant).notna(),
            column,
            "'{value}' is like a terminal's name, but would be a joint that floats",
            lambda row: f"Did you mean '{_meant(row['value'])}'? Otherwise give the joint another name",
        )
    shorted = windings["start"].notna() & (windings["start"] == windings["end"])
    message = "A coil of transformer '{transformer}' runs from '{value}' to itself"
    found.add("windings", shorted, "end", message, "Correct one end")


def _meant(name: str) -> str | None:
    """The terminal that a joint's name is probably a slip for."""
    word = squeezed(name)
    if name in _NAMED:
        return None
    if word in _LIKE_EARTH:
        return EARTH
    if match := _LIKE_TERMINAL.fullmatch(word):
        side = match[1] or ("hv" if word[0] == "h" else "lv")
        return f"{side}.{(match[2] or match[3])[0].translate(str.maketrans('123abc', 'ABCABC'))}"
    alike = [each for each in (EARTH, NEUTRAL) if word.isalpha() and word[0] == each[0]]
    return next(iter(get_close_matches(word, alike, n=1, cutoff=0.8)), None)


def _flaws(coils: Coils) -> Iterator[Flaw]:
    """What is wrong with one transformer. Each check relies on those before it."""
    if len(coils.coils) > MOST_COILS:
        message = f"Transformer '{{transformer}}' has more than {MOST_COILS} coils"
        yield MOST_COILS, "core", message, "Check the column transformer"
    for core in coils.cores:
        if len(core) < 2:
            message = "Core '{value}' of transformer '{transformer}' has only this coil"
            yield core[0], "core", message, "Give the coils that are wound together the same core"
    for place, coil in enumerate(coils.coils):
        for column, name in (("start", coil.start), ("end", coil.end)):
            if name not in _NAMED and coils.ends[name] == 1:
                message = (
                    "No other coil of transformer '{transformer}' ends on '{value}', so this one is open"
                )
                yield place, column, message, f"Use one of {', '.join(_NAMED)}, or another coil's joint"
    for side in ("hv", "lv"):
        if not any(name in coils.ends for name in TERMINALS if name.startswith(side)):
            message = f"No coil of transformer '{{transformer}}' ends on its {side}_bus"
            yield 0, "start", message, f"End one on {side}.A, {side}.B or {side}.C"
    for core in coils.cores:
        leakage, of_core = coils.leakage(core), "core '{core}' of transformer '{transformer}'"
        if np.linalg.svd(leakage, compute_uv=False)[-1] < _LEAST_PERCENT * max(1, abs(leakage).max()):
            yield (
                core[-1],
                "x_percent",
                f"There is no leakage impedance between coils on {of_core}",
                _NO_LEAKAGE,
            )
        if np.linalg.eigvalsh(leakage.real)[0] < -1e-3 * abs(leakage).max():
            place = min(core, key=lambda each: coils.coils[each].r_percent)
            yield place, "r_percent", f"The resistance of {of_core} is negative", "Give each coil's own"


def _take_phases(found: Findings) -> None:
    """Windings with a problem are set aside, so that nothing beyond them is blamed for it."""
    windings, table = found["windings"], found["transformers"]
    rows = Rows(table["id"])(windings["transformer"])
    blamed = found.doubtful("windings", *schema("windings").columns)
    doubted = np.isin(rows, rows[blamed]) | (rows < 0).any()
    windings.loc[doubted, "transformer"] = None
    high = pd.Series(wound_phases(windings[~doubted], rows[~doubted], len(table))[:, 0]).map(PHASE_NAMES)
    found.add(
        "transformers",
        high.notna() & table.phases.notna() & (table.phases != "ABC") & (table.phases != high),
        "phases",
        lambda row: f"Its windings take {high[row['index']]} on the high side, not {row['value']}",
        "Correct the windings, or leave this blank",
    )
    table["phases"] = high.where(high.notna(), table.phases)
