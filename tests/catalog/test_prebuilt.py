"""What `make prebuilt` saved is what the declarations and the SQL files now say."""

import re

import faultrates
from faultrates.catalog.storage import empty
from faultrates.prebuild import build_empty_catalog, input_tables
from faultrates.schema import tables

STRUCTURE = """
SELECT schema_name, table_name, sql, comment FROM duckdb_tables()
UNION ALL SELECT schema_name, view_name, sql, comment FROM duckdb_views() WHERE NOT internal
UNION ALL SELECT schema_name, table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal
UNION ALL SELECT 'catalog_info', name, value, NULL FROM catalog_info"""


def structure(path):
    """DuckDB keeps the names after EXCLUDE as a set, whose order changes each time that it writes the file."""
    rows = faultrates.sql(path, STRUCTURE).fillna("").to_numpy()
    return {
        re.sub(r"EXCLUDE \((.*?)\)", lambda found: f"EXCLUDE {sorted(found[1].split(', '))}", " | ".join(row))
        for row in rows
    }


def test_the_saved_input_tables_are_the_declared_ones():
    assert list(tables.INPUTS.values()) == input_tables(), "run `make prebuilt`"
    assert tables.SAVED_TABLES.read_text("utf-8") == tables.as_json(input_tables()), "run `make prebuilt`"


def test_a_new_catalog_has_the_declared_tables_views_and_comments(tmp_path):
    faultrates.init(tmp_path / "copied.duckdb")
    build_empty_catalog(tmp_path / "built.duckdb")
    assert structure(tmp_path / "copied.duckdb") == structure(tmp_path / "built.duckdb"), "run `make prebuilt`"
    stamp = faultrates.sql(tmp_path / "built.duckdb", "SELECT value FROM catalog_info WHERE name = 'structure'").value[
        0
    ]
    assert stamp == empty.structure_digest(), "run `make prebuilt`"
