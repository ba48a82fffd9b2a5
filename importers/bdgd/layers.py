"""The layers and columns that a study needs, under today's names. No other column is ever read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .geodatabase import Geodatabase

CHUNK_ROWS = 200_000


def monthly(prefix: str) -> list[str]:
    """The twelve columns of a monthly quantity."""
    return [f"{prefix}_{month:02}" for month in range(1, 13)]


@dataclass(frozen=True)
class _Layer:
    needed: str
    optional: str = ""
    other_names: tuple[str, ...] = ()


_CUSTOMER = " ".join(
    ["COD_ID SIT_ATIV CLAS_SUB TIP_CC FAS_CON FIC DIC", *monthly("ENE"), *monthly("FIC"), *monthly("DIC")]
)
_GENERATOR = " ".join(["SIT_ATIV POT_INST DEM_CONT", *monthly("ENE")])
_LAYERS = {
    "BASE": _Layer("", "DAT_FNL DIST"),
    "SUB": _Layer("", "COD_ID POS"),
    "BAR": _Layer("", "COD_ID POS PAC"),
    "CTMT": _Layer("COD_ID TEN_NOM", "PAC_INI NOME DIST SUB BARR UNI_TR_AT TEN_OPE"),
    "SEGCON": _Layer("COD_ID R1 X1", "GEOM_CAB ISO_FAS_1 CNOM"),
    "CRVCRG": _Layer("", " ".join(["COD_ID TIP_DIA", *(f"POT_{step:02}" for step in range(1, 97))])),
    "SSDMT": _Layer("COD_ID CTMT PAC_1 PAC_2 COMP", "FAS_CON TIP_CND TIP_INST PN_CON_1 PN_CON_2"),
    "UNSEMT": _Layer("COD_ID CTMT PAC_1 PAC_2 P_N_OPE", "TIP_UNID CAP_ELO TLCD SIT_ATIV"),
    "UNREMT": _Layer("COD_ID CTMT PAC_1 PAC_2", "FAS_CON TIP_REGU SIT_ATIV"),
    "EQRE": _Layer("", "UN_RE TEN_REG LIG_FAS_P"),
    "UNCRMT": _Layer("", "COD_ID CTMT PAC_1 PAC_2 FAS_CON POT_NOM SIT_ATIV"),
    "UNTRMT": _Layer(
        "COD_ID CTMT PAC_1",
        "PAC_2 FAS_CON_P FAS_CON_S FAS_CON_T POT_NOM TEN_LIN_SE TAP PER_FER CAP_ELO SIT_ATIV",
        ("UNTRD",),
    ),
    "EQTRMT": _Layer("", "UNI_TR_MT PAC_1 PAC_2 COD_ID POT_NOM R XHL TEN_PRI TEN_SEC", ("EQTRD",)),
    "UCBT": _Layer("CTMT UNI_TR_MT", _CUSTOMER, ("UCBT_TAB",)),
    "UCMT": _Layer("CTMT PAC", " ".join([_CUSTOMER, *monthly("DEM")]), ("UCMT_TAB",)),
    "UGMT": _Layer("CTMT PAC", f"COD_ID PN_CON CEG_GD CEG {_GENERATOR}", ("UGMT_TAB",)),
    "UGBT": _Layer("", f"CTMT UNI_TR_MT {_GENERATOR}", ("UGBT_TAB",)),
}
_OLDER_COLUMNS = {
    "PAC_INI": ("PAC",),
    "NOME": ("NOM",),
    "UNI_TR_AT": ("UNI_TR_S", "UN_TR_AT", "UN_TR_S"),
    "UNI_TR_MT": ("UNI_TR_D", "UN_TR_MT", "UN_TR_D", "UN_TR"),
}
_NUMBERS = (
    "COMP",
    "R1",
    "X1",
    "R",
    "XHL",
    "TEN_LIN_SE",
    "FIC",
    "DIC",
    "TEN_OPE",
    "TEN_REG",
    "TAP",
    "PER_FER",
    "CNOM",
)
_NUMBER_PREFIXES = ("ENE_", "DEM_", "FIC_", "DIC_", "POT_")
# In any other text column "0" stands for a blank.
_IDS = ("COD_ID", "CTMT", "UNI_TR_MT", "UN_RE", "TIP_CND", "TIP_CC", "NOME")
_KEYWORDS = (
    "FAS_CON", "FAS_CON_P", "P_N_OPE", "CAP_ELO", "SIT_ATIV", "CLAS_SUB", "TIP_DIA", "CEG", "CEG_GD",
    "TIP_INST", "POS", "TLCD", "FAS_CON_S", "FAS_CON_T", "LIG_FAS_P", "TIP_REGU",
)  # fmt: skip


class Layers:
    """A BDGD's layers as DataFrames, indexed by row number.

    A blank is "" in a text column and NaN in a number column. So is all of an optional column that the file
    lacks, and a layer that it lacks has no rows.
    """

    def __init__(self, database: Geodatabase) -> None:
        self.database = database
        self._stored = {layer: self._stored_name(layer) for layer in _LAYERS}
        if lacking := [layer for layer in ("CTMT", "SSDMT") if not self._stored[layer]]:
            message = f"This geodatabase has no rows in {' or '.join(lacking)}, so it holds no BDGD feeder"
            raise database.refusal(message, "Give the BDGD as ANEEL publishes it")
        self._fields = {
            layer: self._stored_fields(layer, name) for layer, name in self._stored.items() if name
        }

    def whole(self, layer: str) -> pd.DataFrame:
        """All of a small layer."""
        return self._frame(layer, _columns(layer))

    def rows(self, layer: str, numbers: Sequence[int] | np.ndarray, geometry: bool = False) -> pd.DataFrame:
        """The rows with these numbers; with ``geometry``, also their shapes as WKB in column ``shape``."""
        return self._frame(layer, _columns(layer), geometry, fids=numbers)

    def scan(self, layer: str, columns: list[str], geometry: bool = False) -> Iterator[pd.DataFrame]:
        """A few columns of every row, a chunk at a time. There is always at least one chunk."""
        name = self._stored[layer]
        count = self.database.count(name) if name else 0
        for start in range(0, max(count, 1), CHUNK_ROWS):
            chunk = self._frame(layer, columns, geometry, skip_features=start, max_features=CHUNK_ROWS)
            if len(chunk) != min(CHUNK_ROWS, count - start):
                raise self.database.refusal(
                    f"Layer {name} is damaged: some of its {count:,} rows are missing"
                )
            yield chunk

    def _stored_name(self, layer: str) -> str | None:
        names = (*_LAYERS[layer].other_names, layer)
        return next((name for name in names if name in self.database and self.database.count(name)), None)

    def _stored_fields(self, layer: str, name: str) -> dict[str, str]:
        stored = {field.upper(): field for field in self.database.fields(name)}
        found = {}
        for column in _columns(layer):
            spellings = [each for each in (column, *_OLDER_COLUMNS.get(column, ())) if each in stored]
            if spellings:
                found[column] = stored[spellings[0]]
            elif column in _LAYERS[layer].needed.split():
                raise self.database.refusal(
                    f"Layer {name} lacks this column", "Export it with all columns", column
                )
        return found

    def _frame(self, layer: str, columns: list[str], geometry: bool = False, **which: Any) -> pd.DataFrame:
        name, fields = self._stored[layer], self._fields.get(layer, {})
        numbers, shapes, values = np.zeros(0, int), None, dict[str, Any]()
        if name and len(which.get("fids", [1])):
            stored = [fields[column] for column in columns if column in fields]
            numbers, shapes, values = self.database.read(name, stored, geometry, **which)
        blank = np.full(len(numbers), np.nan)
        data = {column: _cleaned(column, values.get(fields.get(column, ""), blank)) for column in columns}
        return pd.DataFrame(data | ({"shape": shapes} if geometry else {}), index=numbers)


def _columns(layer: str) -> list[str]:
    return f"{_LAYERS[layer].needed} {_LAYERS[layer].optional}".split()


def _cleaned(column: str, values: np.ndarray) -> np.ndarray:
    if column in _NUMBERS or column.startswith(_NUMBER_PREFIXES):
        if values.dtype.kind not in "fiu":
            text = pd.Series(values, dtype=object).astype(str).str.replace(",", ".")
            values = pd.to_numeric(text, errors="coerce").to_numpy()
        return np.where(np.isfinite(values), values, np.nan).astype(float)
    codes, distinct = pd.factorize(values)
    texts = [_text(column, value) for value in distinct.tolist()]
    return np.array([*texts, ""], dtype=object)[codes]


def _text(column: str, value: Any) -> str:
    """A code as text, also where the file stores it as a number."""
    whole = isinstance(value, bool) or (isinstance(value, float) and value.is_integer())
    text = str(int(value) if whole else value).strip()
    if not text.isprintable():
        text = "".join(each if each.isprintable() else " " for each in text).strip()
    if text == "0" and column not in _IDS:
        return ""
    return text.upper() if column in _KEYWORDS else text
