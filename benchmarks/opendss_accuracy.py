"""How far imported public models are from OpenDSS, fault by fault, as Markdown tables.

python benchmarks/opendss_accuracy.py FOLDER_OF_PUBLIC_MODELS
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from gridrisk.files.importing import read_networks
from support.opendss import PUBLIC_MODELS, compared, copied

FAULTS = 48


def cells(row: dict[str, float]) -> str:
    return f"{row['before_pu']:.4f} | {row['p95_pu']:.4f} | {row['worst_current']:.2%}"


def main(feeders: Path) -> None:
    print("| Model | Loads | Peak: before | 95% | Current | No load: before | 95% | Current |")
    print("|---|---|---|---|---|---|---|---|")
    generating = []
    for name, script in PUBLIC_MODELS.items():
        network = next(read_networks(feeders / script))
        with TemporaryDirectory() as scratch:
            master = copied(feeders, script, Path(scratch))
            peak, none = (compared(master, network, FAULTS, loading) for loading in ("peak", "none"))
            if len(network["generators"]):
                generating.append((name, compared(master, network, FAULTS, "peak", held=False)))
        print(f"| {name} | {peak['loads']:,} | {cells(peak)} | {cells(none)} |", flush=True)
    print("\n| With the engine's own generation | Faults that it solves | Before | 95% | Current |")
    print("|---|---|---|---|---|")
    for name, row in generating:
        print(f"| {name} | {row['faults']} | {cells(row)} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
