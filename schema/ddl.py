"""The SQL that creates a declared table. DuckDB runs what SQLAlchemy writes for PostgreSQL."""

from datetime import datetime
from typing import Any

import sqlalchemy
from sqlalchemy.dialects import postgresql
from sqlalchemy.schema import CreateTable, SetColumnComment, SetTableComment

from faultrates.schema.description import BOUNDS, HISTORY_SCHEMA, Column, Table

# Left to itself SQLAlchemy writes FLOAT, which DuckDB stores in 32 bits.
_TYPES: dict[Any, Any] = {
    float: sqlalchemy.Double,
    int: sqlalchemy.Integer,
    bool: sqlalchemy.Boolean,
    str: sqlalchemy.Text,
    datetime: sqlalchemy.DateTime,
    list[float]: sqlalchemy.ARRAY(sqlalchemy.Double),
    list[str]: sqlalchemy.ARRAY(sqlalchemy.Text),
    list[int]: sqlalchemy.ARRAY(sqlalchemy.Integer),
}
_DIALECT = postgresql.dialect(paramstyle="named")


def create_table(table: Table, *, indexed: bool) -> list[str]:
    """Statements that create the table with its CHECKs and comments; `indexed` also enforces its key.

    References between tables are checked by the rules: DuckDB's foreign keys block ordinary edits.
    """
    parts: list[Any] = [_column(item, checked=True) for item in table.columns.values()]
    if indexed:
        optional = any(table.columns[name].nullable for name in table.usual_key)
        constraint = sqlalchemy.UniqueConstraint if optional else sqlalchemy.PrimaryKeyConstraint
        parts.append(constraint(*table.usual_key))
    return _statements(table.name, table.description, parts)


def create_history_table(table: Table) -> list[str]:
    """Statements that create the table which holds every row that an input table has ever had."""
    parts = [
        *(_column(item, checked=False) for item in table.columns.values()),
        sqlalchemy.Column("added_in", sqlalchemy.Integer, comment="Revision that added the row"),
        sqlalchemy.Column("removed_in", sqlalchemy.Integer, comment="Revision that removed it, if any has"),
    ]
    return _statements(table.name, f"Every row that {table.name} has held.", parts, HISTORY_SCHEMA)


def _statements(name: str, comment: str, parts: list[Any], schema: str | None = None) -> list[str]:
    table = sqlalchemy.Table(name, sqlalchemy.MetaData(), *parts, comment=comment, schema=schema)
    elements: list[Any] = [CreateTable(table), SetTableComment(table), *map(SetColumnComment, table.columns)]
    return [str(element.compile(dialect=_DIALECT)) for element in elements]


def _column(item: Column, *, checked: bool) -> sqlalchemy.Column[Any]:
    kind = _TYPES[item.kind]
    if not checked:
        return sqlalchemy.Column(item.name, kind, comment=item.comment)
    return sqlalchemy.Column(
        item.name,
        kind,
        *map(sqlalchemy.CheckConstraint, _checks(item)),
        nullable=item.nullable,
        server_default=None if item.default is None else sqlalchemy.literal(item.default),
        autoincrement=False,
        comment=item.comment,
    )


def _checks(item: Column) -> list[str]:
    name = f'"{item.name}"'
    conditions = [f"{name} {BOUNDS[bound][0]} {limit!r}" for bound, limit in item.bounds.items()]
    if item.kind is float:
        conditions.append(f"isfinite({name})")  # NaN is above every number in DuckDB
    if item.choices:
        conditions.append(f"{name} IN ({', '.join(map(repr, item.choices))})")
    return [" AND ".join(conditions)] if conditions else []
