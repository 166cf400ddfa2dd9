"""Deformation models that are given leg by leg, their creep rates, and the cap on their sigmas."""

import numpy as np
import pytest

import faultrates
from faultrates import DataError

HEADINGS = "segment,deformation_model,leg,slip_rate_mm_yr,sigma_mm_yr,model_rake_deg\n"
TREE = "level,choice,weight\ndeformation_model,locked,0.25\ndeformation_model,creeping,0.75\n"


@pytest.fixture
def bent(drawn, from_layer):
    """Four subsections of 4.9 km, on legs of 7.35 and 12.25 km. So the second is half on each leg."""
    faultrates.connect(path := from_layer(drawn(("Alder", [(0, 0), (7.35, 0), (19.6, 0)]))))
    return path


def give(path, text, name="slip_rate.csv"):
    (file := path.with_name(name)).write_text(text)
    faultrates.import_(path, file)


def test_a_subsection_takes_the_mean_of_its_legs_by_length_and_that_of_rakes_round_the_circle(bent):
    give(bent, HEADINGS + "Alder,gps,2,6,1,-170\nAlder,gps,1,2,0.2,160\n")
    rows = faultrates.sql(bent, "FROM slip_rate WHERE deformation_model = 'gps' ORDER BY segment")
    np.testing.assert_allclose(rows.slip_rate_mm_yr, [2, 4, 6, 6], rtol=1e-3)
    np.testing.assert_allclose(rows.sigma_mm_yr, [0.2, 0.6, 1, 1], rtol=1e-3)
    np.testing.assert_allclose(rows.model_rake_deg, [160, 175, -170, -170], atol=0.02)


def test_a_count_of_further_rows_does_not_come_without_its_warning(drawn, from_layer, caplog):
    faultrates.connect(path := from_layer(drawn(("Alder", [(0, 0), (99, 0)]))))
    give(path, HEADINGS + "Alder,gps,1,6,1,180\n")
    assert "the same goes for" in caplog.text
    caplog.clear()
    faultrates.set_(path, "section", {"lower_depth_km": 14}, where={"segment": "Alder"})
    assert "the same goes for" not in caplog.text


def test_a_new_cut_asks_for_the_legs_again(bent, caplog):
    give(bent, HEADINGS + "Alder,gps,2,6,1,-170\nAlder,gps,1,2,0.2,160\n")
    caplog.clear()
    faultrates.set_(bent, "section", {"lower_depth_km": 14}, where={"segment": "Alder"})
    assert "slip rates vary along Alder" in caplog.text


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Alder,gps,1,2,1,0\n", "no row for 2"),
        ("Alder,gps,1,2,1,0\nAlder,gps,1,2,1,0\n", "comes twice"),
        ("Alder,gps,1,2,1,0\nAlder,gps,3,2,1,0\n", "whose trace has 2"),
        ("Aldr,gps,1,2,1,0\n", "Alder"),
    ],
)
def test_legs_that_do_not_fit_the_trace_are_refused(bent, rows, words):
    with pytest.raises(DataError, match=words):
        give(bent, HEADINGS + rows)


@pytest.mark.slow
def test_creep_takes_area_first_and_then_slip_rate_on_its_own_branch(bent):
    legs = [("locked", 0), ("creeping", 7)]
    rows = "".join(f"Alder,{model},{leg},10,5,{creep}\n" for model, creep in legs for leg in (1, 2))
    give(bent, HEADINGS.replace("model_rake_deg", "creep_rate_mm_yr") + rows)
    give(bent, TREE, "logic_tree.csv")
    faultrates.solve(bent, settings={"mag_area": "ellsworth_b", "max_sigma_share": 0.1})
    whole = "SELECT branch, max(magnitude) AS largest, sum(moment_rate_nm_yr) AS moment FROM rupture_rate GROUP BY 1"
    found = faultrates.sql(bent, whole).set_index("branch").loc[["locked", "creeping"]]
    np.testing.assert_allclose(found.largest, np.log10([196, 196 * 0.6]) + 4.2, atol=1e-3)
    np.testing.assert_allclose(found.moment, 3e10 * 196e6 * np.array([0.01, 0.003]), rtol=0.01)
    slips = faultrates.sql(bent, "SELECT * FROM slip_residual ORDER BY branch_id, segment_id")
    np.testing.assert_allclose(slips.sigma_mm_yr, 1)  # capped before creep, which then leaves it alone


def test_odd_creep_rates_are_warned_of_and_the_sheet_has_the_slip_rate_that_is_left(bent, caplog):
    give(bent, HEADINGS.replace("model_rake_deg", "creep_rate_mm_yr") + "Alder,gps,1,2,1,3\nAlder,gps,2,6,1,\n")
    assert "only some legs of Alder have a creep rate" in caplog.text
    assert "is above the slip rate" in caplog.text
    faultrates.solve(bent, settings={"deformation_model": "gps"})
    sheet = faultrates.report(bent, "fault", fault="Alder").set_index("item")
    assert sheet.value["Slip rate that the run used"].startswith("0 to 6 mm/yr")
    assert sheet.value["Slip rates along it, before creep"] == "2 to 6 mm/yr in gps"
