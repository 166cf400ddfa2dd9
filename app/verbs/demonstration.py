"""The bundled study, from nothing to its report."""

import logging
from pathlib import Path

from faultrates.catalog.files import refuse_to_overwrite
from faultrates.verbs import PathLike, drawing, forecasting, solving, studies

log = logging.getLogger(__name__)

STUDY = "ucerf2"
#: The windows of its published forecasts.
START, YEARS = 2007, (5, 30)
SHORT_FORECAST = f"{START}+{YEARS[0]}"


def demo(folder: PathLike = "faultrates-demo", *, force: bool = False) -> Path:
    """Solve, forecast and report on the bundled study in a folder; returns the catalog's path."""
    database = Path(folder) / f"{STUDY}.duckdb"
    refuse_to_overwrite(database.with_suffix(".html"), force)
    log.info("[1/5] faultrates init %s --from %s", database, STUDY)
    studies.init(database, STUDY, force=force)
    log.info("[2/5] faultrates solve %s", database)
    solving.solve(database)
    for step, years in enumerate(YEARS, start=3):
        log.info("[%d/5] faultrates forecast %s --start %d --years %d", step, database, START, years)
        forecasting.forecast(database, START, years)
    log.info("[5/5] faultrates report %s html", database)
    drawing.html(database, force=force)
    return database
