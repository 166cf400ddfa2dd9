"""Hashes of the input tables, by which a run or a revision can tell that they have changed."""

from collections.abc import Iterable
from typing import NamedTuple

from faultrates.catalog.storage.database import Database, quoted
from faultrates.schema.description import REMARKS, Table
from faultrates.schema.tables import INPUTS


class Hashes(NamedTuple):
    #: Of all that can change a result.
    input_hash: str
    #: Of everything, sources and notes included.
    content_hash: str


def hash_query(tables: Iterable[Table]) -> str:
    """SQL for the `Hashes` of these tables.

    Blank cells and empty tables add nothing, so a later format's new columns leave the hashes alone.
    """
    parts = []
    for table in tables:
        cells = {name: f"'{name}=' || {quoted(name)}::VARCHAR" for name in table.columns}
        values = ", ".join(cell for name, cell in cells.items() if name not in REMARKS)
        remarks = ", ".join(cells[name] for name in REMARKS)
        parts.append(
            f"SELECT md5(concat_ws(chr(31), '{table.name}', {values})) AS data, "
            f"concat_ws(chr(31), {remarks}) AS remarks, {table.affects_results} AS counts FROM {table.name}"
        )
    total = "md5(coalesce(sum(('0x' || left({}, 15))::BIGINT) {}, 0)::VARCHAR)"
    return (
        f"SELECT {total.format('data', 'FILTER (counts)')} AS input_hash, "
        f"{total.format('md5(data || remarks)', '')} AS content_hash FROM ({' UNION ALL '.join(parts)})"
    )


def filled_tables(database: Database, source: str = "{}", **parameters: object) -> list[str]:
    """The input tables that have a row. `source` is the SQL to read one from, with {} for its name."""
    probes = (f"(SELECT '{name}' FROM {source.format(name)} LIMIT 1)" for name in INPUTS)
    return database.column(" UNION ALL ".join(probes), **parameters)


def present_hashes(database: Database) -> Hashes:
    """What the view `input_state` holds. This leaves out the empty tables, which take most of the view's time."""
    tables = [INPUTS[name] for name in filled_tables(database) or ["fault"]]
    return Hashes(*database.rows(hash_query(tables))[0])
