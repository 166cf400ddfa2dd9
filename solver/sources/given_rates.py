"""The calculation for sources whose rates depend on no segment, and so on no draw. It only writes them out."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.rates import distributions
from faultrates.solver.sources.interface import Cases
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.store.source_list import ListedSource


@dataclass(frozen=True)
class BinnedSource:
    """A source's rate in each magnitude bin."""

    listed: ListedSource
    #: The one to show for it: its mean, or its largest.
    magnitude: float
    centres: Floats
    rate_per_yr: Floats
    moment_rate_nm_yr: float
    #: True if its ruptures are smaller than its surface.
    floats: bool = False

    def __post_init__(self) -> None:
        if self.listed.segment_ids:
            raise TypeError("a source on segments must also give those segments their rates, as MomentBalance does")


@dataclass(frozen=True)
class GivenRates:
    """Some such sources, with the settings that their rates came from."""

    sources: list[BinnedSource]
    settings: RateSettings

    @property
    def key(self) -> Hashable:
        return self.rupture_ids, self.settings

    @property
    def segment_ids(self) -> Integers:
        return np.zeros(0, dtype=int)

    @property
    def rupture_ids(self) -> tuple[int, ...]:
        return tuple(source.listed.rupture_id for source in self.sources)

    def rows(self, cases: Cases) -> ResultRows:
        rows, case = ResultRows(), np.arange(len(cases))[:, None]
        for one in self.sources:
            key = {"case": case, "rupture_id": one.listed.rupture_id}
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
