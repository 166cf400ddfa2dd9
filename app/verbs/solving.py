"""Computing results."""

import logging
from collections.abc import Mapping

from faultrates.catalog import runs
from faultrates.catalog.database import open_catalog
from faultrates.reports import fit_tables
from faultrates.reports.report import Report, Scope
from faultrates.schema.problems import UsageError, listing
from faultrates.schema.settings import parse_fixed
from faultrates.solver.rate_run import solve_run
from faultrates.solver.vocabulary import VOCABULARY
from faultrates.verbs import PathLike
from faultrates.verbs.validation import require_valid

log = logging.getLogger(__name__)

_UNFITTED_TRENCHES = """SELECT max(event_rate_weight) = 0 AND EXISTS (FROM paleo_site WHERE rate_per_yr IS NOT NULL)
    FROM result_branch WHERE run = $run"""


def solve(
    database: PathLike,
    *,
    run: str = runs.DEFAULT_RUN,
    settings: Mapping[str, object] | None = None,
    tree: bool = True,
) -> Report:
    """Solve for every rupture's rate on every branch, store the run, and return a summary by fault.

    `settings` are fixed on every branch. With `tree=False` there is one branch, with the catalog's settings.
    """
    fixed = parse_fixed("solve", settings, VOCABULARY)
    if not run.strip():
        raise UsageError("the run's name is blank")
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        dropped = catalog.column("SELECT forecast FROM result_forecast WHERE run = $run ORDER BY 1", run=run)
        solve_run(catalog, run, fixed, tree=tree)
        if dropped:
            log.info("The old run's forecasts went with it: %s", listing(dropped))
        scope = Scope(catalog, run)
        for message in (
            fit_tables.generated_models(scope)
            + fit_tables.missed_slip_rates(scope)
            + fit_tables.missed_constraints(scope)
        ):
            log.warning("%s", message)
        if scope.value(_UNFITTED_TRENCHES):
            log.info("Trench rates are compared with the model, not fitted; --set event_rate_weight=1 fits them")
        return fit_tables.summary(scope)
