"""What is allowed in a network, but is more often a mistake than not."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gridrisk.messages import id_of, msg
from gridrisk.network.logs import LOGS, places
from gridrisk.network.model import Assumption, Network
from gridrisk.network.notation import HIGH_VOLTAGE_OVER_KV, LOW_VOLTAGE_UNDER_KV
from gridrisk.network.topology import Topology
from gridrisk.prepare.coils import coils_of
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.draft import Draft
from gridrisk.prepare.gaps.plant import SEQUENCE_COLUMNS, coded_sequences
from gridrisk.prepare.grading.links import H_CARRIES
from gridrisk.prepare.loads import load_a
from gridrisk.protection.devices import Guards, is_exposed, is_guarding

_LONGEST_LOW_VOLTAGE_KM, _LONGEST_MEDIUM_VOLTAGE_KM = 5, 100
_MOST_MISFIT_PU, _MOST_OFF_NOMINAL = 0.05, 1.25
_ALIKE, _MOST_OFF_LEAKAGE = 0.02, 0.1


def with_warnings(network: Network, topology: Topology, defaults: Defaults) -> Network:
    """The network with the warnings that hold now, in place of those from an earlier preparation."""
    found = [
        Assumption(what, "", table, tuple(network[table]["id"][np.asarray(where)]), "warning")
        for what, table, where in _doubts(network, topology, defaults)
    ]
    found += [_unknown_places(network, table) for table in LOGS]
    ours = {id_of(each.what) for each in found}
    kept = (each for each in network.assumptions if id_of(each.what) not in ours)
    return replace(network, assumptions=(*kept, *(each for each in found if each.ids)))


def _unknown_places(network: Network, table: str) -> Assumption:
    names, known = places(network, table, network[table])
    what = msg("calibration.unknown_places", n=int((~known).sum()))
    return Assumption(what, "", table, tuple(names[~known].fillna("(blank)").unique()), "warning")


def _doubts(network: Network, topology: Topology, defaults: Defaults) -> Iterator[tuple[str, str, Any]]:
    devices, count, supplied = network["devices"], topology.line_count, topology.tree.supplied
    yield msg("prepare.unsupplied_buses"), "buses", ~supplied
    cut_off = ~supplied[topology.bus_rows(network["customers"].bus)]
    yield msg("prepare.unsupplied_customers"), "customers", cut_off

    exposed, lines = is_exposed(network, topology), network["lines"]
    failing = (lines.length_km > 0) & (lines.faults_per_km_year != 0)
    yield msg("prepare.unprotected_lines"), "lines", exposed[:count] & failing
    failing = network["transformers"].faults_per_year > 0
    yield msg("prepare.unprotected_transformers"), "transformers", exposed[count:] & failing

    guards = Guards(topology, devices, is_guarding(devices) & (devices.shots > 1).to_numpy())
    carries_a = devices.pickup_a * np.where(devices.curve == "h", H_CARRIES, 1)
    overloaded = is_guarding(devices) & (carries_a < load_a(network, topology, guards, defaults.customer))
    yield msg("prepare.overloaded"), "devices", overloaded
    idle = (devices.kind == "sectionalizer") & guards.live & (guards.above < 0)
    yield msg("prepare.idle_sectionalizers"), "devices", idle

    kv = topology.kv[topology.from_bus[:count]]
    longest_km = np.where(kv < LOW_VOLTAGE_UNDER_KV, _LONGEST_LOW_VOLTAGE_KM, _LONGEST_MEDIUM_VOLTAGE_KM)
    long = (kv <= HIGH_VOLTAGE_OVER_KV) & (topology.branch_km[:count] > longest_km)
    yield msg("prepare.long_lines"), "lines", long

    regulators = network["regulators"]
    branch, holding = topology.branch_rows(regulators.branch), regulators.target_pu.notna()
    radial = topology.in_service[branch] & ~topology.meshed[branch]
    upstream = radial & (topology.bus_rows(regulators.bus) == topology.near[branch])
    yield msg("prepare.regulates_supply"), "regulators", holding & upstream

    wound, names = coils_of(network["windings"]), network["transformers"]["id"]
    nominal = (topology.kv[topology.to_bus] / topology.kv[topology.from_bus])[count:]
    coils = [wound[name][1] if name in wound else None for name in names]
    yield (
        msg("prepare.windings_clash"),
        "transformers",
        np.array([bool(each and each.no_load.misfit_pu > _MOST_MISFIT_PU) for each in coils], bool),
    )
    off = [
        bool(
            each
            and not any(1 / _MOST_OFF_NOMINAL < ratio / usual < _MOST_OFF_NOMINAL for ratio in each.ratios)
        )
        for each, usual in zip(coils, nominal, strict=True)
    ]
    yield msg("prepare.windings_off_nominal"), "transformers", np.array(off, bool)


def overruled(network: Network, topology: Topology, draft: Draft) -> Iterator[Assumption]:
    """Warn where the user's tables give values unlike the matrices or coils that are solved."""
    lines, table = network["lines"], network["transformers"]
    coded = coded_sequences(lines, network["linecodes"])
    differs = np.zeros(len(lines), bool)
    for column in SEQUENCE_COLUMNS if coded.r1_ohm_km.notna().any() else ():
        unlike = abs(lines[column] - coded[column]) > _ALIKE * coded[column] + 1e-3
        differs |= unlike & (lines.length_km > 0) & lines["id"].isin(draft.typed_ids("lines", column))
    if differs.any():
        yield Assumption(
            msg("prepare.linecode_overrules"), "", "lines", tuple(lines["id"][differs]), "warning"
        )
    if not topology.is_wound.any():
        return
    wound = coils_of(network["windings"])
    typed = table[table["id"].isin(draft.typed_ids("transformers", "z_percent") & wound.keys())]
    solved = np.array([wound[name][1].z_percent_per_kva for name in typed["id"]]) * typed.kva
    if ids := tuple(typed["id"][abs(typed.z_percent - solved) > _MOST_OFF_LEAKAGE * solved]):
        yield Assumption(msg("prepare.windings_overrule"), "", "transformers", ids, "warning")
