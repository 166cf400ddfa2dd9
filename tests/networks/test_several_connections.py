"""Two parents can have more than one connection."""

import duckdb
import pytest

import faultrates
from faultrates import DataError

SECOND = {"from_parent": "Main", "to_parent": "Strand", "from_segment": "Main.7", "to_segment": "Strand.5"}
UPSERT = """INSERT INTO parent_connection (from_parent, to_parent, allowed) VALUES ('Main', 'Strand', false)
ON CONFLICT (from_parent, to_parent) DO UPDATE SET allowed = false"""


@pytest.fixture(scope="module")
def connected_strand(drawn_once):
    layer = drawn_once(("Main", [(0, 0), (0, 49)]), ("Strand", [(0.5, 12), (3, 22), (1, 33)]))
    faultrates.init(path := layer.with_suffix(".duckdb"), layer)
    faultrates.connect(path)
    return path


@pytest.fixture
def strand(connected_strand, copy_of):
    """A strand that leaves a fault and comes back to it. It is connected at its start, where it is closer."""
    return copy_of(connected_strand)


def jumps(path):
    rows = faultrates.report(path, "connections")
    return {(row.from_segment, row.to_segment): row.ruptures for row in rows.itertuples()}


def test_a_second_connection_lets_a_rupture_leave_a_fault_and_rejoin_it(strand):
    assert list(jumps(strand)) == [("Main.3", "Strand.1")]
    faultrates.add(strand, "parent_connection", SECOND | {"connection_number": 2})
    assert list(jumps(strand)) == [("Main.3", "Strand.1"), ("Main.7", "Strand.5")]
    assert faultrates.why(strand, "Main.1:3+Strand.1:5+Main.7:10").in_set.all()
    faultrates.solve(strand)
    limited = faultrates.sql(strand, "FROM passthrough WHERE from_parent = 'Main'")
    assert sorted(limited.to_segment) == ["Strand.1", "Strand.5"]

    faultrates.set_(strand, "parent_connection", {"allowed": False}, where={"connection_number": 2})
    assert [count > 0 for count in jumps(strand).values()] == [True, False]
    assert faultrates.why(strand, "Main.6:7+Strand.5:4").rule.tolist() == ["forbidden"]
    faultrates.revert(strand, 2)
    assert list(jumps(strand)) == [("Main.3", "Strand.1")]


def test_two_typed_rows_at_one_place_are_refused(strand):
    faultrates.add(strand, "parent_connection", SECOND | {"connection_number": 2})
    with pytest.raises(DataError, match="at the same subsections"):
        faultrates.add(strand, "parent_connection", SECOND | {"connection_number": 3})


def test_sql_can_name_the_shorter_key_while_no_two_parents_need_the_longer(strand):
    with duckdb.connect(strand) as own:
        own.execute(UPSERT)
    assert len(faultrates.connect(strand)) == 2


def test_the_users_own_objects_stay_when_the_key_is_outgrown(strand):
    with duckdb.connect(strand) as own:
        own.execute("""ALTER TABLE parent_connection ADD COLUMN seen_by VARCHAR DEFAULT 'lidar';
            COMMENT ON COLUMN parent_connection.seen_by IS 'Mine'; UPDATE parent_connection SET seen_by = 'trench';
            CREATE INDEX by_parent ON parent_connection (to_parent);
            CREATE VIEW mine AS SELECT seen_by FROM parent_connection ORDER BY from_segment""")
    faultrates.add(strand, "parent_connection", SECOND | {"connection_number": 2})
    with duckdb.connect(strand) as own:
        assert own.execute("FROM mine").fetchall() == [("trench",), ("lidar",)]
        assert own.execute("SELECT index_name FROM duckdb_indexes()").fetchall() == [("by_parent",)]
        assert own.execute("SELECT count(*) FROM duckdb_columns() WHERE comment = 'Mine'").fetchall() == [(1,)]
        with pytest.raises(duckdb.ConstraintException):
            own.execute("UPDATE parent_connection SET max_passthrough = 2")


def test_a_foreign_key_of_the_users_is_named_and_nothing_is_lost(strand):
    with duckdb.connect(strand) as own:
        own.execute("""CREATE TABLE photo (a VARCHAR, b VARCHAR,
            FOREIGN KEY (a, b) REFERENCES parent_connection (from_parent, to_parent))""")
    with pytest.raises(DataError, match="foreign key"):
        faultrates.add(strand, "parent_connection", SECOND | {"connection_number": 2})
    assert len(jumps(strand)) == 1
