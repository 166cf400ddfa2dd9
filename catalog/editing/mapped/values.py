"""What each subsection has from its whole, and what was typed on it alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from faultrates.catalog.editing.partial_ruptures import last_events
from faultrates.catalog.editing.splitting import with_dip_direction
from faultrates.schema import geometry
from faultrates.schema.frames import FILE, ROW, Row, Tables, key_index, records
from faultrates.schema.mapped_inputs import HOW_IT_IS_CUT, TWINS
from faultrates.schema.ranges import in_row_of_tiles
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import cell_text
from faultrates.schema.wholes import KEY, Key

#: A table, and the rest of a row's key after its fault and its segment.
Entry = tuple[Any, ...]
#: All the rows of one segment.
Values = dict[Entry, Row]
#: Rows of tiles down dip, each with its names along strike. A line of subsections is one row.
Grid = list[list[str]]

SEGMENT: Entry = ("segment",)
#: The tables that have rows for each subsection.
OF_SUBSECTIONS = ("segment", "section", "slip_rate", "distribution")
#: These columns say where a row is, and are no value of it.
_PLACING = {*KEY, FILE, ROW, "position", "trace", "tile_row", "tile_column", *HOW_IT_IS_CUT}


class Cell(NamedTuple):
    entry: Entry
    #: None for the row itself, where there is one more or one fewer than the whole has.
    column: str | None

    def words(self, value: Any) -> str:
        """As in "its own slip_rate_mm_yr of 2"."""
        table, *rest = self.entry
        which = " ".join(map(str, filter(None, rest))) if table != "section" else ""
        if self.column:
            return f"{self.column} of {cell_text(value) or 'blank'}" + (f" ({which})" if which else "")
        if self.entry == SEGMENT:
            return "removal"
        return f"{'row' if value else 'lack of a row'} in {table}" + (f" ({which})" if which else "")


#: For each such cell, the subsections that do not have their whole's value, with what they have.
Own = dict[Cell, dict[str, Any]]


def values_of(study: Tables, tables: Mapping[str, str], keys: Iterable[Key]) -> dict[Key, Values]:
    """The rows of these segments. `tables` has, for each table, that or its twin."""
    wanted, found = ["\x1f".join(key) for key in keys], defaultdict[Key, Values](dict)
    for name, source in tables.items():
        rows, rest = study[source], [column for column in INPUTS[name].key if column not in KEY]
        rows = rows[key_index(rows, KEY).isin(wanted)]
        for row in records(rows.sort_values("position", kind="stable") if "position" in rows else rows):
            found[row["fault"], row["segment"]][name, *(row[column] for column in rest)] = row
    return found


def as_typed(study: Tables, keys: Iterable[Key]) -> dict[Key, Values]:
    return values_of(study, TWINS, keys)


def on_subsections(study: Tables, keys: Iterable[Key]) -> dict[Key, Values]:
    return values_of(study, {name: name for name in OF_SUBSECTIONS}, keys)


def rows_in(values: Values, table: str) -> list[Row]:
    return [row for entry, row in values.items() if entry[0] == table]


def traces(values: Values) -> list[tuple[str, str]]:
    """Each section's name and its trace, in order."""
    return [(row["section"], row["trace"]) for row in rows_in(values, "section")]


def same(first: Any, second: Any) -> bool:
    """Of two cells or two rows. Spreadsheets keep 15 digits, and sizes are shared out, so the last do not count."""
    if isinstance(first, dict) and isinstance(second, dict):
        return all(same(first[name], second[name]) for name in (first.keys() & second.keys()) - _PLACING)
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-13)
    return bool(first == second)


def differing(old: Values, new: Values) -> Iterator[tuple[Cell, Any]]:
    """Each cell in which `new` differs, with its value there. Which sections there are is left to `traces`."""
    for entry in dict.fromkeys([*old, *new]):
        if entry in old and entry in new:
            for column, value in new[entry].items():
                if column not in _PLACING and column in old[entry] and not same(value, old[entry][column]):
                    yield Cell(entry, column), value
        elif entry[0] != "section":
            yield Cell(entry, None), new.get(entry)


def put(values: Values, cell: Cell, value: Any) -> bool:
    """Give a cell a value. False if there is no row to hold it."""
    if cell.column and cell.entry in values:
        values[cell.entry] = values[cell.entry] | {cell.column: value}
    elif cell.column:
        return False
    elif value is None:
        values.pop(cell.entry, None)
    else:
        values[cell.entry] = value
    return True


def pieces_in(grid: Grid, cell: Cell) -> int:
    """Into how many shares a whole's value in this cell is divided."""
    along, down = len(grid[0]), len(grid)
    sizes = {"length_km": along, "width_km": down, "area_km2": along * down}
    return sizes.get(cell.column or "", 1) if cell.entry == SEGMENT else 1


def copies(whole: Values, grid: Grid, shapes: Mapping[str, Values]) -> dict[str, Values]:
    """What each subsection has from its whole. `shapes` has their sections, of which only the traces are taken."""
    segment, found = whole[SEGMENT], {}
    is_cut = len(grid[0]) > 1 or bool(segment["tile_km"])
    shared = segment | {"parent": segment["parent"] or (segment["segment"] if is_cut or segment["connected"] else None)}
    for size in ("length_km", "width_km", "area_km2"):
        shared[size] = segment[size] and segment[size] / pieces_in(grid, Cell(SEGMENT, size))
    planes = {row["section"]: row for row in rows_in(whole, "section")}
    if is_cut and not segment["split_km"]:
        planes = {name: with_dip_direction(row) for name, row in planes.items()}
    for row, column in product(range(len(grid)), range(len(grid[0]))):
        values = found[grid[row][column]] = {SEGMENT: shared}
        for shape in rows_in(shapes.get(grid[row][column], {}), "section"):
            plane = planes.get(shape["section"], shape)
            if plane is not shape and len(grid) > 1:
                plane = in_row_of_tiles(plane, row, len(grid))
            values["section", shape["section"]] = plane | {name: shape[name] for name in ("trace", "position")}
        values |= {entry: one for entry, one in whole.items() if entry[0] == "slip_rate"}
    if events := rows_in(whole, "partial_rupture"):
        lines = [[geometry.read_trace(trace) for _, trace in traces(found[name])] for name in grid[0]]
        for names, event in zip(zip(*grid), last_events(segment, events, lines)):
            for name in names:
                found[name][SEGMENT] = shared | event
    return found


def own_values(actual: Mapping[str, Values], copied: Mapping[str, Values]) -> Own:
    """Where the subsections differ from their copies. One that has been removed differs only in that."""
    own: Own = defaultdict(dict)
    for name, values in copied.items():
        for cell, value in differing(values, actual[name]) if name in actual else [(Cell(SEGMENT, None), None)]:
            own[cell][name] = value
    return dict(own)


def shared_by_all(own: Own, actual: Mapping[str, Values], grid: Grid) -> Iterator[tuple[Cell, Any]]:
    """Of their own values, those that all the subsections have alike, as the whole would have them."""
    for cell in own:
        if cell.entry[0] == "distribution" or cell == (SEGMENT, None):
            continue
        rows = [values.get(cell.entry) for values in actual.values()]
        if cell.column and cell.entry[0] == "section":
            rows = list(filter(None, rows))
        found = [row and row[cell.column] for row in rows] if cell.column else rows
        if (all(rows) or not cell.column) and all(same(one, found[0]) for one in found):
            yield cell, found[0] * pieces_in(grid, cell) if isinstance(found[0], float) else found[0]
