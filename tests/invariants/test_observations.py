"""Observed rates, backgrounds, paths and strain agree with the other features, whatever the study has."""

import shutil

import numpy as np
import pytest

import faultrates

pytestmark = pytest.mark.slow

TERMS = ["east_east", "north_north", "up_up", "east_north", "east_up", "north_up"]
SETTINGS = {"grid_max_magnitude": 7.4, "kernel": "adaptive"}


def strain_times_volume(path, region):
    rows = faultrates.report(path, "strain", region=region, run="main")
    return rows[TERMS].to_numpy() * (rows.area_km2 * rows.thickness_km).to_numpy()[:, None]


def test_the_slip_in_two_halves_adds_up_to_that_in_the_whole(study):
    whole, west, east = (strain_times_volume(study.path, name) for name in ("everywhere", "western", "eastern"))
    # The last row is of the earthquakes, whose grid takes the style of each half's own faults.
    np.testing.assert_allclose(west[:-1] + east[:-1], whole[:-1], rtol=1e-7, atol=1e-9 * np.abs(whole).max())


def test_the_earthquakes_of_a_straight_fault_have_the_strain_of_its_moment(study):
    ee, nn, uu, en, eu, nu = strain_times_volume(study.path, "round Alder")[-1]
    potency_km3_yr = 1e-9 * np.sqrt(2 * (ee**2 + nn**2 + uu**2) + 4 * (en**2 + eu**2 + nu**2))
    moment = study.sql("SELECT sum(weight * moment_rate_nm_yr) FROM source_rate WHERE run = 'main' AND fault = 'Alder'")
    # Its strike turns by under a degree.
    assert 3e10 * 1e9 * potency_km3_yr == pytest.approx(moment.iloc[0, 0], rel=1e-3)


def test_a_saved_grid_brings_the_mean_rates_up_to_the_law(study, tmp_path):
    path = shutil.copy(study.path, tmp_path)

    def in_bins():
        above = faultrates.report(path, "total-mfd", region="western", run="main").set_index("magnitude").total
        return -np.diff(above.reindex(np.arange(50, 75) / 10, fill_value=0))

    before = in_bins()
    [row] = faultrates.seismicity(path, region="western", settings=SETTINGS, save_grid="Rest").itertuples()
    faultrates.sample(path, n=8, seed=study.seed) if study.seed % 2 else faultrates.solve(path)
    law = -np.diff(row.rate_per_yr * 10 ** (-row.b_value * (np.arange(50, 75) / 10 - row.min_magnitude)))
    np.testing.assert_allclose(in_bins(), np.maximum(law, before), rtol=1e-8)
