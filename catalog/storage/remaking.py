"""Making a table afresh with the same rows, since DuckDB cannot alter a key or a CHECK."""

import re
from dataclasses import replace

import duckdb

from faultrates.catalog.storage.contents import Relation, read_contents
from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError

_INDEXES = """SELECT sql FROM duckdb_indexes()
    WHERE database_name = current_database() AND schema_name = 'main' AND table_name = $table"""
_PRIMARY_KEY = re.compile(r", PRIMARY KEY\([^)]*\)")


def remake_table(database: Database, old: Relation, new: Relation) -> None:
    """Put a `new` table in place of an `old` one. The columns and indexes that the user has added come along."""
    theirs = replace(old, columns={name: one for name, one in old.columns.items() if name not in new.columns})
    statements = [
        f"CREATE TEMP TABLE old_rows AS FROM {old.path}; DROP TABLE {old.path}; {new.sql}",
        *(f"ALTER TABLE {new.path} ADD COLUMN {one.definition()}" for one in theirs.columns.values()),
        *theirs.comments(),
        *new.comments(),
        f"INSERT INTO {new.path} BY NAME FROM old_rows; DROP TABLE old_rows",
        *database.column(_INDEXES, table=new.name),
    ]
    database.execute(";".join(statements))


def remove_primary_key(database: Database, name: str) -> None:
    """If the table of this name still has one."""
    old = read_contents(database)["main", name]
    if not _PRIMARY_KEY.search(old.sql):
        return
    # With no schema named, it would go into the first one on the search path.
    sql = re.sub(r'^CREATE TABLE [\w."]+', f"CREATE TABLE {old.path}", _PRIMARY_KEY.sub("", old.sql))
    try:
        remake_table(database, old, replace(old, sql=sql))
    except (duckdb.CatalogException, duckdb.ConstraintException, duckdb.DependencyException) as error:
        raise DataError(
            f"the table {name} now needs several rows where its key allows one, and a foreign key or a unique index "
            f"of your own prevents that; remove it, and try again. Nothing is stored. DuckDB said: {error}"
        ) from None
