"""The bundled study, from nothing to its report."""

import logging
from pathlib import Path

from faultrates.verbs import PathLike, solving, studies

log = logging.getLogger(__name__)

STUDY = "ucerf2"


def demo(folder: PathLike = "faultrates-demo", *, force: bool = False) -> Path:
    """Create and solve the bundled study in a folder; returns the catalog's path."""
    database = Path(folder) / f"{STUDY}.duckdb"
    log.info("[1/2] faultrates init %s --from %s", database, STUDY)
    studies.init(database, STUDY, force=force)
    log.info("[2/2] faultrates solve %s", database)
    solving.solve(database)
    return database
