"""The input tables, by name. A table comes after those that it refers to.

They are declared as SQLModel classes, which take about a second to load: longer than most commands. So
`make prebuilt` saves what the classes say in input_tables.json, and commands read that.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from faultrates.schema.description import Column, Table
from faultrates.schema.problems import UsageError, suggest

SAVED_TABLES = Path(__file__).with_name("input_tables.json")
_KINDS = {kind.__name__: kind for kind in (str, float, int, bool)}


def as_json(tables: Iterable[Table]) -> str:
    """The text of input_tables.json. It has a line for each column, so that a change to it can be read."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, default=lambda kind: kind.__name__)

    entries = []
    for table in map(asdict, tables):
        columns = ",\n".join(f"  {line(column)}" for column in table.pop("columns").values())
        entries.append(f'{{"table": {line(table)}, "columns": [\n{columns}\n]}}')
    return "[\n" + ",\n".join(entries) + "\n]\n"


def _from_json(table: dict[str, Any], columns: list[dict[str, Any]]) -> Table:
    for column in columns:
        column.update(kind=_KINDS[column["kind"]], choices=tuple(column["choices"]))
    references = tuple((other, tuple(key)) for other, key in table["references"])
    table.update(order=tuple(table["order"]), references=references)
    return Table(**table, columns={column["name"]: Column(**column) for column in columns})


INPUTS = {entry["table"]["name"]: _from_json(**entry) for entry in json.loads(SAVED_TABLES.read_text("utf-8"))}


def input_table(name: str) -> Table:
    if name not in INPUTS:
        raise UsageError(f"{name!r} is not an input table; {suggest(name, INPUTS)}")
    return INPUTS[name]
