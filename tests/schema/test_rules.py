import pandas as pd
import pytest

import faultrates

SEGMENTS = "fault,segment,length_km,width_km"
LINKS = "fault,from_segment,to_segment\nRidge,North,Middle\nRidge,Middle,South\n"
RATES = "fault,rupture,rate_per_yr,status\n"
SLIPS = "fault,segment,slip_rate_mm_yr,sigma_mm_yr\nRidge,North,5,1\nRidge,Middle,5,1\n"
SITES = "fault,site,segment,rate_per_yr,lower95_per_yr,upper95_per_yr,latitude\n"
WITH_SIGMA = SITES.replace("latitude", "sigma_per_yr")
TREE = "level,choice,weight\n"
REST = "\nRidge,Middle,25,14\nRidge,South,60,15"


@pytest.mark.parametrize(
    ("table", "text", "severity", "row", "column", "words"),
    [
        ("segment", f"{SEGMENTS}\nRidge,North,-4,12{REST}", "error", 2, "length_km", "above 0"),
        ("segment", f"{SEGMENTS}\nRidge,North,1e999,12{REST}", "error", 2, "length_km", "finite"),
        ("segment", f"{SEGMENTS}\nRidge,North,,12{REST}", "error", 2, "length_km", "is blank"),
        ("segment", f"{SEGMENTS}\nRidge,North,4,12{REST}\nRidge,North,5,5", "error", 5, "segment", "twice"),
        ("segment", f"{SEGMENTS}\nRidge,North,40000,12{REST}", "warning", 2, "length_km", "metres"),
        ("segment", f"{SEGMENTS},area_km2\nRidge,North,40,12,48{REST}", "warning", 2, "area_km2", "is 480"),
        ("segment_link", LINKS + "Ridge,South,North", "error", 4, "to_segment", "cycle"),
        ("segment_link", LINKS + "Ridge,South,South", "error", 4, "to_segment", "cycle"),
        ("segment_link", LINKS + "Ridge,North,Sout", "error", 4, "to_segment", "did you mean 'South'"),
        ("slip_rate", SLIPS + "Ridge,South,4,1\nRigde,South,4,1", "error", 5, "fault", "did you mean 'Ridge'"),
        ("slip_rate", SLIPS + "Ridge,South,4,0", "warning", 4, "sigma_mm_yr", "'South' needs a sigma"),
        ("slip_rate", SLIPS + "Ridge,South,0.004,0.001", "warning", 4, "slip_rate_mm_yr", "m/yr"),
        ("a_priori_rate", RATES + "Ridge,North+South,0.1,", "error", 2, "rupture", "not a contiguous rupture"),
        ("a_priori_rate", RATES + "Ridge,North+Midle,0.1,", "error", 2, "rupture", "did you mean 'Middle'"),
        ("a_priori_rate", RATES + "Ridge,North,0.1,unlikely", "error", 2, "status", "clear the status or the rate"),
        ("a_priori_rate", RATES + "Ridge,North,,unlikly", "error", 2, "status", "did you mean 'unlikely'"),
        ("a_priori_rate", RATES + "Ridge,North,250,", "warning", 2, "rate_per_yr", "recurrence interval"),
        ("paleo_site", WITH_SIGMA + "Ridge,Mill,North,0.01,0.001,0.005,0.002", "warning", 2, "rate_per_yr", "bounds"),
        ("paleo_site", SITES + "Ridge,Mill,North,,,,-117.5", "error", 2, "latitude", "swapped"),
        ("setting", "setting,value\nmag_area,hank_bakun", "error", 2, "value", "did you mean 'hanks_bakun'"),
        ("setting", "setting,value\ncuopling,1", "error", 2, "setting", "did you mean 'coupling'"),
        ("logic_tree", TREE + "coupling,1,0.6\ncoupling,0.8,0.6", "error", 3, "weight", "'coupling' sum to 1.2"),
        ("logic_tree", TREE + "cuopling,1,1", "error", 2, "level", "sets nothing"),
    ],
)
def test_one_mistake_gives_one_placed_message(folder, table, text, severity, row, column, words):
    [problem] = faultrates.check(folder(**{table: text})).itertuples()
    assert (problem.severity, problem.file, problem.row, problem.column) == (severity, f"{table}.csv", row, column)
    assert words in problem.message


def test_a_listed_rupture_that_grows_from_the_one_before_is_checked_as_any_other():
    rows = [
        ("F", "A", None),
        ("F", "A+B", None),
        ("F", "A+B+A", "twice"),
        ("F", "A+B+A+C", "twice"),
        ("F", "B+C", None),
        ("F", "B+C+X", "no segment 'X'"),
        ("F", "B+C+X+A", "no segment 'X'"),
        ("F", "C+A", None),
        ("G", "C+A+X", "no segment 'A'"),
        ("F", "B+A+C", None),
        ("F", "B+A+C+C", "twice"),
    ]
    segments = pd.DataFrame({"fault": [*"FFFG"], "segment": [*"ABCX"], "length_km": 20, "width_km": 12})
    listed = pd.DataFrame([row[:2] for row in rows], columns=["fault", "rupture"])
    faults = pd.DataFrame({"fault": ["F", "G"], "generate_ruptures": False})
    errors = faultrates.check({"fault": faults, "segment": segments, "listed_rupture": listed}).query(
        "severity == 'error'"
    )
    expected = {number: words for number, (*_, words) in enumerate(rows, start=2) if words}
    assert errors.row.tolist() == list(expected)
    assert all(words in message for words, message in zip(expected.values(), errors.message))


def test_the_bundled_study_is_clean():
    assert faultrates.check("ucerf2").empty


def test_all_problems_come_at_once_and_no_catalog_is_made(folder, cli, tmp_path):
    source = folder(
        segment=f"{SEGMENTS}\nRidge,North,4O,12\nRidge,Middle,-1,14\nRidge,South,60,", slip_rate=SLIPS + "Ridge,X,1,1"
    )
    result = cli("init", tmp_path / "new.duckdb", "--from", source)
    assert result.code == 1
    assert "segment.csv, row 2, column length_km, value '4O': is not a number" in result.err
    assert result.err.count("error:") == 4
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


def test_forks_are_counted_before_they_are_listed(folder):
    """Forty forks that rejoin give over 2^40 ruptures."""
    names = [f"{kind}{number}" for number in range(41) for kind in "jab"]
    links = [f"F,j{n},{side}{n}\nF,{side}{n},j{n + 1}" for n in range(40) for side in "ab"]
    tables = {
        "segment": "\n".join([SEGMENTS, *(f"F,{name},10,10" for name in names)]),
        "segment_link": "\n".join(["fault,from_segment,to_segment", *links]),
        "slip_rate": None,
        "a_priori_rate": None,
    }
    [error] = faultrates.check(folder(**tables)).query("severity == 'error'").message
    assert "more than 10,000,000 ruptures" in error
    assert faultrates.check(folder(**tables, fault="fault,max_segments\nF,8")).query("severity == 'error'").empty


def test_a_long_chain_is_refused_and_a_million_ruptures_are_not(folder):
    def errors(size):
        segments = "\n".join([SEGMENTS, *(f"F,S{number},10,10" for number in range(size))])
        return faultrates.check(folder(segment=segments, slip_rate=None, a_priori_rate=None)).query(
            "severity == 'error'"
        )

    assert errors(1415).empty
    assert "max_segments" in errors(5000).message.iloc[0]
