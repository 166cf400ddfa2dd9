from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import betainc

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.appendix_g import AppendixG, least_squares_problem
from faultrates.solver.rates import slip_models
from faultrates.solver.rates.magnitudes import gaussian_spread
from faultrates.solver.ruptures.scaling import RELATIONS
from faultrates.solver.store.vocabulary import VOCABULARY

seeds, sizes = st.integers(0, 10**6), st.integers(1, 8)
slip_model_names = st.sampled_from(VOCABULARY["slip_model"])
UNBOUNDED = RateSettings(min_fraction_unknown=0, min_fraction_unlikely=0)


def test_one_segment_by_hand(random_fault):
    """1,122 km² is M 7.25 by Ellsworth B, a bin centre; the rate is the moment rate over that moment."""
    fault = replace(random_fault(0, 1), area_km2=np.array([10**3.05]), slip_rate_mm_yr=np.array([10.0]))
    solution = AppendixG().solve(fault, replace(UNBOUNDED, mag_sigma=0))
    assert solution.rate_per_yr[0] == pytest.approx(3e10 * 10**9.05 * 0.009 / 10 ** (1.5 * 7.25 + 9.05))


@given(seeds, sizes, slip_model_names, st.sampled_from(list(RELATIONS)), st.sampled_from([0, 0.12, 0.3]))
def test_moment_is_kept(random_fault, seed, size, slip_model, mag_area, sigma):
    fault = random_fault(seed, size)
    fault = replace(fault, length_km=fault.area_km2 / 12, rake_deg=np.full(size, -90.0))
    settings = replace(UNBOUNDED, slip_model=slip_model, mag_area=mag_area, mag_sigma=sigma, a_priori_weight=1e-7)
    solution = AppendixG().solve(fault, settings)
    binned = (
        solution.rate_per_yr[:, None]
        * solution.model.spread.shares
        * 10 ** (1.5 * solution.model.spread.centres + 9.05)
    )
    assert binned.sum() == pytest.approx(3e10 * 1e3 * 0.9 * fault.area_km2 @ fault.slip_rate_mm_yr, rel=1e-6)


@given(seeds, sizes, slip_model_names, st.floats(0, 1), st.floats(0, 1), st.sampled_from([0, 1e-4, 1, 1e10]))
def test_bounds_are_kept(random_fault, seed, size, slip_model, unknown, unlikely, weight):
    fault = random_fault(seed, size)
    settings = RateSettings(
        slip_model=slip_model, min_fraction_unknown=unknown, min_fraction_unlikely=unlikely, a_priori_weight=weight
    )
    prior = fault.a_priori
    bounds = prior.rate_per_yr[prior.known].min() * np.where(prior.unlikely, unlikely, unknown)
    assert (AppendixG().solve(fault, settings).solved_rate_per_yr >= bounds).all()


@given(seeds, sizes, st.floats(-13, -6))
def test_small_a_priori_weights_give_one_solution(random_fault, seed, size, exponent):
    fault = random_fault(seed, size)
    usual, other = (AppendixG().solve(fault, RateSettings(a_priori_weight=w)).rate_per_yr for w in (1e-5, 10**exponent))
    np.testing.assert_allclose(other, usual, rtol=1e-3, atol=1e-4 * usual.max())


@given(seeds, sizes)
def test_a_large_weight_returns_the_a_priori_rates(random_fault, seed, size):
    fault = random_fault(seed, size)
    solved = AppendixG().solve(fault, replace(UNBOUNDED, a_priori_weight=1e10)).solved_rate_per_yr
    np.testing.assert_allclose(solved, fault.a_priori.rate_per_yr, rtol=1e-9, atol=1e-15)


@given(seeds, st.integers(2, 8))
def test_pinned_ruptures_and_segments_that_do_not_slip(random_fault, seed, size):
    fault = random_fault(seed, size)
    fault.slip_rate_mm_yr[0] = fault.sigma_mm_yr[0] = 0
    fault.a_priori.pinned[1] = True
    rates = AppendixG().solve(fault, RateSettings()).solved_rate_per_yr
    assert rates[1] == fault.a_priori.rate_per_yr[1]
    assert fault.ruptures.on_segments(rates)[0] == 0


def test_the_optimality_check_refuses_a_nudged_answer(random_fault):
    fault = random_fault(1, 5)
    problem = least_squares_problem(AppendixG().model(fault, RateSettings()))
    rates = AppendixG().solve(fault, RateSettings()).solved_rate_per_yr
    assert problem.optimality_error(rates) < 1e-12
    assert problem.optimality_error(rates * 1.0001) > 1e-6
    assert problem.optimality_error(rates * np.nan) == np.inf


def test_the_taper_is_the_integral_of_root_sine(random_fault):
    fault = random_fault(2, 4)
    edges = np.cumsum([0, *fault.area_km2]) / fault.area_km2.sum()
    parts = np.array([quad(lambda x: np.sqrt(np.sin(np.pi * x)), a, b)[0] for a, b in pairwise(edges)])
    np.testing.assert_allclose(slip_models.tapered(fault)[-4:], parts / parts.sum() / np.diff(edges), rtol=1e-8)


def test_the_taper_is_the_incomplete_beta_function():
    x = np.linspace(0, 0.5, 1001)
    np.testing.assert_allclose(
        slip_models.taper_integral(x), betainc(0.75, 0.75, np.sin(np.pi * x / 2) ** 2), atol=1e-14
    )


def test_bins_reach_as_far_as_the_sources_need():
    spread = gaussian_spread(np.array([3.0, 9.6]), 0.12, 2)
    np.testing.assert_allclose((spread.centres * spread.shares).sum(axis=1), [3.0, 9.6], atol=1e-9)
