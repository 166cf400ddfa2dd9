"""Edits and imports that could undo, double or misplace earlier work."""

import shutil

import duckdb
import openpyxl
import pytest

import faultrates


def slips(path):
    return dict(faultrates.show(path, "slip_rate")[["segment", "slip_rate_mm_yr"]].to_numpy())


def retype(export, segment, value):
    """Change one slip rate in an exported workbook or folder."""
    if export.suffix:
        book = openpyxl.load_workbook(export)
        [row] = [row for row in book["slip_rate"].iter_rows() if row[1].value == segment]
        row[3].value = value
        book.save(export)
    else:
        rows = [line.split(",") for line in (export / "slip_rate.csv").read_text().splitlines()]
        rows = [[*row[:3], str(value), *row[4:]] if row[1] == segment else row for row in rows]
        (export / "slip_rate.csv").write_text("\n".join(map(",".join, rows)))


@pytest.fixture(params=["out.xlsx", "out"])
def exported(request, catalog, tmp_path):
    path = catalog()
    faultrates.export(path, tmp_path / request.param)
    return path, tmp_path / request.param


def set_south(path, value):
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": value}, where={"segment": "South"})


@pytest.mark.slow
def test_an_old_export_brings_its_own_edits_and_undoes_no_other(exported, caplog):
    path, export = exported
    set_south(path, 9)
    faultrates.remove(path, "a_priori_rate", where={"rupture": "Middle"})
    faultrates.rename(path, "segment", "Middle", "Centre")
    retype(export, "North", 5.5)
    faultrates.import_(path, export)
    assert slips(path) == {"North": 5.5, "Centre": 6.5, "South": 9}
    assert len(faultrates.show(path, "a_priori_rate")) == 4
    assert "that the catalog keeps" in caplog.text
    retype(export, "Middle", 7)
    with pytest.raises(faultrates.DataError, match="the catalog has removed, renamed or split it"):
        faultrates.import_(path, export)


@pytest.mark.slow
def test_one_export_can_be_edited_and_imported_again_and_again(exported, caplog):
    path, export = exported
    for value in (4.5, 4.7):
        retype(export, "South", value)
        faultrates.import_(path, export)
        assert slips(path)["South"] == value
    assert "export" not in caplog.text
    retype(export, "South", 4)
    faultrates.import_(path, export)
    assert slips(path)["South"] == 4
    retype(export, "South", 4.5)
    faultrates.import_(path, export)
    set_south(path, 9)
    faultrates.import_(path, export)
    assert slips(path)["South"] == 9


@pytest.mark.slow
def test_two_colleagues_edit_copies_of_one_export(exported, tmp_path, caplog):
    path, mine = exported
    theirs = tmp_path / f"theirs{mine.suffix}"
    (shutil.copy if mine.suffix else shutil.copytree)(mine, theirs)
    for export, edits in ((mine, {"North": 5.1, "South": 4.1}), (theirs, {"Middle": 6.2, "South": 4.2})):
        for segment, value in edits.items():
            retype(export, segment, value)
        faultrates.import_(path, export)
    assert slips(path) == {"North": 5.1, "Middle": 6.2, "South": 4.2}
    assert "overrules 1 change" in caplog.text
    assert "from 4.1 to 4.2" in caplog.text


@pytest.mark.slow
def test_replace_takes_an_old_export_as_it_is_and_says_what_that_undoes(exported, caplog):
    path, export = exported
    set_south(path, 9)
    faultrates.add(path, "a_priori_rate", {"fault": "Ridge", "rupture": "Middle+South", "rate_per_yr": 1e-4})
    faultrates.import_(path, export, replace=True)
    assert slips(path)["South"] == 4
    assert "overrules 2 changes" in caplog.text


def test_imported_rates_outlive_the_advice_to_solve_again(catalog, cli, tmp_path, monkeypatch):
    path = catalog(listed_rupture="fault,rupture,magnitude,rate_per_yr\nRidge,North,6.93,0.0123")
    set_south(path, 9)
    monkeypatch.chdir(tmp_path)
    advice = cli("report", path, "summary").err.split("`")[1].split()[1:]
    result = cli(*advice)
    assert "5 ruptures of Ridge had no listed rate" in result.err
    [summary] = faultrates.report(path, "summary", run="imported").itertuples()
    assert (summary.mean_rate_per_yr, summary.moment_rate_nm_yr) == pytest.approx((0.0123, 0.0123 * 10**19.445))
    assert faultrates.runs(path).stale.tolist() == [False]


def test_the_advice_on_a_stale_run_repeats_its_options(catalog, cli):
    path = catalog()
    faultrates.solve(path, run="boxcar", settings={"slip_model": "uniform"}, tree=False)
    set_south(path, 9)
    assert f"solve {path} --run boxcar --set slip_model=uniform --no-tree`" in cli("report", path, "summary").err


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit", [lambda path: faultrates.rename(path, "fault", "Ridge", "Crest"), lambda path: faultrates.split(path, 30)]
)
def test_a_run_whose_segments_are_gone_gives_no_renewal_forecast(catalog, edit):
    path = catalog()
    faultrates.solve(path)
    before = faultrates.forecast(path, 2030, 30)
    edit(path)
    with pytest.raises(faultrates.DataError, match="since renamed, split or removed"):
        faultrates.forecast(path, 2030, 30, settings={"probability_model": "bpt"})
    assert faultrates.forecast(path, 2030, 30).equals(before)


def test_closing_a_gap_in_a_chain_is_announced(catalog, caplog):
    path = catalog()
    faultrates.remove(path, "segment", where={"segment": "Middle"}, cascade=True)
    assert "North and South of fault 'Ridge' are now neighbours" in caplog.text
    caplog.clear()
    faultrates.remove(path, "segment", where={"segment": "South"}, cascade=True)
    assert "neighbours" not in caplog.text


def test_a_split_segment_cannot_come_back_beside_its_subsections(catalog, tmp_path):
    path = catalog(a_priori_rate=None)
    faultrates.split(path, 30)
    assert faultrates.import_(path, tmp_path / "study").empty
    faultrates.import_(path, tmp_path / "study", replace=True)
    assert list(slips(path)) == ["North", "Middle", "South"]


@pytest.mark.parametrize("call_comes_first", [False, True])
def test_an_open_transaction_in_a_notebook_never_loses_its_edit_in_silence(catalog, call_comes_first):
    path, where = catalog(), {"segment": "South"}
    update = "UPDATE slip_rate SET slip_rate_mm_yr = 11 WHERE segment = 'South'"
    with duckdb.connect(path) as notebook:
        notebook.execute("BEGIN; FROM slip_rate").fetchall()
        if not call_comes_first:
            notebook.execute(update)
            with pytest.raises(faultrates.DataError, match="commit or roll back"):
                faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 3}, where=where)
            with pytest.raises(faultrates.DataError, match="commit or roll back"):
                faultrates.rename(path, "segment", "South", "Far")
        faultrates.set_(path, "slip_rate", {"sigma_mm_yr": 3}, where=where)
        if call_comes_first:
            notebook.execute(update)
        notebook.commit()
    south = faultrates.show(path, "slip_rate", where=where).iloc[0]
    assert (south.slip_rate_mm_yr, south.sigma_mm_yr) == (11, 3)


def test_files_with_no_stamp_are_warned_of_when_they_undo_an_edit(catalog, folder, tmp_path, caplog):
    path = catalog()
    set_south(path, 9)
    faultrates.remove(path, "a_priori_rate", where={"rupture": "Middle"})
    faultrates.import_(path, tmp_path / "study")
    assert "undoes 2 earlier changes" in caplog.text
    assert "slip_rate_mm_yr from 9 to 4" in caplog.text
    caplog.clear()
    faultrates.import_(path, folder(slip_rate="fault,segment,slip_rate_mm_yr\nRidge,South,4.4"))
    assert "undoes" not in caplog.text
