"""DataFrames in place of files, and paths that begin with a tilde."""

import io

import pandas as pd
import pytest

import faultrates


@pytest.fixture
def frames(ridge_text):
    return {table: pd.read_csv(io.StringIO(text)) for table, text in ridge_text.items()}


def test_a_mapping_of_dataframes_is_the_same_study_as_its_files(frames, catalog, tmp_path):
    frames["slip_rate"] = frames["slip_rate"].set_index(["fault", "segment"])
    assert faultrates.check(frames).empty
    faultrates.init(made := tmp_path / "made.duckdb", frames)
    faultrates.init(imported := tmp_path / "imported.duckdb")
    faultrates.import_(imported, frames)
    from_files = catalog()
    assert faultrates.diff(from_files, other=made).empty
    assert faultrates.diff(from_files, other=imported).empty
    assert [len(faultrates.log(path)) for path in (made, imported)] == [1, 2]


def test_one_dataframe_is_known_by_its_columns(frames, tmp_path):
    faultrates.init(path := tmp_path / "a.duckdb", frames["segment"])
    faultrates.import_(path, frames["slip_rate"])
    assert faultrates.show(path, "slip_rate").slip_rate_mm_yr.tolist() == [5, 6.5, 4]
    [problem] = (
        faultrates.check(frames["segment"].assign(length_km=[40, -1, 60])).query("severity == 'error'").itertuples()
    )
    assert (problem.column, problem.value) == ("length_km", "-1")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ([1, 2], "a list cannot be read"),
        ({}, "the mapping is empty"),
        ({"segmnt": pd.DataFrame()}, "did you mean 'segment'"),
        ({"segment": [{"fault": "F"}]}, "make a pandas DataFrame"),
        (pd.DataFrame({"fault": ["F"]}), "say which table"),
    ],
)
def test_anything_else_is_a_usage_error(tmp_path, source, words):
    for call in (faultrates.check, lambda source: faultrates.init(tmp_path / "a.duckdb", source)):
        with pytest.raises(faultrates.UsageError, match=words):
            call(source)


def test_a_tilde_is_the_home_folder(folder, tmp_path, monkeypatch, cli):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(folder())
    faultrates.init("~/a.duckdb", "~/study", template="~/a.xlsx")
    faultrates.solve("~/a.duckdb")
    faultrates.backup("~/a.duckdb", "~/b.duckdb")
    faultrates.export("~/a.duckdb", "~/out")
    assert cli("runs", "~/b.duckdb", "--output=~/a.csv").code == 0
    assert {file.name for file in tmp_path.iterdir()} == {"study", "a.duckdb", "a.xlsx", "b.duckdb", "out", "a.csv"}
