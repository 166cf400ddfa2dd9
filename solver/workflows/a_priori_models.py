"""Generating an a-priori model from the present inputs, as rows for the table a_priori_rate."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema.logic_tree import WEIGHT_TOLERANCE
from faultrates.schema.problems import DataError, Problem, listing, raise_errors
from faultrates.schema.settings import RateSettings, Value, select
from faultrates.solver.constraints import every_datum
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.linear_programs import FeasibleSet
from faultrates.solver.rates import a_priori
from faultrates.solver.rates.fault import APriori
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.store.segmented_faults import SegmentedFaults
from faultrates.solver.store.snapshot import present_inputs
from faultrates.solver.store.vocabulary import VOCABULARY

KINDS = ("gutenberg_richter", "scenarios", "minimum_rate", "maximum_rate")
#: The settings that a generated model can depend on.
SETTINGS = {
    *("deformation_model", "coupling", "aftershock_fraction", "background_fraction", "slip_model", "use_listed"),
    *("skip_missing_slip_rates", "slip_scaling"),
    *("mag_area", "mag_correction", "mag_sigma", "mag_truncation", "trench_detection"),
}
#: A generated model has given up its b-value if its total rate is this many times that of the plain distribution.
STRAY_FACTOR = 1.5

log = logging.getLogger(__name__)


def generate(
    database: Database, kind: str, fixed: Mapping[str, Value], *, fault: str | None, b_value: float, sigmas: float
) -> Iterator[dict[str, Any]]:
    """For each fault, its name, its ruptures and their rates."""
    with present_inputs(database) as inputs:
        settings = select(RateSettings, runs.study_settings(database, VOCABULARY) | dict(fixed))
        settings = replace(
            settings,
            method="auto",
            rate_model="segmented",
            deformation_model=inputs.model_name("deformation_model", settings.deformation_model),
        )
        inputs.skip_as_asked([settings])
        segmented = SegmentedFaults(inputs)
        raise_errors(list(segmented.gaps(replace(settings, weighted=False))))
        names = database.arrays(
            "SELECT rupture FROM result_rupture WHERE run = $run ORDER BY rupture_id", run=inputs.run
        )["rupture"]
        faults = [one for one in segmented.under(settings) if fault in (None, one.name) and len(one.rupture_ids)]
    if not faults:
        raise DataError("there are no ruptures of a Type-A fault to give a-priori rates to")
    scenarios = _scenarios(database)
    if kind == "scenarios" and not (faults := [one for one in faults if one.name in scenarios]):
        raise DataError("there are no scenarios; add them to the table rupture_scenario")
    for one in faults:
        model = one.model(replace(one.fault, a_priori=APriori.unknown(len(one.rupture_ids))))
        ruptures = names[one.rupture_ids - 1]
        try:
            if kind == "scenarios":
                shares = _shares(scenarios[one.name], list(ruptures), one.fault.names)
                rates = a_priori.from_scenarios(model.fault, model.spent_moment_nm, model.target_mm_yr, shares)
            else:
                rates = (
                    _gutenberg_richter(one.name, model, b_value)
                    if kind == "gutenberg_richter"
                    else _end_member(model, kind, sigmas)
                )
        except DataError as error:
            raise DataError([Problem(str(error), f"fault {one.name!r}")]) from error
        yield {"fault": one.name, "rupture": ruptures, "rate_per_yr": rates}


def _gutenberg_richter(fault: str, model: RuptureModel, b_value: float) -> Floats:
    start = a_priori.gutenberg_richter(model.fault, model.magnitude, model.spent_moment_nm, model.target_mm_yr, b_value)
    rates = a_priori.fitted_to_slip_rates(
        start.rate_per_yr, model.magnitude, model.spent_moment_nm, b_value, model.slip.matrix, model.target_mm_yr
    )
    if rates.any() and not 1 / STRAY_FACTOR < (ratio := rates.sum() / start.rate_per_yr.sum()) < STRAY_FACTOR:
        tapered = model.settings.slip_model.startswith("tapered")
        log.warning(
            "the model of %s has %.3g times as many earthquakes as b = %g gives, in order to meet the slip rates%s",
            fault,
            ratio,
            b_value,
            "; on subsections, use slip_model=uniform here and when you solve" if tapered else "",
        )
    return rates


def _end_member(model: RuptureModel, kind: str, sigmas: float) -> Floats:
    """At 0 sigmas only the slip rates count: trench rates could hardly all be met exactly."""
    region = FeasibleSet(every_datum.equations(model, with_trenches=sigmas > 0), sigmas)
    return (
        region.extreme(np.ones(len(model.magnitude)), +1 if kind == "minimum_rate" else -1) / model.reported_per_solved
    )


def _scenarios(database: Database) -> dict[str, list[tuple[Any, ...]]]:
    scenarios = defaultdict(list)
    query = (
        "SELECT fault, scenario, list(rupture), min(weight), max(weight) FROM rupture_scenario GROUP BY ALL "
        "ORDER BY 1, 2"
    )
    for fault, *scenario in database.rows(query):
        scenarios[fault].append(tuple(scenario))
    return scenarios


def _shares(scenarios: list[tuple[Any, ...]], ruptures: list[str], segments: list[str]) -> Floats:
    shares = np.zeros(len(ruptures))
    for name, members, weight, most in scenarios:
        broken = [segment for rupture in members for segment in rupture.split("+")]
        if wrong := [
            segment for segment in dict.fromkeys(segments + broken) if broken.count(segment) != segments.count(segment)
        ]:
            raise DataError(f"scenario {name!r} must break each segment exactly once; check {listing(wrong)}")
        if weight is None or weight != most:
            raise DataError(f"scenario {name!r} needs one weight; give it on one row, or the same on all")
        if excluded := set(members) - set(ruptures):
            raise DataError(f"scenario {name!r} has {listing(sorted(excluded))}, which the study excludes")
        shares[[ruptures.index(rupture) for rupture in members]] += weight
    total = sum(scenario[2] for scenario in scenarios)
    if abs(total - 1) > WEIGHT_TOLERANCE:
        raise DataError(f"the scenarios' weights sum to {total:.6g}; make them sum to 1")
    return shares / total
