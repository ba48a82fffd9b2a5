"""The cost of each added fault on feeder609, beside three peers in the same run; memory; and start-up time.

Run: python benchmarks/speed.py
"""

import logging
import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import power_grid_model as pgm
from pandapower.shortcircuit import calc_sc

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from gridrisk.compiled import threads
from gridrisk.network.model import Network
from gridrisk.network.notation import VectorGroup
from gridrisk.risk.settings import Study
from gridrisk.risk.single import FaultSolver
from gridrisk.risk.study import run_study
from support.peers import as_pandapower
from support.small import sample
from support.twin import Twin
from timing import seconds

Runner = Callable[[int], object]
OHMS = 5.0
STUDIES = {
    "no load": {},
    "peak load": {"loading": "peak"},
    "field profile, average load": {"profile": "brazil"},
}
best_s = partial(seconds, repeats=3)


def added_us(run: Runner, few: int, many: int) -> float:
    """Microseconds for each fault beyond the first few, which leaves out the set-up."""
    run(few)
    return 1e6 * (best_s(lambda: run(many)) - best_s(lambda: run(few))) / (many - few)


def filled(kind: str, count: int, first_id: int, **columns: object) -> np.ndarray:
    """An input table of power-grid-model."""
    rows = pgm.initialize_array("input", kind, count)
    for name, values in {"id": first_id + np.arange(count), **columns}.items():
        rows[name] = values
    return rows


def power_grid_model(network: Network) -> Runner:
    """A threaded batch of earth faults at buses. It gives voltages only: no protection, no histograms."""
    buses, lines, units, source = (network[name] for name in ("buses", "lines", "transformers", "sources"))
    node = {name: row for row, name in enumerate(buses["id"])}
    volts = buses.set_index("id")["kv"] * 1000
    groups = [VectorGroup.parse(name) for name in units["vector_group"]]
    winding = {"D": pgm.WindingType.delta, "YN": pgm.WindingType.wye_n}
    closed = {"from_status": 1, "to_status": 1}
    ohms = {name: lines[f"{name}_ohm_km"] * lines["length_km"] for name in ("r1", "x1", "r0", "x0")}
    model = pgm.PowerGridModel(
        {
            "node": filled("node", len(buses), 0, u_rated=volts),
            "line": filled(
                "line",
                len(lines),
                1000,
                from_node=lines["from_bus"].map(node),
                to_node=lines["to_bus"].map(node),
                **closed,
                **ohms,
                **dict.fromkeys(("c1", "tan1", "c0", "tan0"), 0),
            ),
            "transformer": filled(
                "transformer",
                len(units),
                2000,
                from_node=units["hv_bus"].map(node),
                to_node=units["lv_bus"].map(node),
                **closed,
                u1=units["hv_bus"].map(volts),
                u2=units["lv_bus"].map(volts),
                sn=units["kva"] * 1000,
                uk=units["z_percent"] / 100,
                pk=units["kva"] * units["r_percent"] * 10,
                winding_from=[winding[group.hv] for group in groups],
                winding_to=[winding[group.lv] for group in groups],
                clock=[group.clock for group in groups],
                **dict.fromkeys(("i0", "p0", "tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"), 0),
            ),
            "source": filled(
                "source", 1, 3000, node=source["bus"].map(node), status=1, u_ref=1, sk=source["mva_3ph"] * 1e6
            ),
            "fault": filled(
                "fault",
                1,
                4000,
                status=1,
                fault_object=0,
                fault_type=pgm.FaultType.single_phase_to_ground,
                r_f=OHMS,
            ),
        }
    )

    def run(count: int) -> object:
        update = pgm.initialize_array("update", "fault", (count, 1))
        update["id"], update["fault_object"] = 4000, np.arange(count)[:, None] % len(buses)
        return model.calculate_short_circuit(
            update_data={"fault": update}, threading=threads(), output_component_types={"node": ["u_pu"]}
        )

    return run


def opendss(network: Network) -> Runner:
    """A loop that moves one fault from bus to bus and reads the voltages."""
    twin, buses = Twin(network), list(network["buses"]["id"])
    twin.load("L2", 0.5, "lg", "A", OHMS)

    def run(count: int) -> None:
        for number in range(count):
            twin.run(f"edit fault.arm1 bus1={buses[number]}.1 bus2={buses[number]}.0", "solve mode=direct")
            twin.dss.Circuit.AllBusVMag()

    return run


def pandapower(network: Network) -> Runner:
    """A loop over calc_sc, which gives currents only."""
    net = as_pandapower(network)
    return lambda count: [
        calc_sc(net, bus=bus, fault="1ph", case="min", r_fault_ohm=OHMS, inverse_y=False)
        for bus in range(count)
    ]


def peak_mb(run: Runner, count: int) -> float:
    """The most memory that Python and numpy hold during a run."""
    tracemalloc.start()
    run(count)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def start_up() -> None:
    """Whole commands, each in a new process."""
    with tempfile.TemporaryDirectory() as folder:

        def command(*words: str) -> float:
            return best_s(lambda: subprocess.run(words, cwd=folder, check=True, capture_output=True))

        gridrisk = str(Path(sys.executable).with_name("gridrisk"))
        command(
            gridrisk,
            "import",
            str(Path(__file__).parents[1] / "sample_networks" / "feeder609"),
            "--name",
            "f",
        )
        print(f"import pandapower    {command(sys.executable, '-c', 'import pandapower'):.2f} s")
        for words in (("run", "f"), ("summary", "f"), ("--help",)):
            print(f"gridrisk {words[0]:<11} {command(gridrisk, *words):.2f} s")
        uncached = os.environ | {"NUMBA_CACHE_DIR": folder}
        first = partial(subprocess.run, cwd=folder, env=uncached, check=True, capture_output=True)
        print(f"the first run        {seconds(lambda: first([gridrisk, 'run', 'f'])):.0f} s")


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    network = sample("feeder609")
    FaultSolver(network).solve(line="L2")

    def study(count: int, **keys: str) -> object:
        return run_study(network, Study(faults=count, **keys))

    print(f"Each added fault, on {threads()} threads")
    ours = {}
    for name, keys in STUDIES.items():
        ours[name] = added_us(partial(study, **keys), 200_000, 3_200_000)
        print(f"gridrisk, {name:<26} {ours[name]:6.2f} µs")
    for name, peer, few, many in (
        ("power-grid-model", power_grid_model, 500, 6500),
        ("OpenDSS", opendss, 10, 210),
        ("calc_sc", pandapower, 2, 42),
    ):
        theirs = added_us(peer(network), few, many)
        ratios = ", ".join(f"{theirs / each:.0f}" for each in ours.values())
        print(f"{name:<21} {theirs:10.0f} µs, {ratios} times as long")
    for count in (200_000, 2_000_000, 10_000_000):
        print(f"Peak memory at {count:>10,} faults: {peak_mb(study, count):.0f} MB")
    start_up()


if __name__ == "__main__":
    main()
