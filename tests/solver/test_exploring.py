"""Bounds, generated a-priori models, and the optional rows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import faultrates
from faultrates.schema.settings import RateSettings
from faultrates.solver.constraints import every_datum
from faultrates.solver.methods.appendix_g import AppendixG
from faultrates.solver.numerics import linear_programs

#: Two segments of 1,122 km² at 10 ± 1 mm/yr. One alone is M 7.25.
PAIR = {
    "segment": f"fault,segment,length_km,width_km\nF,A,{10**3.05 / 10},10\nF,B,{10**3.05 / 10},10",
    "slip_rate": "fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,10,1\nF,B,10,1",
    "a_priori_rate": None,
    "setting": "setting,value\nmag_sigma,0\naftershock_fraction,0",
}
#: Rates that carry 10 mm/yr on their own: of one segment, and of both in the bin centred on 7.55.
ALONE = 3e10 * 10**9.05 * 0.01 / 10 ** (1.5 * 7.25 + 9.05)
BOTH = 2 * ALONE / 10 ** (1.5 * 0.3)


@given(st.integers(0, 10**6), st.integers(1, 7), st.floats(0, 3), st.sampled_from([-1, 1]), st.booleans())
def test_each_bound_is_attained_by_a_model_that_fits(random_fault, seed, size, sigmas, sign, few):
    data = every_datum.equations(AppendixG().model(random_fault(seed, size), RateSettings()))
    matrix, counts = (
        data.matrix.toarray(),
        np.random.default_rng(seed).integers(0, 2, data.matrix.shape[1]).astype(float),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linear_programs, "FEW_COLUMNS", 1 if few else 1000)
        rates = linear_programs.FeasibleSet(data, sigmas).extreme(counts, sign)
    assert (np.abs(matrix @ rates - data.value) <= sigmas * data.sigma + 1e-6 * data.value).all()
    limits = np.append(data.value + sigmas * data.sigma, sigmas * data.sigma - data.value)
    plain = linprog(sign * counts, np.vstack([matrix, -matrix]) / 1e3, limits, method="highs-ipm")
    assert counts @ rates == pytest.approx(sign * plain.fun / 1e3, rel=1e-5, abs=1e-9)


def test_bounds_by_hand(catalog):
    table = faultrates.bounds(catalog(**PAIR), sigmas=2).set_index("name")[["least_per_yr", "greatest_per_yr"]]
    expected = {"any": (0.8 * BOTH, 2.4 * ALONE), "M 7.5": (0, 1.2 * BOTH), "A+B": (0, 1.2 * BOTH)}
    for name, span in expected.items():
        assert tuple(table.loc[name]) == pytest.approx(span)
    np.testing.assert_allclose(table.loc["A"], [[0.8 * BOTH, 1.2 * ALONE], [0, 1.2 * ALONE]])


def test_conflicting_data_are_named_and_the_others_are_not(catalog):
    path = catalog(
        **PAIR, paleo_site=f"fault,site,segment,rate_per_yr,sigma_per_yr\nF,Mill,A,{2 * ALONE},{0.1 * ALONE}"
    )
    with pytest.raises(
        faultrates.DataError, match=r"conflict: the slip rate of A, the trench Mill; .* within 5(\.01)? sigma"
    ):
        faultrates.bounds(path)
    assert len(faultrates.bounds(path, trenches=False)) == 5 + 2 + 3


@pytest.mark.slow
def test_the_true_end_members_and_scenarios(catalog):
    path = catalog(
        **PAIR, rupture_scenario="fault,scenario,rupture,weight\nF,apart,A,0.25\nF,apart,B,\nF,whole,B+A,0.75"
    )
    for kind, expected in {
        "minimum_rate": [0, 0, 1],
        "maximum_rate": [1, 1, 0],
        "scenarios": [0.25, 0.25, 0.75],
    }.items():
        faultrates.a_priori(path, kind)
        stored = faultrates.show(path, "a_priori_rate", where={"a_priori_model": kind}).rate_per_yr
        assert stored.tolist() == pytest.approx(np.multiply(expected, [ALONE, ALONE, ALONE / 2**0.5]))
        faultrates.solve(path, settings={"a_priori_model": kind})
        assert faultrates.sql(
            path, "FROM rupture_rate ORDER BY rupture_id"
        ).solved_rate_per_yr.tolist() == pytest.approx(stored.tolist(), abs=1e-9)
    with pytest.raises(faultrates.DataError, match="already"):
        faultrates.a_priori(path, "scenarios")
    faultrates.remove(path, "rupture_scenario", where={"rupture": "B"})
    with pytest.raises(faultrates.DataError, match="exactly once; check B"):
        faultrates.a_priori(path, "scenarios", force=True)


@pytest.mark.slow
@pytest.mark.parametrize("b_value", [0.5, 1])
def test_a_generated_model_has_its_b_value_and_fits_the_slip_rates(catalog, b_value):
    path = catalog(
        segment="fault,segment,length_km,width_km\n" + "".join(f"F,{n},7,14\n" for n in range(60)),
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\n"
        + "".join(f"F,{n},{10 + n / 10},1\n" for n in range(60)),
        a_priori_rate=None,
    )
    faultrates.a_priori(path, "gutenberg_richter", b_value=b_value, settings={"slip_model": "uniform"})
    faultrates.solve(path, settings={"a_priori_weight": 1e10, "slip_model": "uniform"})
    assert faultrates.sql(path, "FROM slip_residual").solved_residual.abs().max() < 0.3
    bins = faultrates.report(path, "mfd").query("6.9 < magnitude < 7.6")
    assert -np.polyfit(bins.magnitude, np.log10(bins.mean_rate_per_yr), 1)[0] == pytest.approx(b_value, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.01, 10])
def test_a_cap_holds_when_it_binds_and_does_nothing_otherwise(catalog, share):
    def crossing(path):
        faultrates.solve(path)
        assert not faultrates.sql(path, "FROM slip_residual").missed.any()
        return faultrates.sql(
            path, "SELECT sum(rate_per_yr) FROM rupture_rate WHERE rupture LIKE '%Middle+South'"
        ).iloc[0, 0]

    loose = {"setting": "setting,value\nmin_fraction_unknown,0"}
    free = crossing(catalog("free", **loose))
    capped = catalog(
        rate_cap=f"fault,from_segment,to_segment,max_rate_per_yr\nRidge,South,Middle,{share * free}", **loose
    )
    assert crossing(capped) == pytest.approx(min(share, 1) * free, rel=1e-4)


def test_a_target_distribution_is_met(catalog):
    path = catalog(
        **PAIR, target_mfd=f"fault,target,min_magnitude,rate_per_yr,sigma_per_yr\nF,large,7.5,{0.4 * BOTH},1e-5"
    )
    faultrates.solve(path, settings={"min_fraction_unknown": 0})
    assert faultrates.report(path, "ruptures").rate_per_yr.tolist() == pytest.approx(
        [0.6 * ALONE, 0.6 * ALONE, 0.4 * BOTH]
    )
    assert faultrates.sql(path, "FROM constraint_residual").residual[0] == pytest.approx(0, abs=1e-4)


def test_a_trench_that_misses_some_ruptures(catalog):
    seen = [1 / (1 + np.exp(12.51 - 2.053 * magnitude)) for magnitude in (7.25, 7.55)]
    rate = 0.5 * ALONE * seen[0] + 0.5 * BOTH * seen[1]
    path = catalog(**PAIR, paleo_site=f"fault,site,segment,rate_per_yr,sigma_per_yr\nF,Mill,A,{rate},1e-4")
    faultrates.solve(
        path, settings={"event_rate_weight": 1, "trench_detection": "magnitude", "min_fraction_unknown": 0}
    )
    assert faultrates.report(path, "ruptures").rate_per_yr.tolist() == pytest.approx(
        [ALONE / 2, ALONE / 2, BOTH / 2], rel=0.01
    )
    assert faultrates.sql(path, "FROM site_residual").rate_per_yr[0] == pytest.approx(rate, rel=0.01)
