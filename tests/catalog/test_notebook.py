"""Calls from a Python session that has the catalog open itself."""

import subprocess
import sys
from contextlib import suppress

import duckdb
import pytest

import faultrates


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr("faultrates.catalog.storage.connections.LOCK_WAIT_SECONDS", 0)


def is_locked(path):
    attempt = [sys.executable, "-c", "import duckdb, sys; duckdb.connect(sys.argv[1])", path]
    return b"set lock" in subprocess.run(attempt, capture_output=True).stderr


def test_calls_work_beside_the_notebooks_connection_and_leave_it_as_it_was(catalog):
    path = catalog(distribution="fault,segment,quantity,sigma\nRidge,North,slip_rate_mm_yr,1")
    with duckdb.connect(path) as notebook:
        options = notebook.execute("SELECT name, value FROM duckdb_settings()").fetchall()
        notebook.execute("UPDATE slip_rate SET note = 'checked' WHERE segment = 'North'")
        faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 9}, where={"segment": "South"})
        faultrates.sample(path, n=3)
        assert faultrates.report(path, "summary").fault.tolist() == ["Ridge"]
        assert notebook.execute("SELECT count(*) FROM branch").fetchone() == (3,)
        assert notebook.execute("SELECT name, value FROM duckdb_settings()").fetchall() == options
        assert is_locked(path)
    rows = faultrates.show(path, "slip_rate").set_index("segment")
    assert (rows.note["North"], rows.slip_rate_mm_yr["South"]) == ("checked", 9)


@pytest.mark.slow
@pytest.mark.parametrize("holder", ["writer", "reader", "attached"])
def test_no_call_drops_the_lock_whether_it_works_or_not(catalog, tmp_path, holder):
    path, other = catalog(), catalog("other")
    with duckdb.connect(":memory:" if holder == "attached" else path, read_only=holder == "reader") as notebook:
        if holder == "attached":
            notebook.execute(f"ATTACH '{path}' AS mine")
        for call in (
            lambda: faultrates.check(path),
            lambda: faultrates.tables(path),
            lambda: faultrates.solve(path),
            lambda: faultrates.sql(path, "SELECT 1"),
            lambda: faultrates.backup(path),
            lambda: faultrates.backup(other, path, force=True),
            lambda: faultrates.diff(other, other=path),
            lambda: faultrates.import_(other, path),
            lambda: faultrates.html(other, path, force=True),
        ):
            with suppress(faultrates.DataError):
                call()
        assert is_locked(path)
        with pytest.raises(faultrates.DataError, match="this Python session has"):
            faultrates.backup(path)
