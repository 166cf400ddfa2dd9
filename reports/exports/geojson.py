"""Each section's trace with its segment's rates and probabilities, for a GIS."""

import json
import logging
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from faultrates.reports.exports.model import selection
from faultrates.reports.report import Scope
from faultrates.reports.surfaces import read_surfaces
from faultrates.schema import geometry
from faultrates.schema.problems import listing

log = logging.getLogger(__name__)

_SHAPE = (
    "fault",
    "segment",
    "section",
    "parent",
    "dip_deg",
    "dip_direction_deg",
    "upper_depth_km",
    "lower_depth_km",
    "rake_deg",
    "aseismic_factor",
)
# With these, the file can be imported as a study that has the same moment rate. The slip rate is there twice, so that
# an import can tell whether it has been edited.
_SLIP_RATES = """
SELECT segment_id, stated_mm_yr AS slip_rate_mm_yr, stated_sigma_mm_yr AS sigma_mm_yr,
    stated_mm_yr AS exported_slip_rate_mm_yr, stated_sigma_mm_yr AS exported_sigma_mm_yr,
    target_mm_yr / nullif(stated_mm_yr, 0) AS reduction, fault_type IS NOT DISTINCT FROM 'b' AS type_b
FROM internal_export_slip JOIN internal_segment USING (run, segment_id) LEFT JOIN fault USING (fault)
WHERE run = $run AND selection = $selection"""
_OF_THE_FAULT = """SELECT segment_id, own_mag_area, own_slip_scaling, tectonic_region,
        nullif(connected, false) AS connected, tile_row, tile_column
    FROM internal_segment JOIN fault USING (fault) LEFT JOIN segment USING (fault, segment) WHERE run = $run"""
_RATES = """
SELECT segment_id, sum(share * rate_per_yr) AS rate_per_yr, 1 / nullif(sum(share * rate_per_yr), 0) AS recurrence_yr,
    sum(share * slip_rate_mm_yr) AS modelled_slip_rate_mm_yr
FROM (SELECT *, if($only IS NULL, weight, 1) AS share FROM segment_rate WHERE run = $run
AND coalesce(branch = $only, true))
GROUP BY segment_id"""


def probabilities_of_segments(scope: Scope, *, all_branches: bool = False) -> list[dict[str, Any]]:
    """Above each threshold, on one branch or as the mean.

    Unless `all_branches`, that for any magnitude is over the segmented ones, as in the view segment_probability.
    """
    return scope.records(
        """
        SELECT segment_id, min_magnitude, start_year, duration_yr, sum(share * probability) AS probability,
            sum(share * poisson_probability) AS poisson_probability
        FROM (
            SELECT *, CASE WHEN $only IS NOT NULL THEN weight / whole
                WHEN min_magnitude = 0 AND NOT $all_branches THEN segmented_weight ELSE weight END AS share
            FROM segment_branch_probability JOIN (
                SELECT run, forecast, leaf_id, sum(weight) OVER () AS whole FROM forecast_branch
                WHERE run = $run AND forecast = $forecast AND coalesce(branch = $only, true)
            ) USING (run, forecast, leaf_id)
        ) GROUP BY ALL ORDER BY min_magnitude""",
        only=scope.branch,
        all_branches=all_branches,
    )


def segment_values(scope: Scope) -> dict[int, dict[str, Any]]:
    """By segment number: its rates and, if there is a forecast, its probabilities."""
    values: dict[int, dict[str, Any]] = defaultdict(dict)
    for row in scope.records(_RATES, only=scope.branch):
        values[row.pop("segment_id")] = row
    forecast = scope.chosen_forecast if scope.forecasts or scope.forecast else None
    for row in probabilities_of_segments(scope) if forecast else ():
        window = {"forecast": forecast, "start_year": row["start_year"], "duration_yr": row["duration_yr"]}
        values[row["segment_id"]] |= window | {probability_name(row["min_magnitude"]): row["probability"]}
    return values


def probability_name(min_magnitude: float) -> str:
    """
    >>> probability_name(0), probability_name(6.7)
    ('probability', 'probability_m6_7')
    """
    return f"probability_m{min_magnitude}".replace(".", "_") if min_magnitude else "probability"


def write_segments(scope: Scope, path: Path) -> None:
    values, surfaces = segment_values(scope), read_surfaces(scope)
    for row in scope.records(_SLIP_RATES, selection=selection(scope)):
        values[row.pop("segment_id")] |= row
    for row in scope.records(_OF_THE_FAULT):
        if exported := values[row.pop("segment_id")]:
            exported |= {name: value for name, value in row.items() if value is not None}
    if larger := [one.segment for one in surfaces if one.area_km2 > 1.01 * one.whole_area_km2]:
        log.warning(
            "the typed area_km2 of %s is more than the area of the sections, so a study made from this file will "
            "have less moment there",
            listing(larger, 6),
        )
    features = [
        {
            "type": "Feature",
            "properties": {name: getattr(surface, name) for name in _SHAPE} | values[surface.segment_id],
            "geometry": line_shape(surface.trace),
        }
        for surface in surfaces
        if values[surface.segment_id]
    ]
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    path.write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n', "utf-8")


def line_shape(trace: np.ndarray) -> dict[str, Any]:
    parts = [part.tolist() for part in geometry.cut_at_180(trace)]
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": parts[0]}
