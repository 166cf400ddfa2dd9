"""The setting `method`, from files to results, and with the features that it meets."""

import duckdb
import pytest

import faultrates

CHAIN = {
    "segment": "fault,segment,length_km,width_km\n" + "".join(f"Long,S{n},20,15\n" for n in range(11)),
    "slip_rate": "fault,segment,slip_rate_mm_yr,sigma_mm_yr\n" + "".join(f"Long,S{n},5,1\n" for n in range(11)),
    "a_priori_rate": None,
}
LISTED = "fault,rupture,magnitude,rate_per_yr\nRidge,North,6.9,0.003\nRidge,Middle+South,7.3,0.001\n"


def methods(path, run="main"):
    query = "SELECT branch, method FROM prediction_error JOIN branch USING (run, branch_id, branch)"
    return dict(faultrates.sql(path, f"{query} WHERE run = '{run}'").to_numpy())


def warnings(path):
    query = "SELECT code, message FROM notice WHERE run = 'main' AND level = 'warning'"
    return dict(faultrates.sql(path, query).to_numpy())


def rates(path, **settings):
    faultrates.solve(path, settings=settings)
    query = "SELECT rate_per_yr FROM rupture_rate WHERE run = 'main' ORDER BY rupture_id"
    return faultrates.sql(path, query).rate_per_yr.tolist()


def test_a_typed_default_that_changes_the_method_is_warned_of_and_a_named_method_is_not_moved(catalog, caplog):
    path = catalog(**CHAIN)
    plain = rates(path, method="auto")
    assert (methods(path), "method_changed" in warnings(path)) == ({"default": "subsections"}, False)
    typed = rates(path, slip_model="tapered")
    assert methods(path) == {"default": "appendix_g"}
    assert "on Long from subsections to appendix_g. To choose for yourself, set method=" in caplog.text
    assert sum(typed) > 1.1 * sum(plain)
    assert rates(path, method="appendix_g") == typed
    assert rates(path, method="subsections", slip_model="tapered") == plain
    assert warnings(path).keys() == {"a_priori_generated", "setting_idle"}


def test_a_typed_default_that_changes_no_method_is_not_warned_of(catalog):
    path = catalog()
    faultrates.solve(path, settings={"slip_model": "tapered"})
    assert warnings(path) == {}


def test_a_named_method_overrules_the_older_settings_and_says_so(catalog):
    path = catalog(listed_rupture=LISTED, setting="setting,value\nrate_model,system\nuse_listed,rates")
    named = rates(path, method="appendix_g")
    overruled = faultrates.sql(path, "SELECT unnest(subjects) AS key FROM notice WHERE code = 'method_overrules'")
    assert (methods(path), overruled.key.tolist()) == ({"default": "appendix_g"}, ["rate_model", "use_listed"])
    assert "setting_overruled" not in warnings(path)
    assert named == rates(path, rate_model="segmented", use_listed="magnitudes")
    assert rates(path, method="listed") == [0.003, 0, 0, 0, 0.001, 0]


def test_the_method_for_subsections_sets_a_priori_rates_aside_and_says_so(catalog):
    path = catalog()
    assert rates(path, method="subsections") == rates(catalog("bare", a_priori_rate=None), method="subsections")
    assert methods(path) == {"default": "subsections"}
    assert "a_priori_rates_set_aside" in warnings(path)
    bounds = faultrates.bounds(path)
    assert (bounds.least_per_yr <= bounds.greatest_per_yr).all()


def test_listed_is_refused_where_nothing_is_listed(catalog):
    with pytest.raises(faultrates.DataError, match="method=listed keeps the rates in the table listed_rupture"):
        faultrates.solve(catalog(), settings={"method": "listed"})


def test_the_imported_run_keeps_its_rates_whatever_method_the_study_names(catalog):
    path = catalog(listed_rupture=LISTED, setting="setting,value\nmethod,system")
    assert methods(path, "imported") == {"default": "listed"}
    faultrates.solve(path, run="imported", settings={"method": "listed"})
    assert methods(path, "imported") == {"default": "listed"}
    faultrates.solve(path, run="imported", settings={"method": "system"})
    assert methods(path, "imported") == {"default": "system"}


def test_a_tree_can_weigh_methods_and_its_conditions_follow_them(catalog):
    tree = (
        "level,choice,weight,only_if\nmethod,appendix_g,0.5,\nmethod,system,0.5,\n"
        "b_value,0,0.5,rate_model=system\nb_value,1,0.5,rate_model=system\n"
        "probability_model,poisson,1,method=system\nprobability_model,empirical,1,method=appendix_g\n"
    )
    path = catalog(logic_tree=tree)
    faultrates.solve(path)
    assert methods(path) == {"appendix_g": "appendix_g", "system/0": "system", "system/1": "system"}
    assert "method_overrules" not in warnings(path)
    assert faultrates.report(path, "branches").method.tolist() == ["appendix_g", "system", "system"]
    faultrates.forecast(path, 2030, 30)
    models = faultrates.sql(path, "SELECT probability_model FROM forecast_branch ORDER BY branch_id")
    assert models.probability_model.tolist() == ["empirical", "poisson", "poisson"]
    faultrates.sample(path, n=8)
    assert set(methods(path).values()) == {"appendix_g", "system"}


def test_a_named_method_takes_the_unsegmented_choice_out_of_a_tree(catalog):
    tree = "level,choice,weight\nrate_model,segmented,0.7\nrate_model,unsegmented,0.3"
    path = catalog(logic_tree=tree, setting="setting,value\nmethod,appendix_g")
    faultrates.solve(path)
    assert faultrates.sql(path, "SELECT branch, weight FROM branch").to_numpy().tolist() == [["segmented", 1]]
    assert "overrules rate_model=unsegmented" in warnings(path)["method_overrules"]


@pytest.mark.parametrize(
    ("method", "expected"), [("auto", "system"), ("system", "system"), ("appendix_g", "appendix_g")]
)
def test_connect_leaves_a_named_method_alone(from_layer, mapped, method, expected):
    path = from_layer(mapped(("A", [[0, 0], [0, 0.3]])))
    faultrates.add(path, "setting", {"setting": "method", "value": method})
    faultrates.connect(path)
    faultrates.solve(path)
    assert (methods(path), "method_overrules" in warnings(path)) == ({"default": expected}, False)
    assert faultrates.sql(path, "FROM branch").aftershock_fraction[0] == (0 if expected == "system" else 0.1)


def test_a_level_that_no_branch_takes_is_warned_of_unless_set_has_done_that(catalog):
    tree = "level,choice,weight,only_if\nb_value,0,1,method=system\nprobability_model,bpt,1,coupling=0.5"
    faultrates.solve(path := catalog(logic_tree=tree))
    assert "the level b_value" in warnings(path)["level_unreached"]
    faultrates.solve(path, settings={"method": "appendix_g"})
    assert warnings(path) == {}
    faultrates.forecast(path, 2030, 30)
    assert "the level probability_model" in warnings(path)["level_unreached"]


def test_a_run_keeps_its_notices_and_its_forecasts_theirs(catalog, tmp_path):
    path = catalog(a_priori_rate=None)
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 30, settings={"probability_model": "bpt"})
    faultrates.forecast(path, 2030, 30, settings={"probability_model": "bpt"})
    query = "SELECT code, forecast IS NULL, subjects FROM notice WHERE level = 'warning' ORDER BY code"
    with duckdb.connect(path) as client:
        assert client.execute(query).fetchall() == [
            ("a_priori_generated", True, ["Ridge"]),
            (
                "no_last_event",
                False,
                ["Ridge North", "Ridge Middle", "Ridge South", "North", "Ridge", "Middle", "South"],
            ),
        ]
        assumed = client.execute("SELECT code FROM notice WHERE level = 'assumption' AND forecast IS NOT NULL")
        assert assumed.fetchall() == [("probability_model",), ("aperiodicity",)]
        client.execute("DELETE FROM result_notice")  # as in a run from a release that stored none
    assert "a Gutenberg-Richter model (b = 1) was generated" in faultrates.html(path).read_text("utf-8")
