"""From each layer's coordinate system to one plane in metres, and from there to longitude and latitude."""

import re

import numpy as np
import pyproj
import shapely

from gridrisk.arrays import Floats
from gridrisk.errors import InputError, Problem

from .layers import Layer

# A drawing's own units, where it has no place on the globe.
DRAWING_UNITS_M = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "us-ft": 1200 / 3937}

_DEGREES = "OGC:CRS84"
_EARTH_RADIUS_M = 6_371_000.0
_FARTHEST_M = 1e9
# Hertz, then west, south, east and north, roughly. The first box that fits counts, and elsewhere it is 50.
_FREQUENCIES = (
    (50, -76, -56, -57.7, -18),  # Chile and Argentina
    (50, -58, -40, -53.5, -31),  # Uruguay
    (60, -170, -35, -30, 72),  # the rest of the Americas
    (60, 120, 5, 127, 25.4),  # the Philippines and Taiwan
    (60, 126, 30, 138, 38),  # South Korea and western Japan
)
_NAME_IT = 'Name it in a mapping file, as crs = "EPSG:32619", or crs = "m" or "ft" for a plain drawing'


class Plane:
    """A stereographic projection about the middle of the first layer, or the plane of a drawing."""

    def __init__(self) -> None:
        # PROJ must not fetch a grid that a file's coordinate system names.
        pyproj.network.set_network_enabled(False)
        self._projection: pyproj.Proj | None = None
        self._first: Layer | None = None
        self.centre: tuple[float, float] | None = None

    def shapes(self, layer: Layer, shapes: np.ndarray, named: str | None) -> np.ndarray:
        """A layer's shapes in the plane, or ``None`` if they lie nowhere. ``named`` is the user's system."""
        points, owners = shapely.get_coordinates(shapes, return_index=True)
        if not len(points):
            return shapes
        system = self._system(layer, points, named)
        if self._first and isinstance(system, float) != (self._projection is None):
            message = f"Only one of this layer and {self._first.name} has a place on the globe"
            raise InputError(Problem(message, "Give both a coordinate system", layer.place))
        self._first = self._first or layer
        placed = points * system if isinstance(system, float) else self._projected(layer, points, system)
        lost = ~(abs(placed) < _FARTHEST_M).all(axis=1)
        placed[lost] = 0
        moved = shapely.set_coordinates(shapes.copy(), placed)
        moved[owners[lost]] = None
        return moved

    def lengths_m(self, lines: np.ndarray) -> Floats:
        """Lengths on the ground. The projection stretches them by 1 + (r / 2R)² at r from its centre."""
        if self._projection is None:
            return shapely.length(lines)
        from_centre_m = np.hypot(*shapely.get_coordinates(shapely.centroid(lines)).T)
        return shapely.length(lines) / (1 + (from_centre_m / (2 * _EARTH_RADIUS_M)) ** 2)

    def positions(self, points: Floats) -> Floats:
        """Longitude and latitude of points in the plane, or in a drawing the points themselves."""
        if self._projection is None:
            return points
        return np.column_stack(self._projection(points[:, 0], points[:, 1], inverse=True))

    @property
    def usual_frequency_hz(self) -> int | None:
        """The frequency in the part of the world where the layers lie."""
        if self.centre is None:
            return None
        return next(
            (hz for hz, *box in _FREQUENCIES if shapely.box(*box).covers(shapely.Point(self.centre))), 50
        )

    def _system(self, layer: Layer, points: Floats, named: str | None) -> pyproj.CRS | float:
        """A coordinate system, or the metres in a drawing's unit."""
        text = named or layer.content.crs
        if named in DRAWING_UNITS_M:
            return DRAWING_UNITS_M[named]
        if text is None and layer.content.driver == "GeoJSON":
            text = _DEGREES
        if text is None or re.search(r'^\w+\["Undefined', text):
            lacks = "its .prj file" if layer.content.driver == "ESRI Shapefile" else "a coordinate system"
            raise InputError(
                Problem(f"The layer lacks {lacks}, so its unit is unknown", _NAME_IT, layer.place)
            )
        try:
            coded = re.fullmatch(r"(\w+):(\w+)", text)
            system = pyproj.CRS.from_authority(*coded.groups()) if coded else pyproj.CRS.from_wkt(text)
        except (pyproj.exceptions.CRSError, ValueError):
            message = f"The coordinate system {text[:60]!r} is unknown or damaged"
            raise InputError(Problem(message, _NAME_IT, layer.place)) from None
        if system.is_engineering:
            return float(system.axis_info[0].unit_conversion_factor)
        in_degrees = (abs(points) <= (360, 90)).all(axis=1).mean() > 0.5
        if system.is_geographic != in_degrees and (system.is_geographic or np.ptp(points, axis=0).max() < 1):
            fit = "are not degrees" if system.is_geographic else "look like degrees"
            message = f"The coordinates {fit}, so the layer is not in {system.name:.60}"
            raise InputError(Problem(message, _NAME_IT, layer.place))
        return system

    def _projected(self, layer: Layer, points: Floats, system: pyproj.CRS) -> Floats:
        try:
            east, north = pyproj.Transformer.from_crs(system, _DEGREES, always_xy=True).transform(*points.T)
            known = np.isfinite(east) & (abs(np.asarray(north)) <= 90)
        except pyproj.exceptions.ProjError:
            known = np.zeros(1, bool)
        if known.mean() < 0.5:
            message = f"The coordinates have no place on the globe in {system.name:.60}"
            raise InputError(Problem(message, _NAME_IT, layer.place))
        if self._projection is None:
            longitude, latitude = (
                float(np.quantile(np.asarray(each)[known], 0.5, method="nearest")) for each in (east, north)
            )
            self.centre = (longitude + 180) % 360 - 180, latitude
            self._projection = pyproj.Proj(proj="sterea", lon_0=self.centre[0], lat_0=latitude, ellps="WGS84")
        return np.column_stack(self._projection(east, north))
