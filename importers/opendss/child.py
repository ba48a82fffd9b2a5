"""The child process. Given a master script and a file, it writes there the model or its problems as JSON."""

import json
import sys
from pathlib import Path

from gridrisk.errors import InputError, Problem

from .engine import Engine
from .extraction import Extraction
from .files import Reader
from .master import advice
from .model import Log, Model
from .script import Script
from .session import Session
from .snapshot import UnsolvedError
from .unread import note_unread


def load(master: Path, solving: bool = True) -> Model:
    """Read a model in this process. If its load flow has no solution, it is read again without one."""
    try:
        return _read(master, solving)
    except UnsolvedError:
        return _read(master, solving=False)


def _read(master: Path, solving: bool) -> Model:
    engine, reader, log = Engine(), Reader(), Log()
    session = Session(engine, reader, log, solving)
    for statement in Script(master, engine.commands, reader, log).statements:
        session.take(statement)
    if session.circuit is None:
        raise InputError(Problem("This script has no 'New Circuit'", advice(master.parent), file=str(master)))
    session.switching.finish()
    note_unread(session.definitions, log)
    return Extraction(session).model()


def main(master: str, result: str, flow: str) -> None:
    outcome: dict[str, object]
    try:
        outcome = {"model": load(Path(master), solving=flow == "solved")}
    except InputError as error:
        outcome = {"problems": error.problems}
    Path(result).write_text(json.dumps(outcome, default=vars), encoding="ascii")


if __name__ == "__main__":
    main(*sys.argv[1:])
