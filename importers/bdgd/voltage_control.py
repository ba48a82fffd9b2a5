"""What holds a feeder's voltage up: its regulators and capacitors."""

from typing import Any

from gridrisk.messages import figure, msg
from gridrisk.network.notation import PHASE_BITS, PHASE_NAMES

from ..notes import Names
from . import codes
from .grid import Branch, Grid

# The units that TIP_REGU stands for, where EQRE lists none: open delta and closed delta.
_UNITS = {"DA": ("AB", "BC"), "DF": ("AB", "BC", "CA")}


def add_regulators(grid: Grid) -> None:
    """Give each regulator's link its units, which hold the side away from the head."""
    names, listed = Names(grid.notes), grid.feeder.rows["EQRE"]
    written = {row["id"]: row for row in grid.tables["lines"]}
    for row, link in grid.regulator_links:
        if link.id not in written:
            continue
        if row.SIT_ATIV == codes.INACTIVE or _is_bypassed(grid, link):
            grid.notes.warn(msg("bdgd.idle_regulator"), "lines", link.id)
            continue
        line, units = written[link.id], listed[(listed["UN_RE"] == row.COD_ID) & (row.COD_ID != "")]
        targets = units["TEN_REG"][units["TEN_REG"].between(*codes.PLAUSIBLE_PU)]
        target_pu, ids = targets.mean() if len(targets) else grid.operating_pu, []
        for phase, common in _connections(row, list(units["LIG_FAS_P"]), PHASE_BITS[line["phases"]]).items():
            ids.append(names.claim(f"{link.id}.{phase}", "regulators"))
            place = {"branch": link.id, "bus": line["to_bus"], "phases": phase, "common_phase": common}
            grid.tables["regulators"].append({"id": ids[-1], **place, "target_pu": round(target_pu, 6)})
        if targets.empty:
            grid.notes.assume(
                msg("bdgd.regulator_target", column="target_pu"), figure(target_pu), "regulators", ids
            )


def _connections(row: Any, units: list[str], there: int) -> dict[str, str | None]:
    """Each phase that is raised, and the phase that it is raised against; ``None`` for the earth."""
    units = [each for each in units if codes.phase_bits(each)] or [*_UNITS.get(row.TIP_REGU, [row.FAS_CON])]
    bits = {codes.phase_bits(each) for each in units}
    pairs = [PHASE_NAMES[each] for each in sorted(bits) if each.bit_count() == 2 and not each & ~there]
    if not pairs or any("N" in each for each in units):
        named = "".join(PHASE_NAMES.get(each & there, "") for each in bits) or PHASE_NAMES[there]
        return dict.fromkeys(sorted(set(named)))
    if len(pairs) == 2:
        (common,) = set(pairs[0]) & set(pairs[1])
        return {pair.replace(common, ""): common for pair in pairs}
    return {pair[0]: pair[1] for pair in pairs}


def _is_bypassed(grid: Grid, link: Branch) -> bool:
    """Whether another closed path joins its two ends. Its taps would only drive a current round that loop."""
    waiting, reached = [link.ends[0]], {link.ends[0]}
    while waiting:
        ends = {end for each in grid.branches_at[waiting.pop()] if each is not link for end in each.ends}
        waiting += ends - reached
        reached |= ends
    return link.ends[1] in reached


def add_capacitors(grid: Grid) -> None:
    """Add UNCRMT. The file does not say when a bank is switched, so each is in."""
    names, notes = Names(grid.notes), grid.notes
    for row in grid.feeder.rows["UNCRMT"].drop_duplicates().itertuples():
        name = names.claim(row.COD_ID or f"UNCRMT {row.Index}", "capacitors")
        node = next((node for node in (row.PAC_1, row.PAC_2) if node in grid.branches_at), None)
        if node is None or row.SIT_ATIV == codes.INACTIVE:
            notes.skip(msg("bdgd.idle_capacitor"), "capacitors", name)
        elif (code := f"{row.POT_NOM:g}") not in codes.KVAR:
            notes.warn(msg("bdgd.capacitor_no_rating"), "capacitors", name)
        else:
            phases = grid.fitted(codes.phase_bits(row.FAS_CON), node, "capacitors", name)
            earthed = "N" in row.FAS_CON or phases.bit_count() == 1
            cells = {"phases": PHASE_NAMES[phases], "connection": "wye" if earthed else "delta"}
            grid.tables["capacitors"].append({"id": name, "bus": node, "kvar": codes.KVAR[code], **cells})
            notes.assume(msg("bdgd.capacitor_state"), msg("bdgd.always_in"), "capacitors", name)
