"""The commands that read a feeder's stored study."""

from typing import Annotated

import gridrisk
from gridrisk.cli import views
from gridrisk.cli.options import DbOption, LimitOption, NameArgument, SortOption, StudyIdOption, option
from gridrisk.cli.output import Format, FormatOption, note
from gridrisk.cli.progress import progress_bar
from gridrisk.cli.uncertainty import print_ranges

_CAUSE_HEADINGS = {
    "id": "branch",
    "cause": "cause",
    "faults_per_year": "faults",
    "outages_per_year": "outages",
    "sags_per_year": "sags",
    "trips_per_year": "trips",
    "interruptions_per_year": "interr.",
    "total_cost": "total cost",
    "share": "share",
}
_COORDINATION_HEADINGS = {
    "finding": "finding",
    "nearest": "nearest",
    "opened": "opened",
    "worst_branch": "worst branch",
    "faults_per_year": "faults",
    "cost": "cost",
    "avoidable_cost": "avoidable cost",
}


def summary(
    name: NameArgument, study_id: StudyIdOption = None, form: FormatOption = Format.TABLE, db: DbOption = None
) -> None:
    """Show a feeder's yearly cost and indices."""
    project = gridrisk.Project(db)
    totals, title = project.summary(name, study_id), views.study_title(project, name, study_id)
    if form is Format.TABLE and (ranges := project.stored_uncertainty(name, study_id)):
        print_ranges(ranges, title)
        title = "With each assumed value at its usual one"
    views.print_summary(totals, form, title)


def customers(
    name: NameArgument,
    sort: SortOption = "total_cost",
    where: Annotated[
        list[str] | None,
        option(
            "CONDITION",
            'Keep the rows that meet it, such as "total_cost>100", "category=industrial" or "id~school" '
            "(contains). Repeatable.",
        ),
    ] = None,
    limit: LimitOption = None,
    study_id: StudyIdOption = None,
    form: FormatOption = Format.TABLE,
    db: DbOption = None,
) -> None:
    """List each customer's yearly events and cost, worst first."""
    project = gridrisk.Project(db)
    rows = project.customers(name, study_id, where=where or (), sort=sort, limit=limit)
    headings = views.with_column(views.CUSTOMER_HEADINGS, sort)
    views.print_frame(
        rows, form, headings, views.study_title(project, name, study_id), limit or views.TABLE_ROWS
    )
    if rows.empty:
        note("No customer meets the conditions.")


def causes(
    name: NameArgument,
    customer: Annotated[str | None, option("ID", "This customer's cost: its area of vulnerability.")] = None,
    limit: LimitOption = None,
    study_id: StudyIdOption = None,
    form: FormatOption = Format.TABLE,
    db: DbOption = None,
) -> None:
    """List the branches and outside causes of the cost."""
    from gridrisk.api.selection import top
    from gridrisk.reports.origins import OUTSIDE_CAUSES

    project = gridrisk.Project(db)
    with progress_bar("Tracing the cost"):
        rows = project.causes(name, study_id, customer=customer)
    title = views.study_title(project, name, study_id)
    headings = {column: heading for column, heading in _CAUSE_HEADINGS.items() if column in rows}
    title = title if customer is None else f"Customer {customer} of {title}"
    if form is Format.TABLE and (outside := rows["cause"].isin(OUTSIDE_CAUSES)).any():
        views.print_origins(rows, title)
        rows, title = rows[~outside], "This feeder's branches, with their shares of the whole"
    views.print_frame(top(rows, "total_cost", limit), form, headings, title, limit or views.TABLE_ROWS)


def coordination(
    name: NameArgument,
    limit: LimitOption = None,
    study_id: StudyIdOption = None,
    form: FormatOption = Format.TABLE,
    db: DbOption = None,
) -> None:
    """List where faults open the wrong device, or none."""
    project = gridrisk.Project(db)
    rows = project.coordination(name, study_id, limit=limit)
    if form is Format.TABLE and rows.empty:
        print("No findings: every simulated fault is picked up first by its nearest device.")
        return
    title = views.study_title(project, name, study_id)
    views.print_frame(rows, form, _COORDINATION_HEADINGS, title, limit or views.TABLE_ROWS)
    if form is Format.TABLE:
        print("overreach: another device opens before the nearest. unseen: none picks up.")
        if (rows["finding"] == "backup").any():
            print("backup: a device fails to open, so another must.")
