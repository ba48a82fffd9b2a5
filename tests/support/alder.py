"""The synthetic sample ``alder``: a 12.47 kV substation of three feeders, in North American practice.

Run this file to write the sample's tables again. The routes and settings are chosen here; the laterals, loads
and records are drawn from a seed. The records come from a model of their own, not from gridrisk's engine.
"""

import cmath
import csv
import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from random import Random
from typing import NamedTuple

FOLDER = Path(__file__).parents[2] / "sample_networks" / "alder"
SEED = 7
RECORDS_SEED = 4  # chosen for six ordinary years: other seeds give a SAIFI from half to twice the mean
KV = 12.47
LONGITUDE, LATITUDE, KM_PER_DEGREE = -94.6, 42.3, 111.2
YEARS = range(2020, 2026)

IMPEDANCES = ("r1_ohm_km", "x1_ohm_km", "r0_ohm_km", "x0_ohm_km", "c0_nf_km")
CONDUCTORS = {
    "750 kcmil cable": ("cable", 0.1, 0.12, 0.35, 0.11, 420),
    "1/0 cable": ("cable", 0.68, 0.17, 1.3, 0.5, 190),
    "336 kcmil": ("overhead", 0.19, 0.39, 0.48, 1.2, 5),
    "336 kcmil covered": ("covered", 0.19, 0.29, 0.48, 1.25, 6),
    "1/0": ("overhead", 0.6, 0.48, 0.98, 1.4, 5),
}
# What the records are drawn from: permanent and temporary faults a km a year, and the hours of a repair.
TRUE_RATES = {"overhead": (0.1, 0.17, 3.2), "covered": (0.05, 0.03, 3.5), "cable": (0.035, 0, 5.5)}
TRUE_TRANSFORMER_RATE, TRUE_REPLACEMENT_H, TRUE_SWITCHING_H = 0.007, 4.5, 1.1
TRANSFORMER_LINKS_A = {25: 6, 50: 10, 75: 15, 150: 10, 300: 20, 500: 30, 1000: 65, 2500: 140}


def relay(kind, pickup_a, dial, ground_a, ground_dial, **more):
    """A very inverse relay that recloses twice."""
    phase = {"curve": "ieee-vi", "pickup_a": pickup_a, "time_dial": dial}
    ground = {"ground_curve": "ieee-vi", "ground_pickup_a": ground_a, "ground_time_dial": ground_dial}
    sequence = {"opening_s": 0.05, "shots": 3, "fast_shots": 0, "dead_times_s": "2 10", "remote": "true"}
    return {"kind": kind, **phase, **ground, **sequence, **more}


FUSE_SAVING = {"fast_shots": 1, "fast_curve": "definite", "fast_time_dial": 0.02}
FUSE_SAVING |= {"fast_ground_curve": "definite", "fast_ground_time_dial": 0.02}
BREAKER = relay("breaker", 600, 0.7, 240, 1.4)
RECLOSER = relay("recloser", 360, 0.45, 160, 0.9)
RURAL_RECLOSER = relay("recloser", 300, 0.55, 160, 0.9, **FUSE_SAVING)
FAR_RECLOSER = relay("recloser", 200, 0.3, 120, 0.5, **FUSE_SAVING)
SWITCH = {"kind": "switch"}


class District(NamedTuple):
    """What the laterals of a stretch are like."""

    conductor: str
    span_km: float
    spans: tuple[int, int]
    link_a: int
    category: str
    homes: tuple[int, int]  # on one transformer
    kva: int


STREETS = District("1/0", 0.16, (3, 6), 65, "residential", (12, 18), 75)
ESTATE = District("1/0 cable", 0.15, (4, 6), 65, "residential", (12, 18), 75)
OUTSKIRTS = District("1/0", 0.22, (3, 6), 65, "residential", (6, 11), 50)
FARMS = District("1/0", 0.45, (3, 6), 40, "rural", (2, 4), 25)


class Stretch(NamedTuple):
    """A part of a trunk, with the device at its start. Positions are km east + j km north of the busbar."""

    end: complex
    spans: int
    conductor: str
    device: dict | None = None
    district: District | None = None
    plants: tuple = ()  # name, category, peak kW and transformer kVA; with no kVA it is metered at 12.47 kV


SHOPS = (("shops", "commercial", 110, 150), ("offices", "commercial", 220, 300))
ROUTES = {
    "town": [
        Stretch(0.2 + 0.7j, 2, "750 kcmil cable", BREAKER),
        Stretch(0.5 + 2.3j, 5, "336 kcmil", SWITCH, STREETS, (("clinic", "public", 380, 500), *SHOPS)),
        Stretch(2.3 + 3.3j, 6, "336 kcmil", RECLOSER, STREETS, (("school", "public", 240, 300),)),
        Stretch(4.6 + 3.2j, 6, "336 kcmil", SWITCH, ESTATE, (("supermarket", "commercial", 400, 500),)),
    ],
    "mill": [
        Stretch(0.9 - 0.1j, 2, "750 kcmil cable", BREAKER),
        Stretch(
            2.3 - 0.4j,
            4,
            "750 kcmil cable",
            SWITCH,
            None,
            (("plastics", "industrial", 1400, None), ("cold-store", "commercial", 700, 1000), *SHOPS),
        ),
        Stretch(4.4 - 0.5j, 6, "336 kcmil", SWITCH, OUTSKIRTS, (("sawmill", "industrial", 650, 1000),)),
        Stretch(6.3 + 0.7j, 6, "336 kcmil", RECLOSER, OUTSKIRTS, (("waterworks", "public", 330, 500),)),
        Stretch(6.2 + 2.2j, 4, "336 kcmil covered", SWITCH, ESTATE, (("bakery", "industrial", 210, 300),)),
        Stretch(4.9 + 3.1j, 3, "336 kcmil", None, OUTSKIRTS),
    ],
    "farms": [
        Stretch(-0.1 - 0.5j, 1, "750 kcmil cable", BREAKER),
        Stretch(-0.6 - 3.6j, 5, "336 kcmil", SWITCH, OUTSKIRTS, (("grain-dryer", "industrial", 380, 500),)),
        Stretch(3.4 - 5.4j, 6, "336 kcmil", RURAL_RECLOSER, FARMS, (("dairy", "commercial", 120, 150),)),
        Stretch(7.6 - 4.6j, 5, "336 kcmil", SWITCH, FARMS, (("feed-mill", "industrial", 200, 300),)),
        Stretch(8.2 - 0.6j, 5, "1/0", FAR_RECLOSER, FARMS),
    ],
}
# Each feeder's tie: the feeder that it reaches, and the stretch at whose end it does.
TIES = {"town": ("mill", 5), "mill": ("town", 3), "farms": ("mill", 3)}
SOLAR_FEEDER, SOLAR_STRETCH, SOLAR_KVA = "farms", 1, 2500


class Place(NamedTuple):
    """A bus, the protective devices above it from the top down, and the switched section that feeds it."""

    bus: str
    at: complex
    protection: tuple[str, ...] = ()
    section: str = ""


class Hazard(NamedTuple):
    """Faults that end in an outage: they open the last of ``place.protection``."""

    place: Place
    per_year: float
    hours: float


@dataclass
class Feeder:
    """One feeder's tables as they grow."""

    name: str
    random: Random
    tables: dict = field(default_factory=lambda: defaultdict(list))
    numbers: dict = field(default_factory=lambda: defaultdict(lambda: count(1)))
    hazards: list = field(default_factory=list)
    homes: dict = field(default_factory=dict)
    saves_fuses: set = field(default_factory=set)

    def add(self, table, prefix, **cells):
        row = {"id": cells.pop("id", None) or f"{prefix}{next(self.numbers[prefix])}", **cells}
        self.tables[table].append(row)
        return row["id"]

    def bus(self, at, kv=KV):
        east = at.real / KM_PER_DEGREE / math.cos(math.radians(LATITUDE))
        longitude, latitude = round(LONGITUDE + east, 5), round(LATITUDE + at.imag / KM_PER_DEGREE, 5)
        return self.add("buses", "B", kv=kv, longitude=longitude, latitude=latitude)

    def behind(self, start, branch, device):
        """The place just past a device at the start of a branch."""
        if device is None:
            return start
        prefix = {"breaker": "CB", "recloser": "R", "switch": "S", "fuse": "F"}[device["kind"]]
        id = self.add("devices", prefix, **{"kind": "", "branch": branch, "bus": start.bus, **device})
        if device.get("fast_shots"):
            self.saves_fuses.add(id)
        return start._replace(
            protection=start.protection + (id,) * (device["kind"] != "switch"),
            section=start.section if device["kind"] == "fuse" else id,
        )

    def line(self, start, at, conductor, phases="ABC", device=None):
        kind, *impedances = CONDUCTORS[conductor]
        bus, km = self.bus(at), round(abs(at - start.at), 3)
        ends = {"from_bus": start.bus, "to_bus": bus, "length_km": km, "phases": phases, "kind": kind}
        id = self.add("lines", "L", **ends, **dict(zip(IMPEDANCES, impedances, strict=True)), notes=conductor)
        end = self.behind(start, id, device)._replace(bus=bus, at=at)
        permanent, temporary, hours = TRUE_RATES[kind]
        self.hazards.append(Hazard(end, permanent * km, hours))
        if temporary and end.protection[-1].startswith("F") and self.saves_fuses.isdisjoint(end.protection):
            self.hazards.append(Hazard(end, temporary * km, TRUE_SWITCHING_H))
        return end

    def transformer(self, start, kva, phases="ABC"):
        large = phases == "ABC"
        bus = self.bus(start.at + 0.02 + 0.02j, 0.48 if kva >= 300 else 0.208)
        z_percent = 5.75 if kva >= 1000 else 4 if large else 2.2
        windings = {"vector_group": "Dyn1" if kva >= 1000 else "YNyn0", "phases": phases}
        rating = {"kva": kva, "z_percent": z_percent, "r_percent": 1.1}
        id = self.add("transformers", "T", hv_bus=start.bus, lv_bus=bus, **rating, **windings)
        end = self.behind(start, id, fuse("k", TRANSFORMER_LINKS_A[kva]))._replace(bus=bus)
        self.hazards.append(Hazard(end, TRUE_TRANSFORMER_RATE, TRUE_REPLACEMENT_H))
        return end

    def customer(self, place, category, peak_kw, phases="ABC", homes=1, id=None, connection="wye"):
        load = {"category": category, "count": homes, "peak_kw": round(peak_kw, 1)}
        id = self.add("customers", "C", id=id, bus=place.bus, phases=phases, connection=connection, **load)
        self.homes[id] = place

    def lateral(self, place, heading, district, phase, spans, device=None):
        """A single-phase line with a transformer at most poles. It may fork once."""
        fork = self.random.randrange(spans) if device else None
        for span in range(spans):
            heading *= cmath.rect(1, self.random.uniform(-0.2, 0.2))
            at = place.at + heading * district.span_km * self.random.uniform(0.7, 1.2)
            place = self.line(place, at, district.conductor, phase, None if span else device)
            if span == spans - 1 or self.random.random() < 0.7:
                homes = self.random.randint(*district.homes)
                peak_kw = district.kva * homes / district.homes[1] * self.random.uniform(0.7, 0.95)
                self.customer(
                    self.transformer(place, district.kva, phase), district.category, peak_kw, phase, homes
                )
            if span == fork:
                self.lateral(place, heading * self.random.choice((1j, -1j)), district, phase, 2)

    def plant(self, place, heading, name, category, peak_kw, kva):
        """A three-phase customer at the end of its own cable."""
        at = place.at + 0.15 * heading
        end = self.line(place, at, "1/0 cable", device=fuse("t", 100) if kva is None else None)
        if kva is None:
            self.customer(end, category, peak_kw, id=name, connection="delta")
        else:
            self.customer(self.transformer(end, kva), category, peak_kw, id=name)

    def source(self, id, bus, mva_3ph, mva_1ph, angle_deg, **cells):
        strength = {
            "mva_3ph": mva_3ph,
            "angle_3ph_deg": angle_deg,
            "mva_1ph": mva_1ph,
            "angle_1ph_deg": angle_deg,
            "voltage_pu": 1.03,
        }
        self.add("sources", "", id=id, bus=bus, **strength, frequency_hz=60, profile="north-america", **cells)


def fuse(curve, rating_a):
    return {"kind": "fuse", "curve": curve, "pickup_a": rating_a}


def build(name):
    """A feeder's tables, as rows by table."""
    feeder = Feeder(name, Random(f"{SEED} {name}"))
    place, laterals = Place(feeder.bus(0j), 0j), count()
    feeder.source("grid", place.bus, 190, 200, 85, busbar="Alder 12.47 kV", other_feeders=len(ROUTES) - 1)
    for number, stretch in enumerate(ROUTES[name]):
        step, plants = (stretch.end - place.at) / stretch.spans, list(stretch.plants)
        for left in reversed(range(stretch.spans)):
            bend = 1j * step * feeder.random.uniform(-0.12, 0.12) * bool(left)
            device = stretch.device if left == stretch.spans - 1 else None
            place = feeder.line(place, stretch.end - left * step + bend, stretch.conductor, device=device)
            side = step / abs(step) * 1j * (-1) ** left
            if district := stretch.district:
                spans, phase = feeder.random.randint(*district.spans), "ABC"[next(laterals) % 3]
                feeder.lateral(place, side, district, phase, spans, fuse("t", district.link_a))
            if plants:
                feeder.plant(place, -side, *plants.pop(0))
        if (name, number) == (SOLAR_FEEDER, SOLAR_STRETCH):
            site = feeder.transformer(feeder.line(place, place.at - 0.3 - 0.3j, "1/0 cable"), SOLAR_KVA)
            feeder.add("generators", "", id="solar", bus=site.bus, kind="inverter", kva=SOLAR_KVA)
    _add_tie(feeder, place)
    feeder.tables["records"] = list(_records(feeder))
    return feeder.tables


def _add_tie(feeder, place):
    """An open switch, and beyond it the other feeder as a source."""
    other, stretch = TIES[feeder.name]
    far = feeder.line(place, ROUTES[other][stretch].end, "336 kcmil")
    line = feeder.tables["lines"][-1]["id"]
    feeder.add("devices", "", id="tie", kind="switch", branch=line, bus=far.bus, normally_open="true")
    feeder.source(f"from-{other}", far.bus, 40, 28, 68, other_feeders=0)


def _records(feeder):
    """Each customer's interruptions by year. Some zones are worse than others, as trees make them."""
    random, outages = Random(f"{RECORDS_SEED} {feeder.name}"), defaultdict(list)
    proneness = defaultdict(lambda: random.lognormvariate(-0.08, 0.4))
    for place, per_year, hours in feeder.hazards:
        opened = place.protection[-1]
        time = 0.0
        while (time := time + random.expovariate(per_year * proneness[opened])) < len(YEARS):
            repair_h = hours * random.lognormvariate(-0.08, 0.4)
            switched_h = min(repair_h, TRUE_SWITCHING_H * random.lognormvariate(-0.05, 0.3))
            for id, home in feeder.homes.items():
                if opened in home.protection:
                    outages[id, YEARS[int(time)]].append(
                        repair_h if home.section == place.section else switched_h
                    )
    for year in YEARS:
        for id in feeder.homes:
            lengths_h = outages[id, year]
            yield {
                "customer": id,
                "period": year,
                "interruptions": len(lengths_h),
                "hours": round(sum(lengths_h), 2),
            }


def write(folder):
    """Write a folder of tables for each feeder."""
    for name in ROUTES:
        (folder / f"alder-{name}").mkdir(parents=True, exist_ok=True)
        for table, rows in build(name).items():
            with (folder / f"alder-{name}" / f"{table}.csv").open("w", newline="", encoding="utf-8") as file:
                columns = dict.fromkeys(column for row in rows for column in row)
                writer = csv.DictWriter(file, list(columns), lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)


if __name__ == "__main__":
    write(FOLDER)
