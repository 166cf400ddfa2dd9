"""Cutting a dipping fault, such as a subduction interface, into a grid of tiles."""

import logging
import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from faultrates.catalog.editing import splitting
from faultrates.catalog.editing.extents import extents_of
from faultrates.catalog.editing.keeping import with_wholes_kept, without_wholes
from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, conform, records
from faultrates.schema.network import networks, ruled_faults
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.ranges import in_row_of_tiles
from faultrates.schema.rupture_names import tile_name
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import Wholes

log = logging.getLogger(__name__)

MOST_TILES = 20_000


def tile(study: Tables, fault: str, size_km: float) -> Tables:
    """The study with this fault in tiles of about this size. Its segments become their tiles' parents."""
    _refuse_what_tiles_cannot_hold(study, fault)
    links = networks(study, {fault})
    if not (line := links[fault].line(links[fault].following)):
        raise DataError(f"the links of fault {fault!r} fork or leave a gap, and tiles need one line; mend segment_link")
    keys = [(fault, name) for name in line]
    along = splitting.courses(study, keys, links)
    if bare := [key[1] for key in keys if key not in along]:
        raise DataError(f"tiles need a trace, a dip and depths, and {listing(bare, 6)} has no row in the table section")
    extents, _ = extents_of(study, {fault})
    width_km = splitting.mean_width_km([part for key in keys for part in along[key]])
    grids = tile_grids(fault, [extents[key].length_km for key in keys], width_km, size_km)
    # Columns are cut as subsections are, and take the names of the tiles in the top row.
    parts, rows = {key: grid[0] for key, grid in zip(keys, grids)}, len(grids[0])
    study = without_wholes(study, {key for key in Wholes(study).by_key if key[0] == fault})
    study = with_wholes_kept(study, parts, {"tile_km": size_km})
    along = {key: splitting.with_dip_directions(course) for key, course in along.items()}
    study = splitting.without_size_limits(study, {fault}, keep_most=False)
    study = splitting.cut(study, splitting.Cuts(parts, links), along, extents)
    log.info("Cut %s into %s of %s", fault, counted(rows, "row"), counted(sum(map(len, parts.values())), "tile"))
    return _in_rows(study, fault, {name: key[1] for key in keys for name in parts[key]}, rows)


def tile_grids(fault: str, lengths_km: list[float], width_km: float, size_km: float) -> list[list[list[str]]]:
    """For each of a fault's segments in order, the names of its tiles, row by row."""
    counts, rows = [max(round(km / size_km), 1) for km in lengths_km], max(round(width_km / size_km), 1)
    if rows * sum(counts) > MOST_TILES:
        raise DataError(
            f"{fault!r} would have {rows * sum(counts):,} tiles, and {MOST_TILES:,} is the most; use larger ones"
        )
    edges = pairwise(np.append(0, np.cumsum(counts)).tolist())
    return [[[tile_name(row, column) for column in range(*ends)] for row in range(rows)] for ends in edges]


def trace_at_its_top(tile: Row, from_depth_km: float) -> str:
    """A section's trace, moved down dip from this depth to its own upper one."""
    reach_km = (tile["upper_depth_km"] - from_depth_km) / math.tan(math.radians(tile["dip_deg"]))
    return geometry.write_trace(
        geometry.moved(geometry.read_trace(tile["trace"]), tile["dip_direction_deg"] or 0, reach_km)
    )


def _refuse_what_tiles_cannot_hold(study: Tables, fault: str) -> None:
    if fault in ruled_faults(study):
        raise DataError(
            f"fault {fault!r} is a system of several mapped faults, or came as tiles; name one mapped fault"
        )
    for name, table in INPUTS.items():
        if (table.path or name == "rate_cap") and fault in set(study[name]["fault"]):
            raise DataError(
                f"fault {fault!r} has rows in {name}, which are about a line and not a surface; remove them"
            )


def _in_rows(study: Tables, fault: str, whole_of: Mapping[str, str], rows: int) -> Tables:
    """Cut each column down dip. Trenches and transects stay on the top row."""
    column_of, new = {name: column for column, name in enumerate(whole_of)}, {}
    for name in ("segment", "section", "slip_rate", "distribution"):
        table = study[name]
        tiles = [
            _in_row(name, one, row, rows)
            | {"segment": tile_name(row, column_of[one["segment"]])}
            | (_about_a_tile(one, row, column_of[one["segment"]], whole_of) if name == "segment" else {})
            for row in range(rows)
            for one in records(table[table["fault"] == fault])
        ]
        new[name] = conform(INPUTS[name], pd.DataFrame([*records(table[table["fault"] != fault]), *tiles]))
    links = study["segment_link"]
    return {**study, **new, "segment_link": links[links["fault"] != fault]}


def _about_a_tile(segment: Row, row: int, column: int, whole_of: Mapping[str, str]) -> Row:
    parent = segment["parent"] or whole_of[segment["segment"]]
    return {"tile_row": row, "tile_column": column, "position": row * len(whole_of) + column + 1, "parent": parent}


def _in_row(table: str, one: Row, row: int, rows: int) -> Row:
    """What a column's row of a table becomes on one of its tiles."""
    if table == "section":
        tile = in_row_of_tiles(one, row, rows)
        return tile | {"trace": trace_at_its_top(tile, one["upper_depth_km"])}
    if table == "segment":
        return one | {size: one[size] and one[size] / rows for size in ("width_km", "area_km2")}
    if table == "distribution":
        sizes = ("value", "sigma", "minimum", "maximum") if one["quantity"] == "width_km" else ()
        together = one["together"] or f"{one['fault']} {one['segment']} {one['quantity']}"
        return one | {size: one[size] and one[size] / rows for size in sizes} | {"together": together}
    return one
