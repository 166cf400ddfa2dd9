"""Whole commands on the bundled study, against the time that Python takes to import two libraries."""

import tempfile
from pathlib import Path

from measure import BASELINE, FAULTRATES, in_turn, once

with tempfile.TemporaryDirectory() as folder:
    catalog = Path(folder, "ucerf2.duckdb")
    once(FAULTRATES, "init", catalog, "--from", "ucerf2")
    once(FAULTRATES, "solve", catalog)
    commands = {
        "baseline": BASELINE,
        "--help": [FAULTRATES, "--help"],
        "forecast": [FAULTRATES, "forecast", catalog, "--start", 2007, "--years", 30],
        **{
            f"simulate {events:,} events": [
                FAULTRATES,
                "simulate",
                catalog,
                "--fault",
                "S. San Andreas",
                "--events",
                events,
            ]
            for events in (20_000, 200_000, 2_000_000)
        },
    }
    costs = in_turn(commands, repeats=7)
    for name, cost in costs.items():
        print(f"{name}: {cost}; {cost.seconds / costs['baseline'].seconds:.2f} times the baseline")
    print(f"demo: {once(FAULTRATES, 'demo', Path(folder, 'demo'))}")
