"""The views, as SQL that DuckDB 1.4 can run.

The comment above each `CREATE VIEW` becomes the view's SQL comment. An indented line in it,
`--   name: text`, comments a column; any other column takes the comment of its namesake in the
declared tables or in an earlier view.
"""

import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

#: The files here, each after those that it builds on.
FILES = (
    "ruptures",
    "runs",
    "rates",
    "fit",
    "system",
    "magnitudes",
    "forecasts",
    "lines",
    "regions",
    "uncertainty",
    "mapped_faults",
    "exports",
    "simulations",
    "paleo",
    "observations",
    "plates",
    # The result tables that reports need as they are. When such a table changes, its view keeps the reports working.
    "stored",
)
#: The one view that is not in those files: `storage.view_sources` writes it from the tables' declarations.
INPUT_STATE = "input_state"


@cache
def sources() -> dict[str, str]:
    """Each view's name and its SQL, with the comment above it."""
    text = "\n".join((files(__name__) / f"{name}.sql").read_text("utf-8") for name in FILES)
    statements = re.finditer(r"^(?:--[^\n]*\n)+CREATE VIEW (\w+) AS.*?;$", text, re.MULTILINE | re.DOTALL)
    return {found[1]: found[0] for found in statements}


def names() -> list[str]:
    """Of all our views."""
    return [INPUT_STATE, *sources()]


def query_of(source: str) -> str:
    """The query in one of the `sources`."""
    return re.split(r"CREATE VIEW \w+ AS", source)[1].removesuffix(";")


def mentions(query: str, name: str) -> bool:
    """Whether a query may read a table or a view."""
    return bool(re.search(rf"(?i)\b{re.escape(name)}\b", query))


def reading(stand_ins: Mapping[str, str], query: str) -> str:
    """A query, made to read other queries in place of the tables that they are named after."""
    parts = ", ".join(f'"{name}" AS ({sql})' for name, sql in stand_ins.items())
    return f"WITH {parts} FROM ({query}\n)" if parts else query


def on_other_segments(view: str, segments: str) -> str:
    """The query of one of our views of results, made to read a query in place of the runs' segments."""
    return reading({"result_segment": segments}, query_of(sources()[view]))
