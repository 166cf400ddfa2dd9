"""Computing results."""

import logging
from collections.abc import Callable, Mapping

from faultrates.catalog import runs
from faultrates.catalog.database import Database
from faultrates.catalog.opening import open_catalog
from faultrates.reports import fit_tables, uncertainty_tables
from faultrates.reports.report import Report, Scope
from faultrates.schema.problems import UsageError, listing
from faultrates.schema.settings import parse_fixed
from faultrates.solver.executors import Executor, executor
from faultrates.solver.rate_run import solve_run
from faultrates.solver.vocabulary import VOCABULARY
from faultrates.verbs import PathLike
from faultrates.verbs.validation import require_between, require_valid

log = logging.getLogger(__name__)

_UNFITTED_TRENCHES = """SELECT max(event_rate_weight) = 0 AND EXISTS (FROM paleo_site WHERE rate_per_yr IS NOT NULL)
    FROM result_branch WHERE run = $run"""


def solve(
    database: PathLike,
    *,
    run: str = runs.DEFAULT_RUN,
    settings: Mapping[str, object] | None = None,
    tree: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Solve for every rupture's rate on every branch, store the run, and return a summary by fault.

    `settings` are fixed on every branch. With `tree=False` there is one branch, with the catalog's settings.
    Slow work is shared among local processes: `workers` of them if given, or else the workers of a Dask `scheduler`.
    """
    fixed = parse_fixed("solve", settings, VOCABULARY)

    def work(catalog: Database, chosen: Executor) -> None:
        solve_run(catalog, run, fixed, tree=tree, executor=chosen)

    return _store(database, run, executor(workers, scheduler), work, fit_tables.summary)


def sample(
    database: PathLike,
    *,
    n: int = 2000,
    seed: int = 0,
    run: str = runs.DEFAULT_RUN,
    settings: Mapping[str, object] | None = None,
    tree: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Draw and solve `n` realizations of the inputs and the logic tree; returns fractiles of each fault's rate.

    The other arguments are those of `solve`. If it is stopped, the same call goes on where it left off.
    """
    from faultrates.solver.sample_run import sample_run

    fixed = parse_fixed("solve", settings, VOCABULARY)
    require_between("n", n, 1, 1_000_000)
    require_between("seed", seed, 0, 2**31 - 1)

    def work(catalog: Database, chosen: Executor) -> None:
        sample_run(catalog, run, int(n), int(seed), fixed, tree=tree, executor=chosen)

    return _store(database, run, executor(workers, scheduler), work, uncertainty_tables.fault_rates)


def _store(
    database: PathLike,
    run: str,
    chosen: Executor,
    work: Callable[[Database, Executor], None],
    summary: Callable[[Scope], Report],
) -> Report:
    if not run.strip():
        raise UsageError("the run's name is blank")
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        dropped = catalog.column("SELECT forecast FROM result_forecast WHERE run = $run ORDER BY 1", run=run)
        with chosen:
            work(catalog, chosen)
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
        return summary(scope)
