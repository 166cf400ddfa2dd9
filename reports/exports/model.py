"""The sources of one branch, or of the weighted mean, with their surfaces. views/exports.sql has their numbers."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from faultrates.reports.report import Scope
from faultrates.reports.surfaces import Surface, by_segment
from faultrates.schema.problems import DataError, listing
from faultrates.schema.ranges import OF_A_PLANE
from faultrates.schema.tectonic_regions import DEFAULT as DEFAULT_REGION

log = logging.getLogger(__name__)

_SOURCES = """
SELECT rupture_id, fault, rupture, kind, whole_segments, length_km, area_km2, segment_ids, rake_deg, rate_per_yr,
    magnitude, mean_slip_m, bin_magnitudes, magnitudes, rates_per_yr, scaling_constant,
    rupture_id IN (SELECT rupture_id FROM internal_node WHERE run = $run) AS has_nodes
FROM internal_export_source LEFT JOIN internal_source_rake USING (run, rupture_id)
WHERE run = $run AND selection = $selection AND forecast = $window AND (whole_segments OR NOT $whole_segments)
ORDER BY rupture_id"""
_REGIONS = """
SELECT name, list(DISTINCT coalesce(tectonic_region, $default) ORDER BY coalesce(tectonic_region, $default))
FROM (SELECT fault AS name, fault FROM fault UNION SELECT connection, fault FROM fault_connection)
JOIN fault USING (fault)
WHERE name IN (SELECT fault FROM internal_source WHERE run = $run) GROUP BY name ORDER BY name"""
_OWN_REGIONS = """
SELECT rupture_id, tectonic_region FROM internal_source AS stored JOIN (
    SELECT 'stated' AS kind, fault AS its_fault, stated_source AS rupture, tectonic_region FROM stated_source
    UNION ALL SELECT 'gridded', NULL, grid_source, tectonic_region FROM grid_source
    UNION ALL SELECT 'shear_zone', NULL, shear_zone, tectonic_region FROM shear_zone
) USING (kind, rupture)
WHERE run = $run AND tectonic_region IS NOT NULL AND coalesce(its_fault = fault, true)"""


@dataclass(frozen=True)
class ExportedSource:
    number: int
    fault: str
    name: str
    kind: str
    #: True for a rupture of whole segments.
    whole_segments: bool
    length_km: float
    area_km2: float
    #: Its places in the list of surfaces.
    sections: list[int]
    rake_deg: float
    rate_per_yr: float
    #: That of the mean moment. With the mean magnitude, rate × moment would be 7% short.
    magnitude: float
    mean_slip_m: float
    #: For each bin: its centre, the magnitude of its earthquakes, and their rate.
    bin_magnitudes: list[float]
    magnitudes: list[float]
    rates_per_yr: list[float]
    #: Given only if its ruptures float on its surface.
    scaling_constant: float | None
    #: True if its earthquakes are at points, and not on a surface.
    has_nodes: bool


def located(sources: Iterable[ExportedSource], *, quiet: bool = False) -> Iterator[ExportedSource]:
    """Those that have a rate and a place. The user is told of any that lack the place."""
    lost = []
    for source in sources:
        if source.rate_per_yr > 0 and (source.sections or source.has_nodes):
            yield source
        elif source.rate_per_yr > 0:
            lost.append(source.fault)
    if lost and not quiet:
        log.warning(
            "these sources are left out, because they have no trace or other geometry: %s", listing(dict.fromkeys(lost))
        )


def tectonic_regions(scope: Scope) -> dict[str, str]:
    """That of each fault, and of each connection of Type-B faults, that does not have the default."""
    regions = {}
    for name, of_its_faults in scope.database.rows(_REGIONS, run=scope.run, default=DEFAULT_REGION):
        if len(of_its_faults) > 1:
            raise DataError(f"{name!r} joins faults in {listing(of_its_faults)}; give them one tectonic_region")
        if of_its_faults != [DEFAULT_REGION]:
            regions[name] = of_its_faults[0]
    return regions


def own_tectonic_regions(scope: Scope) -> dict[int, str]:
    """By number, that of each stated source, grid and shear zone that has one typed."""
    return dict(scope.database.rows(_OWN_REGIONS, run=scope.run))


def unnumbered_tiles(scope: Scope) -> list[str]:
    """The faults whose listed ruptures are of tiles, though their segments have no tile_row."""
    return scope.database.column(
        """SELECT DISTINCT fault FROM listed_rupture SEMI JOIN (FROM internal_segment WHERE run = $run) USING (fault)
        ANTI JOIN (FROM segment WHERE tile_row IS NOT NULL) USING (fault) WHERE strike_length_km > 0 ORDER BY 1""",
        run=scope.run,
    )


def warn_of_drawn_sizes(scope: Scope) -> None:
    rows = scope.records(
        """SELECT fault || ' ' || segment AS name FROM internal_segment
        WHERE run = $run
            AND segment_id IN (SELECT segment_id FROM internal_draw WHERE run = $run AND quantity IN $sizes)
        ORDER BY segment_id""",
        sizes=["length_km", "width_km", "seismic_slip_factor", *OF_A_PLANE],
    )
    if rows:
        log.warning(
            "this run drew the size of %s. The magnitudes follow what was drawn, but the surfaces are as stated",
            listing((row["name"] for row in rows), 4),
        )


def selection(scope: Scope, *, whole_segments: bool = False) -> str:
    """Which branches to take, as the view internal_export_branch names them."""
    if scope.branch is None:
        return "segmented" if whole_segments else "mean"
    return str(scope.value("SELECT branch_id FROM branch WHERE run = $run AND branch = $branch"))


def read_sources(
    scope: Scope, surfaces: list[Surface], *, whole_segments: bool = False, forecast: str | None = None
) -> Iterator[ExportedSource]:
    """With `whole_segments`, only the segmented branches and their ruptures."""
    places, chosen = by_segment(surfaces), selection(scope, whole_segments=whole_segments)
    rows = scope.database.streamed(
        _SOURCES, run=scope.run, selection=chosen, whole_segments=whole_segments, window=forecast or ""
    )
    for number, fault, name, kind, whole, length, area, segment_ids, *numbers in rows:
        sections = [place for segment in segment_ids or [-number] for place in places.get(segment, ())]
        area = area or sum(surfaces[place].area_km2 for place in sections)
        yield ExportedSource(number, fault, name, kind, whole, length, area, sections, *numbers)
