"""The run that holds the rates which came with listed ruptures, as from another tool's solution."""

import logging
from collections.abc import Mapping

from faultrates.catalog import runs
from faultrates.catalog.runs import IMPORTED_RUN
from faultrates.catalog.storage.database import Database
from faultrates.schema.notices import warn
from faultrates.schema.problems import DataError
from faultrates.schema.settings import Value
from faultrates.solver.methods import listed
from faultrates.solver.methods.choice import implied_by_method
from faultrates.solver.workflows.run_notices import notices_of
from faultrates.solver.workflows.solve import solve_run

log = logging.getLogger(__name__)

#: These take the place of any method that the study names, with no warning that they overrule it.
AS_LISTED: dict[str, Value] = {"method": "auto", **listed.Listed.implies, "listed_as_given": True}


def _has_listed_rates(catalog: Database) -> bool:
    return bool(catalog.value("SELECT count(rate_per_yr) FROM listed_rupture"))


def make_run(catalog: Database) -> None:
    """Make the run from the listed rates, if there are any, to report and forecast like any other."""
    if not _has_listed_rates(catalog):
        return
    try:
        solve_run(catalog, IMPORTED_RUN, AS_LISTED, tree=False)
    except DataError as error:
        log.warning("the listed rates are stored, but could not be made into a run: %s", error)
        return
    log.info("The listed magnitudes and rates are the run %r", IMPORTED_RUN)
    warn(log, (notice for notice in notices_of(catalog, IMPORTED_RUN) if notice.code in listed.GAPS))


def is_meant(catalog: Database, run: str, fixed: Mapping[str, Value]) -> bool:
    """Whether solving under this name should keep the listed rates. Only --set can say otherwise."""
    if run != IMPORTED_RUN or not _has_listed_rates(catalog) or runs.holds_listed_rates(catalog, run) is False:
        return False
    asked = {**AS_LISTED, **fixed}
    if not listed.Listed.implies.items() <= (asked | implied_by_method(asked)).items():
        log.warning("run %r will no longer hold the listed rates; they stay in the table listed_rupture", run)
        return False
    log.info("Run %r keeps the listed rates; solve under another name to invert afresh", run)
    return True
