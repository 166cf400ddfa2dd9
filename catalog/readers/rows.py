"""From columns of text to typed rows. A cell that cannot be read is reported and left blank."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from faultrates.catalog.readers import header, stand_ins
from faultrates.catalog.readers.cells import BLANKS, BadCell, Notation, read_column
from faultrates.catalog.readers.dates import has_era
from faultrates.catalog.readers.fields import fields_of
from faultrates.catalog.readers.shorthand import Reading, read_shorthand
from faultrates.catalog.readers.units import Unit
from faultrates.schema.description import Column, Table
from faultrates.schema.frames import DTYPES, FILE, MOST_PROBLEMS, ROW, TEXT
from faultrates.schema.last_events import DATE
from faultrates.schema.problems import DataError, Problem, UsageError, counted, suggest
from faultrates.schema.settings import as_mapping
from faultrates.schema.text import cell_text

log = logging.getLogger(__name__)

Cells = dict[str, Sequence[str]]

#: What a cell's shorthand puts in these columns takes the place of what is typed there.
_OVERRULED = (*DATE, "status")


@dataclass(frozen=True)
class Text:
    """Some rows of one table, as text by field."""

    table: str
    cells: Cells
    label: str
    #: Each row's number in its file.
    numbers: Sequence[int | None] | np.ndarray
    delimiter: str | None = None
    #: For the dates whose heading states it, "ad" or "bp".
    eras: Mapping[str, str] = field(default_factory=dict)
    #: For the fields that are not in their own units: the unit, and the rows that have a default, which is.
    units: Mapping[str, tuple[Unit, Collection[int]]] = field(default_factory=dict)

    def column(self, name: str) -> Column:
        """A field, in the unit that its cells have."""
        own = fields_of(self.table)[name]
        return replace(own, unit=self.units[name][0].text) if name in self.units else own

    def converted(self, name: str, index: int, number: Any) -> Any:
        unit, defaulted = self.units[name]
        return number if number is None or index in defaulted else unit.convert(number)

    def problem(self, message: str, name: str, index: int) -> Problem:
        row = self.numbers[index]
        return Problem(message, self.label, int(row) if row else None, name, self.cells[name][index])


def typed_rows(text: Text, problems: list[Problem]) -> pd.DataFrame:
    """The rows, with the fields that they have, and those that their shorthand and their stand-ins fill."""
    fields, count = fields_of(text.table), len(text.numbers)
    numeric = [cells for name, cells in text.cells.items() if fields[name].kind in (int, float)]
    notation = Notation.of(numeric, text.delimiter)
    values: dict[str, Any] = {}
    readings: dict[str, dict[int, Reading]] = {}
    for name, cells in text.cells.items():
        values[name], failures = read_column(cells, text.column(name), notation)
        if text.eras.get(name) == "bp" and "time_scale" not in fields:
            failures = dict.fromkeys(cells, "")  # even plain numbers must be turned into calendar years
        if failures:
            readings[name] = _second_look(text, name, failures, notation, problems)
    for name in text.units:
        values[name] = [text.converted(name, *one) for one in enumerate(values[name])]
        for index, reading in readings.get(name, {}).items():
            converted = {key: text.converted(name, index, one) for key, one in reading.values.items()}
            readings[name][index] = Reading(converted)
    if text.table == "segment" and DATE[0] in values:
        # A year takes the place of an old range.
        values |= {name: [None] * count for name in DATE if name not in values}
    for name, by_row in readings.items():
        _spread(text, name, by_row, values, problems)
    if "time_scale" in fields:
        _settle_time_scale(text, values, problems)
    frame = {FILE: pd.Series(text.label, index=range(count), dtype=TEXT), ROW: pd.Series(text.numbers, dtype="Int64")}
    frame |= {name: pd.Series(column, dtype=DTYPES[fields[name].kind]) for name, column in values.items()}
    return stand_ins.converted(text.table, pd.DataFrame(frame), notation, problems)


def _eras(text: Text, name: str) -> Sequence[str]:
    """For each row, the era of a date that states none."""
    if "time_scale" in text.cells:
        return ["bp" if cell.strip().casefold() == "bp" else "ad" for cell in text.cells["time_scale"]]
    # The dates of one event share its time scale, so one heading speaks for all of them.
    stated = text.eras.values() if "time_scale" in fields_of(text.table) else [text.eras.get(name)]
    return ["bp" if "bp" in stated else "ad"] * len(text.numbers)


def _second_look(
    text: Text, name: str, failures: Mapping[str, str], notation: Notation, problems: list[Problem]
) -> dict[int, Reading]:
    """By row, the cells among the `failures` that are shorthand. The others are reported."""
    fields = fields_of(text.table)
    readings, known, bad = {}, {}, []
    remarks = defaultdict(list)
    for index, (cell, era) in enumerate(zip(text.cells[name], _eras(text, name))):
        if cell not in failures:
            continue
        if (cell, era) not in known:
            try:
                if fields[name].kind is not float:
                    raise BadCell(failures[cell])
                known[cell, era] = read_shorthand(cell, text.column(name), fields, notation, era), ""
            except BadCell as error:
                known[cell, era] = Reading({name: None}), str(error)
        readings[index], mend = known[cell, era]
        if mend:
            bad.append((index, mend))
        elif remark := readings[index].remark:
            remarks[remark].append(index)
    problems += [text.problem(mend, name, index) for index, mend in bad[:MOST_PROBLEMS]]
    if len(bad) > MOST_PROBLEMS:
        problems.append(
            Problem(f"has {counted(len(bad) - MOST_PROBLEMS, 'more cell')} like that", text.label, column=name)
        )
    for remark, rows in remarks.items():
        more = f" (and so in {counted(len(rows) - 1, 'more row')})" if rows[1:] else ""
        problems.append(text.problem(remark + more, name, rows[0]).as_warning())
    return readings


def _spread(
    text: Text, name: str, readings: Mapping[int, Reading], values: dict[str, Any], problems: list[Problem]
) -> None:
    """Put what a column's shorthand says in the columns that store it."""
    for target in {target for reading in readings.values() for target in reading.values}:
        column = values[target] = list(values.get(target, [None] * len(text.numbers)))
        for index, reading in readings.items():
            if target not in reading.values:
                continue
            old, new = column[index], reading.values[target]
            if target == name or target in _OVERRULED or pd.isna(old):
                column[index] = new
            elif not np.isclose(old, new, rtol=1e-9, atol=0):
                message = f"gives {target} = {new:g}, but that column has {old:g}; keep one of them"
                problems.append(text.problem(message, name, index))


def _settle_time_scale(text: Text, values: dict[str, Any], problems: list[Problem]) -> None:
    """Check each event's time_scale against the headings of its dates, or take it from them or from the cells."""
    scales = {name: "bp" if era == "bp" else "calendar" for name, era in text.eras.items()}
    if "time_scale" in values:
        for name, scale in scales.items():
            message = f"disagrees with the heading of {name}, which says that its dates are {scale}; mend one of them"
            clashes = [index for index, typed in enumerate(values["time_scale"]) if typed and typed != scale]
            problems += [text.problem(message, "time_scale", index) for index in clashes[:MOST_PROBLEMS]]
        return
    dates = [cell for name in text.cells if fields_of(text.table)[name].unit == "year" for cell in text.cells[name]]
    dates = [cell for cell in dates if cell.strip().casefold() not in BLANKS]
    if len(set(scales.values())) > 1:
        problems.append(Problem("has one column of dates in AD and one in BP; convert one of them", text.label))
    elif scales or (dates and all(map(has_era, dates))):
        values["time_scale"] = [next(iter(scales.values()), "calendar")] * len(text.numbers)


def read_values(table: Table, values: Mapping[str, object]) -> pd.DataFrame:
    """One row from `column=value` pairs, read just as a file's cells are."""
    cells: Cells = {}
    eras: dict[str, str] = {}
    for typed, value in as_mapping(values).items():
        found = header.match(table.name, typed)
        if found is None or found.wrong_unit or found.field not in table.columns:
            raise UsageError(f"{typed!r} is not a column of {table.name}; {suggest(typed, table.columns)}")
        cells[found.field] = [cell_text(value)]
        eras |= {found.field: found.era} if found.era else {}
    problems: list[Problem] = []
    if table.name == "paleo_event" and "time_scale" not in cells and (eras or has_era(" ".join(_dates(table, cells)))):
        raise UsageError("with a date in AD, BC or BP, give the event's time_scale too, and all of its dates")
    row = typed_rows(Text(table.name, cells, f"table {table.name}", [None], eras=eras), problems)
    if errors := [problem for problem in problems if problem.severity == "error"]:
        raise DataError(errors)
    for problem in problems:
        log.warning("%s", problem)
    return row


def _dates(table: Table, cells: Cells) -> list[str]:
    return [cells[name][0] for name in cells if table.columns[name].unit == "year"]
