"""What a user has added to a catalog outlives an upgrade, and a later name of ours yields to theirs."""

import gzip
from pathlib import Path

import duckdb
import pytest

import faultrates
from faultrates.catalog.storage import migrations, names


@pytest.fixture
def old(tmp_path):
    """A catalog of a released format, to which the user has done this in SQL."""

    def create(version, sql):
        path = tmp_path / "old.duckdb"
        path.write_bytes(gzip.decompress((Path(__file__).parent / f"formats/format{version}.duckdb.gz").read_bytes()))
        in_a_client(path, sql)
        return path

    return create


def in_a_client(path, sql):
    with duckdb.connect(path) as client:
        return client.execute(sql).fetchall()


@pytest.mark.parametrize("version", [2, 3])
def test_every_kind_of_object_outlives_an_upgrade(old, tmp_path, version):
    gone = tmp_path / "gone.csv"
    gone.write_text("a\n1\n")
    path = old(
        version,
        f"""CREATE MACRO miles(km) AS km * 0.5; CREATE TYPE quality AS ENUM ('good', 'poor');
        CREATE SEQUENCE tickets START 7; CREATE SCHEMA field;
        CREATE TABLE field.notes (id INT PRIMARY KEY, mark quality, twice INT GENERATED ALWAYS AS (id * 2));
        CREATE TABLE field.photos (id INT REFERENCES field.notes (id)); CREATE INDEX by_id ON field.photos (id);
        INSERT INTO field.notes VALUES (4, 'good'); INSERT INTO field.photos VALUES (4);
        ALTER TABLE segment ADD COLUMN checked_by TEXT DEFAULT 'me';
        CREATE VIEW "In miles" (name, miles) AS SELECT segment, miles(length_km) FROM segment;
        COMMENT ON VIEW "In miles" IS 'My view'; COMMENT ON COLUMN "In miles".miles IS 'My column';
        CREATE TABLE scratch (a INT); CREATE VIEW dangling AS FROM scratch; DROP TABLE scratch;
        CREATE VIEW gps AS FROM '{gone}';
        CREATE TABLE result_mine AS SELECT 'main' AS run; COMMENT ON TABLE result_mine IS 'Mine'""",
    )
    gone.unlink()
    faultrates.solve(path)
    faultrates.add(path, "segment", {"fault": "Ridge", "segment": "End", "length_km": 10, "width_km": 12})
    for query, expected in {
        'SELECT name, miles FROM "In miles" ORDER BY 2': [("End", 5), ("North", 20), ("South", 30)],
        "SELECT twice, mark, nextval('tickets') FROM field.notes JOIN field.photos USING (id)": [(8, "good", 7)],
        "SELECT DISTINCT checked_by FROM segment": [("me",)],
        "SELECT index_name FROM duckdb_indexes()": [("by_id",)],
        "SELECT comment FROM duckdb_views() WHERE view_name = 'In miles'": [("My view",)],
        "SELECT comment FROM duckdb_columns() WHERE column_name = 'miles'": [("My column",)],
        "SELECT count(*) FROM duckdb_views() WHERE view_name IN ('dangling', 'gps')": [(2,)],
        "FROM result_mine": [("main",)],
    }.items():
        assert in_a_client(path, query) == expected


def test_a_settled_name_stays_ours_and_the_users_views_follow_their_own(old, caplog):
    path = old(
        2,
        """CREATE VIEW seismicity AS SELECT 42 AS mine; COMMENT ON VIEW seismicity IS 'My view';
        CREATE TABLE earthquake AS SELECT 6.5 AS mw; CREATE VIEW my_count AS SELECT count(*) FROM main.earthquake;
        ALTER TABLE fault ADD COLUMN connected TEXT; UPDATE fault SET connected = 'to Garlock';
        CREATE VIEW my_links AS SELECT connected FROM fault""",
    )
    assert faultrates.runs(path).stale.tolist() == [False]
    assert in_a_client(path, "FROM own_seismicity, my_count, my_links") == [(42, 1, "to Garlock")]
    assert in_a_client(path, "SELECT connected, own_connected FROM fault") == [(None, "to Garlock")]
    assert "the name fault.connected, so yours is now called own_connected" in caplog.text


def test_a_table_that_cannot_be_renamed_keeps_even_a_settled_name(old):
    path = old(
        2,
        """CREATE TABLE earthquake (id INT PRIMARY KEY); INSERT INTO earthquake VALUES (1);
        CREATE TABLE felt (id INT REFERENCES earthquake (id)); INSERT INTO felt VALUES (1)""",
    )
    assert faultrates.show(path, "earthquake").empty
    assert in_a_client(path, "FROM earthquake JOIN felt USING (id)") == [(1,)]


def test_later_tables_views_and_columns_yield(old, monkeypatch, caplog):
    """Here three names of format 3 stand for those of a release to come."""
    for name in ("path", "parent_misfit", "segment.own_b_value"):
        monkeypatch.delitem(names.settled(), name)
    path = old(
        2,
        """CREATE TABLE Path AS SELECT 'to the trench' AS way; CREATE VIEW parent_misfit AS SELECT 7 AS mine;
        ALTER TABLE segment ADD COLUMN own_b_value TEXT DEFAULT 'ask'""",
    )
    assert faultrates.runs(path).stale.tolist() == [False]
    assert "what the manual calls path is by_faultrates.path" in caplog.text

    faultrates.set_(path, "segment", {"own_b_value": 1.5}, where={"segment": "North"})
    faultrates.rename(path, "segment", "South", "Toe")
    faultrates.add(path, "path", {"path": "across", "trace": "LINESTRING (0 0, 1 1)"})
    faultrates.solve(path, settings={"rate_model": "system"})
    assert faultrates.show(path, "segment").own_b_value.fillna(0).tolist() == [1.5, 0]
    assert faultrates.show(path, "path").path.tolist() == ["across"]
    assert faultrates.runs(path).stale.tolist() == [False]
    assert faultrates.check(path).empty
    assert len(faultrates.report(path, "parent-misfits"))

    theirs = "SELECT DISTINCT way, mine, own_b_value FROM path, parent_misfit, segment"
    assert in_a_client(path, theirs) == [("to the trench", 7, "ask")]
    assert faultrates.sql(path, theirs).to_numpy().tolist() == [["to the trench", 7, "ask"]]
    assert in_a_client(path, "SELECT max(own_b_value_by_faultrates) FROM segment") == [(1.5,)]
    faultrates.revert(path, to=2)
    assert faultrates.show(path, "segment").own_b_value.isna().all()


@pytest.mark.slow
def test_a_user_can_have_had_every_later_name_already(old, tmp_path):
    """As a table, and as a column of the inputs that the results are most often joined to."""
    faultrates.init(tmp_path / "new.duckdb")
    [(later,)] = in_a_client(tmp_path / "new.duckdb", "SELECT value FROM catalog_info WHERE name = 'later_names'")
    tables = [name for name in later.split() if "." not in name]
    columns = {name.partition(".")[2] for name in later.split() if "." in name and name.partition(".")[0] not in tables}
    statements = [f"CREATE TABLE {name} AS SELECT 'mine' AS run" for name in tables]
    statements += [f"ALTER TABLE {table} ADD COLUMN {name} TEXT" for table in ("fault", "segment") for name in columns]
    path = old(3, ";".join(statements))
    for method in ("system", "subsections", "auto"):
        faultrates.solve(path, settings={"method": method})
    faultrates.forecast(path, 2030, 30)
    faultrates.export(path, tmp_path / "results", as_="results-csv")
    assert "a Gutenberg-Richter model (b = 1) was generated" in faultrates.html(path).read_text("utf-8")
    assert faultrates.report(path, "parent-moment").share.tolist() == pytest.approx([1], abs=1e-3)
    assert in_a_client(path, " UNION ".join(f"FROM {name}" for name in tables)) == [("mine",)]
    assert faultrates.check(path).empty


def test_a_new_setting_or_view_needs_no_new_format(catalog, tmp_path):
    """The catalog is as a release would leave it that had neither the setting b_value nor the view rate_bound."""
    path = catalog()
    faultrates.solve(path)
    in_a_client(
        path,
        """ALTER TABLE result_branch DROP COLUMN b_value; DROP VIEW rate_bound;
        UPDATE catalog_info SET value = 'another' WHERE name = 'structure'""",
    )
    assert faultrates.sql(path, "SELECT b_value FROM branch ANTI JOIN rate_bound USING (run)").b_value[0] == 0.5
    assert [file.name for file in tmp_path.glob("*.duckdb")] == [path.name]


def test_an_upgrade_that_fails_leaves_the_catalog_as_it_was_and_no_copy(old, tmp_path, monkeypatch):
    path = old(2, "CREATE TABLE earthquake AS SELECT 1")
    monkeypatch.setitem(migrations._STEPS, 3, "FROM no_such_table")
    with pytest.raises(faultrates.DataError):
        faultrates.runs(path)
    assert in_a_client(path, "SELECT value FROM catalog_info, earthquake") == [("2",)]
    assert [file.name for file in tmp_path.glob("*.duckdb")] == [path.name]
