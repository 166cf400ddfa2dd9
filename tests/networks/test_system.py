"""The system inversion, beside OpenSHA's targets and beside another solver on equations that are written out here."""

import json
from itertools import pairwise

import clarabel
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog

import faultrates

WEAKEST = {"smoothing": 1e-4}
B1 = {"b_value": 1, "jump_decay_km": "none", "mag_area": "width_limited", "slip_scaling": "stress_drop_15km"}
SLIP_RATES = "SELECT segment, rate_per_yr FROM segment_rate ORDER BY segment"


class Equations:
    """The weighted equations and the limits, from OpenSHA's ruptures and targets alone."""

    def __init__(self, known):
        self.ruptures, self.names = known.ruptures, known.names
        targets, totals = (pd.read_csv(known.folder / f"{name}.csv") for name in ("section_targets", "total_target"))
        self.breaks = np.array([[name in one for one in self.ruptures.index] for name in known.names], dtype=float)
        area = known.subsections.area_km2.to_numpy()
        self.magnitude, rupture_area = self.ruptures.magnitude.to_numpy(), area @ self.breaks
        slip_mm = 1e3 * 10 ** (1.5 * self.magnitude + 9.05) / (3e16 * rupture_area)
        self.starts = self.breaks * area[:, None] / rupture_area
        in_bin = np.floor(self.magnitude * 10) == np.floor(totals.magnitude.to_numpy() * 10)[:, None]
        self.sets = {
            "slip rates": (self.breaks * slip_mm, targets.slip_rate_mm_yr, targets.slip_sigma_mm_yr),
            "nucleation rates": (self.starts, targets.nucleation_rate_per_yr, targets.nucleation_sigma_per_yr / 0.5),
            "total rates": (in_bin, totals.rate_per_yr, totals.sigma_per_yr / 10),
        }
        matrix, data, sigma = (np.concatenate(parts) for parts in zip(*self.sets.values()))
        self.matrix, self.data = matrix / sigma[:, None], data / sigma
        steps = [set(map(frozenset, pairwise(path))) for path in self.ruptures.path]
        gaps_km = [[known.connections.get(pair, 0) for pair in some] for some in steps]
        self.passing = np.array([np.exp(-np.maximum(np.array(km) - 2, 0).sum() / 3) for km in gaps_km])
        self.limits = np.array(
            [
                np.array([pair in some for some in steps]) - np.exp((2 - km) / 3) * self.breaks[known.names.index(end)]
                for pair, km in known.connections.items()
                for end in pair
                if km > 2
            ]
        )

    def misfit(self, rates):
        return np.sum((self.matrix @ rates - self.data) ** 2)

    def by_clarabel(self, cost=None, most_misfit=None):
        """The rates of least misfit; or of least cost, with no more misfit than this."""
        rows, count = self.matrix.shape
        scale = 1 / np.linalg.norm(self.matrix, axis=0)
        # The unknowns are the scaled rates, and the root of the misfit.
        matrix = sparse.block_array(
            [
                [-sparse.eye_array(count), None],
                [1e3 * self.limits * scale, None],
                [None, np.array([[1.0], [-1.0]])],
                [self.matrix * scale, None],
            ]
        )
        right = np.concatenate([np.zeros(count + len(self.limits)), [np.sqrt(most_misfit or 1e6), 0], self.data])
        aim = np.append(np.zeros(count), 1) if cost is None else np.append(1e3 * cost * scale, 0)
        cones = [clarabel.NonnegativeConeT(count + len(self.limits) + 1), clarabel.SecondOrderConeT(rows + 1)]
        (settings := clarabel.DefaultSettings()).verbose = False
        nothing = sparse.csc_matrix((count + 1, count + 1))
        solution = clarabel.DefaultSolver(nothing, aim, sparse.csc_matrix(matrix), right, cones, settings).solve()
        assert "Solved" in str(solution.status)
        return np.array(solution.x[:count]) * scale

    def targets(self, known):
        """n, with a row for each subsection and a column for each bin, by ten times its lower edge."""
        rows = pd.read_csv(known.folder / "section_bins.csv")
        return (
            rows.assign(bin=np.floor(rows.magnitude * 10))
            .pivot(index="index", columns="bin", values="nucleation_rate_per_yr")
            .fillna(0)
        )

    def nearest_by_clarabel(self, known, shape_weight, moment_weight, total_mfd_weight):
        """The rates that minimise misfit / 2 + λ Σ w (f log(f / f0) − f + f0), and their misfit."""
        bins, area = np.floor(self.magnitude * 10), known.subsections.area_km2.to_numpy()
        wanted, same_bin, aim = self.targets(known)[bins].to_numpy(), bins == bins[:, None], self.passing
        for _ in range(10):
            ratios = np.divide(wanted, (self.starts * aim) @ same_bin, out=np.ones_like(wanted), where=self.starts > 0)
            aim = aim * np.prod(ratios**self.starts, axis=0)
        slips, starts, totals = ([np.asarray(part, float) for part in one] for one in self.sets.values())
        starts[2] = starts[2] * 0.5 / 0.2
        held = (
            shape_weight
            * aim
            * sum(matrix.T @ (1 / np.maximum(data, sigma)) for matrix, data, sigma in (slips, starts))
            / 2
        )
        by_parent = pd.get_dummies(known.subsections.parent).to_numpy().T * area
        moments = by_parent @ slips[0], by_parent @ slips[1], 0.005 * by_parent @ slips[1]
        weighted = [(slips, 1), (starts, 1), (moments, moment_weight), (totals, total_mfd_weight / 10)]
        matrix = np.vstack([weight * rows * aim / sigma[:, None] for (rows, _, sigma), weight in weighted])
        data = np.concatenate([weight * data / sigma for (_, data, sigma), weight in weighted])

        # The unknowns are x = f / f0, then t ≥ x log x, then the residuals. (−t, x, 1) lies in the exponential cone.
        count, rows = len(aim), len(data)
        one, limits = sparse.eye_array(count), self.limits * aim / np.abs(self.limits * aim).max(axis=1, keepdims=True)
        x, t = (sparse.kron(one, np.array(signs)[:, None]) for signs in ([0, -1.0, 0], [1.0, 0, 0]))
        left = sparse.block_array([[matrix, None, -sparse.eye_array(rows)], [limits, None, None], [x, t, None]])
        right = np.concatenate([data, np.zeros(len(limits)), np.tile([0, 0, 1.0], count)])
        cones = [
            clarabel.ZeroConeT(rows),
            clarabel.NonnegativeConeT(len(limits)),
            *[clarabel.ExponentialConeT()] * count,
        ]
        (settings := clarabel.DefaultSettings()).verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
        squares = sparse.csc_matrix(sparse.diags_array(np.repeat([0.0, 1.0], [2 * count, rows])))
        costs = np.concatenate([-held, held, np.zeros(rows)])
        found = clarabel.DefaultSolver(squares, costs, sparse.csc_matrix(left), right, cones, settings).solve()
        assert "Solved" in str(found.status)
        return aim * found.x[:count], np.sum(np.square(found.x[2 * count :]))


@pytest.fixture(scope="module")
def equations(reference):
    return Equations(reference("forest"))


@pytest.fixture
def rates_of(ruptures_of):
    """A run's rates, in the order of some `Equations`."""

    def read(path, equations):
        rates = faultrates.sql(path, "SELECT rupture_id, rate_per_yr FROM rupture_rate").set_index("rupture_id")
        return rates.rate_per_yr[ruptures_of(path).rupture_id[equations.ruptures.index]].to_numpy()

    return read


@pytest.fixture
def study(request, forest, from_layer):
    if request.param != "san_jacinto":
        return forest
    faultrates.connect(path := from_layer(request.getfixturevalue("public") / "fault_sys_tools/san_jacinto.geojson"))
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "name", "settings"),
    [("forest", "forest", {}), ("forest", "forest_b1_stress_drop", B1), ("san_jacinto", "san_jacinto", {})],
    indirect=["study"],
)
def test_the_targets_are_opensha_s(study, name, settings, reference):
    faultrates.solve(study, settings=settings)
    known = reference(name.removesuffix("_b1_stress_drop"))
    subsections, totals = (
        pd.read_csv(known.folder.with_name(name) / f"{table}.csv") for table in ("section_targets", "total_target")
    )
    ours = faultrates.report(study, "b-values").set_index("segment").loc[known.names]
    np.testing.assert_allclose(ours.target_per_yr, subsections.nucleation_rate_per_yr, rtol=1e-4)
    np.testing.assert_allclose(ours.sigma_per_yr, subsections.nucleation_sigma_per_yr, rtol=1e-4)
    bins = faultrates.report(study, "total-residuals")
    assert bins.name.tolist() == [f"M {magnitude:.2f}" for magnitude in totals.magnitude]
    np.testing.assert_allclose(bins.target_per_yr, totals.rate_per_yr, rtol=1e-4)
    np.testing.assert_allclose(bins.sigma_per_yr, totals.sigma_per_yr, rtol=1e-4)
    if settings:
        np.testing.assert_allclose(ours.target_b_value, 1, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "name", "least"),
    [("forest", "forest", 22.244), ("san_jacinto", "san_jacinto", 17.373)],
    indirect=["study"],
)
def test_the_misfit_is_the_least_that_another_solver_finds(study, name, least, reference, rates_of, best_fit):
    equations = Equations(reference(name))
    assert equations.misfit(equations.by_clarabel()) == pytest.approx(least, rel=1e-4)
    faultrates.solve(study, settings=best_fit | WEAKEST)
    rates = rates_of(study, equations)
    assert equations.misfit(rates) == pytest.approx(least, rel=3e-4)
    assert (equations.limits @ rates).max() < 1e-4 * rates.sum()
    misfits = faultrates.report(study, "misfits").set_index("equations").misfit
    assert misfits["the least possible"] == pytest.approx(least, rel=2e-4)
    for one, (matrix, data, sigma) in equations.sets.items():
        assert misfits[one] == pytest.approx(np.sum(((matrix @ rates - data) / sigma) ** 2), abs=2e-3)
    by_parent = faultrates.report(study, "parent-misfits").misfit
    assert by_parent.sum() == pytest.approx(misfits["slip rates"] + misfits["nucleation rates"])


@pytest.mark.parametrize("smoothing", [0.009, 0.3])
def test_smoothing_spends_no_more_than_its_share_and_the_bound_is_below_the_least(
    forest, equations, rates_of, smoothing, best_fit
):
    faultrates.solve(forest, settings=best_fit | {"smoothing": smoothing})
    rates, [fit] = rates_of(forest, equations), faultrates.sql(forest, "FROM system_fit").itertuples()
    assert fit.least_possible_misfit < 22.244 < equations.misfit(rates) < (1 + smoothing) * 22.244
    assert fit.excess == pytest.approx(smoothing, rel=0.01)
    # Where the product of the rates is greatest, each rate times the slope of the misfit is the same, but for limits.
    free = ~equations.limits.any(axis=0)
    products = (rates * (equations.matrix.T @ (equations.matrix @ rates - equations.data)))[free]
    assert np.median(products) == pytest.approx(smoothing / (1 + smoothing) * fit.misfit / 2 / 910, rel=0.02)


def test_the_order_of_the_input_does_not_matter(forest, forest_layer, from_layer, tmp_path):
    layer = json.loads(forest_layer.read_text())
    layer["features"] = [layer["features"][place] for place in np.random.default_rng(1).permutation(15)]
    # Subsections are numbered by their parents' names, so those are shuffled too.
    for letter, feature in zip("ABCDEFGHIJKLMNO", layer["features"]):
        feature["properties"]["FaultName"] = f"{letter} {feature['properties']['FaultName']}"
    (tmp_path / "shuffled.geojson").write_text(json.dumps(layer))
    faultrates.connect(shuffled := from_layer(tmp_path / "shuffled.geojson"))
    faultrates.solve(forest), faultrates.solve(shuffled)
    ours, theirs = (faultrates.sql(path, SLIP_RATES).set_index("segment").rate_per_yr for path in (forest, shuffled))
    np.testing.assert_allclose(theirs.rename(lambda name: name[2:])[ours.index], ours, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("option", "magnitude"), [({"parent": "Alder"}, 7.0), ({"parent": "Oak"}, 7.5), ({}, 6.7)])
def test_bounds_with_targets_are_those_of_another_solver(forest, equations, rates_of, option, magnitude, best_fit):
    faultrates.solve(forest, settings=best_fit)
    rates = rates_of(forest, equations)
    on_it = [name.startswith(option.get("parent", "")) for name in equations.names]
    counts = 1.0 * (equations.breaks[on_it].any(axis=0) & (equations.magnitude >= magnitude))
    least, greatest = (counts @ equations.by_clarabel(sign * counts, equations.misfit(rates) + 9) for sign in (1, -1))
    [found] = faultrates.bounds(forest, sigmas=3, min_magnitudes=magnitude, with_targets=True, **option).itertuples()
    assert found.solved_per_yr == pytest.approx(counts @ rates)
    assert least - 0.003 * found.solved_per_yr < found.least_per_yr < least + 1e-4 * found.solved_per_yr
    assert 0.9999 * greatest < found.greatest_per_yr < 1.003 * greatest
    assert len(faultrates.report(forest, "bounds")) == 1


@pytest.mark.parametrize(("option", "magnitude"), [({"parent": "Alder"}, 7.0), ({"parent": "Oak"}, 0), ({}, 6.7)])
def test_bounds_are_those_of_a_linear_program_on_the_slip_rates(solved_forest, equations, rates_of, option, magnitude):
    on_it = [name.startswith(option.get("parent", "")) for name in equations.names]
    counts = 1.0 * (equations.breaks[on_it].any(axis=0) & (equations.magnitude >= magnitude))
    slips, data, sigma = map(np.asarray, equations.sets["slip rates"])
    assert (abs(slips @ rates_of(solved_forest, equations) - data) < 3 * sigma).all()
    rows = np.vstack([slips / 1e3, -slips / 1e3, equations.limits])
    most = np.concatenate([data + 3 * sigma, 3 * sigma - data, np.zeros(len(equations.limits))])
    least, greatest = (counts @ linprog(sign * counts, rows, most).x / 1e3 for sign in (1, -1))
    [found] = faultrates.bounds(solved_forest, sigmas=3, min_magnitudes=magnitude, **option).itertuples()
    assert least - 0.003 * found.solved_per_yr <= found.least_per_yr <= least * (1 + 1e-4)
    assert 0.9999 * greatest < found.greatest_per_yr < 1.003 * greatest


@pytest.mark.parametrize("typed", [{}, {"shape_weight": 0.3, "moment_weight": 0, "total_mfd_weight": 10}])
def test_the_rates_that_follow_the_targets_are_another_solver_s(forest, equations, rates_of, reference, typed):
    settings = {"shape_weight": 1, "moment_weight": 1, "total_mfd_weight": 0} | typed
    expected, misfit = equations.nearest_by_clarabel(reference("forest"), **settings)
    faultrates.solve(forest, settings=typed and typed | {"totals_over": "study"})
    np.testing.assert_allclose(rates_of(forest, equations), expected, rtol=5e-3, atol=1e-5 * expected.max())
    [fit] = faultrates.sql(forest, "FROM system_fit").itertuples()
    assert (fit.misfit, fit.duality_gap < 1e-6) == (pytest.approx(misfit, rel=1e-3), True)
    assert fit.least_possible_misfit <= (22.244 if typed else fit.misfit)


def test_each_parent_s_magnitudes_and_moment_follow_from_the_rates(solved_forest, equations, rates_of, reference):
    known, rates = reference("forest"), rates_of(solved_forest, equations)
    targets, bins = equations.targets(known), np.floor(equations.magnitude * 10)
    here = (known.subsections.parent == "Alder").to_numpy()
    rows = faultrates.report(solved_forest, "parent-mfd", fault="Alder")
    filled = targets.columns[targets[here].sum() > 0].astype(int)
    assert rows.magnitude.tolist() == [(number + 0.5) / 10 for number in range(filled.min(), filled.max() + 1)]
    for row in rows.itertuples():
        own = rates * (bins == (number := np.floor(row.magnitude * 10)))
        assert row.target_per_yr == pytest.approx(targets[number][here].sum(), rel=1e-4)
        assert row.nucleation_per_yr == pytest.approx(equations.starts[here].sum(axis=0) @ own, rel=1e-4)
        assert row.participation_per_yr == pytest.approx(equations.breaks[here].any(axis=0) @ own)
    [moment], area = (
        faultrates.report(solved_forest, "parent-moment", fault="Alder").itertuples(),
        known.subsections.area_km2,
    )
    released = equations.starts[here].sum(axis=0) @ (rates * 10 ** (1.5 * equations.magnitude + 9.05))
    budget = 3e13 * area[here] @ equations.sets["slip rates"][1][here]
    assert (moment.moment_rate_nm_yr, moment.budget_nm_yr) == pytest.approx((released, budget), rel=1e-4)


def test_an_imported_set_has_the_same_model(solved_forest, from_layer, tmp_path):
    faultrates.export(solved_forest, tmp_path / "solution.zip")
    imported = from_layer(tmp_path / "solution.zip")
    faultrates.solve(imported, run="ours", settings={"rate_model": "system", "aftershock_fraction": 0})
    ours, theirs = (
        faultrates.sql(path, f"FROM segment_rate WHERE run = '{run}' ORDER BY segment_id").rate_per_yr
        for path, run in ((solved_forest, "main"), (imported, "ours"))
    )
    np.testing.assert_allclose(np.sort(theirs), np.sort(ours), rtol=2e-3)
    assert faultrates.report(imported, "passthrough", run="ours").max_passthrough.lt(1).sum() == 12
