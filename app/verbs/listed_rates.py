"""The run that holds the rates which came with listed ruptures, as from another tool's solution."""

import logging
from collections.abc import Mapping

from faultrates.catalog import runs
from faultrates.catalog.runs import IMPORTED_RUN
from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.settings import Value
from faultrates.solver.workflows.solve import solve_run

log = logging.getLogger(__name__)

AS_LISTED: dict[str, Value] = {"use_listed": "rates", "rate_model": "segmented", "listed_as_given": True}

_OTHER_FAULTS = """SELECT DISTINCT fault FROM result_segment
    ANTI JOIN (FROM result_inversion WHERE method = 'listed') USING (run, fault) WHERE run = $run ORDER BY fault"""
_RATELESS = """
SELECT fault, count(*) FROM result_rupture
SEMI JOIN (FROM result_inversion WHERE method = 'listed') USING (run, fault)
ANTI JOIN (FROM listed_rupture WHERE rate_per_yr IS NOT NULL) USING (fault, rupture)
WHERE run = $run AND kind = 'segmented' GROUP BY fault ORDER BY fault"""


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
    warn_of_gaps(catalog, IMPORTED_RUN)


def is_meant(catalog: Database, run: str, fixed: Mapping[str, Value]) -> bool:
    """Whether solving under this name should keep the listed rates. Only --set can say otherwise."""
    if run != IMPORTED_RUN or not _has_listed_rates(catalog) or runs.holds_listed_rates(catalog, run) is False:
        return False
    if fixed.get("use_listed", "rates") != "rates" or fixed.get("rate_model", "segmented") != "segmented":
        log.warning("run %r will no longer hold the listed rates; they stay in the table listed_rupture", run)
        return False
    log.info("Run %r keeps the listed rates; solve under another name to invert afresh", run)
    return True


def warn_of_gaps(catalog: Database, run: str) -> None:
    """Say what became of the faults and the ruptures that have no listed rate, in a run that takes listed rates."""
    if not catalog.value("SELECT count(*) FROM result_inversion WHERE run = $run AND method = 'listed'", run=run):
        return
    if others := catalog.column(_OTHER_FAULTS, run=run):
        log.warning("there are no listed rates on %s, so run %r solves for them as usual", listing(others, 6), run)
    if rateless := catalog.rows(_RATELESS, run=run):
        log.warning(
            "%s of %s had no listed rate, and so a rate of 0 in run %r",
            counted(sum(count for _, count in rateless), "rupture"),
            listing((fault for fault, _ in rateless), 6),
            run,
        )
