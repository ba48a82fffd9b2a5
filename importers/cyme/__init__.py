"""CYME models: the ASCII export, and the self-contained study ``.sxst``."""

from collections.abc import Iterator
from pathlib import Path

from gridrisk.files.importing import ImportOptions
from gridrisk.network.model import Network

from .files import holds_model, read_records


def detect(path: Path) -> bool:
    """Whether this is a CYME file, or a folder or archive with one. Databases are refused with a remedy."""
    return holds_model(path)


def read(path: Path, options: ImportOptions) -> Iterator[Network]:
    """A network for each feeder, or for each substation whose own network feeds its feeders."""
    from .feeders import networks

    return networks(read_records(path, options.defaults.tables.encoding), options)
