import re

import duckdb
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultrates
from faultrates.schema.declared import RESULTS


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A plain SQL client on an empty catalog."""
    path = tmp_path_factory.mktemp("views") / "empty.duckdb"
    faultrates.init(path)
    with duckdb.connect(path) as connection:
        yield connection


def lay_out(client, size, links=()):
    client.execute("DELETE FROM segment; DELETE FROM segment_link; DELETE FROM fault")
    client.execute(
        "INSERT INTO segment (fault, segment, position, length_km, width_km) "
        "SELECT 'F', i, i, i + 1, 10 FROM range(?) t(i)",
        [size],
    )
    for a, b in links:
        client.execute(
            "INSERT INTO segment_link (fault, from_segment, to_segment) VALUES ('F', ?, ?)", [str(a), str(b)]
        )


def names(client):
    return [name for (name,) in client.execute("SELECT rupture FROM rupture ORDER BY rupture_id").fetchall()]


@pytest.mark.slow
@given(st.integers(1, 40))
def test_a_chain_has_s_times_s_plus_one_over_two_ruptures(client, size):
    lay_out(client, size)
    assert len(set(names(client))) == size * (size + 1) // 2
    assert client.execute("SELECT count(*) FROM rupture_segment").fetchone()[0] == size * (size + 1) * (size + 2) // 6


@given(st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6)).filter(lambda link: link[0] < link[1]), min_size=1))
def test_ruptures_are_the_paths_along_any_links(client, links):
    def paths(start):
        yield [start]
        yield from ([start, *rest] for a, b in links if a == start for rest in paths(b))

    lay_out(client, 7, links)
    expected = sorted((path for start in range(7) for path in paths(start)), key=lambda path: (len(path), path))
    assert names(client) == ["+".join(map(str, path)) for path in expected]


def test_ruptures_follow_an_edit_at_once(client):
    lay_out(client, 2)
    client.execute("UPDATE segment SET length_km = 5, aseismic_factor = 0.5 WHERE segment = '0'")
    assert client.execute("SELECT length_km, area_km2 FROM rupture WHERE rupture = '0+1'").fetchone() == (7, 45)


def test_size_limits_apply_and_a_typed_cycle_still_ends(client):
    lay_out(client, 4)
    client.execute("INSERT INTO fault (fault, min_segments, max_segments) VALUES ('F', 2, 3)")
    assert names(client) == ["0+1", "1+2", "2+3", "0+1+2", "1+2+3"]
    lay_out(client, 2, [(0, 1), (1, 0)])
    assert len(names(client)) == 4


@pytest.mark.parametrize("value", ["'NaN'", "'inf'", "-1", "NULL"])
def test_checks_stop_a_bad_value_from_any_client(client, value):
    lay_out(client, 1)
    with pytest.raises(duckdb.ConstraintException):
        client.execute(f"UPDATE segment SET aseismic_factor = {value}")


def test_everything_is_commented_and_no_float_is_32_bits(client):
    for query in (
        "SELECT table_name, column_name FROM duckdb_columns() "
        "WHERE NOT internal AND (comment IS NULL OR data_type = 'FLOAT')",
        "SELECT table_name FROM duckdb_tables() WHERE coalesce(comment, '') = ''",
        "SELECT view_name FROM duckdb_views() WHERE NOT internal AND coalesce(comment, '') = ''",
        r"""SELECT table_name, column_name FROM duckdb_columns()
        WHERE NOT internal AND regexp_matches(column_name, '_(km2?|yr|m)$')
        AND NOT regexp_matches(comment, '\[.+\]')""",
    ):
        assert client.execute(query).fetchall() == []


def test_reports_and_verbs_read_results_only_through_views(root):
    tables = re.compile(rf"\b({'|'.join(RESULTS)})\b")
    files = [*(root / "reports").rglob("*.py"), *(root / "app").rglob("*.py")]
    assert [str(file.relative_to(root)) for file in files if tables.search(file.read_text("utf-8"))] == []
