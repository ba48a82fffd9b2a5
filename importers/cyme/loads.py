"""Spot and distributed loads as customers."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from gridrisk.errors import InputError, spelled
from gridrisk.messages import msg

from ..windings import phase_name
from .banks import NEXT, ROOT3
from .draft import Draft, Row
from .records import Model, Record
from .sections import Section, common
from .vocabulary import CONNECTED

_KW_KVAR, _KVA_PF, _KW_PF, _AMP_PF = range(4)
_VALUE_TYPES = {"0": _KW_KVAR, "1": _KVA_PF, "2": _KW_PF, "3": _AMP_PF}
_VALUE_TYPES |= {"kwkvar": _KW_KVAR, "kvapf": _KVA_PF, "kwpf": _KW_PF, "amppf": _AMP_PF}
_CATEGORIES = {
    "residential": r"r[eé]sid|domest|^res$",
    "commercial": r"comm?erc|^com$",
    "industrial": r"indus|^ind$",
    "rural": r"rural|agri|farm|irrig",
    "public": r"p[uú]blic|street|govern",
}
_BALANCED_WITHIN = 0.01


@dataclass(frozen=True)
class Outlet:
    """A bus, with the phases that a section brings to it. ``legs`` are those of a centre tap above it."""

    bus: str
    phases: str
    legs: str = ""

    def across(self, phases: str) -> str:
        """The conductors of something in delta. On one phase, it lies between that one and the next."""
        if len(phases) > 1:
            return phases
        return self.phases if len(self.phases) == 2 else phases + NEXT[phases]


@dataclass(frozen=True)
class _Demand:
    phases: str
    kva: complex
    count: float


def is_distributed(device: Record) -> bool:
    """Whether it is a load that is spread along its section."""
    return device.text("LoadType").upper().startswith("D")


def kvar_per_kw(record: Record, column: str) -> float:
    """From a power factor in percent, or as a share. A negative one leads."""
    factor = record.signed(column, None)
    factor /= 100 if abs(factor) > 1 else 1
    if not 0 < abs(factor) <= 1:
        record.refuse(column, f"'{record.text(column)}' is not a power factor", "Give it in percent")
    return math.copysign(math.sqrt(1 / factor**2 - 1), factor)


def choose_load_model(model: Model, sections: list[Section], wanted: str | None) -> None:
    """Keep the customers of one load model: the one named, or else the one with the most load."""
    names = {each.text("EqID"): each.text("Name") for each in model.records["LoadModelInformation"]}
    totals: dict[str, float] = defaultdict(float)
    for record in model.records["CustomerLoads"]:
        totals[record.text("LoadModelID")] += 0
        with suppress(InputError):
            totals[record.text("LoadModelID")] += record.number("Value1")
    known = {name: key for key in totals for name in (key, names.get(key)) if name}
    chosen = known[spelled(wanted, known, "load model")] if wanted else max(totals, key=totals.__getitem__)
    for section in sections:
        others = [each for each in section.customers if each.text("LoadModelID") not in (chosen, "")]
        if others:
            section.customers = [
                each for each in section.customers if each.text("LoadModelID") in (chosen, "")
            ]
            kept = {each.name for each in section.customers}
            model.notes.skip(
                msg("cyme.other_load_model"), "customers", [e.name for e in others if e.name not in kept]
            )
            absent = {each.name for each in others} - kept
            section.devices = [e for e in section.devices if e.kind != "Load" or e.name not in absent]
    if len(totals) > 1 and not wanted:
        listed = ", ".join(names.get(key) or key for key in totals)
        model.notes.assume(msg("cyme.load_model", names=listed), names.get(chosen) or chosen)


def add_loads(draft: Draft, section: Section, outlets: Mapping[Record, Outlet], far: Outlet) -> None:
    """Add a section's customers. ``far`` serves those whose load has no row of its own."""
    loads = {each.name: each for each in section.having(("Load",))}
    customers: dict[str, dict[str, list[Record]]] = {name: {} for name in loads}
    for record in section.customers:
        customers.setdefault(record.name, {}).setdefault(record.text("CustomerNumber"), []).append(record)
    for number, rows in customers.items():
        load = loads.get(number)
        outlet = outlets[load] if load else far
        if load and not rows:
            problem = load.problem(
                "", "Loads such as this have no values", "The file may be cut off. Export it again"
            )
            draft.blame(
                [draft.model.once(problem)], "customers", draft.add("customers", number, bus=outlet.bus)
            )
        for customer, records in rows.items():
            name = f"{number}/{customer}" if len(rows) > 1 else number
            try:
                _add_customer(draft, name, load or records[0], records, outlet)
            except InputError as error:
                draft.blame(error.problems, "customers", draft.add("customers", name, bus=outlet.bus))


def _add_customer(draft: Draft, name: str, load: Record, records: list[Record], outlet: Outlet) -> None:
    if load.status != CONNECTED or records[0].status != CONNECTED:
        draft.notes.skip(msg("cyme.disconnected"), "customers", name)
        return
    is_delta = load.connection()[0] == "D" and len(outlet.phases) > 1
    phases = [each.text("Phase").upper() for each in records]
    if len(set(phases)) < len(phases):
        records[-1].refuse("Phase", "The customer has two rows for one phase", "Keep one export in a folder")
    demands = [_demand(each, draft.kv(outlet.bus), is_delta) for each in records]
    if any(each.kva.real < 0 for each in demands):
        draft.notes.warn(msg("cyme.negative_load"), "customers", name)
    demands = [each for each in demands if each.kva.real > 0 or (each.count and each.kva.real == 0)]
    if not demands:
        draft.notes.skip(msg("cyme.no_demand"), "customers", name)
        return
    shared = {
        "bus": outlet.bus,
        "coincidence": 1,
        **_class_cells(draft.model, records[0].text("CustomerType")),
    }
    rows = _as_customers(draft, name, load, demands, outlet)
    for demand in rows:
        taken, between = _conductors(demand.phases, outlet, is_delta)
        cells: Row = {"phases": phase_name(taken), "connection": "delta" if between else "wye"}
        cells |= {
            "peak_kw": demand.kva.real,
            "peak_kvar": demand.kva.imag,
            "count": max(round(demand.count), 1),
        }
        added = draft.add("customers", f"{name}.{demand.phases}" if rows[1:] else name, **shared, **cells)
        if not demand.count:
            draft.notes.assume(msg("cyme.count", column="count"), "1", "customers", added)
        if is_distributed(load):
            draft.notes.assume(msg("cyme.distributed", column="bus"), msg("cyme.far_end"), "customers", added)


def _demand(record: Record, kv: float, is_delta: bool) -> _Demand:
    phases, first = record.phases("Phase"), record.signed("Value1", None if record.text("Value2") else 0)
    value_type = record.code("ValueType", _VALUE_TYPES, None)
    if value_type is None or (first and not phases):
        record.refuse(
            "Phase" if value_type is not None else "ValueType", "The value is missing", "Fill it in"
        )
    if value_type == _KW_KVAR or not first:
        kva = complex(first, record.signed("Value2") if first else 0)
    else:
        kva = complex(1, kvar_per_kw(record, "Value2"))
        kva *= first if value_type == _KW_PF else first / abs(kva)
    if value_type == _AMP_PF:
        kva *= kv if is_delta and len(phases) < 3 else kv / ROOT3 * len(phases)
    return _Demand(phases, kva, record.number("NumberOfCustomer") if phases else 0)


def _as_customers(
    draft: Draft, name: str, load: Record, demands: list[_Demand], outlet: Outlet
) -> list[_Demand]:
    """A row for each phase, unless the phases are those of one customer."""
    kva, count = sum(each.kva for each in demands), sum(each.count for each in demands)
    balanced = all(abs(len(demands) * each.kva - kva) <= _BALANCED_WITHIN * abs(kva) for each in demands)
    lone = balanced and not is_distributed(load) and all(each.count <= 1 for each in demands)
    if len(demands) == 1 or not (lone or count == 1):
        return demands
    if not balanced:
        draft.notes.assume(msg("cyme.unbalanced"), msg("cyme.shared_equally"), "customers", name)
    return [_Demand("".join(sorted({p for each in demands for p in each.phases})), kva, min(count, 1))]


def _conductors(phases: str, outlet: Outlet, is_delta: bool) -> tuple[str, bool]:
    """The conductors that a load takes, and whether it lies between them."""
    if outlet.legs:
        return outlet.phases if len(phases) == 3 or len(outlet.phases) == 2 else outlet.legs, True
    if len(phases) == 3:
        phases = outlet.phases
    elif len(phases) == 2:
        phases = common(phases, outlet.phases) or phases
    return (outlet.across(phases), True) if is_delta else (phases, False)


def _class_cells(model: Model, name: str) -> Row:
    """The category that a class is named after, and how its demand follows the voltage."""
    category = next((each for each, words in _CATEGORIES.items() if re.search(words, name.lower())), None)
    cells: Row = {"category": category}
    record = model.find("CustomerClass", name)
    if record is None:
        return cells
    for column, power in (("kw_exponent", "P"), ("kvar_exponent", "Q")):
        shares = [record.signed(f"Constant{part}{power}") for part in ("PowerP", "CurrentI", "ImpedanceZ")]
        if not any(shares):
            shares = [0, record.number("ConstantCurrent"), record.number("ConstantImpedance")]
        exponential = record.flag("IsExponentialModel")
        cells[column] = (
            record.signed(f"ExponentialModel{power}") if exponential else (shares[1] + 2 * shares[2]) / 100
        )
    return cells
