"""Reading XML as a stream, with expat.

A document type declaration is refused before its content is read. Entities and outside references can be
declared nowhere else, so nothing is ever expanded or fetched.
"""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import NoReturn
from xml.parsers import expat

from gridrisk.errors import InputError, Problem
from gridrisk.inputs import limits
from gridrisk.inputs.text import marked_encoding

from .containers import ModelFile

_AGAIN = "Export it again"
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding\s*=\s*[\"']([\w.-]{1,40})")
_FIRST_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([^\W\d][\w.-]*)", re.DOTALL)
_PIECE_CHARACTERS = 1 << 16


class Node:
    """An element. ``tag`` has no namespace prefix, ``text`` is trimmed, and ``line`` is where it starts."""

    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.text = ""
        self.children: list[Node] = []

    def all(self, path: str) -> list["Node"]:
        """The elements at a path such as ``Networks/*/Sections/Section``."""
        nodes = [self]
        for tag in path.split("/"):
            nodes = [child for node in nodes for child in node.children if tag in ("*", child.tag)]
        return nodes

    def first(self, path: str) -> "Node | None":
        """The first of those, if any."""
        return next(iter(self.all(path)), None)


def opening(file: ModelFile) -> tuple[str, str]:
    """The root's tag, or nothing if this is no XML, and the start of the text. Enough to tell a format."""
    start = file.start()
    text = start.decode(marked_encoding(start) or "latin-1", "replace").lstrip("\ufeff \t\r\n")
    tags = (found[1] for found in _FIRST_TAG.finditer(text) if found[1])
    return next(tags, "") if text.startswith("<") else "", text


def read_tree(file: ModelFile) -> Node:
    """The whole document. It takes about ten times the file's size in memory."""
    (root,) = stream(file, 0)
    return root


def stream(file: ModelFile, depth: int, most_elements: int | None = None) -> Iterator[Node]:
    """Each element that lies ``depth`` below the root, complete, and forgotten once it has been given."""
    reader = _Reader(file, depth, most_elements or limits.XML_ELEMENTS)
    for text in reader.texts():
        for start in range(0, len(text), _PIECE_CHARACTERS):
            yield from reader.feed(text[start : start + _PIECE_CHARACTERS])
    yield from reader.feed("", last=True)


class _Reader:
    def __init__(self, file: ModelFile, depth: int, most: int) -> None:
        self._file, self._depth, self._most = file, depth, most
        self._open: list[Node] = []
        self._done: list[Node] = []
        self._tags: dict[str, str] = {}
        self._pieces: list[str] = []
        self._blank_lines = self._held = self._stalled = 0
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._pieces.append

    def texts(self) -> Iterator[str]:
        """The decoded text. A byte-order mark outranks the declaration, which editors leave as it was."""
        chunks = self._file.chunks()
        first = next(chunks, b"")
        encoding, begun = marked_encoding(first) or self._declared(first), False
        decoder = codecs.getincrementaldecoder(encoding)()
        for chunk in chain([first], chunks, [b""]):
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                if not chunk:
                    self._refuse("The file is cut off", _AGAIN)
                message = f"The text is not {encoding}, as the file says or XML assumes"
                self._refuse(message, "Save the file as UTF-8", error.object.count(b"\n", 0, error.start))
            if not begun:
                trimmed = text.lstrip("\ufeff \t\r\n")
                self._blank_lines += text.count("\n", 0, len(text) - len(trimmed))
                text, begun = trimmed, bool(trimmed)
            yield text.removesuffix("\x1a")

    def feed(self, text: str, last: bool = False) -> list[Node]:
        """Parse on, and give the elements that are now complete."""
        before = self._parser.CurrentByteIndex
        try:
            self._parser.Parse(text, last)
        except expat.ExpatError as error:
            if last:
                self._refuse("The file is cut off" if before > 0 else "The file holds no XML", _AGAIN)
            self._refuse(f"The XML is damaged: {expat.ErrorString(error.code)}", _AGAIN)
        # expat reads an unfinished tag anew with every piece, in time that grows with its square.
        self._stalled = self._stalled + len(text) if self._parser.CurrentByteIndex == before else 0
        if self._stalled > limits.XML_TAG_MB * 1e6:
            self._refuse(f"A tag or comment is over the limit of {limits.XML_TAG_MB} MB", _AGAIN)
        done, self._done = self._done, []
        return done

    def _declared(self, start: bytes) -> str:
        declared = _DECLARED.match(start)
        name = declared[1].decode().lower() if declared else "utf-8"
        # Text in UTF-16 would not have matched. Programs that write UTF-8 under that name are common.
        if name.startswith(("utf-16", "utf16", "unicode")):
            return "utf-8"
        try:
            known = b"<?xml".decode(name) == "<?xml" and name not in ("idna", "punycode")
        except (LookupError, UnicodeError):
            known = False
        if not known:
            self._refuse(f"The encoding '{name}' is not known", "Save the file as UTF-8")
        return name

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = self._tags.get(name) or self._tags.setdefault(name, name.rpartition(":")[2])
        self._open.append(Node(tag, attributes, self._parser.CurrentLineNumber + self._blank_lines))
        self._pieces.clear()
        self._held += 1
        if len(self._open) > limits.XML_DEPTH:
            self._refuse(f"Elements are nested deeper than the limit of {limits.XML_DEPTH}", _AGAIN)
        if self._held > self._most:
            message = f"An element holds more than the limit of {self._most:,} others"
            self._refuse(message, "Export fewer feeders at a time")

    def _end(self, _: str) -> None:
        node = self._open.pop()
        if self._pieces:
            node.text = "".join(self._pieces).strip()
            self._pieces.clear()
        if len(self._open) > self._depth:
            self._open[-1].children.append(node)
        elif len(self._open) == self._depth:
            self._done.append(node)
            self._held = 0

    def _doctype(self, *_: object) -> None:
        message = "The file has a DOCTYPE, which can declare entities and outside references. None is read"
        self._refuse(message, "Export it without one, or take it out and write its entities in full")

    def _refuse(self, message: str, remedy: str, lines_on: int = 0) -> NoReturn:
        place = f"{self._file.place}, line {self._parser.CurrentLineNumber + self._blank_lines + lines_on}"
        raise InputError(Problem(message, remedy, file=place)) from None
