"""Input tables as DataFrames: their types, and where each row came from."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from faultrates.schema.description import Table
from faultrates.schema.problems import Problem, Severity, counted
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import cell_text

Tables = Mapping[str, pd.DataFrame]
Row = dict[str, Any]

#: Each frame carries these beside the table's columns. They are blank on rows read from a catalog.
FILE, ROW = "_file", "_row"
#: Text in which a blank is NaN. Before pandas 3 that is `object`: there, "str" would turn a blank into the word None.
TEXT: Any = "str" if int(pd.__version__.split(".")[0]) >= 3 else object
DTYPES = {str: TEXT, float: "float64", int: "Int64", bool: "boolean"}
#: How many rows one rule reports before it only counts the rest.
MOST_PROBLEMS = 100
#: And of warnings, which need not all be mended.
MOST_WARNINGS = 10


def conform(table: Table, frame: pd.DataFrame | None = None) -> pd.DataFrame:
    """The frame with all of the table's columns, typed and in order; an empty one by default."""
    empty = _empty(table.name)
    if frame is None or not len(frame):
        return empty.copy()
    frame = frame.reset_index(drop=True).reindex(columns=empty.columns).astype(empty.dtypes.to_dict())
    if TEXT is object:
        # As pandas 3 does by itself: all text, and never None for a blank, which some methods tell from NaN.
        for name in frame.columns[frame.dtypes == TEXT]:
            frame[name] = np.where(frame[name].isna(), np.nan, frame[name].astype(str).to_numpy(dtype=object))
    return frame


@cache
def _empty(name: str) -> pd.DataFrame:
    dtypes = {key: DTYPES[item.kind] for key, item in INPUTS[name].columns.items()} | {FILE: TEXT, ROW: "Int64"}
    return pd.DataFrame({key: _no_values(dtype) for key, dtype in dtypes.items()})


@cache
def _no_values(dtype: Any) -> pd.Series:
    return pd.Series([], dtype=dtype)


def empty_study() -> dict[str, pd.DataFrame]:
    return {name: conform(table) for name, table in INPUTS.items()}


def with_rows(study: Tables, name: str, rows: list[Row]) -> Tables:
    """The study with these rows at the end of a table."""
    if not rows:
        return study
    added = conform(INPUTS[name], pd.DataFrame(rows))
    return {**study, name: pd.concat([study[name], added], ignore_index=True) if len(study[name]) else added}


def records(frame: pd.DataFrame) -> list[Row]:
    """The rows as dictionaries of plain values, with None for a blank."""
    names = frame.columns.tolist()
    return [dict(zip(names, row)) for row in frame.to_numpy(dtype=object, na_value=None, copy=True).tolist()]


def key_text(table: Table, row: Row) -> str:
    """The key of a row, as people would say it."""
    return " / ".join(cell_text(row[name]) for name in table.key if row.get(name) is not None)


#: How the problem begins that counts the rows which are not named.
FURTHER_ROWS = "the same goes for"


def blame(
    table: str,
    rows: pd.DataFrame,
    column: str | None,
    message: str | Callable[[Row], str],
    severity: Severity = "error",
) -> Iterator[Problem]:
    """A problem for each of these rows, placed in the file that the row came from."""
    if rows.empty:
        return
    most = MOST_PROBLEMS if severity == "error" else MOST_WARNINGS
    for row in records(rows.head(most)):
        place = row[FILE] or f"table {table} [{key_text(INPUTS[table], row)}]"
        value = cell_text(row[column]) if column else None
        yield Problem(message(row) if callable(message) else message, place, row[ROW], column, value, severity)
    if len(rows) > most:
        rest = counted(len(rows) - most, "more row")
        yield Problem(f"{FURTHER_ROWS} {rest} of table {table}", column=column, severity=severity)


def key_index(frame: pd.DataFrame, columns: list[str] | tuple[str, ...]) -> pd.Index:
    """One value a row that is equal exactly where these columns are, blanks included."""
    if frame.empty:
        return pd.Index([], dtype=object)
    parts = [_as_text(frame[name]) for name in columns]
    return pd.Index(list(map("\x1f".join, zip(*parts))), dtype=object)


def _as_text(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, pd.StringDtype):
        return column.to_numpy(dtype=object, na_value="")
    return np.where(column.isna(), "", column.astype("str").to_numpy(dtype=object))
