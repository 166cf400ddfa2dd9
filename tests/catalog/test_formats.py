"""A catalog of any format version opens whole."""

import gzip
from pathlib import Path

import duckdb
import pytest

import faultrates
from faultrates.schema.tables import INPUTS
from faultrates.schema.versions import FORMAT_VERSION
from tests.catalog.formats.make_network_fixture import PLANES


def unpack(version, folder):
    path = folder / "old.duckdb"
    path.write_bytes(gzip.decompress((Path(__file__).parent / f"formats/format{version}.duckdb.gz").read_bytes()))
    return path


def contents(path):
    """The columns of every table and view, as a plain SQL client sees them."""
    with duckdb.connect(path, read_only=True) as client:
        client.execute("SET threads = 1")  # or the last digit of a sum can vary from one query to the next
        listed = """SELECT schema_name, table_name FROM duckdb_tables() WHERE table_name <> 'catalog_info'
            UNION ALL SELECT schema_name, view_name FROM duckdb_views() WHERE NOT internal"""
        found = {}
        for schema, table in client.execute(listed).fetchall():
            rows = client.execute(f'FROM {schema}."{table}"').fetchall()
            for place, (column, *_) in enumerate(client.description):
                found[schema, table, column] = sorted((row[place] for row in rows), key=repr)
        return found


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_each_format_opens_whole(tmp_path, version):
    path = unpack(version, tmp_path)
    with duckdb.connect(path) as client:
        client.execute("CREATE TABLE mine AS SELECT 1 AS a; CREATE VIEW my_view AS FROM mine")
        client.execute("ALTER TABLE segment ADD COLUMN mapper TEXT DEFAULT 'me'")
    before = contents(path)
    assert faultrates.runs(path).stale.tolist() == [False]
    after = contents(path)
    assert {key: after[key] for key in before} == before
    assert faultrates.forecast(path, 2030, 30).mean_probability[0] > 0
    if version < FORMAT_VERSION:
        assert contents(tmp_path / f"old.format{version}.duckdb") == before
    faultrates.revert(path)
    faultrates.solve(path)
    assert faultrates.show(path, "segment").width_km.tolist() == [12, 15]


def test_a_users_own_table_is_kept_though_a_later_format_takes_its_name(tmp_path, caplog):
    path = unpack(2, tmp_path)
    with duckdb.connect(path) as client:
        client.execute(
            """CREATE TABLE Earthquake AS SELECT 6.5 AS mw; CREATE TABLE path AS SELECT 'x' AS path, 'y' AS trace;
            CREATE VIEW seismicity AS SELECT count(*) AS n FROM earthquake;
            CREATE VIEW largest AS SELECT max(e.mw) AS mw, max(n) AS n FROM earthquake AS e, seismicity"""
        )
    assert faultrates.sql(path, "FROM largest, own_path").iloc[0].tolist() == [6.5, 1, "x", "y"]
    assert faultrates.sql(path, "FROM own_earthquake, own_seismicity").iloc[0].tolist() == [6.5, 1]
    assert faultrates.show(path, "path").empty
    assert "so yours is now called own_Earthquake" in caplog.text


def test_an_older_forecast_keeps_its_faults_and_parents(tmp_path):
    """Format 2 stored only each rupture's probability."""
    path = unpack(2, tmp_path)
    with duckdb.connect(path) as client:
        client.execute(
            """UPDATE result_segment SET parent = 'P' || segment_id;
            INSERT INTO result_forecast BY NAME SELECT 'main' AS run, 'old' AS forecast, 2000 AS start_year,
                30 AS duration_yr, [0] AS min_magnitudes, now() AS made_at, '' AS input_hash;
            INSERT INTO result_leaf BY NAME SELECT 'main' AS run, 'old' AS forecast, 1 AS leaf_id, 1 AS branch_id,
                'only' AS forecast_branch, 1 AS weight, true AS renewal;
            INSERT INTO result_probability
            SELECT run, 'old', 1, rupture_id, 0, 0.1 * len(segment_ids), 0.5 FROM result_rupture"""
        )
    [fault] = faultrates.sql(path, "FROM fault_probability").itertuples()
    assert (fault.mean_probability, fault.poisson_probability) == pytest.approx((1 - 0.9 * 0.9 * 0.8, 0.875))
    assert faultrates.sql(path, "FROM parent_probability").mean_probability.tolist() == pytest.approx([0.28, 0.28])


def test_a_new_column_is_blank_in_old_rows(tmp_path):
    """A default would change the rows of an upgraded catalog, and so make its runs stale."""
    for version in range(1, FORMAT_VERSION + 1):
        with duckdb.connect(unpack(version, tmp_path)) as client:
            old = client.execute("SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal").fetchall()
        tables = INPUTS.keys() & {table for table, _ in old}
        new = [item for table in tables for name, item in INPUTS[table].columns.items() if (table, name) not in old]
        assert new or version > 2
        assert [item.name for item in new if item.default is not None] == []


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_old_catalog_gets_all_that_a_new_one_has(tmp_path, version):
    described = """SELECT schema_name, table_name, column_name, data_type, comment FROM duckdb_columns()
        WHERE NOT internal ORDER BY ALL"""
    faultrates.init(tmp_path / "new.duckdb")
    old = unpack(version, tmp_path)
    assert faultrates.sql(old, described).equals(faultrates.sql(tmp_path / "new.duckdb", described))
    assert faultrates.check(old).empty


def test_a_target_for_a_region_can_be_added_to_a_catalog_of_format_2(tmp_path):
    """That format's key demanded a fault."""
    path = unpack(2, tmp_path)
    with duckdb.connect(path) as client:
        client.execute(
            """INSERT INTO target_mfd (fault, target, min_magnitude, rate_per_yr, sigma_per_yr)
                VALUES ('Ridge', 'large', 7, 0.001, 0.0001);
            ALTER TABLE target_mfd ADD COLUMN seen_by TEXT DEFAULT 'me';
            CREATE INDEX by_rate ON target_mfd (rate_per_yr)"""
        )
    target = {"region": "all", "target": "total", "min_magnitude": 6, "rate_per_yr": 0.01, "sigma_per_yr": 0.001}
    faultrates.add(path, "target_mfd", target)
    assert faultrates.sql(path, "SELECT seen_by FROM target_mfd").seen_by.tolist() == ["me", "me"]
    assert faultrates.sql(path, "FROM duckdb_indexes()").index_name.tolist() == ["by_rate"]


def test_a_newer_format_and_a_stranger_are_refused(catalog, tmp_path):
    path = catalog()
    with duckdb.connect(path) as client:
        client.execute("UPDATE catalog_info SET value = '99' WHERE name = 'format_version'")
    with pytest.raises(faultrates.DataError, match="format 99, from a newer faultrates"):
        faultrates.solve(path)
    duckdb.connect(tmp_path / "other.duckdb").close()
    with pytest.raises(faultrates.DataError, match="not a faultrates catalog"):
        faultrates.solve(tmp_path / "other.duckdb")


def test_format_3_gets_its_mapped_faults_back_with_every_edit_and_its_run(tmp_path):
    path = unpack("3-network", tmp_path)
    revisions = len(faultrates.log(path))
    typed = faultrates.show(path, "mapped_section").set_index("segment")
    # Yew has been renamed, so the history has no Taxus, and its subsections are joined.
    planes = {name.replace("Yew", "Taxus"): (trace, dip) for _, name, trace, dip in PLANES}
    assert dict(zip(typed.index, zip(typed.trace, typed.dip_deg))) == planes
    assert typed.dip_direction_deg.isna().all()
    assert typed.rake_deg.to_dict() == dict.fromkeys(planes, 180) | {"Taxus": 170}
    assert typed.fault[["West", "East"]].tolist() == ["Ridge", "Ridge"]

    faultrates.set_(path, "segment", {"note": "Checked"}, where={"segment": "Far"})
    assert not faultrates.runs(path).stale.any()
    assert len(faultrates.log(path)) == revisions + 1
    assert faultrates.diff(path, by_fault=True).mapped_fault.tolist() == ["Far"]

    faultrates.set_(path, "section", {"lower_depth_km": 5}, where={"segment": "West"})
    assert faultrates.show(path, "slip_rate", where={"slip_rate_mm_yr": 9}).segment.tolist() == ["West.3", "West.4"]
    faultrates.set_(path, "section", {"trace": "LINESTRING (3 0, 3.5 0)"}, where={"segment": "Far"})
    faultrates.set_(path, "section", {"lower_depth_km": 15}, where={"segment": "Slab"})
    counts = faultrates.show(path, "segment").parent.value_counts()
    # 55.6 km in pieces of at most 12, and 78 km by 58 km in tiles of 20.
    assert counts[["West", "Far", "Slab"]].tolist() == [12, 5, 4 * 3]
    faultrates.revert(path, revisions)
    assert not faultrates.runs(path).stale.any()
    assert faultrates.diff(path, revisions).empty


def test_an_sql_edit_of_an_upgraded_catalog_is_one_subsections_own(tmp_path):
    path = unpack("3-network", tmp_path)
    with duckdb.connect(path) as client:
        client.execute("UPDATE slip_rate SET slip_rate_mm_yr = 1 WHERE segment IN ('East.1', 'East.2', 'East.3')")
    faultrates.solve(path)
    assert faultrates.show(path, "slip_rate", where={"segment": "East"}).slip_rate_mm_yr.tolist() == [1, 1, 1, 4]
    assert faultrates.show(path, "mapped_slip_rate", where={"segment": "East"}).slip_rate_mm_yr.tolist() == [4]
