"""What the public feeder models and pandapower's examples give with no edits, under their own profiles.

python benchmarks/field.py FOLDER_OF_FEEDERS [NAME ...]
"""

import logging
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandapower
import pandapower.networks as examples

import gridrisk
from gridrisk.network.model import Network
from gridrisk.network.topology import Topology
from gridrisk.risk.settings import Study
from gridrisk.risk.single import FaultSolver
from gridrisk.risk.study import run_study

MODELS = (
    "ieee13/13Bus/IEEE13Nodeckt.dss",
    "ieee13_cdpsm/entry.dss",
    "ieee34/entry.dss",
    "ieee37/37Bus/ieee37.dss",
    "ieee123/entry.dss",
    "ieee8500/entry.dss",
    "epri_ckt5/Master_ckt5.dss",
    "epri_j1_reduced/entry.dss",
    "european_lv/Master.dss",
    "br_ulas628/entry.dss",
    "bdgd_mux/*.gdb.zip",
    "bdgd_eflul/*.gdb.zip",
)
EXAMPLES = {
    "cigre_mv": examples.create_cigre_network_mv,
    "cigre_hv": examples.create_cigre_network_hv,
    "mv_oberrhein": examples.mv_oberrhein,
    "open_ring": examples.simple_mv_open_ring_net,
    "multivoltage": examples.example_multivoltage,
}
TRIED_LINES = 200


def networks(folder: Path, wanted: list[str]) -> Iterator[tuple[str, Network]]:
    for pattern in MODELS:
        if not wanted or pattern.partition("/")[0] in wanted:
            name, found = pattern.partition("/")[0], list(gridrisk.read_file(next(folder.glob(pattern))))
            yield from ((f"{name} {each.name}" if found[1:] else name, each) for each in found)
    for name in (name for name in EXAMPLES if not wanted or name in wanted):
        with TemporaryDirectory() as scratch:
            pandapower.to_json(EXAMPLES[name](), str(Path(scratch, "net.json")))
            yield name, next(gridrisk.read_file(Path(scratch, "net.json")))


def slowest_clearing_s(network: Network) -> float:
    """Of a bolted fault between two phases at the end of each line of 1 kV or more, or of a sample."""
    topology, solver = Topology(network), FaultSolver(network)
    kv, phases = topology.kv[topology.from_bus], np.bitwise_count(topology.branch_phases)
    usable = topology.in_service & (topology.branch_km > 0) & (phases > 1)
    usable[: topology.line_count] &= network["lines"]["faults_per_km_year"] != 0  # such as a regulator's ohms
    rows = np.flatnonzero(usable & (kv >= min(1, kv[usable].max())))
    rows = np.random.default_rng(1).permutation(rows)[:TRIED_LINES]
    at = np.where(topology.far == topology.to_bus, 0.999, 0.001)
    faults = (solver.solve(line=topology.branch_ids[row], at=at[row], type="ll") for row in rows)
    return max(np.inf if each.clearing_s is None else each.clearing_s for each in faults)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    print(
        "| Network | Profile | km | Faults | Rate factor | Slowest, s | SAIFI | SAIDI, h | MAIFI_E | Sags |"
    )
    print("|---" * 10 + "|")
    for label, each in networks(Path(sys.argv[1]), sys.argv[2:]):
        results = run_study(each, Study(faults=50_000))
        figures = results.summary | {"slowest_s": slowest_clearing_s(each)}
        names = "line_km faults_per_year rate_factor slowest_s saifi saidi_h maifi_e sags_per_year"
        cells = [label, str(results.study.profile), *(f"{figures[name]:.3g}" for name in names.split())]
        print(f"| {' | '.join(cells)} |", flush=True)
