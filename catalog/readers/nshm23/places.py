"""What NSHM23 says of particular faults: its trenches, its boundaries, its named faults, and Parkfield."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from faultrates.catalog.readers.grid import decode, read_bytes
from faultrates.catalog.readers.interface import Incoming
from faultrates.catalog.readers.nshm23.faults import SOURCE, FaultModel, Parent, as_published
from faultrates.schema import geometry
from faultrates.schema.frames import Row
from faultrates.schema.problems import Problem
from faultrates.schema.text import PLAIN_NUMBER

CALIFORNIA, WASATCH = "McPhillips_California_RIs_2022_07_13.csv", "wasatch_paleo_data_2022_11_10.csv"
BOUNDARIES, NAMED_FAULTS = "NSHM_WFZ_segbdry_Jun3_2022.csv", "special_faults.json"
PARKFIELD, CREEPING_SECTION = 709, 710
_AT_PARKFIELD = {"min_magnitude": 6.0, "max_magnitude": 6.1, "rate_per_yr": 0.04, "sigma_per_yr": 0.006}
#: A 95% range is this many sigmas wide.
_SIGMAS_IN_95 = 3.92
#: A trench goes to the nearest trace within the first distance. But if none is within the second, it goes to the
#: nearest fault that it lies above, within the third.
_ANY_KM, _ON_A_TRACE_KM, _ABOVE_KM = 40, 1, 20
#: A boundary's nearest fault is within the first distance, and its other fault within the second.
_BOUNDARY_KM = (5, 10)


def add_rows(source: Incoming, faults: FaultModel, folder: Path) -> None:
    """Those of paleo_site, boundary, named_fault and stated_rate. Any on a fault that the map lacks is left out."""
    parents = faults.parents
    wasatch = [one for one in parents.values() if "wasatch" in one.name.lower()]
    for file, sites, among in ((CALIFORNIA, _in_california, parents.values()), (WASATCH, _on_the_wasatch, wasatch)):
        rows = []
        for site in _read(folder / file, sites):
            if on := _subsection_at(np.array([site["longitude"], site["latitude"]]), list(among)):
                rows.append(site | on)
            else:
                message = f"the trench {site['site']} is not within {_ANY_KM} km of a fault, and is left out"
                source.problems.append(Problem(message, file, severity="warning"))
        _add(source, "paleo_site", file, rows)
    boundaries = list(_boundaries(_read(folder / BOUNDARIES, _points), wasatch, source))
    if CREEPING_SECTION in parents:
        boundaries.append({"boundary": "Creeping section", "parent": parents[CREEPING_SECTION].name})
    _add(source, "boundary", BOUNDARIES, boundaries)
    with as_published(NAMED_FAULTS):
        named = json.loads(read_bytes(folder / NAMED_FAULTS, NAMED_FAULTS))
    rows = [
        {"named_fault": name, "parent": parents[n].name} for name, ids in named.items() for n in ids if n in parents
    ]
    _add(source, "named_fault", NAMED_FAULTS, rows)
    if PARKFIELD in parents:
        _add(
            source,
            "stated_rate",
            "Parkfield",
            [{"stated_rate": "Parkfield", "parent": parents[PARKFIELD].name} | _AT_PARKFIELD],
        )


def _add(source: Incoming, table: str, label: str, rows: list[Row]) -> None:
    if rows:
        source.add_rows(table, label, [row | {"source": SOURCE} for row in rows])


def _read(path: Path, places_in: Callable[[list[list[str]]], Iterable[Row]]) -> list[Row]:
    """The places that a function finds in a file's cells. There must be some."""
    text = decode(read_bytes(path, path.name), path.name, None, [])
    cells = [[cell.strip() for cell in row] for row in csv.reader(text.splitlines(keepends=True))]
    with as_published(path.name):
        if not (places := list(places_in(cells))):
            raise ValueError("no row has a latitude where one should be")
    return places


def _site(name: str, latitude: str, longitude: str, rate: float, lower: float, upper: float) -> Row:
    place = {"site": name.rstrip("*"), "latitude": float(latitude), "longitude": float(longitude)}
    bounds = {"lower95_per_yr": lower, "upper95_per_yr": upper}
    return place | bounds | {"rate_per_yr": rate, "sigma_per_yr": (upper - lower) / _SIGMAS_IN_95}


def _in_california(rows: Iterable[list[str]]) -> Iterator[Row]:
    """By the event-likelihood method. The rows that have no latitude are headings and footnotes."""
    for row in (row for row in rows if row[1:] and PLAIN_NUMBER.fullmatch(row[1])):
        shortest, longest = map(float, row[7].split("-"))
        yield _site(row[0], row[1], row[2], 1 / float(row[6]), 1 / longest, 1 / shortest)


def _on_the_wasatch(rows: Iterable[list[str]]) -> Iterator[Row]:
    for row in (row for row in rows if row[4:] and PLAIN_NUMBER.fullmatch(row[4])):
        rate, upper, lower = map(float, row[15:18])
        yield _site(row[0], row[4], row[5], rate, lower, upper) | {"detection": "magnitude"}


def _subsection_at(point: np.ndarray, parents: list[Parent]) -> Row | None:
    import shapely

    if not parents:
        return None
    distances_km, found = geometry.distances_km(point, [one.trace for one in parents]), []
    for parent in (parents[place] for place in np.flatnonzero(distances_km <= _ANY_KM)):
        about = parent.about
        reach_km = (about["LowDepth"] - about["UpDepth"]) / math.tan(math.radians(about["DipDeg"]))
        for name, piece, km in zip(parent.segments, parent.pieces, geometry.distances_km(point, parent.pieces)):
            outline = np.vstack([piece, geometry.moved(piece, parent.dip_direction_deg, reach_km)[::-1]])
            is_above = about["DipDeg"] < 90 and shapely.contains_xy(shapely.Polygon(outline), *point)
            found.append((km, is_above and km <= _ABOVE_KM, parent.fault, name))
    if not found:
        return None
    above = [one for one in found if one[1]]
    _, _, fault, segment = min(above if above and min(found)[0] > _ON_A_TRACE_KM else found)
    return {"fault": fault, "segment": segment}


def _points(rows: list[list[str]]) -> Iterator[Row]:
    for _, name, _, latitude, longitude in (row[:5] for row in rows[1:] if any(row)):
        yield {"boundary": name, "longitude": float(longitude), "latitude": float(latitude)}


def _boundaries(points: Iterable[Row], wasatch: list[Parent], source: Incoming) -> Iterator[Row]:
    for row in points:
        name, point = row["boundary"], np.array([row["longitude"], row["latitude"]])
        distances_km = geometry.distances_km(point, [one.trace for one in wasatch]) if wasatch else np.zeros(0)
        nearest = np.argsort(distances_km, kind="stable")[:2]
        if len(nearest) < 2 or (distances_km[nearest] > _BOUNDARY_KM).any():
            message = f"the boundary {name} is not near two parts of the Wasatch, and is left out"
            source.problems.append(Problem(message, BOUNDARIES, severity="warning"))
            continue
        first, second = (wasatch[place].name for place in nearest)
        yield row | {"parent": first, "other_parent": second}
