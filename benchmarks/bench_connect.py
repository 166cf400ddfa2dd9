"""From the western US fault map to its two thirds of a million ruptures."""

import shutil
import tempfile
from pathlib import Path

from measure import BASELINE, FAULTRATES, PUBLIC, median, once

EVERY_RUPTURE = "SELECT count(*), sum(length(rupture)), sum(list_sum(segment_ids)) FROM rupture"
FORBID = ["parent_connection", "allowed=false", "--where", "from_parent=Garlock (west)", "--all"]
DIP = ["section", "dip_deg=30", "--where"]

if not PUBLIC.is_dir():
    raise SystemExit("needs the public data files in ../shared/public")
with tempfile.TemporaryDirectory() as folder:
    mapped, study = Path(folder, "mapped.duckdb"), Path(folder, "study.duckdb")
    once(FAULTRATES, "init", mapped, "--from", PUBLIC / "nshm23" / "western_us" / "faults.geojson")
    commands = {
        "baseline": BASELINE,
        "connect": [FAULTRATES, "connect", study],
        "reading every rupture's name and segments": [FAULTRATES, "sql", study, EVERY_RUPTURE],
        "why": [FAULTRATES, "why", study, "Garlock (west)", "San Andreas (Carrizo)"],
        "forbidding a connection": [FAULTRATES, "set", study, *FORBID],
        "a new dip in the largest system": [FAULTRATES, "set", study, *DIP, "segment=Garlock (west)"],
        "a new dip in the second largest": [FAULTRATES, "set", study, *DIP, "segment=Canones"],
        "a new slip rate": [FAULTRATES, "set", study, "slip_rate", "slip_rate_mm_yr=1", "--where", "segment=Canones"],
    }
    rounds = []
    for _ in range(3):
        shutil.copy(mapped, study)
        rounds.append({name: once(*command) for name, command in commands.items()})
    costs = {name: median([one[name] for one in rounds]) for name in commands}
    for name, cost in costs.items():
        print(f"{name}: {cost}; {cost.seconds / costs['baseline'].seconds:.1f} times the baseline")
