"""Editing a catalog's inputs, a row at a time."""

from collections.abc import Callable
from dataclasses import replace

from faultrates.catalog.editing import edits, renaming, splitting
from faultrates.catalog.editing.editor import Editor
from faultrates.catalog.editing.picking import Values
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables.changes import by_table
from faultrates.schema.frames import Tables
from faultrates.schema.problems import UsageError
from faultrates.schema.settings import as_mapping
from faultrates.schema.tables import input_table
from faultrates.solver.workflows.editing import StudyEditor
from faultrates.verbs import PathLike
from faultrates.verbs.validation import require_between, warn_of_options


def commit_change(database: PathLike, change: Callable[[Editor], Tables], message: str, author: str | None) -> Report:
    """Store the study that `change` makes as the next revision, and list what changed."""
    with open_catalog(database, write=True) as catalog:
        editor = StudyEditor(catalog)
        new, old = change(editor), editor.study
        differences = editor.commit(new, message, author)
    return replace(by_table("Changes", old, editor.study, differences), title="Changes")


def _words(values: Values) -> str:
    return ", ".join(f"{key}={value}" for key, value in as_mapping(values).items())


def set_(
    database: PathLike,
    table: str,
    values: Values,
    *,
    where: Values | None = None,
    all_: bool = False,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Change values in a row of an input table, or change settings.

    Args:
        database: The catalog's path.
        table: Name of an input table, as `tables` lists them.
        values: The new value of each column; None makes a cell blank. For the tables `setting` and `rupture_rule`, the
            new value of each setting or rule.
        where: Values that pick the rows, such as {"fault": "Garlock", "segment": "GE"}.
        all_: Change every row that `where` picks. By default it must pick just one.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        A row for each change, with the columns table, row, change, column, before and after.

    Raises:
        DataError: The change would leave the study invalid. Nothing is stored.
        UsageError: There is no such table or column, or `where` picks several rows.

    Example:
        >>> changes = faultrates.set_("study.duckdb", "segment", {"last_event_year": 1050}, where={"segment": "GE"})
        >>> changes.after.tolist()
        ['1050']
    """
    if not values:
        raise UsageError("there is nothing to set; give COLUMN=VALUE")
    return commit_change(
        database,
        lambda editor: edits.set_values(editor.study, input_table(table), values, where or {}, every=all_),
        message or f"Set {_words(values)} in {table}",
        author,
    )


def add(
    database: PathLike, table: str, values: Values, *, message: str | None = None, author: str | None = None
) -> Report:
    """Add a row to an input table.

    Args:
        database: The catalog's path.
        table: Name of an input table, as `tables` lists them.
        values: The value of each column.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        A row for each change, with the columns table, row, change, column, before and after.

    Raises:
        DataError: The change would leave the study invalid. Nothing is stored.
        UsageError: There is no such table or column.

    Example:
        >>> changes = faultrates.add("study.duckdb", "fault_group", {"fault_group": "Desert", "fault": "Garlock"})
    """
    message = message or f"Add to {table}"
    return commit_change(
        database, lambda editor: edits.add_row(editor.study, input_table(table), values), message, author
    )


def remove(
    database: PathLike,
    table: str,
    *,
    where: Values | None = None,
    all_: bool = False,
    cascade: bool = False,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Remove a row from an input table.

    Args:
        database: The catalog's path.
        table: Name of an input table, as `tables` lists them.
        where: Values that pick the rows, such as {"fault": "Garlock", "segment": "GE"}.
        all_: Remove every row that `where` picks. By default it must pick just one.
        cascade: Also remove the rows of other tables that refer to it.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        A row for each change, with the columns table, row, change, column, before and after.

    Raises:
        DataError: Other rows refer to it, or the study would be invalid without it. Nothing is stored.
        UsageError: There is no such table or column, or `where` picks several rows.

    Example:
        >>> changes = faultrates.remove("study.duckdb", "fault", where={"fault": "Garlock"}, cascade=True)
    """
    return commit_change(
        database,
        lambda editor: edits.remove_rows(editor.study, input_table(table), where or {}, every=all_, cascade=cascade),
        message or f"Remove {_words(where or {}) or 'all'} from {table}",
        author,
    )


def split(
    database: PathLike,
    length_km: float,
    *,
    fault: str | None = None,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Cut segments into subsections of equal length. Each segment becomes the parent of its subsections.

    Args:
        database: The catalog's path.
        length_km: The greatest length of a subsection, in km.
        fault: Name of one fault. The default is all of them.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        A row for each change, with the columns table, row, change, column, before and after.

    Raises:
        DataError: The study is invalid, or the fault has listed ruptures.
        UsageError: There is no such fault, or the length is out of range.

    Example:
        >>> changes = faultrates.split("study.duckdb", 30, fault="Garlock")
    """
    require_between("length_km", length_km, 0.1, 10_000)

    def change(editor: Editor) -> Tables:
        (scope := Scope(editor.database, fault=fault)).check(solved=False)
        editor.require_valid()
        scope.warn_if_of_a_system("the split")
        return splitting.split(editor.study, length_km, scope.fault)

    return commit_change(
        database, change, message or f"Split {fault or 'every fault'} into subsections of {length_km:g} km", author
    )


def rename(
    database: PathLike,
    kind: str,
    old: str,
    new: str,
    *,
    fault: str | None = None,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Rename something in every table, in the names of ruptures too.

    Args:
        database: The catalog's path.
        kind: "fault", "segment", "parent", "site", "deformation_model" or "a_priori_model".
        old: Its present name.
        new: Its new name.
        fault: The fault of the segment or site, if several have one of that name.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        A row for each change, with the columns table, row, change, column, before and after.

    Raises:
        DataError: The new name is taken or not allowed.
        UsageError: There is no such kind, or it is not clear which is meant.

    Example:
        >>> changes = faultrates.rename("study.duckdb", "segment", "GE", "East", fault="Garlock")
    """
    warn_of_options(["fault"] if fault and kind not in ("segment", "site") else [], f"on renaming a {kind}")
    message = message or f"Rename {kind} {old} to {new}"
    return commit_change(database, lambda editor: renaming.rename(editor.study, kind, old, new, fault), message, author)
