"""One fault that the user chooses, through the same kernel as a study."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrisk.errors import InputError, Problem, found, spelled
from gridrisk.faults.phases import AMPS_PER_PU_KV
from gridrisk.network.causes import FAULT_TYPES
from gridrisk.network.model import Assumption, Network
from gridrisk.network.notation import LOADINGS, PHASE_BITS, PHASE_NAMES, phases_named
from gridrisk.prepare.profiles import PAPER
from gridrisk.protection.poles import EVERYONE
from gridrisk.protection.sequence import Chain
from gridrisk.risk.kernel import Scratch
from gridrisk.risk.loading import behind_the_flow
from gridrisk.risk.model import Model
from gridrisk.risk.sampling import Faults
from gridrisk.risk.settings import Study
from gridrisk.risk.simulation import Run

_PHASE_COUNTS = {"3ph": 3, "ll": 2, "llg": 2, "lg": 1}
_EXACT = 1e-9
_MOST_OHMS = 1e9
_MIDDLE = 0.5

_log = logging.getLogger("gridrisk")


@dataclass(frozen=True, eq=False)
class FaultResult:
    """The largest phase current, the first opening, and each customer's ``min_pu`` and ``max_pu``.

    ``device`` and ``clearing_s`` are ``None`` where nothing picks up; in a mesh they are those of the last
    device to open. ``sequence`` lists the openings if the fault is permanent and every device works,
    each with the ``phases`` that it opens.
    """

    fault_current_a: float
    device: str | None
    clearing_s: float | None
    customers: pd.DataFrame
    sequence: pd.DataFrame
    assumptions: tuple[Assumption, ...] = ()


class FaultSolver:
    """Solves any number of single faults on one prepared network."""

    def __init__(self, network: Network, loading: str = "none") -> None:
        own, loading = Study().completed(network), spelled(loading, LOADINGS, "loading")
        keys: dict[str, object] = {"profile": PAPER, "loading": loading, "fuses_open": own.fuses_open}
        network = network.with_tables(devices=network["devices"].assign(failure_chance=np.nan))
        if loading == "average":  # the load factors are those of the network's own profile
            keys["costs"] = own.costs.model_dump()
        self._model = Model.of(network, Study.load(keys), resolution=_EXACT, one_fault=True)

    def solve(
        self,
        *,
        line: str | None = None,
        at: float = _MIDDLE,
        bus: str | None = None,
        type: str = "3ph",
        phases: str | None = None,
        ohms: float = 0.0,
        earth_ohms: float = 0.0,
    ) -> FaultResult:
        """A fault at share ``at`` of a line from its ``from_bus``, or at a bus."""
        _check_numbers(at, ohms, earth_ohms)
        site, present, own_bus = self._site(line, bus)
        kind, phase = _kind_and_phase(type.lower(), phases, present)
        if earth_ohms and FAULT_TYPES[kind] != "llg":
            _log.warning("The resistance to earth is not used: only an llg fault has one besides its ohms.")
        if bus is not None and at != _MIDDLE:
            _log.warning("The position along a line is not used: the fault is at a bus.")
        values = (int(site), float(at), kind, phase, float(ohms), float(earth_ohms), 0.0, 0.0, -1.0, 1.0, 0)
        faults = Faults._make(np.array([value]) for value in values)
        run = Run(self._model, None, 1, 1.0)
        last_step, scratch = int(run.add(faults).step[0]), run.scratch()
        if not scratch.place.settled[0]:
            point, rows = self._model.factorised.point, self._model.system.circuit.inverters.row
            name = point.generators.rows["id"].iloc[rows[abs(scratch.place.change).argmax()]]
            remedy = "Check its kva, current_limit_pu and reactive_gain against the strength of the network"
            raise InputError(
                Problem(f"The current of inverter '{name}' does not converge in this fault", remedy)
            )
        amps = scratch.current_pu[0] * AMPS_PER_PU_KV / self._model.network["buses"]["kv"].iat[own_bus]
        sequence = self._sequence(scratch, last_step)
        device, clearing_s = sequence.loc[0, ["device", "fault_s"]] if len(sequence) else (None, None)
        return FaultResult(
            round(float(amps), 2),
            device,
            clearing_s and float(clearing_s),
            self._voltages(scratch),
            sequence,
            behind_the_flow(self._model.assumptions, self._model.study.loading),
        )

    def _site(self, line: str | None, bus: str | None) -> tuple[int, int, int]:
        """The site, the phases there, and a bus of its voltage."""
        topology = self._model.topology
        if (line is None) == (bus is None):
            raise InputError(Problem("A fault needs one place", "Give either a line or a bus"))
        if line is not None:
            site = found(line, topology.line_rows, "line")
            present, own_bus = topology.branch_phases[site], topology.branch_buses[site, 0]
        else:
            own_bus = found(str(bus), topology.bus_rows, "bus")
            site = len(topology.branch_ids) + own_bus
            present = topology.bus_phases[own_bus]
        if self._model.system.circuit.site_section[site] < 0:
            raise InputError(Problem(f"No source reaches {line or bus}", "Choose a supplied place"))
        return site, int(present), int(own_bus)

    def _voltages(self, scratch: Scratch) -> pd.DataFrame:
        laterals, customers = scratch.laterals, self._model.customers
        lateral = (
            np.searchsorted(laterals.first_point[: laterals.first_lateral[-1]], customers["point"], "right")
            - 1
        )
        lowest, highest = np.sqrt([laterals.lowest[lateral], laterals.highest[lateral]]).round(9)
        return pd.DataFrame({"id": customers["id"], "min_pu": lowest, "max_pu": highest})

    def _sequence(self, scratch: Scratch, last_step: int) -> pd.DataFrame:
        chain, rows = scratch.chain, []
        for shot in range(chain.shots[0]):
            if (step := chain.shot_step[shot]) >= 0:
                recloses = math.isfinite(chain.dead_s[shot])
                dead_s, outcome = (chain.dead_s[shot], "recloses") if recloses else (np.nan, "stays open")
                opened = self._opened(chain, step, chain.shot_device[shot], chain.shot_lost[shot])
                rows += [(shot + 1, id, chain.shot_s[shot], dead_s, outcome, phases) for id, phases in opened]
        if 0 <= last_step != chain.shot_step[chain.shots[0] - 1]:  # a melted fuse or a sectionalizer
            opened = self._opened(chain, last_step, chain.device[chain.first[last_step]], chain.lost[0])
            rows += [(chain.shots[0], id, np.nan, np.nan, "stays open", phases) for id, phases in opened]
        return pd.DataFrame(rows, columns=["shot", "device", "fault_s", "dead_s", "outcome", "phases"])

    def _opened(self, chain: Chain, step: int, device: int, lost: int) -> Iterator[tuple[str, str]]:
        """The device of a step, and any on other routes that open with it, each with its open phases."""
        poles, ids = self._model.poles, self._model.network["devices"]["id"]
        beside = (each for each in chain.device[: chain.first[step]] if poles.on_route[each])
        for each in (device, *(each for each in beside if poles.of_device[each] & lost)):
            is_open = (poles.of_phase[each] & lost != 0) | (
                (poles.of_phase[each] != 0) & (lost & EVERYONE != 0)
            )
            yield ids[each], PHASE_NAMES[int(is_open @ [1, 2, 4])]


def _check_numbers(at: float, ohms: float, earth_ohms: float) -> None:
    if not 0 <= at <= 1:
        raise InputError(
            Problem(f"The position {at:g} is not on the line", "Give a share of its length, from 0 to 1")
        )
    if not (0 <= ohms <= _MOST_OHMS and 0 <= earth_ohms <= _MOST_OHMS):
        raise InputError(Problem("A fault resistance is out of range", f"Give ohms from 0 to {_MOST_OHMS:g}"))


def _kind_and_phase(name: str, phases: str | None, present: int) -> tuple[int, int]:
    """The fault's type and reference phase. With no phases given, the first that are there."""
    if name not in FAULT_TYPES:
        raise InputError(Problem(f"Unknown fault type '{name}'", f"Use one of {', '.join(FAULT_TYPES)}"))
    possible = [
        text for text, bits in PHASE_BITS.items() if len(text) == _PHASE_COUNTS[name] and not bits & ~present
    ]
    if not possible:
        raise InputError(
            Problem(f"A {name} fault needs more phases than {PHASE_NAMES[present]}", "Choose another type")
        )
    chosen = possible[0] if phases is None else phases_named(phases)
    if chosen not in possible:
        raise InputError(
            Problem(f"A {name} fault here cannot be on phases '{phases}'", f"Use {' or '.join(possible)}")
        )
    bits = PHASE_BITS[chosen]
    return FAULT_TYPES.index(name), 0 if name == "3ph" else (
        bits if name == "lg" else 7 - bits
    ).bit_length() - 1


def solve_fault(network: Network, loading: str = "none", **fault: object) -> FaultResult:
    """One fault on a prepared network; the arguments are those of ``FaultSolver.solve``."""
    return FaultSolver(network, loading).solve(**fault)  # type: ignore[arg-type]
