"""The sources' rates on cells 0.1° across, centred on whole tenths of a degree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from faultrates.reports.exports.model import ExportedSource, located, read_sources
from faultrates.reports.exports.surfaces import Surface, read_surfaces
from faultrates.reports.report import Scope
from faultrates.schema import geometry
from faultrates.schema.problems import DataError

#: Finer than any cell, so that a surface's points find all that it lies under.
STEP_KM = 1.0
#: A little over a half, so that a point on a cell's edge goes north or east whatever its last digit.
_HALF = 0.5 + 1e-7
_COLUMNS = ["x", "y", "magnitude", "rate"]
_NODES = """SELECT floor(longitude * 10 + 5400.5)::INTEGER % 3600 - 1800 AS x,
    floor(latitude * 10 + 0.5)::INTEGER AS y, magnitude, sum(rate_per_yr) AS rate
    FROM node_mfd WHERE run = $run GROUP BY ALL"""


@dataclass(frozen=True)
class _Footprint:
    """The cells that a surface lies under, each as x + iy in tenths of a degree, and its area under each."""

    cells: np.ndarray
    area_km2: np.ndarray


def _footprint(surface: Surface) -> _Footprint:
    azimuths, lengths = geometry.course(surface.trace[:-1], surface.trace[1:])
    edges = np.append(0, np.cumsum(lengths))
    along = _middles(0, edges[-1], edges[-1])
    leg = np.searchsorted(edges, along) - 1
    top = geometry.moved(surface.trace[leg], azimuths[leg], along - edges[leg])
    upper, lower = surface.seismogenic_depths_km
    depths = _middles(upper, lower, (lower - upper) / np.tan(np.radians(surface.dip_deg)))
    points = np.floor(np.concatenate([surface.down_dip(top, depth) for depth in depths]) * 10 + _HALF)
    points[:, 0] = (points[:, 0] + 1800) % 3600 - 1800  # 180° east and west are one cell
    cells, counts = np.unique(points[:, 0] + 1j * points[:, 1], return_counts=True)
    return _Footprint(cells, surface.area_km2 * counts / counts.sum())


def _middles(start: float, end: float, span_km: float) -> np.ndarray:
    count = max(int(np.ceil(span_km / STEP_KM)), 1)
    return start + (end - start) * (np.arange(count) + 0.5) / count


def cell_rates(scope: Scope, *, participation: bool, forecast: str | None) -> pd.DataFrame:
    """By cell and magnitude bin, the yearly rate of earthquakes that start in it; or of those that break any of it.

    An earthquake is as likely to start in one part of its source as in another.
    """
    surfaces = read_surfaces(scope, complete=not participation, stated=True, required=False)
    footprints = list(map(_footprint, surfaces))
    cells = np.unique(np.concatenate([np.zeros(0, complex), *(one.cells for one in footprints)]))
    places = [np.searchsorted(cells, one.cells) for one in footprints]
    rates = np.zeros((len(cells), 120))
    for source in _on_surfaces(scope, surfaces, forecast, quiet=participation and not surfaces):
        under = np.concatenate([places[section] for section in source.sections])
        areas = np.concatenate([footprints[section].area_km2 for section in source.sections])
        under, index = np.unique(under, return_inverse=True)
        magnitudes, own = np.array(source.bin_magnitudes), np.array(source.rates_per_yr)
        shares = np.bincount(index, areas)[:, None] / areas.sum()
        if participation:
            broken = (
                1 if source.scaling_constant is None else 10 ** (magnitudes - source.scaling_constant) / areas.sum()
            )
            shares = np.minimum(shares + broken, 1)
        np.add.at(rates, (under[:, None], (magnitudes * 10).astype(int)), shares * own)
    cell, number = np.nonzero(rates)
    columns = (cells.real[cell].astype(int), cells.imag[cell].astype(int), (number * 10 + 5) / 100, rates[cell, number])
    both = pd.concat([pd.DataFrame(dict(zip(_COLUMNS, columns))), pd.DataFrame(scope.arrays(_NODES))])
    if both.empty:
        raise DataError("the study has no geometry and no grid, so nothing can be put on a map")
    both = both.groupby(_COLUMNS[:3], as_index=False).sum()
    return both[_in_region(scope, both)]


def _on_surfaces(
    scope: Scope, surfaces: list[Surface], forecast: str | None, *, quiet: bool
) -> Iterator[ExportedSource]:
    sources = located(read_sources(scope, surfaces, forecast=forecast), quiet=quiet)
    return (source for source in sources if source.sections)


def outline(scope: Scope) -> object:
    """The polygon that was asked for, or else the study's own, or None."""
    name = scope.region or scope.value("SELECT max(study_region) FROM result_branch WHERE run = $run")
    text = scope.value("SELECT polygon FROM region WHERE region = $name", name=name or "")
    if scope.region not in (None, "all") and not text:
        raise DataError(f"{scope.region!r} is a group of faults; cells can be cut only to a polygon")
    return text and geometry.read_polygon(text)


def _in_region(scope: Scope, cells: pd.DataFrame) -> np.ndarray:
    import shapely

    if not (shape := outline(scope)):
        return np.ones(len(cells), dtype=bool)
    x = cells["x"] / 10 + 360 * np.round((shapely.get_coordinates(shape)[0, 0] - cells["x"] / 10) / 360)
    # The nudge gives the rule of the views: the south and west sides are inside.
    inside = np.asarray(shapely.contains_xy(shape, x + 1e-7, cells["y"] / 10 + 1e-10))
    if not inside.any():
        raise DataError("no source lies in the region")
    return inside
