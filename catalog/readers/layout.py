"""Finding the parts of a sheet as a paper prints one: a title, a header of one or more rows, the data, footnotes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from faultrates.catalog.readers import header
from faultrates.catalog.readers.columns import is_a_unit, places_named
from faultrates.catalog.readers.fields import fields_of
from faultrates.catalog.readers.grid import HEADER_WITHIN, Grid
from faultrates.catalog.readers.names import name_and_unit, squash
from faultrates.schema.limits import MAX_COLUMNS

Row = Sequence[str]

_NUMBER = re.compile(r"\s*[-+−–(]?\.?\d[^%σA-DF-Za-df-z]*")
_MARK = r"[*†‡§]+|[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠ]"
_FOOTNOTE = re.compile(rf"\s*(?:({_MARK})|(?i:notes?|sources?|references?) ?:)")
#: What a row of units has under a column that takes none.
_NO_UNIT = {"", "-", "–", "—", "name", "text", "unit", "units"}


@dataclass(frozen=True)
class Header:
    """A sheet's headings, and the rows that they take up, counted from 0. A sheet with none has blank headings."""

    headings: list[str]
    first: int
    end: int


def scorer(table: str, mapping: Mapping[str, str]) -> Callable[[Row], int]:
    """A function that says how many of the table's fields a row names, by our names or by those of a --map."""
    wanted = {squash(text) for name, text in mapping.items() if name in fields_of(table)} - {""}

    def score(row: Row) -> int:
        cells = [cell for cell in row[:MAX_COLUMNS] if len(cell) < 100]
        mapped = {squash(cell) for cell in cells if not cell.strip().isdigit()} & wanted if wanted else ()
        return len(header.fields_in(table, cells)) + len(mapped)

    return score


def find_header(table: str, grid: Grid, mapping: Mapping[str, str]) -> Header | None:
    """The row that names the most fields, joined with any rows beside it that belong to the header."""
    if start := grid.top.start:
        below = find_header(table, replace(grid, rows=grid.rows[start : start + HEADER_WITHIN + 2]), mapping)
        return below and Header(below.headings, below.first + start, below.end + start)
    rows, score = grid.rows[: HEADER_WITHIN + 2], scorer(table, mapping)
    scores = [score(row) for row in rows[:HEADER_WITHIN]]
    pairs = {
        top: _joined(table, rows[top], rows[top + 1])
        for top in range(min(len(scores), len(rows) - 1))
        if _may_be_headings(rows[top]) and _may_be_headings(rows[top + 1])
    }
    best_pair = max(pairs, key=lambda top: score(pairs[top]), default=None)
    if best_pair is not None and score(pairs[best_pair]) > max(scores):
        found = Header(pairs[best_pair], best_pair, best_pair + 2)
    elif any(scores):
        top = scores.index(max(scores))
        found = Header(list(rows[top]), top, top + 1)
    else:
        return _by_places(table, grid, mapping)
    if found.end < len(rows) and _are_units(rows[found.end]):
        return Header(_with_units(found.headings, rows[found.end]), found.first, found.end + 1)
    return found


def _may_be_headings(row: Row) -> bool:
    return any(map(str.strip, row)) and not any(_NUMBER.fullmatch(cell) for cell in row[:MAX_COLUMNS])


def _are_units(row: Row) -> bool:
    cells = [cell for cell in row[:MAX_COLUMNS] if cell.strip(" ()[]#").casefold() not in _NO_UNIT]
    return bool(cells) and all(map(is_a_unit, cells))


def _with_units(headings: Row, units: Row) -> list[str]:
    return [
        f"{text.strip()} ({unit.strip().strip('()[]')})" if text.strip() and is_a_unit(unit) else text
        for text, unit in zip_longest(headings, units, fillvalue="")
    ]


def _joined(table: str, upper: Row, lower: Row) -> list[str]:
    """The headings of two rows. One in the upper row also stands over the columns to its right that have none."""
    headings, above = [], ""
    for top, bottom in zip_longest(upper[:MAX_COLUMNS], lower[:MAX_COLUMNS], fillvalue=""):
        top, bottom = top.strip(), bottom.strip()
        above = top or (above if bottom else "")
        name, unit = name_and_unit(above)
        # A cell that is merged down over both rows is in each.
        if bottom.casefold() in _NO_UNIT or bottom == top:
            both = top
        elif is_a_unit(bottom):
            both = _with_units([top], [bottom])[0]
        else:
            both = f"{name} {bottom}".strip() + (f" ({unit})" if unit else "")
        alone = [text for text in (bottom, f"{bottom} ({unit})" if unit else "") if text and header.match(table, text)]
        headings.append(
            alone[0] if alone and bottom.casefold() not in _NO_UNIT and not header.match(table, both) else both
        )
    return headings


def _by_places(table: str, grid: Grid, mapping: Mapping[str, str]) -> Header | None:
    """If no heading is known, the data start where a column that --map picks by its place first holds a number."""
    blanks = [""] * min(max(map(len, grid.rows), default=0), MAX_COLUMNS)
    fields = fields_of(table)
    numeric = [name for name in mapping if name in fields and fields[name].kind in (int, float)]
    places = [place for name in numeric for place in places_named(mapping[name], blanks)]
    for start, row in enumerate(grid.rows[:HEADER_WITHIN]):
        if any(place < len(row) and _NUMBER.fullmatch(row[place]) for place in places):
            if start and not _may_be_headings(grid.rows[start - 1]) and any(map(str.strip, grid.rows[start - 1])):
                return None
            above = list(grid.rows[start - 1]) if start else []
            return Header(above + blanks[len(above) :], max(start - 1, 0), start)
    return None


def first_footnote(rows: Sequence[Row], start: int, *, one_cell_can_be_data: bool) -> int:
    """Where the footnotes begin, or the number of rows. They are the last rows, with text in their first cell alone.

    The first of them starts with a mark, such as * or "Note:", or is a sentence that follows a blank row.
    """
    first = len(rows)
    for index in range(len(rows) - 1, start - 1, -1):
        filled = [cell for cell in rows[index] if cell.strip()]
        is_marked = bool(filled and _FOOTNOTE.match(filled[0]))
        if len(filled) > 1 and not (is_marked and not any(_NUMBER.fullmatch(cell) for cell in filled)):
            break
        after_a_gap = index > start and not "".join(rows[index - 1]).strip()
        if is_marked or (filled and after_a_gap and len(filled[0].split()) > 2 and not one_cell_can_be_data):
            first = index
    return first


def footnote_marks(footnotes: Sequence[Row]) -> list[str]:
    """The marks that footnotes start with, the longest first."""
    found = (_FOOTNOTE.match("".join(row)) for row in footnotes)
    return sorted({one[1] for one in found if one and one[1]}, key=len, reverse=True)
