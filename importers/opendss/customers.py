"""The customers table: one row for each load."""

import re

from gridrisk.messages import figure, msg, term

from .banks import ROOT_3
from .draft import OUT_OF_SERVICE, Draft, Row
from .model import Load, Node

_CATEGORIES = {"res": "residential", "com": "commercial", "ind": "industrial", "rur": "rural"}
_CATEGORY_SHAPE = re.compile(f"(?:{'|'.join(_CATEGORIES.values())})|(?:{'|'.join(_CATEGORIES)})(?![a-z])")


def add_customers(draft: Draft, loads: list[Load]) -> None:
    for load in loads:
        nodes = [node for pair in load.pairs for node in pair if node in draft.trace.live]
        if not load.in_service:
            draft.notes.skip(OUT_OF_SERVICE, ids=load.key)
        elif not nodes:
            draft.notes.skip(msg("opendss.dead_loads"), ids=load.name)
        else:
            row = {"bus": draft.bus_of(nodes[0]), **_connection(draft, load, nodes), **_demand(draft, load)}
            draft.add("customers", load, row)
            if load.kw < 0:
                _add_output(draft, load, row)


def _connection(draft: Draft, load: Load, live: list[Node]) -> Row:
    """How the load lies between its ``live`` nodes, its rated voltage there, and the share that draws."""
    trace, rated_kv, pairs = draft.trace, load.phase_kv, load.pairs
    nodes = list(dict.fromkeys(node for node in live if trace.bus_of(node) == trace.bus_of(live[0])))
    between = [pair for pair in pairs if all(node in nodes for node in pair)]
    loose = {
        node for pair in pairs for node in pair if node not in trace.live and draft.neutrals.ohm(node) is None
    }
    loose -= {load.terminal.points[-1]} if load.earthed and not load.delta else set()
    to_earth = [pair for pair in pairs if sum(node in nodes for node in pair) == 1 and not loose & set(pair)]
    drawing, exact = len(between) + len(to_earth), len(nodes) == len(set(live))
    if between:
        exact &= not to_earth and len(between) == len(pairs) != 2
    elif not to_earth and len(nodes) > 1:
        # A star point that floats takes no current, as a delta.
        between, drawing, rated_kv = (
            [(nodes[0], nodes[1])],
            len(nodes),
            rated_kv * (ROOT_3 if len(nodes) == 3 else 2),
        )
    if not drawing:
        draft.notes.warn(msg("opendss.floating_load"), "customers", load.name)
    elif not exact:
        draft.notes.warn(msg("opendss.uneven_load"), "customers", load.name)
    nominal_kv = trace.nominal_kv(*(between[0] if between else nodes[:1]))
    return {
        "phases": trace.phases(nodes),
        "connection": "delta" if between else "wye",
        "rated_pu": round(min(max(rated_kv / (nominal_kv or rated_kv or 1), 0.1), 10), 9),
        "coincidence": min(max(load.share, 0), 100) * drawing / len(pairs),
    }


def _demand(draft: Draft, load: Load) -> Row:
    row: Row = {"peak_kw": max(load.kw, 0), "count": max(round(load.stated.get("numcust", 1)), 1)}
    row |= {"peak_kvar": load.kvar, "kw_exponent": load.exponents[0], "kvar_exponent": load.exponents[1]}
    if load.band_pu:
        least, most = load.band_pu
        row |= {"exponents_from_pu": min(max(least, 0), 2), "exponents_to_pu": min(max(most, 0.5), 100)}
    if load.share != 1:
        what = msg("opendss.load_multiplier", column="coincidence")
        draft.notes.assume(what, figure(load.share), "customers", load.name)
    if load.stated.get("kwh", 0) > 0 and load.stated.get("kwhdays", 30) > 0:
        row["average_kw"] = min(load.stated["kwh"] / 24 / load.stated.get("kwhdays", 30), row["peak_kw"])
    if _CATEGORY_SHAPE.match(load.shape):
        row["category"] = _CATEGORIES[load.shape[:3]]
        what = msg("opendss.category", column="category")
        draft.notes.assume(what, term(row["category"], "categories"), "customers", load.name)
    return row


def _add_output(draft: Draft, load: Load, customer: Row) -> None:
    """A load that generates is a customer with no demand, beside an inverter that feeds no more than that."""
    draft.notes.assume(msg("opendss.negative_load", column="peak_kw"), "0", "customers", load.name)
    row = {"bus": customer["bus"], "phases": customer["phases"], "kind": "inverter", "kva": -load.kw}
    cells = {"kw": -load.kw * customer["coincidence"], "current_limit_pu": 1, "reactive_gain": 0}
    draft.add("generators", load, row | cells)
