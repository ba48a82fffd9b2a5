"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from gridrisk.errors import InputError, Problem
from gridrisk.inputs.limits import check_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: float) -> bytes:
    """The file's content. A file over ``limit_mb`` is refused before it is read."""
    try:
        if not path.is_file():
            raise InputError(Problem("There is no such file", "Check the path", file=str(path)))
        check_size(path, limit_mb)
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"Cannot read the file: {error.strerror}", file=str(path))) from error


def read_text(path: Path, limit_mb: float, code_page: str = "cp1252") -> tuple[str, str]:
    """The file's text and the encoding it was read in: the marked one, else Unicode, else ``code_page``."""
    return decoded(read_bytes(path, limit_mb), str(path), code_page)


def decoded(data: bytes, place: str, code_page: str) -> tuple[str, str]:
    """The same for a file's content, which ``place`` names in a message."""
    marked = marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", code_page]:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            # DOS programs end a file with Ctrl-Z, and some tools add a second byte-order mark.
            return text.lstrip("\ufeff").removesuffix("\x1a"), encoding
    raise InputError(Problem("The file is not text in a known encoding", "Save it as UTF-8", file=place))


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, if they show one."""
    marked = [encoding for mark, encoding in _MARKS if start.startswith(mark)]
    return next(iter(marked or _unmarked_utf16(start)), None)


def _unmarked_utf16(data: bytes) -> list[str]:
    """Latin text in UTF-16 has a zero in nearly every second byte."""
    head = data[:400]
    halves = (("utf-16-le", head[1::2]), ("utf-16-be", head[::2]))
    return [encoding for encoding, high in halves if high.count(0) > 0.8 * len(high)]


def legible(name: str) -> str:
    """A file's name as text that can be stored: a byte that is not UTF-8 becomes a replacement mark."""
    return re.sub(r"[\ud800-\udfff]", "\ufffd", name)


def squeezed(text: str) -> str:
    """Text without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())
