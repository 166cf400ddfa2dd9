"""Turning a region's seismicity into inputs: a grid of background earthquakes, or targets for a system inversion."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from faultrates.catalog import runs
from faultrates.catalog.editing.merging import merge, with_defaults
from faultrates.catalog.storage.database import Database
from faultrates.schema import geometry
from faultrates.schema.frames import Tables
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import DataError, UsageError, counted, listing
from faultrates.schema.settings import SeismicitySettings
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import spans
from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.seismicity import background, smoothing
from faultrates.solver.store import other_sources
from faultrates.solver.system import targets
from faultrates.solver.workflows.seismicity import Estimate

log = logging.getLogger(__name__)

#: Unless the user gives one, the greatest magnitude is this much above the largest earthquake, and at least the second.
ABOVE_THE_LARGEST, LEAST_MAX_MAGNITUDE = 0.5, 6.5
MOST_NODES = 1_000_000
#: The rows of target_mfd that `with_targets` makes are named this, and then their least magnitude.
TARGET_NAME = "Observed M"
#: Ruptures of two and of three subsections differ by about 0.2, so a narrower range might hold no rupture at all.
BINS_IN_A_TARGET = 3


@dataclass(frozen=True)
class Saved:
    """A study with new rows, and what to tell the user of them."""

    study: Tables
    notes: list[str]


def with_grid(
    study: Tables, database: Database, run: str | None, found: Estimate, name: str, settings: SeismicitySettings
) -> Saved:
    """With the smoothed earthquakes as a grid, in place of any of that name. `run` has the study's other sources."""
    law, edges = found.law, _edges(found, "grid", settings.grid_min_magnitude, settings.grid_max_magnitude)
    if law.b_value > 3:
        raise DataError(f"a grid cannot have the b-value {law.b_value:.2f}; check the table completeness")
    cells = _smoothed(study, found, settings, float(law.rate_above(edges[0])))
    regional, others = -np.diff(law.rate_above(edges)), np.zeros(len(edges) - 1)
    faults = background.FaultPoints(*np.zeros((4, 0)))
    if run:
        others = other_sources.rates_beside_a_grid(database, run, found.region, name, edges)
        if overlapping := other_sources.grids_in(database, run, found.region, but=name):
            log.warning(
                "%s already has nodes of the grid %s. Room is left for their rate evenly over the region, and not cell "
                "by cell, so the total is right but there is too much where they lie and too little elsewhere. Remove "
                "that grid, or cut its area out of the region",
                "the study" if found.region == WHOLE_STUDY else found.region,
                listing(overlapping),
            )
    elif (largest := found.earthquakes.magnitude.max()) > edges[-1]:
        log.warning("the grid stops at M %g, so no source gives the M %g that has happened", edges[-1], largest)
    if run and settings.thinning_km:
        faults = other_sources.fault_points(database, run)
    top_km, bottom_km = _depths_km(study, name)
    nodes = background.thinned(cells, (top_km + bottom_km) / 2, faults, settings.thinning_km, edges)
    factors = background.factors(nodes, edges, regional, others)

    revision = database.value("SELECT max(revision) FROM revision")
    origin = f"{counted(len(found.used), 'earthquake')} in {found.region}, as of revision {revision}"
    source = {"grid_source": name, "source": f"{runs.SMOOTHED} {origin}"}
    heading = {"b_value": law.b_value, "min_magnitude": edges[0], "max_magnitude": edges[-1], "reduction": 1.0}
    node_rows = {
        "grid_source": name,
        "longitude": cells.longitude[nodes.cell],
        "latitude": cells.latitude[nodes.cell],
        "max_magnitude": np.where(np.isfinite(nodes.max_magnitude), nodes.max_magnitude, np.nan),
        "rate_per_yr": nodes.rate_per_yr,
    }
    bin_rows = {"grid_source": name, "magnitude": (edges[:-1] + 0.05).round(2), "factor": factors}
    rows = {
        "grid_source": pd.DataFrame([source | heading | {"reduced_above_magnitude": np.nan}]),
        "grid_node": pd.DataFrame(node_rows)[nodes.rate_per_yr > 0],
        "grid_bin": pd.DataFrame(bin_rows)[np.abs(factors - 1) > 1e-12],
    }
    cleared = {table: study[table][study[table]["grid_source"] != name] for table in ("grid_node", "grid_bin")}
    notes = [
        f"The grid {name} has {counted(len(cells.rate_per_yr), 'cell')}, from M {edges[0]:g} to {edges[-1]:g} and from "
        f"{top_km:g} to {bottom_km:g} km deep. Its row of grid_source has the depths, dip and rake that exports use."
    ]
    if study["grid_source"].query("grid_source == @name")["reduced_above_magnitude"].notna().any():
        log.warning("the grid's reduced_above_magnitude is cleared, since grid_bin now leaves the room for the faults")
    if run:
        moments = 10 ** (1.5 * edges[:-1])
        share = others @ moments / (regional @ moments)
        notes.append(f"The other sources of run {run!r} give {share:.0%} of the law's moment rate in that range.")
        if (full := others >= regional).any():
            log.warning(
                "the other sources give more earthquakes than the observed law %s, by up to %.2g times. There the grid "
                "is empty, and the model exceeds what was recorded",
                spans(edges[:-1][full], 0.1),
                (others / regional).max(),
            )
    return Saved(merge({**study, **cleared}, {table: one for table, one in rows.items() if len(one)})[0], notes)


def _edges(found: Estimate, what: str, lowest: float, highest: float | str) -> Floats:
    """Of the bins 0.1 wide between a grid's or the targets' least and greatest magnitudes."""
    if highest == "auto":
        largest = float(found.earthquakes.magnitude.max())
        highest = max(np.ceil((largest + ABOVE_THE_LARGEST) * 10 - 1e-6) / 10, LEAST_MAX_MAGNITUDE, lowest + 0.5)
        highest = min(highest, 10)
        log.warning(
            "the setting %s_max_magnitude is not given, so it is %g; the largest earthquake here has M %g",
            what,
            highest,
            largest,
        )
    ends = np.array([lowest, float(highest)]) * 10
    if not np.allclose(ends, ends.round(), atol=1e-6, rtol=0) or ends[1] < ends[0] + 0.5:
        raise UsageError(
            f"{what}_min_magnitude and {what}_max_magnitude cannot be {lowest:g} and {highest:g}; give whole tenths, "
            "the first below the second"
        )
    return np.arange(round(ends[0]), round(ends[1]) + 1) / 10


def _depths_km(study: Tables, name: str) -> tuple[float, float]:
    """Of the grid's top and bottom. One that is made again keeps those that the user gave it."""
    rows = study["grid_source"]
    if (rows := rows[rows["grid_source"] == name]).empty:
        rows = with_defaults(INPUTS["grid_source"], rows.reindex([0]))
    return rows["upper_depth_km"].iloc[0], rows["lower_depth_km"].iloc[0]


def _smoothed(study: Tables, found: Estimate, settings: SeismicitySettings, total_rate: float) -> smoothing.Grid:
    used, cell_deg = found.used, settings.grid_spacing_deg
    if abs(90 / cell_deg - round(90 / cell_deg)) > 1e-6:
        raise UsageError(f"grid_spacing_deg cannot be {cell_deg:g}; it must go evenly into 90, as 0.1 and 0.25 do")
    widths_km = np.full(len(used), settings.kernel_km)
    if settings.kernel == "adaptive":
        if settings.kernel_neighbours % 1 or settings.kernel_neighbours >= len(used):
            raise UsageError(f"kernel_neighbours must be a whole number below the {len(used):,} earthquakes that count")
        widths_km = smoothing.adaptive_widths_km(used.longitude, used.latitude, int(settings.kernel_neighbours))
    events = smoothing.Grid(used.longitude, used.latitude, found.rates_of_used * total_rate / found.law.rate_per_yr)
    polygons = dict(zip(study["region"]["region"], study["region"]["polygon"]))
    cells = smoothing.smoothed(events, widths_km, cell_deg, _test_for(polygons.get(found.region)))
    if not len(cells.rate_per_yr):
        raise DataError(f"{found.region} holds the centre of no cell; give a smaller grid_spacing_deg")
    if len(cells.rate_per_yr) > MOST_NODES:
        raise DataError(
            f"the grid would have {len(cells.rate_per_yr):,} cells, and the limit is {MOST_NODES:,}; name a region, or "
            "give a larger grid_spacing_deg"
        )
    return cells


def _test_for(polygon: str | None) -> Callable[[Floats, Floats], Flags]:
    """Whether points are in a polygon. One on its outline is not, so that no later cut to the region can lose it."""
    if polygon is None:
        return lambda longitude, _: np.ones(longitude.shape, dtype=bool)
    shape = geometry.read_polygon(polygon).buffer(-1e-7)
    middle = (shape.bounds[0] + shape.bounds[2]) / 2
    shapely.prepare(shape)
    return lambda longitude, latitude: shapely.contains_xy(
        shape, (longitude - middle + 180) % 360 - 180 + middle, latitude
    )


def saved_targets(study: Tables, region: str) -> pd.Series:
    """Which rows of target_mfd an earlier call of `with_targets` made for a region."""
    rows = study["target_mfd"]
    return (rows["region"] == region) & rows["target"].str.startswith(TARGET_NAME).astype(bool)


def with_targets(
    study: Tables, database: Database, run: str | None, found: Estimate, settings: SeismicitySettings
) -> Saved:
    """With a row of target_mfd for each range of the law, less what the sources that are not inverted give."""
    law, edges = found.law, _edges(found, "target", settings.target_min_magnitude, settings.target_max_magnitude)
    # The last range takes any bins that are left over.
    edges = np.append(edges[: max(len(edges) - BINS_IN_A_TARGET, 1) : BINS_IN_A_TARGET], edges[-1])
    regional, centres = -np.diff(law.rate_above(edges)), (edges[:-1] + edges[1:]) / 2
    others = other_sources.rates_beside_the_inversion(database, run, found.region, edges) if run else 0 * regional
    # However well the small earthquakes fix the law, a range is trusted no more than the inversion's own target is.
    doubt = np.maximum(law.relative_sigma(centres), targets.uncertainty(centres, np.array([law.b_value]))[0])
    rows = pd.DataFrame(
        {
            "fault": None,
            "target": [f"{TARGET_NAME} {edge:.1f}" for edge in edges[:-1]],
            "region": found.region,
            "min_magnitude": edges[:-1],
            "max_magnitude": edges[1:],
            "rate_per_yr": settings.target_fault_share * np.maximum(regional - others, 0),
            "sigma_per_yr": settings.target_fault_share * regional * doubt,
            "source": f"The Gutenberg-Richter law of {counted(len(found.used), 'earthquake')}",
        }
    )
    kept = study["target_mfd"][~saved_targets(study, found.region)]
    note = f"target_mfd has {counted(len(rows), 'row')} for {found.region}, from M {edges[0]:g} to {edges[-1]:g}."
    return Saved(merge({**study, "target_mfd": kept}, {"target_mfd": rows})[0], [note])
