"""Spreading each earthquake's rate over the cells round it, by the kernel exp(−r²/c²) (Frankel, 1995)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from faultrates.schema.geometry import unit_vectors
from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.numerics.sphere import EARTH_RADIUS_KM, arc_km

#: The kernel is cut off at this many times c, where it has fallen to a ten-thousandth.
REACH = 3.0
#: The limits of the adaptive c. Epicentres are seldom known better than the first.
NARROWEST_KM, WIDEST_KM = 2.0, 300.0
#: Adaptive widths are rounded to steps of this ratio, so that many earthquakes share a kernel.
_WIDTH_STEP = 1.05
_KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


@dataclass(frozen=True)
class Grid:
    """The centres of some cells, and the rate in each."""

    longitude: Floats
    latitude: Floats
    rate_per_yr: Floats


def adaptive_widths_km(longitude: Floats, latitude: Floats, neighbours: int) -> Floats:
    """Return the kernel's width c for each earthquake: the distance in km to a near neighbour.

    Args:
        longitude: Of each epicentre, in degrees.
        latitude: Of each epicentre, in degrees.
        neighbours: 1 for the nearest other earthquake, 2 for the next, and so on.
    """
    places = unit_vectors(longitude, latitude)
    chords = KDTree(places).query(places, [neighbours + 1])[0][:, 0]
    steps = np.round(np.log(np.maximum(arc_km(chords), 1e-3) / NARROWEST_KM) / np.log(_WIDTH_STEP))
    return np.clip(NARROWEST_KM * _WIDTH_STEP**steps, NARROWEST_KM, WIDEST_KM)


def smoothed(events: Grid, widths_km: Floats, cell_deg: float, holds: Callable[[Floats, Floats], Flags]) -> Grid:
    """Return the cells that get any rate. Their rates add up to the events', unless there are no such cells.

    Args:
        events: Each earthquake's epicentre and rate. It is moved to the centre of its cell.
        widths_km: Each one's c.
        cell_deg: The width of a cell, which must go evenly into 90. Their edges are on multiples of it.
        holds: Says which of some centres are in the region. Each earthquake's whole rate goes to those.
    """
    around, pole = round(360 / cell_deg), round(90 / cell_deg)
    rows = np.clip(np.floor(events.latitude / cell_deg + 1e-9).astype(int), -pole, pole - 1)
    columns = np.floor(events.longitude / cell_deg + 1e-9).astype(int) % around
    margin = _rows_reached(float(widths_km.max()), cell_deg) + 1
    bottom, top = max(rows.min() - margin, -pole), min(rows.max() + margin + 1, pole)
    latitudes = (np.arange(bottom, top) + 0.5) * cell_deg
    longitudes = ((np.arange(around) + 0.5) * cell_deg + 180) % 360 - 180
    # The map goes twice round the Earth, so that no kernel meets its edge. It is folded up at the end.
    inside = np.tile(holds(*np.meshgrid(longitudes, latitudes)), 2)
    columns += around * (columns < around // 2)
    rates, homeless = np.zeros(inside.shape), []

    widths, width_of = np.unique(widths_km, return_inverse=True)
    keys, source_of = np.unique(((rows - bottom) * len(widths) + width_of) * 2 * around + columns, return_inverse=True)
    last, kernel, band = -1, np.zeros((0, 0)), slice(0)
    for key, rate in zip(keys.tolist(), np.bincount(source_of, events.rate_per_yr).tolist()):
        row_and_width, column = divmod(key, 2 * around)
        row, width = divmod(row_and_width, len(widths))
        if row_and_width != last:
            reach = _rows_reached(widths[width], cell_deg)
            last, band = row_and_width, slice(max(row - reach, 0), row + reach + 1)
            kernel = _kernel(latitudes[row], latitudes[band], widths[width], cell_deg)
        window = band, slice(column - kernel.shape[1] // 2, column + kernel.shape[1] // 2 + 1)
        weights = kernel * inside[window]
        if total := weights.sum():
            rates[window] += weights * (rate / total)
        else:
            homeless.append((longitudes[column % around], latitudes[row], rate))

    row_of, column_of = np.nonzero(inside[:, :around])
    longitude, latitude = longitudes[column_of].round(9), latitudes[row_of].round(9)
    in_cells = (rates[:, :around] + rates[:, around:])[row_of, column_of]
    if homeless and len(in_cells):
        # A narrow kernel at the region's edge may reach no centre inside it. The nearest takes its rate.
        east, north, stray = np.array(homeless).T
        np.add.at(in_cells, KDTree(unit_vectors(longitude, latitude)).query(unit_vectors(east, north))[1], stray)
    return Grid(longitude[in_cells > 0], latitude[in_cells > 0], in_cells[in_cells > 0])


def _rows_reached(width_km: float, cell_deg: float) -> int:
    return int(REACH * width_km / (cell_deg * _KM_PER_DEGREE))


def _kernel(latitude: float, latitudes: Floats, width_km: float, cell_deg: float) -> Floats:
    """The weights of the cells round one at this latitude, on these rows: the kernel times each cell's area."""
    cosines = np.cos(np.radians(latitudes))[:, None]
    reach = min(int(REACH * width_km / (cell_deg * _KM_PER_DEGREE * cosines.min())), round(180 / cell_deg) - 1)
    east, north = np.radians(np.arange(-reach, reach + 1) * cell_deg), np.radians(latitudes - latitude)[:, None]
    chords = 2 * np.sqrt(np.sin(north / 2) ** 2 + np.cos(np.radians(latitude)) * cosines * np.sin(east / 2) ** 2)
    in_widths = arc_km(chords) / width_km
    return np.exp(-(in_widths**2)) * (in_widths <= REACH) * cosines
