"""A study's switching times and limits, put on a network's devices."""

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats
from gridrisk.network.model import Network
from gridrisk.network.topology import Topology
from gridrisk.protection.restoration import Switching, switching_of
from gridrisk.protection.sequence import reclosing_h
from gridrisk.protection.zones import Zones
from gridrisk.risk.settings import Study


def switching_in(topology: Topology, study: Study, zones: Zones, customers: pd.DataFrame) -> Switching:
    """The switching graph of a network with these supplied customers."""
    return switching_after(topology, study, zones, switching_hours(topology.network, study))


def switching_after(topology: Topology, study: Study, zones: Zones, switching_h: Floats) -> Switching:
    """The switching graph of a network whose devices are operated after these times."""
    closes_h = reclosing_h(topology.network, study.counting.sustained_after_s)
    return switching_of(topology, zones, switching_h, closes_h)


def switching_hours(network: Network, study: Study) -> Floats:
    """How soon each device is operated, with the study's times where it has none."""
    devices, times = network["devices"], study.restoration
    usual_h = np.where(devices["remote"], times.remote_switching_h, times.manual_switching_h)
    return np.where(devices["switching_h"].isna(), usual_h, devices["switching_h"])
