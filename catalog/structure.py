"""The tables and views of a new catalog."""

import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files

from faultrates.catalog.database import Database, literal, quoted
from faultrates.schema import ddl
from faultrates.schema.declaration import REMARKS
from faultrates.schema.tables import BOOKKEEPING, INPUTS, RESULTS
from faultrates.schema.versions import FORMAT_VERSION

#: The files under views/, each after those that it builds on.
VIEW_FILES = (
    "ruptures",
    "runs",
    "rates",
    "fit",
    "magnitudes",
    "forecasts",
    "regions",
    "uncertainty",
    "simulations",
    "paleo",
)
#: They are the same in every catalog, and slow to work out.
_comments: list[str] = []


def create(database: Database) -> None:
    database.execute(_definitions())
    database.set_info("format_version", str(FORMAT_VERSION))
    if not _comments:
        _comments.extend(_view_comments(database))
    database.execute(";\n".join(_comments))


@cache
def _definitions() -> str:
    statements = [f"CREATE SCHEMA {ddl.HISTORY_SCHEMA}"]
    for table in INPUTS.values():
        statements += ddl.create_table(table, indexed=table.model.indexed and "rupture" not in table.key)
        statements += ddl.create_history_table(table)
    for table in (BOOKKEEPING | RESULTS).values():
        statements += ddl.create_table(table, indexed=table.name in BOOKKEEPING)
    return ";\n".join(statements + [source for _, source in view_sources()])


def view_sources() -> Iterator[tuple[str, str]]:
    """Each view's name and its SQL, with the comment above it."""
    texts = [(files("faultrates.catalog.views") / f"{name}.sql").read_text("utf-8") for name in VIEW_FILES]
    for text in [_input_state_view(), *texts]:
        for found in re.finditer(r"^(?:--[^\n]*\n)+CREATE VIEW (\w+) AS.*?;$", text, re.MULTILINE | re.DOTALL):
            yield found[1], found[0]


def _view_comments(database: Database) -> list[str]:
    """Statements that comment the views; views/__init__.py says how the comments are written."""
    glossary = {
        name: column.comment
        for table in reversed([*RESULTS.values(), *INPUTS.values(), *BOOKKEEPING.values()])
        for name, column in table.columns.items()
    }
    comments = []
    for view, source in view_sources():
        header = source.partition("CREATE VIEW")[0]
        own = dict(re.findall(r"^--   (\w+): (.*)", header, re.MULTILINE))
        summary = " ".join(re.findall(r"^-- (\S.*)", header, re.MULTILINE))
        comments.append(f"COMMENT ON VIEW {view} IS {literal(summary)}")
        glossary = own | glossary
        for name in database.connection.sql(f"FROM {view}").columns:
            comments.append(f"COMMENT ON COLUMN {view}.{quoted(name)} IS {literal(own.get(name) or glossary[name])}")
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
            f"concat_ws(chr(31), {remarks}) AS remarks, {table.model.affects_results} AS counts FROM {table.name}"
        )
    total = "md5(coalesce(sum(('0x' || left({}, 15))::BIGINT) {}, 0)::VARCHAR)"
    return (
        "-- Hashes of the input tables as they stand now.\n"
        "--   content_hash: Hash of the inputs, sources and notes included\n"
        f"CREATE VIEW input_state AS SELECT {total.format('data', 'FILTER (counts)')} AS input_hash, "
        f"{total.format('md5(data || remarks)', '')} AS content_hash FROM ({' UNION ALL '.join(parts)});"
    )
