"""A whole study: the network's own faults and the sags from outside, as tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridrisk.messages import figure, msg
from gridrisk.network.model import Assumption, Network
from gridrisk.progress import Progress
from gridrisk.risk import paper_limits
from gridrisk.risk.bad_year import feeder_p90
from gridrisk.risk.bus_sags import effects
from gridrisk.risk.coordination import coordination_table
from gridrisk.risk.costs import CauseTotals, all_causes, standard_error
from gridrisk.risk.experiment import shortfall
from gridrisk.risk.histograms import Histograms
from gridrisk.risk.implausible_input import input_warnings
from gridrisk.risk.implausible_results import result_warnings
from gridrisk.risk.indices import branch_table, cause_table, customer_table, feeder_summary
from gridrisk.risk.nonfaults import nonfault_effects
from gridrisk.risk.outage_rates import mean_factor
from gridrisk.risk.results import SUMMARY_COLUMNS, Results
from gridrisk.risk.settings import Study
from gridrisk.risk.substation import Substation
from gridrisk.risk.tie_limits import tie_notes

_NOTICED_SHARE = 0.05  # of all faults


def run_study(
    network: Network, study: Study, progress: Progress = None, neighbours: Sequence[Network] = ()
) -> Results:
    """Study a prepared network, beside any others of its substation. ``progress`` counts its own faults."""
    return study_in(Substation([network, *neighbours], study.completed(network)), network.name, progress)


def study_in(substation: Substation, name: str, progress: Progress = None) -> Results:
    """Study one feeder of a substation."""
    experiment, outside = substation.experiment(name), substation.outside(name)
    model, study = experiment.model, experiment.model.study
    count, samples, own = experiment.settle(progress)
    arriving = effects(model, outside.sags, samples[0].replicates)
    arriving += nonfault_effects(model, samples[0].replicates)
    by_cause = [*own, *arriving]
    cells = sum(each.tally.cells * each.factor for each in own) + sum(each.cells for each in arriving)
    histograms = Histograms(model.grid, np.asarray(cells))
    customers = customer_table(model, by_cause, histograms)
    summary = feeder_summary(model, own, customers) | {
        "faults_simulated": sum(sample.count for sample in samples),
        "rate_factor": mean_factor(own, experiment.zone_factors),
        "total_cost_stderr": float(standard_error(all_causes(by_cause)["total_cost"].sum(axis=1))),
        "total_cost_p90": feeder_p90(model, experiment.populations, own, [each.events for each in arriving]),
    }
    return Results(
        study=study.model_copy(update={"faults": count}),
        summary={name: summary[name] for name in SUMMARY_COLUMNS},
        customers=customers,
        branches=branch_table(model, own, [each.origins for each in arriving]),
        causes=cause_table(model, by_cause),
        coordination=coordination_table(model, own),
        histograms=histograms,
        assumptions=(
            *input_warnings(model.topology, study),
            *result_warnings(model, summary, own, arriving),
            *experiment.assumptions,
            *outside.assumptions,
            *[Assumption(msg("outside.impact_factor"))] * (study.profile == "brazil"),
            *_warnings(study, summary, own),
            *tie_notes(model, own),
            *paper_limits.in_a_study(model, own),
        ),
    )


def _warnings(study: Study, summary: dict[str, Any], by_cause: list[CauseTotals]) -> Iterator[Assumption]:
    if summary["uncleared_faults_per_year"] > 1e-9:
        what = msg("risk.uncleared_faults")
        yield Assumption(what, figure(summary["uncleared_faults_per_year"], ".3g"), kind="warning")
    if study.unseen_s and summary["unseen_faults_per_year"] > _NOTICED_SHARE * summary["faults_per_year"]:
        yield Assumption(
            msg("risk.unseen_faults"), figure(summary["unseen_faults_per_year"], ".3g"), kind="warning"
        )
    if not study.faults and (short := shortfall(study, by_cause)) > 1:
        yield Assumption(msg("risk.max_faults"), figure(short, ".2f"), kind="warning")
