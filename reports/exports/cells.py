"""The sources' rates on cells 0.1° across, in steps of 0.05 in magnitude."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
from scipy import sparse

from faultrates.reports.exports import footprints
from faultrates.reports.exports.footprints import Footprints, Lattice
from faultrates.reports.exports.model import ExportedSource, located, read_sources
from faultrates.reports.report import Scope
from faultrates.reports.surfaces import read_surfaces
from faultrates.schema import geometry
from faultrates.schema.problems import DataError

log = logging.getLogger(__name__)

#: The first step starts at magnitude 0. Two make one of our bins, and another two one of CSEP's.
STEPS_IN_A_UNIT, STEPS = 20, 240
SOURCES_AT_ONCE = 20_000
_GRIDS = """SELECT rupture_id, rupture, kind, coalesce(bottom_km, 15) FROM internal_source LEFT JOIN (
    SELECT 'gridded' AS kind, grid_source AS rupture, lower_depth_km AS bottom_km FROM grid_source
    UNION ALL SELECT 'shear_zone', shear_zone, depth_km FROM shear_zone
) USING (kind, rupture)
WHERE run = $run AND rupture_id IN (SELECT rupture_id FROM internal_node WHERE run = $run) ORDER BY rupture_id"""
_NODES = "SELECT longitude, latitude, magnitude, rate_per_yr FROM node_mfd WHERE run = $run AND rupture_id = $grid"


@dataclass(frozen=True)
class CellRates:
    #: In order, and as `Lattice` knows them.
    cells: np.ndarray
    #: A row for each cell, and a column for each step in magnitude.
    rates_per_yr: np.ndarray
    #: For each cell, how deep the deepest of its sources goes.
    bottom_km: np.ndarray

    def among(self, kept: np.ndarray) -> "CellRates":
        return CellRates(self.cells[kept], self.rates_per_yr[kept], self.bottom_km[kept])

    def in_our_bins(self) -> np.ndarray:
        return self.rates_per_yr.reshape(len(self.cells), -1, 2).sum(axis=2)


def cell_rates(scope: Scope, lattice: Lattice, *, participation: bool, forecast: str | None) -> CellRates:
    """For each cell that has any, the rate of earthquakes that start in it; or of those that break any of it.

    An earthquake is as likely to start in one part of its source as in another.
    """
    parts = [_of_surfaces(scope, lattice, participation, forecast), *_of_grids(scope, lattice, quiet=participation)]
    cells = np.unique(np.concatenate([part.cells for part in parts]))
    rates, bottom_km = np.zeros((len(cells), STEPS)), np.zeros(len(cells))
    for part in parts:
        rates[places := np.searchsorted(cells, part.cells)] += part.rates_per_yr
        bottom_km[places] = np.maximum(bottom_km[places], part.bottom_km * part.rates_per_yr.any(axis=1))
    if not rates.any():
        raise DataError("the study has no geometry and no grid, so nothing can be put on a map")
    return CellRates(cells, rates, bottom_km).among(rates.sum(axis=1) > 0)


def _as_matrix(found: Footprints, count: int) -> tuple[np.ndarray, sparse.csr_array]:
    """The cells, and each thing's (row) share in each (column)."""
    cells, column = np.unique(found.cells, return_inverse=True)
    return cells, sparse.csr_array((found.shares, (found.owners, column)), shape=(count, len(cells)))


def _in_steps(bin_magnitudes: np.ndarray, magnitudes: np.ndarray, rates: np.ndarray) -> sparse.csr_array:
    """A row for each. A rate at a bin's centre is the whole bin's, and is halved; any other has one exact magnitude."""
    lower = 2 * np.floor(bin_magnitudes * 10).astype(int)
    upper_share = np.where(np.abs(magnitudes - bin_magnitudes) < 1e-9, 0.5, magnitudes > bin_magnitudes)
    values, steps = rates[:, None] * np.column_stack([1 - upper_share, upper_share]), lower[:, None] + (0, 1)
    return sparse.csr_array((values.ravel(), steps.ravel(), 2 * np.arange(len(rates) + 1)), shape=(len(rates), STEPS))


def _of_surfaces(scope: Scope, lattice: Lattice, participation: bool, forecast: str | None) -> CellRates:
    surfaces = read_surfaces(scope, complete=not participation, stated=True, required=False)
    cells, shares = _as_matrix(footprints.of_surfaces(surfaces, lattice), len(surfaces))
    area_km2, rates = np.array([one.area_km2 for one in surfaces]), np.zeros((len(cells), STEPS))
    everything = located(read_sources(scope, surfaces, forecast=forecast), quiet=participation and not surfaces)
    sources = (source for source in everything if source.sections)
    while some := list(islice(sources, SOURCES_AT_ONCE)):
        sections = _joined(some, "sections").astype(int)
        starts = np.cumsum([0, *(len(one.sections) for one in some)])
        lies_on = sparse.csr_array((area_km2[sections], sections, starts), shape=(len(some), len(surfaces)))
        # From here on there is a row for each magnitude of each source.
        owner = np.repeat(np.arange(len(some)), [len(one.magnitudes) for one in some])
        under, whole_km2 = (lies_on @ shares)[owner], lies_on.sum(axis=1)[owner]
        bins, in_row = _joined(some, "bin_magnitudes"), np.diff(under.indptr)
        under.data /= np.repeat(whole_km2, in_row)
        if participation:
            constants = np.array([one.scaling_constant for one in some], dtype=float)[owner]
            broken = np.nan_to_num(10 ** (bins - constants) / whole_km2, nan=1)
            under.data = np.minimum(under.data + np.repeat(broken, in_row), 1)
        rates += (under.T @ _in_steps(bins, _joined(some, "magnitudes"), _joined(some, "rates_per_yr"))).toarray()
    under, bottom_km = shares.tocoo(), np.zeros(len(cells))
    np.maximum.at(bottom_km, under.col, np.array([one.lower_depth_km for one in surfaces])[under.row])
    return CellRates(cells, rates, bottom_km)


def _joined(sources: list[ExportedSource], name: str) -> np.ndarray:
    return np.fromiter(chain.from_iterable(getattr(source, name) for source in sources), float)


def _of_grids(scope: Scope, lattice: Lattice, *, quiet: bool) -> Iterator[CellRates]:
    """Those of each grid and each shear zone."""
    for number, name, kind, bottom_km in scope.database.rows(_GRIDS, run=scope.run):
        rows = scope.arrays(_NODES, grid=number)
        nodes, node = np.unique(rows["longitude"] + 1j * rows["latitude"], return_inverse=True)
        points = np.column_stack([nodes.real, nodes.imag])
        spacing = np.full(2, footprints.USUAL_SPACING_DEG)
        if kind == "gridded":
            spacing = _spacing(name, points, spacing, quiet)
        cells, shares = _as_matrix(footprints.of_nodes(points, spacing, lattice), len(points))
        rates = _in_steps(rows["magnitude"], rows["magnitude"], rows["rate_per_yr"])
        yield CellRates(cells, (shares[node].T @ rates).toarray(), np.full(len(cells), bottom_km))


def _spacing(grid: str, points: np.ndarray, usual: np.ndarray, quiet: bool) -> np.ndarray:
    found = footprints.spacing_of(points)
    if found is None:
        if not quiet:
            log.info("%s has too few nodes or no even spacing, so each is spread over a box 0.1° across", grid)
        return usual
    if not quiet and not np.allclose(found, usual):
        log.info("Each node of %s is spread over a box of its spacing, %g° by %g°", grid, *found)
    return found


def outline(scope: Scope) -> Any:
    """The polygon that was asked for, or else the study's own, or None."""
    name = scope.region or scope.value("SELECT max(study_region) FROM branch WHERE run = $run")
    text = scope.value("SELECT polygon FROM region WHERE region = $name", name=name or "")
    if scope.region not in (None, "all") and not text:
        raise DataError(f"{scope.region!r} is a group of faults; cells can be cut only to a polygon")
    return geometry.read_polygon(text) if text else None


def are_inside(shape: Any, cells: np.ndarray, lattice: Lattice) -> np.ndarray:
    """A cell is in a polygon if its centre is."""
    import shapely

    x, y = (lattice.corners(cells) + 0.05).T
    x = x + 360 * np.round((shapely.get_coordinates(shape)[0, 0] - x) / 360)
    # The nudge gives the rule of the views: the south and west sides are inside.
    return np.asarray(shapely.contains_xy(shape, x + 1e-7, y + 1e-10))


def cut_to(shape: Any, rates: CellRates, lattice: Lattice) -> CellRates:
    """Only the cells in a polygon, if there is one."""
    if shape is None:
        return rates
    if not (inside := are_inside(shape, rates.cells, lattice)).any():
        raise DataError("no source lies in the region")
    return rates.among(inside)
