"""The least and greatest rates that the data allow on one branch of a run."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError, Problem, listing, raise_errors
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import RateSettings, by_setting, select
from faultrates.solver.constraints import every_datum
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.linear_programs import FeasibleSet
from faultrates.solver.rates.fault import FaultData
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.sources.segmented import Segmented
from faultrates.solver.store.result_buffer import ResultBuffer
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.segmented_faults import NumberedFault

log = logging.getLogger(__name__)

#: Each bound is a linear program. On a fault with more than this many, they are found only on request.
MOST_RUPTURES, MOST_SEGMENTS = 500, 250
_DRAWN = """
SELECT drawn_area_km2 AS area_km2, sigma_mm_yr / reduction AS sigma_mm_yr,
    CASE WHEN max(value) FILTER (quantity = 'active') = 0 THEN 0
        ELSE max(value) FILTER (quantity = 'slip_rate_mm_yr') END AS slip_rate_mm_yr,
    max(value) FILTER (quantity = 'length_km') AS length_km,
    max(value) FILTER (quantity = 'seismic_slip_factor') / any_value(1 - aseismic_factor) AS seismic
FROM result_slip LEFT JOIN result_draw USING (run, branch_id, segment_id)
JOIN (SELECT segment_id, aseismic_factor FROM segment_detail) USING (segment_id)
WHERE run = $run AND branch_id = $branch_id AND list_contains($segments, segment_id)
GROUP BY segment_id, drawn_area_km2, sigma_mm_yr, reduction ORDER BY segment_id"""
_INACTIVE = """SELECT DISTINCT coalesce(parent, segment) FROM result_draw JOIN result_segment USING (run, segment_id)
WHERE run = $run AND branch_id = $branch_id AND quantity = 'active' AND value = 0 ORDER BY 1"""


def bounds_run(
    database: Database,
    run: str,
    branch: str,
    *,
    fault: str | None,
    sigmas: float,
    min_magnitudes: Sequence[float],
    trenches: bool,
    everything: bool,
) -> None:
    """Find and store the least and the greatest rates that fit the data, on faults that are solved one at a time.

    Args:
        database: The open catalog.
        run: A run that is not stale.
        branch: The name of one of its branches.
        fault: The one fault to bound, or None for all.
        sigmas: How far each datum may be missed.
        min_magnitudes: The fault's rate is bounded above each of these.
        trenches: Whether trench rates count as data.
        everything: Bound every segment and rupture, however many there are.
    """
    [stored] = database.records("FROM result_branch WHERE run = $run AND branch = $branch", run=run, branch=branch)
    settings, inputs = select(RateSettings, by_setting(stored)), RunInputs(database, run)
    inputs.skip_as_asked([settings])
    segmented = Segmented(inputs)
    segmented.store([settings])
    raise_errors(list(segmented.faults.gaps_for_bounds(settings)))
    models = [
        (one, one.model(as_drawn(database, stored, one)))
        for one in segmented.faults.under(settings, segmented.sources)
        if fault in (None, one.name) and len(one.rupture_ids)
    ]
    if inactive := database.column(_INACTIVE, run=run, branch_id=stored["branch_id"]):
        log.warning(
            "realization %s drew %s as not active, so the slip rate there is 0; --branch chooses another",
            branch,
            listing(inactive, 4),
        )
    regions, problems = [], []
    for numbered, model in models:
        try:
            regions.append(FeasibleSet(every_datum.equations(model, with_trenches=trenches), sigmas))
        except DataError as error:
            problems.append(Problem(str(error), f"fault {numbered.name!r}"))
    raise_errors(problems)
    with database.transaction():
        key = {"run": run, "branch_id": stored["branch_id"]}
        database.execute(
            "DELETE FROM result_bound WHERE run = $run AND branch_id = $branch_id AND coalesce(fault = $fault, true)",
            **key,
            fault=fault,
        )
        for (numbered, model), region in zip(models, regions):
            results = ResultBuffer(database, **key, fault=numbered.name, sigmas=sigmas)
            _store_bounds(results, numbered, model, region, min_magnitudes, everything)
            results.flush()


def as_drawn(database: Database, branch: dict[str, Any], numbered: NumberedFault) -> FaultData:
    """The fault with the values that the branch drew in place of the stated ones, if it is a realization."""
    key = {"run": branch["run"], "branch_id": branch["branch_id"], "segments": numbered.segment_ids.tolist()}
    drawn, fault = database.arrays(_DRAWN, **key), numbered.fault
    seismic, drawn["slip_rate_mm_yr"] = drawn.pop("seismic"), drawn["slip_rate_mm_yr"] * numbered.coupling
    data = {name: np.where(np.isnan(values), getattr(fault, name), values) for name, values in drawn.items()}
    assert fault.length_km is not None and fault.whole_width_km is not None
    # The width is what is left of the change in area, once the length and the share that creeps have had theirs.
    widening = (
        data["area_km2"] / fault.area_km2 * fault.length_km / data["length_km"] / np.where(seismic > 0, seismic, 1)
    )
    return replace(fault, whole_width_km=fault.whole_width_km * widening, **data)


def _store_bounds(
    results: ResultBuffer,
    numbered: NumberedFault,
    model: RuptureModel,
    region: FeasibleSet,
    min_magnitudes: Sequence[float],
    everything: bool,
) -> None:
    ruptures, ticker = numbered.fault.ruptures, Ticker()
    quantities = {
        "min_magnitude": (np.array(min_magnitudes), np.inf, lambda index: model.spread.above(min_magnitudes[index])),
        "segment_id": (
            numbered.segment_ids,
            MOST_SEGMENTS,
            lambda index: ruptures.total(np.arange(ruptures.segment_count) == index),
        ),
        "rupture_id": (numbered.rupture_ids, MOST_RUPTURES, lambda index: 1.0 * (np.arange(len(ruptures)) == index)),
    }
    latest = [np.ones(len(ruptures))]

    def span(counts: Floats) -> tuple[float, float]:
        counts = counts * ~numbered.fault.floating
        # A fit in which it is zero settles the least value without another program.
        least = 0.0 if counts @ latest[0] == 0 else counts @ region.extreme(counts, +1)
        latest[0] = rates = region.extreme(counts, -1)
        return float(least), float(counts @ rates)

    for column, (keys, most, counts_of) in quantities.items():
        if len(keys) > most and not everything:
            log.warning(
                "%s has %s %ss, so their bounds are left out; --all finds them too",
                numbered.name,
                f"{len(keys):,}",
                column[:-3],
            )
            continue
        spans, pool = [], ThreadPoolExecutor(2)
        try:
            for found in pool.map(lambda index, make=counts_of: span(make(index)), range(len(keys))):
                spans.append(found)
                ticker.tell(
                    f"Bounding {numbered.name}: {len(spans):,} of {len(keys):,} by {column.removesuffix('_id')}",
                    len(spans) / len(keys),
                )
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        least, greatest = np.array(spans).T
        results.add("result_bound", **{column: keys}, least_per_yr=least, greatest_per_yr=greatest)
