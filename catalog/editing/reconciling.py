"""Importing an exported workbook or folder into a catalog that has changed since.

There are three states of each cell: as the files last had it in common with the catalog, as the files have it now,
and as the catalog has it now. Where the files have not touched a cell, the catalog's later value stays.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from faultrates.catalog import runs
from faultrates.catalog.editing.merging import merge
from faultrates.catalog.editing.picking import segments_of_rows
from faultrates.catalog.history import difference, revisions
from faultrates.catalog.history.difference import Differences
from faultrates.catalog.history.stamps import Stamp
from faultrates.catalog.readers.interface import Incoming
from faultrates.catalog.storage.database import Database
from faultrates.schema.description import Table
from faultrates.schema.frames import Tables, blame, conform, key_index, key_text, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.problems import Problem, counted, listing
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import cell_text
from faultrates.schema.wholes import KEY, Wholes


def reconcile(database: Database, study: Tables, source: Incoming, *, replacing: bool) -> Incoming:
    """The source with the catalog's later changes laid over the cells that it has not touched.

    When `replacing`, the user has asked for the files' tables just as they are, so there are only warnings.
    """
    revision = source.stamp and source.stamp.revision_in(database)
    if not source.stamp or not revision or source.unreadable:
        return source
    if revision == revisions.head(database) and not runs.has_unrecorded_edits(database):
        return source
    exported = revisions.read_inputs(database, revision)
    common = _with_own_imports(database, exported, revision, source.stamp)
    tables, problems = dict(source.tables), list(source.problems)
    kept: list[str] = []
    # Much that an import changes in subsections only follows from what the files said, and so is not in them.
    has_wholes = len(study[TWINS["segment"]]) > 0
    follows = [name for name in INPUTS if has_wholes and {"fault", "from_parent"} & INPUTS[name].columns.keys()]
    shared = {**common, **{name: exported[name] for name in follows}}
    changed_by_others = difference.compare(common, study).keys()
    for name in [] if replacing else difference.compare(shared, study).keys() & tables.keys():
        # Merging fills in defaults and turns rupture names round, so that like is compared with like.
        as_read = merge(shared, {name: tables[name]}, as_they_are=True)[0][name]
        as_read = as_read.iloc[len(as_read) - len(tables[name]) :].reset_index(drop=True)
        # What only followed from an import of these same files is kept too, but is no news.
        told = kept if name in changed_by_others else []
        tables[name] = _keep_later_changes(
            INPUTS[name], tables[name], as_read, shared[name], study[name], told, problems
        )
    if has_wholes and not replacing:
        problems += _on_subsections_that_have_moved(exported, study, source.tables)
    if kept:
        message = (
            f"these files were exported at revision {revision}, and lack {counted(len(kept), 'later change')} that "
            f"the catalog keeps: {listing(sorted(kept), 6)}. Export again to bring them up to date, "
            "or import with --replace to take them just as they are"
        )
        problems.append(Problem(message, severity="warning"))
    problems += _overwritten(exported, common, study, merge(study, tables, replace=replacing)[0], revision)
    return replace(source, tables=tables, problems=problems)


def _on_subsections_that_have_moved(exported: Tables, study: Tables, files: Tables) -> Iterator[Problem]:
    """Once a fault has been cut afresh, the same name may stand for another place."""
    was, now, moved = Wholes(exported), Wholes(study), set()
    traces = [
        {key: list(rows["trace"]) for key, rows in one[TWINS["section"]].groupby(KEY)} for one in (exported, study)
    ]
    for key in was.by_key.keys() & now.by_key.keys():
        if was.by_key[key].grid != now.by_key[key].grid or traces[0].get(key) != traces[1].get(key):
            moved |= {(was.by_key[key].fault, name) for name in was.by_key[key].subsections if name != key[1]}
    typed = merge(exported, files, as_they_are=True)[0] if moved else exported
    for name, change in difference.compare(exported, typed).items():
        table, before = INPUTS[name], change.before.reset_index(drop=True)
        is_edited = ~np.all([_same(before[column], change.after[column]) for column in table.columns], axis=0)
        rows = pd.concat([change.added, change.after[is_edited]]) if len(before) else change.added
        if on := segments_of_rows({**typed, name: rows}, table):
            message = (
                "was edited here, but its fault has been cut afresh since these files were exported, so its subsection "
                "is no longer at the same place; export again, and make the edit there"
            )
            is_placed = "site" not in table.columns or name == "paleo_site"
            yield from blame(name, rows[[is_placed and not moved.isdisjoint(keys) for keys in on]], None, message)


def going_back(database: Database, study: Tables, merged: Tables, source: Incoming) -> Iterator[Problem]:
    """A warning that lists what an import puts back as it once was.

    Files with no stamp, such as a layer or one table copied out of an export, may be older than the catalog's edits.
    There is no telling, so they are taken as they are.
    """
    if revisions.head(database) < 2 or (source.stamp and source.stamp.revision_in(database)):
        return
    restored = []
    for name, change in difference.compare(study, merged).items():
        table = INPUTS[name]
        past = revisions.past_rows(database, table)
        past_keys = key_index(past, table.key)
        back = change.added[key_index(change.added, table.key).isin(past_keys)]
        restored += [f"{name} [{key_text(table, row)}], which had been removed or renamed" for row in records(back)]
        for column in table.columns.keys() - table.key if len(past) else ():
            cell = [*table.key, column]
            had = key_index(change.after, cell).isin(key_index(past, cell))
            had &= ~_same(change.before[column], change.after[column])
            restored += [
                f"{name} [{key_text(table, new)}] {column} from {cell_text(old[column]) or 'blank'} "
                f"to {cell_text(new[column]) or 'blank'}"
                for old, new in zip(records(change.before[had]), records(change.after[had]))
            ]
    if restored:
        yield Problem(
            f"this import undoes {counted(len(restored), 'earlier change')}: {listing(sorted(restored), 6)}. "
            "If its files were out of date, `faultrates revert` undoes the import",
            severity="warning",
        )


def _with_own_imports(database: Database, exported: Tables, revision: int, stamp: Stamp) -> Tables:
    """The inputs as exported, with the changes that earlier imports of this same copy have made."""
    common = dict(exported)
    later = database.rows(
        "SELECT revision, from_export IS NOT DISTINCT FROM $copy FROM revision WHERE revision > $since ORDER BY 1",
        copy=stamp.copy,
        since=revision,
    )
    for own, group in groupby(later, key=lambda row: row[1]):
        if own:
            numbers = [row[0] for row in group]
            before, after = (revisions.read_inputs(database, number) for number in (numbers[0] - 1, numbers[-1]))
            for name, change in difference.compare(before, after).items():
                common[name] = _applied(INPUTS[name], common[name], change)
    return common


def _applied(table: Table, rows: pd.DataFrame, change: difference.Difference) -> pd.DataFrame:
    """The rows with a change made to them, cell by cell."""
    changed = _beside(table, rows, change.after).reset_index(drop=True)
    before, after = change.before.reset_index(drop=True), change.after.reset_index(drop=True)
    is_new = changed[table.key[0]].isna().to_numpy()
    for name in table.columns:
        changed[name] = changed[name].mask(is_new | ~_same(before[name], after[name]), after[name])
    gone = key_index(pd.concat([change.added, change.removed, after]), table.key)
    return conform(table, pd.concat([rows[~key_index(rows, table.key).isin(gone)], changed, change.added]))


def _beside(table: Table, rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """For each of the `others`, the row that has its key, or a row of blanks."""
    rows = rows.drop_duplicates(table.key).reset_index(drop=True)
    return rows.reindex(key_index(rows, table.key).get_indexer(key_index(others, table.key))).reset_index(drop=True)


def _same(first: pd.Series, second: pd.Series) -> np.ndarray:
    """Spreadsheet programs keep 15 digits of a number, so a difference beyond those is no edit."""
    if first.dtype.kind == "f":
        return np.isclose(first.to_numpy(), second.to_numpy(), rtol=1e-14, atol=0, equal_nan=True)
    return first.to_numpy(dtype=object, na_value=None) == second.to_numpy(dtype=object, na_value=None)


def _keep_later_changes(
    table: Table,
    typed: pd.DataFrame,
    as_read: pd.DataFrame,
    common: pd.DataFrame,
    present: pd.DataFrame,
    kept: list[str],
    problems: list[Problem],
) -> pd.DataFrame:
    """One table's typed rows, less those that the catalog has dropped and with its later values. Adds to `kept`."""
    was, now = _beside(table, common, as_read), _beside(table, present, as_read)
    existed, exists = (rows[table.key[0]].notna().to_numpy() for rows in (was, now))
    typed, edited = typed.reset_index(drop=True), np.zeros(len(typed), dtype=bool)
    for name in (name for name in table.columns if name in typed and name not in table.key):
        untouched = _same(as_read[name], was[name])
        edited |= ~untouched
        if (outdated := existed & exists & untouched & ~_same(now[name], was[name])).any():
            typed[name] = typed[name].mask(outdated, now[name])
            kept += [
                f"{table.name} [{key_text(table, row)}] {name} is {cell_text(row[name]) or 'blank'}"
                for row in records(now[outdated])
            ]
    dropped = existed & ~exists
    kept += [f"{table.name} [{key_text(table, row)}] is gone or renamed" for row in records(was[dropped & ~edited])]
    message = (
        "was edited here, but the catalog has removed, renamed or split it since these files were exported; "
        "export again, and make the edit there"
    )
    problems += blame(table.name, as_read[dropped & edited], None, message)
    return typed[~dropped].reset_index(drop=True)


def _overwritten(exported: Tables, common: Tables, study: Tables, merged: Tables, revision: int) -> Iterator[Problem]:
    """A warning that lists the changes since the export which the import undoes or overrules.

    To change again what an earlier import of these files changed is only the next edit, unless it goes back to the
    exported value. That could be a colleague's copy, saved over the first.
    """
    changing = _cells(difference.compare(study, merged))
    by_others, since_export = (_cells(difference.compare(old, study)) for old in (common, exported))
    rows_by_others = {key[:2] for key in by_others}
    lost = [
        f"{table} [{row}] " + (f"{column} from {before or 'blank'} to {after or 'blank'}" if column else f"is {change}")
        for (table, row, column), (change, before, after) in changing.items()
        # What is measured of a connection is measured again, whatever the files say.
        if table != "parent_connection" or column not in ("found", "distance_km", "turn_deg", "rake_change_deg")
        if (table, row, column) in by_others
        or since_export.get((table, row, column), (None, None))[:2] == ("changed", after)
        or (change == "removed" and (table, row) in rows_by_others)
    ]
    if lost:
        yield Problem(
            f"this import overrules {counted(len(lost), 'change')} made since the files were exported at revision "
            f"{revision}: {listing(lost, 6)}. `faultrates revert` undoes the import",
            severity="warning",
        )


def _cells(differences: Differences) -> dict[tuple[str | None, ...], tuple[str | None, ...]]:
    """By table, row and column: the kind of change, the value before and the value after."""
    return {
        (table, row, column): (change, before, after)
        for table, row, change, column, before, after in difference.changes(differences)
    }
