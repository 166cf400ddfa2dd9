"""Okada's formulas, and the patches that they act on, as arrays."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from pyproj import Geod

from faultrates.solver.ruptures.coulomb import okada
from faultrates.solver.ruptures.coulomb.patches import utm_zone
from faultrates.solver.ruptures.coulomb.stresses import Crust, Stresses
from faultrates.solver.ruptures.meshes import Planes

#: A strain of 1 from a slip of 1, with lengths in km, as a stress in MPa from a slip of 1 m.
MPA = 30.0


def patch(east, north, depth, strike, dip, rake):
    strike, dip, rake = np.radians([strike, dip, rake])
    ahead, left = [np.sin(strike), np.cos(strike), 0], [-np.cos(strike), np.sin(strike), 0]
    column = [east, north, 0, *ahead, *left, depth, np.sin(dip), np.cos(dip), np.sin(rake), np.cos(rake), np.inf]
    return np.array(column)[:, None].copy()


def tensor(source, point, size=(2.0, 2.0)):
    """East, north and up, from the shear and the normal stress on three planes at right angles."""

    def on(strike, dip, rake, friction=0.0):
        found = np.empty(1)
        okada.stress_of_a_patch(source, 0, patch(*point, strike, dip, rake), *size, friction, found)
        return found[0]

    ee, nn, uu = (on(*plane, 0, 1.0) - on(*plane, 0) for plane in ((0, 90), (90, 90), (0, 0)))
    en, eu, nu = on(0, 90, 0), on(90, 0, 0), on(0, 0, 0)
    return np.array([[ee, en, eu], [en, nn, nu], [eu, nu, uu]])


@pytest.mark.parametrize(
    ("rake", "printed"),
    [(0, (-1.220e-3, 2.470e-4, -8.191e-3, -5.814e-4)), (90, (-8.867e-3, -1.519e-4, 4.057e-3, -1.035e-2))],
)
def test_okada_s_check_values(rake, printed):
    """Okada (1985), Table 2, case 2: ∂ux/∂x, ∂ux/∂y, ∂uy/∂x and ∂uy/∂y, on the surface, where the stress is plane."""
    dip = np.radians(70)
    source = patch(1.5, np.cos(dip), 4 - np.sin(dip), 90, 70, rake)
    xx, xy, yx, yy = printed
    shared = 2 / 3 * (xx + yy)
    expected = np.array([[2 * xx + shared, xy + yx, 0], [xy + yx, 2 * yy + shared, 0], [0, 0, 0]])
    np.testing.assert_allclose(tensor(source, (2, 3, 0), (3.0, 2.0)) / MPA, expected, rtol=1e-3, atol=1e-12)


@pytest.mark.parametrize(("dip", "rake"), list(product((15, 60, 89.999, 90), (0, 90, -125))))
def test_the_solid_is_in_equilibrium_at_depth_and_its_surface_is_free(dip, rake):
    source, step = patch(0, 0, 5, 35, dip, rake), 1e-3
    for point in np.random.default_rng(0).uniform([-8, -8, 1], [8, 8, 12], (4, 3)):
        moves = step * np.diag([1, 1, -1])
        slopes = np.array([(tensor(source, point + one) - tensor(source, point - one)) / (2 * step) for one in moves])
        assert np.abs(np.einsum("iij", slopes)).max() < 1e-4 * np.abs(slopes).max()
        at_the_top = tensor(source, (*point[:2], 0))
        assert np.abs(at_the_top[2]).max() < 1e-6 * np.abs(at_the_top).max()


@pytest.mark.parametrize("point", [(0, -7, 4), (0, 7, 6), (0, 1, 9), (0, -1, 2), (0, 0, 5)])
def test_there_is_nothing_special_in_line_with_an_edge_or_at_the_centre(point):
    source = patch(0, 0, 5, 0, 90, 30)
    beside = np.mean([tensor(source, np.add(point, move)) for move in (1e-4, -1e-4)], axis=0)
    np.testing.assert_allclose(tensor(source, point), beside, atol=1e-6 * np.abs(beside).max())


def test_a_point_on_an_edge_has_a_stress_that_can_be_cut_off():
    assert np.isfinite(tensor(patch(0, 0, 5, 0, 90, 30), (0, 1, 5))).all()


class Forgetful:
    def recall(self, source, receiver):
        return None

    def remember(self, source, receiver, sums):
        pass


def felt(longitude, latitude, zone, *, turned=False):
    """By a strike-slip fault, from a thrust that lies 20 km off and is centred at this place."""
    ends = [(250, 8), (70, 8), (20, 20), (35, 32)]
    points = np.array([Geod(a=6371e3, f=0).fwd(longitude, latitude, way, km * 1e3)[:2] for way, km in ends])
    traces = [points[1::-1] if turned else points[:2], points[2:]]
    planes = Planes(np.arange(2), traces, *np.array([[40, 90], [160, 0], [0, 0], [12, 12]], dtype=float))
    crust = Crust(2.0, 0.5, zone, Forgetful(), ThreadPoolExecutor(1), lambda pairs: None)
    return Stresses(planes, np.arange(2), np.array([70.0, 180.0]), crust).mean_mpa(np.array([0]), np.array([1]))[0]


def test_stress_on_the_globe_is_the_same_everywhere_and_is_that_on_a_zone_s_meridian():
    expected = felt(-117, 0.1, 11)
    assert abs(expected) > 1e-3
    for place in ((179.95, -42), (-180, 65), (10, 86)):
        assert felt(*place, None) == pytest.approx(expected, rel=0.02)


def test_it_does_not_matter_which_way_a_dipping_fault_was_drawn():
    assert felt(20, 40, None, turned=True) == pytest.approx(felt(20, 40, None), rel=1e-3)


def test_one_zone_serves_only_a_narrow_map():
    def zone(west, east, latitude=40, most=24):
        return utm_zone([np.array([[west, latitude], [east, latitude]])], most)

    assert [zone(-125, -104), zone(-125, -95), zone(178, -179), zone(0, 1, 85)] == [11, None, None, None]
    assert zone(20, 20, most=0) is None
