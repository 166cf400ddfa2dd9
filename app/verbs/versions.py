"""A catalog's past: revisions, runs and backups."""

import logging
from pathlib import Path

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.files import as_path, copy_catalog
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope, from_query
from faultrates.schema.problems import UsageError
from faultrates.verbs import PathLike

_log = logging.getLogger(__name__)


def log(database: PathLike) -> Report:
    """List the revisions of the inputs, newest first.

    Args:
        database: The catalog's path.

    Returns:
        A row for each, with its time in UTC, its author, its message and a summary. Once faults are in subsections,
        the column faults says what it changed on which mapped faults.

    Raises:
        DataError: The catalog cannot be opened.

    Example:
        >>> faultrates.log("study.duckdb").message.tolist()
        ['Create from ucerf2']
    """
    query = "SELECT revision, changed_at, author, message, summary, faults FROM revision ORDER BY revision DESC"
    with open_catalog(database) as catalog:
        if runs.has_unrecorded_edits(catalog):
            _log.warning(
                "SQL has edited the inputs since the last revision; `diff` shows them, and the next change or solve "
                "records them"
            )
        by_fault = catalog.value("SELECT count(faults) FROM revision")
        return from_query(
            catalog, "Revisions (times are UTC)", query, stand_ins={"faults": "summary"} if by_fault else {}
        )


def compare(
    database: PathLike,
    first: str,
    second: str,
    *,
    threshold_percent: float = 0.1,
    by_fault: bool = False,
    min_magnitude: float | None = None,
    figure: PathLike | None = None,
    force: bool = False,
) -> Report:
    """Which settings and inputs differ between two runs, and which rates moved.

    Args:
        database: The catalog's path.
        first: Name of one run.
        second: Name of the other.
        threshold_percent: Leave out the rates that moved by less than this, in percent.
        by_fault: Give each mapped fault's rate, moment rate and probability, with the largest change first. The runs
            may have other subsections and other systems. If only one had the Coulomb rules, four more columns give the
            number of each fault's ruptures and its largest magnitude.
        min_magnitude: Count only earthquakes above this magnitude, in tenths, in those rates. It implies `by_fault`.
        figure: A .png, .svg or .pdf file in which to draw those rates against one another, and a map of their ratios.
        force: Overwrite that file, if it is already there.

    Returns:
        A row for each difference, with its value in each run; or with `by_fault`, for each mapped fault that differs.

    Raises:
        DataError: There is no such run.

    Example:
        >>> _ = faultrates.solve("study.duckdb", run="creeping", settings={"coupling": 0.9})
        >>> differences = faultrates.compare("study.duckdb", "main", "creeping")
    """
    from faultrates.reports.tables import comparison  # which needs pandas

    if min_magnitude is not None and not (0 <= min_magnitude <= 10 and round(min_magnitude, 1) == min_magnitude):
        raise UsageError(f"min_magnitude cannot be {min_magnitude:g}; give the edge of a bin, such as 6.7 or 7")
    with open_catalog(database) as catalog:
        for run in (first, second):
            runs.require_run(catalog, run)
        if figure is not None:
            _draw(catalog, first, second, min_magnitude, figure, force)
        if by_fault or min_magnitude is not None:
            return comparison.compare_faults(catalog, first, second, threshold_percent, min_magnitude)
        return comparison.compare_runs(catalog, first, second, threshold_percent)


def _draw(catalog: Database, first: str, second: str, min_magnitude: float | None, file: PathLike, force: bool) -> None:
    from faultrates.reports.figures import files, fonts
    from faultrates.reports.figures.comparison import side_by_side
    from faultrates.reports.tables.comparison import rates_above

    files.check(path := as_path(file), force=force)
    rates = rates_above(catalog, first, second, min_magnitude)
    drawn = side_by_side(Scope(catalog, second), first, second, rates, min_magnitude)
    fonts.cover_every_script(drawn)
    files.write(drawn, path, force=force)


def has_subsections(database: PathLike, *names: str) -> bool:
    """Whether any of these runs has mapped faults that are in subsections."""
    with open_catalog(database) as catalog:
        query = "SELECT count(parent) FROM internal_segment WHERE run IN (SELECT unnest($names))"
        return bool(catalog.value(query, names=list(names)))


def drop_run(database: PathLike, run: str) -> None:
    """Delete a run and everything computed from it. Dropping an unfinished one restores the run before it.

    Args:
        database: The catalog's path.
        run: Name of the run.

    Raises:
        DataError: There is no such run.

    Example:
        >>> faultrates.drop_run("study.duckdb", "main")
    """
    with open_catalog(database, write=True) as catalog, catalog.transaction():
        runs.require_run(catalog, run, whole=False)
        runs.give_up(catalog, run)
    _log.info("Dropped run %s", run)


def backup(database: PathLike, path: PathLike | None = None, *, force: bool = False) -> Path:
    """Copy a catalog safely, with its history and results.

    Args:
        database: The catalog's path.
        path: The file to write, or a folder to put it in. The default is beside the catalog, named by the time in UTC.
        force: Overwrite a file that is already there.

    Returns:
        The copy's path.

    Raises:
        DataError: The catalog is damaged or open elsewhere, or the file exists.

    Example:
        >>> faultrates.backup("study.duckdb", "copy.duckdb").name
        'copy.duckdb'
    """
    with open_catalog(database, repair=False) as catalog:
        source = catalog.path
    name = f"{source.stem}.{runs.now():%Y%m%d-%H%M%S}{source.suffix}"
    target = source.parent if path is None else as_path(path)
    if target.is_dir():
        target /= name
    copy_catalog(source, target, force=force)
    _log.info("Wrote %s", target)
    return target
