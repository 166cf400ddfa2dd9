"""Write a fixture whose faults were connected, split and tiled, and edited since. Run it with the old release."""

import gzip
import os
import tempfile
from pathlib import Path

import pandas as pd

import faultrates
from faultrates.schema.versions import FORMAT_VERSION

#: Each fault, its segment, the segment's trace, and its dip.
PLANES = [
    ("Ridge", "West", "LINESTRING (0 0, 0.1 0.01, 0.26 0)", 90),
    ("Ridge", "East", "LINESTRING (0.45 0, 0.27 0)", 60),
    ("Yew", "Yew", "LINESTRING (0.46 0, 0.7 0.02)", 90),
    ("Far", "Far", "LINESTRING (3 0, 3.4 0)", 90),
    ("Slab", "Slab", "LINESTRING (6 0, 6.7 0)", 15),
]

if __name__ == "__main__":
    os.environ["FAULTRATES_AUTHOR"] = "fixture"
    planes = pd.DataFrame(PLANES, columns=["fault", "segment", "trace", "dip_deg"])
    keys = planes[["fault", "segment"]]
    tables = {
        "segment": keys.assign(length_km=None, width_km=None),
        "section": planes.assign(section="A", lower_depth_km=10, rake_deg=180),
        "slip_rate": keys.assign(slip_rate_mm_yr=4, sigma_mm_yr=1),
    }
    with tempfile.TemporaryDirectory() as folder:
        faultrates.init(path := Path(folder, "network.duckdb"), tables)
        faultrates.tile(path, "Slab", 20)
        faultrates.split(path, 12, fault="Far")
        faultrates.set_(path, "fault", {"connected": False}, where={"fault": "Far"})
        faultrates.connect(path)
        faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 9}, where={"segment": "West.2"})
        for number in range(1, 7):
            faultrates.set_(path, "section", {"rake_deg": 170}, where={"segment": f"Yew.{number}"})
        faultrates.rename(path, "parent", "Yew", "Taxus")
        faultrates.solve(path)
        packed = gzip.compress(path.read_bytes(), mtime=0)
        Path(__file__).with_name(f"format{FORMAT_VERSION}-network.duckdb.gz").write_bytes(packed)
