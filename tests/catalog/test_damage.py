"""Catalogs that a disk or a SQL client has harmed."""

import duckdb
import pytest

import faultrates


def overwrite(data, start, end):
    return data[:start] + b"x" * (end - start) + data[end:]


DAMAGE = {
    "cut short": lambda data: data[:100_000],
    "emptied": lambda data: b"",
    "first bytes": lambda data: overwrite(data, 0, 100),
    "header": lambda data: overwrite(data, 4096, 13_000),
    "middle": lambda data: overwrite(data, len(data) // 2, len(data) // 2 + 200_000),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_catalog_is_called_that_and_a_backup_replaces_it(catalog, cli, tmp_path, kind):
    path, good = catalog(), tmp_path / "good.duckdb"
    faultrates.backup(path, good)
    sound = good.read_bytes()
    path.write_bytes(DAMAGE[kind](path.read_bytes()))
    for command in (["check", path], ["backup", path, good, "--force"]):
        result = cli(*command)
        assert result.code == 1
        assert "is damaged" in result.out + result.err
    assert good.read_bytes() == sound
    assert cli("backup", good, path, "--force").code == 0
    assert faultrates.show(path, "segment").segment.tolist() == ["North", "Middle", "South"]


def test_check_names_a_missing_view_and_other_commands_rebuild_it(catalog, caplog):
    path = catalog()
    described = "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal ORDER BY ALL"
    before = faultrates.sql(path, described)
    with duckdb.connect(path) as client:
        client.execute("DROP VIEW rupture; DROP VIEW input_state; DROP VIEW segment_detail")
    assert set(faultrates.check(path).file) == {"view rupture", "view input_state", "view segment_detail"}
    assert faultrates.solve(path).ruptures.tolist() == [6]
    assert "now rebuilt" in caplog.text
    assert faultrates.check(path).empty
    assert faultrates.sql(path, described).equals(before)


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ("CREATE OR REPLACE VIEW run_rupture_segment AS SELECT 1 AS run", "view run_rupture_segment"),
        ("DROP TABLE rate_cap", "table rate_cap"),
        ("ALTER TABLE result_rate DROP COLUMN pinned", "table result_rate"),
    ],
)
def test_check_names_what_sql_has_altered(catalog, change, place):
    path = catalog()
    with duckdb.connect(path) as client:
        client.execute(change)
    assert faultrates.check(path).file.tolist() == [place]
