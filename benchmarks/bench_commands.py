"""Whole commands on the bundled study, against the time that Python takes to import two libraries."""

import tempfile
from pathlib import Path

from measure import BASELINE, FAULTRATES, in_turn, once

with tempfile.TemporaryDirectory() as folder:
    catalog = Path(folder, "ucerf2.duckdb")
    once(FAULTRATES, "init", catalog, "--from", "ucerf2")
    costs = in_turn({"baseline": BASELINE, "--help": [FAULTRATES, "--help"], "solve": [FAULTRATES, "solve", catalog]})
    for name, cost in costs.items():
        print(f"{name}: {cost}; {cost.seconds / costs['baseline'].seconds:.2f} times the baseline")
    print(f"demo: {once(FAULTRATES, 'demo', Path(folder, 'demo'))}")
