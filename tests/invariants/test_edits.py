"""Edits that must change no result, or none but their own."""

import numpy as np
import pandas as pd
import pytest
import shapely

import faultrates

pytestmark = pytest.mark.slow

#: Every view of results that has a fault's rows. Those by forecast branch are in their means: a fault's own weights
#: cut the others' branches in two.
VIEWS = """source_rate rupture_rate segment_rate parent_rate rupture_mean_rate segment_mean_rate slip_residual
    site_residual prediction_error fault_mean_mfd segment_mfd rate_influence rate_fractile rate_sensitivity draw
    fault_probability rupture_probability segment_probability segment_magnitude_probability parent_probability
    probability_curve probability_influence probability_fractile probability_sensitivity"""
REPORTS = ("summary", "renewal-segments", "renewal-ruptures", "recurrence", "type-b-probabilities")
#: Numbers of rows, which move with other faults' names; and what is only rounding error.
IGNORED = ["rupture_id", "segment_id", "site_id", "optimality_error", "duality_gap"]


def results(study, faults=None):
    tables = {view: study.sql(f"FROM {view} WHERE run = 'main'") for view in VIEWS.split()}
    tables |= {name: faultrates.report(study.path, name) for name in REPORTS}
    if faults is None:
        return tables | {
            view: study.sql(f"FROM {view} WHERE run = 'main'") for view in ("region_rate", "region_probability")
        }
    return {name: rows[rows.fault.isin(faults)] for name, rows in tables.items()}


def assert_same(first, second, rtol):
    for name in first:
        tables = [rows.drop(columns=IGNORED, errors="ignore") for rows in (first[name], second[name])]
        order = [column for column in tables[0] if tables[0][column].dtype.kind not in "f" or "magnitude" in column]
        order = [column for column in order if tables[0][column].notna().any()] + ["elapsed_yr"] * (
            name == "probability_curve"
        )
        tables = [rows.round(dict.fromkeys(["magnitude"], 5)).sort_values(order, ignore_index=True) for rows in tables]
        for column in tables[0]:
            a, b = (rows[column] for rows in tables)
            if a.dtype.kind == "f" or b.dtype.kind == "f":
                a, b = a.astype(float), b.astype(float)
                scale = 1 if "residual" in column or "error" in column else np.nan_to_num(a.abs().max())
                np.testing.assert_allclose(a, b, rtol=rtol, atol=rtol * scale, err_msg=f"{name}.{column}")
            else:
                assert list(a.to_numpy(object, na_value="")) == list(b.to_numpy(object, na_value="")), (
                    f"{name}.{column}"
                )


def test_one_faults_inputs_move_no_other_faults_numbers(study, tmp_path):
    def without(table, *faults):
        return study.tables[table][~study.tables[table].fault.isin(faults)]

    slips = study.tables["slip_rate"]
    twin = study.twin(
        tmp_path,
        slip_rate=slips.assign(slip_rate_mm_yr=slips.slip_rate_mm_yr.mask(slips.fault == "Alder", lambda v: 2 * v)),
        distribution=without("distribution", "Alder"),
        a_priori_rate=study.tables["a_priori_rate"].assign(a_priori_model=None)[:1],
        fault_weight=pd.DataFrame([{"fault": "Alder", "level": "probability_model", "choice": "poisson", "weight": 1}]),
        listed_rupture=without("listed_rupture", "Elm"),
        stated_source=without("stated_source", "Gum"),
    ).compute()
    others = ["Birch", "Cedar", "Dogwood", "Both", "Hazel", "Fir", "Zone", "Grid"]
    assert_same(results(study, others), results(twin, others), rtol=1e-7)


def test_listed_rates_leave_the_other_faults_as_they_would_be_solved(study, tmp_path):
    slips = study.tables["slip_rate"]
    only_long = slips[slips.deformation_model == "long"]
    twin = study.twin(
        tmp_path,
        slip_rate=only_long,
        **{name: study.tables[name][:0] for name in ("setting", "logic_tree", "fault_weight")},
    )
    faultrates.solve(twin.path)
    query = (
        "SELECT rate_per_yr, moment_rate_nm_yr FROM source_rate WHERE run = '{}' AND fault <> 'Elm' ORDER BY rupture_id"
    )
    np.testing.assert_allclose(twin.sql(query.format("imported")), twin.sql(query.format("main")), rtol=1e-12)


def test_names_and_the_order_of_rows_change_no_result(study, tmp_path):
    shuffled = {name: rows.sample(frac=1, random_state=study.seed) for name, rows in study.tables.items()}
    twin = study.twin(tmp_path, **shuffled)
    renames = [("fault", "Alder", "Willow"), ("fault", "Cedar", "Ash"), ("segment", "B1", "B9z")]
    for rename in renames:
        faultrates.rename(twin.path, *rename)
    back = {new: old for _, old, new in renames}
    renamed = {name: rows.replace(back, regex=True) for name, rows in results(twin.compute()).items()}
    assert_same(results(study), renamed, rtol=1e-7)


def test_moving_across_the_180th_meridian_changes_no_result(study, tmp_path):
    twin = study.twin(tmp_path, west=179.7).compute()
    assert_same(results(study), results(twin), rtol=1e-5)
    grids = []
    for one, west in ((study, 20), (twin, 179.7)):
        faultrates.export(one.path, tmp_path / f"{west}.dat")
        cells = np.loadtxt(tmp_path / f"{west}.dat")
        cells[:, :2] = np.round((cells[:, :2] - west + 180) % 360 - 180, 2)
        grids.append(cells[np.lexsort(cells[:, [6, 2, 0]].T)])
    np.testing.assert_allclose(*grids, rtol=1e-4, atol=1e-12)


def test_split_keeps_moment_rate_barriers_and_places(study, tmp_path):
    first_km = study.sql("FROM segment_detail WHERE segment = 'A0'").length_km[0]
    faults = study.tables["fault"]
    twin = study.twin(
        tmp_path,
        listed_rupture=study.tables["listed_rupture"][:0],
        fault=faults.assign(max_segments=np.where(faults.fault == "Birch", 3, np.nan)),
        rate_cap=pd.DataFrame([{"fault": "Elm", "from_segment": "E1", "to_segment": "E0", "max_rate_per_yr": 1e-7}]),
        paleo_site=pd.DataFrame(
            {"fault": "Alder", "site": ["Early", "Middle"], "segment": "A1", "position_km": [first_km + 0.5, None]}
        ),
    )
    faultrates.solve(twin.path, run="before")
    faultrates.split(twin.path, 6)
    faultrates.solve(twin.path, run="after")

    def both(query):
        return [twin.sql(query.format(f"run = '{run}'")).to_numpy(dtype=float) for run in ("before", "after")]

    moments = (
        "SELECT sum(moment_rate_nm_yr) FROM source_rate WHERE {} GROUP BY fault, branch_id ORDER BY fault, branch_id"
    )
    np.testing.assert_allclose(*both(moments), rtol=2e-3)
    seen = """SELECT rate_per_yr FROM site_residual JOIN branch USING (run, branch_id)
        WHERE {} AND rate_model = 'unsegmented' ORDER BY site, branch_id"""
    np.testing.assert_allclose(*both(seen), rtol=1e-4)

    ruptures = twin.sql("FROM rupture_rate WHERE run = 'after'")
    old_segments = ruptures.rupture.map(lambda name: {part.partition(".")[0] for part in name.split("+")})
    assert not old_segments.map({"A1", "A2"}.issubset).any()
    assert old_segments[ruptures.fault == "Birch"].map(len).max() == 3
    assert ruptures[old_segments == {"E0", "E1"}].groupby("branch_id").rate_per_yr.sum().max() < 1.02e-7
    areas = "SELECT max(area_km2) FROM rupture_rate WHERE {} GROUP BY fault ORDER BY fault"
    np.testing.assert_allclose(*both(areas), rtol=1e-5)
    assert faultrates.show(twin.path, "paleo_site").segment[0] == "A1.1"
    sections = faultrates.show(twin.path, "section")
    for segment, trace in study.tables["section"].set_index("segment").trace.items():
        parts = shapely.from_wkt(sections.trace[sections.segment.str.startswith(segment)].tolist())
        assert shapely.hausdorff_distance(shapely.from_wkt(trace), shapely.union_all(parts)) < 1e-3


def test_fixing_a_setting_moves_no_weight_between_other_settings(study, tmp_path):
    key, value = [("rate_model", "segmented"), ("mag_area", "hanks_bakun"), ("deformation_model", "long")][
        study.seed % 3
    ]
    twin = study.twin(tmp_path)
    faultrates.solve(twin.path, run="free")
    faultrates.solve(twin.path, run="fixed", settings={key: value})
    others = ", ".join({"deformation_model", "rate_model", "connection_model", "mag_area"} - {key})
    query = f"SELECT {others}, round(sum(weight), 12) FROM branch WHERE run = '{{}}' GROUP BY ALL ORDER BY ALL"
    pd.testing.assert_frame_equal(twin.sql(query.format("fixed")), twin.sql(query.format("free")))
