"""From a network as it was read to one that the engine can rely on."""

from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

from gridrisk.errors import InputError
from gridrisk.network.model import Network
from gridrisk.network.topology import Topology
from gridrisk.prepare.checks.columns import check_columns
from gridrisk.prepare.checks.connections import check_connections
from gridrisk.prepare.checks.curves import check_curves
from gridrisk.prepare.checks.devices import check_devices
from gridrisk.prepare.checks.elements import check_elements
from gridrisk.prepare.checks.findings import Findings
from gridrisk.prepare.checks.linecodes import check_linecodes
from gridrisk.prepare.checks.logs import check_logs
from gridrisk.prepare.checks.regulators import check_regulators
from gridrisk.prepare.checks.windings import check_windings
from gridrisk.prepare.defaults import Defaults
from gridrisk.prepare.draft import Draft
from gridrisk.prepare.gaps.elements import fill_customers, fill_generators, fill_lines, fill_transformers
from gridrisk.prepare.gaps.filler import grouped
from gridrisk.prepare.gaps.placing import add_protection
from gridrisk.prepare.gaps.plant import fill_capacitors, fill_from_linecodes, fill_regulators
from gridrisk.prepare.gaps.reclosing import fill_reclosing
from gridrisk.prepare.gaps.sources import fill_sources
from gridrisk.prepare.profiles import Profile
from gridrisk.prepare.warnings import overruled, with_warnings
from gridrisk.protection.devices import is_guarding, is_unset

if TYPE_CHECKING:
    from gridrisk.faults.levels import FaultLevels


def prepare(network: Network, defaults: Defaults | None = None) -> Network:
    """The network validated, with its gaps filled and recorded. Preparing it again changes nothing.

    What ``defaults`` lacks comes from the network's profile. Raises ``InputError`` with all problems.
    """
    defaults = Profile.of(network).defaults(defaults)
    draft = Draft.of(network)
    network, topology = _validated(draft, defaults)
    network = fill_sources(network, defaults)
    network = fill_from_linecodes(network)
    network = fill_lines(network, topology, defaults)
    network = fill_transformers(network, topology, defaults)
    network = fill_regulators(network, topology, defaults)
    network = fill_capacitors(network, topology, defaults)
    network = fill_generators(network, defaults)
    network = fill_customers(network, topology, defaults)
    levels = cache(partial(_fault_levels, network))
    network = add_protection(network, topology, defaults, levels, draft.typed_ids("devices", "pickup_a"))
    network = fill_reclosing(network, topology, defaults)
    if (is_guarding(network["devices"]) & is_unset(network["devices"])).any():
        from gridrisk.prepare.gaps.settings import fill_settings  # it loads the fault solver

        network = fill_settings(network, topology, defaults, levels)
    network = network.assuming(*overruled(network, topology, draft))
    return with_warnings(replace(network, assumptions=grouped(network.assumptions)), topology, defaults)


def _fault_levels(network: Network) -> "FaultLevels":
    from gridrisk.faults.levels import FaultLevels  # it loads pandapower and numba

    return FaultLevels(network)


def _validated(network: Network, defaults: Defaults) -> tuple[Network, Topology]:
    found, topology = checked(network, defaults)
    if problems := found.problems:
        raise InputError(problems)
    return found.network, topology


def checked(network: Network, defaults: Defaults) -> tuple[Findings, Topology]:
    """All that validation finds."""
    found = Findings(network)
    check_columns(found)
    check_windings(found)
    check_linecodes(found)
    check_elements(found, defaults)
    check_curves(found)
    check_logs(found)
    topology = Topology(found.network)
    check_devices(found, topology)
    check_regulators(found, topology)
    if "buses" not in found.lost:
        check_connections(found, topology)
    return found, topology
