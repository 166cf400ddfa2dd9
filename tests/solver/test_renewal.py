import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from faultrates.solver.probability.models import MODELS
from faultrates.solver.probability.renewal import conditional

RENEWAL = ["bpt", "lognormal", "weibull"]


def chance(model, least, most, window, aperiodicity):
    values = (np.array([float(value)]) for value in (least, most, window, aperiodicity))
    return conditional(MODELS[model].log_survival, *values)[0]


@pytest.mark.parametrize("aperiodicity", [0.05, 0.3, 0.5, 1, 3])
@pytest.mark.parametrize("elapsed", [0, 0.004, 0.1, 0.3, 0.999, 1, 1.5, 10, 50])
@pytest.mark.parametrize("window", [0.004, 0.15, 5])
def test_bpt_against_mpmath_far_into_both_tails(aperiodicity, elapsed, window):
    def survival(time):
        if time == 0:
            return mp.mpf(1)
        alpha = mp.mpf(aperiodicity)
        early, late = ((time + sign) / (alpha * mp.sqrt(time)) for sign in (-1, 1))
        return mp.ncdf(-early) - mp.exp(2 / alpha**2) * mp.ncdf(-late)

    with mp.workdps(340):
        expected = float(1 - survival(mp.mpf(elapsed) + mp.mpf(window)) / survival(mp.mpf(elapsed)))
    assert chance("bpt", elapsed, elapsed, window, aperiodicity) == pytest.approx(expected, rel=1e-9, abs=1e-300)


def distribution(model, aperiodicity):
    """SciPy's, with mean 1."""
    if model == "bpt":
        return stats.invgauss(aperiodicity**2, scale=aperiodicity**-2)
    family = {"lognormal": stats.lognorm, "weibull": stats.weibull_min}[model]
    bracket = (0.01, 3) if model == "lognormal" else (0.3, 50)
    shape = optimize.brentq(lambda value: family.std(value) / family.mean(value) - aperiodicity, *bracket)
    return family(shape, scale=1 / family.mean(shape))


@pytest.mark.parametrize("model", RENEWAL)
@pytest.mark.parametrize("aperiodicity", [0.2, 0.9])
def test_a_year_a_range_a_bound_and_nothing_known(model, aperiodicity):
    survival = distribution(model, aperiodicity).sf

    def dated(time):
        return 1 - survival(time + 0.2) / survival(time)

    def tail(time):
        return integrate.quad(survival, time, np.inf)[0]

    assert chance(model, 0.8, 0.8, 0.2, aperiodicity) == pytest.approx(dated(0.8))
    assert chance(model, 0.5, 1.5, 0.2, aperiodicity) == pytest.approx(integrate.quad(dated, 0.5, 1.5)[0])
    for bound in (0, 0.7, 1.4):
        assert chance(model, bound, np.inf, 0.2, aperiodicity) == pytest.approx(
            1 - tail(bound + 0.2) / tail(bound), rel=1e-5
        )


@given(
    st.sampled_from(RENEWAL),
    st.floats(-3, 1e12),
    st.sampled_from([0, 0.5, np.inf]),
    st.floats(1e-12, 1e9),
    st.floats(0.01, 10),
)
def test_a_probability_is_always_one(model, elapsed, span, window, aperiodicity):
    assert 0 <= chance(model, elapsed, elapsed + span, window, aperiodicity) <= 1
