"""Synthetic GIS layers. They are drawn in metres on the ground, and written in any system and format."""

import warnings
from functools import cache

import numpy as np
import pyogrio.raw
import pyproj
import shapely

import gridrisk
from gridrisk.files.importing import ImportOptions
from gridrisk_importers import gis

PARIS, SANTIAGO = (2.3, 48.8), (-70.7, 19.45)
_DRIVERS = {"gpkg": "GPKG", "shp": "ESRI Shapefile", "geojson": "GeoJSON"}
WIRE = {"kv": 20, "r1_ohm_km": 0.3, "x1_ohm_km": 0.4}


def line(id, *points, **cells):
    return {"id": id, "shape": shapely.LineString(points), **WIRE, **cells}


def point(id, x, y, **cells):
    return {"id": id, "shape": shapely.Point(x, y), **cells}


def village():
    """A trunk of 2 km with a lateral, and a kiosk at its end whose cable runs back under it."""
    return {
        "sources": [point("grid", 0, 0, kv=20, mva_3ph=200)],
        "lines": [
            line("L1", (0, 0), (1000, 0)),
            line("L2", (1000, 0), (2000, 0)),
            line("L3", (1000, 0), (1000, 300), (1400, 300)),
            line("C1", (2000, 0), (1800, 0), kv=0.4),
        ],
        "transformers": [point("T1", 2000, 0, hv_kv=20, lv_kv=0.4, kva=400, z_percent=4)],
        "customers": [
            point("mill", 1400, 300, kv=20, peak_kw=500),
            point("shop", 1800, 0, kv=0.4, peak_kw=30),
        ],
    }


@cache
def _transformer(origin, crs):
    ground = pyproj.CRS(proj="aeqd", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
    return pyproj.Transformer.from_crs(ground, crs, always_xy=True)


def write(folder, layers, form="geojson", crs="EPSG:4326", origin=PARIS):
    """The layers' path. With no ``crs``, the coordinates are the metres themselves."""
    folder.mkdir(exist_ok=True, parents=True)
    for name, rows in layers.items():
        shapes = np.array([row["shape"] for row in rows], object)
        if crs:
            move = _transformer(origin, crs).transform
            shapes = shapely.transform(shapes, lambda xy, move=move: np.column_stack(move(*xy.T)))
        fields = [key for key in dict.fromkeys(key for row in rows for key in row) if key != "shape"]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pyogrio.raw.write(
                str(folder / ("network.gpkg" if form == "gpkg" else f"{name}.{form}")),
                shapely.to_wkb(shapes),
                [_column([row.get(key) for row in rows]) for key in fields],
                fields,
                layer=name,
                driver=_DRIVERS[form],
                geometry_type=shapes[0].geom_type if form == "shp" else "Unknown",
                crs=crs,
            )
    return folder / "network.gpkg" if form == "gpkg" else folder


def _column(cells):
    if any(isinstance(cell, str | bool) for cell in cells):
        return np.array([cell if cell is None else str(cell) for cell in cells], object)
    return np.array(cells, float if None in cells else None)


def drafted(path, **options):
    """The one network as the importer gives it, before it is checked and completed."""
    (network,) = gis.read(path, ImportOptions(**options))
    return network


def imported(path, **options):
    """The one network, checked and completed."""
    (network,) = gridrisk.read_file(path, **options)
    return network


def meetings(network):
    """Each bus as the ids of what meets there: the topology, whatever the buses are called."""
    at = {}
    for table, ends in (
        ("lines", {"from_bus": "", "to_bus": ""}),
        ("transformers", {"hv_bus": ".hv", "lv_bus": ".lv"}),
        ("sources", {"bus": ""}),
        ("customers", {"bus": ""}),
    ):
        for column, side in ends.items():
            for name, bus in zip(network[table]["id"], network[table][column], strict=True):
                at.setdefault(bus, set()).add(name + side)
    return {frozenset(each) for each in at.values()}


def buses(*texts):
    return {frozenset(text.split()) for text in texts}


VILLAGE = buses("grid L1", "L1 L2 L3", "L2 T1.hv", "T1.lv C1", "C1 shop", "L3 mill")
