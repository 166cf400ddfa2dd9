"""Ten thousand accepted scenarios on the southern San Andreas."""

import tempfile
from pathlib import Path

from measure import FAULTRATES, median, once

with tempfile.TemporaryDirectory() as folder:
    catalog = Path(folder, "ucerf2.duckdb")
    once(FAULTRATES, "init", catalog, "--from", "ucerf2")
    costs = [
        once(FAULTRATES, "paleo", "correlate", catalog, "--fault", "S. San Andreas", "--seed", seed)
        for seed in range(3)
    ]
    print(f"paleo correlate, 10,000 scenarios: {median(costs)}")
