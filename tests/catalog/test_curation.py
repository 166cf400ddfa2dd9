import csv

import duckdb
import openpyxl
import pandas as pd
import pytest

import faultrates

NOTES = ["=SUM(A1)", "'=quoted", "'); DROP TABLE segment; --", '[bold]a "b",\nc[/x]', "<r>é</r>", "NA", "@x", "-1 m"]


def column(path, table, name, **options):
    return faultrates.show(path, table, **options)[name].tolist()


@pytest.fixture(scope="module")
def awkward(ucerf2, tmp_path_factory):
    """The bundled study, with text and digits that a file could spoil. Do not change it."""
    path = faultrates.backup(ucerf2, tmp_path_factory.mktemp("awkward") / ucerf2.name)
    with duckdb.connect(path) as client:
        for position, note in enumerate(NOTES, start=1):
            client.execute(
                "UPDATE segment SET note = ?, aperiodicity = ? WHERE position = ?", [note, 0.1 + 0.2, position]
            )
    faultrates.rename(path, "segment", "PK", "01")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_a_round_trip_changes_nothing(awkward, copy_of, tmp_path, name):
    awkward = copy_of(awkward)
    faultrates.export(awkward, tmp_path / name)
    assert faultrates.import_(awkward, tmp_path / name, replace=True).empty
    faultrates.init(tmp_path / "again.duckdb", tmp_path / name)
    assert faultrates.diff(awkward, other=tmp_path / "again.duckdb").empty


def test_exported_csv_is_stable_and_holds_no_formula(awkward, tmp_path):
    faultrates.export(awkward, tmp_path / "a")
    faultrates.init(tmp_path / "again.duckdb", tmp_path / "a")
    faultrates.export(tmp_path / "again.duckdb", tmp_path / "b")
    for file in (tmp_path / "a").glob("*.csv"):
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes()
    with (tmp_path / "a/segment.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [row for row in csv.DictReader(file) if row["note"][0] in "=@-+"]


def test_the_workbook_has_help_and_lists_and_no_formula(awkward, tmp_path):
    faultrates.export(awkward, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert "[km]" in book["segment"]["D1"].comment.text
    assert not [cell for row in book["segment"] for cell in row if cell.data_type == "f"]
    assert '"known,unknown,unlikely"' in [
        rule.formula1 for rule in book["a_priori_rate"].data_validations.dataValidation
    ]


def test_text_stays_text_in_a_terminal(catalog, cli):
    path = catalog()
    faultrates.rename(path, "segment", "North", "[red]N[/x]\x1b[2J")
    assert r"[red]N[/x]\x1b[2J" in cli("show", path, "segment").out


def test_import_merges_by_default_and_replaces_on_request(catalog, tmp_path):
    path, file = catalog(), tmp_path / "new.csv"
    file.write_text("fault,rupture,rate_per_yr\nRidge,North,0.003\nRidge,South+Middle,0.0001\n")
    planned = faultrates.import_(path, file, table="a_priori_rate", replace=True, dry_run=True)
    assert planned.change.value_counts().to_dict() == {"removed": 4, "added": 1, "changed": 1}
    assert planned.query("change == 'changed'")[["before", "after"]].to_numpy().tolist() == [["0.002", "0.003"]]
    assert len(faultrates.log(path)) == 1
    faultrates.import_(path, file, table="a_priori_rate")
    assert len(faultrates.show(path, "a_priori_rate")) == 6
    faultrates.import_(path, file, table="a_priori_rate", replace=True)
    assert column(path, "a_priori_rate", "rupture") == ["North", "Middle+South"]


def test_a_file_with_some_columns_leaves_the_others(catalog, tmp_path):
    path, file = catalog(), tmp_path / "segment.csv"
    file.write_text("fault,segment,last_event_year\nRidge,South,1812\nRidge,North,1906\n")
    faultrates.import_(path, file)
    assert column(path, "segment", "length_km") == [40, 25.5, 60]
    assert column(path, "segment", "last_event_year")[::2] == [1906, 1812]
    file.write_text("fault,segment,last_event_year\nRidge,New,1812\n")
    with pytest.raises(faultrates.DataError, match="length_km: is missing from the header"):
        faultrates.import_(path, file)


def test_a_row_inserted_in_an_exported_sheet_takes_its_place(catalog, tmp_path):
    path, file = catalog(a_priori_rate=None), tmp_path / "segment.csv"
    rows = ["North,1", "Gap,", "Middle,2", "South,3"]
    file.write_text("fault,segment,position,length_km,width_km\n" + "".join(f"Ridge,{row},9,9\n" for row in rows))
    faultrates.import_(path, file)
    faultrates.add(path, "segment", {"fault": "Ridge", "segment": "Tip", "length_km": 5, "width_km": 5})
    assert column(path, "segment", "segment") == ["North", "Gap", "Middle", "South", "Tip"]


def test_a_bad_import_changes_nothing(catalog, folder):
    path = catalog()
    before = faultrates.sql(path, "FROM input_state")
    with pytest.raises(faultrates.DataError):
        faultrates.import_(
            path, folder("bad", setting="setting,value\ncoupling,0.5", paleo_site="fault,site,segment\nRidge,a,b")
        )
    assert faultrates.sql(path, "FROM input_state").equals(before)


@pytest.mark.slow
def test_renames_carry_through_and_leave_the_rates_alone(ucerf2_copy):
    before = sorted(faultrates.report(ucerf2_copy, "mean-ruptures").mean_rate_per_yr)
    with pytest.raises(faultrates.UsageError, match="several faults"):
        faultrates.rename(ucerf2_copy, "segment", "CC", "Coyote")
    with pytest.raises(faultrates.DataError, match="already"):
        faultrates.rename(ucerf2_copy, "segment", "SBV", "C")
    faultrates.rename(ucerf2_copy, "segment", "CC", "Coyote", fault="San Jacinto")
    faultrates.rename(ucerf2_copy, "fault", "San Jacinto", "SJF")
    faultrates.rename(ucerf2_copy, "deformation_model", "D2.1", "usual")
    faultrates.solve(ucerf2_copy)
    after = faultrates.report(ucerf2_copy, "mean-ruptures")
    assert sorted(after.mean_rate_per_yr) == pytest.approx(before)
    assert {"A+Coyote+B", "A+C", "CN+CC"} <= set(after.rupture)


def test_set_and_remove_ask_before_touching_many_rows(catalog, cli):
    path = catalog()
    assert cli("set", path, "segment", "width_km=10").code == 2
    assert cli("set", path, "segment", "width_km=10", "--all").code == 0
    assert cli("set", path, "segment", "width_km=-1", "--where", "segment=North").code == 1
    assert "did you mean 'North'" in cli("set", path, "segment", "width_km=1", "--where", "segment=Nort").err
    assert "3 rows of a_priori_rate" in cli("remove", path, "segment", "--where", "segment=North").err
    assert cli("set", path, "setting", "mag_area=somerville", "coupling=0.9").code == 0
    assert cli("set", path, "a_priori_rate", "rate_per_yr=unlikely", "--where", "rupture=Middle+North").code == 0
    assert cli("add", path, "setting", "setting=coupling", "value=1").code == 1
    assert column(path, "segment", "width_km") == [10] * 3
    assert column(path, "setting", "value") == ["0.9", "somerville"]
    assert column(path, "a_priori_rate", "status")[3] == "unlikely"


def test_history_log_diff_and_revert(catalog):
    path = catalog()
    for width in (11, 13):
        faultrates.set_(
            path, "segment", {"width_km": width}, where={"segment": "North"}, message=f"to {width}", author="A"
        )
    assert faultrates.log(path)[["revision", "author", "message"]].iloc[0].tolist() == [3, "A", "to 13"]
    assert faultrates.diff(path, 1, 3).iloc[0].tolist() == [
        "segment",
        "Ridge / North",
        "changed",
        "width_km",
        "12.5",
        "13",
    ]
    faultrates.revert(path)
    faultrates.revert(path, 1)
    assert [column(path, "segment", "width_km", revision=n)[0] for n in range(1, 6)] == [12.5, 11, 13, 11, 12.5]


def test_sql_edits_are_noticed_validated_and_recorded(catalog, cli):
    path = catalog()
    faultrates.solve(path)
    with duckdb.connect(path) as client:
        client.execute("UPDATE slip_rate SET slip_rate_mm_yr = 9 WHERE segment = 'North'")
        assert client.execute("SELECT stale FROM run").fetchone() == (True,)
    assert "SQL has edited the inputs" in cli("log", path).err
    assert faultrates.diff(path).after.tolist() == ["9"]
    faultrates.solve(path)
    assert faultrates.log(path).summary[0] == "slip_rate: 1 changed"
    assert faultrates.runs(path).revision[0] == 2


def test_invalid_sql_edits_stop_a_solve_and_can_be_mended_or_undone(catalog, cli):
    path = catalog()
    with duckdb.connect(path) as client:
        client.execute("INSERT INTO slip_rate (fault, segment) VALUES ('Ridge', 'Ghost'), ('Ridge', 'North')")
    for _ in range(2):
        result = cli("solve", path)
        assert (result.code, result.err.count("error:")) == (1, 2)
    faultrates.remove(path, "slip_rate", where={"segment": "Ghost"})
    assert cli("solve", path).code == 1
    faultrates.revert(path, 1)
    assert cli("solve", path).code == 0
    assert "Ghost" in column(path, "slip_rate", "segment", revision=2)


def test_compare_names_the_settings_inputs_and_rates_that_differ(catalog):
    path = catalog(a_priori_rate=None)
    faultrates.solve(path)
    faultrates.set_(path, "segment", {"note": "checked"}, where={"segment": "North"})
    faultrates.solve(path, run="half", settings={"coupling": 0.5})
    table = faultrates.compare(path, "main", "half")
    assert table.name[:2].tolist() == ["coupling", "segment [Ridge / North] note"]
    assert table.change_percent[2:].tolist() == pytest.approx([-50] * 9)
    faultrates.drop_run(path, "half")
    assert faultrates.sql(path, "SELECT DISTINCT run FROM result_rate").run.tolist() == ["main"]


@pytest.mark.slow
def test_results_export_in_three_formats(ucerf2, tmp_path):
    for name, kind in (("c", "csv"), ("p", "parquet"), ("r.xlsx", "xlsx")):
        faultrates.export(ucerf2, tmp_path / name, as_=f"results-{kind}")
    for file in ("c/rupture_rate.csv", "p/rupture_rate.parquet"):
        assert duckdb.execute(f"SELECT count(*) FROM '{tmp_path / file}'").fetchone() == (12 * 123,)
    assert openpyxl.load_workbook(tmp_path / "r.xlsx", read_only=True)["rupture_rate"].max_row == 12 * 123 + 1


def test_a_users_own_column_survives_edits_renames_and_reverts(catalog):
    path = catalog()
    with duckdb.connect(path) as client:
        client.execute("ALTER TABLE segment ADD COLUMN dip DOUBLE; UPDATE segment SET dip = 10 * position")
    faultrates.set_(path, "segment", {"length_km": 21}, where={"segment": "North"})
    faultrates.rename(path, "fault", "Ridge", "Crest")
    faultrates.revert(path)
    assert faultrates.sql(path, "SELECT dip FROM segment ORDER BY position").dip.tolist() == [10, 20, 30]


def test_a_sorted_file_of_one_column_does_not_reorder_the_fault(catalog):
    path = catalog(a_priori_rate=None)
    dates = pd.DataFrame(
        {"fault": "Ridge", "segment": ["Middle", "North", "South"], "last_event_year": ["1450 AD", "500 BC", 1800]}
    )
    faultrates.import_(path, dates, table="segment")
    assert column(path, "segment", "last_event_year") == [-499, 1450, 1800]


def test_removing_a_hub_invents_no_links_and_adding_a_segment_makes_room(catalog):
    path = catalog(
        segment_link="fault,from_segment,to_segment\nRidge,North,Middle\nRidge,North,South", a_priori_rate=None
    )
    faultrates.remove(path, "segment", where={"segment": "North"}, cascade=True)
    assert faultrates.sql(path, "FROM rupture").segment_count.tolist() == [1, 1]
    faultrates.add(path, "segment", {"fault": "Ridge", "segment": "Gap", "position": 3, "length_km": 5, "width_km": 5})
    assert column(path, "segment", "segment") == ["Middle", "Gap", "South"]


def test_edits_to_the_tree_keep_its_weights_summing_to_one(catalog):
    path = catalog(logic_tree="level,choice,weight\ncoupling,1,0.5\ncoupling,0.9,0.5")
    faultrates.add(path, "logic_tree", {"level": "coupling", "choice": 0.8, "weight": 0.2})
    assert column(path, "logic_tree", "weight") == [0.4, 0.4, 0.2]
    faultrates.set_(path, "logic_tree", {"weight": 0.7}, where={"choice": "1"})
    faultrates.remove(path, "logic_tree", where={"choice": "1"})
    assert column(path, "logic_tree", "weight") == pytest.approx([2 / 3, 1 / 3])
