import numpy as np
import pytest

import faultrates

SLIPS = "fault,segment,slip_rate_mm_yr,sigma_mm_yr"


def rates(path):
    table = faultrates.sql(path, "FROM rupture_rate")
    return {frozenset(name.split("+")): rate for name, rate in zip(table.rupture, table.rate_per_yr)}


@pytest.mark.slow
@pytest.mark.parametrize("a_priori", [{}, {"a_priori_rate": None}])
def test_a_fault_listed_from_its_other_end_has_the_same_rates(catalog, ridge_text, a_priori):
    header, *rows = ridge_text["segment"].splitlines()
    forward, backward = catalog("a", **a_priori), catalog("b", segment="\n".join([header, *rows[::-1]]), **a_priori)
    for path in (forward, backward):
        faultrates.solve(path)
    assert rates(backward) == pytest.approx(rates(forward), rel=1e-9)
    for path in (forward, backward):
        faultrates.solve(path, settings={"slip_model": "tapered_ucerf2"})
    assert rates(backward) != pytest.approx(rates(forward), rel=1e-3)


def test_two_files_are_a_study_and_the_generated_model_is_announced(catalog, cli):
    path = catalog(a_priori_rate=None)
    assert "Gutenberg-Richter" in cli("solve", path).err
    slips = faultrates.sql(path, "FROM slip_residual ORDER BY segment_id")
    np.testing.assert_allclose(slips.solved_slip_rate_mm_yr, [4.5, 5.85, 3.6], rtol=1e-6)


def test_unreachable_slip_rates_are_named_with_their_sigmas(catalog, cli):
    """One rupture of uniform slip must serve 2 ± 1 and 8 ± 1 mm/yr: it gives 5, three sigma from each."""
    path = catalog(
        fault="fault,min_segments\nF,2",
        segment="fault,segment,length_km,width_km\nF,A,30,10\nF,B,30,10",
        slip_rate=f"{SLIPS}\nF,A,2,1\nF,B,8,1",
        a_priori_rate=None,
    )
    result = cli("solve", path, "--set", "slip_model=uniform")
    assert result.code == 0
    assert "A 3.00 sigma too fast" in result.err
    assert "B 3.00 sigma too slow" in result.err
    assert faultrates.report(path, "prediction-errors").slip_rate_error[0] == pytest.approx(18, rel=0.01)


def test_gaps_import_but_stop_the_solve_that_needs_them(catalog, cli):
    path = catalog(slip_rate=f"{SLIPS}\nRidge,North,5,0\nRidge,Middle,6,")
    result = cli("solve", path)
    assert result.code == 1
    for words in ("'South' of fault 'Ridge' has no slip rate", "'North' of fault 'Ridge' has no sigma", "'Middle'"):
        assert words in result.err
    assert faultrates.runs(path).empty
    faultrates.add(path, "slip_rate", {"fault": "Ridge", "segment": "South", "slip_rate_mm_yr": 4, "sigma_mm_yr": ""})
    assert cli("solve", path, "--set", "weighted=false").code == 0


@pytest.mark.parametrize("slip_model", ["tapered", "wgcep2002", "characteristic"])
def test_a_fault_that_does_not_slip_has_rates_of_zero(catalog, slip_model):
    path = catalog(slip_rate=f"{SLIPS}\nRidge,North,0,0\nRidge,Middle,0,\nRidge,South,0,1")
    faultrates.solve(path, settings={"slip_model": slip_model})
    table = faultrates.sql(path, "FROM rupture_rate")
    assert table.rate_per_yr.tolist() == [0] * 6
    assert table.notna().all(axis=None)


def test_a_segment_missing_from_a_deformation_model_must_be_declared_absent(catalog):
    path = catalog(
        slip_rate=f"{SLIPS},deformation_model\nRidge,North,5,1,\nRidge,Middle,6,1,\nRidge,South,4,1,long\n"
        "Ridge,North,3,1,short",
        logic_tree="level,choice,weight\ndeformation_model,long,0.75\ndeformation_model,short,0.25",
    )
    with pytest.raises(faultrates.DataError, match=r"'South'.*deformation model 'short'.*absent"):
        faultrates.solve(path)
    row = {"fault": "Ridge", "segment": "South", "deformation_model": "short", "absent": True}
    faultrates.add(path, "slip_rate", row | {"slip_rate_mm_yr": None, "sigma_mm_yr": None})
    faultrates.solve(path)
    short = faultrates.sql(path, "FROM rupture_rate WHERE branch = 'short' ORDER BY rupture_id")
    assert short.rupture.tolist() == ["North", "Middle", "North+Middle"]
    assert faultrates.sql(
        path, "SELECT target_mm_yr FROM slip_residual WHERE branch = 'short' AND segment = 'North'"
    ).iloc[0, 0] == pytest.approx(2.7)
    south = faultrates.sql(path, "SELECT rate_per_yr FROM segment_rate WHERE segment = 'South'").iloc[0, 0]
    mean = faultrates.report(path, "mean-segments").iloc[2]
    assert (mean.mean_rate_per_yr, mean.min_rate_per_yr) == pytest.approx((0.75 * south, 0))


def test_with_several_deformation_models_one_must_be_chosen(catalog):
    path = catalog(slip_rate=f"{SLIPS},deformation_model\nRidge,North,5,1,\nRidge,South,4,1,a\nRidge,South,3,1,b")
    with pytest.raises(faultrates.DataError, match="choose a deformation_model from a, b"):
        faultrates.solve(path)


def test_a_heavy_event_rate_weight_meets_the_trench(catalog):
    path = catalog(paleo_site="fault,site,segment,rate_per_yr,sigma_per_yr\nRidge,Mill,Middle,0.004,0.001")
    faultrates.solve(path, settings={"event_rate_weight": 1e7})
    assert faultrates.sql(path, "FROM site_residual").rate_per_yr[0] == pytest.approx(0.004, rel=0.02)


def test_a_run_is_replaced_whole_goes_stale_and_outlives_edits(catalog, cli):
    path = catalog()
    faultrates.solve(path)
    faultrates.solve(path)
    before = faultrates.report(path, "ruptures")
    assert len(before) == 6
    faultrates.set_(path, "segment", {"note": "walked in May"}, where={"segment": "North"})
    assert not faultrates.runs(path).stale[0]
    faultrates.remove(path, "segment", where={"segment": "North"}, cascade=True)
    assert faultrates.runs(path).stale[0]
    assert "stale" in cli("report", path, "ruptures").err
    assert faultrates.report(path, "ruptures").equals(before)
    assert faultrates.sql(path, "SELECT moment_constant FROM run").iloc[0, 0] == 9.05
