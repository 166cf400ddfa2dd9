"""Making the tables and views of a catalog. A new catalog is a copy of an empty one that was made in this way."""

import re

from faultrates.catalog import views
from faultrates.catalog.storage.database import Database, literal, quoted
from faultrates.schema import ddl
from faultrates.schema.declared import BOOKKEEPING, INPUTS, RESULTS
from faultrates.schema.description import HISTORY_SCHEMA, REMARKS
from faultrates.schema.versions import FORMAT_VERSION


def create(database: Database) -> None:
    """Make every table and view in an empty file."""
    database.execute(_table_definitions())
    database.set_info("format_version", str(FORMAT_VERSION))
    create_views(database, list(view_sources()))


def create_views(database: Database, names: list[str]) -> None:
    """Make these views, which must be in the order of `view_sources`, with their comments."""
    sources = view_sources()
    database.execute(";\n".join(sources[name] for name in names))
    comments = _view_comments(database)
    database.execute(";\n".join(comment for name in names for comment in comments[name]))


def _table_definitions() -> str:
    statements = [f"CREATE SCHEMA {HISTORY_SCHEMA}"]
    for table in INPUTS.values():
        statements += ddl.create_table(table, indexed=table.indexed and "rupture" not in table.key)
        statements += ddl.create_history_table(table)
    for table in (BOOKKEEPING | RESULTS).values():
        statements += ddl.create_table(table, indexed=table.name in BOOKKEEPING)
    return ";\n".join(statements)


def view_sources() -> dict[str, str]:
    """Each view's name and its SQL, with the comment above it. A view comes after those that it builds on."""
    return {views.INPUT_STATE: _input_state_view(), **views.sources()}


def _view_comments(database: Database) -> dict[str, list[str]]:
    """Statements that comment the views; views/__init__.py says how the comments are written."""
    glossary = {
        name: column.comment
        for table in reversed([*RESULTS.values(), *INPUTS.values(), *BOOKKEEPING.values()])
        for name, column in table.columns.items()
    }
    comments = {}
    for view, source in view_sources().items():
        header = source.partition("CREATE VIEW")[0]
        own = dict(re.findall(r"^--   (\w+): (.*)", header, re.MULTILINE))
        summary = " ".join(re.findall(r"^-- (\S.*)", header, re.MULTILINE))
        comments[view] = [f"COMMENT ON VIEW {view} IS {literal(summary)}"]
        glossary = own | glossary
        for name in database.connection.sql(f"FROM {view}").columns:
            comment = literal(own.get(name) or glossary[name])
            comments[view].append(f"COMMENT ON COLUMN {view}.{quoted(name)} IS {comment}")
    return comments


def _input_state_view() -> str:
    """Hashes of the inputs, in SQL, so that any client can see whether a run is stale.

    Blank cells and empty tables add nothing, so a later format's new columns leave the hashes alone.
    """
    parts = []
    for table in INPUTS.values():
        cells = {name: f"'{name}=' || {quoted(name)}::VARCHAR" for name in table.columns}
        values = ", ".join(cell for name, cell in cells.items() if name not in REMARKS)
        remarks = ", ".join(cells[name] for name in REMARKS)
        parts.append(
            f"SELECT md5(concat_ws(chr(31), '{table.name}', {values})) AS data, "
            f"concat_ws(chr(31), {remarks}) AS remarks, {table.affects_results} AS counts FROM {table.name}"
        )
    total = "md5(coalesce(sum(('0x' || left({}, 15))::BIGINT) {}, 0)::VARCHAR)"
    return (
        "-- Hashes of the input tables as they stand now.\n"
        "--   content_hash: Hash of the inputs, sources and notes included\n"
        f"CREATE VIEW input_state AS SELECT {total.format('data', 'FILTER (counts)')} AS input_hash, "
        f"{total.format('md5(data || remarks)', '')} AS content_hash FROM ({' UNION ALL '.join(parts)});"
    )
