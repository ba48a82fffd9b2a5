"""CIM in RDF/XML: distribution models and CGMES, from a file, a folder or a zip archive."""

import re
from collections.abc import Iterator
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.files.importing import ImportOptions
from gridrisk.network.model import Network

from ..containers import model_files
from ..xml_files import opening

SUFFIXES = (".xml", ".rdf", ".cim")

_SIGN = re.compile(r"cim|iec\.ch|ucaiug", re.IGNORECASE)


def detect(path: Path) -> bool:
    """Whether the path is, or holds, a file of RDF that speaks of CIM."""
    try:
        with model_files(path, SUFFIXES) as files:
            return any(root == "RDF" and _SIGN.search(text) for root, text in map(opening, files))
    except InputError:
        # It is damaged or too large. Reading will say so, unless it is another format's.
        return any(map(_starts_like_cim, path.iterdir() if path.is_dir() else [path]))


def read(path: Path, options: ImportOptions) -> Iterator[Network]:
    """The chosen feeders, or every network of the model."""
    from .convert import networks
    from .document import Document

    with model_files(path, SUFFIXES) as files:
        document = Document(str(path), files)
    return networks(document, path.resolve().name if path.is_dir() else path.stem, options)


def _starts_like_cim(path: Path) -> bool:
    """An archive is told by the name of its first member, which survives the loss of its end."""
    if not path.is_file() or path.suffix.lower() not in (*SUFFIXES, ".zip"):
        return False
    with path.open("rb") as file:
        start = file.read(1 << 14)
    if not start.startswith(b"PK"):
        return b"RDF" in start.replace(b"\0", b"")
    name = start[30 : 30 + int.from_bytes(start[26:28], "little")].decode("latin-1").lower()
    return name.endswith((*SUFFIXES, ".zip")) and not name.endswith(".shp.xml")
