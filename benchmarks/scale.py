"""Import plus loaded run of a synthetic feeder and of one ten times its size; then a large meshed grid.

Run: python benchmarks/scale.py (needs a Unix system, for the memory figure)
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import pandapower.networks

import gridrisk
from gridrisk.risk.settings import Study
from gridrisk.risk.study import run_study
from support.generated import radial_feeder
from timing import seconds

SIZES = ((6_000, 1_200), (60_000, 12_000))
FAULTS, MESH_FAULTS = 100_000, 20_000


def measured(folder: Path, *words: str) -> tuple[float, float]:
    """A command's seconds and peak memory in MB."""
    start = time.perf_counter()
    command = [str(Path(sys.executable).with_name("gridrisk")), *words]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(words)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


def main() -> None:
    totals = []
    for buses, customers in SIZES:
        with tempfile.TemporaryDirectory() as name:
            folder, network = Path(name), radial_feeder(buses, customers, seed=1)
            gridrisk.export_network(network, folder / "tables")
            (folder / "loaded.toml").write_text('loading = "peak"')
            import_s, import_mb = measured(folder, "import", "tables", "--name", "f")
            run_study(network, Study(faults=1000))  # compiles the kernel if need be
            run_s, run_mb = measured(folder, "run", "f", "--study", "loaded.toml", "--faults", str(FAULTS))
        study_s = seconds(partial(run_study, network, Study(faults=FAULTS, loading="peak")))
        totals.append((import_s + run_s, study_s))
        times = f"import {import_s:.1f} s, run {run_s:.1f} s, the study alone {study_s:.2f} s"
        print(f"{buses:,} buses, {customers:,} customers: {times}, peak {max(import_mb, run_mb):.0f} MB")
    whole, alone = (large / small for small, large in zip(*totals, strict=True))
    print(f"Ten times the network takes {whole:.1f} times as long, and its study alone {alone:.1f} times")

    with tempfile.TemporaryDirectory() as name:
        project = gridrisk.Project(Path(name) / "mesh.db")
        project.import_file(pandapower.networks.case9241pegase(), "grid", profile="paper")
        work = partial(run_study, project.network("grid"), Study(faults=MESH_FAULTS))
        print(f"case9241pegase: {seconds(work, clock=time.process_time):.0f} s of processor time")


if __name__ == "__main__":
    main()
