"""A user's list of the sites at which to compute hazard."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from faultrates.catalog.readers.cells import BadCell, Notation, read_cell
from faultrates.catalog.readers.grid import HEADER_WITHIN, Grid, decode, read_bytes, split_text
from faultrates.catalog.readers.names import squash
from faultrates.schema import geometry
from faultrates.schema.frames import MOST_PROBLEMS
from faultrates.schema.problems import DataError, Problem, listing
from faultrates.schema.tables import INPUTS

log = logging.getLogger(__name__)

_PLACE = INPUTS["paleo_site"].columns
_COLUMNS = {
    "longitude": _PLACE["longitude"],
    "latitude": _PLACE["latitude"],
    "vs30": replace(_PLACE["latitude"], name="vs30", unit="m/s"),
    "z1pt0": replace(_PLACE["latitude"], name="z1pt0", unit="m"),
    "z2pt5": replace(_PLACE["latitude"], name="z2pt5", unit="km"),
}
#: The depths at which shear waves reach 1 and 2.5 km/s. A blank, or OpenQuake's −999, is one that is not known.
BASIN_DEPTHS, _NOT_KNOWN = ("z1pt0", "z2pt5"), -999
_LIMITS = {"longitude": (-180, 360), "latitude": (-90, 90), "vs30": (50, 5000), "z1pt0": (0, 9000), "z2pt5": (0, 20)}
#: Each heading, in lower case and without its spaces and signs.
_HEADINGS = (
    dict.fromkeys(["longitude", "lon", "long", "lng", "longitudedeg", "londeg"], "longitude")
    | dict.fromkeys(["latitude", "lat", "latitudedeg", "latdeg"], "latitude")
    | dict.fromkeys(["vs30", "vs30ms"], "vs30")
    | dict.fromkeys(["z1pt0", "z1pt0m", "z10", "z10m", "z1", "z1m"], "z1pt0")
    | dict.fromkeys(["z2pt5", "z2pt5km", "z25", "z25km"], "z2pt5")
)


@dataclass(frozen=True)
class Sites:
    #: A row of longitude and latitude for each.
    places: np.ndarray
    vs30_m_s: np.ndarray | None
    #: Those of `BASIN_DEPTHS` that the file has, with NaN where one is not known.
    depths: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def are_only_places(self) -> bool:
        return self.vs30_m_s is None and not self.depths


def read_sites(path: Path) -> Sites:
    """From a text file with the columns longitude and latitude, and perhaps vs30, z1pt0 and z2pt5."""
    # Only numbers are used, so a doubt about the code page does not matter.
    text = decode(read_bytes(path, path.name), path.name, None, [])
    grid = split_text(text, path.name, lambda row: len(_HEADINGS.keys() & set(map(squash, row))))
    top, columns = _header(grid)
    if left := [name for place, name in enumerate(grid.rows[top]) if place not in columns.values() and name.strip()]:
        log.warning("%s: the export does not use %s", grid.label, listing(left))
    rows = _read_rows(grid, top, columns)
    values = dict(zip(columns, np.array(list(rows.values())).T))
    places = geometry.wrapped(np.column_stack([values["longitude"], values["latitude"]]))
    # OpenQuake keeps five decimals, and refuses two sites at one place.
    first_at: dict[tuple[float, ...], int] = {}
    for number, place in zip(rows, places.round(5).tolist()):
        if (first := first_at.setdefault(tuple(place), number)) != number:
            raise DataError([Problem(f"is at the same place as row {first}; keep one", grid.label, number)])
    if 0 < np.nan_to_num(values.get("z1pt0", np.zeros(1))).max() < 5:
        log.warning("%s: z1pt0 is read in metres, and is under 5 at every site; is it in km?", grid.label)
    return Sites(places, values.get("vs30"), {name: values[name] for name in BASIN_DEPTHS if name in values})


def _header(grid: Grid) -> tuple[int, dict[str, int]]:
    """Its place among the rows, and the place in it of each column."""
    for top, row in enumerate(grid.rows[:HEADER_WITHIN]):
        found = [(_HEADINGS[squash(name)], place) for place, name in enumerate(row) if squash(name) in _HEADINGS]
        if {"longitude", "latitude"} <= dict(found).keys():
            if len(dict(found)) < len(found):
                raise DataError([Problem("has two columns for one thing; keep one", grid.label, top + 1)])
            return top, dict(found)
    raise DataError([Problem("needs a row of headings with longitude and latitude, and vs30 if you like", grid.label)])


def _read_rows(grid: Grid, top: int, columns: dict[str, int]) -> dict[int, list[float]]:
    """By their numbers in the file."""
    header = grid.rows[top]
    body = {
        number: [*cells, *[""] * len(header)]
        for number, cells in enumerate(grid.rows[top + 1 :], start=top + 2)
        if any(map(str.strip, cells)) and not cells[0].startswith("# ")
    }
    notation = Notation.of(([cells[place] for cells in body.values()] for place in columns.values()), grid.delimiter)
    rows: dict[int, list[float]] = {number: [] for number in body}
    problems = []
    for number, cells in body.items():
        if any(cell.strip() for place, cell in enumerate(cells) if place >= len(header) or not header[place].strip()):
            problems.append(Problem("has a cell under no heading; is there a comma in a number?", grid.label, number))
        for name, place in columns.items():
            try:
                rows[number].append(_value(cells[place], name, notation))
            except BadCell as error:
                problems.append(Problem(str(error), grid.label, number, header[place], cells[place]))
    if problems or not rows:
        raise DataError(problems[:MOST_PROBLEMS] or [Problem("has no sites", grid.label)])
    return rows


def _value(cell: str, name: str, notation: Notation) -> float:
    value, (least, most) = read_cell(cell, _COLUMNS[name], notation), _LIMITS[name]
    if name in BASIN_DEPTHS and (value in (None, _NOT_KNOWN) or np.isnan(value)):
        return np.nan
    if value is None or np.isnan(value):
        raise BadCell("is blank; fill it in")
    if not least <= value <= most:
        raise BadCell(f"must be from {least:,} to {most:,} {_COLUMNS[name].unit}")
    return float(value)
