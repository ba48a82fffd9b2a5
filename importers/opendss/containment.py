"""Running the engine where it can do no harm: in a child process, in an empty folder, for a limited time."""

import subprocess
import sys
import time
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import TypeAdapter

from gridrisk.errors import InputError, Problem, import_extra

from . import limits
from .model import Model


@dataclass
class _Outcome:
    model: Model | None = None
    problems: list[Problem] = field(default_factory=list)


def _run_child(master: Path, result: Path, flow: str, seconds: float) -> None:
    subprocess.run(
        [sys.executable, "-m", f"{__package__}.child", str(master.absolute()), str(result), flow],
        cwd=result.parent,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        timeout=seconds,
        check=False,
    )


def load_contained(master: Path) -> Model:
    """The model that a master script defines. The child's own output is dropped, since it may quote files."""
    if find_spec("dss") is None:
        import_extra("dss", "opendss")
    with TemporaryDirectory(prefix="gridrisk-") as folder:
        result = Path(folder, "model.json")
        deadline = time.monotonic() + limits.SECONDS
        try:
            # A load flow may crash the engine on a model that it can still read.
            for flow in ("solved", "unsolved"):
                if not result.exists():
                    _run_child(master, result, flow, deadline - time.monotonic())
            outcome = TypeAdapter(_Outcome).validate_json(result.read_bytes())
        except subprocess.TimeoutExpired:
            message = f"Reading the model took longer than the limit of {limits.SECONDS:g} s"
            raise InputError(Problem(message, "Import one substation at a time", file=str(master))) from None
        except (FileNotFoundError, ValueError):
            message = "The OpenDSS engine stopped while reading this model"
            remedy = "Compile the model in OpenDSS, and correct what it reports"
            raise InputError(Problem(message, remedy, file=str(master))) from None
    if outcome.model is None:
        raise InputError(outcome.problems)
    return outcome.model
