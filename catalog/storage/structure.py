"""Making the tables and views of a catalog. A new catalog is a copy of an empty one that was made in this way."""

import re

from faultrates.catalog import views
from faultrates.catalog.storage.database import Database, literal, quoted
from faultrates.catalog.storage.hashes import hash_query
from faultrates.schema import ddl
from faultrates.schema.declared import BOOKKEEPING, INPUTS, RESULTS
from faultrates.schema.description import HISTORY_SCHEMA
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
    """The hashes of the inputs, so that any client can see whether a run is stale."""
    return (
        "-- Hashes of the input tables as they stand now.\n"
        "--   content_hash: Hash of the inputs, sources and notes included\n"
        f"CREATE VIEW input_state AS {hash_query(INPUTS.values())};"
    )
