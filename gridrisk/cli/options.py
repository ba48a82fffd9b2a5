"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


def argument(placeholder: str, text: str) -> Any:
    """An argument with its placeholder and help."""
    return typer.Argument(metavar=placeholder, help=text, show_default=False)


def option(placeholder: str, text: str, *flags: str) -> Any:
    """An option with its placeholder and help. Without ``flags``, it is named after its parameter."""
    return typer.Option(*flags, metavar=placeholder, help=text)


class Loading(StrEnum):
    """The load on a network."""

    NONE = "none"
    AVERAGE = "average"
    PEAK = "peak"


LoadingOption = Annotated[Loading, typer.Option(case_sensitive=False, help="The customers' load.")]

NameArgument = Annotated[str, argument("NAME", "The network's name.")]
NameOrAllArgument = Annotated[str | None, argument("[NAME]", "The network's name.")]

DbOption = Annotated[
    str | None,
    option(
        "FILE_OR_URL", "SQLite file or postgresql:// URL.  [default: $GRIDRISK_DB, else gridrisk.db]", "--db"
    ),
]

StudyIdOption = Annotated[
    int | None, option("ID", "A stored study, from `gridrisk studies`.  [default: the latest]", "--study-id")
]

VersionOption = Annotated[
    int | None, option("N", "A version of the network.  [default: the newest]", "--version")
]

LimitOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, help="Print only the first N rows.  [default: 20 as a table, all as csv or json]"
    ),
]

SortOption = Annotated[str, option("COLUMN", "The column to rank by, worst first.")]
StudyOption = Annotated[Path | None, option("FILE", "A TOML file of settings.")]
