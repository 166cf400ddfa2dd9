"""What changed between two revisions of the inputs, and undoing it."""

import logging

from faultrates.catalog import runs
from faultrates.catalog.editing.mapped.recovery import read_with_wholes
from faultrates.catalog.editing.saved_mappings import SavedMappings
from faultrates.catalog.history import difference, revisions
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report
from faultrates.reports.tables import changes as change_tables
from faultrates.schema.problems import UsageError
from faultrates.solver.workflows.editing import StudyEditor
from faultrates.verbs import PathLike
from faultrates.verbs.curation import commit_change

log = logging.getLogger(__name__)


def diff(
    database: PathLike,
    old: int | None = None,
    new: int | None = None,
    *,
    other: PathLike | None = None,
    by_fault: bool = False,
) -> Report:
    """What changed between two revisions of the inputs, or differs between two catalogs.

    Args:
        database: The catalog's path.
        old: The revision to start from. The default is the one before the latest change.
        new: The revision to end at. The default is the inputs as they stand.
        other: Another catalog, to compare this one with.
        by_fault: Tell the changes by mapped fault, and not by table and subsection.

    Returns:
        A row for each change, with the columns table, row, change, column, before and after. With `by_fault` they are
        mapped_fault, what, change, before and after.

    Raises:
        DataError: The catalog cannot be opened.
        UsageError: There is no such revision.

    Example:
        >>> _ = faultrates.set_("study.duckdb", "setting", {"coupling": 0.9})
        >>> faultrates.diff("study.duckdb").row.tolist()
        ['coupling']
    """
    with open_catalog(database) as catalog:
        if old is None and other is None:
            latest = revisions.head(catalog)
            old = latest if runs.has_unrecorded_edits(catalog) else latest - 1
        before = dict(read_with_wholes(catalog, old))
    with open_catalog(other or database) as catalog:
        after = dict(read_with_wholes(catalog, new))
    make = change_tables.by_fault if by_fault else change_tables.by_table
    return make("Changes", before, after, difference.compare(before, after))


def revert(
    database: PathLike, to: int | None = None, *, message: str | None = None, author: str | None = None
) -> Report:
    """Put the inputs back as they were. That is a new revision, so it can be undone too.

    Args:
        database: The catalog's path.
        to: The revision to go back to. The default is to undo the latest change.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        A row for each change, with the columns table, row, change, column, before and after.

    Raises:
        DataError: The study was invalid at that revision.
        UsageError: There is no such revision, or no change to undo.

    Example:
        >>> _ = faultrates.set_("study.duckdb", "setting", {"coupling": 0.9})
        >>> faultrates.revert("study.duckdb").change.tolist()
        ['removed']
    """
    with open_catalog(database, write=True) as catalog:
        StudyEditor(catalog).record_outside_edits()
        latest = revisions.head(catalog)
    if to is None and latest < 2:
        raise UsageError("there is no change to undo; the catalog is as it was created")
    target = latest - 1 if to is None else to
    log.info("Going back to revision %d; --to picks another", target)
    message = message or (f"Undo revision {latest}" if to is None else f"Revert to revision {to}")
    changes = commit_change(database, lambda editor: editor.start_from(target), message, author)
    with open_catalog(database, write=True) as catalog:
        SavedMappings.of(catalog).store(catalog, up_to=target)
    return changes
