"""What layers seldom say of sources, transformers and customers."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.arrays import Floats, Ints
from gridrisk.messages import figure, msg
from gridrisk.prepare.defaults import Defaults

from ..notes import Notes
from .features import blank_frame

# Up to each rating in kVA, the usual short-circuit impedance in percent.
_USUAL_Z_PERCENT = ((630, 4.0), (2500, 6.0), (6300, 7.0), (25_000, 8.0), (math.inf, 10.0))
_SINGLE_PHASE_Z_PERCENT = 2.0


def _fill(
    frame: pd.DataFrame, table: str, column: str, values: Any, what: str, shown: str | None, notes: Notes
) -> None:
    """Put values in a column's blanks. Without ``shown``, the record has each distinct value."""
    values = pd.Series(values, frame.index)
    blank = frame[column].isna() & values.notna()
    frame.loc[blank, column] = values[blank]
    for value, ids in frame["id"][blank].groupby(values[blank] if shown is None else lambda _: 0):
        notes.assume(msg(what, column=column), shown or figure(value), table, ids)


def fill_sources(
    sources: pd.DataFrame, kv: Floats, frequency_hz: float, defaults: Defaults, notes: Notes
) -> None:
    """Give each its short-circuit power and frequency."""
    sources["mva_3ph"] = sources.mva_3ph.fillna(3**0.5 * kv * sources.fault_ka)
    _fill(sources, "sources", "mva_3ph", [*map(defaults.source.mva_at, kv)], "gis.mva_3ph", None, notes)
    _fill(sources, "sources", "frequency_hz", frequency_hz, "gis.frequency", None, notes)


def fill_transformers(transformers: pd.DataFrame, defaults: Defaults, notes: Notes) -> None:
    """Give each, which has its phases, a rating and an impedance; and a vector group if its windings tell."""
    _fill(transformers, "transformers", "kva", defaults.gis.transformer_kva, "gis.kva", None, notes)
    most_kva, z_percent = np.array(_USUAL_Z_PERCENT).T
    usual = z_percent[np.searchsorted(most_kva, transformers.kva).clip(max=len(most_kva) - 1)]
    three_phase = transformers.phases == "ABC"
    usual = defaults.gis.transformer_z_percent or np.where(
        three_phase | (transformers.kva > 630), usual, _SINGLE_PHASE_Z_PERCENT
    )
    _fill(transformers, "transformers", "z_percent", usual, "gis.z_percent", None, notes)
    told = (
        three_phase
        & transformers.vector_group.isna()
        & transformers.hv_winding.notna()
        & transformers.lv_winding.notna()
    )
    transformers.loc[told, "vector_group"] = [
        high.upper() + low
        for high, low in zip(transformers.hv_winding[told], transformers.lv_winding[told], strict=True)
    ]
    _fill(
        transformers,
        "transformers",
        "faults_per_year",
        defaults.transformer.faults_per_year,
        "gis.transformer_rate",
        None,
        notes,
    )


def stand_in_customers(transformers: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A customer for each of these transformers, where the layers have none."""
    customers = blank_frame("customers", len(transformers)).assign(id=transformers["id"].to_numpy())
    notes.warn(msg("gis.no_customers"), "customers", customers["id"])
    return customers


def fill_demand(
    customers: pd.DataFrame, circuit: Ints, rating_kva: Floats, defaults: Defaults, notes: Notes
) -> None:
    """Give each a peak: from its kVA or its energy, else as a share of what its transformer may carry.

    ``rating_kva`` is that of the transformers which feed each customer's ``circuit``.
    """
    usual, factor = defaults.gis, defaults.customer.power_factor
    shown = msg("common.multiple", ratio=factor, of="peak_kva")
    _fill(customers, "customers", "peak_kw", customers.peak_kva * factor, "gis.peak_kw", shown, notes)
    shown = msg("common.multiple", ratio=round(1 / usual.load_factor, 3), of="average_kw")
    _fill(
        customers,
        "customers",
        "peak_kw",
        customers.average_kw / usual.load_factor,
        "gis.peak_kw",
        shown,
        notes,
    )
    count = customers["count"].fillna(1)
    share = count / count.groupby(circuit).transform("sum") * rating_kva * usual.transformer_loading * factor
    shown = msg("gis.share_of_rating", share=usual.transformer_loading)
    _fill(customers, "customers", "peak_kw", share.where(rating_kva > 0), "gis.peak_kw", shown, notes)
