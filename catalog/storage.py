"""Writing changed rows into an input table."""

import pandas as pd

from faultrates.catalog.database import Database, quoted
from faultrates.catalog.difference import Difference
from faultrates.schema.declaration import Table
from faultrates.schema.frames import key_index


def rewrite_rows(database: Database, table: Table, change: Difference, rows: pd.DataFrame) -> None:
    """Make the table hold `rows`, touching only those that differ. Columns that a user has added keep their values."""

    def same_key(left: str, right: str, prefix: str = "") -> str:
        return " AND ".join(
            f"{left}.{quoted(key)} IS NOT DISTINCT FROM {right}.{quoted(prefix + key)}" for key in table.key
        )

    own = [quoted(name) for name in database.connection.sql(f"FROM {table.name}").columns if name not in table.columns]
    if own:
        database.execute(f"CREATE OR REPLACE TEMP TABLE before_edit AS FROM {table.name}")
    touched = pd.concat([change.added, change.removed, change.after])[table.key]
    with database.staged(touched):
        database.execute(f"DELETE FROM {table.name} USING staged WHERE {same_key(table.name, 'staged')}")
    database.insert(
        table.name, rows.loc[key_index(rows, table.key).isin(key_index(touched, table.key)), list(table.columns)]
    )
    if own and len(pairs := _successors(table, change)):
        with database.staged(pairs):
            database.execute(
                f"UPDATE {table.name} SET {', '.join(f'{name} = before_edit.{name}' for name in own)} "
                f"FROM staged, before_edit "
                f"WHERE {same_key(table.name, 'staged')} AND {same_key('before_edit', 'staged', 'old_')}"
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
