"""The tables and views that a DuckDB file has, as the file itself describes them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from faultrates.catalog.storage.database import Database, literal, quoted

_HERE = "database_name = current_database() AND NOT internal"
_COLUMNS = f"""SELECT table_oid, column_name, data_type, column_default, comment FROM duckdb_columns()
    WHERE {_HERE} ORDER BY column_index"""
_RELATIONS = f"""
    SELECT table_oid, schema_name, table_name, 'TABLE', sql, comment FROM duckdb_tables() WHERE {_HERE}
    UNION ALL SELECT view_oid, schema_name, view_name, 'VIEW', sql, comment FROM duckdb_views() WHERE {_HERE}
    ORDER BY 1"""


class StoredColumn(NamedTuple):
    name: str
    type: str
    #: As SQL.
    default: str | None
    comment: str | None

    def definition(self) -> str:
        """SQL for a column like it."""
        return f"{quoted(self.name)} {self.type}" + (f" DEFAULT {self.default}" if self.default else "")


@dataclass(frozen=True)
class Relation:
    """A table or a view."""

    schema: str
    name: str
    #: TABLE or VIEW.
    kind: str
    #: The statement that makes it.
    sql: str
    comment: str | None
    #: By their names in lower case.
    columns: dict[str, StoredColumn]

    @property
    def path(self) -> str:
        """Its name in SQL."""
        return f"{quoted(self.schema)}.{quoted(self.name)}"

    @property
    def query(self) -> str:
        """What a view selects."""
        return self.sql.rstrip("; \n").partition(" AS ")[2]

    def comments(self) -> list[str]:
        """The statements that give it its comments."""
        places = {f"{self.kind} {self.path}": self.comment}
        places |= {f"COLUMN {self.path}.{quoted(one.name)}": one.comment for one in self.columns.values()}
        return [f"COMMENT ON {place} IS {literal(text)}" for place, text in places.items() if text is not None]


#: By schema and name, in lower case.
Contents = dict[tuple[str, str], Relation]


def read_contents(database: Database) -> Contents:
    """Every table and view in the file."""
    columns: dict[int, dict[str, StoredColumn]] = defaultdict(dict)
    for number, name, kind, default, comment in database.rows(_COLUMNS):
        if name is not None:  # as it is for a view that cannot be read
            columns[number][name.lower()] = StoredColumn(name, kind, default, comment)
    return {
        (schema.lower(), name.lower()): Relation(schema, name, kind, sql, comment, columns[number])
        for number, schema, name, kind, sql, comment in database.rows(_RELATIONS)
    }
