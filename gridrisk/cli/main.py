"""The ``gridrisk`` command: its subcommands, and the one place where failures become messages."""

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import gridrisk
from gridrisk.cli import (
    calibrate,
    catalogue,
    customer,
    fault,
    files,
    flow,
    importing,
    lightning,
    passwords,
    planning,
    queries,
    report,
    running,
    starting,
    towers,
    uncertainty,
    utility,
)
from gridrisk.cli.output import note
from gridrisk.errors import GridriskError, InputError, log

FAILED, BAD_INPUT, DEFECT, INTERRUPTED, PIPE_CLOSED = 1, 2, 70, 130, 141

app = typer.Typer(
    name="gridrisk",
    help="Yearly sags, swells, process trips and interruptions for every customer, and their cost."
    "\n\nStart with: gridrisk demo",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

# Commands, in the order that --help lists them.
app.command()(starting.demo)
app.command()(starting.sample)
app.command("import")(importing.import_networks)
app.command()(files.check)
app.command()(files.profiles)
app.command()(files.template)
app.command()(files.export)
app.command()(running.run)
app.command()(queries.summary)
app.command()(queries.customers)
app.command()(customer.customer)
app.command()(queries.causes)
app.command()(queries.coordination)
app.command()(fault.fault)
app.command()(flow.flow)
app.command()(uncertainty.uncertainty)
app.command()(calibrate.calibrate)
app.command()(planning.compare)
app.command()(planning.plan)
app.command()(planning.prices)
app.command()(report.report)
app.command()(utility.feeders)
app.command()(utility.worst_customers)
app.command()(catalogue.networks)
app.command()(catalogue.studies)
app.command()(catalogue.assumptions)
app.command()(catalogue.delete)
app.add_typer(lightning.app, name="lightning")
app.add_typer(towers.app, name="tower")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gridrisk {gridrisk.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. With no arguments, this process is the command's own."""
    if arguments is None:
        _set_up_process()
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python flushes again on exit, so that needs somewhere to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except KeyboardInterrupt:
        status = INTERRUPTED
    except Exception as error:
        return _report(error)
    if status == INTERRUPTED:
        note("Interrupted. Work that had finished is stored; the rest is not.")
    return status


def _set_up_process() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Searching the libraries' million objects for cycles, as they load and again at exit, would take a
    # quarter of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def _dispatch(arguments: Sequence[str] | None) -> int:
    passwords.refuse_misplaced(app, sys.argv[1:] if arguments is None else arguments)
    notes = _Notes()
    log.addHandler(notes)
    try:
        app(args=arguments, prog_name="gridrisk")
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else 0
    finally:
        log.removeHandler(notes)
    return 0


def _report(error: Exception) -> int:
    if os.environ.get("GRIDRISK_DEBUG"):
        raise error
    if isinstance(error, GridriskError):
        note(f"Error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    if isinstance(error, OSError):
        note(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
        return FAILED
    if isinstance(error, MemoryError):
        note("Error: This machine has too little free memory for the job.")
        return FAILED
    note(
        f"Error: gridrisk failed unexpectedly ({type(error).__name__}: {error}).\n"
        "Set GRIDRISK_DEBUG=1 and repeat the command to see where."
    )
    return DEFECT
