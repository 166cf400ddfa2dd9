"""Subduction interfaces as tiles."""

import json
import zipfile
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

import faultrates
from faultrates import DataError

HEADER = "along_strike_index,down_dip_index,lon1(deg),lat1(deg),lon2(deg),lat2(deg),dip (deg),top_depth (km),bottom_depth (km),slip deficit rate (mm/yr)\n"  # noqa: E501
STEP = 20 / 111.19492664455873


def tile_file(folder, cells, *, eastward=1):
    """Tiles of 20 km run north along the meridian 0, and dip 30° to the east."""
    rows = [
        f"{column},{row},{x},{column * STEP},{x},{(column + 1) * STEP},30,{5 + 10 * row},{15 + 10 * row},{40 - row}\n"
        for row, column in cells
        for x in [eastward * row * STEP * np.cos(np.radians(30))]
    ]
    (folder / "Slab.csv").write_text(HEADER + "".join(rows))
    return folder / "Slab.csv"


def rectangles(cells):
    """The rules, tried on every rectangle."""
    found = set()
    spans = [combinations_with_replacement(range(max(axis) + 1), 2) for axis in zip(*cells)]
    for (top, bottom), (left, right) in product(*spans):
        rows, columns = bottom - top + 1, right - left + 1
        inside = [(row, column) for row, column in cells if top <= row <= bottom and left <= column <= right]
        has_a_corner = any(corner in inside for corner in product((top, bottom), (left, right)))
        is_in_shape = 2 <= columns / rows <= (np.inf if top == 0 and rows >= 5 else 5)
        if has_a_corner and is_in_shape and len(inside) >= 0.1 * rows * columns:
            found.add(frozenset(f"r{row}c{column}" for row, column in inside))
    return found


def test_puysegur(public, from_layer):
    [file] = (public / "new_zealand").glob("puysegur*.csv")
    path = from_layer(file, defaults={"fault": "Puysegur"})
    assert faultrates.report(path, "systems")[["fault", "subsections", "ruptures"]].to_numpy().tolist() == [
        ["Puysegur", 271, 15_800]
    ]


def test_a_grid_with_holes_has_each_rectangle_once_at_its_true_length(tmp_path, from_layer, ruptures_of):
    random = np.random.default_rng(3)
    cells = [(0, 0), *(cell for cell in product(range(6), range(1, 28)) if random.random() < 0.8)]
    ruptures = ruptures_of(
        from_layer(tile_file(tmp_path, [cells[n] for n in random.permutation(len(cells))])), "rupture_detail"
    )
    assert set(ruptures.index) == rectangles(cells)
    spans = [np.ptp([int(name.split("c")[1]) for name in one]) + 1 for one in ruptures.index]
    np.testing.assert_allclose(ruptures.length_km, 20 * np.array(spans), rtol=1e-5)
    np.testing.assert_allclose(ruptures.magnitude, 4 + np.log10(400 * ruptures.segment_count), atol=1e-5)


@pytest.mark.slow
def test_an_interface_is_solved_untapered_and_exported_with_its_lengths_and_region(tmp_path, from_layer):
    path = from_layer(tile_file(tmp_path, product(range(3), range(8))))
    faultrates.solve(path, settings={"slip_model": "tapered", "weighted": False, "slip_scaling": "stress_drop"})
    rows = faultrates.sql(
        path, "FROM rupture_rate JOIN (SELECT rupture_id, segment_ids FROM rupture) USING (rupture_id)"
    )
    slip_m = 4.54e6 / 3e10 / (7 / (3e3 * rows.length_km) + 1 / 30_000)
    np.testing.assert_allclose(rows.mean_slip_m, slip_m, rtol=1e-6)
    on_tiles = (
        (1e3 * rows.rate_per_yr * slip_m).repeat(rows.segment_count).groupby(np.concatenate(rows.segment_ids)).sum()
    )
    np.testing.assert_allclose(
        on_tiles, faultrates.sql(path, "FROM segment_rate ORDER BY segment_id").slip_rate_mm_yr, rtol=1e-6
    )

    faultrates.export(path, tmp_path / "slab.zip")
    with zipfile.ZipFile(tmp_path / "slab.zip") as archive:
        assert json.loads(archive.read("ruptures/logic_tree_branch.json"))[0]["value"]["enumName"] == "SUBDUCTION"
    faultrates.init(back := tmp_path / "back.duckdb", tmp_path / "slab.zip")
    assert faultrates.show(back, "fault").tectonic_region.tolist() == ["Subduction Interface"]
    assert faultrates.sql(back, "SELECT max(length_km) AS km FROM rupture").km[0] == pytest.approx(160, rel=1e-5)
    faultrates.export(path, tmp_path / "slab.geojson")
    faultrates.init(back, tmp_path / "slab.geojson", force=True)
    assert (
        faultrates.sql(back, "FROM rupture").rupture.tolist() == faultrates.sql(path, "FROM rupture").rupture.tolist()
    )
    with pytest.raises(DataError, match="surface of tiles"):
        faultrates.solve(path, settings={"rate_model": "unsegmented"})


def test_tiles_dip_the_way_that_their_rows_go(tmp_path, from_layer):
    path = from_layer(tile_file(tmp_path, product(range(2), range(4)), eastward=-1))
    assert faultrates.show(path, "section").trace[0] == f"LINESTRING (0 {STEP:.7f}, 0 0)"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lat2(deg)", "lat3(deg)", "needs these columns"),
        (",30,5,15", ",,5,15", r"row 2, column dip \(deg\): is blank"),
        (",30,5,15", ",30,15,5", "row 2.*must be deeper"),
        ("1,0,0.0", "0,0,0.0", "row 3.*listed twice"),
        ("1,0,0.0", "1.5,0,0.0", "row 3.*whole number"),
    ],
)
def test_a_bad_file_of_tiles_is_refused(tmp_path, from_layer, old, new, message):
    file = tile_file(tmp_path, product(range(1), range(3)))
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(DataError, match=message):
        from_layer(file)


@pytest.mark.slow
def test_a_plane_is_cut_into_tiles_that_lie_on_it(drawn, from_layer, ruptures_of, caplog):
    plane = {"DipDeg": 30, "Rake": 90, "UpDepth": 5, "LowDepth": 35}
    path = from_layer(
        drawn(("Slab N", [(0, 80), (0, 160)], plane | {"SlipRate": 9}), ("Slab S", [(0, 0), (0, 80)], plane))
    )
    faultrates.add(path, "distribution", {"fault": "Slab", "segment": "Slab S", "quantity": "width_km", "sigma": 6})
    faultrates.tile(path, "Slab", 20)
    assert "If it is a subduction interface" in caplog.text
    assert set(ruptures_of(path).index) == rectangles(list(product(range(3), range(8))))
    tiles = faultrates.sql(
        path, "FROM section_detail JOIN segment USING (fault, segment) JOIN slip_rate USING (fault, segment)"
    )
    sizes = faultrates.sql(path, "SELECT length_km, width_km FROM segment_detail")
    np.testing.assert_allclose(sizes, 20, rtol=1e-4)
    east_km = [float(text[12:].split()[0]) / STEP * 20 for text in tiles.trace]
    np.testing.assert_allclose(east_km, tiles.tile_row.astype(float) * 20 * np.cos(np.radians(30)), rtol=1e-3)
    assert (tiles.upper_depth_km == 5 + 10 * tiles.tile_row).all()
    assert tiles.groupby("parent").slip_rate_mm_yr.agg(["mean", "size"]).to_numpy().tolist() == [[9, 12], [5, 12]]
    drawn_widths = faultrates.show(path, "distribution")
    assert (drawn_widths.sigma.tolist(), drawn_widths.together.nunique()) == ([2] * 12, 1)

    assert faultrates.why(path, "r0c0:5").rule.tolist() == ["max_tile_aspect"]
    assert faultrates.why(path, "r0c0:3+r1c0:2").rule.tolist() == ["rectangle"]
    faultrates.set_(path, "rupture_rule", {"max_tile_aspect": 6})
    assert faultrates.why(path, "r0c0:5").in_set.tolist() == [True]
    faultrates.tile(path, "Slab", 10)
    assert len(faultrates.show(path, "segment")) == 4 * len(tiles)


def test_an_interface_and_the_crust_above_it_are_not_connected(tmp_path, drawn, from_layer):
    path = from_layer(tile_file(tmp_path, product(range(2), range(4))))
    faultrates.import_(path, drawn(("Crust", [(3, 0), (3, 29)])))
    assert faultrates.connect(path)[["fault", "ruptures"]].to_numpy().tolist() == [["Crust", 15], ["Slab", 13]]
    assert faultrates.solve(path).ruptures.tolist() == [15, 13]


def test_a_barrier_holds_down_dip_and_a_tile_that_does_not_slip_is_warned_of(tmp_path, from_layer, ruptures_of, caplog):
    path = from_layer(tile_file(tmp_path, cells := list(product(range(3), range(7)))))
    faultrates.add(path, "excluded_rupture", {"fault": "Slab", "rupture": "r1c3+r2c3", "containing": True})
    assert set(ruptures_of(path).index) == {one for one in rectangles(cells) if not one >= {"r1c3", "r2c3"}}
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 0}, where={"segment": "r2c6"})
    faultrates.solve(path)
    assert "no rupture can break r2c6" in caplog.text


def test_min_magnitude_leaves_out_small_rectangles_and_the_rest_spend_the_slip(
    tmp_path, from_layer, ruptures_of, caplog
):
    cells = [cell for cell in product(range(3), range(9)) if cell != (1, 4)]
    path = from_layer(tile_file(tmp_path, cells))
    faultrates.set_(path, "rupture_rule", {"min_magnitude": 7.25})
    assert "no effect" not in caplog.text
    assert set(ruptures_of(path).index) == {one for one in rectangles(cells) if 4 + np.log10(400 * len(one)) >= 7.25}
    [finding] = faultrates.why(path, "r0c0:1").itertuples()
    assert (finding.rule, finding.measured) == ("min_magnitude", pytest.approx(4 + np.log10(800), abs=1e-4))
    faultrates.solve(path, settings={"method": "system", "aftershock_fraction": 0, "background_fraction": 0})
    solved = faultrates.sql(path, "FROM rupture_rate")
    supplied = sum(3e10 * 400e6 * (40 - row) * 1e-3 for row, _ in cells)
    assert (solved.rate_per_yr * 10 ** (1.5 * solved.magnitude + 9.05)).sum() == pytest.approx(supplied, rel=0.1)
