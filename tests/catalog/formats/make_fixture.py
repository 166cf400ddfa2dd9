"""Write the fixture for the present format version: a small study, edited once and solved."""

import gzip
import os
import tempfile
from pathlib import Path

import faultrates
from faultrates.schema.versions import FORMAT_VERSION

os.environ["FAULTRATES_AUTHOR"] = "fixture"
with tempfile.TemporaryDirectory() as folder:
    study, path = Path(folder, "study"), Path(folder, "study.duckdb")
    study.mkdir()
    (study / "segment.csv").write_text("fault,segment,length_km,width_km\nRidge,North,40,12\nRidge,South,60,15\n")
    (study / "slip_rate.csv").write_text(
        "fault,segment,slip_rate_mm_yr,sigma_mm_yr\nRidge,North,5,1\nRidge,South,4,1\n"
    )
    faultrates.init(path, study)
    faultrates.set_(path, "segment", {"width_km": 13}, where={"segment": "North"})
    faultrates.solve(path)
    Path(__file__).with_name(f"format{FORMAT_VERSION}.duckdb.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
