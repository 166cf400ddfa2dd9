"""Nothing that a user typed is ignored in silence, and an ordinary study gets no needless warning."""

import duckdb
import pytest

import faultrates
from faultrates.schema.settings import RATE_SETTINGS
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.methods.choice import METHODS
from faultrates.solver.workflows.run_notices import IN_THE_STUDY

DATED = "fault,segment,length_km,width_km,{}\nRidge,North,40,12.5,{}\nRidge,Middle,25.5,14,{}\nRidge,South,60,15,{}"


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def test_a_plain_study_gets_no_warning_and_ends_with_its_assumptions(catalog, cli, caplog):
    path = catalog(a_priori_rate="fault,rupture,rate_per_yr\nRidge,North,0.002\nRidge,Middle,0")
    solved = cli("solve", path, "--set", "mag_area=hanks_bakun", "--set", "coupling=0.8", "--format", "csv")
    forecast = cli("forecast", path, "--start", 2030, "--years", 30)
    assert warnings(caplog) == []
    for words in ("Hanks and Bakun", "20% for creep", "10% for aftershocks", "tapered"):
        assert words in solved.err.partition("assumes:")[2]
        assert words in forecast.err.partition("assumes:")[2]
    assert "probability model (probability_model) is Poisson" in forecast.err
    assert "assumes" not in solved.out


@pytest.mark.parametrize(
    ("tables", "settings", "words"),
    [
        ({"distribution": "fault,segment,quantity,sigma\nRidge,North,width_km,1"}, {}, "distributions on Ridge"),
        ({"transect": "transect,fault,segment,max_mm_yr\nT,Ridge,North,9"}, {}, "transect T"),
        ({"listed_rupture": "fault,rupture,magnitude\nRidge,North,7"}, {}, "listed magnitudes on Ridge"),
        ({"floating_source": "fault,floating_source,segments\nRidge,All,North+Middle"}, {}, "floating source All"),
        ({}, {"rate_model": "unsegmented"}, "a-priori rates on Ridge"),
        ({"excluded_rupture": "fault,rupture\nRidge,Middle+South"}, {"rate_model": "unsegmented"}, "excluded ruptures"),
        (
            {"a_priori_rate": "fault,rupture,a_priori_model,rate_per_yr\nRidge,North,,0.1\nRidge,North,x,0.1"},
            {},
            "model x",
        ),
        (
            {"rate_cap": "fault,from_segment,to_segment,max_rate_per_yr\nRidge,North,Middle,0.001"},
            {"rate_model": "unsegmented"},
            "rows of rate_cap on Ridge",
        ),
        ({}, {"type_b_b_value": 1}, "type_b_b_value has no effect"),
        ({}, {"event_rate_weight": 1}, "event_rate_weight has no effect"),
        (
            {
                "setting": "setting,value\nmag_area,somerville",
                "logic_tree": "level,choice,weight\nmag_area,hanks_bakun,1",
            },
            {},
            "mag_area=somerville has no effect",
        ),
    ],
)
def test_solve_names_what_it_did_not_use(catalog, caplog, tables, settings, words):
    faultrates.solve(catalog(**tables), settings=settings)
    assert words in "\n".join(warnings(caplog))


def test_every_setting_of_solve_is_known_to_act_on_something():
    assert all(setting.acts_on for setting in RATE_SETTINGS.values())
    assert set(IN_THE_STUDY).union(*(method.acts_on for method in METHODS.values())) == set(Subject)


def test_forecast_names_what_it_did_not_use(catalog, caplog):
    columns = "last_event_year,aperiodicity,rate_ratio,last_slip_m,clock_change_yr"
    path = catalog(segment=DATED.format(columns, *["1800,0.3,0.7,2,15"] * 3))
    faultrates.solve(path)
    for settings, expected in [
        ({"aperiodicity": 0.4}, ["last event", "clock_change_yr", "last_slip_m", "rate_ratio", "setting aperiodicity"]),
        ({"probability_model": "bpt", "aperiodicity": 0.4}, ["aperiodicity of", "last_slip_m", "rate_ratio"]),
        ({"probability_model": "time_predictable"}, ["rate_ratio"]),
    ]:
        caplog.clear()
        faultrates.forecast(path, 2030, 1, settings=settings)
        assert len(warnings(caplog)) == len(expected)
        assert all(words in message for words, message in zip(expected, warnings(caplog)))


@pytest.mark.slow
def test_an_option_that_does_nothing_gets_a_warning(catalog, cli, tmp_path):
    path, study = catalog(), tmp_path / "study"
    faultrates.solve(path)
    for words, command in [
        ("--default dip_deg", ["import", path, study, "--default", "dip_deg=60"]),
        ("--default width_km", ["import", path, study, "--default", "width_km=9"]),
        ("--map segment=name has", ["import", path, study, "--map", "segment=name"]),
        ("--jump-km has", ["init", tmp_path / "new.duckdb", "--from", study, "--jump-km", 9]),
        ("--branch has", ["export", path, tmp_path / "out", "--as", "results-csv", "--branch", "default"]),
        ("--fault has", ["report", path, "branches", "--fault", "Ridge"]),
        ("--min-magnitude has", ["plot", path, "mfd", "--min-magnitude", 7, "-o", tmp_path / "a.png"]),
        ("--b-value has", ["a-priori", path, "minimum_rate", "--b-value", 0.5]),
    ]:
        result = cli(*command)
        assert (result.code, f"warning: {words}" in result.err) == (0, True), result.err


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("stated_source", "fault,stated_source,magnitude,moment_rate_nm_yr\nS,S,7,2e23", "dyne-cm"),
        ("stated_source", "fault,stated_source,magnitude,rate_per_yr\nS,S,6.5,250", "recurrence interval"),
        ("stated_source", "fault,stated_source,magnitude,rate_per_yr,b_value\nS,S,7,0.01,0.8", "unused while"),
        ("shear_zone", "shear_zone,length_km,depth_km,slip_rate_mm_yr\nZ,80000,15,4", "in metres"),
        ("listed_rupture", "fault,rupture,rate_per_yr\nRidge,North,300", "recurrence interval"),
        ("distribution", "fault,segment,quantity,value\nRidge,North,width_km,14000", "in metres"),
        ("rate_cap", "fault,from_segment,to_segment,max_rate_per_yr\nRidge,North,South,0.001", "not next to"),
        ("fault_group", "fault_group,fault\nBay area,Ridge\nBay-Area,Ridge", "only in case or punctuation"),
    ],
)
def test_a_slip_of_the_hand_gets_one_warning(folder, table, text, words):
    [problem] = faultrates.check(folder(**{table: text})).itertuples()
    assert (problem.severity, words in problem.message) == ("warning", True)


def test_a_busy_background_is_no_slip_of_the_hand(folder):
    stated = "fault,stated_source,min_magnitude,max_magnitude,rate_per_yr\nS,S,4,7.5,60"
    assert faultrates.check(folder(stated_source=stated)).empty


def test_edits_by_sql_get_their_warnings_once(catalog, caplog):
    path = catalog()
    with duckdb.connect(path) as client:
        client.execute("UPDATE segment SET width_km = 14000 WHERE segment = 'Middle'")
    for _ in range(2):
        faultrates.solve(path)
    assert sum("is it in metres" in message for message in warnings(caplog)) == 1


@pytest.mark.slow
def test_a_real_layer_of_a_thousand_faults_does_not_scroll_past(public, cli, tmp_path):
    path, layer = tmp_path / "west.duckdb", public / "nshm23/western_us/faults.geojson"
    for command in (["init", path, "--from", layer], ["import", path, layer], ["solve", path]):
        result = cli(*command)
        assert (result.code, len(result.err.splitlines()) < 16) == (0, True)


def test_what_cannot_move_listed_rates_gets_a_warning(catalog, caplog):
    path = catalog(
        listed_rupture="fault,rupture,magnitude,rate_per_yr\nRidge,North,6.93,0.0123",
        distribution="fault,segment,quantity,sigma\nRidge,North,slip_rate_mm_yr,1",
    )
    faultrates.sample(path, n=3, run="imported", settings={"mag_sigma": 0.3})
    assert "mag_sigma has no effect" in caplog.text
    assert "the fault keeps its listed rates" in caplog.text
