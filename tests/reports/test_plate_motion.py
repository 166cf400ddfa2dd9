"""Path integrals and strain, on faults that are worked by hand."""

import json

import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates import DataError

KM_PER_DEGREE = 6371 * np.pi / 180
#: The box from 1° west to 1° east, and from 0.5° south to 0.5° north.
BOX_KM2 = 6371**2 * np.radians(2) * 2 * np.sin(np.radians(0.5))
TERMS = ["east_east", "north_north", "up_up", "east_north", "east_up", "north_up"]
MOTION = ["east_mm_yr", "north_mm_yr", "up_mm_yr"]
#: Each is a trace, a dip, a dip direction, a rake, a slip rate and its sigma. They reach from 0 to 10 km.
#: Right-lateral, and running north right through the box.
SHEAR = ([(0, -1), (0, 1)], 90, None, 180, 10, 3)
#: It dips west, though it is drawn northwards, and has 0.6° of its length in the box.
THRUST = ([(0.5, -0.1), (0.5, 0.8)], 30, 270, 90, 4, 1)
#: It runs east along the equator, and so dips south.
NORMAL = ([(-0.9, 0), (-0.4, 0)], 60, None, -90, 2, 0.5)


def points(pairs, shift=0):
    return ", ".join(f"{(x + shift + 180) % 360 - 180:.9g} {y}" for x, y in pairs)


@pytest.fixture
def study(tmp_path):
    def create(paths, shift=0, plate=(10, 180, 90, None), more=None, **faults):
        key = {"fault": list(faults), "segment": list(faults)}
        trace, dip, direction, rake, slip, sigma = zip(*faults.values())
        section = {"section": list(faults), "trace": [f"LINESTRING ({points(one, shift)})" for one in trace]}
        section |= {"dip_deg": dip, "dip_direction_deg": direction, "lower_depth_km": 10, "rake_deg": rake}
        box = points([(-1, -0.5), (1, -0.5), (1, 0.5), (-1, 0.5), (-1, -0.5)], shift)
        names = ["region", "plate_rate_mm_yr", "plate_azimuth_deg", "across_azimuth_deg", "thickness_km"]
        tables = {
            "segment": pd.DataFrame(key | {"length_km": None, "width_km": None}),
            "section": pd.DataFrame(key | section),
            "slip_rate": pd.DataFrame(key | {"slip_rate_mm_yr": slip, "sigma_mm_yr": sigma}),
            "path": pd.DataFrame(
                {"path": list(paths), "trace": [f"LINESTRING ({points(one, shift)})" for one in paths.values()]}
            ),
            "region": pd.DataFrame({"region": ["Box"], "polygon": [f"POLYGON (({box}))"]}),
            "plate_motion": pd.DataFrame([["Box", *plate]], columns=names),
        }
        faultrates.init(path := tmp_path / f"plates{shift}.duckdb", tables | (more or {}), force=True)
        return path

    return create


EAST = {"East": [(-1, 0.2), (1, 0.2)]}


def motion(path, name="East"):
    return faultrates.report(path, "path-integrals").set_index("path").loc[name]


def tensor(path, basis="slip rates", **options):
    return faultrates.report(path, "strain", **options).set_index("basis").loc[basis]


def test_the_far_side_of_each_kind_of_fault_moves_as_it_should(study):
    paths = EAST | {"West": EAST["East"][::-1], "South": [(-0.6, 0.3), (-0.6, -0.3)]}
    path = study(paths, Shear=SHEAR, Thrust=THRUST, Normal=NORMAL)
    # Beyond the first fault the ground goes south. Beyond the second is a footwall, which goes under to the west.
    expected = np.array([-4 * np.cos(np.radians(30)), -10, -4 * 0.5])
    east = motion(path)
    assert east[MOTION].tolist() == pytest.approx(expected, abs=1e-9)
    assert motion(path, "West")[MOTION].tolist() == pytest.approx(-expected, abs=1e-9)
    assert motion(path, "South")[MOTION].tolist() == pytest.approx([0, -1, -np.sqrt(3)], abs=1e-9)
    assert (east.rate_mm_yr, east.azimuth_deg) == pytest.approx(
        (np.sqrt(112), 180 + np.degrees(np.arctan(12**0.5 / 10)))
    )
    # Each sigma lies along its own fault's vector, so it counts by the cosine to the sum.
    assert east.sigma_mm_yr == pytest.approx(np.sqrt((3**2 * 100 + 0.75 * 12) / 112))
    crossings = faultrates.report(path, "path-crossings").query("path == 'East'")
    assert crossings.fault.tolist() == ["Shear", "Thrust"]
    assert crossings.distance_km.tolist() == pytest.approx([KM_PER_DEGREE, 1.5 * KM_PER_DEGREE], rel=1e-4)


@pytest.mark.parametrize(
    ("line", "crossings", "north"),
    [
        ([(-1, 0.2), (0, 0.2), (1, 0.2)], 1, -10),  # a corner of the path is on the fault
        ([(-1, 0), (1, 0)], 1, -10),  # a corner of the fault is on the path
        ([(-1, 0.2), (1, 0.2), (-1, -0.3)], 2, 0),  # there and back
        ([(-1, 1.2), (1, 1.2)], 0, 0),  # past its end
        ([(179, -0.2), (-179, -0.2)], 0, 0),  # on the far side of the Earth
    ],
)
def test_a_fault_counts_once_for_each_crossing(study, line, crossings, north):
    found = motion(study({"East": line}, Shear=([(0, -1), (0, 0), (0, 1)], *SHEAR[1:])))
    assert (found.crossings, found.north_mm_yr) == (crossings, pytest.approx(north, abs=1e-9))


def test_the_errors_of_two_crossings_of_one_fault_cancel(study):
    path = study({"East": [(-1, 0.2), (1, 0.2), (1, -0.2), (-1, -0.2), (0.8, -0.05)]}, Shear=SHEAR)
    assert motion(path)[["crossings", "rate_mm_yr", "sigma_mm_yr"]].tolist() == pytest.approx([3, 10, 3])


def test_crossings_that_cancel_have_no_direction(study):
    there_and_back = {"East": [(-1, 0.4), (1, 0.4), (-1, -0.3)]}
    assert pd.isna(motion(study(there_and_back, Shear=([(-0.5, -1), (0.5, 1)], *SHEAR[1:]))).azimuth_deg)


def test_a_path_is_set_beside_the_plate_motion(study):
    path = study(EAST, Shear=SHEAR)
    faultrates.set_(path, "path", {"plate_rate_mm_yr": 12.5, "plate_azimuth_deg": 170})
    assert motion(path)[["percent_of_plate", "angular_difference_deg"]].tolist() == pytest.approx([80, 10])


def test_a_transform_takes_up_all_of_its_plate_motion(study):
    path = study(EAST, Shear=SHEAR)
    shear = -1e9 * 10e-6 * KM_PER_DEGREE / BOX_KM2 / 2
    for basis in ("slip rates", "plate motion"):
        assert tensor(path, basis)[TERMS].tolist() == pytest.approx([0, 0, 0, shear, 0, 0], rel=1e-7, abs=1e-7)
    found = tensor(path)
    assert found[["percent_accommodated", "angular_difference_deg", "percent_vertical"]].tolist() == pytest.approx(
        [100, 0, 0], abs=1e-6
    )
    assert found[["area_km2", "thickness_km", "least_azimuth_deg"]].tolist() == pytest.approx([BOX_KM2, 10, 45])


def test_strain_of_a_thrust_and_a_normal_fault(study):
    path = study(EAST, plate=(5, 270, 90, 20), Thrust=THRUST, Normal=NORMAL)
    # Area × slip rate over the volume, in billionths a year; each then counts by the sine and cosine of twice its dip.
    thrust, normal = (
        1e9 * degrees * KM_PER_DEGREE * width * slip * 1e-6 / (BOX_KM2 * 20)
        for degrees, width, slip in ((0.6, 20, 4), (0.5, 10 / np.sin(np.radians(60)), 2))
    )
    half_sine = np.sqrt(3) / 4
    expected = [-thrust * half_sine, normal * half_sine, (thrust - normal) * half_sine, 0, thrust / 4, normal / 4]
    found = tensor(path)
    assert found[TERMS].tolist() == pytest.approx(expected, rel=1e-7, abs=1e-7)
    plate = 1e9 * 5e-6 * KM_PER_DEGREE / BOX_KM2
    assert tensor(path, "plate motion")[TERMS[:3]].tolist() == pytest.approx([-plate, 0, plate], abs=1e-6)
    assert found.percent_accommodated == pytest.approx(100 * thrust * half_sine / plate)
    assert found.percent_vertical == pytest.approx(100 * (thrust - normal) / ((thrust + normal) / 2))


def test_a_fault_that_is_turned_clockwise_has_a_positive_angle(study):
    turned = ([(-0.1 * np.sin(np.radians(20)), -0.1 * np.cos(np.radians(20))), (0, 0)], *SHEAR[1:])
    assert tensor(study(EAST, Shear=turned)).angular_difference_deg == pytest.approx(20, abs=1e-3)


def test_earthquakes_leave_out_creep_and_aftershocks_and_a_grid_adds_its_moment(study):
    grid = pd.DataFrame([{"grid_source": "G", "b_value": 1, "min_magnitude": 6, "max_magnitude": 6.1}])
    nodes = pd.DataFrame({"grid_source": "G", "longitude": [0.3, 5], "latitude": 0, "rate_per_yr": 0.01})
    path = study(EAST, more={"grid_source": grid, "grid_node": nodes}, Shear=SHEAR)
    faultrates.set_(path, "segment", {"aseismic_factor": 0.25})
    faultrates.solve(path, settings={"aftershock_fraction": 0.2})
    whole_nm_yr = 3e10 * KM_PER_DEGREE * 1e3 * 10e3 * 10e-3
    grid_nm_yr = 0.01 * (1 - 10**-0.1) * 10 ** (1.5 * 6.05 + 9.05)
    assert tensor(path).percent_accommodated == pytest.approx(100)
    assert tensor(path, "earthquakes").percent_accommodated == pytest.approx(
        100 * (0.75 * 0.8 + grid_nm_yr / whole_nm_yr), rel=1e-5
    )


@pytest.mark.slow
def test_a_shear_zone_is_a_vertical_fault_through_its_middle(study):
    polygon = f"POLYGON (({points([(0.2, -0.3), (0.8, -0.3), (0.8, 0.5), (0.2, 0.5), (0.2, -0.3)])}))"
    zone = {"shear_zone": "Zone", "length_km": 0.4 * KM_PER_DEGREE, "depth_km": 10, "slip_rate_mm_yr": 5}
    zone |= {"seismic_fraction": 0.5, "strike_deg": 0, "polygon": polygon}
    path = study(EAST, more={"shear_zone": pd.DataFrame([zone])}, Shear=SHEAR)
    for name in ("path-integrals", "strain"):
        assert any("no rake" in note and "Zone" in note for note in faultrates.report(path, name).attrs["notes"])
    faultrates.set_(path, "shear_zone", {"rake_deg": 180})
    faultrates.solve(path, settings={"aftershock_fraction": 0})
    assert motion(path).north_mm_yr == pytest.approx(-15)
    assert [tensor(path, basis).percent_accommodated for basis in ("slip rates", "earthquakes")] == pytest.approx(
        [120, 110], rel=1e-5
    )


def test_each_deformation_model_has_its_own_sums(study):
    rows = [
        ["Shear", None, 10, False],
        ["Shear", "Fast", 20, False],
        ["Thrust", "Fast", 4, True],
        ["Thrust", "Slow", 4, False],
    ]
    slip = pd.DataFrame(rows, columns=["fault", "deformation_model", "slip_rate_mm_yr", "absent"])
    path = study(EAST, more={"slip_rate": slip.assign(segment=slip.fault)}, Shear=SHEAR, Thrust=THRUST)
    found = faultrates.report(path, "path-integrals")
    assert found[["deformation_model", "crossings", "north_mm_yr"]].to_numpy().tolist() == [
        ["Fast", 1, -20],
        ["Slow", 2, -10],
    ]
    assert tensor(path).set_index("deformation_model").percent_accommodated["Fast"] == pytest.approx(200)


#: Bent, oblique, and running out of the box.
CROOKED = {
    "Bent": ([(-0.7, -0.8), (-0.3, 0.05), (-0.4, 0.43), (0.2, 0.9)], 50, None, 140, 7, 2),
    "Back": ([(0.9, 0.7), (0.6, 0.1), (0.1, -0.3)], 35, 120, -60, 3, 1),
    "Steep": ([(1.3, 0.4), (0.7, 0.1)], 90, None, 30, 2, 1),
}
ZIGZAG = {"East": [(-1, 0.2), (1.2, 0.25), (-0.8, -0.25), (0.9, -0.1)]}


def results(path):
    columns = [*MOTION, "sigma_mm_yr", "azimuth_sigma_deg", "crossings"]
    return [*motion(path)[columns], *tensor(path)[[*TERMS, "percent_accommodated", "thickness_km"]]]


@pytest.mark.slow
@pytest.mark.parametrize("shift", [180, 179.55, -179.7])
def test_the_180th_meridian_changes_nothing(study, shift):
    assert results(study(ZIGZAG, shift, **CROOKED)) == pytest.approx(results(study(ZIGZAG, **CROOKED)), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("cut", [lambda path: faultrates.split(path, 7.5), faultrates.connect])
def test_subsections_change_nothing(study, cut):
    before = results(path := study(ZIGZAG, **CROOKED))
    cut(path)
    assert len(faultrates.show(path, "segment")) > 20
    assert results(path) == pytest.approx(before, rel=1e-5)


@pytest.mark.slow
def test_a_surface_of_tiles_is_crossed_once(study):
    path = study({"East": [(-1, 0.21), (1, 0.21)]}, Thrust=THRUST)
    before = [*motion(path)[MOTION], *tensor(path)[["east_east", "thickness_km"]]]
    faultrates.tile(path, "Thrust", size_km=7)
    assert [*motion(path)[MOTION], *tensor(path)[["east_east", "thickness_km"]]] == pytest.approx(
        before, rel=1e-3, abs=1e-3
    )


def test_paths_come_from_a_gis_and_leave_a_run_up_to_date(study, tmp_path):
    faultrates.solve(path := study(EAST, Shear=SHEAR))
    line = {"type": "LineString", "coordinates": [[1, 0.1], [-1, 0.1]]}
    feature = {"type": "Feature", "properties": {"name": "Back", "plate_rate_mm_yr": 20}, "geometry": line}
    (tmp_path / "lines.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    faultrates.import_(path, tmp_path / "lines.geojson", table="path")
    assert motion(path, "Back")[["north_mm_yr", "percent_of_plate"]].tolist() == pytest.approx([10, 50])
    assert not faultrates.sql(path, "SELECT stale FROM run").stale[0]


def test_the_figures_show_the_sums(study):
    path = study(EAST, Shear=SHEAR, Thrust=THRUST)
    ends = [line.get_xydata()[-1] for line in faultrates.plot(path, "path-integrals").axes[0].lines]
    assert np.array(ends) == pytest.approx(np.array([[0, -10], [-(12**0.5), -10], [-(12**0.5), -10]]))
    arms = [
        np.hypot(*line.get_xydata()[-1])
        for line in faultrates.plot(path, "strain").axes[0].lines
        if len(line.get_xdata())
    ]
    assert arms[2:] == pytest.approx(tensor(path)[["greatest", "least"]].abs().tolist())
    assert "Motion of the end of each path" in faultrates.html(path).read_text()


@pytest.mark.parametrize(("name", "message"), [("path-integrals", "the table path is empty"), ("strain", "draw a box")])
def test_what_is_lacking_is_named(catalog, name, message):
    with pytest.raises(DataError, match=message):
        faultrates.report(catalog(), name)
