"""Looking at a catalog without changing it."""

from collections.abc import Sequence

import duckdb

from faultrates.catalog.runs import DEFAULT_RUN
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope, from_query
from faultrates.schema.problems import DataError, UsageError
from faultrates.verbs import PathLike
from faultrates.verbs.supplying import FromTheSolver
from faultrates.verbs.validation import warn_of_options


def report(
    database: PathLike,
    name: str | None = None,
    *,
    run: str = DEFAULT_RUN,
    branch: str | None = None,
    fault: str | None = None,
    forecast: str | None = None,
    min_magnitude: float | None = None,
    region: str | None = None,
    at: str | Sequence[float] | None = None,
    within_km: float | None = None,
) -> Report:
    """One of the standard tables of results.

    Args:
        database: The catalog's path.
        name: Which one, such as "ruptures". The default is the list of them. "html" writes the page, as `html` does.
        run: Name of the run. A catalog that has just one needs none.
        branch: One branch of the logic tree, as the report `branches` names it.
        fault: Name of one fault. The default is all of them.
        forecast: Name of a forecast, such as "2027+30". The default is the latest.
        min_magnitude: Count only earthquakes above this moment magnitude.
        region: Name of a region, or of a group of faults.
        at: For "nearby", a longitude and a latitude in degrees.
        within_km: For "nearby", how far to look. The default is 50.

    Returns:
        The table. Its columns' names end in their units, and its `attrs` have its title and notes.

    Raises:
        DataError: There is no such run, or it lacks the forecast or other result that the table shows.
        UsageError: No report, branch, fault, forecast or region has that name.

    Example:
        >>> ruptures = faultrates.report("study.duckdb", "ruptures", fault="Garlock")
        >>> ruptures.rupture.tolist()
        ['GE', 'GC', 'GW', 'GE+GC', 'GC+GW', 'GE+GC+GW']
    """
    from faultrates.reports.tables.registry import idle_options, list_reports, make_report

    if name == "html":
        from faultrates.verbs.drawing import html

        warn_of_options(
            [option for option, value in {"at": at, "within_km": within_km}.items() if value is not None],
            "on the HTML report",
        )
        page = html(
            database, run=run, branch=branch, fault=fault, forecast=forecast, min_magnitude=min_magnitude, region=region
        )
        return Report("", ["path"], [[str(page)]])
    with open_catalog(database) as catalog:
        if not name:
            return list_reports()
        scope = Scope(
            catalog,
            run,
            branch,
            fault,
            forecast,
            min_magnitude,
            region,
            supplier=FromTheSolver(),
            at=at,
            within_km=within_km,
        )
        table = make_report(scope, name)
    given = {"fault": fault is not None, "run": run != DEFAULT_RUN}
    warn_of_options([option for option in idle_options(name) if given[option]], f"on the report {name}")
    return table


def sql(database: PathLike, query: str) -> Report:
    """Run one query. It can neither change the catalog nor reach another file or the network.

    Args:
        database: The catalog's path.
        query: A SELECT statement, in DuckDB's SQL.

    Returns:
        The rows.

    Raises:
        DataError: The query has an error, or your own DuckDB connection has the catalog open; query that instead.
        UsageError: The text is not one read-only query.

    Example:
        >>> faultrates.sql("study.duckdb", "SELECT count(*) AS n FROM rupture WHERE fault = 'Garlock'").n.tolist()
        [6]
    """
    with open_catalog(database, alone=True) as catalog:
        catalog.look_for_names(ours_first=False)
        catalog.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            kinds = [statement.type for statement in catalog.connection.extract_statements(query)]
            if (
                kinds not in ([duckdb.StatementType.SELECT], [duckdb.StatementType.EXPLAIN])
                and "pivot" not in query.lower()
            ):
                raise UsageError("`sql` runs one read-only query; change inputs with `set`, `add` or `import`")
            return from_query(catalog, "", query, verbatim=True)
        except duckdb.Error as error:
            raise DataError(str(error)) from error


def runs(database: PathLike) -> Report:
    """List the stored runs.

    Args:
        database: The catalog's path.

    Returns:
        A row for each. `stale` is true if the inputs have changed since it was solved.

    Raises:
        DataError: The catalog cannot be opened.

    Example:
        >>> faultrates.runs("study.duckdb").run.tolist()
        ['main']
    """
    query = (
        "SELECT run, solved_at, revision, branch_count, stale, unfinished, fixed_settings FROM run "
        "ORDER BY solved_at, run"
    )
    with open_catalog(database) as catalog:
        return from_query(catalog, "Runs", query)
