"""GIS layers: a GeoPackage, shapefiles or GeoJSON, as a file, a folder or a zip archive."""

from collections.abc import Iterator
from pathlib import Path

from gridrisk.errors import import_extra
from gridrisk.files.importing import ImportOptions
from gridrisk.network.model import Network

from .files import holds_layers

# Maps often lie beside a model in another format, which is then the one that is meant.
LAST_RESORT = True


def detect(path: Path) -> bool:
    """Whether the path is a file of layers, or a folder or archive with one in it."""
    return holds_layers(path)


def read(path: Path, options: ImportOptions) -> Iterator[Network]:
    """The chosen feeders, or all of them."""
    _need_libraries()
    from .convert import convert

    return convert(path, options)


def draft_mapping(path: Path) -> str:
    """The text of a mapping file for these layers."""
    _need_libraries()
    from .drafting import draft

    return draft(path)


def _need_libraries() -> None:
    for module in ("pyogrio", "pyproj", "shapely"):
        import_extra(module, "gis")
