"""Each cell against its column's declaration, by pandera."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandera.errors import SchemaErrors

from faultrates.schema.description import BOUNDS, Column
from faultrates.schema.frames import DTYPES, Row, blame, key_text
from faultrates.schema.problems import Problem, suggest
from faultrates.schema.tables import INPUTS


@cache
def pandera_schema(name: str, columns: tuple[str, ...]) -> pandera.DataFrameSchema:
    """The pandera schema of some columns of an input table."""
    items = [INPUTS[name].columns[column] for column in columns]
    return pandera.DataFrameSchema(
        {item.name: pandera.Column(DTYPES[item.kind], _checks(item), nullable=item.nullable) for item in items},
        name=name,
    )


def _checks(item: Column) -> list[pandera.Check]:
    if item.choices:
        return [pandera.Check.isin(item.choices)]
    checks = [pandera.Check(partial(_within, BOUNDS[name][1], limit)) for name, limit in item.bounds.items()]
    return [*checks, pandera.Check(np.isfinite)] if item.kind is float else checks


def _within(compare: Callable[[Any, Any], Any], limit: float, values: pd.Series) -> pd.Series:
    return compare(values, limit)


def check_cells(name: str, frame: pd.DataFrame) -> Iterator[Problem]:
    """Every cell that breaks its column's declaration, and every repeated key."""
    table = INPUTS[name]
    if frame.empty:
        return
    # Most optional columns are blank throughout, and so have nothing to check.
    in_use = tuple(key for key, item in table.columns.items() if not item.nullable or frame[key].notna().any())
    try:
        pandera_schema(name, in_use).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        for column, cases in errors.failure_cases.groupby("column", sort=False):
            rows = frame.loc[sorted(set(cases["index"]))]
            yield from blame(name, rows, column, partial(_mend, table.columns[column]))
    required = [key for key in table.key if table.columns[key].required]
    if len(set(frame[required[-1]].tolist())) == len(frame) and frame[required[-1]].notna().all():
        return  # which is far quicker to see than repeats of the whole key, where ruptures have long names
    repeats = frame[frame.duplicated(table.key) & frame[required[0]].notna()]
    yield from blame(name, repeats, required[-1], lambda row: f"{key_text(table, row)} is listed twice; keep one row")


def _mend(item: Column, row: Row) -> str:
    value = row[item.name]
    if value is None:
        return f"is blank; fill it in ({item.comment[0].lower()}{item.comment[1:]})"
    if item.choices:
        return f"is not allowed; {suggest(value, item.choices)}"
    if item.name == "latitude":
        return f"must be {item.allowed}; are latitude and longitude swapped?"
    return f"must be a finite number {item.allowed}".strip()
