"""From a grid of text to the typed rows of one input table."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, zip_longest

import numpy as np
import pandas as pd

from faultrates.catalog.readers import earthquakes, header, layout
from faultrates.catalog.readers.cells import BLANKS, is_a_flag
from faultrates.catalog.readers.columns import Columns, is_among, places_named
from faultrates.catalog.readers.fields import CLUES, SLIP_FIELDS, fields_of
from faultrates.catalog.readers.grid import Grid
from faultrates.catalog.readers.inference import are_numbers
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.rows import Cells, Text, typed_rows
from faultrates.catalog.readers.units import units_to_convert
from faultrates.schema.description import REMARKS
from faultrates.schema.frames import MOST_PROBLEMS
from faultrates.schema.limits import MAX_COLUMNS
from faultrates.schema.problems import DataError, Problem, counted, listing
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import PLAIN_NUMBER

#: The tables whose rows can be joined to the study's segments without naming both fault and segment.
JOINABLE = ("segment", "slip_rate", "paleo_site", "section")
#: A row that has one of these makes a segment or a section, and is not joined to one.
_OF_A_NEW_ONE = {"length_km", "area_km2", "position", "trace", "section"}
#: The fields of an earthquake that a spreadsheet rightly holds as dates.
_OF_TIMES = ("time", "date")
#: A spreadsheet shows a year typed in a cell that is formatted as a date as one of these days.
_YEARS_AS_DAYS = ("1902-09-26", "1905-09-30")


@dataclass(frozen=True)
class Setting:
    """What else there is, beside the sheet that is being read."""

    #: The other tables of its folder or workbook.
    other_tables: Collection[str]
    #: Whether there are segments that its rows could be joined to.
    has_segments: bool


def read_table(name: str, grid: Grid, options: ReadOptions, setting: Setting, source: Incoming) -> pd.DataFrame:
    """The grid's rows, with only the fields that it has. Problems, notes and the options used go to `source`."""
    if max(map(len, grid.rows), default=0) > MAX_COLUMNS:
        raise DataError([Problem(f"has more than the limit of {MAX_COLUMNS:,} columns", grid.label)])
    top = layout.find_header(name, grid, options.mapping)
    if top is None:
        needed = listing(
            field for field, column in INPUTS[name].columns.items() if column.required and field != "earthquake"
        )
        what = "has no header row" if any("".join(row).strip() for row in grid.rows) else "is empty"
        mend = "" if what == "is empty" else ". If they are there under other names, pass --map FIELD=COLUMN for each"
        raise DataError([Problem(f"{what}; table {name} needs the columns {needed}{mend}", grid.label)])
    columns = _choose_columns(name, grid, top, options, setting)
    source.problems += columns.problems
    source.used_mapping |= columns.mapped
    source.headings |= set(columns.headings)
    stated = {
        field: (fields_of(name)[field], columns.headings[columns.places[field]], said)
        for field, said in columns.said.items()
    }
    units = {field: (unit, set[int]()) for field, unit in units_to_convert(stated, options, source, grid.label).items()}
    defaults = _defaults(name, columns, options)
    _require_keys(columns, defaults, setting, source)

    body, numbers, marks = _body(name, grid, top, len(columns.places), options, source)
    source.problems += _stray_cells(grid, columns, body, numbers)
    source.problems += _date_cells(grid, columns, numbers)
    cells: Cells = {field: body[place] for field, place in columns.places.items()}
    cells |= _filled_in_turn(columns, body, replace(options, no_data=[*options.no_data, 0]))
    for field in cells:
        if marks and field not in REMARKS:
            a_mark = re.compile(rf"(?<=.)(?:{'|'.join(map(re.escape, marks))})\s*$")
            cells[field] = [a_mark.sub("", one) for one in cells[field]]
        if options.no_data and fields_of(name)[field].kind in (int, float):
            cells[field] = _without_no_data(cells[field], options, source)
    for field, value in defaults.items():
        blanks = {""} if fields_of(name)[field].kind is str else BLANKS
        typed = cells.get(field, [""] * len(numbers))
        if field not in cells or any(cell.strip().casefold() in blanks for cell in typed):
            source.used_defaults.add(field)
            if field in units:
                units[field][1].update(index for index, cell in enumerate(typed) if cell.strip().casefold() in blanks)
            cells[field] = [value if cell.strip().casefold() in blanks else cell for cell in typed]
    if columns.renamed:
        read_as = (f"{columns.described(field)} as {field}" for field in columns.places if field in columns.renamed)
        source.notes.append(f"{grid.label}: read {listing(read_as, 60)}.")
    rows = typed_rows(Text(name, cells, grid.label, numbers, grid.delimiter, columns.eras, units), source.problems)
    if name == "earthquake":
        rows = _as_a_catalog(rows, columns, source)
    source.blanks_are_silent[name] = {field for field in rows if field.startswith("sigma") and field not in cells}
    return rows


def _filled_in_turn(columns: Columns, body: list[Sequence[str]], options: ReadOptions) -> Cells:
    """A magnitude that takes the first of several columns to have a value, and that column's type."""
    cells: Cells = {}
    for field, others in columns.fallbacks.items():
        places = [columns.places[field], *others]
        blank = [[one.strip().casefold() in BLANKS or options.means_no_data(one) for one in body[n]] for n in places]
        taken = [places[number] for number in np.argmin(blank, axis=0)]
        cells[field] = [body[place][index] for index, place in enumerate(taken)]
        if "magnitude_type" not in columns.places:
            scales = {place: earthquakes.scale_named_by(columns.headings[place]) for place in places}
            cells["magnitude_type"] = [scales[place] or columns.headings[place] for place in taken]
    return cells


def _as_a_catalog(rows: pd.DataFrame, columns: Columns, source: Incoming) -> pd.DataFrame:
    """The rows that are earthquakes, each with an id, and with the magnitude type that the heading states."""
    heading = columns.headings[columns.places["magnitude"]] if "magnitude" in columns.places else ""
    if "magnitude_type" not in rows and (scale := earthquakes.scale_named_by(heading)):
        rows = rows.assign(magnitude_type=scale)
    rows = earthquakes.in_kilometres(earthquakes.only_earthquakes(rows, source.problems), source.problems)
    if "earthquake" not in rows:
        source.notes.append(f"{columns.label} has no column of ids, so each earthquake is named by its time and place.")
    return earthquakes.with_ids(rows, source.problems) if {"time", "longitude", "latitude"} <= set(rows) else rows


def _choose_columns(name: str, grid: Grid, top: layout.Header, options: ReadOptions, setting: Setting) -> Columns:
    headings = top.headings + [""] * (max(map(len, grid.rows)) - len(top.headings))
    mapping = {field: wanted for field, wanted in options.mapping.items() if field in fields_of(name)}
    if setting.other_tables:
        # One mapping serves all the sheets, so each takes the part that fits it.
        mapping = {field: wanted for field, wanted in mapping.items() if not wanted or is_among(wanted, headings)}
    named = {*header.fields_in(name, headings), *mapping}
    unwanted = set()
    if name == "segment" and ("slip_rate" in setting.other_tables or not _has_slip_rates(named)):
        unwanted |= set(SLIP_FIELDS)
    if name == "earthquake" and "year" not in named:
        unwanted |= {"month", "day"}
    # The column that is said to name the segment is one clue to it, though its heading may be Fault.
    is_joined = name in JOINABLE and setting.has_segments and named.isdisjoint(_OF_A_NEW_ONE)
    if is_joined and "fault" not in mapping and places_named(mapping.get("segment", ""), headings):
        column = headings[places_named(mapping["segment"], headings)[0]]
        unwanted |= header.fields_in(name, [column]) & {"fault"}
    if name != "paleo_site" and {"fault", "segment"} <= {*named, *options.defaults} - unwanted:
        unwanted |= set(CLUES) - INPUTS[name].columns.keys()

    def cells(place: int) -> set[str]:
        return {row[place] for row in grid.rows[top.end :] if len(row) > place}

    for place in places_named("mainshock", headings) if "mainshock" not in mapping else ():
        unwanted |= set() if all(map(is_a_flag, cells(place))) else {"mainshock"}
    mapping = {field: wanted for field, wanted in mapping.items() if field not in unwanted}
    row = top.first + 1 if top.end else None
    return Columns.choose(name, headings, grid.label, row, mapping, unwanted, lambda place: are_numbers(cells(place)))


def _has_slip_rates(fields: Collection[str]) -> bool:
    return "slip_rate_mm_yr" in fields or "max_slip_rate_mm_yr" in fields


def _defaults(name: str, columns: Columns, options: ReadOptions) -> dict[str, str]:
    """The defaults that this sheet can take, as text."""
    takes = {*INPUTS[name].columns, *columns.places}
    if name == "segment" and _has_slip_rates(columns.places):
        takes |= INPUTS["slip_rate"].columns.keys()
    return {field: str(value) for field, value in options.defaults.items() if field in takes}


def _require_keys(columns: Columns, defaults: Collection[str], setting: Setting, source: Incoming) -> None:
    """Raise unless each row can be named, or else joined to a segment."""
    table, places = INPUTS[columns.table], columns.places
    if (
        "fault" in places
        and "segment" not in {*places, *defaults}
        and table.name == "segment"
        and "length_km" in places
    ):
        places["segment"] = places["fault"]
        source.notes.append(f"{columns.label} has no column segment, so each row is a fault of one segment.")
    has = {*places, *defaults}
    missing = [name for name in table.key if table.columns[name].required and name not in has]
    can_join = has & {"fault", "segment", "feature_id"} or {"latitude", "longitude"} <= has
    if table.name in JOINABLE and setting.has_segments and can_join and not has & _OF_A_NEW_ONE:
        missing = [name for name in missing if name not in ("fault", "segment", "section")]
    if table.name == "earthquake" and missing:
        # Without ids, these tell the rows apart.
        has |= {"time"} if has & {"date", "year"} else set()
        missing = [name for name in ("time", "longitude", "latitude") if name not in has]
    if missing:
        problems = []
        for name in missing:
            default = f" or --default {name}=NAME" if name in table.key else ""
            message = f"is missing from the header; add it, or pass --map {name}=COLUMN{default}"
            problems.append(Problem(message, columns.label, columns.row, name))
        raise DataError(problems)


def _body(
    name: str, grid: Grid, top: layout.Header, field_count: int, options: ReadOptions, source: Incoming
) -> tuple[list[Sequence[str]], np.ndarray, list[str]]:
    """The cells of the data by column, the number of each row, and the marks of any footnotes."""
    end = layout.first_footnote(grid.rows, top.end, one_cell_can_be_data=field_count < 2 or name == "fault")
    if footnotes := [row for row in grid.rows[end:] if "".join(row).strip()]:
        source.notes.append(f"{grid.label}: left {counted(len(footnotes), 'row')} of footnotes, from row {end + 1}.")
    rows, header_rows = grid.rows[top.end : end], grid.rows[top.first : top.end]
    used = [bool("".join(row).strip()) and row not in header_rows and not _is_remark(row, field_count) for row in rows]
    for label, number in options.skipped:
        if label == grid.label and number and top.end < number <= end:
            used[number - top.end - 1] = False
            if name == "segment":
                message = "unless its fault has links, the segments on either side of a skipped one are now neighbours"
                source.problems.append(Problem(message, grid.label, severity="warning"))
    numbers = np.flatnonzero(used) + top.end + 1
    body: list[Sequence[str]] = list(zip_longest(*compress(rows, used), fillvalue=""))
    body += [("",) * len(numbers)] * (max(map(len, [top.headings, *grid.rows])) - len(body))
    return body, numbers, layout.footnote_marks(footnotes)


def _is_remark(row: Sequence[str], columns: int) -> bool:
    return row[0].startswith("#") and columns > 1 and not "".join(row[1:]).strip()


def _without_no_data(cells: Sequence[str], options: ReadOptions, source: Incoming) -> Sequence[str]:
    if blanks := {cell for cell in set(cells) if options.means_no_data(cell)}:
        source.used_options.add("no-data")
    return ["" if cell in blanks else cell for cell in cells]


def _stray_cells(grid: Grid, columns: Columns, body: list[Sequence[str]], numbers: np.ndarray) -> list[Problem]:
    """Cells under no heading. Next to the table they may show that a row has slipped sideways, which is an error."""
    cause = "; a decimal comma or a comma in text needs quotes round its cell" if grid.delimiter == "," else ""
    header_width = len(grid.rows[columns.row - 1]) if columns.row else len(body)
    found: list[Problem] = []
    for place, cells in enumerate(body):
        if columns.headings[place] or place in columns.places.values() or not "".join(cells).strip():
            continue
        if place == 0 and all(cell.strip().isdigit() for cell in cells):
            continue  # the row numbers that R and pandas write
        filled = [index for index, cell in enumerate(cells) if cell.strip()]
        after_a_gap = not any(columns.headings) or (
            place > 0
            and not columns.headings[place - 1]
            and not any(body[place - 1][index].strip() for index in filled)
        )
        is_text_throughout = len(filled) == len(cells) and not any(PLAIN_NUMBER.match(cell.strip()) for cell in cells)
        follows_one_left = any(one.column == f"#{place}" for one in found)
        if place < header_width and (after_a_gap or is_text_throughout or follows_one_left):
            message = f"has no heading and is left out; --map FIELD=#{place + 1} reads it"
            found.append(
                Problem(message, grid.label, int(numbers[filled[0]]), f"#{place + 1}", cells[filled[0]], "warning")
            )
        else:
            message = f"lies under no header; name its column or remove it{cause}"
            found += [Problem(message, grid.label, int(numbers[index]), value=cells[index]) for index in filled]
    return found[:MOST_PROBLEMS]


def _date_cells(grid: Grid, columns: Columns, numbers: np.ndarray) -> Iterator[Problem]:
    """A spreadsheet turns `3-7` and `1-2` into dates. Only a column of dates should hold one."""
    fields = {place: fields_of(columns.table)[name] for name, place in columns.places.items()}
    data_rows = set(numbers.tolist()) if grid.date_cells else set()
    for index, place in grid.date_cells:
        if place not in fields or index + 1 not in data_rows or fields[place].name in (*REMARKS, *_OF_TIMES):
            continue
        column, cell = fields[place], grid.rows[index][place]
        message = "the spreadsheet holds this as a date; if it was not meant so, format the cell as text and retype it"
        if column.unit != "year" or _YEARS_AS_DAYS[0] <= cell <= _YEARS_AS_DAYS[1]:
            is_fatal = column.kind is not str and column.unit != "year"
            yield Problem(message, grid.label, index + 1, column.name, cell, "error" if is_fatal else "warning")
