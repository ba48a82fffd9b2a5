"""What a study tells of its ties: the load that they carry, and where a limit left load off."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gridrisk.messages import figure, msg
from gridrisk.network.model import Assumption
from gridrisk.protection.pickup import PHASES, VOLTAGE
from gridrisk.protection.restoration import situations
from gridrisk.protection.tie_circuit import WEAK_FEEDER_PU
from gridrisk.protection.transfers import Refusal, Ties
from gridrisk.risk.costs import CauseTotals
from gridrisk.risk.loading import demand_of
from gridrisk.risk.model import Model
from gridrisk.risk.switching import carried_load, ties_of


def tie_notes(model: Model, by_cause: Sequence[CauseTotals]) -> Iterator[Assumption]:
    """What the limits on ties rest on, and a warning for each limit that kept customers waiting."""
    ties = ties_of(model.switching)
    if ties is None or model.customers["outage_hours"].notna().all():
        return
    yield from _assumed(model, ties)
    per_year: dict[Refusal, float] = defaultdict(float)
    most_kva: dict[Refusal, float] = defaultdict(float)
    for each in by_cause:
        outcomes = each.tally.outcomes
        opens = outcomes.per_year > 0
        outages = outcomes.outages(model, opens)
        situation, transfers = situations(model.switching, outages)
        last = situation[
            np.arange(opens.sum()), np.searchsorted(model.switching.stage_h, outages.repair_h) - 1
        ]
        rates = np.bincount(last + 1, each.factor * outcomes.per_year[opens], len(transfers) + 1)[1:]
        for transfer, rate in zip(transfers, rates.tolist(), strict=True):
            for refusal in transfer.refusals if rate else ():
                per_year[refusal] += rate
                most_kva[refusal] = max(most_kva[refusal], transfer.waiting_kva)
    names = model.network["devices"]["id"]
    for refusal in sorted(per_year, key=lambda each: (-per_year[each] * most_kva[each], each)):
        what = msg("ties.limited", tie=names[refusal.device], limit=_limit(model, ties, refusal.limit))
        value = msg("ties.waiting", outages=per_year[refusal], kva=most_kva[refusal])
        yield Assumption(what, value, "devices", (names[refusal.device],), "warning")


def _limit(model: Model, ties: Ties, limit: int) -> str:
    if limit == PHASES:
        return msg("ties.phases")
    if limit == VOLTAGE:
        return msg("ties.voltage", pu=model.study.restoration.least_voltage_pu)
    topology, element = model.topology, ties.network.element[limit]
    if element < len(topology.branch_ids):
        name = topology.branch_ids[element]
        return (
            msg("ties.line", id=name) if element < topology.line_count else msg("ties.transformer", id=name)
        )
    bus = topology.source_buses[element - len(topology.branch_ids) - len(model.network["devices"])]
    sources = model.network["sources"]
    return msg("ties.source", id=sources["id"][sources["bus"] == topology.bus_ids[bus]].iloc[0])


def _assumed(model: Model, ties: Ties) -> Iterator[Assumption]:
    circuit, customers, load = ties.network.circuit, model.customers, carried_load(model.study)
    least_pu = model.study.restoration.least_voltage_pu
    if not (least_pu or np.isfinite(circuit.limit_kva).any() or np.isfinite(circuit.spare_kva).any()):
        return
    yield Assumption(msg("ties.carried_load"), msg("ties.peak") if load == "peak" else msg("ties.average"))
    yield from (
        each for each in demand_of(model.network, customers, load)[1] if each not in model.assumptions
    )
    if least_pu:
        yield Assumption(msg("ties.least_voltage"), figure(least_pu))
    if ids := tuple(customers["id"][customers["bus"].isin(model.topology.bus_ids[ties.network.already_low])]):
        yield Assumption(msg("ties.already_low", pu=WEAK_FEEDER_PU), "", "customers", ids)
