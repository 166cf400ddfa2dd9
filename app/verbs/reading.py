"""Looking at a catalog without changing it."""

import duckdb

from faultrates.catalog.runs import DEFAULT_RUN
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope, from_query
from faultrates.reports.tables.registry import idle_options, list_reports, make_report
from faultrates.schema.problems import DataError, UsageError
from faultrates.verbs import PathLike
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
) -> Report:
    """One of the standard tables; with no name, the list of them. For `html`, see the function of that name."""
    if name == "html":
        from faultrates.verbs.drawing import html

        page = html(
            database, run=run, branch=branch, fault=fault, forecast=forecast, min_magnitude=min_magnitude, region=region
        )
        return Report("", ["path"], [[str(page)]])
    with open_catalog(database) as catalog:
        if not name:
            return list_reports()
        table = make_report(Scope(catalog, run, branch, fault, forecast, min_magnitude, region), name)
    given = {"fault": fault is not None, "run": run != DEFAULT_RUN}
    warn_of_options([option for option in idle_options(name) if given[option]], f"on the report {name}")
    return table


def sql(database: PathLike, query: str) -> Report:
    """Run one query. It can neither change the catalog nor reach another file or the network."""
    with open_catalog(database, alone=True) as catalog:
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
    """The stored runs, and whether each is stale."""
    query = (
        "SELECT run, solved_at, revision, branch_count, stale, unfinished, fixed_settings FROM run "
        "ORDER BY solved_at, run"
    )
    with open_catalog(database) as catalog:
        return from_query(catalog, "Runs", query)
