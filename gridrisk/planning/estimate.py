"""The yearly cost under any set of candidates, from one factorisation and one sample.

Protection runs again only the faults below it, switches and ties change only the restoration, work on lines
changes only weights, and ride-through swaps one customer's trips for those counted beside them.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.network.causes import Cause
from gridrisk.network.topology import Topology
from gridrisk.planning.candidates import Candidate
from gridrisk.planning.prices import Prices
from gridrisk.planning.reruns import Effects, Lots, Reruns
from gridrisk.planning.search import Chosen
from gridrisk.planning.variant import Editor, with_rows
from gridrisk.risk import bus_sags
from gridrisk.risk.costs import outage_costs
from gridrisk.risk.lines import line_table
from gridrisk.risk.model import Model
from gridrisk.risk.outcomes import outages_of
from gridrisk.risk.pairing import Baseline, Carried, branch_map, carried, physical_causes
from gridrisk.risk.sampling import Sample, joined, samples_of, taken
from gridrisk.risk.switching import switching_after, switching_hours, ties_of

_SEARCH_FAULTS, _FAULTS_PER_BRANCH = 8000, 4
_RESOLUTION = 5e-3  # see faults.voltages.gather; coarser than a study's, since only differences count here
_NEVER_H = 1e9
_REMEMBERED_BYTES = 50e6
# Other work, in faults run: adding up a cost, a restoration, and each segment that an outage cuts off.
_SUM_WORK, _RESTORATION_WORK, _SEGMENT_WORK = 40, 300, 0.005
_PICKUP_WORK = 1  # for each segment that a limited tie tries


class _Treatment(NamedTuple):
    """What work on lines does to some lots. A blank share or time stays as it is."""

    lots: Ints
    weight: Floats
    shares: Floats  # [lot, (temporary_share, goes_out)]
    repair_h: Floats


class Estimator:
    """Candidates are known by their place in the list. ``work`` grows with what could not be reused."""

    def __init__(
        self, base: Baseline, topology: Topology, candidates: list[Candidate], prices: Prices
    ) -> None:
        self._candidates = candidates
        self._model = model = _with_everything(base, candidates)
        causes = list(carried(_search_samples(base), base.experiment, model))
        self._lots = lots = _lots(base, model, causes, candidates)
        self._causes = [each.cause for each in causes]
        self._shares = self._by_lot([_shares(each) for each in self._causes])
        self._treatments = dict(self._line_treatments(base, topology, prices))
        self._weight = np.ones(len(lots.branch))
        sites = model.topology.named(lots.branch)
        ids, self._in_device = (
            sites["id"].where(sites["kind"] == "line"),
            np.flatnonzero(sites["kind"] == "switchgear"),
        )
        self._device = (lots.branch[self._in_device] - model.topology.sites_of("devices").start) // 2
        for number, each in enumerate(candidates):
            if each.tie_line:
                own = np.flatnonzero(ids == _tag(number))
                self._weight[own] = 0
                self._treatments[number] = _Treatment(
                    own, np.ones(len(own)), np.full((len(own), 2), np.nan), np.full(len(own), np.nan)
                )
        self._ride = {number: place for place, number in enumerate(_numbers(candidates, "ride-through"))}
        self._reruns = [Reruns(base.outside.with_guests(model), lots, apart=False)]
        self._outside_change = np.zeros(
            len(self._ride)
        )  # in the cost of sags from outside, with each ride-through
        if riders := [candidates[number] for number in self._ride]:
            watched = model.seen_by(_watched(model, riders))
            self._reruns.append(Reruns(watched, lots, apart=True))
            for effect in bus_sags.effects(watched, base.outside.sags, 1):
                self._outside_change += np.subtract(*np.split(effect.yearly["trip_cost"][0], 2)[::-1])
        self._read_devices()
        self._other_work = 0.0
        kept = max(int(_REMEMBERED_BYTES / (8 * len(lots.branch) * (2 * len(self._ride) + 8))), 8)
        self._effects = lru_cache(kept)(self._find_effects)
        self._lot_costs = lru_cache(4 * kept)(self._find_lot_costs)

    @property
    def work(self) -> float:
        """The effort so far, as a number of faults run."""
        return sum(each.faults_run for each in self._reruns) + self._other_work

    def cost(self, chosen: Chosen) -> float:
        """The customers' yearly cost with these candidates in place."""
        weight = self._weight.copy()
        self._other_work += _SUM_WORK + len(chosen)
        for number in sorted(chosen & self._treatments.keys()):
            each = self._treatments[number]
            weight[each.lots] = each.weight * (1 if self._candidates[number].tie_line else weight[each.lots])
        if len(self._in_device):
            weight[self._in_device] *= self._present(chosen)[self._device]
        total = self._lot_costs(chosen & self._restoring)
        if riders := [self._ride[number] for number in sorted(chosen & self._ride.keys())]:
            before, after = np.split(self._effects(chosen & self._protecting, True).trip_cost, 2, axis=1)
            total = total + (after[:, riders] - before[:, riders]).sum(axis=1)
        return float((weight * total).sum() + self._outside_change[riders].sum())

    def _read_devices(self) -> None:
        """Find each candidate's rows among the model's devices, and which candidates can change what."""
        devices, candidates = self._model.network["devices"], self._candidates
        row = {name: number for number, name in enumerate(devices["id"])}
        self._adds = {n: row[_tag(n)] for n in range(len(candidates)) if _tag(n) in row}
        self._takes_out = {n: row[each.takes_out] for n, each in enumerate(candidates) if each.takes_out}
        twins = {name: [number] for name, number in row.items()}
        for number in _numbers(candidates, "reset"):
            twins[candidates[number].takes_out].append(self._adds[number])
        self._makes_remote = {
            n: twins[candidates[n].work.measure.device] for n in _numbers(candidates, "remote")
        }
        self._switching_h = switching_hours(self._model.network, self._model.study)
        treatments = self._treatments.items()
        self._protecting = frozenset(
            [n for n in self._adds if candidates[n].kind not in ("switch", "tie")]
            + [n for n, each in treatments if np.isfinite(each.shares).any()]
        )
        repairing = [n for n, each in treatments if np.isfinite(each.repair_h).any()]
        self._restoring = self._protecting.union(self._adds, self._makes_remote, repairing)

    def _present(self, chosen: Chosen) -> Bools:
        present = np.ones(len(self._switching_h), bool)
        present[list(self._adds.values())] = [number in chosen for number in self._adds]
        present[[self._takes_out[number] for number in chosen & self._takes_out.keys()]] = False
        return present

    def _treated(self, values: Floats, chosen: Chosen, name: str) -> Floats:
        values = values.copy()
        for each in (self._treatments[number] for number in chosen & self._treatments.keys()):
            new = getattr(each, name)
            values[each.lots] = np.where(np.isnan(new), values[each.lots], new)
        return values

    def _find_effects(self, chosen: Chosen, of_riders: bool) -> Effects:
        shares = self._treated(self._shares, chosen, "shares")
        return self._reruns[of_riders].effects(self._present(chosen), shares)

    def _find_lot_costs(self, chosen: Chosen) -> Floats:
        model, branch = self._model, self._lots.branch
        effects = self._effects(chosen & self._protecting, False)
        hours = np.where(self._present(chosen), self._switching_h, _NEVER_H)
        for number in chosen & self._makes_remote.keys():
            rows = np.array(self._makes_remote[number])
            hours[rows[hours[rows] < _NEVER_H]] = model.study.restoration.remote_switching_h
        switching = switching_after(model.topology, model.study, model.zones, hours, ties_of(model.switching))
        repair_h = model.repair_h.copy()
        repair_h[branch] = self._treated(repair_h[branch], chosen, "repair_h")
        changed = replace(model, switching=switching, repair_h=repair_h)
        cost = outage_costs(
            changed, outages_of(changed, branch[effects.lot], effects.zone, effects.undamaged), effects.lost
        )
        cut_off = (
            switching.first_segment[model.zones.end[effects.zone]] - switching.first_segment[effects.zone]
        )
        self._other_work += _RESTORATION_WORK + len(branch) + _SEGMENT_WORK * cut_off.sum()
        if switching.transfers:
            self._other_work += _PICKUP_WORK * sum(switching.transfers.attempts)
        return effects.trip_cost[:, 0] + np.bincount(effects.lot, effects.rate * cost, len(branch))

    def _by_lot(self, values: list[Floats]) -> Floats:
        """From a value for each cause and branch."""
        return np.array(values, float)[self._lots.cause, self._lots.branch]

    def _line_treatments(
        self, base: Baseline, topology: Topology, prices: Prices
    ) -> Iterator[tuple[int, _Treatment]]:
        """Carry out each kind of work on all its stretches at once, and see what becomes of the causes."""
        model, topology, lots = self._model, base.model.topology, self._lots
        old = branch_map(model.topology, topology)
        by_kind = defaultdict(list)
        for number, each in enumerate(self._candidates):
            if each.work.measure.lines:
                by_kind[each.kind].append(number)
        for numbers in by_kind.values():
            measures = [self._candidates[number].work.measure for number in numbers]
            editor = Editor(topology, model.study, prices)
            editor.apply(
                measures[0].model_copy(update={"lines": sum((each.lines or () for each in measures), ())})
            )
            changed = Topology(editor.network())
            causes = physical_causes(base.experiment, changed, base.model.earthing)
            rate, shares = np.zeros(len(lots.branch)), self._shares.copy()
            for cause in causes:  # a line that changes its class keeps its faults' types and resistances
                rates = base.factors(cause).mean() * cause.faults_per_year[old[lots.branch]]
                mine = (rates > 0) & np.array([each.name == cause.name for each in self._causes])[lots.cause]
                rate[mine], shares[mine] = rates[mine], _shares(cause)[old[lots.branch[mine]]]
            weight = rate / self._by_lot(
                [base.factors(each).mean() * each.faults_per_year for each in self._causes]
            )
            shares[shares == self._shares] = np.nan
            repair_h = np.pad(line_table(changed, model.study)["repair_h"], (0, len(old)))[old[lots.branch]]
            repair_h[repair_h == model.repair_h[lots.branch]] = np.nan
            for number, measure in zip(numbers, measures, strict=True):
                own = np.flatnonzero(np.isin(old[lots.branch], topology.line_rows(measure.lines)))
                yield number, _Treatment(own, weight[own], shares[own], repair_h[own])


def _search_samples(base: Baseline) -> list[Sample]:
    """The study's own faults if they are few. Else fewer, on the finer lattice of only two replicates."""
    count = max(_SEARCH_FAULTS, _FAULTS_PER_BRANCH * len(base.model.topology.branch_ids))
    if base.count <= count:
        return base.samples
    study = base.model.study.model_copy(update={"method": "hybrid", "replicates": 2})
    return samples_of(base.experiment.populations, study, count)


def _shares(cause: Cause) -> Floats:
    return np.column_stack([cause.temporary_share, cause.goes_out])


def _numbers(candidates: list[Candidate], kind: str) -> list[int]:
    return [number for number, each in enumerate(candidates) if each.kind == kind]


def _tag(number: int) -> str:
    """The id of a candidate's rows. No imported id holds a control character."""
    return f"\x7f{number}"


def _with_everything(base: Baseline, candidates: list[Candidate]) -> Model:
    """The model with all candidates' devices and tie lines. A reset device stands beside its old self."""
    devices, lines = [], []
    for number, each in enumerate(candidates):
        if each.device and each.kind != "remote":
            devices.append(
                each.device | {"id": _tag(number)} | ({"branch": _tag(number)} if each.tie_line else {})
            )
        if each.tie_line:
            lines.append(each.tie_line | {"id": _tag(number)})
    network = base.model.network.with_tables(
        devices=with_rows("devices", base.model.network["devices"], devices),
        lines=with_rows("lines", base.model.network["lines"], lines),
    )
    return base.model_of(network, _RESOLUTION)


def _lots(base: Baseline, model: Model, causes: list[Carried], candidates: list[Candidate]) -> Lots:
    blocks, cause = [], []
    for number, each in enumerate(causes):
        scale = base.factors(each.cause).mean() / each.replicates
        for block in map(each.block, range(each.blocks)):
            blocks.append(block._replace(weight=block.weight * scale))
            cause.append(np.full(len(block.site), number))
    faults = joined(blocks)
    keys = np.concatenate(cause) * len(model.repair_h) + _alike(model, candidates)[faults.site]
    distinct, example, lot = np.unique(keys, return_index=True, return_inverse=True)
    by_lot = taken(faults._replace(bin=lot), np.argsort(lot, kind="stable"))
    return Lots(
        by_lot,
        distinct // len(model.repair_h),
        faults.site[example],
        [each.cause for each in causes],
    )


def _alike(model: Model, candidates: list[Candidate]) -> Ints:
    """A label shared by the branches whose faults every candidate treats alike."""
    lines = model.network["lines"]
    treated = {
        name: number for number, each in enumerate(candidates) for name in each.work.measure.lines or ()
    }
    treated |= {_tag(number): number for number, each in enumerate(candidates) if each.tie_line}
    traits = lines[["construction", "temporary_share", "kind", "rate_basis"]].assign(
        treated=lines["id"].map(treated), typed=lines["faults_per_km_year"].notna()
    )
    site = np.arange(model.topology.site_count)
    traits = traits.reindex(site).assign(
        segment=model.places.segments[site, 0],
        repair_h=model.repair_h,
        plant=np.where(site < len(model.topology.branch_ids), -1, site),
    )
    return traits.groupby(list(traits), dropna=False, sort=False).ngroup().to_numpy()


def _watched(model: Model, riders: list[Candidate]) -> pd.DataFrame:
    """Each customer that may get ride-through as it is, and then each as it would be."""
    measures = [each.work.measure for each in riders]
    rows = model.customers.set_index("id").loc[[name for each in measures for name in each.customers or ()]]
    return pd.concat([rows, rows.assign(tolerance=[each.tolerance for each in measures])]).reset_index()
