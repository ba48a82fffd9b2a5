"""The manual's tables of columns, assumptions and limits, made from the code.

To bring the pages up to date: python tests/support/field_tables.py
"""

import json
import re
from pathlib import Path

from gridrisk.files.reference import assumable, values_of, when_blank
from gridrisk.inputs import limits
from gridrisk.network.schema import TABLE_NAMES, schema

DOCS = Path(__file__).parents[2] / "docs"
_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |\n" for line in lines)


def _columns():
    parts = []
    for table in map(schema, TABLE_NAMES):
        rows = [
            [
                f"`{each.name}`" + "".join(f" or `{alias}`" for alias in each.aliases),
                each.unit or "",
                values_of(table.name, each),
                f"**{when_blank(each)}**" if each.required else when_blank(each),
                each.description,
            ]
            for each in table.columns.values()
        ]
        heading = (
            f"## {table.name}\n\n{table.description} {'Required' if table.required else 'Optional'}.\n\n"
        )
        parts.append(heading + _table(["Column", "Unit", "Values", "When blank", "Meaning"], rows))
    return "\n".join(parts)


def _assumptions():
    rows = [
        [
            f"`{section}`" if key == keys[0][0] else "",
            f"`{key}`",
            "" if value is None else json.dumps(value),
            meaning,
        ]
        for section, _, keys in assumable()
        for key, value, meaning in keys
    ]
    return _table(["Section", "Key", "Default", "Meaning"], rows)


def _limits():
    rows = [
        ["A CSV file or workbook", f"{limits.TABLE_MB:,} MB"],
        ["A workbook, unpacked", f"{limits.WORKBOOK_UNPACKED_MB:,} MB"],
        ["A pandapower, OpenDSS, CYME or CIM model or GIS layers, unpacked", f"{limits.MODEL_MB:,} MB"],
        ["A geodatabase", f"{limits.GEODATABASE_MB:,} MB; {limits.GEODATABASE_UNPACKED_MB:,} MB unpacked"],
        ["A TOML file", f"{limits.SETTINGS_MB:,} MB"],
        ["Files in an archive", f"{limits.ARCHIVE_FILES:,}"],
        ["Depth of archives inside archives", f"{limits.ARCHIVE_DEPTH:,}"],
        ["XML: depth; one tag or comment", f"{limits.XML_DEPTH:,}; {limits.XML_TAG_MB:,} MB"],
        ["XML: elements in a CYME study", f"{limits.XML_ELEMENTS:,}"],
        ["CIM: objects; attributes of one", f"{limits.CIM_OBJECTS:,}; {limits.CIM_ATTRIBUTES:,}"],
        ["Depth of OpenDSS includes", f"{limits.INCLUDE_DEPTH:,}"],
        ["Rows in one table of one network", f"{limits.ELEMENTS:,}"],
        ["Columns in a sheet", f"{limits.COLUMNS:,}"],
        ["Characters in an id or name", f"{limits.TEXT_CHARACTERS:,}"],
    ]
    return _table(["What", "Limit"], rows)


_PARTS = {"columns": _columns, "assumptions": _assumptions, "limits": _limits}
PAGES = ("input-tables.md", "importing.md")


def current(text):
    """A page with its generated parts made afresh."""
    return _GENERATED.sub(lambda found: f"{found[1]}\n{_PARTS[found[2]]()}\n{found[3]}", text)


if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(current((DOCS / page).read_text("utf-8")), "utf-8")
