"""The command that solves a load flow."""

import gridrisk
from gridrisk.cli import views
from gridrisk.cli.assumptions import show_assumptions
from gridrisk.cli.options import DbOption, LimitOption, Loading, LoadingOption, NameArgument, VersionOption
from gridrisk.cli.output import Format, FormatOption, note, print_json, print_rows
from gridrisk.cli.progress import progress_bar


def flow(
    name: NameArgument,
    loading: LoadingOption = Loading.PEAK,
    version: VersionOption = None,
    limit: LimitOption = None,
    form: FormatOption = Format.TABLE,
    db: DbOption = None,
) -> None:
    """Solve the load flow: voltages, currents and taps."""
    with progress_bar("Solving"):
        result = gridrisk.Project(db).flow(name, loading=loading.value, version=version)
    tables = {"buses": result.buses, "branches": result.branches, "regulators": result.regulators}
    if form is Format.JSON:
        print_json({key: views.records(rows.iloc[:limit]) for key, rows in tables.items()})
    elif form is Format.CSV:
        rows = [
            {"table": key, **row} for key, each in tables.items() for row in views.records(each.iloc[:limit])
        ]
        columns = list(dict.fromkeys(["table", *(column for each in tables.values() for column in each)]))
        print_rows([dict.fromkeys(columns) | row for row in rows], columns, form)
    else:
        most, supplied = limit or views.TABLE_ROWS, result.buses["max_pu"] > 0
        buses = result.buses[supplied].sort_values("min_pu", kind="stable")
        span = f"{buses['min_pu'].min():.3f} to {buses['max_pu'].max():.3f} pu"
        title = f"{name}, loading {loading}: {span}, lowest first"
        views.print_frame(buses, form, title=title, most=most)
        branches = result.branches.sort_values(
            ["loading_percent", "current_a"], ascending=False, kind="stable"
        )
        views.print_frame(branches, form, title="Branches, most loaded first", most=most)
        if len(result.regulators):
            views.print_frame(result.regulators, form, title="Regulators", most=most)
        if not supplied.all():
            note(f"Buses that no source reaches: {(~supplied).sum():,}.")
    show_assumptions([vars(each) for each in result.assumptions], form)
