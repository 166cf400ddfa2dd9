"""The system inversion's solver converges on awkward systems, to what Clarabel finds on the same equations."""

from dataclasses import replace

import clarabel
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import kl_div

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.system import System
from faultrates.solver.numerics import interior_point, within_ranges
from faultrates.solver.numerics.nearest_rates import nearest_rates
from faultrates.solver.rates.fault import APriori, FaultData, Sites
from faultrates.solver.ruptures.members import Ruptures
from faultrates.solver.system.faults import FaultSystem
from faultrates.solver.system.inversion import SystemModel
from faultrates.solver.system.layout import Layout
from faultrates.solver.system.solution import solve_system


def random_model(random, **more):
    """Up to four parents in a line, with every run of two subsections or more."""
    sizes = random.integers(2, 7, random.integers(1, 5))
    parent, count = np.repeat(np.arange(len(sizes)), sizes), sizes.sum()
    ruptures = Ruptures.listed([list(range(a, b + 1)) for a in range(count) for b in range(a + 1, count)], count)
    slip = 10 ** (random.uniform(-3, 1.7, len(sizes)) * random.choice([0.1, 1]))[parent]
    sigma, area = slip * 10 ** random.uniform(-2, 0), random.uniform(60, 120, len(sizes))[parent]
    fault = FaultData(
        list(map(str, range(count))), area, slip, sigma, ruptures, APriori.unknown(len(ruptures)), Sites.none()
    )
    settings = RateSettings(
        rate_model="system",
        slip_model="uniform",
        mag_sigma=0,
        b_value=random.choice([-1, 0.5, 1, 3]),
        nucleation_weight=random.choice([0, 0.5, 5]),
        total_mfd_weight=random.choice([0, 10, 100]),
        **more,
    )
    layout = Layout([ruptures], parent)
    unknown, limits = np.full(len(layout.jumps), np.nan), random.choice([0, 1e-4, 0.1, 0.6, 1], len(layout.jumps))
    system = FaultSystem(layout, np.full(count, np.nan), *np.full((3, count), "any"), unknown, limits, limits > 0)
    model = SystemModel([System().model(fault, settings)], system, settings)
    return model, (ruptures.total(parent == 0) > 0)[model.live] * (random.random(model.live.sum()) < 0.7)


def by_clarabel(problem, size, cost=None, most_misfit=None):
    """The least misfit; or the least cost, with no more misfit than this. `size` is a guess at each rate's."""
    matrix = np.column_stack([problem.matrix.times(unit) for unit in np.diag(size)]) / problem.sigma[:, None]
    data, limits = matrix[~problem.is_limit], matrix[problem.is_limit]
    limits = limits / np.abs(limits).max(axis=1, keepdims=True, initial=1e-300)
    rows = np.block([[-np.eye(len(size))], [limits], [np.zeros((2, len(size)))], [data]])
    root = np.zeros((len(rows), 1))
    root[len(size) + len(limits) :][:2, 0] = 1, -1
    right = np.append(
        root[: -len(data), 0].clip(0) * np.sqrt(most_misfit or 1e12), (problem.data / problem.sigma)[~problem.is_limit]
    )
    aim = np.append(0 * size, 1) if cost is None else np.append(cost * size / np.abs(cost * size).max(), 0)
    cones = [clarabel.NonnegativeConeT(len(size) + len(limits) + 1), clarabel.SecondOrderConeT(len(data) + 1)]
    (settings := clarabel.DefaultSettings()).verbose = False
    both = sparse.csc_matrix(np.hstack([rows, root]))
    found = clarabel.DefaultSolver(sparse.csc_matrix((len(aim),) * 2), aim, both, right, cones, settings).solve().x
    return found[-1] ** 2 if cost is None else cost @ (size * found[:-1])


SEEDS = pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(n, marks=pytest.mark.slow) for n in range(12, 120))]
)


@SEEDS
def test_the_fit_and_its_bounds(seed):
    model, counts = random_model(np.random.default_rng(seed), moment_weight=seed % 2)
    problem = model.rows.problem
    size = 1 / problem.matrix.transposed_times(problem.even_prices)
    fit, least = interior_point.best_fit(problem, 0.009), by_clarabel(problem, size)
    assert fit.least_possible_misfit <= least * (1 + 1e-4) + 1e-6
    assert least * (1 - 1e-4) - 1e-6 <= fit.misfit <= least + 0.0091 * max(least, 1)
    for cost in (1.0 * counts, -1.0 * counts) if counts.any() else ():
        floor = interior_point.least_value(problem, cost, fit.rates, fit.misfit + 4)
        lowest = by_clarabel(problem, size, cost, fit.misfit + 4)
        scale = max(abs(lowest), abs(cost @ fit.rates))
        assert lowest - 2.5e-3 * scale <= floor <= lowest + 5e-4 * scale


def spelt_out(problem, count):
    return np.column_stack([problem.matrix.times(unit) for unit in np.eye(count)])


def assert_that_it_is_the_optimum(fit, problem, aim, stiffness):
    matrix = spelt_out(problem, len(aim))
    excess = (matrix @ fit.rates - problem.data) / problem.sigma
    assert (excess * problem.sigma < 1e-3 * problem.size)[problem.is_limit].all()
    # Weak duality, worked out here: the objective, less what no rates can better at the solver's prices.
    excess[problem.is_limit] = excess[problem.is_limit].clip(0)
    objective = excess @ excess / 2 + stiffness @ kl_div(fit.rates, aim)
    cheapest, prices = aim * np.exp(-matrix.T @ fit.prices / stiffness), fit.prices
    floor = stiffness @ (aim - cheapest) - prices @ (problem.sigma**2 * prices / 2 + problem.data)
    assert (prices[problem.is_limit] >= 0).all()
    assert objective - floor == pytest.approx(0, abs=1e-6 * max(fit.misfit, 1))


@SEEDS
def test_the_nearest_rates_meet_the_conditions_for_an_optimum_from_any_start(seed):
    random = np.random.default_rng(seed)
    model, _ = random_model(random, moment_weight=seed % 2, shape_weight=random.choice([0.01, 0.3, 1, 30]))
    problem, aim, stiffness = model.rows.problem, model.aim, model.stiffness
    fit = nearest_rates(problem, aim, stiffness)
    assert_that_it_is_the_optimum(fit, problem, aim, stiffness)
    again = nearest_rates(problem, aim, stiffness, start=fit.prices * random.uniform(0.9, 1.1, len(fit.prices)))
    np.testing.assert_allclose(again.rates, fit.rates, rtol=1e-4, atol=1e-7 * fit.rates.max())


@SEEDS
def test_reweighted_rates_are_the_optimum_for_their_weights_and_fit_each_set_about_equally(seed):
    random = np.random.default_rng(seed)
    model, _ = random_model(random, moment_weight=0, shape_weight=random.choice([0.3, 1, 30]), reweighting=True)
    rows, solution = model.rows, solve_system(model)
    problem = replace(rows.problem, sigma=rows.problem.sigma / solution.reweighted)
    assert_that_it_is_the_optimum(solution.fit, problem, model.aim, model.stiffness)
    off = np.abs(spelt_out(problem, len(model.aim)) @ solution.fit.rates - problem.data) / rows.stated_sigma
    cluster = model.cluster_numbers[rows.at]  # a shut jump parts two, and each has its own weights
    for here in (cluster == number for number in set(cluster)):
        sets = [here & (rows.sets == name) for name in set(rows.sets[here]) - {"jump limits"}]
        misfits = [off[one].mean() for one in sets if 0.02 < solution.reweighted[one][0] < 100]
        assert max(misfits) < max(1.25 * min(misfits), 0.03)
    again = solve_system(model, [solution.prices])
    np.testing.assert_array_equal(again.fit.rates, solution.fit.rates)


@SEEDS
def test_bounds_within_ranges_are_those_of_another_solver(seed):
    model, counts = random_model(np.random.default_rng(seed), moment_weight=0)
    model = SystemModel(model.faults, model.system, replace(model.settings, nucleation_weight=0, total_mfd_weight=0))
    problem, inside = model.rows.problem, solve_system(model).fit.rates
    solved, room = problem.matrix.times(inside), np.where(problem.is_limit, 0, 2 * problem.sigma)
    low = np.minimum(problem.data - room, solved - 1e-4 * problem.size)
    high = np.maximum(problem.data + room, solved + 1e-4 * problem.size)
    size = 1 / problem.matrix.transposed_times(problem.even_prices)
    matrix = np.column_stack([problem.matrix.times(unit) for unit in np.diag(size)]) / problem.size[:, None]
    rows = np.vstack([matrix, -matrix[~problem.is_limit]])
    most = np.append(high / problem.size, (-low / problem.size)[~problem.is_limit])
    for cost in (1.0 * counts, -1.0 * counts) if counts.any() else ():
        lowest = cost * size @ linprog(cost * size / (counts * size).max(), rows, most).x
        floor = within_ranges.least_value(within_ranges.Ranges(problem, low, high), inside, cost)
        scale = max(abs(lowest), abs(cost @ inside), 1e-3 * (counts * size).max())
        assert lowest - 2.5e-3 * scale <= floor <= lowest + 1e-4 * scale
