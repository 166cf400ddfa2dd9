"""The sigmas under `wider_sigmas`, beside the 2023 US model's recipe worked one subsection and one bin at a time."""

import numpy as np
import pytest

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.system import System
from faultrates.solver.rates.fault import APriori, FaultData, Sites
from faultrates.solver.ruptures.members import Ruptures
from faultrates.solver.system.faults import FaultSystem, StatedRate
from faultrates.solver.system.inversion import SystemModel
from faultrates.solver.system.layout import Layout

# Ruptures of five subsections or more leave no bin empty, so the targets are plain Gutenberg-Richter.
COUNT, AREA_KM2, SLIP_M_YR, B_VALUE = 12, 101.0, 0.005, 0.5
RUPTURES = [range(first, end) for first in range(COUNT) for end in range(first + 5, COUNT + 1)]
MAGNITUDES = np.array([np.log10(AREA_KM2 * len(one)) + 4.2 for one in RUPTURES])
CENTRE = np.floor(10 * MAGNITUDES) / 10 + 0.05
CENTRES = np.unique(CENTRE)
MOMENTS = 10 ** (1.5 * CENTRES + 9.05)


def model_with(slip_in_doubt, trenches=(), stated=()):
    ruptures, each = Ruptures.listed(list(map(list, RUPTURES)), COUNT), np.ones(COUNT)
    rates, sigmas = np.reshape(trenches, (-1, 2)).T
    sites = Sites(np.arange(len(rates)), rates, sigmas, [f"Pit {n}" for n in range(len(rates))])
    slips = 1e3 * SLIP_M_YR * each, 1e3 * SLIP_M_YR * slip_in_doubt * each
    fault = FaultData(list(map(str, range(COUNT))), AREA_KM2 * each, *slips, ruptures, APriori.unknown(36), sites)
    settings = RateSettings(
        **{"rate_model": "system", "slip_model": "uniform", "mag_area": "ellsworth_b", "mag_sigma": 0},
        **{"aftershock_fraction": 0, "background_fraction": 0, "event_rate_weight": 1, "trench_detection": "magnitude"},
        **{"b_value": B_VALUE, "wider_sigmas": True, "total_mfd_weight": 10},
    )
    names, none = np.full((3, COUNT), "any"), np.zeros(0)
    layout = Layout([ruptures], np.zeros(COUNT, dtype=int))
    system = FaultSystem(layout, each * np.nan, *names, none, none, none > 0, stated_rates=stated)
    return SystemModel([System().model(fault, settings)], system, settings)


def in_bins(subsection):
    """For each bin, the numbers of its ruptures that break a subsection."""
    return [[n for n, one in enumerate(RUPTURES) if subsection in one and CENTRE[n] == centre] for centre in CENTRES]


def sloping(b_value, moment_rate):
    rates = 10 ** (-b_value * CENTRES)
    return rates * moment_rate / (rates @ MOMENTS)


def for_a_trench(subsection, target, slip_in_doubt, rate, sigma):
    chance = 1 / (1 + np.exp(12.51 - 2.053 * CENTRES))
    seen = chance * [np.mean([len(RUPTURES[n]) for n in own]) for own in in_bins(subsection)]
    scale = min((1, max(1 - slip_in_doubt, 0), 1 + slip_in_doubt), key=lambda one: abs(one * target @ seen - rate))
    tried = [sloping(b_value, scale * target @ MOMENTS) for b_value in np.arange(-15, 16) / 5]
    ends = rate - 0.994 * sigma, rate, rate + 0.994 * sigma
    return np.sort([min(tried, key=lambda one: abs(one @ seen - end)) for end in ends], axis=0)


def for_a_stated_rate(subsection, target, chosen, rate, sigma):
    three = []
    for end in (rate - sigma, rate, rate + sigma):
        own = [sum(end / len(chosen) / len(RUPTURES[n]) for n in some if n in chosen) for some in in_bins(subsection)]
        others = target * [np.mean([n not in chosen for n in some]) for some in in_bins(subsection)]
        three.append(own + others * max((target - own) @ MOMENTS, 0) / (others @ MOMENTS))
    return np.sort(three, axis=0)


def averaged(estimates):
    ranges = [[np.maximum(mid - (high - low) / 2, 0), mid, mid + (high - low) / 2] for low, mid, high in estimates]
    return np.mean(ranges, axis=0)


@pytest.mark.parametrize(
    ("trenches", "stated"),
    [
        ([(0.0035, 0.0001)], None),
        ([(0.0015, 0.0001)], None),
        ([], (0.004, 0.0003)),
        ([(0.0035, 0.0002), (0.0032, 0.0001)], (0.004, 0.0003)),
    ],
)
def test_each_sigma_reaches_the_nearest_rates_that_would_suit_the_data(trenches, stated):
    model = model_with(0.1, trenches, [StatedRate("Repeater", 0, 6.9, 6.95, *stated, 10)] if stated else [])
    targets, chosen = model.target_rates, np.flatnonzero(MAGNITUDES < 6.95).tolist()
    in_doubt = 0.1 * 10 ** (B_VALUE * (CENTRES - 6) / 2)
    estimates = [
        averaged(
            [for_a_trench(subsection, target, 0.1, *one) for one in trenches]
            + ([for_a_stated_rate(subsection, target, chosen, *stated)] if stated else [])
        )
        for subsection, target in enumerate(targets)
    ]
    by_bin = np.array([np.maximum(n * in_doubt, abs(three - n).min(axis=0)) for n, three in zip(targets, estimates)])
    plain = targets @ in_doubt
    expected = np.maximum((targets + by_bin - np.maximum(targets - by_bin, 0)).sum(axis=1) / 2, plain)
    assert (expected > 1.5 * plain).any()
    np.testing.assert_allclose(model.nucleation_sigma_per_yr, expected, rtol=1e-9)
    totals = targets.sum(axis=0)
    expected = np.maximum(totals * in_doubt, abs(np.sum(estimates, axis=0) - totals).min(axis=0))
    np.testing.assert_allclose(model.totals.equations()[0].sigma, expected, rtol=1e-9)


def test_a_trench_never_narrows_a_sigma_that_is_wide_already():
    plain, widened = (model_with(1.5, trenches).nucleation_sigma_per_yr for trenches in ([], [(0.003, 0.001)]))
    assert (widened >= plain).all()
