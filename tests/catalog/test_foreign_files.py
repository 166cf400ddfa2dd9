"""Maps, trench tables and tiles in the shapes that other countries publish them."""

import json
import shlex
from itertools import pairwise

import pandas as pd
import pytest

import faultrates
from faultrates import DataError

PLANE = {"name": "Oru", "dip": 50, "dip_dir": "E", "rake": -90, "lower_depth": 14}
SLIP = {"slip_rate_mm_yr": 2, "sigma_mm_yr": 0.5}
#: 0.27° of latitude is 30 km.
NORTHWARDS = [[20, 10], [20, 10.27]]


def without(properties, *names):
    return {name: value for name, value in properties.items() if name not in names}


@pytest.fixture
def layer(tmp_path):
    def write(*features, name="faults.geojson"):
        features = [one if isinstance(one, tuple) else (one, NORTHWARDS) for one in features]
        shapes = [
            {"type": "LineString" if isinstance(at[0], list) else "Point", "coordinates": at} for _, at in features
        ]
        listed = [{"type": "Feature", "properties": one, "geometry": at} for (one, _), at in zip(features, shapes)]
        (tmp_path / name).write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
        return tmp_path / name

    return write


def rows(path, columns, table="section JOIN slip_rate USING (fault, segment)"):
    return faultrates.sql(path, f"SELECT {columns} FROM {table} ORDER BY ALL").to_numpy().tolist()


@pytest.mark.parametrize("pattern", ["gsi_{}", "{}_2024", "Sheet1.{}"])
def test_names_behind_a_prefix_or_a_suffix(layer, from_layer, caplog, pattern):
    path = from_layer(layer({pattern.format(name): value for name, value in (PLANE | {"net_slip_rate": 1.5}).items()}))
    assert rows(path, "segment, dip_deg, dip_direction_deg, slip_rate_mm_yr") == [["Oru", 50, 90, 1.5]]
    assert f"{pattern.format('dip')} as dip_deg" in caplog.text


def test_a_second_set_of_values_is_not_taken_for_the_first(layer, from_layer):
    older = {"old_dip": 70, "old_rake": 0, "old_lower_depth": 20, "old_upper_depth": 5}
    assert rows(from_layer(layer(PLANE | SLIP | older)), "dip_deg, upper_depth_km, lower_depth_km") == [[50, 0, 14]]


def test_names_cut_to_ten_letters(layer, from_layer):
    path = from_layer(
        layer(without(PLANE, "dip_dir") | SLIP | {"dip_direct": "W", "upper_dept": 2, "aseismic_f": 0.25})
    )
    assert rows(path, "area_km2", "segment_detail") == [[pytest.approx(30.02 * 12 / 0.76604 * 0.75, rel=1e-3)]]
    assert rows(path, "dip_direction_deg") == [[270]]


@pytest.mark.parametrize("heading", ["SlipRate_sd", "SlipRateUnc", "err_SlipRate"])
def test_an_error_is_paired_with_its_value(layer, from_layer, heading):
    assert rows(from_layer(layer(PLANE | {"SlipRate": 4, heading: 0.3})), "slip_rate_mm_yr, sigma_mm_yr") == [[4, 0.3]]


@pytest.mark.parametrize(
    ("heading", "units", "expected"),
    [("sr_cm_yr", {}, 120), ("SR (mm/ka)", {}, 0.012), ("SR", {"slip_rate_mm_yr": "m/Myr"}, 0.012)],
)
def test_a_unit_is_converted_and_the_sigma_follows(layer, from_layer, caplog, heading, units, expected):
    caplog.set_level("INFO")
    mapping = {"slip_rate_mm_yr": heading, "sigma_mm_yr": "pm"}
    path = from_layer(layer(PLANE | {heading: 12, "pm": 3}), mapping=mapping, units=units)
    assert rows(path, "slip_rate_mm_yr, sigma_mm_yr") == [pytest.approx([expected, expected / 4])]
    assert "converted" in caplog.text


def test_a_table_takes_units_and_init_takes_its_name(tmp_path, from_layer):
    (file := tmp_path / "list.csv").write_text("Zone,Part,Length (m),W\nRift,A,25000,40000\n")
    mapping = {"fault": "Zone", "segment": "Part", "width_km": "W"}
    path = from_layer(file, table="segment", mapping=mapping, units={"width_km": "ft"})
    assert rows(path, "length_km, width_km", "segment") == [[25, 12.192]]
    with pytest.raises(faultrates.UsageError, match="mm/yr"):
        from_layer(file, table="segment", mapping=mapping, units={"width_km": "mm/yr"})


def test_doubt_is_voiced_of_the_faults_that_earn_it(layer, from_layer, caplog):
    plane = without(PLANE, "lower_depth") | SLIP
    odd = without(plane, "dip_dir") | {"name": "Kiri", "Length": 90, "area_km2": 2500}
    upright = plane | {"name": "Tau", "dip": 90, "dip_dir": "vert", "Length": 31, "area_km2": 400}
    elsewhere = [[[east, 10], [east, 10.27]] for east in (21, 22)]
    from_layer(layer(plane | {"Length": 30, "area_km2": 500}, *zip((odd, upright), elsewhere)))
    said = [one.message for one in caplog.records if one.levelname == "WARNING"]
    assert len(said) == 3
    assert all("Kiri" in one and "Oru" not in one and "Tau" not in one for one in said)
    assert "90 against 30 km" in caplog.text and "63.8 km" in caplog.text


def test_pieces_across_180_are_put_in_order(layer, from_layer):
    ends = [-179.2, -179.7, 179.8, 179.3, 178.8]
    pieces = [(PLANE | SLIP | {"dip_dir": "N"}, [[a, 52], [b, 52]]) for a, b in pairwise(ends)]
    path = from_layer(layer(*(pieces[n] for n in (2, 0, 3, 1))))
    starts = [float(trace.split("(")[1].split()[0]) for _, trace in rows(path, "position, trace", "section")]
    assert starts == ends[:-1]


@pytest.mark.parametrize("connected", [False, True])
def test_measurements_at_points_are_averaged(layer, from_layer, tmp_path, connected):
    path = from_layer(layer(PLANE | SLIP))
    if connected:
        faultrates.connect(path)
    at = {"Structure": "Oru", "Lon": 20, "Lat": [10.1, 10.2]}
    with pd.ExcelWriter(file := tmp_path / "field.xlsx") as book:
        pd.DataFrame(at | {"Dip": [40, 50], "Rake": [170, -160]}).to_excel(book, sheet_name="Planes", index=False)
        pd.DataFrame(at | {"Landform": "scarp"}).to_excel(book, sheet_name="slip_rate", index=False)
    faultrates.import_(
        path, file, layer="Planes", mapping={"segment": "Structure", "dip_deg": "Dip", "rake_deg": "Rake"}
    )
    assert rows(path, "DISTINCT dip_deg, rake_deg") == [[45, -175]]
    with pytest.raises(DataError, match="no value that is read"):
        faultrates.import_(path, file, layer="slip_rate", mapping={"segment": "Structure"})


def test_a_preferred_value_is_not_lost_to_the_middle_of_its_range(layer, from_layer, tmp_path):
    (file := tmp_path / "slip_rate.csv").write_text("Lon,Lat,Best,Low,High\n20,10.1,1,0.6,3\n")
    faultrates.import_(path := from_layer(layer(PLANE)), file)
    assert rows(path, "slip_rate_mm_yr, sigma_mm_yr") == [[1, 0.6]]


@pytest.mark.parametrize(
    ("columns", "sigma"),
    [({"p16": 0.002, "p84": 0.005}, 0.0015), ({"2.5%": 0.001, "97.5%": 0.009}, 0.002)],
)
def test_a_trench_gets_its_sigma_from_its_percentiles(layer, from_layer, columns, sigma):
    trench = pd.DataFrame([{"Site": "Pit", "Lon": 20, "Lat": 10.1, "Mean rate": 0.003} | columns])
    faultrates.import_(path := from_layer(layer(PLANE | SLIP)), trench, table="paleo_site")
    assert rows(path, "rate_per_yr, sigma_per_yr", "paleo_site") == [pytest.approx([0.003, sigma])]


def test_tiles_take_a_mapping_and_a_unit(tmp_path, from_layer):
    header = "along_strike_index,down_dip_index,lon1,lat1,lon2,lat2,dip,top_depth (m),bottom_depth (m),locking"
    (file := tmp_path / "Slab.csv").write_text(f"{header}\n0,0,150,-10,150,-9.8,12,4000,9000,3.5\n")
    path = from_layer(file, mapping={"slip_rate_mm_yr": "locking"}, units={"slip_rate_mm_yr": "cm/yr"})
    assert rows(path, "upper_depth_km, lower_depth_km, slip_rate_mm_yr") == [[4, 9, 35]]


def test_a_small_earthquake_is_not_a_last_rupture(layer, from_layer, caplog):
    path = from_layer(layer(PLANE | SLIP))
    events = layer(
        *(({"yr": year, "Mw": size}, [20, 10.1]) for year, size in ((1759, 6.8), (1998, 4.9))), name="q.json"
    )
    faultrates.import_(path, events, mapping={"last_event_year": "yr"})
    assert rows(path, "last_event_year", "segment") == [[1759]]
    assert "1 feature of under M 5.5" in caplog.text


def version(layer, name, rate, **more):
    return layer(without(PLANE, "name") | {"NOME": "Oru", "TASSO": rate, "sigma_mm_yr": 0.1} | more, name=name)


ITALIAN = {"mapping": {"segment": "NOME", "slip_rate_mm_yr": "TASSO"}, "units": {"slip_rate_mm_yr": "cm/yr"}}


@pytest.mark.parametrize("name", ["faglie_2026.geojson", "faglie_2027_v2.geojson", "from Anna.geojson"])
def test_the_next_version_needs_no_flags(layer, from_layer, caplog, name):
    path = from_layer(version(layer, "faglie_2026.geojson", 0.2), **ITALIAN)
    faultrates.import_(path, version(layer, name, 0.3, NOTE="new"))
    assert rows(path, "segment, slip_rate_mm_yr") == [["Oru", 3]]
    assert "--map slip_rate_mm_yr=TASSO --unit slip_rate_mm_yr=cm/yr. --afresh" in caplog.text


def test_a_kept_mapping_is_not_forced_on_a_file_that_it_does_not_suit(layer, from_layer, caplog):
    path = from_layer(version(layer, "faglie.geojson", 0.2), **ITALIAN)
    faultrates.import_(path, layer(PLANE | {"slip_rate_mm_yr": 7, "sigma_mm_yr": 1}, name="faglie.geojson"))
    assert rows(path, "slip_rate_mm_yr") == [[7]]
    assert "is not read as faglie.geojson was" in caplog.text
    with pytest.raises(DataError, match=r"(?s)'fast'.*--afresh"):
        faultrates.import_(path, version(layer, "faglie.geojson", "fast"))


def test_what_a_file_is_of_is_not_carried_to_another_and_revert_forgets(layer, from_layer, tmp_path):
    path = from_layer(layer(PLANE | SLIP))

    def rates(name, rate, **options):
        (tmp_path / name).write_text(f"fault,segment,slip_rate_mm_yr,sigma_mm_yr\nOru,Oru,{rate},1\n")
        faultrates.import_(path, tmp_path / name, **options)
        return dict(rows(path, "deformation_model = 'GPS', slip_rate_mm_yr", "slip_rate"))

    assert rates("rates1.csv", 5, defaults={"deformation_model": "GPS"})[True] == 5
    assert rates("rates1.csv", 6)[True] == 6
    assert rates("rates2.csv", 7)[True] == 6
    assert rates("rates1.csv", 8, dry_run=True, afresh=True)[True] == 6
    assert rates("rates1.csv", 9)[True] == 9
    faultrates.revert(path, to=1)
    assert list(rates("rates1.csv", 3).values()) == [3]


def test_the_hint_is_one_command_that_works(tmp_path, cli):
    (file := tmp_path / "it's mine.csv").write_text("time,lon,lat,depth,mag\n2001-01-01,9,44,15000,5\n")
    hint = cli("init", path := tmp_path / "my study.duckdb", "--from", file).err.partition("Try: ")[2]
    assert cli(*shlex.split(hint)[1:]).code == 0
    assert rows(path, "depth_km", "earthquake") == [[15]]


def test_a_kept_unit_spares_our_own_export_and_is_missed_aloud(layer, from_layer, tmp_path, caplog):
    path, units = from_layer(layer(PLANE | SLIP)), {"slip_rate_mm_yr": "cm/yr"}
    faultrates.export(path, tmp_path / "out", as_="csv")
    (file := tmp_path / "slip_rate.csv").write_bytes((tmp_path / "out" / "slip_rate.csv").read_bytes())
    faultrates.import_(path, file, units=units)
    faultrates.export(path, tmp_path / "out", as_="csv", force=True)
    faultrates.import_(path, tmp_path / "out" / "slip_rate.csv")
    assert rows(path, "slip_rate_mm_yr, sigma_mm_yr") == [[20, 5]]
    faultrates.import_(path, file, mapping={"note": ""})
    assert "read with --unit slip_rate_mm_yr=cm/yr. This time that was not given" in caplog.text


def test_joined_planes_that_disagree_or_are_not_crustal(layer, from_layer, caplog):
    path, at = from_layer(layer(PLANE | SLIP)), {"Lon": 20, "Lat": [10.1, 10.2]}
    with pytest.raises(DataError, match="Oru gets values of rake_deg that are too far apart"):
        faultrates.import_(path, pd.DataFrame(at | {"rake_deg": [0, 180]}))
    faultrates.import_(path, pd.DataFrame(at | {"lower_depth_km": 140}))
    assert "Oru gets a bottom at 140 km" in caplog.text


def test_a_mapped_slip_rate_is_no_trench(layer, from_layer):
    rates = pd.DataFrame({"Name": ["Oru"], "Rate": 4, "Err": 0.25})
    faultrates.import_(
        path := from_layer(layer(PLANE)), rates, mapping={"slip_rate_mm_yr": "Rate", "sigma_mm_yr": "Err"}
    )
    assert rows(path, "slip_rate_mm_yr, sigma_mm_yr") == [[4, 0.25]]


def test_a_hemisphere_or_a_time_zone_in_a_heading_is_not_lost(from_layer, caplog):
    event = {"Time (UTC+8)": ["1999-09-21T01:47:15"], "lon": 120.8, "mag": 7.6}
    with pytest.raises(DataError, match="convert it, with west and south as negative numbers"):
        from_layer(pd.DataFrame(event | {"Latitude (S)": 23.8}))
    from_layer(pd.DataFrame(event | {"lat": 23.8}))
    assert "Time (UTC+8): is taken for UTC" in caplog.text


def test_one_value_with_its_bounds_does_not_show_a_prefix(layer, from_layer):
    whole = {"Record recurrence": 9000, "Record recurrence 2.5%": 8000, "Record recurrence 97.5%": 9900}
    trench = pd.DataFrame([{"Site": "Pit", "Lon": 20, "Lat": 10.1, "Mean rate": 0.003} | whole])
    faultrates.import_(path := from_layer(layer(PLANE | SLIP)), trench, table="paleo_site")
    assert rows(path, "rate_per_yr, count(lower95_per_yr)", "paleo_site GROUP BY ALL") == [[0.003, 0]]


def test_a_trench_gets_its_sigma_from_bounds_under_our_own_names(layer, from_layer):
    bounds = {"rate_per_yr": 0.005, "lower95_per_yr": 0.003, "upper95_per_yr": 0.011}
    trench = pd.DataFrame([{"site": "Pit", "longitude": 20, "latitude": 10.1} | bounds])
    faultrates.import_(path := from_layer(layer(PLANE | SLIP)), trench, table="paleo_site")
    assert rows(path, "sigma_per_yr", "paleo_site") == [[pytest.approx(0.002)]]


def test_points_with_a_year_and_a_magnitude_are_a_catalog_and_date_no_fault(layer, from_layer):
    path = from_layer(layer(PLANE | SLIP | {"last_event_year": 1620}))
    faultrates.import_(path, layer(({"Year": 1987, "Month": 5, "Day": 2, "ML": 6.1}, [20, 10.1]), name="felt.json"))
    assert rows(path, "time, latitude, magnitude", "earthquake") == [["1987-05-02", 10.1, 6.1]]
    assert rows(path, "last_event_year", "segment") == [[1620]]
