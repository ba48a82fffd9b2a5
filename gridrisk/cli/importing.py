"""The command that imports networks, and its options, which other commands that read files share."""

import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import gridrisk
from gridrisk.cli import views
from gridrisk.cli.assumptions import across_networks, show_assumptions
from gridrisk.cli.options import DbOption, argument, option
from gridrisk.cli.output import Format, FormatOption, Record, note, print_json, print_rows
from gridrisk.cli.progress import progress_bar

if TYPE_CHECKING:
    from gridrisk.network.model import Network

PathArgument = Annotated[Path, argument("PATH", "A network's file or folder.")]
NameOption = Annotated[
    str | None, option("NAME", "What to call it.  [default: the file's own names]", "--name")
]
InputFormatOption = Annotated[
    str | None,
    option(
        "FORMAT",
        "tables, cyme, cim, gis, opendss, pandapower or bdgd.  [default: detected]",
        "--input-format",
    ),
]
FeedersOption = Annotated[
    list[str] | None, option("NAME", "Of a file of several feeders, take this one. Repeatable.", "--feeder")
]
SideTablesOption = Annotated[
    list[Path] | None, option("FILE", "A table to lay over the network by id. Repeatable.", "--side-table")
]
AssumptionsOption = Annotated[
    Path | None, option("FILE", "A TOML file of the values to assume for gaps.", "--assumptions")
]
ProfileOption = Annotated[
    str | None,
    option(
        "NAME_OR_FILE", "The region's practice: see `gridrisk profiles`.  [default: by format]", "--profile"
    ),
]
MappingOption = Annotated[
    Path | None, option("FILE", "Of GIS layers, which is which table.  [default: guessed]", "--mapping")
]
FindingsOption = Annotated[
    Path | None,
    option("PATH", "Where to write GIS layers' gaps, islands and loops.  [default: here]", "--findings"),
]

COUNTED = ("buses", "lines", "transformers", "devices", "customers")


def import_networks(
    path: PathArgument,
    name: NameOption = None,
    input_format: InputFormatOption = None,
    feeders: FeedersOption = None,
    side_tables: SideTablesOption = None,
    assumptions: AssumptionsOption = None,
    profile: ProfileOption = None,
    mapping: MappingOption = None,
    findings: FindingsOption = None,
    form: FormatOption = Format.TABLE,
    db: DbOption = None,
) -> None:
    """Check a network's files and store it as a new version."""
    project = gridrisk.Project(db)
    with progress_bar(f"Importing {path}") as progress:
        chosen = reading_options(input_format, feeders, side_tables, assumptions, profile, mapping, findings)
        stored = project.import_file(path, name, **chosen, progress=progress)
    rows = views.records(stored)
    assumed = (views.records(project.assumptions(row["network"], version=row["version"])) for row in rows)
    name = shlex.quote(rows[0]["network"]) if len(rows) == 1 else "NAME"
    print_networks(rows, ("network", "version", *COUNTED), assumed, form, f"gridrisk assumptions {name}")
    if form is Format.TABLE:
        advise_profile(project.network(rows[0]["network"], rows[0]["version"]))
        note(f"Stored. Next: `gridrisk run {name if len(rows) == 1 else '--all'}`.")


def reading_options(
    format: str | None,
    feeders: list[str] | None,
    side_tables: list[Path] | None,
    defaults: Path | None,
    profile: str | None,
    mapping: Path | None,
    findings: Path | None,
) -> Record:
    """The shared options, as the API takes them."""
    lists = {"feeders": feeders or (), "side_tables": side_tables or ()}
    layers = {"mapping": mapping, "findings": findings or Path()}
    return {"format": format, "defaults": defaults, "profile": profile, **lists, **layers}


def advise_profile(network: "Network") -> None:
    """Say that a profile is worth naming, if the network has none."""
    if network["sources"]["profile"].isna().all():
        note(
            "No profile is named, so a research paper's defaults apply. For a real feeder, add "
            "--profile NAME: see `gridrisk profiles`."
        )


def print_networks(
    rows: Sequence[Record],
    columns: Sequence[str],
    assumed: Iterable[Sequence[Record]],
    form: Format,
    rest: str | None,
) -> None:
    """The counts of networks that were read, and their assumptions: all, or with ``rest`` the main ones."""
    if form is Format.JSON:
        counts = ({column: row[column] for column in columns} for row in rows)
        print_json([{**row, "assumptions": each} for row, each in zip(counts, assumed, strict=True)])
    else:
        print_rows(rows, columns, form)
        show_assumptions(across_networks(assumed), form, rest)
