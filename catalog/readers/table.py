"""From a grid of text to the typed rows of one input table."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress, zip_longest

import numpy as np
import pandas as pd

from faultrates.catalog.readers import header, shorthand
from faultrates.catalog.readers.cells import Notation, read_column
from faultrates.catalog.readers.grid import Grid, find_header
from faultrates.catalog.readers.shorthand import Cells
from faultrates.schema.declaration import Table
from faultrates.schema.frames import DTYPES, FILE, MOST_PROBLEMS, ROW, TEXT
from faultrates.schema.limits import MAX_COLUMNS
from faultrates.schema.problems import DataError, Problem, UsageError, counted, listing, suggest
from faultrates.schema.settings import as_mapping


def read_table(
    table: Table, grid: Grid, problems: list[Problem], defaults: Mapping[str, object]
) -> tuple[pd.DataFrame, set[str]]:
    """The grid's rows, with only the columns that it has; and the columns that were filled from `defaults`.

    Cells that cannot be read are left blank.
    """
    top = find_header(grid, partial(header.recognised, table.name))
    if top is None:
        needed = listing(name for name, column in table.columns.items() if column.required)
        what = "has no header row" if any("".join(row).strip() for row in grid.rows) else "is empty"
        raise DataError([Problem(f"{what}; table {table.name} needs the columns {needed}", grid.label)])
    if max(map(len, grid.rows)) > MAX_COLUMNS:
        raise DataError([Problem(f"has more than the limit of {MAX_COLUMNS:,} columns", grid.label)])
    headers = grid.rows[top]
    places = header.map_headers(table, headers, grid.label, top + 1, problems)
    placeable = {"fault"} if "latitude" in places else set()
    if missing := [
        name for name in table.key if table.columns[name].required and name not in {*places, *placeable, *defaults}
    ]:
        raise DataError(Problem("is missing from the header; add it", grid.label, top + 1, name) for name in missing)

    body = grid.rows[top + 1 :]
    used = [bool("".join(row).strip()) and row != headers and not _is_remark(row, len(places)) for row in body]
    numbers = np.flatnonzero(used) + top + 2
    columns: list[Sequence[str]] = list(zip_longest(*compress(body, used), fillvalue=""))
    columns += [("",) * len(numbers)] * (len(headers) - len(columns))
    problems += _stray_cells(grid, headers, columns, numbers)
    cells = {name: columns[place] for name, place in places.items()}
    defaulted = defaults.keys() & table.columns.keys() - cells.keys()
    cells |= {name: [str(defaults[name])] * len(numbers) for name in defaulted}
    return typed_rows(table, cells, grid.label, numbers, grid.delimiter, problems), defaulted


def _is_remark(row: Sequence[str], columns: int) -> bool:
    return row[0].startswith("#") and columns > 1 and not "".join(row[1:]).strip()


def _stray_cells(
    grid: Grid, headers: Sequence[str], columns: list[Sequence[str]], numbers: np.ndarray
) -> list[Problem]:
    cause = "; a decimal comma or a comma in text needs quotes round its cell" if grid.delimiter == "," else ""
    found = []
    for place, cells in enumerate(columns):
        if place >= len(headers) or not headers[place].strip():
            if place == 0 and all(cell.strip().isdigit() for cell in cells):
                continue  # the row numbers that R and pandas write
            message = f"lies under no header; name its column or remove it{cause}"
            found += [
                Problem(message, grid.label, int(row), value=cell) for row, cell in zip(numbers, cells) if cell.strip()
            ]
    return found[:MOST_PROBLEMS]


def typed_rows(
    table: Table,
    cells: Cells,
    label: str,
    numbers: Sequence[int | None] | np.ndarray,
    delimiter: str | None,
    problems: list[Problem],
) -> pd.DataFrame:
    cells = shorthand.expand(table.name, cells)
    numeric = [values for name, values in cells.items() if table.columns[name].kind in (int, float)]
    notation = Notation.of(numeric, delimiter)
    frame = {
        FILE: pd.Series(label, index=range(len(numbers)), dtype=TEXT),
        ROW: pd.Series(numbers, dtype="Int64"),
    }
    for name, texts in cells.items():
        values, failures = read_column(texts, table.columns[name], notation)
        frame[name] = pd.Series(values, dtype=DTYPES[table.columns[name].kind])
        bad = [(row, text) for row, text in zip(numbers, texts) if text in failures] if failures else []
        problems += [Problem(failures[text], label, row and int(row), name, text) for row, text in bad[:MOST_PROBLEMS]]
        if len(bad) > MOST_PROBLEMS:
            problems.append(
                Problem(f"has {counted(len(bad) - MOST_PROBLEMS, 'more cell')} like that", label, column=name)
            )
    return pd.DataFrame(frame)


def read_values(table: Table, values: Mapping[str, object]) -> pd.DataFrame:
    """One row from `column=value` pairs, read just as a file's cells are."""
    cells: Cells = {}
    for typed, value in as_mapping(values).items():
        name, wrong_unit = header.match(table.name, typed)
        if name is None or wrong_unit is not None:
            raise UsageError(f"{typed!r} is not a column of {table.name}; {suggest(typed, table.columns)}")
        cells[name] = ["" if value is None else str(value)]
    problems: list[Problem] = []
    row = typed_rows(table, cells, f"table {table.name}", [None], None, problems)
    if problems:
        raise DataError(problems)
    return row
