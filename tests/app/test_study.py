"""A `Study` gives what the functions give, and keeps the file safe while it has it open."""

import inspect
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

import faultrates
from faultrates import Study
from faultrates.catalog.storage import connections

NORTH = {"segment": "North"}


def elsewhere(path, query, read_only=False):
    """What another program gets from a query, or "locked"."""
    code = f"import duckdb; print(duckdb.connect({str(path)!r}, {read_only}).execute({query!r}).fetchall())"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    return "locked" if "set lock" in done.stderr else done.stdout.strip() or done.stderr


@pytest.fixture
def attachments(monkeypatch):
    """For each time that a file is attached, whether that is for writing."""
    seen, attach = [], connections.attach

    def counting(*arguments, write):
        seen.append(write)
        attach(*arguments, write=write)

    monkeypatch.setattr(connections, "attach", counting)
    return seen


def test_every_function_that_takes_a_catalog_is_a_method_with_the_same_arguments():
    functions = {name: getattr(faultrates, name) for name in faultrates.__all__}
    signatures = {name: inspect.signature(one) for name, one in functions.items() if inspect.isfunction(one)}
    assert {name for name in signatures if not hasattr(Study, name)} == {"demo", "init"}
    for name in signatures.keys() - {"demo", "init", "check"}:
        method = inspect.signature(getattr(Study, name))
        assert list(method.parameters.values())[1:] == list(signatures[name].parameters.values())[1:]
        assert "database:" not in getattr(Study, name).__doc__
        assert pickle.loads(pickle.dumps(functions[name])) is functions[name]


def test_the_file_is_opened_once_to_read_and_once_to_write(catalog, attachments):
    path = catalog()
    attachments.clear()
    with Study(path) as study:
        assert study.show("segment").segment.tolist() == ["North", "Middle", "South"]
        study.remove("a_priori_rate", all_=True)
        for name in ("Middle", "South"):
            study.remove("segment", where={"segment": name}, cascade=True)
        study.set_("setting", {"aftershock_fraction": 0, "background_fraction": 0, "coupling": 1})
        # μ A v, for 40 km × 12.5 km at 5 mm/yr.
        assert study.solve().moment_rate_nm_yr.tolist() == pytest.approx([3e10 * 500e6 * 5e-3], rel=1e-6)
        assert faultrates.report(database=path, name="ruptures").equals(study.report("ruptures"))
        assert "error" not in study.check().severity.tolist()
    assert attachments == [False, True]


def test_other_programs_can_read_until_it_writes_and_do_anything_once_it_is_closed(catalog):
    path, count = catalog(), "SELECT count(*) FROM revision"
    with Study(path) as study:
        assert (elsewhere(path, count, read_only=True), elsewhere(path, count)) == ("[(1,)]", "locked")
        study.set_("segment", {"width_km": 10}, where=NORTH)
        assert elsewhere(path, count, read_only=True) == "locked"
    assert elsewhere(path, count) == "[(2,)]"
    study.close()
    with pytest.raises(faultrates.UsageError, match="this study is closed"):
        study.tables()


def test_a_forgotten_study_lets_the_file_go_but_not_while_another_has_it(catalog):
    path = catalog()
    first, second = Study(path), Study(path)
    first.set_("segment", {"width_km": 10}, where=NORTH)
    first.close()
    assert second.show("segment", where=NORTH).width_km.tolist() == [10]
    assert connections.is_open_here(path)
    del second
    assert not connections.is_open_here(path)


def test_a_plain_copy_between_calls_is_whole_and_a_writer_that_it_lets_in_loses_nothing(catalog, tmp_path):
    """Reading the file from this process drops the lock on it."""
    path = catalog()
    with Study(path) as study:
        study.set_("segment", {"width_km": 10}, where=NORTH)
        copy = shutil.copy(path, tmp_path / "copy.duckdb")
        assert elsewhere(path, "UPDATE segment SET length_km = 33 WHERE segment = 'North'") == "[(1,)]"
        study.set_("segment", {"aseismic_factor": 0.5}, where=NORTH)
        shutil.copy(path, tmp_path / "another.duckdb")
        assert elsewhere(path, "UPDATE segment SET note = 'last' WHERE segment = 'North'") == "[(1,)]"
    assert faultrates.show(copy, "segment").width_km[0] == 10
    row = faultrates.show(path, "segment").iloc[0]
    assert (row.width_km, row.length_km, row.aseismic_factor, row.note) == (10, 33, 0.5, "last")


def test_calls_that_need_the_file_to_themselves_work_in_an_open_study(catalog, tmp_path):
    path = catalog()
    with Study(path) as study:
        study.solve()
        assert study.sql("SELECT count(*) AS n FROM rupture_rate").n.tolist() == [6]
        with pytest.raises(faultrates.UsageError, match="read-only"):
            study.sql("DELETE FROM segment")
        study.export(tmp_path / "results", as_="results-parquet")  # which `sql` would not have been allowed to write
        saved = study.backup()
        study.drop_run("main")
        faultrates.backup(saved, path, force=True)
        assert study.runs().run.tolist() == ["main"]
        faultrates.init(path, force=True)
        assert study.show("segment").empty


def test_one_call_leaves_nothing_behind_for_the_next(catalog):
    path = catalog(distribution="fault,segment,quantity,sigma\nRidge,North,slip_rate_mm_yr,1")
    options = "SELECT current_setting('threads'), current_setting('memory_limit')"
    with Study(path) as study:
        with connections.connect(path, write=True) as database:
            before = database.rows(options)
        with pytest.raises(faultrates.DataError, match="width_km"):
            study.set_("segment", {"width_km": -1}, where=NORTH)
        study.sample(n=3)
        with connections.connect(path, write=True) as database:
            assert database.rows(options) == before
        assert study.log().revision.tolist() == [1]


def test_it_works_beside_the_users_own_connection(catalog):
    path = catalog()
    with duckdb.connect(path) as notebook, Study(path) as study:
        notebook.execute("UPDATE segment SET width_km = 7")
        study.set_("segment", {"length_km": 30}, where=NORTH)
        assert notebook.execute("SELECT length_km FROM segment WHERE segment = 'North'").fetchone() == (30,)
        notebook.close()
        assert study.sql("SELECT DISTINCT width_km FROM segment").width_km.tolist() == [7]


def test_a_study_can_be_given_in_place_of_a_path(catalog):
    with Study(catalog()) as first, Study(catalog("second")) as second:
        faultrates.set_(second, "segment", {"width_km": 9}, where=NORTH)
        assert first.diff(other=second)[["before", "after"]].to_numpy().tolist() == [["12.5", "9"]]


def test_threads_take_turns(catalog):
    with Study(catalog()) as study, ThreadPoolExecutor(3) as pool:
        names = ["North", "Middle", "South"]
        list(pool.map(lambda name: study.set_("segment", {"width_km": 9}, where={"segment": name}), names))
        assert study.show("segment").width_km.tolist() == [9, 9, 9]


def test_it_keeps_to_its_file_when_the_working_folder_changes(catalog, monkeypatch, tmp_path):
    path = catalog()
    monkeypatch.chdir(tmp_path)
    with Study(path.name) as study:
        monkeypatch.chdir(tmp_path.parent)
        assert (study.path, len(study.show("segment"))) == (path, 3)


def test_a_missing_catalog_is_refused_at_once_and_none_is_made(tmp_path):
    with pytest.raises(faultrates.DataError, match="there is no catalog at"):
        Study(tmp_path / "none.duckdb")
    assert list(tmp_path.iterdir()) == []


def test_what_is_not_a_path_is_a_usage_error():
    for call in (faultrates.Study, faultrates.solve):
        with pytest.raises(faultrates.UsageError, match="None is not a path"):
            call(None)
