"""An OpenQuake source model and its logic tree."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from faultrates.reports.exports import nrml
from faultrates.reports.exports.model import ExportedSource, located, read_sources, tectonic_regions
from faultrates.reports.exports.nrml import attribute
from faultrates.reports.exports.surfaces import Surface, read_surfaces
from faultrates.reports.report import Scope
from faultrates.reports.tables.forecasts import understated_faults
from faultrates.schema.problems import DataError
from faultrates.schema.tectonic_regions import DEFAULT as DEFAULT_REGION

log = logging.getLogger(__name__)

ALL_BRANCHES = "all"
#: OpenQuake's limit on one branch set.
MOST_BRANCHES = 183
#: Beyond this many, ruptures share their sections in a multi-fault source instead of each having a surface.
MOST_SEPARATE_RUPTURES = 5000
SECTIONS_FILE = "sections.xml"

_POINTS = """
WITH node AS (
    SELECT rupture_id, longitude, latitude, min(magnitude) AS first, list(rate_per_yr ORDER BY magnitude) AS rates
    FROM node_mfd WHERE run = $run AND rate_per_yr > 0 GROUP BY ALL
)
SELECT rupture_id, list((longitude, latitude, first, rates) ORDER BY longitude, latitude) AS nodes,
    coalesce(grid.upper_depth_km, 0) AS upper_km, coalesce(grid.lower_depth_km, zone.depth_km, 15) AS lower_km,
    coalesce(grid.dip_deg, 90) AS dip, coalesce(grid.rake_deg, 0) AS rake, zone.strike_deg AS strike
FROM node JOIN (FROM result_rupture WHERE run = $run) USING (rupture_id)
LEFT JOIN (SELECT *, 'gridded' AS kind, grid_source AS rupture FROM grid_source) AS grid USING (kind, rupture)
LEFT JOIN (SELECT *, 'shear_zone' AS kind, shear_zone AS rupture FROM shear_zone) AS zone USING (kind, rupture)
GROUP BY ALL"""


def write_model(scope: Scope, folder: Path) -> None:
    surfaces = read_surfaces(scope, with_rake=True, stated=True)
    branches: list[dict[str, Any]] = [{"branch": scope.branch, "weight": 1.0}]
    if scope.branch == ALL_BRANCHES:
        branches = scope.records("SELECT branch, weight FROM branch WHERE run = $run ORDER BY branch_id")
        if len(branches) > MOST_BRANCHES:
            raise DataError(
                f"OpenQuake takes at most {MOST_BRANCHES} branches, and the run has {len(branches):,}; export the mean"
            )
    regions = tectonic_regions(scope)
    years = scope.duration_yr if scope.forecast else 1.0
    shared = (
        scope.value("SELECT count(*) FROM result_rupture WHERE run = $run AND kind = 'segmented'")
        > MOST_SEPARATE_RUPTURES
    )
    if shared:
        with nrml.document(folder / SECTIONS_FILE, "geometryModel", 'name="sections"') as file:
            file.writelines(
                f'<section id="{n}" name={attribute(one.section)}>{nrml.kite(one)}</section>\n'
                for n, one in enumerate(surfaces)
            )
    for message in understated_faults(scope) if scope.forecast else ():
        log.warning("%s", message)
    if shared or scope.forecast:
        log.info("This model holds only for investigation_time = %g", years)

    with nrml.document(folder / "source_model_logic_tree.xml", "logicTree", 'logicTreeID="faultrates"') as tree:
        tree.write('<logicTreeBranchSet branchSetID="rates" uncertaintyType="sourceModel">\n')
        for number, branch in enumerate(branches, start=1):
            name = f"source_model_{number}.xml" if len(branches) > 1 else "source_model.xml"
            heading = f"name={attribute(branch['branch'] or 'weighted mean')}"
            if shared or scope.forecast:
                heading += f' investigation_time="{years}"'
            with nrml.document(folder / name, "sourceModel", heading) as file:
                one = replace(scope, branch=branch["branch"])
                file.writelines(_groups(one, surfaces, regions, years if shared else None))
            files = f"{name} {SECTIONS_FILE}" if shared else name
            tree.write(
                f'<logicTreeBranch branchID="b{number}">'
                f"<uncertaintyModel>{files}</uncertaintyModel>"
                f"<uncertaintyWeight>{branch['weight']!r}</uncertaintyWeight></logicTreeBranch>\n"
            )
        tree.write("</logicTreeBranchSet>\n")


def _groups(
    scope: Scope, surfaces: list[Surface], regions: dict[str, str], shared_years: float | None
) -> Iterator[str]:
    """A group of sources for each tectonic region that has any. Sources are read anew for each, to keep memory low."""
    for place, region in enumerate(dict.fromkeys([DEFAULT_REGION, *regions.values()])):
        sources = located(read_sources(scope, surfaces, forecast=scope.forecast), quiet=place > 0)
        here = (source for source in sources if regions.get(source.fault, DEFAULT_REGION) == region)
        parts = _sources(scope, here, surfaces, shared_years)
        first = next(parts, None)
        if first or not regions:
            name = "faults" if region == DEFAULT_REGION else region
            yield f"<sourceGroup name={attribute(name)} tectonicRegion={attribute(region)}>\n"
            yield first or ""
            yield from parts
            yield "</sourceGroup>\n"


def _sources(
    scope: Scope, sources: Iterator[ExportedSource], surfaces: list[Surface], shared_years: float | None
) -> Iterator[str]:
    planes = [] if shared_years else list(map(nrml.planes, surfaces))
    points = _point_sources(scope)
    for (fault, kind), alike in groupby(sources, key=lambda source: (source.fault, source.kind)):
        if kind == "segmented" and shared_years:
            yield from _multi_fault(fault, alike, shared_years)
            continue
        for source in alike:
            heading = (
                f'id="{kind}-{source.number}" '
                f"name={attribute(source.name if fault in source.name else f'{fault}: {source.name}')}"
            )
            rates = nrml.distribution(source.magnitudes, source.rates_per_yr)
            rates += f"<rake>{source.rake_deg or 0:.6g}</rake>"
            if source.number in points:
                body = nrml.multi_point(**points[source.number])
                yield f"<multiPointSource {heading}>\n{body}\n</multiPointSource>\n"
            elif source.scaling_constant is not None:
                sheet = nrml.simple_fault([surfaces[place] for place in source.sections], source.area_km2)
                scaling = f"<magScaleRel>CScalingMSR.C={source.scaling_constant:.3f}</magScaleRel>"
                scaling += "<ruptAspectRatio>1</ruptAspectRatio>"
                yield f"<simpleFaultSource {heading}>\n{sheet}\n{scaling}{rates}\n</simpleFaultSource>\n"
            else:
                surface = "".join(
                    planes[place] if planes else nrml.planes(surfaces[place]) for place in source.sections
                )
                yield (
                    f"<characteristicFaultSource "
                    f"{heading}>\n{rates}\n<surface>\n{surface}</surface>\n</characteristicFaultSource>\n"
                )


def _point_sources(scope: Scope) -> dict[int, dict[str, Any]]:
    return {row.pop("rupture_id"): row for row in scope.records(_POINTS)}


def _multi_fault(fault: str, sources: Iterator[ExportedSource], years: float) -> Iterator[str]:
    """A rupture for each of a source's magnitudes.

    OpenQuake keeps two decimals of a magnitude, and asks that the two probabilities sum to 1.
    """
    for place, source in enumerate(sources):
        if place == 0:
            yield f'<multiFaultSource id="system-{source.number}" name={attribute(fault)}>\n'
        shape = f'<sectionIndexes indexes="{",".join(map(str, source.sections))}"/><rake>{source.rake_deg:.6g}</rake>'
        for magnitude, rate in zip(source.magnitudes, source.rates_per_yr):
            chance = -math.expm1(-rate * years)
            yield (
                f'<multiPlanesRupture probs_occur="{1 - chance!r} {chance!r}">'
                f"<magnitude>{magnitude:.2f}</magnitude>{shape}</multiPlanesRupture>\n"
            )
    yield "</multiFaultSource>\n"
