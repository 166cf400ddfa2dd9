"""From a drawn catalog to its law, a background and targets."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from defusedxml import ElementTree

import faultrates
from faultrates import DataError, UsageError
from faultrates.schema.settings import SeismicitySettings
from faultrates.solver.store.earthquakes import Earthquakes, Zone
from faultrates.solver.workflows import seismicity as workflow

#: The catalogs here have no aftershocks, and end in 2020.
PLAIN = {"decluster": "none", "end_year": 2020}
PERIODS = pd.DataFrame({"min_magnitude": [4.0, 5.0, 6.0], "since_year": [1980, 1920, 1800]})


def box(name, west, east, south=-1, north=1):
    corners = f"{west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}"
    return pd.DataFrame({"region": [name], "polygon": [f"POLYGON (({corners}))"]})


def drawn(seed, rate=10.0, b_value=1.0, west=0.0, periods=PERIODS, digits=1):
    """Earthquakes in a box 2° across, with this rate above M 3.95. Few are seen before their period."""
    random = np.random.default_rng(seed)
    count = random.poisson(rate * 10 ** (b_value * 0.45) * 220)
    magnitude = (3.5 + random.exponential(1 / b_value / np.log(10), count)).round(digits).clip(max=9.5)
    year, place = random.uniform(1800, 2020, count), random.uniform(0, 2, (2, count))
    since = np.append(np.inf, periods.since_year)[np.searchsorted(periods.min_magnitude, magnitude, side="right")]
    events = pd.DataFrame({"year": year, "longitude": (west + place[0] + 180) % 360 - 180, "latitude": place[1] - 1})
    return events.assign(magnitude=magnitude)[(year >= since) | (random.random(count) < 0.05)]


@pytest.fixture
def observed(tmp_path):
    def create(events, periods=PERIODS, **tables):
        faultrates.init(
            path := tmp_path / "observed.duckdb", {"earthquake": events, "completeness": periods} | tables, force=True
        )
        return path

    return create


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "b_value", "digits"), [(10, 1.0, 1), (0.7, 0.8, 1), (3, 1.2, 2), (3, 1.0, 6)])
def test_the_bounds_hold_the_true_law_about_95_times_in_100(monkeypatch, rate, b_value, digits):
    zones, settings = [Zone(None, *PERIODS.to_numpy().T)], replace(SeismicitySettings(), **PLAIN)
    monkeypatch.setattr(workflow, "read_zones", lambda database: zones)
    monkeypatch.setattr(workflow, "_require_inputs", lambda *_: None)
    monkeypatch.setattr(workflow, "_require_enough", lambda *_: None)
    held = []
    for seed in range(1000):
        year, longitude, latitude, magnitude = drawn(seed, rate, b_value, digits=digits).to_numpy().T
        zeros = np.zeros(len(year), int)
        events = Earthquakes(year, year, year, longitude, latitude, magnitude, year, year > 0, zeros, zeros - 1)
        monkeypatch.setattr(workflow, "read_earthquakes", lambda *_, events=events: events)
        row = workflow.summary(workflow.estimate(None, "all", settings).law)
        true_rate = rate * 10 ** (-b_value * (row["min_magnitude"] - 3.95))
        held.append(
            [row["lower95_per_yr"] < true_rate < row["upper95_per_yr"], row["b_lower95"] < b_value < row["b_upper95"]]
        )
    # Three standard errors of a share of 1,000 are 0.02.
    assert np.mean(held, axis=0) == pytest.approx([0.95, 0.95], abs=0.02)


def test_the_command_prints_the_law_of_a_catalog_with_one_period(observed, cli, caplog):
    periods = pd.DataFrame({"min_magnitude": [4.0], "since_year": [1900]})
    events = drawn(0, periods=periods)
    counted = events.query("year >= 1900 and magnitude >= 4").magnitude
    printed = cli(
        "seismicity", observed(events, periods), "--set", "decluster=none", "--set", "end_year=2020", "--format", "csv"
    )
    row = dict(zip(*(line.split(",") for line in printed.out.splitlines())))
    expected = [3.95, len(counted) / 120, np.log10(1 + 0.1 / (counted.mean() - 4)) / 0.1, len(counted)]
    assert [float(row[name]) for name in ("min_magnitude", "rate_per_yr", "b_value", "earthquakes")] == pytest.approx(
        expected, rel=1e-4
    )
    assert "warning" not in printed.err


def test_times_become_days_and_years(observed):
    times = ["1970-01-02T12:00:00", "1970-01-01T09:00+09:00", "1500-02-29", "2001", "2000-02", "-0001-12-31T24"]
    path = observed(pd.DataFrame({"time": times, "longitude": range(6), "latitude": 0, "magnitude": 5}))
    found = faultrates.sql(path, "FROM earthquake_detail ORDER BY longitude")
    days = [
        np.datetime64(day).astype(int)
        for day in ("1970-01-02", "1970-01-01", "1500-03-01", "2001-07-02", "2000-02-16", "0000-01-01")
    ]
    assert found.day.tolist() == pytest.approx(np.add(days, [0.5, 0, 0.5, 0.5, 0, 0]))
    assert found.year[[0, 3, 5]].tolist() == pytest.approx([1970 + 1.5 / 365, 2001.5, 0])


def test_a_mainshock_outside_the_region_takes_its_aftershocks_within(observed):
    cluster = pd.DataFrame({"year": 2000 + np.arange(31) / 1000, "longitude": [-0.1] + [0.1] * 30, "latitude": 0})
    events = pd.concat([drawn(1, 1), cluster.assign(magnitude=[7] + [4.5] * 30)])
    faultrates.seismicity(path := observed(events, region=box("Box", 0, 2)), region="Box")
    found = faultrates.sql(path, "SELECT longitude, mainshock FROM observed_earthquake WHERE latitude = 0")
    assert found.to_numpy().tolist() == [[0.1, False]] * 30


def test_zones_with_their_own_periods_add_up_across_the_180th_meridian(observed):
    late = pd.DataFrame({"min_magnitude": [4.5], "since_year": [2000]})
    events = pd.concat([drawn(2, 40, west=177), drawn(3, 120, west=179, periods=late), drawn(4, 30, west=10)])
    regions = pd.concat([box("Both", 177, -179), box("Sea", 179, -179)])
    path = observed(events, pd.concat([PERIODS, late.assign(region="Sea")]), region=regions)
    for region, true in (("Both", 160), ("Sea", 120 * 10**-0.5), ("all", 190)):
        [row] = faultrates.seismicity(path, region=region, settings=PLAIN).itertuples()
        assert abs(row.rate_per_yr - true) < 2.5 * row.sigma_per_yr < 0.1 * true
    assert faultrates.report(path, "seismicity").region.tolist() == ["Both", "Sea", "all"]
    assert faultrates.report(path, "observed-rates", region="Both").min_magnitude[0] == 4.5


def test_a_file_of_mixed_digits_that_was_cut_at_4_loses_its_half_bin(observed):
    events = drawn(5, 100, digits=2).query("magnitude >= 4")
    events["magnitude"] = events.magnitude.mask(events.year < 2000, events.magnitude.round(1))
    [row] = faultrates.seismicity(observed(events), settings=PLAIN).itertuples()
    assert row.min_magnitude == 4.05 and abs(row.b_value - 1) < 2 * row.b_sigma


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda events: events.query("year > 1990 or magnitude >= 5"), "M 4 may not be complete since 1980"),
        (lambda events: events.query("magnitude >= 4.2"), "the smallest earthquake that counts has M 4.2"),
        (
            lambda events: events.drop(events.query("magnitude < 4.3").index[::2]),
            "smallest magnitudes may not be complete",
        ),
        (lambda events: events.query("year < 2015"), "to the end of the record at 2020.0"),
        (
            lambda events: events.assign(
                magnitude=events.magnitude.mask(events.year < 1950, (2 * events.magnitude).round() / 2)
            ),
            "rounded to half or quarter units",
        ),
        (
            lambda events: events.assign(
                magnitude=(events.magnitude * np.where(events.year < 1990, 1.013, 1.007)).round(2)
            ),
            "coarser than their digits",
        ),
        (lambda events: events.assign(depth_km=events.longitude * 40), "deeper than 50 km"),
        (lambda events: events.assign(magType=np.where(events.year < 2000, "ML", "Mw")), "mixed magnitude types"),
    ],
)
def test_a_doubtful_catalog_gets_a_warning(observed, caplog, change, message):
    path = observed(change(drawn(6, 30)))
    caplog.clear()
    faultrates.seismicity(path, settings=PLAIN)
    assert message in caplog.text


@pytest.mark.parametrize(
    ("events", "periods", "message"),
    [
        (drawn(7, 0.1), PERIODS, "too few earthquakes"),
        (drawn(7), PERIODS[:0], "the table completeness is empty.*magnitude-time"),
        (drawn(7)[:0], PERIODS, "the table earthquake is empty"),
        (drawn(7).assign(magnitude=4), PERIODS, "no b-value"),
        (drawn(7), PERIODS.assign(since_year=[2025, 1920, 1800]), "begins in 2025, but the record ends"),
    ],
)
def test_what_cannot_be_estimated_gets_a_plain_message(observed, events, periods, message):
    with pytest.raises(DataError, match=message):
        faultrates.seismicity(observed(events, periods))


@pytest.mark.parametrize("least", [4.43, 4.5])
def test_converted_magnitudes_keep_the_step_of_the_scale_that_they_came_from(observed, least):
    events = drawn(12, 150, periods=pd.DataFrame({"min_magnitude": [3.5], "since_year": [1980]}))
    converted = events.assign(magnitude=(0.85 * events.magnitude + 1.03).round(2))
    path = observed(converted, pd.DataFrame({"min_magnitude": [least], "since_year": [1980]}))
    [row] = faultrates.seismicity(path, settings=PLAIN).itertuples()
    first = {4.43: 4.0, 4.5: 4.1}[least]
    counted = events[(events.year >= 1980) & (events.magnitude >= first)].magnitude
    b_value = np.log10(1 + 0.1 / (counted.mean() - first)) / 0.1
    expected = [0.85 * (first - 0.05) + 1.03, len(counted) / 40, b_value / 0.85]
    assert [row.min_magnitude, row.rate_per_yr, row.b_value] == pytest.approx(expected, rel=2e-3)


def test_choices_that_are_not_repeated_are_named(observed, caplog):
    faultrates.seismicity(path := observed(drawn(8)), settings=PLAIN)
    faultrates.seismicity(path, settings={"end_year": 2019})
    assert "the last estimate had decluster=none, but" in caplog.text


def test_a_setting_that_does_nothing_is_named(observed, caplog):
    faultrates.seismicity(observed(drawn(8)), settings={"kernel_km": 20, "target_fault_share": 0.5}, run="other")
    assert re.findall(r"(\S+) has no effect", caplog.text) == ["kernel_km", "target_fault_share", "--run"]


@pytest.fixture(scope="module")
def unsolved(mapped_once):
    """Two faults, of which one runs out of the box, on a tree of two branches."""
    layer = mapped_once(
        ("Alder", [[0.55, -0.6], [0.55, -0.2]], {"DipDeg": 90, "Rake": 180, "SlipRate": 8}),
        ("Birch", [[1.8, 0.5], [2.2, 0.5]], {"SlipRate": 1}),
    )
    faultrates.init(path := layer.with_suffix(".duckdb"), layer)
    tree = pd.DataFrame({"level": "mag_area", "choice": ["ellsworth_b", "hanks_bakun"], "weight": [0.7, 0.3]})
    tables = {"earthquake": drawn(9, 4), "completeness": PERIODS, "region": box("Box", 0, 2), "logic_tree": tree}
    faultrates.import_(path, tables)
    return path


@pytest.fixture(scope="module")
def solved(unsolved, tmp_path_factory):
    path = faultrates.backup(unsolved, tmp_path_factory.mktemp("solved") / unsolved.name)
    faultrates.solve(path)
    return path


@pytest.fixture
def with_faults(solved, copy_of):
    return copy_of(solved)


GRID = {"region": "Box", "save_grid": "Rest", "settings": PLAIN | {"grid_max_magnitude": 7.5}}


def in_bins(path, column):
    above = faultrates.report(path, "total-mfd", region="Box").set_index("magnitude")[column]
    return -np.diff(above.reindex(np.arange(50, 76) / 10, fill_value=0))


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["fixed", "adaptive"])
def test_faults_and_background_add_up_to_the_law_where_the_faults_leave_room(with_faults, kernel, caplog):
    options = GRID | {"settings": GRID["settings"] | {"kernel": kernel}}
    [row] = faultrates.seismicity(with_faults, **options).itertuples()
    above = row.rate_per_yr * 10 ** (-row.b_value * (np.arange(50, 76) / 10 - row.min_magnitude))
    assert faultrates.sql(with_faults, "SELECT sum(rate_per_yr) FROM grid_node").iloc[0, 0] == pytest.approx(
        above[0], rel=1e-9
    )
    faultrates.solve(with_faults, settings={"study_region": "Box"})
    law, faults = -np.diff(above), in_bins(with_faults, "type_a")
    assert 0 < (faults > law).sum() < (faults > 0).sum()
    assert in_bins(with_faults, "total") == pytest.approx(np.maximum(law, faults), rel=1e-9)
    # Saving it again finds its own earthquakes in the run, and must not leave room for those.
    before = faultrates.show(with_faults, "grid_bin")
    with pytest.raises(DataError, match="already a grid 'Rest'"):
        faultrates.seismicity(with_faults, **options)
    faultrates.seismicity(with_faults, **options, force=True)
    assert faultrates.show(with_faults, "grid_bin").factor.tolist() == pytest.approx(before.factor.tolist())


def test_large_earthquakes_are_thinned_beside_a_fault_and_exports_keep_the_empty_bins(with_faults, tmp_path):
    faultrates.seismicity(with_faults, **GRID)
    faultrates.solve(with_faults)
    nodes = faultrates.sql(with_faults, "FROM node_mfd WHERE latitude = -0.35").pivot(
        index="longitude", columns="magnitude", values="rate_per_yr"
    )
    kept = nodes[7.45].fillna(0) / nodes[5.05]
    # These are 0, 11.1 and 22.2 km from Alder. The points that stand for its plane are 1 km apart.
    assert (kept[[0.55, 0.65, 0.75]] / kept[1.05]).tolist() == pytest.approx([0, 11.12 / 12, 1], abs=0.06)
    faultrates.export(with_faults, tmp_path / "model", as_="openquake")
    found = ElementTree.parse(tmp_path / "model/source_model.xml").find(".//{*}multiMFD")
    first, rates, lengths = (
        np.array(found.find(f"{{*}}{tag}").text.split(), float) for tag in ("min_mag", "occurRates", "lengths")
    )
    magnitudes = np.concatenate([start + np.arange(count) / 10 for start, count in zip(first, lengths)])
    exported = np.bincount(((magnitudes - 5) * 10).astype(int), rates)
    assert exported == pytest.approx(in_bins(with_faults, "background"), rel=1e-6)
    assert exported[-1] > 0 == exported.min()


def test_a_grid_needs_a_run_of_the_sources_as_they_stand(unsolved, copy_of):
    with_faults = copy_of(unsolved)
    with pytest.raises(DataError, match="Alder, Birch; run `faultrates solve"):
        faultrates.seismicity(with_faults, **GRID)
    faultrates.solve(with_faults)
    for _ in range(2):
        faultrates.seismicity(with_faults, **GRID, force=True)
    with pytest.raises(DataError, match="the inputs have changed since"):
        faultrates.seismicity(with_faults, **GRID | {"save_grid": "Second"})
    faultrates.set_(with_faults, "slip_rate", {"slip_rate_mm_yr": 2}, where={"fault": "Birch"})
    with pytest.raises(DataError, match="the inputs have changed since"):
        faultrates.seismicity(with_faults, **GRID, force=True)
    with pytest.raises(UsageError, match="save the targets first"):
        faultrates.seismicity(with_faults, **GRID, save_targets=True)


@pytest.mark.slow
def test_a_grid_that_is_out_of_date_or_overlaps_another_gets_a_warning(with_faults, caplog):
    def warnings(verb, *arguments, **options):
        caplog.clear()
        verb(with_faults, *arguments, **options)
        return caplog.text

    faultrates.seismicity(with_faults, **GRID)
    assert "was saved" not in warnings(faultrates.solve)
    faultrates.set_(with_faults, "slip_rate", {"slip_rate_mm_yr": 2}, where={"fault": "Birch"})
    assert "since the grid Rest was saved" in warnings(faultrates.solve)
    assert "already has nodes" not in warnings(faultrates.seismicity, **GRID, force=True)
    assert "was saved" not in warnings(faultrates.solve)
    edges = faultrates.plot(with_faults, "grid-map", region="Box").axes[0].collections[0].get_coordinates()
    assert [edges[0, 0].tolist(), edges[-1, -1].tolist()] == [[0, -1], [2, 1]]
    assert "Box already has nodes of the grid Rest" in warnings(faultrates.seismicity, **GRID | {"save_grid": "More"})


@pytest.mark.slow
def test_total_mfd_has_the_observed_rates_and_says_where_the_model_is_outside_them(with_faults):
    assert "adds the observed rates" in faultrates.report(with_faults, "total-mfd", region="Box").attrs["notes"][-1]
    [row] = faultrates.seismicity(with_faults, region="Box", settings=PLAIN).itertuples()
    report = faultrates.report(with_faults, "total-mfd", region="Box")
    events = drawn(9, 4).query("magnitude >= 6 or (magnitude >= 5 and year >= 1920)")
    # Of those printed as 5.5, a little under half are above 5.5.
    on_the_edge = 1 / (1 + 10 ** (row.b_value * 0.05))
    weights = np.select([events.magnitude > 5.55, events.magnitude > 5.45], [1, on_the_edge]) / np.where(
        events.magnitude < 6, 100, 220
    )
    assert report.set_index("magnitude").observed_per_yr[5.5] == pytest.approx(weights.sum())
    last = report.query("total < observed_lower95_per_yr").magnitude.max()
    assert f"below them from M 5.0 to {last}" in report.attrs["notes"][0]
    figure = faultrates.plot(with_faults, "total-mfd", region="Box")
    seen = report.query("observed_per_yr > 0")
    assert figure.axes[0].containers[0][0].get_ydata().tolist() == pytest.approx(seen.observed_per_yr.tolist())
    faultrates.set_(with_faults, "completeness", {"since_year": 1990}, where={"min_magnitude": 4})
    assert "have since changed" in faultrates.report(with_faults, "total-mfd", region="Box").attrs["notes"][1]
    assert "Observed rate and b-value" in faultrates.html(with_faults).read_text()


def test_the_figure_for_choosing_periods_needs_neither_periods_nor_a_run(observed):
    events = drawn(10)
    axes = faultrates.plot(
        observed(events, PERIODS[:0], region=box("West", 0, 1)), "magnitude-time", region="West"
    ).axes[0]
    expected = events.query("longitude < 1").sort_values("year")[["year", "magnitude"]].to_numpy()
    assert np.asarray(axes.collections[0].get_offsets()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_saved_targets_draw_a_system_inversion_towards_the_law(mapped, from_layer):
    path = from_layer(mapped(("Alder", [[1, -0.6], [1, 0.6]], {"DipDeg": 90, "Rake": 180, "SlipRate": 4})))
    faultrates.connect(path)
    stated = pd.DataFrame(
        [{"fault": "Old", "stated_source": "Old", "magnitude": 6.55, "mag_sigma": 0, "rate_per_yr": 2e-4}]
    )
    faultrates.import_(path, {"earthquake": drawn(11, 2), "completeness": PERIODS, "stated_source": stated})
    faultrates.solve(path)
    before = faultrates.report(path, "total-mfd").set_index("magnitude").total
    [row] = faultrates.seismicity(path, settings=PLAIN | {"target_max_magnitude": 7.2}, save_targets=True).itertuples()
    law = -np.diff(row.rate_per_yr * 10 ** (-row.b_value * (np.array([6.5, 6.8, 7.2]) - row.min_magnitude)))
    assert faultrates.show(path, "target_mfd").rate_per_yr.tolist() == pytest.approx(law - [2e-4, 0])
    faultrates.solve(path)
    after = faultrates.report(path, "total-mfd").set_index("magnitude").total
    assert -np.diff(after[[6.5, 6.8, 7.2]]) == pytest.approx(law, rel=0.02)
    assert -np.diff(before[[6.5, 6.8, 7.2]]) != pytest.approx(law, rel=0.2)
    with pytest.raises(DataError, match="pass --force"):
        faultrates.seismicity(path, save_targets=True)


def test_targets_leave_room_for_a_fault_that_keeps_its_listed_rates(catalog):
    path = catalog(
        listed_rupture="fault,rupture,magnitude,rate_per_yr\nRidge,North,6.65,0.0003\n",
        setting="setting,value\nuse_listed,rates\nlisted_as_given,true\n",
    )
    faultrates.import_(path, {"earthquake": drawn(11, 2), "completeness": PERIODS})
    faultrates.solve(path)
    [row] = faultrates.seismicity(path, settings=PLAIN | {"target_max_magnitude": 6.8}, save_targets=True).itertuples()
    law = -np.diff(row.rate_per_yr * 10 ** (-row.b_value * (np.array([6.5, 6.8]) - row.min_magnitude)))
    assert faultrates.show(path, "target_mfd").rate_per_yr.tolist() == pytest.approx(law - 0.0003)


def test_faults_that_exceed_the_law_get_their_true_share_and_a_warning(with_faults, caplog):
    caplog.set_level("INFO")
    faultrates.set_(with_faults, "slip_rate", {"slip_rate_mm_yr": 90}, all_=True)
    faultrates.solve(with_faults)
    theirs, magnitudes = in_bins(with_faults, "total"), np.arange(50, 76) / 10
    [law] = faultrates.seismicity(with_faults, **GRID).itertuples()
    recorded = -np.diff(law.rate_per_yr * 10 ** (-law.b_value * (magnitudes - law.min_magnitude)))
    moments = 10 ** (1.5 * magnitudes[:-1])
    assert (expected := 100 * (theirs @ moments) / (recorded @ moments)) > 150
    assert int(re.search(r"give (\d+)% of the law's", caplog.text)[1]) == pytest.approx(expected, abs=1)
    assert "the model exceeds what was recorded" in caplog.text
