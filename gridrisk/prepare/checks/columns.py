"""The checks that the schemas state: required cells, ranges, keywords, unique ids and references."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.errors import suggest
from gridrisk.inputs import limits
from gridrisk.inputs.text import squeezed
from gridrisk.network.notation import PHASE_BITS, phases_named
from gridrisk.network.schema import TABLE_NAMES, Column, schema
from gridrisk.prepare.checks.findings import Findings
from gridrisk.prepare.checks.ids import nearest_of

_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_SYNONYMS = {
    "y": "wye",
    "star": "wye",
    "d": "delta",
    "sectionaliser": "sectionalizer",
    "circuitbreaker": "breaker",
    "cb": "breaker",
}


def check_columns(found: Findings) -> None:
    """Check every table against its schema, and give keywords their standard spelling."""
    lines = found["lines"]
    for name in ("r1_ohm_km", "x1_ohm_km"):
        lines.loc[found.blank("lines", name) & (lines.length_km == 0), name] = 0.0
    for table in TABLE_NAMES:
        limits.check_count(len(found[table]), table)
        if found[table].empty:
            _check_may_be_empty(found, table)
            continue
        _check_stray_rows(found, table)
        for column in schema(table).columns.values():
            _check_column(found, table, column)
        _check_key(found, table)
        for name, target in schema(table).references.items():
            check_reference(found, table, name, (target,))


def respelled(values: pd.Series, spelling: Callable[[str], Any]) -> pd.Series:
    """Each text through ``spelling``, which is called once for each distinct one. Blanks stay ``None``."""
    codes, distinct = pd.factorize(values)
    spelled = np.full(len(distinct) + 1, None, dtype=object)
    for index, text in enumerate(distinct):
        spelled[index] = spelling(text)
    return pd.Series(spelled[codes], index=values.index, dtype=object)


def check_reference(found: Findings, table: str, column: str, targets: tuple[str, ...]) -> None:
    """Report cells that name no row of the target tables."""
    if found.lost.intersection(targets):
        return
    values = found[table][column]
    if values.isna().all():
        return
    known = pd.concat([found[target]["id"] for target in targets]).dropna()
    unknown = values.notna() & ~values.isin(known)
    nameless = sum(found[target]["id"].isna().sum() for target in targets)
    if values[unknown].nunique() <= nameless:
        return
    remedy = nearest_of(known, f"Correct it, or add it to {' or '.join(targets)}")
    found.add(table, unknown, column, f"'{{value}}' is not in {' or '.join(targets)}", remedy)


def _check_may_be_empty(found: Findings, table: str) -> None:
    if table in ("buses", "sources", "customers") and table not in found.lost:
        found.add_general(table, f"The network has no {table}", f"Add at least one row to {table}")
        found.lost |= {table}


def _check_stray_rows(found: Findings, table: str) -> None:
    """A row of totals or a note lacks all that is required, which is one problem and not several."""
    _, *needed = (name for name, column in schema(table).columns.items() if column.required)
    if len(needed) > 1:
        stray = np.logical_and.reduce([found.blank(table, name) for name in needed])
        remedy = "Fill them in. Delete a row of totals, and start a note with #"
        found.add(table, stray, needed[0], f"The row has none of {', '.join(needed)}", remedy)
        for name in schema(table).columns:
            found.excuse(table, stray, name)


def _check_column(found: Findings, table: str, column: Column) -> None:
    name = column.name
    if column.required:
        blank = found.blank(table, name)
        if column.required_unless:
            blank &= found.blank(table, column.required_unless)
        found.add(table, blank, name, "A value is required", "Fill it in, or delete the row")
    if column.type == "string":
        _check_text(found, table, column)
    elif column.type != "boolean":
        _check_number(found, table, column)


def _check_text(found: Findings, table: str, column: Column) -> None:
    name, values = column.name, found[table][column.name]
    texts = set(values.tolist()) - {None}
    if set(map(type, texts)) - {str}:
        found[table][name] = values = respelled(values, str)
        texts = set(values.tolist()) - {None}
    if max(map(len, texts), default=0) > limits.TEXT_CHARACTERS:
        message = f"The text is over the limit of {limits.TEXT_CHARACTERS} characters"
        found.add(table, values.str.len() > limits.TEXT_CHARACTERS, name, message, "Shorten it")
    if _CONTROL.search("".join(texts)):
        odd = values.isin([text for text in texts if _CONTROL.search(text)])
        found.add(table, odd, name, "{value!r} holds a line break or control character", "Remove it")
    if column.choices:
        values = found[table][name]
        standard = respelled(values, lambda text: _keyword(text, column.choices))
        allowed = f"Use one of {', '.join(column.choices)}"
        wrong = values.notna() & standard.isna()
        hints = () if "ABC" in column.choices else column.choices
        found.add(
            table, wrong, name, "'{value}' is not allowed", lambda row: suggest(row["value"], hints, allowed)
        )
        found[table][name] = standard


def _keyword(text: str, choices: tuple[str, ...]) -> str | None:
    word = squeezed(text)
    if set(choices) == set(PHASE_BITS):
        return phases_named(word.removesuffix("n"))
    standard = {squeezed(choice): choice for choice in choices}
    return standard.get(word) or standard.get(_SYNONYMS.get(word, ""))


def _check_number(found: Findings, table: str, column: Column) -> None:
    name, values = column.name, found[table][column.name].to_numpy(copy=True)
    remedy = f"Give a number {allowed_range(column)}".strip() + (f", in {column.unit}" if column.unit else "")
    remedy = remedy.replace("{", "{{").replace("}", "}}")
    found.add(table, np.isinf(values), name, "The number is not finite", remedy)
    if column.minimum == 0 and (negligible := (values > 0) & (values < limits.NEGLIGIBLE)).any():
        found[table].loc[negligible, name] = 0.0
    if column.minimum is not None:
        message = "{value:g} is negative" if column.minimum == 0 else "{value:g} is too small"
        found.add(table, values < column.minimum, name, message, remedy)
    if column.exclusive_minimum is not None:
        found.add(
            table,
            values <= column.exclusive_minimum + limits.NEGLIGIBLE,
            name,
            "{value:g} is too small",
            remedy,
        )
    if column.maximum is not None:
        found.add(table, values > column.maximum, name, "{value:g} is too large", remedy)
    if column.type == "integer":
        found.add(table, values > np.floor(values), name, "{value:g} is not a whole number", remedy)


def allowed_range(column: Column) -> str:
    """A column's limits in words, such as ``from 0 to 90``."""
    parts = (("from", column.minimum), ("over", column.exclusive_minimum), ("up to", column.maximum))
    return " ".join(f"{word} {limit:.10g}" for word, limit in parts if limit is not None)


def _check_key(found: Findings, table: str) -> None:
    key = list(schema(table).key)
    if not key:
        return
    keys = found[table][key]
    repeated = keys.duplicated() & keys.notna().all(axis=1)
    if repeated.any():
        groups = keys.groupby(key, dropna=False, sort=False).ngroup().to_numpy()
        first = np.unique(groups, return_index=True)[1][groups]

        def message(row: dict[str, Any]) -> str:
            named = " with ".join(f"{name} '{row[name]}'" for name in key)
            return f"Duplicate {named}: {found.where_is(table, first[row['index']])} has it too"

        found.add(table, repeated, key[-1], message, "Change one of them, or delete the repeated row")
