"""What the sources reach, and the voltage and phases that they bring there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats, Ints
from gridrisk.errors import InputError, Problem
from gridrisk.network.notation import ALL_PHASES, LOW_VOLTAGE_UNDER_KV, PHASE_BITS
from gridrisk.network.tree import Tree, components

from .features import DRAFT_ONE
from .layout import AT_ONE_BUS, Layout
from .levels import HIGH, LOW


@dataclass(frozen=True, eq=False)
class Supply:
    """A layout in which some branches are ``closed``."""

    layout: Layout
    closed: Bools

    @cached_property
    def tree(self) -> Tree:
        """The shortest ways from the sources."""
        layout = self.layout
        return Tree.grown(
            len(layout.xy), np.unique(layout.buses["sources"]), np.flatnonzero(self.closed), layout.ends
        )

    @cached_property
    def chords(self) -> Ints:
        """The supplied branches that close a loop, or join two sources."""
        spare = self.closed & self.tree.supplied[self.layout.ends[:, 0]]
        spare[self.tree.feed[self.tree.feed >= 0]] = False
        return np.flatnonzero(spare)

    @cached_property
    def system(self) -> Ints:
        """For each bus, a label that it shares with those joined to it."""
        return components(len(self.layout.xy), self.layout.ends[self.closed])

    @cached_property
    def circuit(self) -> Ints:
        """The same without transformers."""
        count = self.layout.piece_count
        return components(len(self.layout.xy), self.layout.ends[:count][self.closed[:count]])


def bus_voltages(layout: Layout, tables: dict[str, pd.DataFrame], low_kv: float) -> tuple[Floats, Bools]:
    """Each bus's voltage, and whether it had to be assumed.

    It is that of its lines; else of the lines joined to these, of their source, transformer or customers.
    """
    count, transformers = layout.piece_count, tables["transformers"]
    circuit = components(len(layout.xy), layout.ends[:count])
    told = [
        (np.arange(len(circuit)), layout.levels.kv),
        (layout.buses["sources"], tables["sources"].kv),
        (layout.ends[count:, 1], transformers.lv_kv),
        (layout.ends[count:, 0], transformers.hv_kv),
        *((layout.buses[table], _between_phases_kv(tables[table].kv)) for table in AT_ONE_BUS),
    ]
    kv = pd.Series(layout.levels.kv)
    for buses, values in told:
        stated = pd.DataFrame({"circuit": circuit[buses], "kv": np.asarray(values)})
        stated = stated[
            (stated.kv > 0) & ((stated.kv < LOW_VOLTAGE_UNDER_KV) == (layout.levels.level[buses] == LOW))
        ]
        commonest = stated.value_counts().reset_index().drop_duplicates("circuit").set_index("circuit").kv
        kv = kv.fillna(pd.Series(circuit).map(commonest))
    assumed, is_low = kv.isna().to_numpy(), layout.levels.level == LOW
    if (
        unknown := assumed[layout.buses["sources"]] & (layout.levels.level[layout.buses["sources"]] == HIGH)
    ).any():
        name = tables["sources"]["id"][unknown].iloc[0]
        remedy = f"Give the sources or the lines a column kv. {DRAFT_ONE}"
        raise InputError(
            Problem("Nothing tells the voltage at this source", remedy, table="sources", id=name)
        )
    for rows, otherwise in ((is_low, low_kv), (~is_low, LOW_VOLTAGE_UNDER_KV)):
        kv[rows] = kv[rows].fillna(kv[rows].mode().get(0, otherwise))
    return kv.to_numpy(), assumed


def _between_phases_kv(kv: pd.Series) -> pd.Series:
    """A customer's voltage is often that to neutral."""
    return kv.replace({0.12: 0.208, 0.127: 0.22, 0.23: 0.4, 0.277: 0.48})


def phase_bits(phases: pd.Series) -> Ints:
    """Phases as bits; 0 for a blank."""
    return np.array([PHASE_BITS.get(each, 0) for each in phases], dtype=np.int64)


def fitted_phases(supply: Supply, stated: Ints) -> tuple[Ints, Ints]:
    """The phases of each branch and of each bus. A branch has those of its own that its supply has, or
    failing any, its supply's.
    """
    layout, tree = supply.layout, supply.tree
    at_bus, wanted = np.zeros(len(layout.xy), np.int64), np.where(stated == 0, ALL_PHASES, stated)
    for bit in (1, 2, 4):
        part = components(len(at_bus), layout.ends[supply.closed & (wanted & bit > 0)])
        at_bus[np.isin(part, part[layout.buses["sources"]])] |= bit
    if len(dead := tree.order[at_bus[tree.order] == 0]):
        live = at_bus.tolist()
        for bus, parent, own in zip(
            dead.tolist(), tree.parent[dead].tolist(), wanted[tree.feed[dead]].tolist(), strict=True
        ):
            live[bus] = live[parent] & own or live[parent]
        at_bus = np.array(live)
    one, other = np.where(at_bus == 0, ALL_PHASES, at_bus)[layout.ends].T
    available = np.where(one & other > 0, one & other, one)
    fitted = np.where(wanted & available > 0, wanted & available, available)
    return fitted, at_bus
