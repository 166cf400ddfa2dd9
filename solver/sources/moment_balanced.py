"""Sources that spend the moment rate of some segments with no inversion: unsegmented and Type-B ones."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from faultrates.schema.problems import DataError, listing
from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.rates.fault import CREEPING_KM2
from faultrates.solver.rates.floating import Floating, Plane, upper_magnitude
from faultrates.solver.rates.moment import moment_from_slip, moment_of
from faultrates.solver.ruptures.scaling import mean_rake_deg
from faultrates.solver.sources.interface import Cases
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.source_list import ListedSource
from faultrates.solver.store.stored_run import Columns

#: The settings that every such source depends on.
SHARED_SETTINGS = (
    "deformation_model",
    "mag_area",
    "mag_correction",
    "floating_min_magnitude",
    "coupling",
    "max_aseismic_factor",
    "max_sigma_share",
    "aftershock_fraction",
    "background_fraction",
)


#: From a plane and its moment rate to the ruptures of one or more sources on it.
Spend = Callable[[Plane, float, RateSettings], Sequence[Floating]]


@dataclass(frozen=True)
class MomentBalance:
    """Sources that lie on the same segments, and share their moment rate."""

    rupture_ids: tuple[int, ...]
    segment_ids: Integers
    #: For each segment: its rake, and whether its slip rate is to be used with no reduction.
    rake_deg: Floats
    already_reduced: Flags
    sites: Columns
    settings: RateSettings
    #: Gives the ruptures of each of `rupture_ids`.
    spend: Spend
    #: The sources' length and area over the sums of their segments'. They are below 1 where strands overlap.
    length_share: float
    area_share: float

    @classmethod
    def of(cls, inputs: RunInputs, sources: Sequence[ListedSource], settings: RateSettings, spend: Spend) -> Self:
        """For stored sources that all have the same segments and size."""
        segments, places = inputs.segments, np.array(sources[0].segment_ids) - 1
        relations = {inputs.settings_on(fault, settings).mag_area for fault in set(segments["fault"][places])}
        if len(relations) > 1:
            raise DataError(
                f"the faults of {sources[0].fault!r} have the scaling relations {listing(sorted(relations))}; to break "
                "together they need the same own_mag_area"
            )
        settings = replace(settings, mag_area=relations.pop())
        return cls(
            rupture_ids=tuple(source.rupture_id for source in sources),
            segment_ids=places + 1,
            rake_deg=inputs.rakes_deg(settings)[places],
            already_reduced=np.array([fault in inputs.slip_rates_reduced for fault in segments["fault"][places]]),
            sites=inputs.sites,
            # Branches that differ only in these can share the work, wherever they have the same sources and slip rates.
            settings=replace(settings, deformation_model=None, connection_model=None),
            spend=spend,
            length_share=sources[0].length_km / segments["length_km"][places].sum(),
            area_share=sources[0].area_km2 / segments["area_km2"][places].sum(),
        )

    @property
    def key(self) -> Hashable:
        return self.rupture_ids, self.segment_ids.tobytes(), self.settings

    def rows(self, cases: Cases) -> ResultRows:
        rows, reduction = ResultRows(), np.where(self.already_reduced, 1.0, self.settings.reduction)
        target = cases.slip_rate_mm_yr * reduction
        moment_rates = moment_from_slip(cases.area_km2, target * 1e-3).sum(axis=1)
        slip_rate = np.zeros(target.shape)
        for case, (lengths, areas) in enumerate(zip(cases.length_km, cases.area_km2)):
            if areas.max() <= CREEPING_KM2:
                continue
            length_km, area_km2 = lengths.sum() * self.length_share, areas.sum() * self.area_share
            plane = Plane(
                length_km, area_km2, self._rake_deg(areas), areas.sum() / (lengths @ cases.whole_width_km[case])
            )
            for rupture_id, ruptures in zip(self.rupture_ids, self.spend(plane, moment_rates[case], self.settings)):
                slip_rate[case] += self._store(rows, {"case": case, "rupture_id": rupture_id}, lengths, ruptures)
        rows.add(
            "result_slip",
            case=np.arange(len(cases))[:, None],
            segment_id=self.segment_ids,
            target_mm_yr=target,
            sigma_mm_yr=cases.sigma_mm_yr * reduction,
            slip_rate_mm_yr=slip_rate,
            solved_slip_rate_mm_yr=slip_rate,
            drawn_area_km2=cases.area_km2,
            reduction=reduction,
        )
        return rows

    def _rake_deg(self, areas: Floats) -> float:
        if np.isnan(self.rake_deg[0]):
            return np.nan
        return float(mean_rake_deg(self.rake_deg, lambda by_segment: np.average(by_segment, weights=areas)))

    def _store(self, rows: ResultRows, key: dict[str, int], lengths: Floats, ruptures: Floating) -> Floats:
        """Store what a source gives its bins, segments and sites; returns the segments' slip rates."""
        rates, coverage = ruptures.rate_per_yr, ruptures.coverage(lengths)
        rows.add(
            "result_rate",
            **key,
            magnitude=upper_magnitude(ruptures.plane, self.settings),
            rate_per_yr=rates.sum(),
            moment_rate_nm_yr=rates @ moment_of(ruptures.centres),
            scaling_constant=np.nan if ruptures.whole else ruptures.scaling_constant,
        )
        rows.add("result_magnitude", **key, magnitude=ruptures.centres, rate_per_yr=rates)
        rows.add(
            "result_floating",
            **key,
            segment_id=self.segment_ids[:, None],
            magnitude=ruptures.centres,
            rate_per_yr=coverage * rates,
        )
        site, segment = np.nonzero(self.sites["segment_id"][:, None] == self.segment_ids)
        if len(site):
            stated = self.sites["position_km"][site]
            middles = (np.cumsum(lengths) - lengths / 2) * ruptures.plane.length_km / lengths.sum()
            rows.add(
                "result_visible",
                case=key["case"],
                site_id=self.sites["site_id"][site],
                rate_per_yr=ruptures.visible_rate_per_yr(np.where(np.isnan(stated), middles[segment], stated)),
            )
        return ruptures.slip_rate_mm_yr(coverage)
