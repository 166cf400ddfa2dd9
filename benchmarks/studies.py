"""Large studies that more than one benchmark needs."""

import json
from pathlib import Path

import numpy as np
from measure import FAULTRATES, PUBLIC, Cost, once


def chain(folder: Path, segments: int) -> Path:
    """A catalog of one fault, whose slip rate jumps between 2 and 30 mm/yr every eight segments."""
    random, source = np.random.default_rng(0), folder / f"chain{segments}"
    slip = np.repeat(random.uniform(2, 30, segments // 8 + 1), 8)
    source.mkdir()
    rows = "".join(f"F,{n},{random.uniform(6, 8)},14\n" for n in range(segments))
    (source / "segment.csv").write_text(f"fault,segment,length_km,width_km\n{rows}")
    rows = "".join(f"F,{n},{slip[n]},{slip[n] / 5}\n" for n in range(segments))
    (source / "slip_rate.csv").write_text(f"fault,segment,slip_rate_mm_yr,sigma_mm_yr\n{rows}")
    once(FAULTRATES, "init", source.with_suffix(".duckdb"), "--from", source)
    return source.with_suffix(".duckdb")


def ucerf3(folder: Path) -> tuple[Path, Cost]:
    """UCERF3 with sigmas of 20% and at least 0.1 mm/yr; and what it cost to import those."""
    study, sigmas = folder / "ucerf3.duckdb", folder / "slip_rate.csv"
    once(FAULTRATES, "init", study, "--from", PUBLIC / "ucerf3", "--force")
    query = "SELECT fault, segment, greatest(0.2 * slip_rate_mm_yr, 0.1) AS sigma_mm_yr FROM slip_rate"
    sigmas.unlink(missing_ok=True)
    once(FAULTRATES, "sql", study, query, "--output", sigmas)
    return study, once(FAULTRATES, "import", study, sigmas)


def western_us(folder: Path, latitude: float, *joined: Path) -> Path:
    """The faults that begin north of a latitude, connected once any other files have been joined to them."""
    layer = json.loads((PUBLIC / "nshm23" / "western_us" / "faults.geojson").read_text())
    layer["features"] = [one for one in layer["features"] if one["geometry"]["coordinates"][0][1] > latitude]
    (path := folder / f"north{latitude}.geojson").write_text(json.dumps(layer))
    once(FAULTRATES, "init", study := path.with_suffix(".duckdb"), "--from", path)
    for file in joined:
        once(FAULTRATES, "import", study, file)
    once(FAULTRATES, "connect", study)
    return study


def official_set(folder: Path) -> Path:
    """NSHM23's own ruptures, with the slip rates of `western_us`."""
    study, slips = folder / "official.duckdb", folder / "slip_rate.csv"
    once(FAULTRATES, "init", study, "--from", PUBLIC / "nshm23" / "official", "--force")
    parents, sections = (
        json.loads((PUBLIC / "nshm23" / name).read_text())["features"]
        for name in ("western_us/faults.geojson", "official/sections.geojson")
    )
    known = {one["id"]: one["properties"] for one in parents}
    lines = ["fault,segment,slip_rate_mm_yr,sigma_mm_yr"]
    for section in (one["properties"] for one in sections):
        parent = known[section["parent-id"]]
        lines.append(f"official,{section['index']},{parent['SlipRate']},{parent['SlipRateStdDev']}")
    slips.write_text("\n".join(lines))
    once(FAULTRATES, "import", study, slips)
    return study


def range_front(folder: Path, seed: int) -> Path:
    """A layer of ten normal faults, end to end with small gaps and bends. Sigmas are 20% to 50%."""
    random, start_km, features = np.random.default_rng(seed), np.zeros(2), []
    for number in range(10):
        strike = np.radians(random.uniform(-20, 20))
        end_km = start_km + random.uniform(15, 50) * np.array([np.sin(strike), np.cos(strike)])
        slip = np.exp(random.uniform(np.log(0.15), np.log(2.5)))
        about = {"name": f"F{number}", "dip_deg": 55, "rake_deg": -90, "lower_depth_km": 14, "slip_rate_mm_yr": slip}
        about["sigma_mm_yr"] = slip * random.uniform(0.2, 0.5)
        line = {"type": "LineString", "coordinates": [(point / 111.2).tolist() for point in (start_km, end_km)]}
        features.append({"type": "Feature", "properties": about, "geometry": line})
        start_km = end_km + random.uniform([-3, 0], [3, 3])
    (path := folder / "range.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
