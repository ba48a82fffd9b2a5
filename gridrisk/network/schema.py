"""The input tables as ``gridrisk_schemas`` describes them."""

import json
import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

# In an order where each table refers only to those before it.
TABLE_NAMES = (
    "buses",
    "sources",
    "constructions",
    "towers",
    "linecodes",
    "lines",
    "transformers",
    "windings",
    "regulators",
    "capacitors",
    "earthing",
    "generators",
    "curves",
    "devices",
    "tolerances",
    "customers",
    "records",
    "outages",
    "sags",
    "nonfaults",
    "upstream",
    "profile",
)


@dataclass(frozen=True)
class Column:
    """One column. ``type`` is string, number, integer or boolean. A ``dated`` string is in ISO 8601.

    A ``required`` cell may be blank where the row fills the column ``required_unless``.
    """

    name: str
    type: str
    description: str
    unit: str | None
    default: Any
    when_blank: str | None
    aliases: tuple[str, ...]
    required: bool
    required_unless: str | None
    minimum: float | None
    exclusive_minimum: float | None
    maximum: float | None
    choices: tuple[str, ...]
    dated: bool

    def allows(self, number: float) -> bool:
        """Whether a number is finite and within the limits."""
        return (
            math.isfinite(number)
            and (self.minimum is None or number >= self.minimum)
            and (self.exclusive_minimum is None or number > self.exclusive_minimum)
            and (self.maximum is None or number <= self.maximum)
        )


@dataclass(frozen=True)
class Schema:
    """One table. ``references`` maps a column to the table whose ids it holds."""

    name: str
    description: str
    required: bool
    columns: dict[str, Column]
    key: tuple[str, ...]
    references: dict[str, str]


@cache
def schema(table: str) -> Schema:
    """The description of one of ``TABLE_NAMES``."""
    spec = json.loads(files("gridrisk_schemas").joinpath(f"{table}.json").read_text(encoding="utf-8"))
    return Schema(
        name=table,
        description=spec["description"],
        required=spec["required"],
        columns={field["name"]: _column(field) for field in spec["fields"]},
        key=tuple(spec.get("primaryKey", ())),
        references={key["fields"][0]: key["reference"]["resource"] for key in spec.get("foreignKeys", ())},
    )


def _column(field: dict[str, Any]) -> Column:
    limits = field.get("constraints", {})
    return Column(
        name=field["name"],
        type=field["type"],
        description=field["description"],
        unit=field.get("unit"),
        default=field.get("default"),
        when_blank=field.get("whenBlank"),
        aliases=tuple(field.get("aliases", ())),
        required=limits.get("required", "requiredUnless" in field),
        required_unless=field.get("requiredUnless"),
        minimum=limits.get("minimum"),
        exclusive_minimum=limits.get("exclusiveMinimum"),
        maximum=limits.get("maximum"),
        choices=tuple(limits.get("enum", ())),
        dated=field.get("dated", False),
    )
