"""OpenDSS models.

A child process follows the script (``script``, ``session``, ``definitions``), gives the engine only what
defines the circuit, lets it settle its controls (``snapshot``), and reads it back as a ``Model``
(``extraction``, ``readings``). ``conversion`` traces voltages, phases and neutrals through that (``spans``,
``banks``, ``feeding``, ``tracing``, ``earthing``), and one module fills each table.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from gridrisk.errors import InputError, Problem
from gridrisk.messages import msg

from .master import find_master, is_script, scripts_in

if TYPE_CHECKING:
    from gridrisk.files.importing import ImportOptions
    from gridrisk.network.model import Network


def detect(path: Path) -> bool:
    """Whether the path is a script, or a folder with scripts in it."""
    return any(scripts_in(path)) if path.is_dir() else is_script(path)


def read(path: Path, options: "ImportOptions") -> Iterator["Network"]:
    """The circuit of a master script, or of the one in a folder."""
    from gridrisk.network.model import Assumption

    from .containment import load_contained
    from .conversion import convert

    if options.feeders:
        raise InputError(Problem("An OpenDSS model is one network", "Choose no feeders", file=str(path)))
    master, others = find_master(path) if path.is_dir() else (path, [])
    model = load_contained(master)
    defaults = options.defaults_at(model.frequency_hz)
    network = convert(model, options.name or model.name or master.stem, defaults)
    if others:
        what = msg("opendss.master_script", others=", ".join(others))
        network = network.assuming(Assumption(what, master.name))
    yield network
