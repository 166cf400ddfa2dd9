"""Computing results."""

import logging
from collections.abc import Mapping

from faultrates.catalog import runs
from faultrates.catalog.database import Database, open_catalog
from faultrates.reports import fit_tables
from faultrates.reports.report import Report, Scope
from faultrates.schema.problems import UsageError
from faultrates.schema.settings import parse_settings
from faultrates.solver.rate_run import solve_run
from faultrates.solver.vocabulary import VOCABULARY
from faultrates.verbs import PathLike

log = logging.getLogger(__name__)


def require_valid(catalog: Database) -> None:
    """Validate and record the inputs, unless their hash shows that this has been done."""
    if not runs.is_validated(catalog):
        from faultrates.catalog.editing import Editor

        Editor(catalog, VOCABULARY).require_valid()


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
    fixed = parse_settings(settings or {}, VOCABULARY)
    if not run.strip():
        raise UsageError("the run's name is blank")
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        solve_run(catalog, run, fixed, tree=tree)
        scope = Scope(catalog, run)
        for message in fit_tables.generated_models(scope) + fit_tables.missed_slip_rates(scope):
            log.warning("%s", message)
        return fit_tables.summary(scope)
