"""A gridded forecast in CSEP's text format: a line for every cell and magnitude bin, with the bins running fastest."""

import logging
import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from faultrates.reports.exports import cells
from faultrates.reports.exports.footprints import CENTRED, ON_EDGES, cell_at
from faultrates.reports.exports.model import selection
from faultrates.reports.report import Scope
from faultrates.reports.tables.forecasts import understated_faults
from faultrates.schema.problems import listing

log = logging.getLogger(__name__)

#: The usual bottom of a CSEP forecast, whose top is at 0.
USUAL_BOTTOM_KM = 30
#: Of CSEP's magnitude bins. The last bin takes all the larger earthquakes.
EDGES = [*(np.arange(495, 900, 10) / 100).tolist(), 10.0]
#: A file of so many cells is about 400 MB.
MOST_CELLS_IN_A_BOX = 200_000
#: Above this probability, −ln(1 − P) is over a tenth more than P, and a renewal model's count can be near either.
MOST_RENEWAL_PROBABILITY = 0.2
_LIKELY = f"""SELECT DISTINCT fault FROM internal_export_gain JOIN internal_export_branch USING (run, branch_id)
    JOIN internal_source USING (run, rupture_id)
    WHERE run = $run AND forecast = $forecast AND selection = $selection
        AND renewal_probability > {MOST_RENEWAL_PROBABILITY} ORDER BY 1"""


def write_forecast(scope: Scope, path: Path) -> None:
    """On the cells and bins of CSEP's testing regions, with a line for every cell of the region."""
    everywhere = cells.cell_rates(scope, ON_EDGES, participation=False, forecast=scope.forecast)
    shape = cells.outline(scope)
    inside = cells.cut_to(shape, everywhere, ON_EDGES)
    region, first_step = _cells_of_region(shape, inside.cells), round(EDGES[0] * cells.STEPS_IN_A_UNIT)
    rates = np.zeros((len(region), len(EDGES) - 1))
    rates[np.searchsorted(region, inside.cells)] = np.add.reduceat(
        inside.rates_per_yr, first_step + 2 * np.arange(len(EDGES) - 1), axis=1
    )
    edges = [f"{edge:.2f}" for edge in EDGES]
    _write(scope, path, ON_EDGES.corners(region), _bins(inside, edges), rates, decimals=1)
    if (outside := 1 - inside.rates_per_yr.sum() / everywhere.rates_per_yr.sum()) > 1e-9:
        log.info("%.3g%% of the model's earthquakes are outside the region's cells", 100 * outside)
    by_step = inside.rates_per_yr.sum(axis=0)
    if by_step[:first_step].any():
        log.info("The earthquakes below M %g are left out, since CSEP's bins start there", EDGES[0])
    elif not by_step[first_step]:
        least = np.flatnonzero(by_step)[0] / cells.STEPS_IN_A_UNIT
        log.info("The model has no earthquakes below M %g, so score it only on the bins above that", least)


def write_centred_forecast(scope: Scope, path: Path) -> None:
    """On cells that are centred on whole tenths, in our own bins. Only the cells that have some rate are written."""
    everywhere = cells.cell_rates(scope, CENTRED, participation=False, forecast=scope.forecast)
    inside = cells.cut_to(shape := cells.outline(scope), everywhere, CENTRED)
    written = inside.cells if shape is not None else _two_each_way(inside.cells)
    rates = np.zeros((len(written), cells.STEPS // 2))
    rates[np.searchsorted(written, inside.cells)] = inside.in_our_bins()
    first, last = np.flatnonzero(rates.any(axis=0))[[0, -1]]
    edges = [f"{number / 10:.1f}" for number in range(first, last + 2)]
    _write(scope, path, CENTRED.corners(written), _bins(inside, edges), rates[:, first : last + 1], decimals=2)


def _cells_of_region(shape: Any, with_rates: np.ndarray) -> np.ndarray:
    """Those of the polygon; or if there is none, of the least box that holds the cells with rates."""
    if shape is None:
        x = (with_rates.real - with_rates.real[0] + 1800) % 3600 - 1800 + with_rates.real[0]
        west, south, east, north = x.min(), with_rates.imag.min(), x.max(), with_rates.imag.max()
    else:
        west, south, east, north = np.floor(10 * np.array(shape.bounds))
    box = cell_at(np.arange(west, east + 1)[:, None], np.arange(south, north + 1)).ravel()
    if shape is not None:
        return np.unique(box[cells.are_inside(shape, box, ON_EDGES)])
    if len(box) > MOST_CELLS_IN_A_BOX:
        log.warning("the sources are far apart, so only the cells that have a rate are written; --region writes all")
        return _two_each_way(with_rates)
    return _two_each_way(np.unique(box))


def _two_each_way(some: np.ndarray) -> np.ndarray:
    """These cells, with a second column or row if they have only one. pyCSEP takes a lone one to have no far edge."""
    if np.ptp(some.real) == 0:
        some = np.union1d(some, cell_at(some.real + 1, some.imag))
    return np.union1d(some, some + 1j) if np.ptp(some.imag) == 0 else some


def _bins(inside: cells.CellRates, edges: list[str]) -> list[str]:
    """The depths and the magnitudes between which each of a cell's rates holds."""
    if (bottom_km := math.ceil(inside.bottom_km.max() - 1e-6)) > USUAL_BOTTOM_KM:
        log.warning(
            "the sources go down to %d km, and so do the file's depths, in place of the usual %d km. Cut a catalog of "
            "earthquakes to that depth before you score the model",
            bottom_km,
            USUAL_BOTTOM_KM,
        )
    return [f"0 {max(bottom_km, USUAL_BOTTOM_KM)} {low} {high}" for low, high in pairwise(edges)]


def _write(scope: Scope, path: Path, corners: np.ndarray, bins: list[str], rates: np.ndarray, decimals: int) -> None:
    """Expected numbers of earthquakes: in the window of the forecast that is named, or else in one average year."""
    years = scope.duration_yr if scope.forecast else 1.0
    if not np.ptp(corners, axis=0).all():
        log.warning(
            "the region has only one column or one row of cells, which pyCSEP takes to have no east or north edge. "
            "Cut a catalog of earthquakes to the region yourself, or widen it"
        )
    with path.open("w", encoding="ascii") as file:
        for corner, counts in zip(corners.tolist(), rates * years):
            cell = " ".join(f"{edge + side:z.{decimals}f}" for edge in corner for side in (0, 0.1))
            file.writelines(f"{cell} {one} {count:.6e} 1\n" for one, count in zip(bins, counts.tolist()))
    if scope.forecast:
        _describe_window(scope)
    else:
        log.info("The numbers are those expected in one average year")


def _describe_window(scope: Scope) -> None:
    for message in understated_faults(scope):
        log.warning("%s", message)
    if likely := [row["fault"] for row in scope.records(_LIKELY, selection=selection(scope))]:
        log.warning(
            "the numbers for %s are not expected counts, and may be several times too high. They are −ln(1 − P), the "
            "Poisson count that has the renewal model's probability P, and that is a count only while P is small. "
            "Make the forecast with --repeats, which counts them",
            listing(likely, 6),
        )
    else:
        log.info("The numbers are those expected in %g years", scope.duration_yr)
