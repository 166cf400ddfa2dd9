"""Giving a catalog the tables, columns and views of this release.

The file is changed in place, by comparing it with the empty catalog. So whatever the user has added stays as it is.
Nothing is ever taken away, and so an older release of the same format can still use the file.
"""

import logging
import re
import tempfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from faultrates.catalog import views
from faultrates.catalog.storage import names
from faultrates.catalog.storage.clashes import find_clashes, names_in, names_it_had
from faultrates.catalog.storage.connections import connect
from faultrates.catalog.storage.contents import Contents, Relation, read_contents
from faultrates.catalog.storage.database import Database, quoted
from faultrates.catalog.storage.empty import STRUCTURE, structure_digest, write_empty_catalog
from faultrates.catalog.storage.remaking import remake_table
from faultrates.catalog.storage.users_views import UsersViews
from faultrates.catalog.storage.view_sources import view_sources
from faultrates.schema.problems import listing
from faultrates.schema.tables import INPUTS

log = logging.getLogger(__name__)

_HEADING = re.compile(r'^CREATE TABLE [\w."]+')


class Update:
    """The changes that one catalog needs. `apply` makes them, in the caller's transaction, and `finish` follows it."""

    def __init__(self, database: Database, version: int) -> None:
        """`version` is the format that the catalog has now."""
        self.database, self.present, self.wanted = database, read_contents(database), _empty_contents()
        self.had = names_it_had(database, version)
        self.clashes = find_clashes(database, self.present, self.wanted, self.had)
        self.yielded = database.yielded | self.clashes.yielded
        self.lost: list[str] = []
        ours = {name for name in self.had if name not in (*self.clashes.renamed, *self.yielded)}
        theirs = [
            view
            for (schema, name), view in self.present.items()
            if view.kind == "VIEW" and schema != names.YIELDED_SCHEMA and (schema != "main" or name not in ours)
        ]
        self.users_views = UsersViews(database, theirs, self.clashes.renamed)

    def apply(self, remade: Collection[str] = ()) -> None:
        """The tables that are to be `remade` are made afresh, with the same rows."""
        database = self.database
        self._rename_the_users()
        if self.yielded:
            database.execute(f"CREATE SCHEMA IF NOT EXISTS {names.YIELDED_SCHEMA}")
        for table in self.wanted.values():
            if table.schema == "main" and table.name in remade and table.name in self.had:
                remake_table(database, self.present["main", table.name], table)
            elif table.kind == "TABLE":
                self._complete(table)
        self._make_views()
        self.users_views.follow_renamings()
        later = {*self.had, *names_in(self.wanted)} - names.settled().keys()
        database.set_info(names.LATER_NAMES, " ".join(sorted(later)))
        database.set_info(names.YIELDED_NAMES, " ".join(sorted(self.yielded)))
        database.set_info(STRUCTURE, structure_digest())
        database.yielded = self.yielded

    def finish(self) -> None:
        """Do what cannot share a transaction with the rest, and tell the user what concerns them."""
        self.users_views.refresh()
        if self.lost:
            log.warning("%s had lost %s, which it now has again, empty", self.database.path, listing(self.lost))
        for old, new in self.clashes.renamed.items():
            log.warning(
                "faultrates now uses the name %s, so yours is now called %s; mend any script that reads it", old, new
            )
        for name in sorted(self.clashes.yielded):
            table, dot, column = name.partition(".")
            ours = f"{table}.{names.yielded_column(column)}" if dot else f"{names.YIELDED_SCHEMA}.{name}"
            log.warning("your own %s keeps its name. In SQL, what the manual calls %s is %s", name, name, ours)

    def _rename_the_users(self) -> None:
        for old, new in self.clashes.renamed.items():
            table, dot, column = old.partition(".")
            theirs, what = self.present["main", table], f"COLUMN {quoted(column)}" if dot else ""
            self.database.execute(f"ALTER {theirs.kind} {theirs.path} RENAME {what} TO {quoted(new)}")
        if self.clashes.renamed:
            self.present = read_contents(self.database)

    def _as_stored(self, ours: Relation) -> Relation:
        """One of the empty catalog's tables or views, under the names that it has in this one."""
        if ours.schema != "main":
            return ours
        columns = [
            one._replace(name=names.yielded_column(name)) if f"{ours.name}.{name}" in self.yielded else one
            for name, one in ours.columns.items()
        ]
        schema = names.YIELDED_SCHEMA if ours.name in self.yielded else "main"
        return replace(ours, schema=schema, columns={one.name: one for one in columns})

    def _complete(self, ours: Relation) -> None:
        """Make a table, or add the columns that it lacks. In old rows a new column has its default."""
        table = self._as_stored(ours)
        if found := self.present.get((table.schema, table.name)):
            new = [one for name, one in table.columns.items() if name not in found.columns]
            statements = [f"ALTER TABLE {table.path} ADD COLUMN {one.definition()}" for one in new]
            added = [f"{table.name}.{one.name}" for one in new]
        else:
            statements, added = [_HEADING.sub(f"CREATE TABLE {table.path}", table.sql)], [table.name]
        self.lost += [name for name in added if name in self.had and ours.schema == "main"]
        if statements or found != table:
            self.database.execute(";".join([*statements, *table.comments()]))

    def _make_views(self) -> None:
        stand_ins = {name: f"FROM {names.YIELDED_SCHEMA}.{name}" for name in self.yielded if "." not in name}
        for name in {name.partition(".")[0] for name in self.yielded if "." in name}:
            ours = self.wanted["main", name]
            pairs = zip(self._as_stored(ours).columns, ours.columns)
            columns = ", ".join(f"{quoted(stored)} AS {quoted(column)}" for stored, column in pairs)
            stand_ins[name] = f"SELECT {columns} FROM main.{name}"
            self.database.execute(f"CREATE OR REPLACE VIEW {names.YIELDED_SCHEMA}.{name} AS {stand_ins[name]}")
        for name, source in view_sources(INPUTS.values()).items():
            view, query = self._as_stored(self.wanted["main", name]), views.query_of(source)
            read = {
                other: sql.replace("SELECT ", "SELECT rowid, ") if f"{other}.rowid" in query else sql
                for other, sql in stand_ins.items()
                if other != name and views.mentions(query, other)
            }
            self.database.execute(f"CREATE OR REPLACE VIEW {view.path} AS {views.reading(read, query)}")
            self.database.execute(";".join(view.comments()))


def _empty_contents() -> Contents:
    with tempfile.TemporaryDirectory() as folder:
        write_empty_catalog(path := Path(folder, "empty.duckdb"))
        with connect(path, write=False) as empty:
            return read_contents(empty)
