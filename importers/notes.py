"""Bookkeeping that importers share: what was assumed, and ids that must not repeat."""

import math
from collections.abc import Iterable

from gridrisk.messages import msg
from gridrisk.network.model import Assumption
from gridrisk.network.schema import schema


class Notes:
    """Assumptions, gathered one element at a time. Those that say the same thing become one."""

    def __init__(self) -> None:
        self._ids: dict[tuple[str, str, str, str], list[str]] = {}

    def assume(
        self, what: str, value: str = "", table: str = "", ids: str | Iterable[str] | None = None
    ) -> None:
        """Record a value filled in. With an empty list of ``ids``, nothing is recorded."""
        self._add((what, value, table, "assumed"), ids)

    def skip(self, what: str, table: str = "", ids: str | Iterable[str] | None = None) -> None:
        """Record elements left out."""
        self._add((what, "", table, "skipped"), ids)

    def warn(self, what: str, table: str = "", ids: str | Iterable[str] | None = None) -> None:
        """Record something that the user should look at."""
        self._add((what, "", table, "warning"), ids)

    def within(self, table: str, name: str, /, **cells: float) -> dict[str, float]:
        """The cells of a row that may be blank, less those past their limits, which are warned of."""
        kept = {}
        for column, value in cells.items():
            if schema(table).columns[column].allows(value):
                kept[column] = value
            elif not math.isnan(value):
                self.warn(msg("importers.past_limit", column=column), table, name)
        return kept

    def _add(self, key: tuple[str, str, str, str], ids: str | Iterable[str] | None) -> None:
        listed = [ids] if isinstance(ids, str) else [] if ids is None else list(ids)
        if listed or ids is None:
            self._ids.setdefault(key, []).extend(listed)

    @property
    def assumptions(self) -> list[Assumption]:
        """Everything recorded, in the order in which it first came up."""
        return [
            Assumption(what, value, table, tuple(dict.fromkeys(ids)), kind)
            for (what, value, table, kind), ids in self._ids.items()
        ]


class Names:
    """The ids of one namespace. An id that is already taken gets ~2, ~3 and so on."""

    def __init__(self, notes: Notes, taken: Iterable[str] = ()) -> None:
        self._notes = notes
        self._uses = dict.fromkeys(taken, 1)

    def claim(self, wanted: str, table: str) -> str:
        """``wanted``, or the next free id like it."""
        name = wanted
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted}~{self._uses[wanted]}"
        self._uses[name] = 1
        if name != wanted:
            self._notes.assume(msg("importers.repeated_id"), msg("importers.numbered"), table, name)
        return name
