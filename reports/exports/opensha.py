"""OpenSHA's modular fault system solution, with the optional files that solvis needs."""

import json
import logging
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from faultrates.reports.exports import opensha_sections as sections
from faultrates.reports.exports.model import (
    read_sources,
    selection,
    tectonic_regions,
    unnumbered_tiles,
    warn_of_drawn_sizes,
)
from faultrates.reports.report import Scope
from faultrates.reports.surfaces import Surface, read_surfaces
from faultrates.schema.last_events import MS_PER_YEAR
from faultrates.schema.problems import DataError, listing, suggest
from faultrates.schema.tectonic_regions import BY_OPENSHA_NAME

log = logging.getLogger(__name__)

_SLIP_RATES = """SELECT segment_id, coalesce(target_mm_yr, 0), coalesce(sigma_mm_yr, 0) FROM internal_export_slip
    WHERE run = $run AND selection = $selection"""
_LAST_EVENTS = """SELECT segment_id, fault || ' ' || segment AS name, last_event_year, last_slip_m,
        coalesce(last_event_after_year, last_event_before_year) IS NOT NULL AS is_range
    FROM internal_segment JOIN segment USING (fault, segment) WHERE run = $run ORDER BY segment_id"""


def write_solution(scope: Scope, path: Path) -> None:
    surfaces = read_surfaces(scope, with_rake=True)
    warn_of_drawn_sizes(scope)
    ruptures: dict[str, list[str]] = {
        name: [] for name in ("indices", "properties", "average_slips", "rates", "rup_mfds", "regimes")
    }
    longest, spread, regimes = 0, False, _regimes(scope)
    places = sections.indices(surfaces)
    for index, source in enumerate(read_sources(scope, surfaces, whole_segments=True)):
        own = source.sections
        if "SubSectIndexDown" in places[own[0]]:
            own = sorted(own, key=lambda place: places[place]["SubSectIndex"])
        ruptures["indices"].append(f"{index},{len(own)},{','.join(map(str, own))}")
        ruptures["properties"].append(
            f"{index},{source.magnitude:.15g},{source.rake_deg},{source.area_km2 * 1e6},{source.length_km * 1e3}"
        )
        ruptures["average_slips"].append(f"{index},{source.mean_slip_m}")
        ruptures["rates"].append(f"{index},{source.rate_per_yr}")
        if regimes:
            ruptures["regimes"].append(f"{index},{regimes.get(source.fault, 'ACTIVE_SHALLOW')}")
        bins = list(zip(source.magnitudes or [], source.rates_per_yr or []))
        ruptures["rup_mfds"] += [f"{index},{magnitude},{rate}" for magnitude, rate in bins]
        longest, spread = max(longest, len(source.sections)), spread or len(bins) > 1
    others = "SELECT count(*) FROM internal_source WHERE run = $run AND kind NOT IN ('segmented', 'floating')"
    if longest and (count := scope.value(others)):
        log.warning("%s sources that are not ruptures of whole segments are left out; --as openquake has them", count)
    if not longest:
        raise DataError(
            "OpenSHA's format holds only ruptures of whole segments, and there are none here; try --as openquake"
        )
    if scope.value(
        "SELECT count(*) FROM source_rate WHERE run = $run AND kind <> 'segmented' AND coalesce(branch = $only, true)",
        only=scope.branch,
    ):
        log.warning(
            "OpenSHA's format holds only ruptures of whole segments: other sources and unsegmented branches are "
            "left out"
        )

    rows = scope.database.rows(_SLIP_RATES, run=scope.run, selection=selection(scope, whole_segments=True))
    slips = {row[0]: row[1:] for row in rows}
    rates = [slips.get(surface.segment_id, (0.0, 0.0)) for surface in surfaces]
    parents = {key: number for number, key in enumerate(dict.fromkeys(map(sections.parent_of, surfaces)))}
    features = [
        _feature(index, replace(surface, section=name, trace=trace), parents[sections.parent_of(surface)], *rate)
        for index, (surface, name, trace, rate) in enumerate(
            zip(surfaces, sections.names(surfaces), sections.unbroken_traces(surfaces), rates)
        )
    ]
    last_events = _last_events(scope)
    for feature, surface, place in zip(features, surfaces, places):
        feature["properties"] |= last_events.get(surface.segment_id, {}) | place
    if unnumbered := unnumbered_tiles(scope):
        log.warning(
            "the tiles of %s have no tile_row or tile_column, so OpenSHA will take each rupture for one row of them, "
            "with too deep a top and too little width",
            listing(unnumbered, 4),
        )
    is_interface = all(regimes.get(surface.fault) == "SUBDUCTION_INTERFACE" for surface in surfaces)
    regime = "SUBDUCTION" if is_interface else "CRUSTAL"
    members = {
        "ruptures/fault_sections.geojson": [json.dumps({"type": "FeatureCollection", "features": features}, indent=1)],
        "ruptures/indices.csv": [
            "Rupture Index,Num Sections," + ",".join(f"# {n + 1}" for n in range(longest)),
            *ruptures["indices"],
        ],
        "ruptures/properties.csv": [
            "Rupture Index,Magnitude,Average Rake (degrees),Area (m^2),Length (m)",
            *ruptures["properties"],
        ],
        "ruptures/average_slips.csv": ["Rupture Index,Average Slip (m)", *ruptures["average_slips"]],
        "ruptures/sect_areas.csv": [
            "Section Index,Section Area (m^2)",
            *(f"{n},{one.area_km2 * 1e6}" for n, one in enumerate(surfaces)),
        ],
        "ruptures/sect_slip_rates.csv": [
            "Section Index,Slip Rate (m/yr),Slip Rate Standard Deviation (m/yr)",
            *(f"{n},{rate / 1e3},{sigma / 1e3}" for n, (rate, sigma) in enumerate(rates)),
        ],
        "ruptures/logic_tree_branch.json": [json.dumps([{"value": {"name": "Fault Regime", "enumName": regime}}])],
        "solution/rates.csv": ["Rupture Index,Annual Rate", *ruptures["rates"]],
        **({"solution/rup_mfds.csv": ["Rupture Index,Magnitude,Rate", *ruptures["rup_mfds"]]} if spread else {}),
    }
    if regimes:
        members["ruptures/tectonic_regimes.csv"] = ["Rupture Index,Tectonic Regime", *ruptures["regimes"]]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, lines in members.items():
            archive.writestr(name, "\n".join(lines) + "\n")


def _last_events(scope: Scope) -> dict[int, dict[str, float]]:
    """For each segment, its sections' properties that tell of the last event."""
    rows = scope.records(_LAST_EVENTS)
    if ranges := [row["name"] for row in rows if row["is_range"]]:
        log.warning(
            "OpenSHA's format holds a date but not a range, so the last event of %s is left out", listing(ranges, 4)
        )
    properties: dict[int, dict[str, float]] = {row["segment_id"]: {} for row in rows}
    for row in rows:
        if row["last_event_year"] is not None:
            properties[row["segment_id"]]["DateLastEvent"] = round((row["last_event_year"] - 1970) * MS_PER_YEAR)
        if row["last_slip_m"] is not None:
            properties[row["segment_id"]]["SlipLastEvent"] = row["last_slip_m"]
    return properties


def _regimes(scope: Scope) -> dict[str, str]:
    """OpenSHA's name for the tectonic region of each fault that does not have the default."""
    known, regions = {ours.casefold(): name for name, ours in BY_OPENSHA_NAME.items()}, tectonic_regions(scope)
    if unknown := [region for region in regions.values() if region.casefold() not in known]:
        raise DataError(
            f"OpenSHA has no tectonic region {unknown[0]!r}; {suggest(unknown[0], BY_OPENSHA_NAME.values())}"
        )
    return {fault: known[region.casefold()] for fault, region in regions.items()}


def _feature(index: int, surface: Surface, parent_id: int, slip_rate: float, sigma: float) -> dict[str, Any]:
    """The slip rate is the reduced one that the rates were fitted to, so the coupling is 1."""
    properties = {
        "FaultID": index,
        "FaultName": surface.section,
        "DipDeg": surface.dip_deg,
        "Rake": surface.rake_deg,
        "LowDepth": surface.lower_depth_km,
        "UpDepth": surface.upper_depth_km,
        "DipDir": surface.dip_direction_deg,
        "AseismicSlipFactor": surface.aseismic_factor,
        "CouplingCoeff": 1.0,
        "SlipRate": slip_rate,
        "SlipRateStdDev": sigma,
        "ParentID": parent_id,
        "ParentName": sections.parent_of(surface)[1],
    }
    return {
        "type": "Feature",
        "id": index,
        "properties": properties,
        "geometry": {"type": "LineString", "coordinates": surface.trace.tolist()},
    }
