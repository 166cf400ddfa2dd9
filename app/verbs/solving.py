"""Computing results."""

import logging
from collections.abc import Callable, Mapping
from functools import partial

from faultrates.catalog import runs
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports import attention
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import fit as fit_tables
from faultrates.reports.tables import uncertainty as uncertainty_tables
from faultrates.schema.problems import UsageError, listing
from faultrates.schema.settings import Value, parse_fixed
from faultrates.solver.executors import Executor, executor
from faultrates.solver.vocabulary import VOCABULARY
from faultrates.solver.workflows.solve import solve_run
from faultrates.verbs import PathLike, assumptions, listed_rates, unused
from faultrates.verbs.validation import require_between, require_valid

log = logging.getLogger(__name__)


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
    return _store(database, run, fixed, tree, executor(workers, scheduler), solve_run, fit_tables.summary)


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
    from faultrates.solver.workflows.sample import sample_run

    fixed = parse_fixed("solve", settings, VOCABULARY)
    require_between("n", n, 1, 1_000_000)
    require_between("seed", seed, 0, 2**31 - 1)

    work = partial(sample_run, count=int(n), seed=int(seed))
    return _store(database, run, fixed, tree, executor(workers, scheduler), work, uncertainty_tables.fault_rates)


def _store(
    database: PathLike,
    run: str,
    fixed: dict[str, Value],
    tree: bool,
    chosen: Executor,
    work: Callable[..., None],
    summary: Callable[[Scope], Report],
) -> Report:
    """Make a run with `work`, say what the user should know of it, and return its `summary`."""
    if not run.strip():
        raise UsageError("the run's name is blank")
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        dropped = catalog.column("SELECT forecast FROM result_forecast WHERE run = $run ORDER BY 1", run=run)
        if listed_rates.is_meant(catalog, run, fixed):
            fixed, tree = listed_rates.AS_LISTED | fixed, False
        with chosen:
            work(catalog, run, fixed=fixed, tree=tree, executor=chosen)
        if dropped:
            log.info("The old run's forecasts went with it: %s", listing(dropped))
        scope = Scope(catalog, run)
        unused.warn_of_inputs(scope)
        unused.warn_of_settings(scope, fixed)
        listed_rates.warn_of_gaps(catalog, run)
        for message in attention.of_a_solve(scope):
            log.warning("%s", message)
        report = summary(scope)
        assumptions.of_a_run(scope)
        return report
