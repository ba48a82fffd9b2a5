"""The French feeders' layers against the model that they were made from.

    python benchmarks/gis_accuracy.py FOLDER...

Each folder holds the layers and their ``truth.json``. The model's fault currents are its impedances added up
along the way to each customer. Both have the same source.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np

import gridrisk
from gridrisk.network.model import Network
from gridrisk.risk.single import FaultSolver
from support import french
from support.gis import imported


def errors(network: Network, expected: dict) -> str:
    """The median and the worst, in percent: three-phase at 20 kV, then at 0.4 kV, and likewise to earth."""
    solver, bus = FaultSolver(network), network["customers"].set_index("id").bus
    kv, *currents_a = np.array(list(expected.values())).T
    cells = []
    for kind, wanted_a in zip(("3ph", "lg"), currents_a, strict=True):
        found_a = [solver.solve(bus=bus[name], type=kind).fault_current_a for name in expected]
        off = 100 * abs(found_a / wanted_a - 1)
        cells += [f"{np.median(off[rows]):.1f}, {off[rows].max():.1f}" for rows in (kv > 1, kv < 1)]
    return " | ".join(cells)


def compare(folder: Path, scratch: Path) -> None:
    model, plain = french.truth(folder), imported(folder, defaults=french.ASSUMED)
    km = plain["lines"].length_km.sum() / sum(each["length"] for each in model["lines"])
    kw = plain["customers"].peak_kw.sum() / sum(french.loads_kw(model).values())
    print(f"{folder.name}: length {km - 1:+.2%}, load {kw - 1:+.3%}")
    (mapping,) = gridrisk.write_template(scratch / "mapping.toml", layers=folder)
    sides = french.known_data(model, mapping, scratch)
    told = imported(folder, mapping=mapping, side_tables=sides, defaults=french.ASSUMED)
    print(f"| The layers alone | {errors(plain, french.fault_currents_a(model))} |")
    print(f"| With the model's impedances | {errors(told, french.fault_currents_a(model))} |")
    print(f"| And its lines as long as drawn | {errors(told, french.fault_currents_a(model, drawn=True))} |")


if __name__ == "__main__":
    for each in sys.argv[1:]:
        with TemporaryDirectory() as folder:
            compare(Path(each), Path(folder))
