"""What a command costs before it does any science, against its limit; and the same calls on an open `Study`."""

import json
import logging
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measure import BASELINE, FAULTRATES, PUBLIC, in_turn, once

import faultrates

TRACES = {
    "Alder": [[170.0, -43.0], [170.1, -42.85], [170.25, -42.75]],
    "Birch": [[170.26, -42.74], [170.59, -42.41]],
    "Cedar": [[170.6, -42.4], [170.9, -42.2]],
}
PLANE = {"DipDeg": 60, "Rake": 90, "LowDepth": 15, "SlipRate": 5, "SlipRateStdDev": 1}


def write_three_faults(path: Path) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"FaultName": name, **PLANE},
            "geometry": {"type": "LineString", "coordinates": trace},
        }
        for name, trace in TRACES.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def median_seconds(call: Callable[[], object]) -> float:
    times = []
    for _ in range(9):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


with tempfile.TemporaryDirectory() as scratch:
    layer, three, bundled, national = (
        Path(scratch, name) for name in ("f.geojson", "a.duckdb", "b.duckdb", "c.duckdb")
    )
    write_three_faults(layer)
    once(FAULTRATES, "init", bundled, "--from", "ucerf2")
    # Each round makes the catalog afresh, so this is always a change.
    new_slip_rate = [FAULTRATES, "set", three, "slip_rate", "--where", "segment=Alder", "slip_rate_mm_yr=4"]
    work = {
        "`init` of three mapped faults": ([FAULTRATES, "init", three, "--from", layer, "--force"], 4),
        "`show`": ([FAULTRATES, "show", three, "segment"], 1.3),
        "`set`": (new_slip_rate, 2.3),
        "the bundled `solve`": ([FAULTRATES, "solve", bundled], 1.4),
    }
    if (PUBLIC / "ucerf3").is_dir():
        work["UCERF3 `init`"] = ([FAULTRATES, "init", national, "--from", PUBLIC / "ucerf3", "--force"], 15)
    costs = in_turn({"baseline": BASELINE} | {name: command for name, (command, _) in work.items()}, repeats=7)
    print(f"The baseline is {costs['baseline']}.")
    print("| work | time, memory | times the baseline | limit |\n| --- | --- | --- | --- |")
    for name, (_, limit) in work.items():
        print(f"| {name} | {costs[name]} | {costs[name].seconds / costs['baseline'].seconds:.2f} | {limit} |")

    logging.disable()
    for name, arguments in {"solve": (), "report": ("ruptures",), "show": ("segment",)}.items():
        by_path = median_seconds(partial(getattr(faultrates, name), three, *arguments))
        with faultrates.Study(three) as study:
            held = median_seconds(partial(getattr(study, name), *arguments))
        print(f"{name} in Python: {by_path:.3f} s by the path, {held:.3f} s on a Study; ratio {held / by_path:.2f}")
