"""The commands that check, start and write out the input tables."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import gridrisk
from gridrisk.cli import importing, views
from gridrisk.cli.options import DbOption, NameArgument, VersionOption, argument, option
from gridrisk.cli.output import Format, FormatOption, note, print_rows
from gridrisk.errors import InputError

OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]

_MOST_TRIED = 20
_PROBLEM_COLUMNS = ("file", "row", "column", "table", "id", "message", "remedy")


def check(
    path: importing.PathArgument,
    input_format: importing.InputFormatOption = None,
    feeders: importing.FeedersOption = None,
    side_tables: importing.SideTablesOption = None,
    assumptions: importing.AssumptionsOption = None,
    profile: importing.ProfileOption = None,
    mapping: importing.MappingOption = None,
    findings: importing.FindingsOption = None,
    every: Annotated[
        bool, typer.Option("--all", help="List every assumption, not just the main ones.")
    ] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Check a network's files, and store nothing.

    A brief study of each feeder, up to twenty, shows whether its figures are plausible under a field profile.
    With --format csv or json, the problems found are also listed in full on standard output.
    """
    from gridrisk.api.checking import trial_warnings

    rows, assumed = [], []
    chosen = importing.reading_options(
        input_format, feeders, side_tables, assumptions, profile, mapping, findings
    )
    try:
        for network in gridrisk.read_file(path, **chosen):
            counts = {table: len(network[table]) for table in importing.COUNTED}
            rows.append({"network": network.name, **counts})
            doubts = trial_warnings(network) if len(rows) <= _MOST_TRIED else []
            assumed.append([{"stage": "import", **vars(each)} for each in (*network.assumptions, *doubts)])
    except InputError as error:
        if form is not Format.TABLE:
            print_rows([asdict(problem) for problem in error.problems], _PROBLEM_COLUMNS, form)
        raise
    importing.print_networks(
        rows, ("network", *importing.COUNTED), assumed, form, None if every else "gridrisk check --all"
    )
    importing.advise_profile(network)
    note("It can be imported. Nothing was stored.")


def template(
    path: Annotated[Path, argument("PATH", "FILE.xlsx, a folder or FILE.toml.")],
    layers: Annotated[Path | None, option("PATH", "Draft a mapping file for these GIS layers.")] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Write empty input tables, assumptions or a GIS mapping.

    FILE.xlsx is a commented workbook, a folder gets CSV files, and FILE.toml is the assumptions file,
    or with --layers the mapping file.
    """
    _tell(gridrisk.write_template(path, overwrite, layers=layers), path)


def profiles(
    name: Annotated[str | None, argument("[NAME]", "Print this one as a file to copy and edit.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the regions' profiles, or print one."""
    if name is None:
        views.print_frame(gridrisk.profiles(), form)
    elif form is Format.TABLE:
        print(gridrisk.profile_text(name), end="")
    else:
        views.print_frame(gridrisk.profiles(name), form)


def export(
    name: NameArgument,
    path: Annotated[Path, argument("PATH", "FILE.xlsx or a folder.")],
    version: VersionOption = None,
    overwrite: OverwriteOption = False,
    db: DbOption = None,
) -> None:
    """Write a stored network as the input tables."""
    _tell(gridrisk.export_network(gridrisk.Project(db).network(name, version), path, overwrite), path)


def _tell(files: list[Path], path: Path) -> None:
    note(
        f"Wrote {path}." if files == [path] else f"Wrote {', '.join(file.name for file in files)} in {path}."
    )
