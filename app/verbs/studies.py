"""Getting a study into a catalog, and checking it."""

from dataclasses import astuple
from pathlib import Path

from faultrates.catalog import difference, importing
from faultrates.catalog.database import is_duckdb_file, open_catalog
from faultrates.catalog.editing import Editor
from faultrates.catalog.files import refuse_to_overwrite
from faultrates.catalog.readers.sources import Source, bundled_studies, read_source
from faultrates.reports.report import Report
from faultrates.schema.frames import empty_study
from faultrates.schema.problems import DataError, Problem, counted
from faultrates.schema.rules import check_study, tidy
from faultrates.solver.vocabulary import VOCABULARY
from faultrates.verbs import PathLike, exporting


def init(
    database: PathLike,
    source: PathLike | None = None,
    *,
    template: PathLike | None = None,
    encoding: str | None = None,
    author: str | None = None,
    force: bool = False,
) -> None:
    """Create a catalog: empty, or from a bundled study's name, a folder of CSV files or a workbook.

    `template` also writes its tables, to fill in, as an .xlsx workbook or a folder of CSV files.
    """
    for path in filter(None, (database, template)):
        refuse_to_overwrite(Path(path), force)
    bundled = bundled_studies().get(str(source))
    importing.create_catalog(
        Path(database),
        Source() if source is None else read_source(bundled or Path(source), encoding=encoding),
        VOCABULARY,
        message="Create" if source is None else f"Create from {Path(source).name}",
        author=author,
        info={"bundled_study": str(source)} if bundled else {},
        force=force,
    )
    if template:
        exporting.export(database, template, force=force)


def import_(
    database: PathLike,
    path: PathLike,
    *,
    table: str | None = None,
    replace: bool = False,
    dry_run: bool = False,
    encoding: str | None = None,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Merge a folder, a workbook or one table's file into a catalog; returns the count of rows by table.

    With `replace`, each table in the source replaces the catalog's. With `dry_run`, nothing is stored
    and every change is listed.
    """
    source = read_source(Path(path), table, encoding)
    with open_catalog(database, write=not dry_run) as catalog:
        editor = Editor(catalog, VOCABULARY)
        study, found = importing.combine(editor.study, source, replace=replace)
        notes = [
            f"{counted(extra, 'row')} of {name} that the source lacks stay; --replace would remove them."
            for name, rows in source.tables.items()
            if len(rows) and (extra := len(study[name]) - len(rows)) > 0
        ]
        if dry_run:
            differences, _ = editor.review(study, found)
            title = f"Dry run, nothing stored ({difference.summarize(differences)})"
            return Report(title, difference.CHANGE_COLUMNS, list(difference.changes(differences)), notes)
        differences = editor.commit(study, message or f"Import {Path(path).name}", author, found)
    rows = [[name, *change.counts.values()] for name, change in differences.items()]
    return Report("Rows imported", ["table", "added", "changed", "removed"], rows, notes)


def find_problems(path: PathLike, table: str | None, encoding: str | None) -> list[Problem]:
    try:
        if is_duckdb_file(Path(path)):
            with open_catalog(path) as catalog:
                editor = Editor(catalog, VOCABULARY)
                return editor.problems(editor.study)
        source = read_source(bundled_studies().get(str(path)) or Path(path), table, encoding)
        if "segment" not in source.tables.keys() | source.unreadable:
            return importing.check_cells_only(source)
        study, found = importing.combine(empty_study(), source)
        return tidy([*found, *check_study(study, VOCABULARY)])
    except DataError as error:
        return error.problems


def problem_report(problems: list[Problem]) -> Report:
    rows = [[severity, *place, message] for message, *place, severity in map(astuple, problems)]
    return Report("Problems", ["severity", "file", "row", "column", "value", "message"], rows)


def check(path: PathLike, *, table: str | None = None, encoding: str | None = None) -> Report:
    """List every error and warning in a catalog, a folder, a workbook or a file. Nothing is changed."""
    return problem_report(find_problems(path, table, encoding))
