"""The Coulomb rules on the Bay Area and the western US, and how near the second comes to NSHM23's own ruptures."""

import csv
import gzip
import json
import os
import tempfile
from collections import Counter
from pathlib import Path

import duckdb
import numpy as np
from measure import FAULTRATES, PUBLIC, once, show

BAY_AREA = PUBLIC.parent / "reference" / "coulomb" / "bay_area" / "faults.geojson"
NSHM23 = PUBLIC / "nshm23"
DIP = ["section", "dip_deg=30", "--where"]
SLIP_RATE = ["slip_rate", "slip_rate_mm_yr=1", "--where"]


def official_names() -> list[str]:
    """Our name for each of the official subsections."""
    parents, sections = (
        json.loads((NSHM23 / name).read_text())["features"]
        for name in ("western_us/faults.geojson", "official/sections.geojson")
    )
    name_of, seen, names = (
        {one["id"]: " ".join(one["properties"]["FaultName"].split()) for one in parents},
        Counter(),
        [],
    )
    for parent in (one["properties"]["parent-id"] for one in sections):
        seen[parent] += 1
        names.append(f"{name_of[parent]}.{seen[parent]}")
    return names


def show_agreement(study: Path) -> None:
    """A rupture is known by the sum of a random number for each of its subsections."""
    names = official_names()
    numbers = np.random.default_rng(0).integers(0, 2**52, len(names))
    running, official = np.append(0, np.cumsum(numbers.astype(object))), {}
    with gzip.open(NSHM23 / "official" / "ruptures.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            stretches = [sorted(map(int, stretch.split(":"))) for stretch in row["indices"].split("-")]
            official[sum(running[ends[-1] + 1] - running[ends[0]] for ends in stretches)] = float(row["rate"])
    with duckdb.connect(study, read_only=True) as sql:
        sql.register("numbered", {"segment": np.array(names, dtype=object), "number": numbers})
        rows = sql.execute("SELECT sum(number) FROM rupture_segment JOIN numbered USING (segment) GROUP BY rupture_id")
        ours = {key for (key,) in rows.fetchall()}
    both = ours & official.keys()
    others = 1 - len(both) / len(ours)
    print(
        f"{len(ours):,} ruptures: {len(both) / len(official):.2%} of NSHM23's {len(official):,}, which have "
        f"{sum(map(official.get, both)) / sum(official.values()):.3%} of its rate; {others:.2%} others"
    )


if not PUBLIC.is_dir():
    raise SystemExit("needs the public data files in ../shared/public")
with tempfile.TemporaryDirectory() as folder:
    os.environ["NUMBA_CACHE_DIR"] = folder  # so that the first command has to compile
    study = Path(folder, "study.duckdb")
    for work in ("the Bay Area, the first time ever", "the Bay Area"):
        once(FAULTRATES, "init", study, "--from", BAY_AREA, "--force")
        show(work, once(FAULTRATES, "connect", study, "--rules", "coulomb"), "30")
    once(FAULTRATES, "init", study, "--from", NSHM23 / "western_us" / "faults.geojson", "--force")
    show("the western US", once(FAULTRATES, "connect", study, "--rules", "coulomb"), "1,000, and 4 GB")
    print(f"the catalog: {study.stat().st_size / 1e6:.0f} MB")
    show_agreement(study)
    show("why", once(FAULTRATES, "why", study, "Garlock (west)", "San Gabriel"))
    show(
        "the map of stress",
        once(FAULTRATES, "plot", study, "stress", "--parent", "Garlock (west)", "-o", study.with_suffix(".png")),
    )
    show("a new dip in a smaller system", once(FAULTRATES, "set", study, *DIP, "segment=Canones"))
    show("a new slip rate there", once(FAULTRATES, "set", study, *SLIP_RATE, "segment=Canones"))
    show("a new dip in the largest system", once(FAULTRATES, "set", study, *DIP, "segment=Garlock (west)"))
