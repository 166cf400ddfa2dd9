"""Declustering, Weichert's estimate and smoothing, against hand values and drawn catalogs."""

import numpy as np
import pytest
from pyproj import Geod
from scipy import optimize, stats

from faultrates.schema.geometry import unit_vectors
from faultrates.solver.seismicity import declustering, recurrence, smoothing
from faultrates.solver.seismicity.recurrence import Counts
from faultrates.solver.seismicity.rounding import found_rounding

EARTH = Geod(a=6371.0, f=0)
KM_PER_DEGREE = 6371 * np.pi / 180


def mainshocks(*events, **options):
    """Each is a day, a distance east along the equator in km, and a magnitude."""
    day, km, magnitude = np.array(events, dtype=float).T
    places = unit_vectors(179.9 + km / KM_PER_DEGREE, 0 * km)
    return declustering.mainshocks(day, places, magnitude, **options).tolist()


def test_the_windows_are_near_gardner_and_knopoffs_table():
    magnitudes = np.array([4.0, 5.0, 6.0, 7.0, 8.0])
    assert declustering.window_km(magnitudes) == pytest.approx([30, 40, 54, 70, 94], rel=0.02)
    assert declustering.window_days(magnitudes) == pytest.approx([42, 155, 510, 915, 985], rel=0.08)


def test_an_aftershock_is_within_both_windows():
    # At M 6 they are 53.2 km and 499.3 days.
    assert mainshocks((0, 0, 6), (10, 53, 3), (100, 54, 3), (499, 0, 3), (600, 0, 3)) == [
        True,
        False,
        True,
        False,
        True,
    ]


def test_an_aftershock_has_no_window_of_its_own_and_the_earlier_of_two_equals_stays():
    assert mainshocks((0, 0, 6), (1, 50, 5.9), (2, 90, 4)) == [True, False, True]
    assert mainshocks((0, 0, 5), (1, 5, 5)) == [True, False]


def test_a_foreshock_goes_only_if_windows_reach_back_and_it_never_takes_its_mainshock():
    assert mainshocks((0, 0, 4), (1, 5, 6)) == [False, True]
    assert mainshocks((0, 0, 4), (1, 5, 6), foreshock_window=0) == [True, True]


EDGES = np.arange(395, 1006, 10) / 100
YEARS = np.array(
    [np.select([EDGES[:-1] < 4.9, EDGES[:-1] < 5.9], one, rest) for *one, rest in ([30, 80, 200], [0, 40, 40])],
    dtype=float,
)


def drawn_counts(random, rates, b_value):
    expected = np.array(rates)[:, None] * -np.diff(10 ** (-b_value * (EDGES - EDGES[0]))) * YEARS[: len(rates)]
    return Counts(EDGES, random.poisson(expected).astype(float), YEARS[: len(rates)])


def test_with_one_period_it_is_the_estimate_for_binned_magnitudes():
    counts = Counts(EDGES, np.array([[40, 25, 0, 18, 9, 0, 5, 3, *[0] * 53]], dtype=float), np.full((1, 61), 20.0))
    law, mean_steps = recurrence.weichert(counts), (25 + 54 + 36 + 30 + 21) / 100
    assert (law.b_value, law.rate_per_yr) == pytest.approx((np.log10(1 + 1 / mean_steps) / 0.1, 5), rel=1e-8)
    assert law.relative_sigma(3.95) == pytest.approx(0.1)


def test_zones_get_the_likeliest_rates_and_their_curvature_gives_the_sigmas():
    counts = drawn_counts(np.random.default_rng(1), [2, 9], 0.9)
    law, complete = recurrence.weichert(counts), counts.years > 0

    def cost(values):
        total, share, b_value = values
        bins = -np.diff(10 ** (-b_value * (EDGES - EDGES[0]))) / (1 - 10 ** (-b_value * np.ptp(EDGES)))
        expected = np.outer([total * share, total * (1 - share)], bins) * counts.years
        return -stats.poisson.logpmf(counts.earthquakes[complete], expected[complete]).sum()

    best = optimize.minimize(cost, [10, 0.3, 1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12}).x
    assert (law.rate_per_yr, law.b_value) == pytest.approx(best[[0, 2]], rel=1e-5)
    steps = np.diag(best * 1e-3)
    curvature = [
        [cost(best + i + j) - cost(best + i - j) - cost(best - i + j) + cost(best - i - j) for i in steps]
        for j in steps
    ]
    sigmas = np.sqrt(np.diag(np.linalg.inv(curvature / np.outer(best, best) / 4e-6)))
    assert (law.rate_per_yr * law.relative_sigma(3.95), law.b_sigma) == pytest.approx(sigmas[[0, 2]], rel=1e-3)


def test_no_law_fits_earthquakes_that_are_all_in_the_lowest_bin():
    assert recurrence.weichert(Counts(EDGES, np.eye(1, 61) * 50, YEARS[:1])) is None


def test_counted_rates_have_the_exact_poisson_bounds_if_there_is_one_period():
    counts = Counts(np.array([5.0, 5.1, 5.2, 5.3]), np.array([[7.0, 3, 0]]), np.full((1, 3), 50.0))
    found = recurrence.counted_rates(counts, 1, np.array([5.0, 5.1, 5.2]))
    assert found["rate_per_yr"] == pytest.approx([0.2, 0.06, 0])
    # Garwood's limits, as tables of them have it.
    assert 50 * found["lower95_per_yr"] == pytest.approx([4.795, 0.619, 0], abs=1e-3)
    assert 50 * found["upper95_per_yr"] == pytest.approx([18.390, 8.767, 3.689], abs=1e-3)


def test_counted_rates_are_unbiased_and_their_bounds_hold_at_least_95_times_in_100():
    random, magnitudes = np.random.default_rng(2), np.array([4.0, 5.0, 6.0, 7.0])
    true = 3 * 10 ** -(magnitudes - 3.95)
    draws = [recurrence.counted_rates(drawn_counts(random, [3], 1), 1, magnitudes) for _ in range(2000)]
    rate, lower, upper = (np.array([one[f"{name}_per_yr"] for one in draws]) for name in ("rate", "lower95", "upper95"))
    assert (np.abs(rate.mean(axis=0) - true) < 3 * stats.sem(rate)).all()
    assert (((lower <= true) & (true <= upper)).mean(axis=0) > 0.94).all()


@pytest.mark.parametrize(
    ("digits", "step"),
    [
        (lambda m: m.round(1).astype(np.float32).astype(float), 0.1),
        (lambda m: m.round(2), 0.01),
        (lambda m: m, 0),
        (lambda m: (m * 4).round() / 4, 0.25),
        (lambda m: np.floor(m * 10) / 10 + 0.05, 0.1),
        (lambda m: np.where(np.arange(len(m)) % 2, m.round(1), m.round(2)), 0.1),
    ],
)
def test_the_step_of_the_magnitudes_is_found_and_each_lies_in_its_bin(digits, step):
    true = 4 + np.random.default_rng(3).exponential(0.43, 200)
    rounding = found_rounding(printed := digits(true))
    assert rounding.step == step
    # One that is rounded twice may be out by half of the finer step.
    above_edge = true - rounding.lower_edge(rounding.bin_of(printed))
    assert above_edge.min() > -0.0051 and above_edge.max() < rounding.width + 1e-4


def everywhere(longitude, latitude):
    return np.ones(longitude.shape, dtype=bool)


def smoothed(points, widths_km, holds=everywhere):
    longitude, latitude, rate = np.array(points, dtype=float).T
    return smoothing.smoothed(smoothing.Grid(longitude, latitude, rate), np.array(widths_km, dtype=float), 0.1, holds)


@pytest.mark.parametrize("centre", [(10.05, 0.05), (179.95, -62.35), (-0.05, 45.05)])
def test_one_earthquake_becomes_a_gaussian_on_the_sphere(centre):
    grid = smoothed([(*centre, 2)], [50])
    km = EARTH.inv(*np.broadcast_arrays(*centre, grid.longitude, grid.latitude))[2]
    cell_km2 = (0.1 * KM_PER_DEGREE) ** 2 * np.cos(np.radians(grid.latitude))
    assert grid.rate_per_yr == pytest.approx(2 * np.exp(-((km / 50) ** 2)) * cell_km2 / (np.pi * 50**2), rel=2e-4)
    assert 145 < km.max() <= 150
    assert grid.rate_per_yr.sum() == pytest.approx(2, rel=1e-12)


def test_the_whole_rate_stays_in_the_region_and_at_the_pole():
    grid = smoothed(
        [(0.06, 0.01, 1), (0.04, 3.01, 2)], [50, 2], lambda longitude, latitude: (longitude > 0.055) & (longitude < 9)
    )
    assert grid.longitude.min() == 0.15
    assert [grid.rate_per_yr[side].sum() for side in (grid.latitude < 2, grid.latitude > 2)] == pytest.approx([1, 2])
    assert smoothed([(20, 90, 1)], [50]).rate_per_yr.sum() == pytest.approx(1)


def test_the_adaptive_width_is_the_distance_to_a_neighbour():
    longitude = np.array([0, 0, 0.1, 0.5, 30])
    assert smoothing.adaptive_widths_km(longitude, 0 * longitude, 1) == pytest.approx(
        [2, 2, 11.1, 44.5, 300], rel=0.025
    )
    assert smoothing.adaptive_widths_km(longitude, 0 * longitude, 2) == pytest.approx(
        [11.1, 11.1, 11.1, 55.6, 300], rel=0.025
    )
