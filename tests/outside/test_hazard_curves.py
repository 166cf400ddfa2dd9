"""OpenQuake's calculator runs our folders untouched, and pyCSEP scores our grids."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson, truncnorm

import faultrates

pytestmark = pytest.mark.outside

KM = 111.19492664455873
LIMITS = "faultrates.reports.exports.openquake"
FORMS = {
    "separate": {},
    "shared": {"MOST_SEPARATE_RUPTURES": 0},
    "hdf5": {"MOST_SEPARATE_RUPTURES": 0, "MOST_RUPTURES_IN_XML": 2},
}
PYCSEP = """
import json, sys, csep
from csep.core import catalogs, poisson_evaluations
forecast = csep.load_gridded_forecast(sys.argv[1])
events = [(str(n), 0, y, x, 5.0, magnitude) for n, (x, y, magnitude) in enumerate(json.loads(sys.argv[2]))]
catalog = catalogs.CSEPCatalog(data=events, region=forecast.region)
number = poisson_evaluations.number_test(forecast, catalog)
likelihood = poisson_evaluations.likelihood_test(forecast, catalog, num_simulations=10, seed=0)
print(json.dumps([forecast.event_count, forecast.min_magnitude, number.quantile, likelihood.observed_statistic]))
"""


@pytest.fixture
def calculate(openquake_python, run, tmp_path):
    def job(folder, earthquakes=None):
        (tmp_path / "oqdata").mkdir(exist_ok=True)
        variables = os.environ | {"OQ_DISTRIBUTE": "no", "HOME": str(tmp_path)}
        script, more = Path(__file__).with_name("run_openquake.py"), [json.dumps(earthquakes)] if earthquakes else []
        printed = run(openquake_python, script, folder / "job.ini", *more, env=variables, cwd=tmp_path)
        return json.loads(printed.splitlines()[-1])

    return job


@pytest.fixture
def export(tmp_path, monkeypatch):
    def write(path, form="separate", sites=None, **options):
        for name, value in FORMS[form].items():
            monkeypatch.setattr(f"{LIMITS}.{name}", value)
        if sites:
            (tmp_path / "towns.csv").write_text(sites)
        faultrates.export(path, tmp_path / "model", as_="openquake", sites=sites and tmp_path / "towns.csv", **options)
        return tmp_path / "model"

    return write


@pytest.mark.parametrize(("form", "west"), [("separate", 10), ("shared", 10), ("shared", 179.8)])
def test_distances_follow_the_stated_dip(mapped, from_layer, export, calculate, form, west):
    """The trace zigzags by 45° between 0 and 1 km north, and the fault dips at 30° due south to 15 km."""
    zigzag = [[west + n / KM, (n % 2) / KM] for n in range(41)]
    faultrates.solve(path := from_layer(mapped(("A", zigzag, {"DipDeg": 30, "DipDir": 180}))))
    sites = f"lon,lat\n{west + 20 / KM},{-20 / KM}\n{west - 16 / KM},{-15 / KM}\n{west + 20 / KM},{-40 / KM}"
    found = pd.DataFrame(calculate(export(path, form, sites))["ruptures"]).groupby("sids").median()
    # Its bottom edge is 26 km south. From the second site, the nearest of its west edge is 15 sin 30° off the plane.
    assert found.rjb.tolist() == pytest.approx([0, 16, 14], abs=1)
    assert found.rrup.tolist() == pytest.approx([10, np.hypot(16, 7.5), np.hypot(14, 15)], abs=1)


@pytest.mark.parametrize("form", FORMS)
def test_a_curve_is_that_of_the_catalogs_rates(mapped, from_layer, export, calculate, form):
    upright = {"DipDeg": 90, "Rake": -180, "SlipRate": 20}
    layer = mapped(("West", [[0, 0], [40 / KM, 0]], upright), ("East", [[40 / KM, 0], [70 / KM, 0]], upright))
    faultrates.solve(path := from_layer(layer))
    bins = faultrates.sql(path, "FROM rupture_mfd WHERE rate_per_yr > 0")
    distances_km = bins.rupture.map({"West": 6, "West+East": 6, "East": np.hypot(6, 8)})
    earthquakes = [[*pair, 180] for pair in zip(bins.magnitude, distances_km)]
    # In this time the ruptures often repeat, which "none or one" would miss by a tenth.
    found = calculate(export(path, form, f"lon,lat\n{32 / KM},{6 / KM}", years=200), earthquakes)
    mean, sigma = np.array(found["log_mean_and_sigma"]).T
    exceeded = truncnorm(-3, 3).sf((np.log(found["levels"])[:, None] - mean) / sigma)
    expected = -np.expm1(-200 * exceeded @ bins.rate_per_yr.to_numpy())
    assert expected[-4] > 1e-3
    assert found["curves"][0][:-2] == pytest.approx(expected[:-2], rel=0.005)


def test_every_kind_of_source_and_region_runs_at_the_users_sites(catalog, regional_study, export, calculate):
    path = catalog(
        **regional_study
        | {"fault": "fault,fault_type\nWest,b\nEast,a", "fault_connection": None, "logic_tree": None}
        | {"slip_rate": "fault,segment,slip_rate_mm_yr,sigma_mm_yr\nWest,W,2,\nEast,E,2,1"}
        | {"grid_source": "grid_source,b_value,max_magnitude,tectonic_region\nGrid,1,7,Subduction IntraSlab"}
    )
    faultrates.set_(path, "stated_source", {"tectonic_region": "Subduction Interface"}, where={"fault": "Offshore"})
    faultrates.set_(path, "shear_zone", {"tectonic_region": "Stable Shallow Crust"}, where={"shear_zone": "Zone"})
    faultrates.solve(path)
    found = calculate(export(path, "shared", "lon,lat,vs30\n0.5,0.3,250\n0.5,0.301,1100"))
    assert [site[2] for site in found["sites"]] == [250, 1100]
    soil, rock = found["curves"]
    assert soil[9] > 1.2 * rock[9] > 0


def test_a_tree_of_shared_hooked_ruptures_runs_over_a_grid(mapped, from_layer, export, calculate, tmp_path):
    hook = [[20, 40], [20.5, 40], [20.6, 40.1], [20.5, 40.2], [20.2, 40.2]]
    path = from_layer(mapped(("Crook", hook), ("Tail", [[19.6, 40], [20, 40]])))
    tree = "level,choice,weight\nmag_area,ellsworth_b,0.5\nmag_area,hanks_bakun,0.5\n"
    (tmp_path / "logic_tree.csv").write_text(f"{tree}rate_model,segmented,0.6\nrate_model,unsegmented,0.4")
    faultrates.import_(path, tmp_path / "logic_tree.csv")
    faultrates.solve(path)
    found = calculate(export(path, "hdf5", branch="all", years=50))
    rates = faultrates.sql(
        path, "SELECT any_value(weight) AS weight, sum(rate_per_yr) AS rate FROM source_rate GROUP BY branch"
    )
    # Near the faults, every earthquake exceeds the lowest level.
    assert np.max(found["curves"]) == pytest.approx(rates.weight @ -np.expm1(-50 * rates.rate), rel=1e-3)


def test_pycsep_scores_a_catalog(catalog, regional_study, environment, run, tmp_path):
    nodes = "".join(f"\nG,{x / 10 + 0.05:.2f},{y / 10 + 0.05:.2f},0.01" for x in range(10) for y in range(1, 4))
    path = catalog(
        **{name: regional_study[name] for name in ("fault", "segment", "section", "slip_rate", "a_priori_rate")},
        grid_source="grid_source,b_value,max_magnitude\nG,1,7",
        grid_node=f"grid_source,longitude,latitude,rate_per_yr{nodes}",
    )
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 10)
    faultrates.export(path, tmp_path / "grid.dat", forecast="2030+10")
    events = json.dumps([[0.31, 0.12, 5.1], [0.99, 0.39, 5.96]])
    printed = run(environment("pycsep", ["pycsep==0.8.0"]), "-c", PYCSEP, tmp_path / "grid.dat", events, cwd=tmp_path)
    count, least, quantiles, log_likelihood = json.loads(printed.splitlines()[-1])
    expected = 10 * faultrates.sql(path, "FROM source_rate").rate_per_yr.sum()
    assert (count, least) == (pytest.approx(expected, rel=1e-6), 4.95)
    assert quantiles == pytest.approx([poisson.sf(1, expected), poisson.cdf(2, expected)], rel=1e-5)
    # Each event's bin has half of two of ours, in the one cell of its node.
    in_bins = [0.1 * (10 ** (5 - low) - 10 ** (4.8 - low)) / 2 for low in (5.0, 5.9)]
    assert log_likelihood == pytest.approx(np.log(in_bins).sum() - expected, rel=1e-5)


def test_the_network_demos_folder_runs_untouched(calculate, tmp_path):
    path = faultrates.demo(tmp_path / "demo", study="network")
    found = calculate(tmp_path / "demo/network-openquake")
    rate = faultrates.sql(path, "FROM source_rate").rate_per_yr.sum()
    # At the network's middle, nearly every earthquake exceeds the lowest level.
    assert np.max(found["curves"]) == pytest.approx(-np.expm1(-50 * rate), rel=0.01)
    assert len(found["sites"]) > 100


@pytest.mark.parametrize("form", ["separate", "shared"])
@pytest.mark.parametrize("dips_deg", [(15, 15, 15), (10, 15, 25)])
def test_a_rupture_of_tiles_has_its_true_top_width_and_rx(export, openquake_python, run, tmp_path, form, dips_deg):
    """Three rows of four tiles, each 30 km square, go down to the east from a top edge on 170°E at 5 km."""
    lines = ["along_strike_index,down_dip_index,lon1(deg),lat1(deg),lon2(deg),lat2(deg),dip (deg),top_depth (km),"]
    lines[0] += "bottom_depth (km),slip deficit rate (mm/yr)"
    east_km, top_km = 0, 5
    for row, dip in enumerate(np.radians(dips_deg)):
        for column in range(4):
            ends = [-41 + 30 * n / KM for n in (column, column + 1)]
            points = [value for y in ends for value in (170 + east_km / KM / np.cos(np.radians(y)), y)]
            cells = [column, row, *points, dips_deg[row], top_km, top_km + 30 * np.sin(dip), 30]
            lines.append(",".join(map(str, cells)))
        east_km, top_km = east_km + 30 * np.cos(dip), top_km + 30 * np.sin(dip)
    (tmp_path / "slab.csv").write_text("\n".join(lines))
    faultrates.init(path := tmp_path / "slab.duckdb", tmp_path / "slab.csv")
    faultrates.connect(path, rules={"min_tile_aspect": 1})
    faultrates.solve(path)
    variables = os.environ | {"OQ_DISTRIBUTE": "no", "HOME": str(tmp_path)}
    printed = run(
        openquake_python,
        Path(__file__).with_name("largest_surface.py"),
        export(path, form, years=50),
        170.5,
        -40.5,
        env=variables,
    )
    top, width, rx = json.loads(printed.splitlines()[-1])
    assert top == pytest.approx(5, abs=0.01)
    assert (width, rx) == pytest.approx((90, 0.5 * KM * np.cos(np.radians(40.5))), abs=1)
