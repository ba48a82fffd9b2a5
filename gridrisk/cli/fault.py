"""The command that solves one fault."""

from enum import StrEnum
from typing import Annotated

import typer

import gridrisk
from gridrisk.cli import views
from gridrisk.cli.assumptions import show_assumptions
from gridrisk.cli.options import (
    DbOption,
    LimitOption,
    Loading,
    LoadingOption,
    NameArgument,
    VersionOption,
    option,
)
from gridrisk.cli.output import Format, FormatOption, print_json, print_record, print_rows
from gridrisk.cli.progress import progress_bar


class FaultType(StrEnum):
    """Three-phase, line to line, the same with earth, and line to earth."""

    THREE_PHASE = "3ph"
    LL = "ll"
    LLG = "llg"
    LG = "lg"


def fault(
    name: NameArgument,
    line: Annotated[str | None, option("ID", "The faulted line.")] = None,
    at: Annotated[float, option("0..1", "How far along it, from its from_bus.")] = 0.5,
    bus: Annotated[str | None, option("ID", "The faulted bus, in place of a line.")] = None,
    fault_type: Annotated[
        FaultType, typer.Option("--type", case_sensitive=False, help="l is a phase and g is earth.")
    ] = FaultType.THREE_PHASE,
    phases: Annotated[
        str | None, option("ABC", "The faulted phases.  [default: the first that are there]")
    ] = None,
    ohms: Annotated[float, option("R", "Fault resistance.")] = 0.0,
    earth_ohms: Annotated[float, option("R", "Resistance to earth of an llg fault.")] = 0.0,
    loading: LoadingOption = Loading.NONE,
    version: VersionOption = None,
    limit: LimitOption = None,
    form: FormatOption = Format.TABLE,
    db: DbOption = None,
) -> None:
    """Solve one fault: current, what opens, and voltages."""
    place = {"line": line, "at": at, "bus": bus, "version": version, "loading": loading.value}
    with progress_bar("Solving"):
        result = gridrisk.Project(db).fault(
            name, type=fault_type.value, phases=phases, ohms=ohms, earth_ohms=earth_ohms, **place
        )
    totals = {
        "fault_current_a": result.fault_current_a,
        "device": result.device,
        "clearing_s": result.clearing_s,
    }
    customers = views.records(result.customers.iloc[:limit])
    if form is Format.JSON:
        print_json({**totals, "customers": customers, "sequence": views.records(result.sequence)})
    elif form is Format.CSV:
        print_rows([{**row, **totals} for row in customers], [*result.customers, *totals], form)
    else:
        labels = ("Fault current, A", "Device that opens", "Clearing time, s")
        where = f"at bus {bus}" if line is None else f"at {at:g} of line {line}"
        print_record(
            dict(zip(labels, totals.values(), strict=True)), form, f"{name}: {fault_type} fault {where}"
        )
        if len(result.sequence):
            views.print_frame(result.sequence, form, title="Openings, if the fault is permanent")
        lowest = result.customers.sort_values("min_pu", kind="stable")
        views.print_frame(
            lowest, form, title="Customers' voltages, lowest first", most=limit or views.TABLE_ROWS
        )
    show_assumptions([vars(each) for each in result.assumptions], form)
