"""Making a side table's corrections count where a line code or windings are solved in their place."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools
from gridrisk.files.overlay import without_groups
from gridrisk.messages import msg
from gridrisk.network.model import Assumption, Network
from gridrisk.network.topology import Rows
from gridrisk.prepare.coils import coils_of
from gridrisk.prepare.draft import Draft
from gridrisk.prepare.gaps.plant import SEQUENCE_COLUMNS, coded_sequences

_SCALED = ("kva", "z_percent", "r_percent", "ratio")
_OF_GROUP = ("vector_group", "z0_percent")


def reconciled(model: Network, draft: Draft) -> Draft:
    """``draft`` is the ``model`` with side tables laid over it."""
    if len(draft["linecodes"]):
        draft = _with_codes(model, draft)
    return _with_windings(model, draft) if len(model["windings"]) else draft


def _changed(model: Network, draft: Draft, table: str, *columns: str) -> Bools:
    """The model's rows in which a side table has changed any of these cells. New rows follow them."""
    old, new = model[table][list(columns)], draft[table][list(columns)].iloc[: len(model[table])]
    return np.pad(((old != new) & new.notna()).any(axis=1), (0, len(draft[table]) - len(old)))


def _noted(draft: Draft, what: str, table: str, where: Bools) -> Draft:
    notes = [Assumption(what, "", table, tuple(draft[table]["id"][where]), "warning")] if where.any() else []
    return replace(draft, assumptions=(*draft.assumptions, *notes))


def _with_codes(model: Network, draft: Draft) -> Draft:
    """New sequence values replace a line's code, and a new or changed code replaces its sequence values."""
    lines, codes = draft["lines"].copy(), draft["linecodes"]
    altered = codes["id"][_changed(model, draft, "linecodes", *codes)]
    recoded = _changed(model, draft, "lines", "linecode")
    uncoded = (
        _changed(model, draft, "lines", *SEQUENCE_COLUMNS) & lines.linecode.notna().to_numpy() & ~recoded
    )
    recoded |= lines.linecode.isin(altered) | (
        _changed(model, draft, "lines", "phases") & lines.linecode.notna()
    )
    if not (recoded | uncoded).any():
        return draft
    with np.errstate(all="ignore"):  # the cells are not yet validated
        coded = coded_sequences(lines.assign(phases=lines.phases.str.upper()), codes)
    for column in SEQUENCE_COLUMNS:
        own = _changed(model, draft, "lines", column) | (lines.index >= len(model["lines"]))
        unsaid = lines[column].isna() | ((column == "c0_nf_km") & (lines[column] == 0))
        lines.loc[recoded & ~uncoded & ~own, column] = 0.0 if column == "c0_nf_km" else np.nan
        lines[column] = lines[column].mask(uncoded & unsaid & ~own, coded[column])
    lines.loc[uncoded, "linecode"] = None
    draft = replace(draft, tables={**draft.tables, "lines": lines})
    return _noted(draft, msg("files.linecode_dropped"), "lines", uncoded)


def _with_windings(model: Network, draft: Draft) -> Draft:
    """Windings follow a new rating, impedance or ratio, and give way to a new group where one can stand."""
    table = draft["transformers"]
    before, after = coils_of(model["windings"]), coils_of(draft["windings"])
    # Windings that a side table gives are as the user wants them.
    kept = {name: coils for name, (_, coils) in after.items() if name in before and before[name][1] == coils}
    wound = table["id"].isin(kept).to_numpy()
    regrouped = wound & _changed(model, draft, "transformers", *_OF_GROUP)
    three_phase = table["id"].isin([name for name in table["id"][regrouped] if kept[name].is_three_phase])
    dropped = regrouped & three_phase.to_numpy()
    scaled = wound & ~dropped & _changed(model, draft, "transformers", *_SCALED)
    if scaled.any():
        windings = _scaled(draft["windings"], model["transformers"], table[scaled])
        draft = replace(draft, tables={**draft.tables, "windings": windings})
    draft = without_groups(draft, "windings", table["id"][dropped])
    draft = _noted(draft, msg("files.windings_scaled"), "transformers", scaled)
    draft = _noted(draft, msg("files.windings_dropped"), "transformers", dropped)
    return _noted(draft, msg("files.windings_stand"), "transformers", regrouped & ~dropped)


def _scaled(windings: pd.DataFrame, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Each coil changes as its transformer's row did. What cannot be worked out is left to validation."""
    rows = Rows(new["id"])(windings["transformer"])
    now = new.iloc[rows[rows >= 0]]
    was, coils = old.loc[now.index].reset_index(), windings[rows >= 0].reset_index()
    now = now.reset_index()
    r_was, r_now = was.r_percent.fillna(0), now.r_percent.fillna(0)
    x_factor = ((now.z_percent**2 - r_now**2) / (was.z_percent**2 - r_was**2)).clip(lower=0) ** 0.5
    # A row that gave no resistance has none to scale by, so the first is shared evenly between two coils.
    first = (r_was == 0) & (r_now > 0)
    r_factor = (r_now / r_was).where(was.r_percent.notna(), x_factor)
    low = coils["start"].str.lower().str.startswith("lv") | coils["end"].str.lower().str.startswith("lv")
    windings = windings.copy()
    for column, values in {
        "kva": coils.kva * now.kva / was.kva,
        "kv": coils.kv * (now.ratio.fillna(1) / was.ratio.fillna(1)).where(low, 1),
        "r_percent": (coils.r_percent * r_factor).mask(first, r_now / 2),
        "x_percent": coils.x_percent * x_factor,
    }.items():
        usable = (
            np.isfinite(values) & ((values != 0) | (column == "r_percent")) & (values * coils[column] >= 0)
        )
        windings.loc[rows >= 0, column] = values.where(usable, coils[column]).to_numpy()
    return windings
