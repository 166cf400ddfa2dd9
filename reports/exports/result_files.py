"""A run's result views as CSV files, Parquet files or one workbook."""

from pathlib import Path

from faultrates.catalog.storage.database import literal, quoted
from faultrates.reports.exports.input_files import write_csv_file
from faultrates.reports.render.spreadsheet import Sheet, write_workbook
from faultrates.reports.report import Scope


def _views(scope: Scope) -> list[str]:
    return scope.database.column(
        "SELECT view_name FROM duckdb_views() JOIN duckdb_columns() ON table_oid = view_oid "
        "WHERE column_name = 'run' AND NOT starts_with(view_name, 'internal_') "
        "AND duckdb_views.database_name = current_database() ORDER BY view_oid"
    )


def earlier_files(suffix: str, scope: Scope, folder: Path) -> list[Path]:
    """Those in a folder that an export of some run's results has written. Every such export has the view `run`."""
    files = [folder / f"{view}{suffix}" for view in _views(scope)] if (folder / f"run{suffix}").is_file() else []
    return [file for file in files if file.parent == folder and file.is_file()]


def _queries(scope: Scope) -> dict[str, str]:
    """For each view that has rows in the run, the SQL that lists them in a fixed order."""
    queries = {view: f"FROM {quoted(view)} WHERE run = $run" for view in _views(scope)}
    return {view: f"{query} ORDER BY ALL" for view, query in queries.items() if scope.records(f"{query} LIMIT 1")}


def write_result_csv(scope: Scope, folder: Path) -> None:
    for view, query in _queries(scope).items():
        write_csv_file(scope.report(view, query), folder / f"{view}.csv")


def write_result_parquet(scope: Scope, folder: Path) -> None:
    for view, query in _queries(scope).items():
        scope.database.execute(f"COPY ({query}) TO {literal(str(folder.resolve() / f'{view}.parquet'))}", run=scope.run)


def write_result_workbook(scope: Scope, path: Path) -> None:
    # duckdb_columns() binds every view, so it is asked only once.
    comments = scope.database.rows(
        "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE comment IS NOT NULL"
    )
    sheets = [
        Sheet(scope.report(view, query), help={column: text for table, column, text in comments if table == view})
        for view, query in _queries(scope).items()
    ]
    write_workbook(path, sheets)
