"""Importing many rows, against pandas.read_csv and pandera on the same files."""

import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import FAULTRATES, median, once

PEER = """
import sys, time, pandas as pd, pandera.pandas as pa
start = time.perf_counter()
for name, numbers in {"segment": ["length_km", "width_km"], "slip_rate": ["slip_rate_mm_yr", "sigma_mm_yr"]}.items():
    columns = {"fault": pa.Column(str), "segment": pa.Column(str)}
    columns |= {n: pa.Column(float, pa.Check.gt(0)) for n in numbers}
    rows = pd.read_csv(f"{sys.argv[1]}/{name}.csv")
    pa.DataFrameSchema(columns, unique=["fault", "segment"]).validate(rows, lazy=True)
print(time.perf_counter() - start)
"""
OURS = """
import sys, time, faultrates.api
start = time.perf_counter()
faultrates.import_(*sys.argv[1:])
print(time.perf_counter() - start)
"""


def write_study(folder: Path, rows: int) -> None:
    """Faults of five segments; half of the rows are segments and half are slip rates."""
    draw = random.Random(0).uniform
    folder.mkdir()
    for name, header in (("segment", "length_km,width_km"), ("slip_rate", "slip_rate_mm_yr,sigma_mm_yr")):
        with (folder / f"{name}.csv").open("w") as file:
            file.write(f"fault,segment,{header}\n")
            file.writelines(f"Fault {n // 5},S{n % 5},{draw(5, 40):.2f},{draw(1, 15):.2f}\n" for n in range(rows // 2))


with tempfile.TemporaryDirectory() as scratch:
    empty, catalog = Path(scratch, "empty.duckdb"), Path(scratch, "study.duckdb")
    once(FAULTRATES, "init", empty)
    costs = []
    for rows in (100_000, 1_000_000):
        write_study(study := Path(scratch, str(rows)), rows)
        turns = [
            (once(FAULTRATES, "import", shutil.copy(empty, catalog), study), once(sys.executable, "-c", PEER, study))
            for _ in range(3)
        ]
        ours, peer = (median(list(side)) for side in zip(*turns))
        inside = [
            float(subprocess.check_output([sys.executable, "-c", *command]))
            for command in ([OURS, shutil.copy(empty, catalog), study], [PEER, study])
        ]
        costs.append(ours)
        print(f"{rows:,} rows, whole process: {ours}; peer {peer}; {ours.seconds / peer.seconds:.1f} times")
        print(f"  leaving out start-up: {inside[0]:.2f} s; peer {inside[1]:.2f} s; {inside[0] / inside[1]:.1f} times")
    small, large = costs
    time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
    print(f"ten times the rows: {time:.1f} times the time, {memory:.1f} times the memory")
