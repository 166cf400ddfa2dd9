"""Condensing the western US, and what that does to each fault, to OpenQuake's loading and to hazard.

The parts with OpenQuake need the environment that `make outside` leaves in build/environments/openquake.
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import studies
from measure import FAULTRATES, PUBLIC, once, show

import faultrates

ROOT = Path(__file__).resolve().parents[1]
OPENQUAKE, SCRIPTS = ROOT / "build" / "environments" / "openquake" / "bin" / "python", ROOT / "tests" / "outside"
LOAD = f"""import sys; sys.path.append({str(SCRIPTS)!r}); import on_loopback
from openquake.commonlib import readinput
files = [sys.argv[1] + name for name in ("/source_model.xml", "/sections.xml", "/scratch.hdf5")]
options = {{"investigation_time": 50.0, "rupture_mesh_spacing": 2, "width_of_mfd_bin": 0.1}}
readinput.read_source_models(files[:2], files[2], **options)"""
RATES = """SELECT run, parent, min_magnitude, rate_per_yr AS value FROM parent_branch_rate
WHERE min_magnitude IN (6.5, 7, 7.5)"""
MOMENTS = """SELECT run, parent, sum(rate.moment_rate_nm_yr * part.area_km2 / rate.area_km2) AS value
FROM rupture_rate AS rate JOIN run_rupture_segment USING (run, rupture_id)
JOIN segment_detail AS part USING (segment_id) GROUP BY ALL"""


def changes(study: Path, query: str, least: float) -> pd.Series:
    rows = faultrates.sql(study, query)
    both = rows.pivot(index=[name for name in rows if name not in ("run", "value")], columns="run", values="value")
    return (both["small"].fillna(0) / both["main"] - 1)[both["main"] > least].abs()


def of_the_western_us(folder: Path) -> None:
    once(FAULTRATES, "solve", west := studies.western_us(folder, 0))
    show(
        "condensing to 40,000", once(FAULTRATES, "condense", west, "--to", "small", "--max-ruptures", 40000), "60 times"
    )
    print(f"worst parent's rate above M 6.5, 7 or 7.5: {changes(west, RATES, 1e-6).max():.3%}; limit 3%")
    print(f"worst parent's moment rate: {changes(west, MOMENTS, 0).max():.3%}; limit 1%")
    worst = faultrates.report(west, "departures", run="small").segment_percent.abs()
    print(f"each parent's worst subsection: median {worst.median():.1f}%, 99th percentile {worst.quantile(0.99):.0f}%")
    for run in ("small", "main") if OPENQUAKE.exists() else ():
        options = ["--as", "openquake", "--run", run, "--years", 50]
        show(f"exporting {run}", once(FAULTRATES, "export", west, folder / run, *options))
        print(f"OpenQuake loading {run}: {once(OPENQUAKE, '-c', LOAD, folder / run)}", flush=True)


def of_hazard(folder: Path) -> None:
    """Ten sites are about 2 km from a fault, and ten are anywhere in a box round them all."""
    faultrates.init(
        bay := folder / "bay.duckdb", PUBLIC.parent / "reference" / "coulomb" / "bay_area" / "faults.geojson"
    )
    faultrates.connect(bay)
    faultrates.solve(bay)
    random, traces = np.random.default_rng(0), faultrates.sql(bay, "FROM section ORDER BY ALL").trace
    points = traces.str.extract(r"\((\S+) ([^,]+)").to_numpy(float)
    near = random.choice(points, 10) + random.normal(0, 0.02, (10, 2))
    sites = np.vstack([near, random.uniform(points.min(axis=0) - 0.3, points.max(axis=0) + 0.3, (10, 2))])
    pd.DataFrame(sites, columns=["lon", "lat"]).to_csv(folder / "sites.csv", index=False)

    def pga(run: str) -> np.ndarray:
        model = folder / f"bay_{run}"
        faultrates.export(bay, model, as_="openquake", run=run, years=50, sites=folder / "sites.csv", force=True)
        printed = subprocess.run(
            [OPENQUAKE, SCRIPTS / "run_openquake.py", model / "job.ini"], capture_output=True, check=True
        )
        found = json.loads(printed.stdout.splitlines()[-1])
        curves, levels = -np.log(np.maximum(found["curves"], 1e-30)), np.log(found["levels"])
        return np.exp([[np.interp(-np.log(chance), curve, levels) for curve in curves] for chance in (0.1, 0.02)])

    whole, count = pga("main"), faultrates.sql(bay, "SELECT count(*) FROM rupture").iloc[0, 0]
    for seed in range(3):
        faultrates.condense(bay, to="small", max_ruptures=count // 10, seed=seed)
        off = np.abs(pga("small") / whole - 1)
        print(
            f"{count // 10} of {count} ruptures, seed {seed}: PGA is off by {off.mean():.2%}, at worst {off.max():.2%}"
        )


if not PUBLIC.is_dir():
    raise SystemExit("needs the public data files in ../shared/public")
with tempfile.TemporaryDirectory() as scratch:
    os.environ.update(OQ_DISTRIBUTE="no", HOME=scratch)
    Path(scratch, "oqdata").mkdir()
    if OPENQUAKE.exists():
        of_hazard(Path(scratch))
    of_the_western_us(Path(scratch))
