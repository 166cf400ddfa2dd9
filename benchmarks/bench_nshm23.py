"""The 2023 US model from its published files: how long 60 branches take, and how near they come to the official rates.

It takes about half an hour on two cores. Given a catalog and the names of its runs, it only judges those.
"""

import json
import sys
import tempfile
from operator import itemgetter
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from measure import FAULTRATES, PUBLIC, Cost, once, show

NSHM23, BRANCHES = PUBLIC / "nshm23", 60
OUR_WEIGHTS = ["moment_weight=1", "nucleation_weight=0.2", "total_mfd_weight=auto", "reweighting=false"]
PARTS_LEFT_OUT = ["reweighting=false", "wider_sigmas=false", "trench_smoothing=0"]
RATES = """SELECT rupture_id, magnitude, weight * rate_per_yr AS rate_per_yr FROM rupture_rate WHERE run = '{run}'"""
BY_SUBSECTION = f"""SELECT segment, any_value(parent) AS parent,
    coalesce(sum(rate_per_yr) FILTER (magnitude >= {{least}}), 0) AS rate_per_yr
FROM ({RATES}) JOIN (FROM run_rupture_segment WHERE run = '{{run}}') USING (rupture_id)
JOIN (FROM result_segment WHERE run = '{{run}}') USING (segment_id) GROUP BY segment ORDER BY segment::INTEGER"""
ASEISMIC_FACTORS = """SELECT 1 - area_km2 / (length_km * whole_width_km) FROM result_segment WHERE run = '{run}'
ORDER BY segment::INTEGER"""


def show_agreement(study: Path, run: str) -> None:
    """A rupture counts if its mean magnitude is above a threshold, as is so of the official ones."""
    sections = json.loads((NSHM23 / "official" / "sections.geojson").read_text())["features"]
    official = [
        about["aseismicity"] for about in sorted((one["properties"] for one in sections), key=itemgetter("index"))
    ]
    with duckdb.connect(study, read_only=True) as sql:
        factors = np.ravel(sql.execute(ASEISMIC_FACTORS.format(run=run)).fetchall())
        print(f"{run}: aseismic factors are within {np.abs(factors - official).max():.1e}")
        for least in (6.5, 7, 7.5, 8):
            total = f"SELECT sum(rate_per_yr) FROM ({RATES}) WHERE magnitude >= {least}"
            [(ours,)], [(theirs,)] = (sql.execute(total.format(run=one)).fetchall() for one in (run, "imported"))
            print(f"  the total above M {least} is {ours / theirs:.3f} of the official {theirs:.4f}")
        for least in (6.7, 7.5, 7):
            ours, theirs = (sql.execute(BY_SUBSECTION.format(run=one, least=least)).df() for one in (run, "imported"))
            both = ours.assign(official=theirs.rate_per_yr)[theirs.rate_per_yr > 1e-5]
            print(f"  above M {least}, {(abs(both.rate_per_yr / both.official - 1) <= 0.25).mean():.1%} within 25%")
    show_the_worst(both)


def show_the_worst(subsections: pd.DataFrame) -> None:
    faults = subsections.groupby("parent")[["rate_per_yr", "official"]].mean()
    faults["ratio"] = faults.rate_per_yr / faults.official
    print(faults.sort_values("ratio", key=lambda ratio: -abs(np.log(ratio + 1e-9))).head(10).to_string())


def show_what_a_part_changes(study: Path, setting: str) -> None:
    """On the central branch, in the rate of any magnitude on each subsection."""
    once(FAULTRATES, "solve", study, "--no-tree", "--run", "without", "--set", setting)
    with duckdb.connect(study, read_only=True) as sql:
        usual, without = (sql.execute(BY_SUBSECTION.format(run=one, least=0)).df() for one in ("central", "without"))
    moved = abs(without.rate_per_yr / usual.rate_per_yr - 1)[usual.rate_per_yr > 1e-5]
    worst = f"{usual.parent[moved.idxmax()]} by {moved.max():.0%}"
    print(f"{setting} moves {(moved > 0.05).sum()} subsections by over 5%, and one of {worst}")


if not PUBLIC.is_dir():
    raise SystemExit("needs the public data files in ../shared/public")
if sys.argv[1:]:
    for name in sys.argv[2:]:
        show_agreement(Path(sys.argv[1]), name)
    raise SystemExit
with tempfile.TemporaryDirectory() as folder:
    study = Path(folder, "study.duckdb")
    show("init", once(FAULTRATES, "init", study, "--from", NSHM23))
    for name, settings in (("recipe", []), ("our_weights", OUR_WEIGHTS)):
        flags = ["--n", BRANCHES, "--balanced", "--keep", "summaries", *(f"--set={one}" for one in settings)]
        bytes_before = study.stat().st_size
        cost = once(FAULTRATES, "sample", study, "--run", name, *flags)
        show(f"a branch of {name}", Cost(cost.seconds / BRANCHES, cost.megabytes), "20")
        print(f"{name}: the catalog grew by {(study.stat().st_size - bytes_before) / 1e6:.0f} MB")
        show_agreement(study, name)
    once(FAULTRATES, "solve", study, "--no-tree", "--run", "central")
    for setting in PARTS_LEFT_OUT:
        show_what_a_part_changes(study, setting)
