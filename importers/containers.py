"""The files of a model that comes as one file, a folder or a zip archive. Nothing is written to disk."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from gridrisk.errors import InputError, Problem
from gridrisk.inputs import limits
from gridrisk.inputs.text import legible

_CHUNK_BYTES = 1 << 20
_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError)
# Python unpacks the other methods with no bound on one step's output.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


@dataclass(frozen=True)
class ModelFile:
    """A file on disk or in an archive. ``place`` names it in messages, as ``model.zip/EQ.xml``."""

    place: str
    size: int
    _open: Callable[[], IO[bytes]]

    def chunks(self, size: int = _CHUNK_BYTES) -> Iterator[bytes]:
        """Its content, a piece at a time."""
        with _reading(self.place), self._open() as stream:
            while chunk := stream.read(size):
                yield chunk

    def start(self, size: int = 1 << 14) -> bytes:
        """Its first bytes, by which a format is told."""
        with _reading(self.place), self._open() as stream:
            return stream.read(size)

    def read(self) -> bytes:
        """All of it."""
        return b"".join(self.chunks())


@contextmanager
def model_files(path: Path, suffixes: tuple[str, ...]) -> Iterator[list[ModelFile]]:
    """The file itself, or those with these lower-case suffixes in a folder or archive, in order of name.

    Archives inside either are opened too. A folder that has no such file is searched one level down.
    """
    with ExitStack() as stack:
        search = _Search(str(path), (*suffixes, ".zip"), stack)
        with _reading(str(path)):
            for each in search.in_folder(path) if path.is_dir() else [path]:
                search.add(ModelFile(legible(str(each)), each.stat().st_size, partial(_binary, each)), 0)
        yield search.found


class _Search:
    def __init__(self, place: str, suffixes: tuple[str, ...], stack: ExitStack) -> None:
        self._place, self._suffixes, self._stack = place, suffixes, stack
        self.found: list[ModelFile] = []
        self._entries = self._bytes = 0

    def in_folder(self, folder: Path) -> list[Path]:
        for pattern in ("*", "*/*"):
            fitting = (each for each in folder.glob(pattern) if self._wanted(each.name) and each.is_file())
            if paths := sorted(fitting):
                self._count(len(paths))
                return paths
        return []

    def add(self, file: ModelFile, depth: int) -> None:
        packed = file.place.lower().endswith(".zip") or file.start(4) == b"PK\x03\x04"
        self._bytes += file.size if depth or not packed else 0
        if self._bytes > limits.MODEL_MB * 1e6:
            message = f"The model is over the limit of {limits.MODEL_MB:,} MB, unpacked"
            raise InputError(Problem(message, "Export fewer feeders at a time", file=self._place))
        if not packed:
            self.found.append(file)
        elif depth == limits.ARCHIVE_DEPTH:
            message = f"Archives lie more than {limits.ARCHIVE_DEPTH} deep inside each other"
            raise InputError(Problem(message, "Unpack them", file=file.place))
        else:
            for member in self._members(file, depth):
                self.add(member, depth + 1)

    def _members(self, file: ModelFile, depth: int) -> Iterator[ModelFile]:
        with _reading(file.place):
            stream = io.BytesIO(file.read()) if depth else self._stack.enter_context(file._open())
            archive = self._stack.enter_context(zipfile.ZipFile(stream))
        self._count(len(archive.infolist()))
        for member in sorted(archive.infolist(), key=lambda each: each.filename):
            place = f"{file.place}/{legible(member.filename):.200}"
            if not self._wanted(PurePosixPath(member.filename.replace("\\", "/")).name) or member.is_dir():
                continue
            if member.flag_bits & 1 or member.compress_type not in _METHODS:
                message = "The file is locked with a password, or packed by an unusual method"
                raise InputError(Problem(message, "Unpack the archive and give the folder", file=place))
            yield ModelFile(place, member.file_size, partial(archive.open, member))

    def _wanted(self, name: str) -> bool:
        return name.lower().endswith(self._suffixes) and not name.startswith((".", "~$"))

    def _count(self, entries: int) -> None:
        self._entries += entries
        limits.check_count(self._entries, "files", self._place, limits.ARCHIVE_FILES)


def _binary(path: Path) -> IO[bytes]:
    return path.open("rb")


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        yield
    except _ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(Problem(f"Cannot read the file: {error.strerror}", file=place)) from None
        message = "The archive is cut off, damaged or not what its name says"
        raise InputError(Problem(message, "Export or download it again", file=place)) from None
