"""The time and memory that a large CIM file takes beside a bare XML parse, or the public models' accuracy.

python benchmarks/cim.py [MB ...]
python benchmarks/cim.py --twins FEEDERS
"""

import multiprocessing
import random
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import gridrisk
from support.cim import HEAD, PUBLIC_TWINS, TAIL, Cim, cgmes_errors, feeder, twin_errors
from timing import processor_seconds

SPANS_IN_A_FEEDER = 500


def span(number: int, above: str) -> Cim:
    """A line with its route, and at every third a transformer with a customer. One in twenty has a fuse."""
    model, node, base = Cim(), f"n{number}", {"BaseVoltage": "#MV"}
    if number % SPANS_IN_A_FEEDER == 0 or number % 20 == 7:
        kind = "Fuse" if number % SPANS_IN_A_FEEDER else "Breaker"
        model.equipment(kind, f"d{number}", above, f"below d{number}", **base).drop(above)
        above = f"below d{number}"
    model.equipment("ACLineSegment", f"l{number}", above, node, length=60, PerLengthImpedance="#code", **base)
    model.phases(f"l{number}", *"ABC").add("Location", f"at{number}", PowerSystemResources=f"#l{number}")
    for end in (1, 2):
        place = {"xPosition": number + end, "yPosition": number % 97}
        model.add("PositionPoint", f"p{number}.{end}", Location=f"#at{number}", sequenceNumber=end, **place)
    if number % 3 == 0:
        ends = {
            node: {"ratedU": 12470, "ratedS": 5e4, "r": 30, "x": 120, "connectionKind": "D"},
            f"lv{number}": {"ratedU": 480, "ratedS": 5e4, "connectionKind": "Yn", "phaseAngleClock": 1},
        }
        model.transformer(f"t{number}", ends).equipment(
            "EnergyConsumer", f"c{number}", f"lv{number}", p=2e4, q=5e3
        )
    return model


def write(path: Path, mb: float) -> None:
    """One network: random trees on one busbar."""
    draw, number = random.Random(1), 0
    start = feeder()
    start["grid"].update(r=0.001, x=0.01, r0=0.001, x0=0.01)
    with path.open("w") as file:
        file.write(HEAD + start.body())
        while file.tell() < mb * 1e6:
            place = number % SPANS_IN_A_FEEDER
            file.write(span(number, f"n{number - draw.randint(1, min(place, 12))}" if place else "S").body())
            number += 1
        file.write(TAIL)


def imported(path: Path, warm_up: Path) -> tuple[float, float, int]:
    list(gridrisk.read_file(warm_up))
    networks: list[gridrisk.Network] = []
    seconds = processor_seconds(lambda: networks.extend(gridrisk.read_file(path)), 1)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000, len(networks[0]["buses"])


def parsed(path: Path) -> tuple[float, float]:
    seconds = processor_seconds(lambda: ElementTree.parse(path), 1)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def speed(sizes_mb: list[float], scratch: Path) -> None:
    print(
        "| MB | Buses | Seconds | Seconds per MB | Times the parse | Peak MB | Parse's peak MB |\n"
        + "|---" * 7
        + "|"
    )
    path, small = scratch / "large.xml", feeder().write(scratch / "small.xml")
    for mb in sizes_mb:
        write(path, mb)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            seconds, peak_mb, buses = pool.submit(imported, path, small).result()
            peer, peer_mb = pool.submit(parsed, path).result()
        figures = (
            f"{seconds:.1f} | {seconds / mb:.2f} | {seconds / peer:.1f} | {peak_mb:,.0f} | {peer_mb:,.0f}"
        )
        print(f"| {mb:g} | {buses:,} | {figures} |", flush=True)


def accuracy(feeders: Path, scratch: Path) -> None:
    print("| Model | Length | Load | Faults | Worst current |\n|---|---|---|---|---|")
    for name in (*PUBLIC_TWINS, "CGMES"):
        km, kw, currents = (
            cgmes_errors(feeders) if name == "CGMES" else twin_errors(feeders, name, scratch, 250)
        )
        worst = max(map(abs, currents.values()))
        print(f"| {name} | {abs(km):.2%} | {abs(kw):.2%} | {len(currents)} | {worst:.2%} |", flush=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        if sys.argv[1:2] == ["--twins"]:
            accuracy(Path(sys.argv[2]), Path(folder))
        else:
            speed([float(each) for each in sys.argv[1:]] or [20, 200], Path(folder))
