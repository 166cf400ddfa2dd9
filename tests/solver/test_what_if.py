"""A supposed rupture gives the forecast that editing the last events would."""

import pytest

import faultrates

SEGMENTS = """fault,segment,length_km,width_km,last_event_year,clock_change_yr,last_slip_m
Ridge,North,40,12.5,{}
Ridge,Middle,25.5,14,1700,,1
Ridge,South,60,15,1650,20,2"""
RUPTURES = "rupture-probabilities"


@pytest.fixture(scope="module")
def ridge_once(catalog_once):
    path = catalog_once(segment=SEGMENTS.format("1600,150,0.5"))
    faultrates.solve(path)
    return path


@pytest.fixture
def ridge(ridge_once, copy_of):
    return copy_of(ridge_once)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["bpt", "time_predictable", "ucerf3"])
def test_it_is_the_forecast_of_a_study_in_which_it_happened(ridge, catalog, model):
    settings = {"probability_model": model}
    slip = faultrates.sql(ridge, "SELECT mean_slip_m FROM rupture_rate WHERE rupture = 'North'").iloc[0, 0]
    edited = catalog("edited", segment=SEGMENTS.format(f"2030,,{slip}"))
    faultrates.solve(edited)
    faultrates.forecast(edited, 2030, 100, settings=settings)
    revisions = len(faultrates.log(ridge))

    changes = faultrates.forecast(ridge, 2030, 100, settings=settings, after="North").set_index("place")
    after = faultrates.report(ridge, RUPTURES, forecast=f"2030+100 probability_model={model} after North on Ridge")
    assert after.mean_probability.tolist() == pytest.approx(
        faultrates.report(edited, RUPTURES).mean_probability.tolist()
    )
    assert after.attrs["title"].endswith("if North on Ridge had just broken")
    assert len(faultrates.log(ridge)) == revisions

    before = faultrates.report(ridge, RUPTURES)
    assert faultrates.report(ridge, "what-if").set_index("place").equals(changes)
    assert changes.broke.to_dict() == {"North": True, "Middle": False, "South": False}
    for column, rows in (("before_probability", before), ("after_probability", after)):
        expected = 1 - (1 - rows.mean_probability[rows.rupture.str.contains("Middle")]).prod()
        assert changes[column]["Middle"] == pytest.approx(expected)
    assert changes.ratio.idxmin() == "North"
    assert changes.ratio.max() < 1


def test_it_overrules_a_drawn_date_and_works_with_repeats(catalog):
    path = catalog(
        segment=SEGMENTS.format("1600,,"),
        distribution="fault,segment,quantity,value,sigma\nRidge,North,last_event_year,1600,30",
    )
    faultrates.sample(path, n=3, seed=0)
    options = {"settings": {"probability_model": "bpt"}, "repeats": True, "histories": 500}
    changes = faultrates.forecast(path, 2030, 10, after="North+Middle+South", **options)
    assert changes.after_probability.max() < 1e-6 < 0.01 < changes.before_probability.min()


def test_before_and_after_have_the_same_histories(ridge):
    options = {"settings": {"probability_model": "bpt"}, "repeats": True}
    faultrates.forecast(ridge, 2030, 100, after="North", histories=500, **options)
    faultrates.forecast(ridge, 2030, 100, histories=100, **options)
    with pytest.raises(faultrates.DataError, match="has since changed"):
        faultrates.report(ridge, "what-if")
    assert faultrates.sql(ridge, "FROM what_if").empty


def test_a_parent_can_be_dated_and_supposed_by_its_name(ridge, tmp_path):
    faultrates.split(ridge, length_km=13)
    (tmp_path / "dates.csv").write_text("fault,segment,stress_step_yr,stress_step_at_year\nRidge,Middle,15,1999")
    faultrates.import_(ridge, tmp_path / "dates.csv")
    stepped = faultrates.sql(ridge, "FROM segment WHERE stress_step_at_year = 1999")
    assert stepped.segment.tolist() == ["Middle.1", "Middle.2"]
    faultrates.solve(ridge)
    changes = faultrates.forecast(ridge, 2030, 30, settings={"probability_model": "ucerf3"}, after="Middle")
    assert changes.place[changes.broke].tolist() == ["Middle"]


@pytest.mark.parametrize(("coupling", "is_told"), [(1, False), (0.5, True)])
def test_slip_that_builds_up_faster_than_the_run_spends_it_is_told_of(ridge, caplog, coupling, is_told):
    faultrates.solve(ridge, settings={"coupling": coupling})
    faultrates.forecast(ridge, 2030, 30, settings={"probability_model": "time_predictable"}, after="North")
    assert ("at the slip rate as stated" in caplog.text) == is_told


def test_what_cannot_be_supposed_is_said(ridge, caplog):
    settings = {"probability_model": "bpt"}
    with pytest.raises(faultrates.UsageError, match="would change nothing"):
        faultrates.forecast(ridge, 2030, 30, after="North")
    with pytest.raises(faultrates.UsageError, match="there is no rupture 'Nort'"):
        faultrates.forecast(ridge, 2030, 30, settings=settings, after="Nort")
    assert faultrates.sql(ridge, "FROM forecast").empty
    faultrates.forecast(ridge, 2030, 30, settings=settings, after="North+South")
    assert "is not one of the run's ruptures" in caplog.text

    name = faultrates.report(ridge, "forecasts").forecast.iloc[-1]
    faultrates.set_(ridge, "segment", {"last_event_year": 1900}, where={"segment": "Middle"})
    faultrates.forecast(ridge, 2030, 30, settings=settings)
    with pytest.raises(faultrates.DataError, match="has since changed"):
        faultrates.report(ridge, "what-if", forecast=name)
    assert faultrates.sql(ridge, "FROM what_if").empty
