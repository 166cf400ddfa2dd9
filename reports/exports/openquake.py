"""A folder that OpenQuake runs as it is: the source models, their logic tree, and a job."""

import logging
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from faultrates.catalog.readers.sites import Sites
from faultrates.reports.exports import multi_fault, nrml, openquake_job, sheets
from faultrates.reports.exports.model import (
    ExportedSource,
    located,
    own_tectonic_regions,
    read_sources,
    tectonic_regions,
    unnumbered_tiles,
    warn_of_drawn_sizes,
)
from faultrates.reports.exports.nrml import attribute
from faultrates.reports.exports.pieces import Pieces
from faultrates.reports.exports.rare_ruptures import RareRuptures
from faultrates.reports.exports.stacks import Stacks
from faultrates.reports.report import Scope
from faultrates.reports.surfaces import read_surfaces
from faultrates.reports.tables.forecasts import understated_faults
from faultrates.schema.problems import DataError, UsageError, listing
from faultrates.schema.tectonic_regions import DEFAULT as DEFAULT_REGION

log = logging.getLogger(__name__)

ALL_BRANCHES = "all"
#: OpenQuake's limit on one branch set.
MOST_BRANCHES = 183
#: Beyond this many, ruptures share their sections in a multi-fault source instead of each having a surface.
MOST_SEPARATE_RUPTURES = 5000
#: OpenQuake meshes a kite anew for each rupture that has it, which takes it about ten seconds for this many. With more,
#: ruptures share their sections if the user has chosen a time, since that form holds for one time alone.
MOST_SEPARATE_KITES = 1000
#: Beyond this many ruptures, they are listed in an HDF5 file, and a fault is several sources of up to this many.
MOST_RUPTURES_IN_XML = 20_000
#: OpenQuake goes through all the model's sections for each multi-fault source, and for each block of so many ruptures.
#: So if more than a few faults have fewer ruptures than that, they share their sources.
OPENQUAKES_BLOCK, MOST_SMALL_SOURCES = 2000, 20
SECTIONS_FILE = "sections.xml"
#: The user is told if a floating source's sheet is further than this from its sections.
MOST_SHEET_MISFIT_KM = 3.0
#: Faults of up to this area in all get a mesh of 1 km, and larger ones of 2 km.
MOST_FINELY_MESHED_KM2 = 50_000

_SIZES = """SELECT fault, count(*) AS ruptures, sum(len(segment_ids)) AS segments FROM internal_source
WHERE run = $run AND whole_segments GROUP BY fault"""
_POINTS = """
WITH
-- A node's rates are listed bin by bin, so an empty bin between two others must stay in the list.
bin AS (
    FROM node_mfd WHERE run = $run
    WINDOW place AS (PARTITION BY rupture_id, longitude, latitude)
    QUALIFY magnitude >= min(magnitude) FILTER (rate_per_yr > 0) OVER place
        AND magnitude <= max(magnitude) FILTER (rate_per_yr > 0) OVER place
),
node AS (
    SELECT rupture_id, longitude, latitude, min(magnitude) AS first, list(rate_per_yr ORDER BY magnitude) AS rates
    FROM bin GROUP BY ALL
)
SELECT rupture_id, list((longitude, latitude, first, rates) ORDER BY longitude, latitude) AS nodes,
    coalesce(grid.upper_depth_km, 0) AS upper_km, coalesce(grid.lower_depth_km, zone.depth_km, 15) AS lower_km,
    coalesce(grid.dip_deg, 90) AS dip, coalesce(grid.rake_deg, zone.rake_deg, 0) AS rake_deg, zone.strike_deg AS strike
FROM node JOIN (FROM internal_source WHERE run = $run) USING (rupture_id)
LEFT JOIN (SELECT *, 'gridded' AS kind, grid_source AS rupture FROM grid_source) AS grid USING (kind, rupture)
LEFT JOIN (SELECT *, 'shear_zone' AS kind, shear_zone AS rupture FROM shear_zone) AS zone USING (kind, rupture)
GROUP BY ALL"""


@dataclass(frozen=True)
class Choices:
    """What the user has asked of the job."""

    #: Where the files go once all are written.
    destination: Path
    years: float | None
    min_rate_per_yr: float | None
    sites: Sites | None


def write_model(scope: Scope, folder: Path, choices: Choices) -> None:
    branches, years = _branches(scope), _investigation_time(scope, choices.years)
    writer = _SourceWriter(scope, folder, years, choices)
    warn_of_drawn_sizes(scope)
    for message in understated_faults(scope) if scope.forecast else ():
        log.warning("%s", message)
    with nrml.document(folder / "source_model_logic_tree.xml", "logicTree", 'logicTreeID="faultrates"') as tree:
        tree.write('<logicTreeBranchSet branchSetID="rates" uncertaintyType="sourceModel">\n')
        for number, (branch, weight) in enumerate(branches, start=1):
            files = writer.write(branch, weight, f"_{number}" if len(branches) > 1 else "")
            tree.write(
                f'<logicTreeBranch branchID="b{number}"><uncertaintyModel>{files}</uncertaintyModel>'
                f"<uncertaintyWeight>{weight!r}</uncertaintyWeight></logicTreeBranch>\n"
            )
        tree.write("</logicTreeBranchSet>\n")
    if writer.pieces.are_shared:
        writer.pieces.write(folder / SECTIONS_FILE)
    writer.tell_of_losses()
    if choices.sites:
        openquake_job.warn_of_far_sites(choices.sites, writer.places())
    sites = choices.sites or openquake_job.grid_over(writer.places())
    openquake_job.write_job(
        folder, sites, writer.regions, years=years, only_those_years=writer.only_those_years, mesh_km=writer.mesh_km()
    )
    openquake_job.spare_edited_files(folder, choices.destination)
    if writer.only_those_years:
        log.info("This model holds only for investigation_time = %g", years)
    log.info("The job's ground-motion models are placeholders; replace them before you use its results")


def _branches(scope: Scope) -> list[tuple[str | None, float]]:
    """Each source model's branch, or None for the mean, and its weight."""
    if scope.branch != ALL_BRANCHES:
        return [(scope.branch, 1.0)]
    rows = scope.database.rows("SELECT branch, weight FROM branch WHERE run = $run ORDER BY branch_id", run=scope.run)
    if len(rows) > MOST_BRANCHES:
        raise DataError(
            f"OpenQuake takes at most {MOST_BRANCHES} branches, and the run has {len(rows):,}; export the mean"
        )
    return rows


def _investigation_time(scope: Scope, asked: float | None) -> float:
    if not scope.forecast:
        return asked or 1.0
    if asked not in (None, scope.duration_yr):
        raise UsageError(
            f"the forecast {scope.forecast!r} holds only for its own {scope.duration_yr:g} years; leave out --years, "
            f"or make a forecast for {asked:g}"
        )
    return scope.duration_yr


class _SourceWriter:
    """Writes each branch's source model, and remembers what the job and the user need to know of them."""

    def __init__(self, scope: Scope, folder: Path, years: float, choices: Choices) -> None:
        self.scope, self.folder, self.years = scope, folder, years
        self.surfaces = read_surfaces(scope, with_rake=True, stated=True)
        self.points = {row.pop("rupture_id"): row for row in scope.records(_POINTS)}
        of_faults, of_sources = tectonic_regions(scope), own_tectonic_regions(scope)
        written = nrml.region_names([*of_faults.values(), *of_sources.values()])
        self.region_of_fault = {fault: written[region] for fault, region in of_faults.items()}
        self.own_region = {number: written[region] for number, region in of_sources.items()}
        self.rare = RareRuptures(choices.min_rate_per_yr, self.surfaces) if choices.min_rate_per_yr else None
        self.pieces = Pieces(Stacks(self.surfaces, unnumbered_tiles(scope)))
        sizes = scope.records(_SIZES)
        ruptures = sum(row["ruptures"] for row in sizes)
        is_slow = sum(row["segments"] for row in sizes if row["fault"] in self.pieces.kite_faults) > MOST_SEPARATE_KITES
        self.shares_sections = ruptures > MOST_SEPARATE_RUPTURES or (is_slow and bool(choices.years or scope.forecast))
        if is_slow and not self.shares_sections:
            log.info(
                "OpenQuake will load this model slowly. With --years it is far quicker, but holds for that time alone"
            )
        small = {row["fault"] for row in sizes if row["ruptures"] < OPENQUAKES_BLOCK}
        self.pooled_faults = small if len(small) > MOST_SMALL_SOURCES else set()
        self.in_hdf5 = ruptures > MOST_RUPTURES_IN_XML
        self.only_those_years = self.shares_sections or bool(scope.forecast)
        #: The tectonic regions that have sources; each fault whose sheet misfits, with how far; and the shortest side
        #: of anything that OpenQuake must make a mesh of.
        self.regions: dict[str, None] = {}
        self.misfits_km: dict[str, float] = {}
        self.narrowest_km = min((one.area_km2 / one.length_km for one in self.surfaces), default=np.inf)

    @cached_property
    def most_earthquakes(self) -> int:
        return multi_fault.most_earthquakes(self.scope, self.years)

    def write(self, branch: str | None, weight: float, suffix: str) -> str:
        """Returns the names of its files."""
        path = self.folder / f"source_model{suffix}.xml"
        sources = located(read_sources(replace(self.scope, branch=branch), self.surfaces, forecast=self.scope.forecast))
        heading = f"name={attribute(branch or 'weighted mean')}"
        if self.only_those_years:
            heading += f' investigation_time="{float(self.years)!r}"'
        with ExitStack() as stack, nrml.document(path, "sourceModel", heading) as file:
            # The sources come fault by fault, but must be written region by region.
            groups: dict[str, IO[str]] = defaultdict(
                lambda: stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8", dir=self.folder))
            )
            for region, text in self._sources(self.rare.sift(sources, weight) if self.rare else sources, path, suffix):
                groups[region].write(text)
            for region in sorted(groups, key=lambda region: region != DEFAULT_REGION):
                name = "faults" if region == DEFAULT_REGION else region
                file.write(f"<sourceGroup name={attribute(name)} tectonicRegion={attribute(region)}>\n")
                groups[region].seek(0)
                shutil.copyfileobj(groups[region], file)
                file.write("</sourceGroup>\n")
                self.regions[region] = None
        return f"{path.name} {SECTIONS_FILE}" if self.pieces.are_shared else path.name

    def _sources(self, sources: Iterable[ExportedSource], path: Path, suffix: str) -> Iterator[tuple[str, str]]:
        """Each one's tectonic region, and its text."""
        pooled: dict[str, list[ExportedSource]] = defaultdict(list)
        for (fault, whole), alike in groupby(sources, key=lambda source: (source.fault, source.whole_segments)):
            region = self.region_of_fault.get(fault, DEFAULT_REGION)
            if not (whole and self.shares_sections):
                yield from ((self.own_region.get(one.number, region), self._single(one)) for one in alike)
            elif fault in self.pooled_faults:
                pooled[region] += alike
            else:
                yield from ((region, text) for text in self._multi_faults(alike, suffix, path))
        for region, some in pooled.items():
            yield from ((region, text) for text in self._multi_faults(iter(some), suffix, path))

    def _multi_faults(self, sources: Iterator[ExportedSource], suffix: str, path: Path) -> Iterator[str]:
        while some := list(islice(sources, MOST_RUPTURES_IN_XML)):
            yield self._multi_fault(some, f"system-{some[0].number}{suffix}", path)

    def _multi_fault(self, sources: list[ExportedSource], source_id: str, path: Path) -> str:
        ruptures = multi_fault.ruptures_of(sources, self.pieces, self.years, self.most_earthquakes)
        if self.in_hdf5:
            multi_fault.add_to_hdf5(path.with_suffix(".hdf5"), source_id, ruptures)
        body = "" if self.in_hdf5 else multi_fault.as_xml(ruptures)
        name = attribute(listing(dict.fromkeys(one.fault for one in sources), 3))
        return f'<multiFaultSource id="{source_id}" name={name}>\n{body}</multiFaultSource>\n'

    def _single(self, source: ExportedSource) -> str:
        name = source.name if source.fault in source.name else f"{source.fault}: {source.name}"
        rates = nrml.distribution(source.magnitudes, source.rates_per_yr)
        rates += f"<rake>{nrml.rake(source.rake_deg):g}</rake>"
        if source.number in self.points:
            tag, body = "multiPointSource", nrml.multi_point(**self.points[source.number])
        elif source.scaling_constant is not None:
            scaling = f"<magScaleRel>CScalingMSR.C={source.scaling_constant:.3f}</magScaleRel>"
            tag = "simpleFaultSource"
            body = f"{self._sheet(source)}\n{scaling}<ruptAspectRatio>1</ruptAspectRatio>{rates}"
            smallest_km2 = 10 ** (min(source.magnitudes) - source.scaling_constant)
            self.narrowest_km = min(self.narrowest_km, smallest_km2**0.5)
        else:
            surface = self.pieces.spelt_out(source.sections)
            tag, body = "characteristicFaultSource", f"{rates}\n<surface>\n{surface}</surface>"
        return f'<{tag} id="{source.kind}-{source.number}" name={attribute(name)}>\n{body}\n</{tag}>\n'

    def _sheet(self, source: ExportedSource) -> str:
        own = [self.surfaces[place] for place in source.sections]
        sheet = sheets.sheet_for(own, source.area_km2)
        if (misfit_km := sheets.misfit_km(sheet, own)) > self.misfits_km.get(source.fault, MOST_SHEET_MISFIT_KM):
            self.misfits_km[source.fault] = misfit_km
        return nrml.simple_fault(sheet)

    def tell_of_losses(self) -> None:
        if not self.regions:
            cause = "has a rate as high as --min-rate" if self.rare else "has both a rate and a place"
            raise DataError(f"no source {cause}, so there is nothing to export")
        if self.rare:
            log.warning("%s", self.rare.statement())
            if losses := self.rare.losses_by_fault():
                log.warning("%s", losses)
        if worst := sorted(self.misfits_km.items(), key=lambda item: -item[1]):
            log.warning(
                "OpenQuake floats ruptures on one sheet, which cannot follow sections that differ in dip or in "
                "depth. Near these faults the hazard will be out of place, by up to these distances: %s. Ruptures of "
                "whole segments keep their true surfaces",
                listing((f"{fault} ({distance:.0f} km)" for fault, distance in worst), 8),
            )

    def places(self) -> np.ndarray:
        """Longitudes and latitudes that outline the sources."""
        edges = [one.down_dip(one.trace, depth) for one in self.surfaces for depth in one.seismogenic_depths_km]
        nodes: list[Any] = [[node[:2] for node in source["nodes"]] for source in self.points.values()]
        return np.concatenate([*edges, *nodes])

    def mesh_km(self) -> float:
        usual = 1 if sum(one.area_km2 for one in self.surfaces) <= MOST_FINELY_MESHED_KM2 else 2
        return next((size for size in (2, 1, 0.5, 0.2) if size <= min(usual, self.narrowest_km)), 0.1)
