"""Every state that the inputs have been in, kept inside the file.

Each input table has a twin in `input_history` whose rows say which revisions they lived between.
A revision is recorded by comparing the two, so it does not matter which program made the change.
"""

import getpass
import os
from collections.abc import Iterator, Mapping

import pandas as pd

from faultrates.catalog.history.difference import Differences, summarize
from faultrates.catalog.runs import now
from faultrates.catalog.storage.database import Database, quoted
from faultrates.catalog.storage.hashes import filled_tables, present_hashes
from faultrates.schema.description import HISTORY_SCHEMA, Table
from faultrates.schema.frames import conform
from faultrates.schema.problems import UsageError
from faultrates.schema.tables import INPUTS


def default_author() -> str:
    try:
        return os.environ.get("FAULTRATES_AUTHOR") or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def head(database: Database) -> int:
    return database.value("SELECT coalesce(max(revision), 0) FROM revision")


def column_list(table: Table) -> str:
    return ", ".join(map(quoted, table.columns))


class StoredInputs(Mapping[str, pd.DataFrame]):
    """The input tables as they stand, or as a revision left them. Each is read when it is first asked for."""

    def __init__(self, database: Database, revision: int | None = None) -> None:
        if revision is not None and not 0 <= revision <= head(database):
            raise UsageError(f"there is no revision {revision}; the latest is {head(database)}, see `faultrates log`")
        self._database, self._revision = database, revision
        then = f"{HISTORY_SCHEMA}.{{}} WHERE added_in <= $revision AND coalesce(removed_in > $revision, true)"
        self._source = "{}" if revision is None else then
        self._filled = filled_tables(database, self._source, revision=revision)
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            self._read[name] = conform(INPUTS[name], self._rows(INPUTS[name]) if name in self._filled else None)
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(INPUTS)

    def __len__(self) -> int:
        return len(INPUTS)

    def _rows(self, table: Table) -> pd.DataFrame:
        order = ", ".join(f"{quoted(column)} NULLS FIRST" for column in table.order)
        query = f"SELECT {column_list(table)} FROM {self._source.format(table.name)} ORDER BY {order}"
        return self._database.execute(query, revision=self._revision).df()


def read_inputs(database: Database, revision: int | None = None) -> dict[str, pd.DataFrame]:
    """All of the `StoredInputs`, read at once."""
    return dict(StoredInputs(database, revision))


def past_rows(database: Database, table: Table) -> pd.DataFrame:
    """Every row that the table has had and has no longer, as it then was."""
    query = f"SELECT {column_list(table)} FROM {HISTORY_SCHEMA}.{table.name} WHERE removed_in IS NOT NULL"
    return conform(table, database.execute(query).df())


def record(
    database: Database,
    differences: Differences,
    author: str,
    message: str,
    *,
    valid: bool,
    from_export: str | None = None,
    faults: str | None = None,
) -> int:
    """Make the present inputs a new revision. `differences` leads from the last one to them."""
    revision = head(database) + 1
    for name in differences:
        _extend_history(database, INPUTS[name], revision, is_empty=revision == 1)
    row = {
        "revision": revision,
        "changed_at": now(),
        "author": author,
        "message": message,
        "summary": summarize(differences),
        **present_hashes(database)._asdict(),
        "valid": valid,
        "from_export": from_export,
        "faults": faults,
    }
    database.insert_records("revision", [row])
    return revision


def amend(database: Database, differences: Differences) -> None:
    """Make these changes, on which no result depends, part of the last revision."""
    revision = head(database)
    for name in differences:
        _extend_history(database, INPUTS[name], revision, is_empty=False)
    query = "UPDATE revision SET content_hash = $hash WHERE revision = $revision"
    database.execute(query, hash=present_hashes(database).content_hash, revision=revision)


def _extend_history(database: Database, table: Table, revision: int, *, is_empty: bool) -> None:
    """End the lives of the rows that the table no longer has, and begin those of its new ones."""
    past = f"{HISTORY_SCHEMA}.{table.name}"
    begin = f"INSERT INTO {past} BY NAME SELECT {column_list(table)}, $revision AS added_in FROM {table.name} AS a"
    if is_empty:
        database.execute(begin, revision=revision)
        return
    same = " AND ".join(f"a.{column} IS NOT DISTINCT FROM b.{column}" for column in map(quoted, table.columns))
    database.execute(
        f"UPDATE {past} AS a SET removed_in = $revision "
        f"WHERE removed_in IS NULL AND NOT EXISTS (FROM {table.name} AS b WHERE {same})",
        revision=revision,
    )
    database.execute(f"{begin} ANTI JOIN (FROM {past} WHERE removed_in IS NULL) AS b ON {same}", revision=revision)
