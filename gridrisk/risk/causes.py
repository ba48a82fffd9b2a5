"""The causes of faults in a study, each with a rate for every site."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats
from gridrisk.messages import msg
from gridrisk.network.causes import Cause
from gridrisk.network.model import Assumption, Network
from gridrisk.network.topology import SITE_KINDS, Topology
from gridrisk.prepare.practice import EarthFaults
from gridrisk.protection.sequence import GROWN_S
from gridrisk.risk.lines import line_table
from gridrisk.risk.settings import Study

HISTORICAL = "historical"
PLANT = ("transformers", "buses", "devices")  # each has a cause, named as the kind of its sites


def causes_of(topology: Topology, earthing: np.ndarray, study: Study) -> tuple[list[Cause], list[Assumption]]:
    """The causes that make any fault in the supplied network. Their arrays run over all sites.

    Lines whose faults differ in type, resistance or the way they end have causes apart, under one name.
    ``earthing`` is that of each bus.
    """
    network, table = topology.network, line_table(topology, study)
    modelled, assumptions = _modelled(network, study)
    unexplained = np.maximum(1 - sum(cause.replaces for cause in modelled), 0)
    of_lines = [*_historical(table, network["lines"]["length_km"].to_numpy() * unexplained, study)]
    of_lines += [_under_practice(each, study) for each in modelled]
    neutral = earthing[topology.from_bus[: topology.line_count]]
    causes = [each for cause in of_lines for each in _by_earthing(cause, neutral, table["kind"], study)]
    causes += _of_plant(network, study)
    spread = (_at_sites(cause, topology) for cause in causes)
    found = sorted((cause for cause in spread if cause.faults_per_year.any()), key=_order)
    names = [cause.name for cause in found]
    return [replace(each, number=names[:at].count(each.name)) for at, each in enumerate(found)], assumptions


def has_network_factor(cause: Cause, study: Study) -> bool:
    """Whether the one outage factor of Cebrian and Kagan multiplies this cause's rates."""
    return study.outage_factor == "network" and bool(np.any(cause.logged))


def _order(cause: Cause) -> int:
    return 0 if cause.name == HISTORICAL else 1 if cause.table in PLANT else 2


def _of_plant(network: Network, study: Study) -> Iterator[Cause]:
    """Failures of transformers, busbars and devices. All are permanent. A device has two sites."""
    grown_s = study.unseen_s or GROWN_S
    for table in PLANT:
        rates = network[table]["faults_per_year"].fillna(0).to_numpy()
        if rates.any():
            rates = np.repeat(rates / 2, 2) if table == "devices" else rates
            failing = Cause(SITE_KINDS[table], rates, study.fault_mix, study.transformer_fault_ohms, (), 0)
            yield replace(failing, table=table, unseen_s=(grown_s, grown_s))


def _historical(table: pd.DataFrame, length_km: Floats, study: Study) -> Iterator[Cause]:
    races, cable = study.self_clearing_share is None, (table["kind"] == "cable").to_numpy()
    # One factor for the network cannot serve cables, whose faults never go out.
    logged = table["logged"].to_numpy() & ~(cable & (study.outage_factor == "network"))
    apart = ~logged & (study.outage_factor == "network")
    label, classes = pd.factorize(
        pd.Series(zip(apart, table["fault_mix"], table["fault_ohms"], strict=True), dtype=object)
    )
    for number, (_, mix, ohms) in sorted(enumerate(classes), key=lambda each: each[1][0]):
        yield Cause(
            HISTORICAL,
            table["faults_per_km_year"].to_numpy() * length_km * (label == number),
            mix,
            ohms,
            study.extinction,
            table["temporary_share"].to_numpy(),
            goes_out=1.0 * ~cable if races else study.self_clearing_share or 0.0,
            races=races,
            logged=1.0 * (logged & (label == number)),
        )


def _under_practice(cause: Cause, study: Study) -> Cause:
    """Where no fault races the protection, a flashover that goes out does so before any device acts."""
    if study.self_clearing_share is None:
        return cause
    gone = cause.extinction[-1][1] if cause.extinction else 0.0
    passing = np.asarray(1 - (1 - gone) * (1 - cause.temporary_share))
    return replace(
        cause,
        extinction=tuple((time_s, share / gone) for time_s, share in cause.extinction)
        if gone
        else study.extinction,
        temporary_share=passing,
        goes_out=gone / np.maximum(passing, 1e-12),
        races=False,
    )


def _by_earthing(cause: Cause, neutral: np.ndarray, kind: pd.Series, study: Study) -> Iterator[Cause]:
    unseen_s, rest = study.unseen_s or np.inf, np.ones(len(neutral), bool)
    for name, earth_faults in study.earthing:
        if earth_faults == EarthFaults():
            continue
        here = (neutral == name) & (cause.faults_per_year > 0)
        rest &= ~here
        # A modelled flashover keeps its own resistance, and so does a cable's fault to its screen.
        own_ohms = (kind == "cable").to_numpy() | (cause.name != HISTORICAL or earth_faults.ohms is None)
        for rows, ohms in ((here & own_ohms, cause.ohms.lg), (here & ~own_ohms, earth_faults.ohms)):
            yield replace(
                cause,
                faults_per_year=cause.faults_per_year * rows,
                ohms=cause.ohms.model_copy(update={"lg": ohms}),
                arcs_out_share=earth_faults.arcs_out_share,
                unseen_s=(unseen_s, earth_faults.locating_s or unseen_s),
            )
    yield replace(cause, faults_per_year=cause.faults_per_year * rest, unseen_s=(unseen_s, unseen_s))


def _modelled(network: Network, study: Study) -> tuple[list[Cause], list[Assumption]]:
    """Lightning and switching surges. Their models are loaded only for a network that uses them."""
    lines, parts = network["lines"], []
    constructed = tuple(lines["id"][lines["construction"].notna()])
    if constructed and study.lightning:
        from gridrisk.lightning.causes import line_causes as lightning_causes

        parts.append(lightning_causes(network, study.lightning))
    elif constructed:
        what = msg("risk.no_lightning_settings")
        parts.append(([], [Assumption(what, "", "lines", constructed, "warning")]))
    elif study.lightning:
        parts.append(([], [Assumption(msg("risk.no_constructions"), kind="warning")]))
    if lines["tower"].notna().any():
        from gridrisk.towers.causes import line_causes as switching_causes

        parts.append(switching_causes(network, study.towers))
    return [cause for causes, _ in parts for cause in causes], [each for _, noted in parts for each in noted]


def _at_sites(cause: Cause, topology: Topology) -> Cause:
    branch, supplied = topology.device_branch, topology.tree.supplied
    device_live = topology.energised[branch] | supplied[topology.branch_buses[branch, topology.device_end]]
    live = np.r_[topology.energised, supplied, np.repeat(device_live, 2)][: topology.site_count]

    def spread(values: Floats | float) -> Floats:
        everywhere = np.zeros(topology.site_count)
        everywhere[topology.sites_of(cause.table)] = values
        return everywhere * live

    return replace(
        cause,
        faults_per_year=spread(cause.faults_per_year),
        temporary_share=spread(cause.temporary_share),
        goes_out=spread(cause.goes_out),
        logged=spread(cause.logged),
    )
