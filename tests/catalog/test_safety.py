"""Kills, full disks, locks and overwrites, with real child processes."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import faultrates

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, SIGKILL and resource limits")

# For each n, a forked child does the work on its own copy and is killed at its 3nth database call; or, for
# "disk", may write files of only 2^n × 256 bytes. It ends with the first child that is left to finish.
CHILDREN = """
import itertools, os, resource, shutil, signal, sys
import faultrates.api, scipy.optimize
from faultrates.catalog.storage.database import Database
original, source, work, fault = sys.argv[1:]
for n in itertools.count(1):
    path = shutil.copy(original, f"{original}.{n}.copy")
    if os.fork() == 0:
        calls = itertools.count(1)
        def dying(method):
            def call(self, *args, **more):
                result = method(self, *args, **more)
                if next(calls) == int(os.environ.get("STRIDE", 3)) * n:
                    os.kill(os.getpid(), signal.SIGKILL)
                return result
            return call
        if fault == "kill":
            Database.execute = dying(Database.execute)
        else:
            resource.setrlimit(resource.RLIMIT_FSIZE, (2**n * 256,) * 2)
        try:
            if work == "edit":
                faultrates.set_(path, "section", {"lower_depth_km": 5}, where={"segment": "West"})
            elif work == "import":
                faultrates.import_(path, source)
            else:
                faultrates.solve(path, settings={"coupling": 0.5})
        except faultrates.DataError:
            os._exit(1)
        except BaseException:
            os._exit(99)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    print(status)
    if status == 0:
        break
"""


def state(path):
    query = """SELECT (SELECT content_hash FROM input_state), (SELECT count(*) FROM revision),
        (SELECT count(*) FROM input_history.segment), (SELECT count(*) FROM result_magnitude),
        (SELECT round(sum(rate_per_yr), 9) FROM segment_rate), (SELECT sum(coupling) FROM branch)"""
    return faultrates.sql(path, query).iloc[0].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["kill", "disk"])
@pytest.mark.parametrize("work", ["import", "solve"])
def test_a_kill_or_a_full_disk_leaves_the_old_state_or_the_new(catalog, folder, ridge_text, work, fault):
    path = catalog()
    faultrates.solve(path)
    source = folder("next", **{name: text.replace("Ridge", "Valley") for name, text in ridge_text.items()})
    done = subprocess.run(
        [sys.executable, "-c", CHILDREN, path, source, work, fault], capture_output=True, text=True, check=True
    )
    *failed, _ = done.stdout.split()
    assert set(failed) == {"-9" if fault == "kill" else "1"}
    old, new = state(path), state(f"{path}.{len(failed) + 1}.copy")
    assert old != new
    for n in range(1, len(failed) + 1):
        assert state(f"{path}.{n}.copy") in (old, new)


@pytest.mark.slow
@pytest.mark.parametrize("stride", [61, pytest.param(5, marks=pytest.mark.outside)])
def test_a_kill_in_an_upgrade_or_in_cutting_a_fault_afresh_leaves_the_catalog_whole(tmp_path, stride):
    def whole(path):
        query = """SELECT (SELECT count(*) FROM revision), (SELECT round(sum(rate_per_yr), 9) FROM segment_rate),
            (SELECT md5(string_agg(rupture, '' ORDER BY rupture_id)) FROM rupture)"""
        assert "error" not in faultrates.check(path).severity.tolist()
        tables = [faultrates.show(path, name).to_csv() for name in ("section", "slip_rate", "mapped_section")]
        return [*faultrates.sql(path, query).iloc[0], *tables]

    path = tmp_path / "old.duckdb"
    path.write_bytes(gzip.decompress((Path(__file__).parent / "formats/format3-network.duckdb.gz").read_bytes()))
    command = [sys.executable, "-c", CHILDREN, path, "", "edit", "kill"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | {"STRIDE": str(stride)})
    *failed, _ = done.stdout.split()
    assert set(failed) == {"-9"}
    old, new = whole(path), whole(f"{path}.{len(failed) + 1}.copy")
    assert old != new
    for n in range(1, len(failed) + 1):
        assert whole(f"{path}.{n}.copy") in (old, new)


def client(path, script):
    code = f"import duckdb, os, sys; c = duckdb.connect(sys.argv[1]); {script}"
    return subprocess.Popen([sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def test_a_held_file_gets_a_wait_and_then_a_plain_message(catalog, cli, monkeypatch):
    path = catalog()
    with client(path, "print(flush=True); input(); import time; time.sleep(0.3)") as other:
        other.stdout.readline()
        with monkeypatch.context() as patch:
            patch.setattr("faultrates.catalog.storage.connections.LOCK_WAIT_SECONDS", 0.2)
            for command in (["solve", path], ["init", path, "--force"]):
                result = cli(*command)
                assert (result.code, "open in another program" in result.err) == (1, True)
        other.stdin.write(b"\n")
        other.stdin.flush()
        assert cli("solve", path).code == 0


def test_a_backup_holds_the_commits_that_are_still_in_the_log(catalog, tmp_path):
    path = catalog()
    with client(path, "c.execute('UPDATE segment SET width_km = 7'); os._exit(0)") as other:
        other.wait()
    assert path.with_suffix(".duckdb.wal").exists()
    alone = shutil.move(faultrates.backup(path), tmp_path / "alone.duckdb")
    assert faultrates.show(alone, "segment").width_km.tolist() == [7] * 3


@pytest.mark.parametrize("name", ["study.duckdb", "split?.duckdb"])
def test_a_backup_and_its_restoring_go_through_a_link(catalog, tmp_path, name):
    (store := tmp_path / "store").mkdir()
    path = catalog().rename(store / name)
    (link := tmp_path / "link.duckdb").symlink_to(path)
    with client(path, "c.execute('UPDATE segment SET width_km = 7'); os._exit(0)") as other:
        other.wait()
    copy = faultrates.backup(link, tmp_path / "copy.duckdb")
    assert faultrates.show(copy, "segment").width_km.tolist() == [7] * 3
    faultrates.set_(link, "segment", {"width_km": 9}, all_=True)
    faultrates.backup(copy, link, force=True)
    assert link.is_symlink()
    assert faultrates.show(path, "segment").width_km.tolist() == [7] * 3


def test_a_folder_in_which_duckdb_can_keep_no_log_is_read_and_not_written(catalog, tmp_path):
    (folder := tmp_path / "final?").mkdir()
    path = catalog().rename(folder / "study.duckdb")
    for write in (lambda: faultrates.solve(path), lambda: faultrates.init(folder / "new.duckdb", "ucerf2")):
        with pytest.raises(faultrates.DataError, match="rename the folder"):
            write()
    assert len(faultrates.show(faultrates.backup(path, tmp_path / "copy.duckdb"), "segment")) == 3


def test_the_log_of_one_catalog_is_never_replayed_into_another(catalog):
    crashed, other = catalog("crashed"), catalog("other")
    with client(crashed, "c.execute('UPDATE segment SET width_km = 7'); os._exit(0)") as program:
        program.wait()
    other.replace(crashed)
    with pytest.raises(faultrates.DataError, match="is damaged"):
        faultrates.show(crashed, "segment")


def test_nothing_is_overwritten_unasked(catalog, cli, tmp_path):
    path = catalog()
    (tmp_path / "demo").mkdir()
    for name in ("demo/ucerf2.duckdb", "book.xlsx", "out.csv"):
        (tmp_path / name).write_text("mine")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    for command in (
        ["init", path],
        ["demo", tmp_path / "demo"],
        ["export", path, tmp_path / "study"],
        ["export", path, tmp_path / "book.xlsx"],
        ["backup", path, tmp_path / "out.csv"],
        ["show", path, "segment", "--output", tmp_path / "out.csv"],
        ["show", path, "segment", "--output", path, "--force"],
    ):
        assert cli(*command).code == 1
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before
    assert cli("export", path, tmp_path / "book.xlsx", "--force").code == 0


@pytest.mark.parametrize(
    "query", ["DELETE FROM segment", "COPY segment TO 'x.csv'", "FROM 'x.csv'", "SELECT 1; DROP VIEW rupture"]
)
def test_sql_is_read_only_and_reaches_no_other_file(ucerf2, cli, tmp_path, monkeypatch, query):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.csv").write_text("a\n1\n")
    assert cli("sql", ucerf2, query).code in (1, 2)
    assert (tmp_path / "x.csv").read_text() == "a\n1\n"


def test_a_catalog_whose_header_cannot_be_read_while_it_is_open_is_still_known(catalog, monkeypatch):
    """That is how it is on Windows."""

    def refuse(path):
        raise PermissionError(13, "The process cannot access the file", str(path))

    path = catalog()
    monkeypatch.setattr("faultrates.catalog.storage.locks._header", refuse)
    assert len(faultrates.show(path, "segment")) == 3
    with pytest.raises(faultrates.DataError, match="is a catalog"):
        faultrates.import_(path, path)
