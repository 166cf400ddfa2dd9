"""One pair of earthquakes in each agency's form; and what is made of their magnitudes, flags and doubles."""

import json

import numpy as np
import pandas as pd
import pytest

import faultrates

#: 1999-08-17T00:01:39.5 is 10,820 days and 99.5 s after the start of 1970.
EXPECTED = [[10820 + 99.5 / 86400, 29.86, 40.75, 17, 7.6], [10907 + 61040 / 86400, 31.16, 40.76, 10, 7.2]]
EVENTS = [("1999-08-17T00:01:39.5", *EXPECTED[0][1:]), ("1999-11-12T16:57:20", *EXPECTED[1][1:])]


def quakeml():
    events = "".join(
        f"""<event publicID="smi:x/{n}"><preferredOriginID>o{n}</preferredOriginID>
        <preferredMagnitudeID>m{n}</preferredMagnitudeID>
        <origin publicID="first{n}"><time><value>{time}Z</value></time><longitude><value>1</value></longitude>
        <latitude><value>2</value></latitude></origin>
        <origin publicID="o{n}"><time><value>{time}Z</value></time><longitude><value>{east}</value></longitude>
        <latitude><value>{north}</value></latitude><depth><value>{depth * 1000}</value></depth></origin>
        <magnitude publicID="b{n}"><mag><value>6.1</value></mag><type>mb</type></magnitude>
        <magnitude publicID="m{n}"><mag><value>{size}</value></mag><type>Mw</type></magnitude></event>"""
        for n, (time, east, north, depth, size) in enumerate(EVENTS)
    )
    spaces = 'xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"'
    return f"<q:quakeml {spaces}><eventParameters>{events}</eventParameters></q:quakeml>"


def comcat():
    features = [
        {"type": "Feature", "id": f"us{size}", "geometry": {"type": "Point", "coordinates": place}}
        | {"properties": {"mag": size, "time": round(day * 86_400_000), "magType": "mww"}}
        for day, *place, size in EXPECTED
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def table(header, row):
    return header + "".join("\n" + row.format(*event) for event in EVENTS)


FILES = {
    "query.quakeml": quakeml(),
    "query.json": comcat(),
    "csep.csv": table("lon,lat,M,time_string,depth,catalog_id,event_id", "{1},{2},{4},{0},{3},0,e{4}"),
    "gem.csv": table(
        "# A note, with a comma\n" * 300 + "#  date , lat , lon , depth , mw , mo", "{0},{2},{1},{3},{4},2.1"
    ),
    "preferred.csv": table("time,LatPref,LonPref,DepthPref,MagPref", "{0},{2},{1},{3},{4}"),
    "capitals.csv": table("TIME,LATDEF,LONDEF,DEPDEF,MWDEF", "{0},{2},{1},{3},{4}"),
    "metres.csv": table("time,lat,lon,depth_m,mag", "{0},{2},{1},{3}000,{4}"),
    "zmap.txt": "29.86 40.75 1999.6247 8 17 7.6 17 0 1 39.5\n31.16 40.76 1999.8649 11 12 7.2 10 16 57 20",
    "carried.csv": "year,month,day,hour,minute,second,lon,lat,depth,mag\n"
    "1999,8,16,24,1,39.5,29.86,40.75,17,7.6\n1999,11,12,16,57,20,31.16,40.76,10,7.2",
    "one_id.csv": table("id,time,lat,lon,depth,mag", "1999,{0},{2},{1},{3},{4}"),
}


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_the_same_earthquakes(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    faultrates.init(path := tmp_path / "s.duckdb", tmp_path / name, table="earthquake" if "zmap" in name else None)
    found = faultrates.sql(
        path, "SELECT day, longitude, latitude, depth_km, magnitude FROM earthquake_detail ORDER BY 1"
    )
    assert found.to_numpy() == pytest.approx(np.array(EXPECTED), abs=1e-7)


def test_magnitudes_are_converted_by_type_and_by_piece(tmp_path, caplog):
    events = pd.DataFrame({"time": list("12345"), "lon": 1, "lat": 2}).assign(time=lambda rows: "200" + rows.time)
    events = events.assign(Mw=[6, *[None] * 4], Ms=[5, 5, 7, -9, None], ML=[4, 4, 4, 4, None], mb=5)
    faultrates.init(path := tmp_path / "s.duckdb", events, mapping={"magnitude": "Mw,Ms,ML,mb"}, no_data=[-9])
    relations = {"magnitude_type": ["MS", "MS", "ML"], "min_magnitude": [None, 6.2, None], "quadratic": [0, 0, 0.05]}
    caplog.clear()
    faultrates.import_(path, pd.DataFrame(relations | {"slope": [0.67, 0.99, 0.6], "intercept": [2.07, 0.08, 0.9]}))
    found = faultrates.sql(path, "SELECT magnitude, magnitude_type FROM earthquake_detail ORDER BY day")
    assert found.magnitude.tolist() == [6, 5.42, 7.01, 4.1, 5]
    assert found.magnitude_type.tolist() == ["Mw", "Mw from Ms", "Mw from Ms", "Mw from ML", "mb"]
    assert "(Mw 1, mb 1)" in " ".join(faultrates.check(path).message).replace("mb 1, Mw 1", "Mw 1, mb 1")
    assert faultrates.show(path, "earthquake").magnitude.tolist() == [6, 5, 7, 4, 5]


@pytest.fixture
def recorded(tmp_path):
    """Fifty earthquakes in fifty years, of which every fifth is flagged as an aftershock."""
    sizes = (3.95 + np.random.default_rng(3).exponential(0.43, 50)).round(1)
    times = [f"{year}-05-06T07:08:09" for year in range(1970, 2020)]
    events = pd.DataFrame({"time": times, "lon": 9.0, "lat": 44, "mag": sizes, "magType": "ML"})
    faultrates.init(path := tmp_path / "s.duckdb", events.assign(is_mainshock=np.arange(50) % 5 > 0))
    faultrates.add(path, "completeness", {"min_magnitude": 4, "since_year": 1970})
    return path, events


def law(path, decluster):
    return faultrates.seismicity(path, settings={"decluster": decluster, "end_year": 2020}).iloc[0]


def test_the_makers_own_mainshocks(recorded, caplog):
    assert law(recorded[0], "stated").rate_per_yr == pytest.approx(0.8)
    assert law(recorded[0], "none").rate_per_yr == pytest.approx(1)
    assert "10 of the earthquakes that count are not mainshocks" in caplog.text


def test_a_conversion_moves_the_law_and_makes_the_old_one_stale(recorded):
    before = law(path := recorded[0], "none")
    faultrates.add(path, "magnitude_conversion", {"magnitude_type": "ml", "slope": 1, "intercept": 0.3})
    assert faultrates.sql(path, "SELECT stale FROM seismicity").stale[0]
    faultrates.remove(path, "completeness", where={"min_magnitude": 4})
    faultrates.add(path, "completeness", {"min_magnitude": 4.3, "since_year": 1970})
    after = law(path, "none")
    assert [after.min_magnitude, after.rate_per_yr, after.b_value] == pytest.approx([4.25, 1, before.b_value], 1e-4)


def test_one_earthquake_under_two_ids_is_pointed_out(recorded, caplog):
    path, events = recorded
    assert "two ids" not in caplog.text
    faultrates.import_(path, events[:7].assign(time=events.time.str.replace(":09", ":12"), lon=9.1))
    assert "7 pairs of earthquakes are within 10 s" in caplog.text
    law(path, "none")
    assert "among those that count, 7 pairs" in caplog.text
