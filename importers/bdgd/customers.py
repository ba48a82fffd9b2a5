"""Active customers, their demand, and the interruptions on record for each."""

import numpy as np
import pandas as pd

from gridrisk.arrays import Bools, Floats
from gridrisk.messages import figure, msg
from gridrisk.network.notation import PHASE_NAMES

from ..notes import Names
from . import codes
from .grid import Grid, Row
from .layers import monthly
from .transformers import Secondary

_MONTH_HOURS = 24.0 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def customer_tables(grid: Grid, secondaries: dict[str, Secondary]) -> dict[str, pd.DataFrame]:
    """The ``customers`` and ``records`` tables."""
    names = Names(grid.notes)
    placed = [_placed(grid, layer, names, secondaries) for layer in ("UCMT", "UCBT")]
    if all(each.empty for each in placed):
        return {"customers": pd.DataFrame()}
    rows = pd.concat([each for each in placed if len(each)], ignore_index=True)
    _blank_impossible_records(grid, rows)
    served = _months_served(rows)
    what = msg("bdgd.idle_months")
    grid.notes.assume(what, msg("bdgd.not_yet_connected"), "customers", rows["id"][~served[:, 0]])
    customers = rows[["id", "bus", "phases", "connection"]].assign(
        category=rows["CLAS_SUB"].map(codes.category), **_demand(grid, rows, served)
    )
    for code, ids in rows["id"][customers["category"].isna()].groupby(rows["CLAS_SUB"]):
        grid.notes.warn(msg("bdgd.unknown_class", code=code), "customers", ids)
    return {"customers": customers, "records": _records(rows, served, grid.feeder.year)}


def _placed(grid: Grid, layer: str, names: Names, secondaries: dict[str, Secondary]) -> pd.DataFrame:
    """A layer's active customers with their id, bus, phases and connection."""
    rows = grid.feeder.rows[layer]
    ids = rows["COD_ID"].where(rows["COD_ID"] != "", f"{layer} " + rows.index.astype(str))
    active = rows["SIT_ATIV"] != codes.INACTIVE
    grid.notes.skip(msg("bdgd.inactive_customer"), "customers", ids[~active])
    link = "PAC" if layer == "UCMT" else "UNI_TR_MT"
    found = rows[link].isin(grid.branches_at.keys() if layer == "UCMT" else secondaries.keys())
    grid.notes.skip(msg("bdgd.customer_off_feeder", link=link), "customers", ids[active & ~found])
    rows = rows[active & found]
    places = []
    for wanted, at, fas_con in zip(ids[active & found], rows[link], rows["FAS_CON"], strict=True):
        name = names.claim(wanted, "customers")
        places.append(
            _at_node(grid, name, at, fas_con)
            if layer == "UCMT"
            else _at_secondary(grid, name, secondaries[at], fas_con)
        )
    return pd.concat([rows.reset_index(drop=True), pd.DataFrame(places)], axis=1)


def _at_node(grid: Grid, name: str, node: str, fas_con: str) -> Row:
    """What it sees depends on its own transformer, of which the BDGD says nothing."""
    phases = grid.fitted(codes.phase_bits(fas_con), node, "customers", name)
    return {"id": name, "bus": node, "phases": PHASE_NAMES[phases], "connection": None}


def _at_secondary(grid: Grid, name: str, secondary: Secondary, fas_con: str) -> Row:
    """Behind a single-phase unit a customer sees the primary's voltage, whichever wire it takes."""
    supplied = grid.supply[secondary.bus].phases
    if secondary.connection:
        phases, connection = supplied, secondary.connection
    else:
        phases, connection = codes.phase_bits(fas_con) or supplied, codes.connection(fas_con)
        if not codes.phase_bits(fas_con):
            grid.notes.assume(msg("bdgd.no_phases"), msg("bdgd.supply_phases"), "customers", name)
    return {"id": name, "bus": secondary.bus, "phases": PHASE_NAMES[phases], "connection": connection}


def _blank_impossible_records(grid: Grid, rows: pd.DataFrame) -> None:
    """No period has more hours off than hours, nor an interruption in each of them."""
    columns = [*monthly("FIC"), *monthly("DIC"), "FIC", "DIC"]
    odd = (rows[columns] > [_MONTH_HOURS.max()] * 24 + [_MONTH_HOURS.sum() + 24] * 2).any(axis=1)
    if odd.any():
        rows.loc[odd, columns] = np.nan
        grid.notes.warn(msg("bdgd.impossible_records"), "customers", rows["id"][odd])


def _months(rows: pd.DataFrame, prefix: str) -> Floats:
    """A customer a row and a month a column; NaN where the file has no value, or one under zero."""
    values = rows.reindex(columns=monthly(prefix)).to_numpy(float)
    return np.where(values >= 0, values, np.nan)


def _months_served(rows: pd.DataFrame) -> Bools:
    """From each customer's first month with any sign of life to the year's end; all year if there is none."""
    alive = (_months(rows, "ENE") > 0) | (_months(rows, "FIC") > 0) | (_months(rows, "DIC") > 0)
    return np.arange(12) >= alive.argmax(axis=1)[:, None]


def _demand(grid: Grid, rows: pd.DataFrame, served: Bools) -> dict[str, Floats]:
    kwh = np.nan_to_num(_months(rows, "ENE"))
    average_kw = kwh.sum(axis=1) / (served @ _MONTH_HOURS)
    metered_kw = np.nan_to_num(_months(rows, "DEM")).max(axis=1)
    factors = rows["TIP_CC"].map(1 / grid.feeder.load_curves.max(axis=1)).astype(float)
    usual = grid.defaults.bdgd.load_factor
    estimated_kw = (kwh / _MONTH_HOURS).max(axis=1) / factors.fillna(usual).to_numpy()
    estimated = (metered_kw == 0) & (average_kw > 0)
    for basis, which in ((msg("bdgd.curve_crvcrg"), factors.notna()), (figure(usual, ""), factors.isna())):
        value = msg("bdgd.peak_from_energy", basis=basis)
        grid.notes.assume(
            msg("bdgd.unmetered_peak", column="peak_kw"), value, "customers", rows["id"][estimated & which]
        )
    peak_kw = np.maximum(np.where(estimated, estimated_kw, metered_kw), average_kw)
    grid.notes.warn(msg("bdgd.no_energy"), "customers", rows["id"][average_kw == 0])
    grid.notes.assume(
        msg("bdgd.load_model", column="kw_exponent, kvar_exponent"), msg("bdgd.current_and_impedance")
    )
    return {
        "peak_kw": peak_kw.round(6),
        "average_kw": average_kw.round(6),
        "coincidence": _coincidence(grid, rows, kwh / _MONTH_HOURS, peak_kw),
        "kw_exponent": np.full(len(rows), 1.0),
        "kvar_exponent": np.full(len(rows), 2.0),
    }


def _coincidence(grid: Grid, rows: pd.DataFrame, monthly_kw: Floats, peak_kw: Floats) -> Floats:
    """Each customer's share of its peak in the month and quarter-hour of the feeder's, if it has a curve."""
    curves = grid.feeder.load_curves.fillna(1)
    curve = curves.index.get_indexer(rows["TIP_CC"])
    if not (known := (curve >= 0) & (peak_kw > 0)).any():
        return np.full(len(rows), np.nan)
    shapes = np.vstack([curves.to_numpy(), np.ones(curves.shape[1])])
    by_curve = np.zeros((len(shapes), 12))
    np.add.at(by_curve, curve, monthly_kw)
    month, step = np.unravel_index((by_curve.T @ shapes).argmax(), (12, shapes.shape[1]))
    grid.notes.assume(
        msg("prepare.coincidence", column="coincidence"),
        msg("bdgd.by_curves"),
        "customers",
        rows["id"][known],
    )
    share = monthly_kw[:, month] * shapes[curve, step] / np.where(known, peak_kw, np.nan)
    return np.clip(share, 0, 1).round(4)


def _records(rows: pd.DataFrame, served: Bools, year: str) -> pd.DataFrame:
    """Two half-years for each customer, or one whole year where the file has only yearly totals."""
    counts, hours = _months(rows, "FIC"), _months(rows, "DIC")
    known = served & ~np.isnan(counts)
    periods = []
    for half, span in (("H1", slice(0, 6)), ("H2", slice(6, 12))):
        months = known[:, span]
        periods.append(
            {
                "period": f"{year}-{half}" if year else half,
                "months": months.sum(axis=1),
                "interruptions": np.where(months, counts[:, span], 0).sum(axis=1),
                "hours": np.where(months, hours[:, span], 0).sum(axis=1).round(6),
            }
        )
    yearly = ~known.any(axis=1) & (rows["FIC"] >= 0)
    periods.append(
        {
            "period": year or "year",
            "months": served.sum(axis=1) * yearly,
            "interruptions": rows["FIC"],
            "hours": rows["DIC"].where(rows["DIC"] >= 0),
        }
    )
    records = pd.concat(pd.DataFrame({"customer": rows["id"], **period}) for period in periods)
    return records[records["months"] > 0]
