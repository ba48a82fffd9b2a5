"""The layers at a path: their shapes, their columns and their coordinate system."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio
import shapely

from gridrisk.errors import InputError, Problem
from gridrisk.inputs import limits

from ..containers import ModelFile
from . import files
from .files import EXPORT_AGAIN, SafeCopy

POINTS, LINES, AREAS = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Content:
    """A layer's features. A missing shape is ``None``, and so is a ``crs`` that the file does not state."""

    shapes: np.ndarray
    columns: dict[str, np.ndarray]
    crs: str | None
    driver: str
    code_page: str | None = None  # if the text is not Unicode, and the file does not say what it is


class Layer:
    """One layer, which is read when its content is first asked for. ``place`` names it in messages."""

    def __init__(self, name: str, place: str, copy: Callable[[], SafeCopy], inner: str | None = None) -> None:
        self.name, self.place, self._copy, self._inner = name, place, copy, inner

    @cached_property
    def content(self) -> Content:
        """All that it holds."""
        copy = self._copy()
        if copy.count == 0:
            return Content(np.empty(0, object), {}, copy.crs, copy.driver)
        with self._reading():
            info = pyogrio.read_info(copy.source, layer=self._inner, force_feature_count=True, **copy.options)
            if info["driver"] != copy.driver:
                raise ValueError("it is not what its name says")
            limits.check_count(info["features"], "features", self.place)
            limits.check_count(len(info["fields"]), "columns", self.place, limits.COLUMNS)
            meta, numbers, shapes, values = pyogrio.raw.read(
                copy.source,
                layer=self._inner,
                force_2d=True,
                return_fids=True,
                datetime_as_string=True,
                **copy.options,
            )
            if len(numbers) != (copy.count or info["features"]) or shapes is None:
                raise ValueError("some of its features cannot be read")
            shapes = shapely.from_wkb(shapes, on_invalid="ignore")
        shapes[shapely.is_empty(shapes)] = None
        columns = dict(zip(map(str, meta["fields"]), values, strict=True))
        if copy.driver == "GPKG" and info["fid_column"]:
            columns.setdefault(info["fid_column"], numbers)
        elif copy.feature_ids:
            columns.setdefault("id", np.array(copy.feature_ids, dtype=object))
        return Content(
            shapes, columns, meta["crs"] if copy.driver == "GPKG" else copy.crs, copy.driver, copy.code_page
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except UnicodeError:
            message = "The layer's text is not in the encoding that it states"
            raise InputError(Problem(message, "Export it again in UTF-8", self.place)) from None
        except (RuntimeError, ValueError, LookupError, OverflowError, shapely.errors.ShapelyError) as error:
            reason = "it cannot be opened" if "gridrisk-" in str(error) else str(error).partition(";")[0]
            message = f"The layer is cut off or damaged ({reason:.150})"
            raise InputError(Problem(message, EXPORT_AGAIN, self.place)) from None


@contextmanager
def open_layers(path: Path, code_page: str = "cp1252") -> Iterator[dict[str, Layer]]:
    """The layers by name. Where files in several folders share a name, it begins with the folder's."""
    with TemporaryDirectory(prefix="gridrisk-") as scratch, files.layer_files(path) as found:
        layers = [
            layer
            for number, file in enumerate(found)
            for layer in _layers_in(file, found, Path(scratch, f"layer{number}"), code_page)
        ]
        if not layers:
            remedy = "Give a GeoPackage, or a folder or zip of shapefiles or GeoJSON files"
            raise InputError(Problem("There is no layer here", remedy, str(path)))
        uses = Counter(layer.name for layer in layers)
        root = f"{path if path.is_dir() else path.parent}/"
        yield {(each.place.removeprefix(root) if uses[each.name] > 1 else each.name): each for each in layers}


def _layers_in(file: ModelFile, found: list[ModelFile], stem: Path, code_page: str) -> Iterator[Layer]:
    suffix, name = files.suffix_of(file), Path(file.place).stem
    if suffix == ".gpkg":
        copy, tables, views = files.copy_geopackage(files.companions(file, found), stem)
        for each in tables:
            yield Layer(each, f"{file.place}, layer {each}", lambda: copy, each)
        for each in views:
            place = f"{file.place}, layer {each}"
            yield Layer(each, place, partial(_refuse_view, place))
    elif suffix == ".shp" or (suffix == ".shx" and ".shp" not in files.companions(file, found)):
        yield Layer(name, file.place, partial(files.copy_shapefile, files.companions(file, found), stem))
    elif files.is_main_file(file):
        yield Layer(name, file.place, partial(files.copy_geojson, file, stem, code_page))


def _refuse_view(place: str) -> Any:
    message = "The layer is a view or a link, whose SQL is not run"
    raise InputError(Problem(message, "Export it as an ordinary layer", place))
