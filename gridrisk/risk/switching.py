"""A study's switching times and limits, put on a network's devices."""

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats
from gridrisk.faults.lines import line_matrices
from gridrisk.network.model import Network
from gridrisk.network.notation import ALL_PHASES
from gridrisk.network.topology import Topology
from gridrisk.protection.conductors import Conductors
from gridrisk.protection.restoration import Switching, switching_of
from gridrisk.protection.sequence import reclosing_h
from gridrisk.protection.tie_circuit import tie_circuit
from gridrisk.protection.transfers import Ties
from gridrisk.protection.zones import Zones
from gridrisk.risk.loading import demand_of
from gridrisk.risk.settings import Study


def switching_in(topology: Topology, study: Study, zones: Zones, customers: pd.DataFrame) -> Switching:
    """The switching graph of a network with these supplied customers."""
    hours = switching_hours(topology.network, study)
    return switching_after(topology, study, zones, hours, _limited_ties(topology, study, zones, customers))


def switching_after(
    topology: Topology, study: Study, zones: Zones, switching_h: Floats, ties: Ties | None
) -> Switching:
    """The switching graph of a network whose devices are operated after these times."""
    closes_h = reclosing_h(topology.network, study.counting.sustained_after_s)
    return switching_of(topology, zones, switching_h, closes_h, ties)


def switching_hours(network: Network, study: Study) -> Floats:
    """How soon each device is operated, with the study's times where it has none."""
    devices, times = network["devices"], study.restoration
    usual_h = np.where(devices["remote"], times.remote_switching_h, times.manual_switching_h)
    return np.where(devices["switching_h"].isna(), usual_h, devices["switching_h"])


def ties_of(switching: Switching) -> Ties | None:
    """The ties, if anything limits them."""
    return switching.transfers.ties if switching.transfers else None


def carried_load(study: Study) -> str:
    """Which load ties must carry: average or peak."""
    return study.restoration.carried_load or ("average" if study.loading == "average" else "peak")


def as_decided_for(network: Network, study: Study) -> Study:
    """The study for a changed network, whose transformers limit ties just if this one's do."""
    rules = study.restoration.model_copy(update={"transformers_limit": _transformers_limit(network, study)})
    return study.model_copy(update={"restoration": rules})


def _transformers_limit(network: Network, study: Study) -> bool:
    given = study.restoration.transformers_limit
    return _is_rated(network) if given is None else given


def _is_rated(network: Network) -> bool:
    return bool(network["lines"]["rating_a"].notna().any() or network["sources"]["spare_kva"].notna().any())


def _limited_ties(topology: Topology, study: Study, zones: Zones, customers: pd.DataFrame) -> Ties | None:
    network, rules = topology.network, study.restoration
    opened = network["devices"]["normally_open"].to_numpy()
    if not opened.any():
        return None
    failure_chance = network["devices"]["failure_chance"].fillna(0).to_numpy() * opened
    transformers = _transformers_limit(network, study)
    at_ties = np.r_[topology.device_branch[opened], np.flatnonzero(~topology.energised)]
    lacks_phases = (topology.end_phases[at_ties] != ALL_PHASES).any()
    if not (
        transformers or _is_rated(network) or rules.least_voltage_pu or failure_chance.any() or lacks_phases
    ):
        return None
    line_pu, demand = (
        line_matrices(topology, flat=True)[0],
        demand_of(network, customers, carried_load(study))[0],
    )
    conductors = Conductors.of(topology, zones, line_pu, rules.emergency_factor, transformers)
    circuit = tie_circuit(conductors, demand, rules.least_voltage_pu)
    return Ties(circuit, failure_chance, int(np.searchsorted(zones.segment_zone, len(zones.end))))
