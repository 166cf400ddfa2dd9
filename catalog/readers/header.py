"""Matching a file's headers to a table's columns."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from faultrates.schema.declaration import Column, Table
from faultrates.schema.problems import Problem, listing, nearest
from faultrates.schema.tables import INPUTS

#: How alike a header and a column must be for the header to count as a misspelling.
MISSPELT = 0.7
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*")
#: The headers of OpenSHA's fault-sys-tools.
_ALIASES = {
    "paleo_site": {
        "sitename": "site",
        "subsectionindex": "segment",
        "rate": "rate_per_yr",
        "ratestddev": "sigma_per_yr",
    }
}
_SPELLINGS = {
    "1/yr": {"1yr", "yr1", "peryr", "eventsyr", "eventsperyr"},
    "mm/yr": {"mmyr", "mmperyr", "mma", "mmy", "mmyr1"},
    "km²": {"km2", "sqkm"},
    "degrees": {"degrees", "deg", "dd", ""},
    "year": {"yr", "ad", "ce", "yrad", "yrce"},
}


def squash(text: str) -> str:
    """
    >>> squash(" Slip Rate (mm/yr)"), squash("km²")
    ('slipratemmyr', 'km2')
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def _is_unit(text: str, unit: str) -> bool:
    spelt = re.sub("years?", "yr", squash(text))
    return spelt in _SPELLINGS.get(unit, {re.sub("years?", "yr", squash(unit))}) or (unit, text.strip()) == (
        "1/yr",
        "/yr",
    )


def _stem(column: Column) -> str:
    return re.sub(r"_(km2?|mm_yr|per_yr|year|yr|m|deg)$", "", column.name)


@cache
def match(table: str, header: str) -> tuple[str | None, str | None]:
    """The column that a header names, and the unit in its brackets if that is the wrong one.

    >>> match("segment", "Length [km]"), match("segment", "Length (m)")
    (('length_km', None), ('length_km', 'm'))
    """
    if alias := _ALIASES.get(table, {}).get(squash(header)):
        return alias, None
    bracketed = _BRACKETED.fullmatch(header.strip())
    name, unit = (squash(bracketed[1]), bracketed[2]) if bracketed else (None, "")
    for column in INPUTS[table].columns.values():
        if squash(header) == squash(column.name):
            return column.name, None
        if name in (squash(column.name), squash(_stem(column))):
            fits = _is_unit(unit, column.unit) if column.unit else "%" not in unit and "percent" not in unit
            return column.name, None if fits else unit
    return None, None


def recognised(table: str, row: Sequence[str]) -> int:
    return len({match(table, cell)[0] for cell in row if 0 < len(cell) < 100} - {None})


def map_headers(table: Table, headers: Sequence[str], label: str, row: int, problems: list[Problem]) -> dict[str, int]:
    """The place of each column that the file has. A header that is not used is always reported."""
    places: dict[str, int] = {}
    unknown = {}
    for place, header in enumerate(cell.strip() for cell in headers):
        name, wrong_unit = match(table.name, header)
        if name is None:
            unknown[place] = header
        elif name in places:
            problems.append(Problem(f"repeats the column {name}; keep one", label, row, header))
        else:
            places[name] = place
        if name and wrong_unit is not None:
            unit = table.columns[name].unit or "fractions of 1"
            problems.append(Problem(f"is in {wrong_unit}, but {name} is in {unit}; convert it", label, row, header))
    for place, header in unknown.items():
        free = [name for name in table.columns if name not in places]
        meant = _meant(header, {name: _stem(table.columns[name]) for name in free})
        if meant:
            places[meant] = place  # so that the rest of the file can still be checked
            problems.append(Problem(f"is not a column of {table.name}; did you mean {meant!r}?", label, row, header))
        elif header:
            message = (
                f"is not a column of {table.name} and is left out; its other columns are {listing(free, 20) or 'none'}"
            )
            problems.append(Problem(message, label, row, header, severity="warning"))
    return places


def _meant(header: str, stems: dict[str, str]) -> str | None:
    spellings = {squash(spelling): name for name, stem in stems.items() for spelling in (name, stem)}
    typed = squash(header)
    begun = [name for spelling, name in spellings.items() if len(typed) > 2 and spelling.startswith(typed)]
    return spellings.get(nearest(typed, spellings, MISSPELT) or "") or next(iter(begun), None)
