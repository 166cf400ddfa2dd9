"""The few ways in which the rest of the package talks to an open DuckDB file."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from faultrates.catalog.storage.names import YIELDED_SCHEMA
from faultrates.schema.progress import STORED_IN

ROWS_AT_ONCE = 10_000


class Database:
    """An open catalog. Users' values reach SQL only as parameters or registered arrays."""

    def __init__(self, path: Path, connection: duckdb.DuckDBPyConnection, *, shared: bool = False) -> None:
        self.path, self.connection = path, connection
        #: True if the user's own connection in this process has the file too. Its options are then not ours to set.
        self.shared = shared
        #: The tables, views and columns of ours that have given up their names to the user's; see `names`.
        self.yielded: frozenset[str] = frozenset()
        #: True while a page is written. That is sent to others, and so names no folder.
        self.hides_its_folder = False

    @property
    def argument(self) -> str:
        """Its path, as it would be typed in a shell in the working folder."""
        path = Path(self.path.name) if self.hides_its_folder else self.path.absolute()
        return shlex.quote(str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path))

    def look_for_names(self, *, ours_first: bool) -> None:
        """Say whether a name that has been yielded is to mean our table or view, or the user's."""
        if self.yielded:
            self.execute(f"SET search_path = '{f'{YIELDED_SCHEMA},' if ours_first else ''}main'")

    def schema_of(self, name: str) -> str:
        """The schema in which a table or a view of ours is stored."""
        return YIELDED_SCHEMA if name in self.yielded else "main"

    def execute(self, query: str, /, **parameters: Any) -> duckdb.DuckDBPyConnection:
        """Run a query. Parameters that it does not mention are ignored."""
        used = {name: value for name, value in parameters.items() if f"${name}" in query}
        return self.connection.execute(query, used or None)

    def rows(self, query: str, /, **parameters: Any) -> list[tuple[Any, ...]]:
        return self.execute(query, **parameters).fetchall()

    def records(self, query: str, /, **parameters: Any) -> list[dict[str, Any]]:
        result = self.execute(query, **parameters)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row)) for row in result.fetchall()]

    @contextmanager
    def apart(self) -> Iterator["Database"]:
        """The same catalog, through a cursor that has its own transactions and can run beside this one's queries."""
        with closing(self.connection.cursor()) as cursor:
            cursor.execute(f"USE {quoted(self.value('SELECT current_database()'))}")
            apart = Database(self.path, cursor)
            apart.yielded = self.yielded
            apart.look_for_names(ours_first=True)
            yield apart

    def streamed(self, query: str, /, **parameters: Any) -> Iterator[tuple[Any, ...]]:
        """Rows of committed data, fetched as they are needed. Other queries can run meanwhile."""
        with self.apart() as apart:
            result = apart.execute(query, **parameters)
            while batch := result.fetchmany(ROWS_AT_ONCE):
                yield from batch

    def column(self, query: str, /, **parameters: Any) -> list[Any]:
        return [row[0] for row in self.rows(query, **parameters)]

    def value(self, query: str, /, **parameters: Any) -> Any:
        """The first cell, or None if there is no row."""
        return next(iter(self.column(query, **parameters)), None)

    def arrays(self, query: str, /, **parameters: Any) -> dict[str, Any]:
        """Each column as a NumPy array. A NULL number becomes NaN."""
        columns: dict[str, Any] = self.execute(query, **parameters).fetchnumpy()
        return {
            name: values.filled(float("nan")) if hasattr(values, "mask") and values.dtype.kind == "f" else values
            for name, values in columns.items()
        }

    @contextmanager
    def staged(self, rows: Any, name: str = "staged") -> Iterator[None]:
        """Let queries read a DataFrame, or a dictionary of arrays, as a table."""
        self.connection.register(name, rows)
        yield
        self.connection.unregister(name)

    def insert(self, table: str, rows: Any, /, **constants: Any) -> None:
        """Append a DataFrame or a dictionary of arrays, with some more columns that do not vary."""
        extra = "".join(f", ${name} AS {name}" for name in constants)
        with self.staged(rows):
            self.execute(f"INSERT INTO {table} BY NAME SELECT *{extra} FROM staged", **constants)

    def insert_records(self, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
        """Append a few rows that all have the same keys."""
        if rows:
            columns = {f"{name}_": [row[name] for row in rows] for name in rows[0]}
            lists = ", ".join(f"unnest(${name}_) AS {quoted(name)}" for name in rows[0])
            self.execute(f"INSERT INTO {table} BY NAME SELECT {lists}", **columns)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block's changes are stored, or none."""
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        STORED_IN.add(self.path)
        self.connection.commit()

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """None of the block's changes are stored."""
        self.connection.begin()
        try:
            yield
        finally:
            self.connection.rollback()

    def limit_memory(self, rows: int | None) -> None:
        """Leave DuckDB only the memory to work on this many rows. With no limit, it keeps all that it has written."""
        limit = "RESET memory_limit" if rows is None else f"SET threads = 2; SET memory_limit = '{64 + rows // 5000}MB'"
        if not self.shared:
            self.execute(limit)

    def info(self, name: str) -> str | None:
        return self.value("SELECT value FROM catalog_info WHERE name = $name", name=name)

    def set_info(self, name: str, value: str) -> None:
        self.execute("INSERT OR REPLACE INTO catalog_info VALUES ($name, $value)", name=name, value=value)


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """For the few statements, such as ATTACH and COMMENT, that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def read_every_table(database: Database) -> None:
    """DuckDB finds damage only in the parts of a file that it reads, so read them all."""
    tables = "SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = current_database()"
    for schema, table in database.rows(f"{tables} AND estimated_size > 0"):
        database.rows(f"SELECT max(hash(COLUMNS(*))) FROM {quoted(schema)}.{quoted(table)}")
