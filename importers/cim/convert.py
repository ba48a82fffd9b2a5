"""From a model's objects to its networks."""

from collections.abc import Iterator

from gridrisk.files.importing import ImportOptions
from gridrisk.messages import msg
from gridrisk.network.model import Network
from gridrisk.prepare.oddities import flawed

from .customers import add_customers, add_shunts
from .document import Document, Item
from .feeders import Feeders, Part
from .grid import Grid
from .lines import add_lines
from .model import Model
from .phases import keep_live_phases
from .supply import add_generators, add_sources, add_stand_in, find_supplies
from .switches import add_switches
from .transformers import add_transformers
from .unread import note_unread
from .wiring import CONSUMERS


def networks(document: Document, name: str, options: ImportOptions) -> Iterator[Network]:
    """Each network that has customers. ``name`` is that of a model which is not divided."""
    grid = Grid(document, options)
    supplies = find_supplies(grid)
    parts = Feeders(grid, supplies).parts(name, options.feeders)
    loaded = [
        any(each.kind in (*CONSUMERS, "AsynchronousMachine") for each in part.equipment) for part in parts
    ]
    if not any(loaded) or (options.feeders and not all(loaded)):
        where = f"Feeder '{parts[loaded.index(False)].name}'" if options.feeders else "The model"
        raise document.refusal(f"{where} has no consumers", "Export it with its loads")
    empty = [part.name for part, kept in zip(parts, loaded, strict=True) if not kept]
    for part, kept in zip(parts, loaded, strict=True):
        if kept:
            yield _network(grid, part, supplies, empty)


def _network(grid: Grid, part: Part, supplies: dict[Item, Item], empty: list[str]) -> Network:
    model = Model(grid, part.equipment)
    add_sources(model, supplies)
    if heads := {node: each for each, node in supplies.items() if each.kind == "Feeder"}:
        nodes = dict.fromkeys(node for each in part.equipment for node in grid.wiring.nodes(each))
        for node in (each for each in nodes if each in heads and each not in part.neighbours):
            add_stand_in(model, grid.label(heads[node]), node, msg("cim.feeder_head"))
    for node in part.neighbours:
        add_stand_in(model, f"beyond {grid.label(node)}", node, msg("cim.beyond_tie"))
    add_lines(model)
    add_switches(model)
    add_transformers(model)
    add_customers(model)
    add_generators(model)
    add_shunts(model)
    keep_live_phases(model)
    model.notes.warn(msg("cim.other_feeders"), ids=part.left_out)
    model.notes.skip(msg("cim.empty_feeders"), ids=empty)
    note_unread(model)
    assumptions = [*grid.dialect.notes.assumptions, *model.notes.assumptions]
    return flawed(
        Network.build(part.name, model.tables | {"linecodes": model.codes.rows}, assumptions), model.blamed
    )
