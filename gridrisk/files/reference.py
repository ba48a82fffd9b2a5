"""The tables and the assumptions file in words, for templates and the manual."""

import json
from collections.abc import Iterator
from inspect import cleandoc
from typing import Any, Literal, get_args, get_origin

from gridrisk.network.schema import Column, schema
from gridrisk.prepare.checks.columns import allowed_range
from gridrisk.prepare.defaults import Defaults


def values_of(table: str, column: Column) -> str:
    """What a column may hold."""
    if target := schema(table).references.get(column.name):
        return f"an id in {target}"
    if column.dated:
        return "a date and time"
    if column.choices:
        return ", ".join(column.choices)
    kind = {"string": "text", "boolean": "true, false", "integer": "whole", "number": ""}[column.type]
    return f"{kind} {allowed_range(column)}".strip() or "a number"


def when_blank(column: Column) -> str:
    """What an empty cell means."""
    if column.required:
        return f"required without a {column.required_unless}" if column.required_unless else "required"
    return (column.when_blank or "") if column.default is None else json.dumps(column.default).strip('"')


def assumable() -> Iterator[tuple[str, str, list[tuple[str, Any, str]]]]:
    """Each section of the assumptions file with its purpose, and each key with its default and meaning."""
    for name, section in Defaults():
        keys = []
        for key, field in type(section).model_fields.items():
            choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
            meaning = (
                f"{field.description} ({', '.join(map(str, choices))})" if choices else field.description
            )
            keys.append((key, getattr(section, key), meaning or ""))
        yield name, " ".join(cleandoc(type(section).__doc__ or "").split()), keys


def assumptions_text() -> str:
    """An assumptions file in which every key stands, with its default, as a comment."""
    lines = [
        "# What an import assumes where its input is silent. Take the # off a line to change its value.",
        "# Use it with: gridrisk import PATH --assumptions FILE",
    ]
    for name, purpose, keys in assumable():
        lines += ["", f"[{name}]", f"## {purpose}"]
        for key, default, meaning in keys:
            lines += [
                "",
                f"## {meaning}",
                f"# {key} = {'' if default is None else json.dumps(default)}".rstrip(),
            ]
    return "\n".join(lines) + "\n"
