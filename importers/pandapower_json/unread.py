"""Putting on record what a network holds that is not read."""

from difflib import get_close_matches

from gridrisk.messages import msg

from .document import newer_spelling
from .model import Model
from .vocabulary import CONTROLLERS, NO_MATTER, READ, SETTINGS, WARNED, Columns

_NEAR_MISS = 0.8


def note_unread(model: Model) -> None:
    """List or warn of each table and column that is neither used nor known not to matter."""
    for kind, columns in READ.items():
        filled = model.document.filled_columns(kind)
        _note_doubts(model, kind, columns, filled)
        _note_unknown(model, kind, columns, filled)
    for kind, what in WARNED.items():
        model.notes.warn(what, ids=[name for row, name in model.named(kind) if row.value("in_service") != 0])
    known = {*READ, CONTROLLERS, *WARNED, *NO_MATTER, *SETTINGS}
    model.notes.warn(msg("pandapower.unknown_table"), ids=model.document.tables_besides(known))


def _note_doubts(model: Model, kind: str, columns: Columns, filled: list[str]) -> None:
    for column, doubt in columns.warned.items():
        if column in filled:
            ids = [
                name
                for row in model.document.elements(kind)
                if row.value(column) not in (None, *doubt.harmless) and (name := model.id_of(kind, row.index))
            ]
            model.notes.warn(msg(doubt.what, name=column), columns.table, ids)


def _note_unknown(model: Model, kind: str, columns: Columns, filled: list[str]) -> None:
    """A column of the user's own is listed, or warned of if it looks like a slip for one that is read."""
    known, unknown = columns.known, []
    wanted = [name for name in columns.used.split() if name not in filled]
    for name in filled:
        if newer_spelling(name) in known or name in known:
            continue
        if near := get_close_matches(name.lower(), wanted, 1, _NEAR_MISS):
            model.notes.warn(msg("pandapower.near_column", name=name, kind=kind, near=near[0]))
        else:
            unknown.append(name)
    model.notes.skip(msg("pandapower.unknown_columns", kind=kind), ids=unknown)
