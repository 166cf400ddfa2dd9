"""A subduction interface as the CSV file of tiles that New Zealand's national model uses.

Each row has a tile's column and row, the two ends of its top edge, its dip, its depths and its slip deficit rate.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultrates.catalog.readers.cells import BadCell, Notation, read_cell
from faultrates.catalog.readers.columns import mapped_heading, places_named
from faultrates.catalog.readers.grid import Grid, decode, read_bytes, split_text
from faultrates.catalog.readers.inference import Inference, taken_on_trust
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.names import name_and_unit, squash
from faultrates.catalog.readers.tabular import TEXT_SUFFIXES
from faultrates.catalog.readers.units import units_to_convert
from faultrates.schema import geometry
from faultrates.schema.description import Column
from faultrates.schema.frames import MOST_PROBLEMS, Row, Tables
from faultrates.schema.problems import DataError, Problem, UsageError, counted, listing, suggest
from faultrates.schema.rupture_names import tile_name
from faultrates.schema.tables import INPUTS
from faultrates.schema.tectonic_regions import INTERFACE

_SEGMENT, _SECTION, _SITE = (INPUTS[name].columns for name in ("segment", "section", "paleo_site"))
#: The columns that its cells are read as, each with a pattern for its squashed heading, less any unit.
_COLUMNS = {
    "alongstrikeindex": _SEGMENT["tile_column"],
    "downdipindex": _SEGMENT["tile_row"],
    **{f"lon{end}(deg)?": replace(_SITE["longitude"], name=f"lon{end}") for end in "12"},
    **{f"lat{end}(deg)?": replace(_SITE["latitude"], name=f"lat{end}") for end in "12"},
    "dip(deg)?": _SECTION["dip_deg"],
    "(top|upper)depth(km)?": _SECTION["upper_depth_km"],
    "(bottom|lower)depth(km)?": _SECTION["lower_depth_km"],
    "slip(deficit(rate)?|rate)(mmyr)?": INPUTS["slip_rate"].columns["slip_rate_mm_yr"],
    "sigma(mmyr)?": INPUTS["slip_rate"].columns["sigma_mm_yr"],
}
FIELDS = {column.name: column for column in _COLUMNS.values()}
_OF_SLIP = ("slip_rate_mm_yr", "sigma_mm_yr")
_AS_WRITTEN = (
    "along_strike_index, down_dip_index, lon1(deg), lat1(deg), lon2(deg), lat2(deg), dip (deg), top_depth (km), "
    "bottom_depth (km) and, if you like, slip deficit rate (mm/yr)"
)
#: What the file does not say, and --default can.
_ASSUMED = {"rake_deg": 90.0, "own_mag_area": "new_zealand_interface", "tectonic_region": INTERFACE}


def read_tiles(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """The file's tiles as one fault, or None if it is not in this format."""
    if not path.is_file() or path.suffix.lower() not in TEXT_SUFFIXES:
        return None
    with path.open("rb") as file:
        start = squash(file.read(8000).decode("ascii", "ignore"))
    is_mapped = "tile_column" in options.mapping and ("lon1" in options.mapping or "lon1" in start)
    if "alongstrikeindex" not in start and not is_mapped:
        return None
    source = Incoming(used_options={"encoding", "no-data"}, supersedes={"section": ["fault", "segment"]})
    text = decode(read_bytes(path, path.name), path.name, options.encoding, source.problems)
    wanted = set(map(squash, options.mapping.values()))

    def score(row: Sequence[str]) -> int:
        return sum(bool(_field_named(cell)) or squash(cell) in wanted - {""} for cell in row)

    grid = split_text(text, path.name, score)
    top = max(range(len(grid.rows))[grid.top], key=lambda place: score(grid.rows[place]))
    if not ("tile_column" in options.mapping or "tile_column" in map(_field_named, grid.rows[top])):
        return None
    _add_tiles(source, _read_rows(grid, top, options, source), options, study, path)
    return source


def _field_named(heading: str) -> str | None:
    name = squash(name_and_unit(heading)[0])
    return next((column.name for pattern, column in _COLUMNS.items() if re.fullmatch(pattern, name)), None)


def _places(header: Sequence[str], label: str, options: ReadOptions, source: Incoming) -> dict[str, int]:
    """Of each field. --map comes first."""
    mapping = {name: wanted for name, wanted in options.mapping.items() if name in FIELDS}
    found = [(name, place) for name, wanted in mapping.items() for place in places_named(wanted, header)]
    for name in mapping.keys() - dict(found).keys() - {name for name in mapping if not mapping[name]}:
        message = f"has no column {mapping[name]!r} for {name}; {suggest(mapping[name], header)}"
        raise DataError([Problem(message, label)])
    found += [(name, n) for n, text in enumerate(header) if (name := _field_named(text) or "") not in ("", *mapping)]
    inferred = Inference(header, _field_named, FIELDS).found(dict(found), mapping)
    if len(dict(found)) < len(found) or FIELDS.keys() - {*dict(found), *inferred, *_OF_SLIP, *options.defaults}:
        mend = f"--map FIELD=COLUMN names one of {listing(FIELDS)}"
        raise DataError([Problem(f"a file of tiles needs these columns, once each: {_AS_WRITTEN}. {mend}", label)])
    source.problems += taken_on_trust({name: header[place] for name, place in inferred.items()}, label)
    source.used_mapping |= mapping.keys()
    source.headings |= set(header)
    return dict(found) | inferred


def _read_rows(grid: Grid, top: int, options: ReadOptions, source: Incoming) -> dict[int, Row]:
    """By their numbers in the file."""
    header = grid.rows[top]
    named = _places(header, grid.label, options, source)
    said = {name: mapped_heading(FIELDS[name], header[place]) for name, place in named.items()}
    stated = {name: (FIELDS[name], header[named[name]], one) for name, one in said.items()}
    units = units_to_convert(stated, options, source, grid.label)
    places = {place: FIELDS[name] for name, place in named.items()}
    if left := [name for place, name in enumerate(header) if place not in places and name.strip()]:
        source.notes.append(f"{grid.label}: left {listing(left)}.")
    defaults = {}
    for name in (FIELDS.keys() - named.keys()) & options.defaults.keys():
        defaults[name] = _default(name, options.defaults[name], FIELDS[name])
        source.used_defaults.add(name)
    body = {
        number: [*cells, *[""] * len(header)]
        for number, cells in enumerate(grid.rows[top + 1 :], start=top + 2)
        if any(map(str.strip, cells)) and not cells[0].startswith("#") and (grid.label, number) not in options.skipped
    }
    notation = Notation.of(([cells[place] for cells in body.values()] for place in places), grid.delimiter)
    rows: dict[int, Row] = {number: dict(defaults) for number in body}
    problems = []
    for number, cells in body.items():
        if any(cell.strip() for place, cell in enumerate(cells) if place >= len(header) or not header[place].strip()):
            problems.append(Problem("has a cell under no heading; is there a comma in a number?", grid.label, number))
        for place, column in places.items():
            try:
                value, unit = _value(cells[place], column, notation, options), units.get(column.name)
                rows[number][column.name] = unit.convert(value) if unit and value else value
            except BadCell as error:
                problems.append(Problem(str(error), grid.label, number, header[place], cells[place]))
    if problems or not rows:
        raise DataError(problems[:MOST_PROBLEMS] or [Problem("has no tiles", grid.label)])
    return rows


def _value(cell: str, column: Column, notation: Notation, options: ReadOptions) -> float | None:
    value = None if options.means_no_data(cell) else read_cell(cell, column, notation)
    if column.name in _OF_SLIP:
        return value
    if value is None or np.isnan(value):
        raise BadCell("is blank; fill it in")
    if column.name.startswith(("lon", "lat")) and not column.bounds["ge"] <= value <= column.bounds["le"]:
        raise BadCell(f"must be {column.allowed}")
    return value


def _default(name: str, value: object, column: Column) -> float | None:
    try:
        return read_cell(str(value), column, Notation(frozenset("."), None))
    except BadCell as error:
        raise UsageError(f"--default {name}={value}: {error}") from None


def _add_tiles(source: Incoming, rows: dict[int, Row], options: ReadOptions, study: Tables, path: Path) -> None:
    given = {**_ASSUMED, "fault": path.stem, **options.defaults}
    source.used_defaults |= {"fault", "rake_deg"}
    fault, numbers, tiles = str(given["fault"]), list(rows), list(rows.values())
    rake_deg = _default("rake_deg", given["rake_deg"], _SECTION["rake_deg"])
    traces = [np.array([[tile["lon1"], tile["lat1"]], [tile["lon2"], tile["lat2"]]]) for tile in tiles]
    if _dips_to_the_left(tiles, traces):
        traces = [trace[::-1] for trace in traces]
        source.notes.append(f"{path.name}: its rows go down to the left of its top edges, so those are turned round.")
    keys = [{"fault": fault, "segment": tile_name(int(tile["tile_row"]), int(tile["tile_column"]))} for tile in tiles]

    def add(table: str, columns: Sequence[str], more: Sequence[Row]) -> None:
        own = [key | {name: tile[name] for name in columns} | extra for key, tile, extra in zip(keys, tiles, more)]
        source.add_rows(table, path.name, own, numbers)

    add("segment", ["tile_row", "tile_column"], [{"parent": fault, "length_km": None, "width_km": None}] * len(keys))
    planes = [
        {"section": f"{fault} {key['segment']}", "trace": geometry.write_trace(trace), "rake_deg": rake_deg}
        for key, trace in zip(keys, traces)
    ]
    add("section", ["dip_deg", "upper_depth_km", "lower_depth_km"], planes)
    if "slip_rate_mm_yr" in tiles[0]:
        add("slip_rate", [name for name in _OF_SLIP if name in tiles[0]], [{}] * len(keys))
    slip = "their slip deficit rates as their slip rates" if "slip_rate_mm_yr" in tiles[0] else "no slip rates"
    about = f"rake_deg={rake_deg:g}" if rake_deg is not None else "no rake"
    if fault not in set(study["fault"]["fault"]):
        cells = {name: given[name] or None for name in ("own_mag_area", "tectonic_region")}
        source.add_rows("fault", path.name, [{"fault": fault} | cells])
        source.used_defaults |= set(cells)
        about += "".join(f", {name}={given[name]}" for name in cells)
    source.notes.append(
        f"{path.name}: read {counted(len(tiles), 'tile')} as the fault {fault!r}, with {about}, and {slip}. "
        "--default fault=NAME and the like say otherwise."
    )


def _dips_to_the_left(tiles: list[Row], traces: list[np.ndarray]) -> bool:
    """Whether the tile below another lies, for the most part, to the left of its top edge."""
    trace_at = {(tile["tile_row"], tile["tile_column"]): trace for tile, trace in zip(tiles, traces)}
    sides = []
    for (row, column), trace in trace_at.items():
        if (below := trace_at.get((row + 1, column))) is not None:
            azimuth_deg, distance_km = geometry.course(trace, below)
            sides.append(distance_km[0] * geometry.alignment(azimuth_deg[0], geometry.right_of(trace)))
    return sum(sides) < -1e-3 * len(sides)
