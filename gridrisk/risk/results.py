"""What a study gives. Reading results needs neither the kernel nor pandapower."""

from dataclasses import dataclass

import pandas as pd

from gridrisk.network.model import Assumption
from gridrisk.risk.histograms import Histograms
from gridrisk.risk.settings import Study

NEIGHBOURS, UPSTREAM = "neighbours", "upstream"  # the causes of sags from outside the feeder
ASSUMED_NEIGHBOURS = "(assumed)"  # the id of other feeders like this one

# Each table's columns and their types. All rates and costs are per year. Events and hours are those of one
# customer; costs and energy are the row's total.
CUSTOMER_COLUMNS: dict[str, type] = {
    "id": str,
    "bus": str,
    "category": str,
    "count": int,
    "peak_kw": float,
    "average_kw": float,
    "tolerance": str,
    "sags_per_year": float,
    "swells_per_year": float,
    "trips_per_year": float,
    "interruptions_per_year": float,  # FIC
    "interruption_hours_per_year": float,  # DIC
    "momentaries_per_year": float,  # each opening that a reclosure ends
    "momentary_events_per_year": float,  # each reclosing sequence
    "sarfi_90": float,
    "sarfi_80": float,
    "sarfi_70": float,
    "sarfi_50": float,
    "sarfi_10": float,
    "sarfi_itic": float,
    "sarfi_semi_f47": float,
    "ens_kwh": float,
    "chance_over_limit": float,  # of more than `interruption_limit` interruptions in a year
    "trip_cost": float,
    "interruption_cost": float,
    "total_cost": float,
    "total_cost_stderr": float,
    "total_cost_p90": float,
    "zone": str,  # the nearest protection above it; empty if there is none
    "impact_factor": float,  # of PRODIST Module 8, revision 12; blank under 1 kV, where it has none
    "point": int,  # its row in the histograms
}

SUMMARY_COLUMNS: dict[str, type] = {
    "faults_simulated": int,
    "customers": int,  # the sum of `count`
    "line_km": float,
    "faults_per_year": float,
    "rate_factor": float,
    "unseen_faults_per_year": float,  # no device picks up
    "uncleared_faults_per_year": float,  # unseen, and they never go out
    "trip_cost": float,
    "interruption_cost": float,
    "total_cost": float,
    "total_cost_stderr": float,
    "total_cost_p90": float,
    "saifi": float,
    "saidi_h": float,
    "caidi_h": float,  # 0 if there is no interruption
    "asai": float,
    "maifi": float,
    "maifi_e": float,
    "cemi": float,  # the share of customers with more than `cemi_more_than` interruptions
    "cemi_more_than": int,
    "fec": float,
    "dec_h": float,
    "ens_kwh": float,
    "sags_per_year": float,  # this and those below are means over customers
    "swells_per_year": float,
    "trips_per_year": float,
    "sarfi_90": float,
    "sarfi_80": float,
    "sarfi_70": float,
    "sarfi_50": float,
    "sarfi_10": float,
    "sarfi_itic": float,
    "sarfi_semi_f47": float,
}

# A row for each element and cause with faults. `kind` is line, transformer, busbar or switchgear. A line's
# `cause` is historical, lightning-direct, lightning-induced or switching, and any other's is its kind. Then a
# row of kind feeder for each origin of the cause neighbours, and of kind source for each of the cause
# upstream. The causes supply, planned and low-voltage have rows of kind bus.
BRANCH_COLUMNS: dict[str, type] = {
    "id": str,
    "kind": str,
    "cause": str,
    "faults_per_year": float,
    "outages_per_year": float,
    "trip_cost": float,
    "interruption_cost": float,
    "total_cost": float,
}

# A row for each customer (`id`) and cause.
CAUSE_COLUMNS: dict[str, type] = {
    "id": str,
    "cause": str,
    "sags_per_year": float,
    "swells_per_year": float,
    "trips_per_year": float,
    "interruptions_per_year": float,
    "interruption_hours_per_year": float,
    "trip_cost": float,
    "interruption_cost": float,
    "total_cost": float,
}

# `finding` is "overreach" where `opened` opens in place of `nearest`, "backup" where it does so because a
# device has failed, or "unseen" where nothing picks up. `cost` is all that those faults cost;
# `avoidable_cost` is the interruption cost that `nearest` would save.
COORDINATION_COLUMNS: dict[str, type] = {
    "finding": str,
    "nearest": str,
    "opened": str,
    "worst_branch": str,
    "faults_per_year": float,
    "cost": float,
    "avoidable_cost": float,
}


@dataclass(frozen=True, eq=False)
class Results:
    """One study of one network. ``study.faults`` is filled in, so that ``study`` repeats these numbers."""

    study: Study
    summary: dict[str, float]
    customers: pd.DataFrame
    branches: pd.DataFrame
    causes: pd.DataFrame
    coordination: pd.DataFrame
    histograms: Histograms
    assumptions: tuple[Assumption, ...]
