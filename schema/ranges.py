"""The inputs that can have a range beside their preferred value. Only `sample --draw` uses the ranges."""

from typing import Any

import numpy as np

OF_A_PLANE = ("dip_deg", "upper_depth_km", "lower_depth_km")
#: A column → those of the two ends of its range.
ENDS = {name: (f"min_{name}", f"max_{name}") for name in (*OF_A_PLANE, "slip_rate_mm_yr")}
PLANE_ENDS = tuple(end for name in OF_A_PLANE for end in ENDS[name])
#: A range is taken to run from 2 sigma below to 2 sigma above.
SIGMAS_IN_A_RANGE = 4


def within_reason(name: str, low: float, high: float) -> tuple[float, float]:
    """Return the part of a range that is possible. A dip of 80 ± 15 is from 65 to 90.

    >>> within_reason("dip_deg", 65, 95), within_reason("upper_depth_km", -1, 3)
    ((65, 90), (0, 3))
    """
    most = 90 if name == "dip_deg" else np.inf
    return min(max(low, 0), most), min(max(high, 0), most)


def in_row_of_tiles(section: dict[str, Any], row: int, rows: int) -> dict[str, Any]:
    """Return a section with the depths of one row of its tiles, which also has its share of their ranges."""
    edges = np.linspace(section["upper_depth_km"], section["lower_depth_km"], rows + 1)[row : row + 2].round(6)
    tile = dict(section)
    for name, depth_km in zip(OF_A_PLANE[1:], edges.tolist()):
        tile[name] = depth_km
        for end in (end for end in ENDS[name] if section.get(end) is not None):
            tile[end] = round(depth_km + (section[end] - section[name]) / rows, 6)
    return tile
