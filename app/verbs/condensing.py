"""Making a run small enough for a hazard code."""

import logging

from faultrates.catalog import runs
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import condensed
from faultrates.schema import notices
from faultrates.schema.limits import MAX_RUPTURES
from faultrates.schema.problems import DataError, UsageError
from faultrates.verbs import PathLike
from faultrates.verbs.validation import require_between, require_valid

log = logging.getLogger(__name__)


def condense(
    database: PathLike, *, to: str, max_ruptures: int, run: str = runs.DEFAULT_RUN, seed: int = 0, force: bool = False
) -> Report:
    """Make a new run on few of a run's ruptures, with rates that keep each fault's own.

    On every branch it keeps each segment's slip rate, each mapped fault's participation rate in each magnitude bin, and
    the rates at trenches, to 0.1%. It keeps each segment's rate in each bin as nearly as so few ruptures allow.

    Args:
        database: The catalog's path.
        to: Name for the new run. An older condensed run of that name is replaced, with its forecasts.
        max_ruptures: The most ruptures of whole segments that it may have. Other sources are kept as they are.
        run: The run to condense. A catalog that has just one needs none.
        seed: The same seed gives the same result.
        force: Replace a run of that name even if it was solved, and not condensed.

    Returns:
        A row for each mapped fault, with how far its rates have moved in percent. The worst come first.

    Raises:
        DataError: So few ruptures are not enough, and the message says how many are; or the run is stale.
        UsageError: There is no such run, or it is a condensed one.

    Example:
        >>> departures = faultrates.condense("study.duckdb", to="small", max_ruptures=200)
    """
    from faultrates.solver.workflows.condense import condense_run
    from faultrates.solver.workflows.run_notices import notices_of

    require_between("max-ruptures", max_ruptures, 1, MAX_RUPTURES)
    require_between("seed", seed, 0, 2**31 - 1)
    if not to.strip():
        raise UsageError("the new run's name is blank")
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        run = Scope(catalog, run).run
        runs.require_run(catalog, run)
        if to == run:
            raise UsageError(
                f"the new run cannot take the place of {run!r}, which it is made from; give --to another name"
            )
        runs.require_as_solved(catalog, run, "condense")
        if runs.exists(catalog, to) and not force and not runs.condensed_from(catalog, to):
            raise DataError(f"there is already a run {to!r}; choose another name, or pass --force to replace it")
        runs.warn_if_incomplete(catalog, run)
        dropped = catalog.column("SELECT forecast FROM internal_forecast WHERE run = $run ORDER BY 1", run=to)
        condense_run(catalog, run, to, int(max_ruptures), int(seed))
        if dropped:
            log.info("The run that this replaces had forecasts, which are now deleted: %s", ", ".join(dropped))
        notices.warn(log, (one for one in notices_of(catalog, to) if one.code.startswith("condensed")))
        scope = Scope(catalog, to)
        return condensed.worst_on_screen(condensed.departures(scope), f"{scope.command('report')} departures")
