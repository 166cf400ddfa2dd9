"""Computing results."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import fit as fit_tables
from faultrates.reports.tables import mapped_faults as mapped_tables
from faultrates.reports.tables import uncertainty as uncertainty_tables
from faultrates.schema import notices
from faultrates.schema.problems import UsageError, listing, suggest
from faultrates.schema.settings import Value, parse_fixed
from faultrates.solver.executors import Executor, executor
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.solver.workflows.run_notices import notices_of
from faultrates.solver.workflows.solve import solve_run
from faultrates.verbs import PathLike, assumptions, listed_rates
from faultrates.verbs.validation import require_between, require_valid

log = logging.getLogger(__name__)

#: The settings with which a system inversion gives what it did in catalogs of format 3.
OLD_DEFAULTS = (
    "smoothing=0.009",
    "moment_weight=0",
    "nucleation_weight=0.5",
    "total_mfd_weight=10",
    "totals_over=study",
)
#: The fact in catalog_info that the user has been told of those.
_TOLD = "told_of_system_defaults"


def solve(
    database: PathLike,
    *,
    run: str = runs.DEFAULT_RUN,
    settings: Mapping[str, object] | None = None,
    tree: bool = True,
    keep: str = "all",
    workers: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Solve for the rate of every rupture on every branch of the logic tree, and store that as a run.

    A tree on connected faults is stored as it goes. If it is stopped, the same call goes on where it left off.

    Args:
        database: The catalog's path.
        run: Name for the run. An older run of that name is replaced, with its forecasts.
        settings: Settings to fix on every branch, such as {"slip_model": "uniform"}.
        tree: If False, leave out the logic tree: there is one branch, with the catalog's settings.
        keep: "all"; or, for system inversions, "summaries": the mean rates, and each branch's rates by mapped fault.
        workers: How many local processes to use. By default, slow work is shared among all the cores.
        scheduler: Address of a Dask scheduler whose cluster is to do the work, such as "tcp://127.0.0.1:8786".

    Returns:
        A row for each fault, with its mean rate in 1/yr, its moment rate in N m/yr and its worst slip-rate residual in
        sigmas.

    Raises:
        DataError: The study is invalid or lacks something, such as a slip rate, or would not fit in memory. Nothing is
            stored.
        UsageError: There is no such setting, or it cannot have that value.

    Example:
        >>> summary = faultrates.solve("study.duckdb", run="boxcar", settings={"slip_model": "uniform"}, tree=False)
        >>> len(summary)
        7
    """
    fixed = parse_fixed("solve", settings, VOCABULARY)
    work = partial(solve_run, keeps_summaries=_is_summaries(keep))
    return _store(database, run, fixed, tree, executor(workers, scheduler), work, fit_tables.summary)


def sample(
    database: PathLike,
    *,
    n: int = 2000,
    seed: int = 0,
    draw: str | Sequence[str] = (),
    balanced: bool = False,
    run: str = runs.DEFAULT_RUN,
    settings: Mapping[str, object] | None = None,
    tree: bool = True,
    keep: str = "all",
    workers: int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Draw uncertain inputs and branches at random, solve each draw, and store them all as a run.

    If it is stopped, the same call goes on where it left off.

    Args:
        database: The catalog's path.
        n: How many draws, which are called realizations.
        seed: The same seed gives the same result.
        draw: What to draw besides the table `distribution`: "slip-rates", each from its own sigma or range; or
            "dips", "depths" or "last-events", each within its own range.
        balanced: Take each choice of the logic tree as often as its weight says, so that few draws give a good mean.
        run: Name for the run. An older run of that name is replaced, with its forecasts.
        settings: Settings to fix on every branch, such as {"slip_model": "uniform"}.
        tree: If False, leave out the logic tree: there is one branch, with the catalog's settings.
        keep: "all"; or, for system inversions, "summaries": the mean rates, and each branch's rates by mapped fault.
        workers: How many local processes to use. By default, slow work is shared among all the cores.
        scheduler: Address of a Dask scheduler whose cluster is to do the work, such as "tcp://127.0.0.1:8786".

    Returns:
        A row for each fault, with the mean and the fractiles of its rate in 1/yr.

    Raises:
        DataError: As for `solve`; or there is nothing to draw, or the transects reject every draw.
        UsageError: As for `solve`.

    Example:
        >>> fractiles = faultrates.sample("study.duckdb", n=20, seed=1, run="drawn")
    """
    from faultrates.solver.workflows.sample import sample_run
    from faultrates.solver.workflows.stated_draws import DRAWS

    fixed = parse_fixed("solve", settings, VOCABULARY)
    require_between("n", n, 1, 1_000_000)
    require_between("seed", seed, 0, 2**31 - 1)

    words = [draw] if isinstance(draw, str) else draw
    asked = sorted({one.strip().lower().replace("_", "-") for word in words for one in word.split(",")})
    for word in (word for word in asked if word not in DRAWS):
        raise UsageError(f"{word!r} cannot be drawn; {suggest(word, DRAWS)}")

    work = partial(sample_run, count=int(n), seed=int(seed), draw=asked, balanced=bool(balanced))
    work = partial(work, keeps_summaries=_is_summaries(keep))
    # A mean has no fractiles to show for a whole system.
    summary = fit_tables.summary if _is_summaries(keep) else uncertainty_tables.fault_rates
    return _store(database, run, fixed, tree, executor(workers, scheduler), work, summary)


def _is_summaries(keep: str) -> bool:
    if keep not in ("all", "summaries"):
        raise UsageError(f"keep cannot be {keep!r}; write all or summaries")
    return keep == "summaries"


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
        dropped = catalog.column("SELECT forecast FROM internal_forecast WHERE run = $run ORDER BY 1", run=run)
        if listed_rates.is_meant(catalog, run, fixed):
            fixed, tree = listed_rates.AS_LISTED | fixed, False
        had_old_defaults = _has_a_run_with_old_defaults(catalog)
        with chosen:
            work(catalog, run, fixed=fixed, tree=tree, executor=chosen)
        if dropped:
            log.info("The run that this replaces had forecasts, which are now deleted: %s", listing(dropped))
        scope = Scope(catalog, run)
        said = notices_of(catalog, run)
        notices.warn(log, said)
        if had_old_defaults:
            _tell_of_new_defaults(catalog, run)
        runs.warn_of_older_grids(catalog)
        report = mapped_tables.on_screen(summary(scope), scope, mapped_tables.parent_rates)
        assumptions.of_a_run(run, said)
        return report


def _has_a_run_with_old_defaults(catalog: Database) -> bool:
    """Whether a system was solved by a release whose default was the best fit, and the user is yet to be told."""
    return not catalog.info(_TOLD) and catalog.value("SELECT EXISTS (FROM system_fit WHERE duality_gap IS NULL)")


def _tell_of_new_defaults(catalog: Database, run: str) -> None:
    query = "SELECT count(*) FROM system_fit JOIN branch USING (run, branch_id) WHERE run = $run AND moment_weight > 0"
    if catalog.value(query, run=run):
        log.warning(
            "the defaults of the system inversion have changed since this study was last solved, so its rates will "
            "differ: each fault now keeps its moment rate and follows its b-value. For the old answer, give %s",
            " ".join(f"--set {one}" for one in OLD_DEFAULTS),
        )
        catalog.set_info(_TOLD, "true")
