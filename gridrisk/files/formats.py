"""Finding the importer for a path, or for a model in memory, among the registered entry points."""

import os
from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from gridrisk.errors import GridriskError, InputError, Problem, suggest

ModelSource = str | os.PathLike[str] | Mapping[str, Any]

_GROUP = "gridrisk.importers"
_LONGEST_PATH = 4096


def importer_for(model: ModelSource, name: str | None = None) -> tuple[Any, Any]:
    """The importer of this name, or the one that fits, and what it is to read: a ``Path`` or the object."""
    known = {point.name: point for point in sorted(entry_points(group=_GROUP), key=lambda each: each.name)}
    formats = f"The formats are {', '.join(known)}"
    if name is not None:
        if name.casefold() not in known:
            raise InputError(Problem(f"Unknown format '{name}'", suggest(name, known, formats)))
        known = {name.casefold(): known[name.casefold()]}
    if not isinstance(model, str | os.PathLike):
        if fitting := _detected(model, known)[0]:
            return _loaded(known[fitting[0]]), model
        message = (
            f"An object of type {type(model).__name__} cannot be imported{f' as {name}' if name else ''}"
        )
        raise InputError(Problem(message, "Give a path, or a pandapower net"))
    path = Path(model)
    if len(str(path)) > _LONGEST_PATH:
        raise InputError(Problem("This is a file's text, not its path", "Give a path, or a pandapower net"))
    try:
        if not path.exists():
            raise InputError(Problem("There is no such file or folder", "Check the path", file=str(path)))
        fitting, broken = _detected(path, known) if name is None else (list(known), [])
        fitting = [
            each for each in fitting if not getattr(_loaded(known[each]), "LAST_RESORT", False)
        ] or fitting
        if len(fitting) > 1 and path.is_dir():
            # A model in the folder itself outranks one in a folder under it, such as its conversion.
            files = [each for each in path.iterdir() if each.is_file()]
            fitting = [each for each in fitting if any(map(_loaded(known[each]).detect, files))] or fitting
    except OSError as error:
        raise InputError(Problem(f"Cannot read it: {error.strerror}", file=str(path))) from None
    if len(fitting) > 1:
        remedy = "Give the path of the one file to read, or name its format"
        raise InputError(Problem(f"This could be read as {' or '.join(fitting)}", remedy, file=str(path)))
    if not fitting:
        remedy = " ".join(
            [f"Give a folder of CSV tables, a workbook or a model's main file. {formats}.", *broken]
        )
        raise InputError(Problem("This is not in a format that gridrisk reads", remedy, file=str(path)))
    return _loaded(known[fitting[0]]), path


def place_of(source: object) -> str:
    """How a problem names what an importer reads."""
    return str(source) if isinstance(source, Path) else "net"


def _detected(source: object, known: dict[str, EntryPoint]) -> tuple[list[str], list[str]]:
    """The formats that fit, and a note on each importer that cannot be loaded: it must not stop the rest."""
    fitting, broken = [], []
    for name, point in known.items():
        try:
            importer = _loaded(point)
        except GridriskError as error:
            broken.append(str(error))
        else:
            fits = importer.detect if isinstance(source, Path) else getattr(importer, "accepts", None)
            fitting += [name] if fits and fits(source) else []
    return fitting, broken


def _loaded(point: EntryPoint) -> Any:
    try:
        importer = point.load()
        _ = importer.detect, importer.read
    except Exception as error:
        raise GridriskError(f"The importer '{point.name}' cannot be loaded: {error}.") from error
    return importer
