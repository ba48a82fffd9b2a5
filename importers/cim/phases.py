"""Cutting lines down to the phases that a source reaches. CIM takes no word on phases to mean all three."""

from collections import defaultdict

from gridrisk.messages import msg
from gridrisk.network.notation import ALL_PHASES, PHASE_BITS, PHASE_NAMES
from gridrisk.network.plant import TERMINALS

from .model import Model


def keep_live_phases(model: Model) -> None:
    """Take from each line the phases that are dead at both its ends, if it has others."""
    live = _live_phases(model)
    for line in model.tables["lines"]:
        stated = PHASE_BITS[line.get("phases") or "ABC"]
        start, end = (live.get(line.get(column), 0) & stated for column in ("from_bus", "to_bus"))
        kept = start | end if line.get("phases") else start & end or start | end
        if kept and kept != stated:
            if line.get("phases") and line["length_km"]:
                model.notes.assume(
                    msg("cim.dead_phases", column="phases"), PHASE_NAMES[kept], "lines", line["id"]
                )
            line["phases"] = PHASE_NAMES[kept]


def _live_phases(model: Model) -> dict[str | None, int]:
    opened = {row["branch"] for row in model.tables["devices"] if row["normally_open"]}
    wound: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    for row in model.tables["windings"]:
        for terminal in (each for each in (row["start"], row["end"]) if each in TERMINALS):
            side, phase = divmod(TERMINALS.index(terminal), 3)
            wound[row["transformer"]][side] |= 1 << phase
    # At each bus: the other bus, the phases that lead there, and those they make there if not themselves.
    ways: dict[str | None, list[tuple[str | None, int, int]]] = defaultdict(list)
    for table, columns in (("lines", ("from_bus", "to_bus")), ("transformers", ("hv_bus", "lv_bus"))):
        for row in (each for each in model.tables[table] if each["id"] not in opened):
            buses, sides = [row.get(column) for column in columns], wound.get(row["id"])
            for near, far in ((0, 1), (1, 0)):
                taken = sides[near] if sides else PHASE_BITS[row.get("phases") or "ABC"]
                ways[buses[near]].append((buses[far], taken, sides[far] if sides else 0))
    live: dict[str | None, int] = {row["bus"]: ALL_PHASES for row in model.tables["sources"]}
    queue = list(live)
    for bus in queue:
        for other, taken, made in ways[bus]:
            passed = live[bus] & taken and (made or live[bus] & taken)
            if passed & ~live.get(other, 0):
                live[other] = live.get(other, 0) | passed
                queue.append(other)
    return live
