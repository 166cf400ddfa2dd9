"""Keeping the user's own views working while the tables and views under them change."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import duckdb

from faultrates.catalog import views
from faultrates.catalog.storage.contents import Relation
from faultrates.catalog.storage.database import Database, quoted


class UsersViews:
    """Those that can be read before the change. Any other, such as one whose file has gone, is left as it is."""

    def __init__(self, database: Database, found: list[Relation], renamed: Mapping[str, str]) -> None:
        """`renamed` has the new name of each table, view or column of the user's that is to make way for ours."""
        self.database, self.renamed = database, renamed
        self.changed = {name.partition(".")[0] for name in renamed}
        self.readable = [view for view in found if self._can_be_read(view)]

    def follow_renamings(self) -> None:
        """Have each view read the user's objects under their new names. It calls them by the old ones still."""
        for view in self.readable:
            if read := self._changed_in(view):
                self._remake(view, {name: self._as_it_was(name) for name in read})

    def refresh(self) -> None:
        """Remake the others, outside any transaction: older DuckDB clients refuse a view whose * has grown."""
        for view in self.readable:
            if not self._changed_in(view):
                with suppress(duckdb.Error), self.database.transaction():
                    self._remake(view, {})

    def _can_be_read(self, view: Relation) -> bool:
        try:
            self.database.execute(f"DESCRIBE FROM {view.path}")
        except duckdb.Error:
            return False
        return True

    def _changed_in(self, view: Relation) -> list[str]:
        return [name for name in sorted(self.changed - {view.name.lower()}) if views.mentions(view.query, name)]

    def _as_it_was(self, name: str) -> str:
        if name in self.renamed:
            return f"FROM main.{quoted(self.renamed[name])}"
        return f"SELECT {', '.join(self._old_columns(name))} FROM main.{name}"

    def _old_columns(self, table: str) -> Iterator[str]:
        old_names = {new: old.partition(".")[2] for old, new in self.renamed.items() if old.startswith(f"{table}.")}
        for column in self.database.connection.sql(f"FROM main.{table}").columns:
            if column not in old_names.values():
                yield f"{quoted(column)} AS {quoted(old_names.get(column, column))}"

    def _remake(self, view: Relation, stand_ins: Mapping[str, str]) -> None:
        query = view.query
        for name in stand_ins:
            query = re.sub(rf'(?i)(?:\w+\.)?\bmain\.("?{name}"?)(?!\w)', r"\1", query)
        column_names = "".join(re.findall(r" \(.*\)$", view.sql.partition(" AS ")[0]))
        if view.schema == "main":
            view = replace(view, name=self.renamed.get(view.name.lower(), view.name))
        self.database.execute(f"CREATE OR REPLACE VIEW {view.path}{column_names} AS {views.reading(stand_ins, query)}")
        for comment in view.comments():
            self.database.execute(comment)
