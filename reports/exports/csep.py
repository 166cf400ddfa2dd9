"""A gridded forecast in CSEP's text format: a line for every cell and magnitude bin, with the bins running fastest."""

import logging
from pathlib import Path

import numpy as np

from faultrates.reports.exports.cells import cell_rates
from faultrates.reports.report import Scope

log = logging.getLogger(__name__)

DEPTHS_KM = (0, 30)


def write_forecast(scope: Scope, path: Path) -> None:
    """Expected numbers of earthquakes: in the window of the forecast that is named, or else in one average year."""
    years = scope.duration_yr if scope.forecast else 1.0
    rates = cell_rates(scope, participation=False, forecast=scope.forecast)
    rates = rates.assign(bin=(rates["magnitude"] * 10).astype(int))
    bins = np.arange(rates["bin"].min(), rates["bin"].max() + 1)
    table = rates.pivot_table("rate", ["x", "y"], "bin", aggfunc="sum").reindex(columns=bins).fillna(0) * years
    edges = [f"{number / 10:.1f} {(number + 1) / 10:.1f}" for number in bins.tolist()]
    with path.open("w", encoding="ascii") as file:
        for (x, y), counts in zip(table.index, table.to_numpy().tolist()):
            cell = " ".join(f"{(middle + side) / 10:.2f}" for middle in (x, y) for side in (-0.5, 0.5))
            file.writelines(
                f"{cell} {DEPTHS_KM[0]} {DEPTHS_KM[1]} {edge} {count:.6e} 1\n" for edge, count in zip(edges, counts)
            )
    log.info("The numbers are those expected in %s", f"{years:g} years" if scope.forecast else "one average year")
