"""Words that people type in a column of numbers, moved to the columns that store their meaning."""

import re
from collections.abc import Sequence

from faultrates.catalog.readers.cells import BLANKS
from faultrates.schema.text import PLAIN_NUMBER

Cells = dict[str, Sequence[str]]

_YEAR = r"(-?\d+(?:\.\d+)?)"
_RANGE = re.compile(rf"{_YEAR}\s*(?:-|–|—|\.\.|to)\s*{_YEAR}")
_BEFORE = re.compile(rf"(?:not since|before|pre-?|<)\s*{_YEAR}")
_AFTER = re.compile(rf"(?:after|post-?|>)\s*{_YEAR}")


def expand(table: str, cells: Cells) -> Cells:
    if table == "a_priori_rate" and "rate_per_yr" in cells:
        return _statuses(cells)
    if table == "segment" and "last_event_year" in cells:
        return _last_events(cells)
    if table == "paleo_site" and "latitude" in cells and "segment" in cells:
        # In the files of fault-sys-tools, -1 asks for the nearest subsection.
        return cells | {"segment": ["" if cell.strip() == "-1" else cell for cell in cells["segment"]]}
    return cells


def _columns(cells: Cells, *names: str) -> list[list[str]]:
    return [list(cells.get(name, [""] * len(cells[names[0]]))) for name in names]


def _statuses(cells: Cells) -> Cells:
    """`Unknown` and `Unlikely` in the rate column, as Appendix G's Table 3 prints them."""
    rates, statuses = _columns(cells, "rate_per_yr", "status")
    for index, cell in enumerate(rates):
        word = cell.strip().casefold()
        if word in ("unknown", "unlikely"):
            rates[index], statuses[index] = "", word
        elif word in BLANKS and statuses[index].strip().casefold() in BLANKS:
            statuses[index] = "unknown"
    return cells | {"rate_per_yr": rates, "status": statuses}


def _last_events(cells: Cells) -> Cells:
    """`1700-1776`, `not since 1776`, `after 1650` and `unknown` in place of the last event's year."""
    names = ("last_event_year", "last_event_after_year", "last_event_before_year")
    years, after, before = _columns(cells, *names)
    for index, cell in enumerate(years):
        text = " ".join(cell.casefold().split())
        text = re.sub(
            r"(\d+) ?bce?\b", lambda found: str(1 - int(found[1])), re.sub(r" ?(?<![a-z])(?:ad|ce)\b ?", "", text)
        )
        years[index] = text if PLAIN_NUMBER.fullmatch(text) else cell
        if found := _RANGE.fullmatch(text):
            years[index], after[index], before[index] = "", found[1], found[2]
        elif found := _BEFORE.fullmatch(text):
            years[index], after[index], before[index] = "", "", found[1]
        elif found := _AFTER.fullmatch(text):
            years[index], after[index], before[index] = "", found[1], ""
        elif text == "unknown":
            years[index] = after[index] = before[index] = ""
    return cells | dict(zip(names, (years, after, before)))
