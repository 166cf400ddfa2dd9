"""The bundled study, from nothing to its report."""

import logging
from pathlib import Path

from faultrates.verbs import PathLike, forecasting, solving, studies

log = logging.getLogger(__name__)

STUDY = "ucerf2"
#: The windows of its published forecasts.
START, YEARS = 2007, (5, 30)
SHORT_FORECAST = f"{START}+{YEARS[0]}"


def demo(folder: PathLike = "faultrates-demo", *, force: bool = False) -> Path:
    """Create, solve and forecast the bundled study in a folder; returns the catalog's path."""
    database = Path(folder) / f"{STUDY}.duckdb"
    log.info("[1/4] faultrates init %s --from %s", database, STUDY)
    studies.init(database, STUDY, force=force)
    log.info("[2/4] faultrates solve %s", database)
    solving.solve(database)
    for step, years in enumerate(YEARS, start=3):
        log.info("[%d/4] faultrates forecast %s --start %d --years %d", step, database, START, years)
        forecasting.forecast(database, START, years)
    return database
