"""The scaling relations, and what reaches them."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates.solver.rates.moment import moment_of, slip_from_moment
from faultrates.solver.rates.slip_scaling import FROM_LENGTH
from faultrates.solver.ruptures.scaling import RELATIONS, ScalingRelation, Shapes, mean_rake_deg
from faultrates.solver.store.vocabulary import VOCABULARY

KM_A_DEGREE = 111.19493


def shapes(area_km2, width_km=15.0, rake_deg=0.0):
    area = np.array(area_km2, dtype=float)
    return Shapes(area, area / np.minimum(np.sqrt(area), width_km), np.full(len(area), rake_deg))


def test_hanks_and_bakun_bend_at_537_km2():
    assert RELATIONS["hanks_bakun"].magnitude(shapes([100, 1000])) == pytest.approx([5.98, 7.07])


@pytest.mark.parametrize("name", RELATIONS)
@pytest.mark.parametrize("rake", [0, 90, -90])
def test_every_relation_gives_back_the_area_of_a_magnitude(name, rake):
    areas = [1.0, 100, 500, 600, 9000]
    relation = RELATIONS[name]
    magnitudes = relation.magnitude(shapes(areas, rake_deg=rake))
    np.testing.assert_allclose(relation.area_km2(magnitudes, 15.0, rake), areas)


class Invented(ScalingRelation):
    description = "an invented relation"

    def magnitude(self, ruptures):
        return 4 + 1.2 * np.log10(ruptures.length_km) + 0.8 * np.log10(ruptures.width_km) + ruptures.rake_deg / 300


def by_hand(degrees, width_km, rake_deg):
    return 4 + 1.2 * np.log10(degrees * KM_A_DEGREE) + 0.8 * np.log10(width_km) + rake_deg / 300


@pytest.fixture
def mapped_study(catalog, monkeypatch):
    """A reverse and an oblique segment of equal area, and a normal Type-B fault."""
    monkeypatch.setitem(RELATIONS, "invented", Invented())
    monkeypatch.setitem(VOCABULARY, "mag_area", tuple(RELATIONS))
    return catalog(
        fault="fault,fault_type\nF,a\nG,b",
        segment="fault,segment,length_km,width_km\nF,A,,\nF,B,,\nG,C,,",
        section="fault,segment,section,trace,dip_deg,lower_depth_km,rake_deg\n"
        'F,A,A,"LINESTRING (0 0, 0 0.4)",90,10,90\nF,B,B,"LINESTRING (0 0.4, 0 0.6)",90,20,30\n'
        'G,C,C,"LINESTRING (2 0, 2 1)",30,10,-90',
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,5,1\nF,B,5,1\nG,C,2,1",
        a_priori_rate="fault,rupture,rate_per_yr\nF,A,0.001\nF,B,0.001\nF,A+B,0.001",
        distribution="fault,segment,quantity,sigma\nF,A,slip_rate_mm_yr,0.5",
        setting="setting,value\nmag_area,invented",
    )


@pytest.mark.parametrize("sampled", [False, True])
def test_rake_length_and_width_reach_a_relation(mapped_study, sampled):
    faultrates.sample(mapped_study, n=3) if sampled else faultrates.solve(mapped_study)
    rows = faultrates.sql(mapped_study, "FROM source_rate WHERE branch_id = (SELECT max(branch_id) FROM source_rate)")
    ours = dict(zip(rows.source_name, rows.magnitude))
    expected = [by_hand(0.4, 10, 90), by_hand(0.2, 20, 30), by_hand(0.6, 8 / 0.6, 60)]
    assert [ours["A"], ours["B"], ours["A+B"]] == pytest.approx(expected)
    assert ours["G (characteristic)"] == pytest.approx(round(by_hand(1, 20, -90), 1))


def test_floating_ruptures_take_their_length_from_a_relation_that_has_no_inverse():
    [area] = Invented().area_km2(np.array([by_hand(0.5, 12, -90)]), 12.0, -90.0)
    assert area == pytest.approx(0.5 * KM_A_DEGREE * 12)


def test_a_relation_that_depends_on_rake_needs_one(mapped_study):
    faultrates.set_(mapped_study, "section", {"rake_deg": None}, where={"segment": "B"})
    for rate_model in ("segmented", "unsegmented"):
        with pytest.raises(faultrates.DataError, match="depends on rake, and there is none for F B;"):
            faultrates.solve(mapped_study, settings={"rate_model": rate_model})
    assert len(faultrates.solve(mapped_study, settings={"mag_area": "hanks_bakun"})) == 2


def test_a_listed_ruptures_own_rake_overrules_its_sections(mapped_study):
    faultrates.add(mapped_study, "listed_rupture", {"fault": "F", "rupture": "A+B", "rake_deg": -30})
    faultrates.add(
        mapped_study, "floating_source", {"fault": "F", "floating_source": "Any", "segments": "A+B", "magnitude": 6}
    )
    faultrates.sample(mapped_study, n=2)
    rows = faultrates.sql(mapped_study, "FROM rupture_rate WHERE branch_id = 2").set_index("rupture")
    assert rows.magnitude[["A", "A+B"]].tolist() == pytest.approx([by_hand(0.4, 10, 90), by_hand(0.6, 8 / 0.6, -30)])


@pytest.mark.parametrize(
    ("rakes", "expected"),
    [((0, 180), 0), ((170, 10), 170), ((170, -170), 176.6363), ((45, 45), 45), ((170, 60), 140.4568)],
)
def test_left_and_right_lateral_slip_do_not_cancel_into_a_thrust(catalog, tmp_path, rakes, expected):
    """The first segment has twice the area. For 170 and -170 the mean is 180 − atan(tan(10°) / 3)."""
    path = catalog(
        segment="fault,segment,length_km,width_km\nF,A,,\nF,B,,",
        section="fault,segment,section,trace,dip_deg,lower_depth_km,rake_deg\n"
        f'F,A,A,"LINESTRING (0 0, 0 0.4)",90,10,{rakes[0]}\nF,B,B,"LINESTRING (0 0.4, 0 0.6)",90,10,{rakes[1]}',
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,5,1\nF,B,5,1",
        a_priori_rate=None,
    )
    faultrates.solve(path)
    faultrates.export(path, tmp_path / "model", as_="openquake")
    exported = re.findall("<rake>(.*?)</rake>", (tmp_path / "model/source_model.xml").read_text())[-1]
    scaled = mean_rake_deg(np.array(rakes), lambda values: np.average(values, weights=[2, 1]))
    assert (float(exported), scaled) == pytest.approx((expected, expected), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("wells_coppersmith_by_rake", [7.04, 7.04, 7.03, 6.99, 7.04]),
        ("wells_coppersmith_all", [7.01] * 5),
        ("wells_coppersmith", [7.04] * 5),
        ("leonard", [6.99, 6.99, 7.0, 7.0, 6.99]),
        ("leonard_stable", [7.18, 7.18, 7.19, 7.19, 7.18]),
        ("thingbaijam", [6.887, 6.887, 7.017, 6.871, 6.887]),
        ("thingbaijam_interface", [6.631] * 5),
        ("strasser_interface", [6.979] * 5),
        ("new_zealand_interface", [7.0] * 5),
    ],
)
def test_published_lines_at_1000_km2(name, expected):
    ruptures = Shapes(np.full(5, 1000.0), np.full(5, 80.0), np.array([0, 45, 46, -90, -135.0]))
    assert RELATIONS[name].magnitude(ruptures) == pytest.approx(expected)


def shaw(area_km2, width_km):
    squares = area_km2 / width_km**2
    return np.log10(area_km2) + 3.98 + 2 / 3 * np.log10(max(1, squares**0.5) * 2 / (1 + max(1, squares / 7.4)))


@pytest.mark.parametrize("fault_type", ["a", "b"])
def test_the_width_limit_is_the_width_before_creep(catalog, fault_type):
    path = catalog(
        fault=f"fault,fault_type\nF,{fault_type}",
        segment="fault,segment,length_km,width_km,aseismic_factor\nF,A,60,15,0.6",
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,5,1",
        a_priori_rate=None,
    )
    faultrates.solve(path, settings={"mag_area": "width_limited"})
    expected = shaw(360, 15) if fault_type == "a" else round(shaw(360, 15), 1)
    assert round(shaw(360, 15), 1) != round(shaw(360, 6), 1)
    assert faultrates.sql(path, "FROM source_rate").magnitude.max() == pytest.approx(expected)


def test_a_drawn_width_reaches_the_width_limit(catalog):
    path = catalog(
        segment="fault,segment,length_km,width_km\nF,A,60,15",
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,5,1",
        a_priori_rate=None,
        distribution="fault,segment,quantity,sigma\nF,A,width_km,3",
    )
    faultrates.sample(path, n=4, settings={"mag_area": "width_limited"})
    drawn = faultrates.sql(
        path, "SELECT magnitude, drawn_area_km2 FROM result_rate JOIN result_slip USING (run, branch_id)"
    )
    assert drawn.drawn_area_km2.nunique() == 4
    assert drawn.magnitude.tolist() == pytest.approx([shaw(area, area / 60) for area in drawn.drawn_area_km2])


def test_against_openshas_table(public):
    table = pd.read_csv(public / "opensha_tables" / "scaling_test_file.csv").rename(
        columns=lambda name: name.split()[0]
    )
    relations = {"LOGA_C4p1": "ellsworth_a", "LOGA_C4p2": "ellsworth_b", "WIDTH_LIMITED": "width_limited"}
    by_length = {
        "LOGA_C4p1_SQRT_LEN": "sqrt_length",
        "LOGA_C4p2_SQRT_LEN": "sqrt_length",
        "WIDTH_LIMITED_CSD": "stress_drop",
    }
    for name in {*relations, *by_length}:
        rows = table[(table.NameScalingRelation == name) & (table.Area > 0)]
        ruptures = Shapes(rows.Area.to_numpy(), rows.Length.to_numpy(), np.zeros(len(rows)))
        if name in relations:
            magnitude = RELATIONS[relations[name]].magnitude(ruptures)
            np.testing.assert_allclose(magnitude, rows.Magnitude, rtol=0, atol=1e-6)
            slip_m = slip_from_moment(ruptures.area_km2, moment_of(magnitude))
        else:
            slip_m = FROM_LENGTH[by_length[name]](ruptures)
        assert len(rows) == 899
        np.testing.assert_allclose(slip_m, rows.Slip, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("slip_scaling", "slip_m"),
    [("sqrt_length", 5.69e-5 * (100e3 * 15e3) ** 0.5), ("stress_drop", 4.54e6 / 3e10 / (7 / 300e3 + 1 / 30e3))],
)
def test_slip_by_length_sets_the_rate_and_leaves_the_magnitude(catalog, tmp_path, slip_scaling, slip_m):
    path = catalog(
        segment="fault,segment,length_km,width_km,aseismic_factor\nF,A,,,0.4",
        section="fault,segment,section,trace,dip_deg,lower_depth_km,rake_deg\n"
        f'F,A,A,"LINESTRING (0 0, 0 {100 / KM_A_DEGREE})",90,20,0',
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,5,1",
        a_priori_rate=None,
    )
    faultrates.solve(path, settings={"slip_scaling": slip_scaling})
    [rupture] = faultrates.sql(path, "FROM rupture_rate").itertuples()
    assert (rupture.magnitude, rupture.mean_slip_m) == pytest.approx((4.2 + np.log10(1200), slip_m))
    assert rupture.solved_rate_per_yr == pytest.approx(0.9 * 5e-3 / slip_m)
    faultrates.export(path, tmp_path / "out.zip", as_="opensha")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        slip, rate = (
            pd.read_csv(archive.open(name)).iloc[0, 1] for name in ("ruptures/average_slips.csv", "solution/rates.csv")
        )
    assert slip * rate == pytest.approx(0.9 * 5e-3)
    faultrates.simulate(path, rule="ucerf1", events=3000)
    years = faultrates.sql(path, "SELECT max(time_yr) AS years FROM simulated_event").years[0]
    assert 3000 / years == pytest.approx(0.9 * 5e-3 / slip_m, rel=0.04)
    with pytest.raises(faultrates.DataError, match="choose one of them"):
        faultrates.solve(path, settings={"slip_scaling": slip_scaling, "slip_model": "characteristic"})


def test_subsections_meet_their_slip_rates_with_slip_by_length(catalog, caplog):
    path = catalog(
        segment="fault,segment,length_km,width_km\nF,A,300,15",
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,5,0.5",
        a_priori_rate=None,
    )
    faultrates.split(path, 10)
    caplog.set_level("INFO", "faultrates")
    faultrates.solve(path, settings={"slip_scaling": "stress_drop"})
    ruptures = faultrates.sql(path, "FROM rupture_rate")
    slip_m = 4.54e6 / 3e10 / (7 / (3e3 * ruptures.length_km) + 1 / 30e3)
    assert (ruptures.rate_per_yr * slip_m * ruptures.length_km).sum() / 300 == pytest.approx(0.9 * 5e-3, rel=0.01)
    assert "comes from its length" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"rate_model": "unsegmented"}])
def test_a_faults_own_relation_holds_on_every_branch(catalog, caplog, settings):
    path = catalog(
        fault="fault,fault_type,own_mag_area\nF,a,\nG,a,thingbaijam\nH,b,strasser_interface",
        segment="fault,segment,length_km,width_km,rake\nF,A,100,10,\nG,B,100,10,-90\nH,C,200,50,",
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,5,1\nG,B,5,1\nH,C,5,1",
        a_priori_rate=None,
        logic_tree="level,choice,weight\nmag_area,ellsworth_a,0.5\nmag_area,ellsworth_b,0.5",
    )
    caplog.set_level("INFO", "faultrates")
    faultrates.solve(path, settings=settings)
    found = (
        faultrates.sql(path, "FROM source_rate").groupby("fault").magnitude.agg(lambda some: sorted(set(some.round(6))))
    )
    assert found.to_dict() == {"F": [7.1, 7.2], "G": [6.9 if settings else 6.871], "H": [7.8]}
    assert "thingbaijam on G, strasser_interface on H" in caplog.text
    with pytest.raises(faultrates.DataError, match="did you mean 'leonard'"):
        faultrates.set_(path, "fault", {"own_mag_area": "leonhard"}, where={"fault": "F"})
    faultrates.set_(path, "fault", {"own_mag_area": "leonard"}, where={"fault": "F"})
    with pytest.raises(faultrates.DataError, match="leonard depends on rake, and there is none for F A"):
        faultrates.solve(path, settings=settings)


def test_faults_that_break_together_need_one_relation(catalog, regional_study):
    path = catalog(**regional_study | {"fault": "fault,fault_type,own_mag_area\nWest,b,leonard\nEast,b,"})
    with pytest.raises(faultrates.DataError, match="need the same own_mag_area"):
        faultrates.solve(path)


@pytest.mark.slow
def test_a_faults_own_scaling_is_in_the_html_report_and_survives_geojson(mapped, from_layer, tmp_path):
    own = {"own_mag_area": "strasser_interface", "own_slip_scaling": "stress_drop", "tectonic_region": "Volcanic"}
    path = from_layer(mapped(("Crust", [[0, 0], [0.4, 0]]), ("Slab", [[0, 2], [2, 2]])))
    faultrates.set_(path, "fault", own, where={"fault": "Slab"})
    faultrates.solve(path)
    faultrates.html(path, tmp_path / "page.html")
    assert "strasser_interface on Slab" in (tmp_path / "page.html").read_text("utf-8")
    faultrates.export(path, tmp_path / "out.geojson")
    faults = faultrates.show(from_layer(tmp_path / "out.geojson"), "fault").set_index("fault")[list(own)]
    assert (faults.loc["Slab"].to_dict(), faults.loc["Crust"].isna().all()) == (own, True)
