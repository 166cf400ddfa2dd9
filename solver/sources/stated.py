"""Sources whose rates depend on no segment: stated ones, shear zones and grids."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.arrays import Floats, Integers
from faultrates.solver.rates import distributions
from faultrates.solver.rates.moment import moment_of
from faultrates.solver.sources import nodes
from faultrates.solver.sources.interface import Cases, only
from faultrates.solver.store.fault_inputs import Study
from faultrates.solver.store.result_buffer import ResultRows


def relevant(settings: RateSettings) -> RateSettings:
    return only(settings, "mag_sigma", "mag_truncation", "study_region")


def pieces(study: Study, settings: RateSettings) -> Iterator["Given"]:
    found = [_stated(source, settings) for source in study.sources(_sources)]
    found += [
        Bins(number, magnitude, centres, rates, float(rates @ moment_of(centres)))
        for number, magnitude, centres, rates in nodes.totals(study, settings.study_region)
    ]
    if found:
        yield Given(found, settings)


@dataclass(frozen=True)
class Bins:
    rupture_id: int
    magnitude: float
    centres: Floats
    rate_per_yr: Floats
    moment_rate_nm_yr: float
    #: True if its ruptures are smaller than its surface.
    floats: bool = False


@dataclass(frozen=True)
class Given:
    sources: list[Bins]
    key: Hashable
    segment_ids: Integers = field(default_factory=lambda: np.zeros(0, dtype=int))

    def rows(self, cases: Cases) -> ResultRows:
        rows, case = ResultRows(), np.arange(len(cases))[:, None]
        for one in self.sources:
            key = {"case": case, "rupture_id": one.rupture_id}
            rows.add(
                "result_rate",
                **key,
                magnitude=one.magnitude,
                rate_per_yr=one.rate_per_yr.sum(),
                moment_rate_nm_yr=one.moment_rate_nm_yr,
                scaling_constant=distributions.USUAL_SCALING_CONSTANT if one.floats else np.nan,
            )
            rows.add("result_magnitude", **key, magnitude=one.centres, rate_per_yr=one.rate_per_yr)
        return rows


def _sources(study: Study) -> list[dict[str, Any]]:
    if "stated_source" not in study.filled_tables:
        return []
    return [
        {"fault": row["fault"], "rupture": row["stated_source"], "kind": "stated", "segment_ids": []}
        | {"category": row["category"], "separate": row["separate"], "_row": row}
        for row in study.database.records("FROM stated_source ORDER BY fault, stated_source")
    ]


def _stated(source: dict[str, Any], settings: RateSettings) -> Bins:
    row = source["_row"]
    if single := row["magnitude"] is not None:
        sigma = settings.mag_sigma if row["mag_sigma"] is None else row["mag_sigma"]
        shape = distributions.about(row["magnitude"], sigma, settings.mag_truncation)
    else:
        shape = distributions.between(row["min_magnitude"], row["max_magnitude"], row["b_value"], row["magnitude_step"])
    rate = row["moment_rate_nm_yr"] / shape.mean_moment_nm if row["rate_per_yr"] is None else row["rate_per_yr"]
    rate *= row["weight"]
    magnitude = row["magnitude"] or row["max_magnitude"]
    return Bins(
        source["rupture_id"], magnitude, shape.centres, rate * shape.shares, rate * shape.mean_moment_nm, not single
    )
