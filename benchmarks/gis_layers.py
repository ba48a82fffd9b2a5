"""Time and memory of importing synthetic GIS layers, as they grow to 100,000 lines.

    python benchmarks/gis_layers.py

The peer reads the same layers with pyogrio and builds nothing. Times are the processor's, and memory is the
peak resident size of the whole process. "Read" ends with the tables; "import" also checks them, assumes and
grades the protection, and stores the result.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
import pyogrio.raw
import shapely

import gridrisk
from gridrisk.files.importing import ImportOptions
from gridrisk_importers import gis as importer
from support import gis

LINES_A_KIOSK, KIOSKS_A_FEEDER = 25, 100


def write(folder: Path, lines: int, form: str) -> Path:
    """Feeders side by side, each a row of kiosks with a cable that has taps and houses beside it."""
    rng = np.random.default_rng(1)
    layers: dict[str, list] = {"sources": [], "lines": [], "transformers": [], "customers": []}

    def add(name: str, start: tuple, end: tuple, **cells: object) -> None:
        route = np.linspace(start, end, 6) + rng.uniform(-0.02, 0.02, (6, 2))
        layers["lines"].append(
            {"id": name, "shape": shapely.LineString(route[:: rng.choice([1, -1])]), **cells}
        )

    for kiosk in range(lines // LINES_A_KIOSK):
        feeder, number = divmod(kiosk, KIOSKS_A_FEEDER)
        x, y = 100.0 * (number + 1), 500.0 * feeder
        if number == 0:
            layers["sources"].append(gis.point(f"F{feeder}", 0, y, kv=20))
        add(f"M{kiosk}", (x - 100, y), (x, y), kv=20, conductor="Al 240 XLPE")
        layers["transformers"].append(gis.point(f"T{kiosk}", x, y, kva=100))
        for span in range((LINES_A_KIOSK - 1) // 2):
            at = y + 30 * span
            add(f"L{kiosk}.{span}", (x, at), (x, at + 30), kv=0.4, conductor="NAYY 4x150")
            add(f"S{kiosk}.{span}", (x, at + 15), (x + 20, at + 15), kv=0.4, conductor="NAYY 4x50")
            layers["customers"].append(gis.point(f"C{kiosk}.{span}", x + 22, at + 15, peak_kw=3))
    return gis.write(folder / "layers", layers, form)


def measure(path: Path, work: str) -> tuple[float, float]:
    """Processor seconds and megabytes, once the libraries are loaded."""
    if work != "peer":
        gis.imported(gis.write(path.parent / f"warm-{work}", gis.village()))
    start = time.process_time()
    if work == "peer":
        for name in ("sources", "lines", "transformers", "customers"):
            pyogrio.raw.read(path / f"{name}.geojson" if path.is_dir() else path, layer=name)
    elif work == "read":
        for _ in importer.read(path, ImportOptions()):
            pass
    else:
        gridrisk.Project(path.parent / "benchmark.db").import_file(path)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    print("| Form | Lines | Read, s | Times the peer | Import, s | Import, MB |\n|---|---|---|---|---|---|")
    for form, lines in (("gpkg", 25_000), ("gpkg", 100_000), ("geojson", 100_000)):
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
        ):
            path = fresh.submit(write, Path(folder), lines, form).result()
            (peer, _), (read, _), (whole, mb) = (
                fresh.submit(measure, path, work).result() for work in ("peer", "read", "import")
            )
        print(f"| {form} | {lines:,} | {read:.1f} | {read / peer:.1f} | {whole:.0f} | {mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
