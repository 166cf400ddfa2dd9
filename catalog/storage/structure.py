"""Making the tables and views of a catalog. A new catalog is a copy of an empty one that was made in this way."""

import hashlib
import re

from faultrates.catalog.storage import names
from faultrates.catalog.storage.clashes import names_in
from faultrates.catalog.storage.contents import read_contents
from faultrates.catalog.storage.database import Database, literal, quoted
from faultrates.catalog.storage.empty import STRUCTURE
from faultrates.catalog.storage.view_sources import view_sources
from faultrates.schema import ddl
from faultrates.schema.declared import BOOKKEEPING, RESULTS
from faultrates.schema.description import HISTORY_SCHEMA, Table
from faultrates.schema.versions import FORMAT_VERSION


def create(database: Database, inputs: list[Table]) -> None:
    """Make every table and view in an empty file."""
    database.execute(_table_definitions(inputs))
    database.execute(";\n".join(view_sources(inputs).values()))
    database.execute(";\n".join(_view_comments(database, inputs)))
    database.set_info("format_version", str(FORMAT_VERSION))
    database.set_info(STRUCTURE, digest(inputs))
    later = set(names_in(read_contents(database))) - names.settled().keys()
    database.set_info(names.LATER_NAMES, " ".join(sorted(later)))


def digest(inputs: list[Table]) -> str:
    """A code that changes with any table, view or comment."""
    text = "\n".join([_table_definitions(inputs), *view_sources(inputs).values()])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _table_definitions(inputs: list[Table]) -> str:
    statements = [f"CREATE SCHEMA {HISTORY_SCHEMA}"]
    for table in inputs:
        statements += ddl.create_table(table, indexed=table.indexed and "rupture" not in table.key)
        statements += ddl.create_history_table(table)
    for table in (BOOKKEEPING | RESULTS).values():
        statements += ddl.create_table(table, indexed=table.name in BOOKKEEPING)
    return ";\n".join(statements)


def _view_comments(database: Database, inputs: list[Table]) -> list[str]:
    """Statements that comment the views; views/__init__.py says how the comments are written."""
    glossary = {
        name: column.comment
        for table in reversed([*RESULTS.values(), *inputs, *BOOKKEEPING.values()])
        for name, column in table.columns.items()
    }
    comments = []
    for view, source in view_sources(inputs).items():
        header = source.partition("CREATE VIEW")[0]
        own = dict(re.findall(r"^--   (\w+): (.*)", header, re.MULTILINE))
        summary = " ".join(re.findall(r"^-- (\S.*)", header, re.MULTILINE))
        comments.append(f"COMMENT ON VIEW {view} IS {literal(summary)}")
        glossary = own | glossary
        for name in database.connection.sql(f"FROM {view}").columns:
            comment = literal(own.get(name) or glossary[name])
            comments.append(f"COMMENT ON COLUMN {view}.{quoted(name)} IS {comment}")
    return comments
