"""Writing changed rows into an input table."""

from dataclasses import replace

import pandas as pd

from faultrates.catalog.history.difference import Difference
from faultrates.catalog.storage.database import Database, quoted
from faultrates.catalog.storage.names import yielded_column
from faultrates.catalog.storage.remaking import remove_primary_key
from faultrates.schema.description import Table
from faultrates.schema.frames import key_index


def add_first_rows(database: Database, table: Table, rows: pd.DataFrame) -> None:
    """Fill a table that is empty."""
    _make_room(database, table, rows)
    stored, new_names = _as_stored(database, table)
    database.insert(stored.name, rows[list(table.columns)].rename(columns=new_names))


def rewrite_rows(database: Database, table: Table, change: Difference, rows: pd.DataFrame) -> None:
    """Make the table hold `rows`, touching only those that differ. Columns that a user has added keep their values."""
    _make_room(database, table, rows)
    table, new_names = _as_stored(database, table)
    if new_names:
        change = Difference(*(part.rename(columns=new_names) for part in vars(change).values()))
        rows = rows.rename(columns=new_names)
    # Another SQL client can leave two rows with one key. An UPDATE could not tell them apart.
    every_key = key_index(pd.concat([rows, change.removed]), table.key)
    repeated = key_index(change.after, table.key).isin(every_key[every_key.duplicated()])
    _update_cells(database, table, change.before[~repeated], change.after[~repeated])
    _replace_rows(database, table, replace(change, before=change.before[repeated], after=change.after[repeated]), rows)


def _make_room(database: Database, table: Table, rows: pd.DataFrame) -> None:
    """If the database's own key would refuse rows that differ only where they seldom do, leave the key to the rules."""
    if table.usual_key != table.key and rows.duplicated(table.usual_key).any():
        remove_primary_key(database, table.name)


def _as_stored(database: Database, table: Table) -> tuple[Table, dict[str, str]]:
    """The table as it must be written to, and the new name of each column that has yielded its own to the user's."""
    new_names = {name: yielded_column(name) for name in table.columns if f"{table.name}.{name}" in database.yielded}
    if not new_names:
        return table, {}
    columns = {new_names.get(name, name): column for name, column in table.columns.items()}
    return replace(table, name=f"main.{table.name}", columns=columns), new_names


def _same_key(table: Table, left: str, right: str, prefix: str = "") -> str:
    return " AND ".join(
        f"{left}.{quoted(key)} IS NOT DISTINCT FROM {right}.{quoted(prefix + key)}" for key in table.key
    )


def _update_cells(database: Database, table: Table, before: pd.DataFrame, after: pd.DataFrame) -> None:
    """Were these rows deleted and inserted again, DuckDB would drop what a user's open transaction writes to them."""
    before, after = (rows[list(table.columns)].reset_index(drop=True) for rows in (before, after))
    changed = [quoted(name) for name in table.columns if name not in table.key and not before[name].equals(after[name])]
    if len(after) and changed:
        with database.staged(after):
            database.execute(
                f"UPDATE {table.name} SET {', '.join(f'{name} = staged.{name}' for name in changed)} "
                f"FROM staged WHERE {_same_key(table, table.name, 'staged')}"
            )


def _replace_rows(database: Database, table: Table, change: Difference, rows: pd.DataFrame) -> None:
    if not any(change.counts.values()):
        return
    own = [quoted(name) for name in database.connection.sql(f"FROM {table.name}").columns if name not in table.columns]
    if own:
        database.execute(f"CREATE OR REPLACE TEMP TABLE before_edit AS FROM {table.name}")
    touched = pd.concat([change.added, change.removed, change.after])[table.key]
    with database.staged(touched):
        if database.shared and (values := [quoted(name) for name in table.columns if name not in table.key]):
            # This changes nothing. But it fails if the user's open transaction has updated a row, as DELETE would not.
            unchanged = ", ".join(f"{name} = {table.name}.{name}" for name in values)
            here = _same_key(table, table.name, "staged")
            database.execute(f"UPDATE {table.name} SET {unchanged} FROM staged WHERE {here}")
        database.execute(f"DELETE FROM {table.name} USING staged WHERE {_same_key(table, table.name, 'staged')}")
    database.insert(
        table.name, rows.loc[key_index(rows, table.key).isin(key_index(touched, table.key)), list(table.columns)]
    )
    if own and len(pairs := _successors(table, change)):
        with database.staged(pairs):
            database.execute(
                f"UPDATE {table.name} SET {', '.join(f'{name} = before_edit.{name}' for name in own)} "
                f"FROM staged, before_edit "
                f"WHERE {_same_key(table, table.name, 'staged')} "
                f"AND {_same_key(table, 'before_edit', 'staged', 'old_')}"
            )


def _successors(table: Table, change: Difference) -> pd.DataFrame:
    """Each rewritten row's key, beside its old one. A row removed and one added with the same values are a rename."""
    values = [name for name in table.columns if name not in table.key]
    added, removed = (
        rows[list(table.columns)].assign(repeat=rows.groupby(values, dropna=False).cumcount())
        for rows in (change.added, change.removed)
    )
    old_names = {key: f"old_{key}" for key in table.key}
    renamed = added.merge(removed.rename(columns=old_names), on=[*values, "repeat"])
    kept = change.after.assign(**{old: change.after[key] for key, old in old_names.items()})
    return pd.concat([renamed, kept])[[*old_names, *old_names.values()]]
