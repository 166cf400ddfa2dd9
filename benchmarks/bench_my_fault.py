"""Drawing every slip rate of the network demo, and asking about one of its faults."""

import tempfile
from pathlib import Path

from measure import FAULTRATES, once, show

with tempfile.TemporaryDirectory() as scratch:
    once(FAULTRATES, "demo", folder := Path(scratch, "demo"), "--study", "network")
    study = folder / "network.duckdb"
    show("1,000 draws", once(FAULTRATES, "sample", study, "--n", 1000, "--draw", "slip-rates"), "60 times")
    show("their forecast", once(FAULTRATES, "forecast", study, "--start", 2030, "--years", 30))
    show("the report drivers", once(FAULTRATES, "report", study, "drivers"))
    sheet = Path(scratch, "sheet.html")
    show("a fault sheet", once(FAULTRATES, "report", study, "fault", "--parent", "Skua", "--output", sheet))
