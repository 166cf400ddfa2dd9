"""Reading each Type-A fault as the arrays that its inversion takes. Nothing here writes to the catalog."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from faultrates.schema.problems import Problem
from faultrates.schema.settings import RateSettings
from faultrates.solver.constraints.further import further_constraints
from faultrates.solver.methods.choice import Traits, choose_method
from faultrates.solver.methods.interface import Method
from faultrates.solver.methods.subsections import is_in_subsections
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.rates.fault import APriori, FaultData, Sites
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.rates.sized import EquationSet
from faultrates.solver.ruptures.members import Ruptures
from faultrates.solver.ruptures.scaling import RELATIONS
from faultrates.solver.store.run_inputs import RunInputs, data_key
from faultrates.solver.store.source_list import ListedSource, existing_in
from faultrates.solver.store.stored_run import Columns, read_members

_RUPTURES = "FROM result_rupture WHERE run = $run AND whole_segments"
# A fault's rows in the named model take the place of all its shared rows. With no model named, a fault that has
# rows in just one takes those.
_A_PRIORI = f"""
WITH taken AS (
    SELECT fault, CASE
        WHEN bool_or(a_priori_model = $model) THEN $model
        WHEN $model IS NULL AND count(a_priori_model) = count(*) AND count(DISTINCT a_priori_model) = 1
            THEN any_value(a_priori_model)
    END AS model
    FROM a_priori_rate GROUP BY fault
)
SELECT rupture_id, coalesce(rate_per_yr, 0) AS rate_per_yr, pinned, false AS unbounded,
    coalesce(status = 'known', rate_per_yr IS NOT NULL) AS known, coalesce(status = 'unlikely', false) AS unlikely
FROM a_priori_rate JOIN taken USING (fault) JOIN ({_RUPTURES}) USING (fault, rupture)
WHERE a_priori_model IS NOT DISTINCT FROM model"""
_LISTED = f"""SELECT rake_deg, magnitude, rate_per_yr,
        if(fault IN (SELECT fault FROM segment WHERE tile_row IS NOT NULL), length_km, strike_length_km)
            AS strike_length_km
    FROM ({_RUPTURES}) LEFT JOIN listed_rupture USING (fault, rupture) ORDER BY rupture_id"""


@dataclass(frozen=True)
class NumberedFault:
    """A fault, with the run's numbers for its segments and ruptures."""

    name: str
    segment_ids: Integers
    rupture_ids: Integers
    fault: FaultData
    method: Method
    #: The branch's settings as they hold on this fault.
    settings: RateSettings
    in_subsections: bool
    #: For each segment, the share of its typed slip rate that its creep rate has left in `fault`.
    coupling: Floats

    def model(self, fault: FaultData | None = None) -> RuptureModel:
        """Return its ruptures as its method sizes them. Another `fault`, such as a draw, can stand in for its data."""
        return self.method.model(fault or self.fault, self.settings)


@dataclass(frozen=True)
class _Layout:
    """Where a fault lies in the run's arrays of segments and of ruptures."""

    name: str
    segments: slice
    ruptures: slice
    #: Its ruptures' segments, counted from its first.
    members: Ruptures
    in_subsections: bool


class SegmentedFaults:
    """The Type-A faults of a run, which can be read under any branch's settings."""

    def __init__(self, inputs: RunInputs) -> None:
        self.inputs = inputs
        self._layouts = [layout for layout in _layouts(inputs) if layout.name not in inputs.type_b]
        self._a_priori = cache(self._read_a_priori)
        self._read: dict[Hashable, NumberedFault] = {}

    def under(self, settings: RateSettings, floating: Sequence[ListedSource] = ()) -> Iterator[NumberedFault]:
        """Each fault as these settings see it. Absent segments, and ruptures through them, are left out.

        `floating` has the stored sources of fixed magnitude, which become unknowns of their faults' inversions.
        """
        absent = self.inputs.slip_rates(settings.deformation_model)["absent"]
        floating = [
            self._with_its_share(one, settings)
            for one in existing_in(self.inputs, floating, settings.deformation_model)
        ]
        methods = self._methods(settings)
        for layout in self._layouts:
            if not absent[layout.segments].all():
                yield _with_floating(self._fault(layout, methods[layout.name], settings), floating)

    def _with_its_share(self, source: ListedSource, settings: RateSettings) -> ListedSource:
        """What is left of a source beside a skipped segment has only its length's share of the a-priori rate."""
        slips, (magnitude, rate) = self.inputs.slip_rates(settings.deformation_model), source.details
        if rate is None or source.whole_segment_ids is None:
            return source
        whole, lengths = np.array(source.whole_segment_ids) - 1, self.inputs.segments["length_km"]
        existing = whole[slips["skipped"][whole] | ~slips["absent"][whole]]
        share = lengths[np.array(source.segment_ids) - 1].sum() / lengths[existing].sum()
        return replace(source, details=(magnitude, rate * share))

    def gaps(self, settings: RateSettings) -> Iterator[Problem]:
        """Yield each thing that the faults' methods need under these settings, and the study lacks."""
        inverted = {name: method for name, method in self._methods(settings).items() if method.inverts}
        yield from self._missing_slip_rates_and_rakes(inverted, settings)
        weighted = {name: method for name, method in inverted.items() if settings.weighted or method.always_weights}
        yield from self._missing_sigmas(weighted, settings)
        sites, faults = self._rated_sites, self.inputs.segments["fault"]
        for place in np.flatnonzero(~(sites["sigma_per_yr"] > 0)) if settings.event_rate_weight > 0 else ():
            if method := weighted.get(faults[sites["segment_id"][place] - 1]):
                site = sites["site"][place]
                mend = "event_rate_weight=0" if method.always_weights else "weighted=false"
                yield Problem(f"site {site!r} has no sigma_per_yr above 0; give it one, or solve with --set {mend}")

    def gaps_for_bounds(self, settings: RateSettings) -> Iterator[Problem]:
        """Yield each thing that `bounds` lacks. However the rates were found, it needs slip rates and their sigmas."""
        methods = self._methods(settings)
        yield from self._missing_slip_rates_and_rakes(methods, settings)
        yield from self._missing_sigmas(methods, settings)

    def _missing_slip_rates_and_rakes(self, faults: Mapping[str, Method], settings: RateSettings) -> Iterator[Problem]:
        inputs = self.inputs
        yield from inputs.missing_slip_rates(inputs.on_faults(set(faults)), settings)
        yield from inputs.missing_rakes(~inputs.on_faults(inputs.type_b), settings)

    def _missing_sigmas(self, faults: Mapping[str, Method], settings: RateSettings) -> Iterator[Problem]:
        inputs, slips = self.inputs, self.inputs.on_a_branch(settings)
        model = f" in deformation model {settings.deformation_model!r}" if settings.deformation_model else ""
        needed = inputs.on_faults({name for name, method in faults.items() if not method.assumes_sigmas})
        needed &= ~slips["absent"] & (slips["slip_rate_mm_yr"] > 0)
        for place in np.flatnonzero(needed & ~(slips["sigma_mm_yr"] > 0)):
            yield Problem(
                f"{inputs.label(place)} has no sigma_mm_yr{model} above 0; "
                "give it one, or solve with --set weighted=false"
            )

    def _fault(self, layout: _Layout, method: Method, settings: RateSettings) -> NumberedFault:
        """Branches share a fault's arrays, unless they differ in something that `_read_fault` looks at."""
        settings = self.inputs.settings_on(layout.name, method.settings_used(settings))
        if layout.name in self.inputs.slip_rates_reduced:
            settings = settings.without_reductions()
        models = data_key(settings), settings.a_priori_model, method.uses_a_priori_rates, method.inverts
        key = layout.name, *models, settings.use_listed, RELATIONS[settings.mag_area].depends_on_rake
        if key not in self._read:
            self._read[key] = self._read_fault(layout, method, settings)
        return replace(self._read[key], method=method, settings=settings)

    def _read_fault(self, layout: _Layout, method: Method, settings: RateSettings) -> NumberedFault:
        segments = self.inputs.on_a_branch(settings)
        present = ~segments["absent"][layout.segments]
        places = np.arange(layout.segments.start, layout.segments.stop)[present]
        members, possible = _among_present(layout.members, present)
        rupture_places = np.arange(layout.ruptures.start, layout.ruptures.stop)[possible]
        fault = FaultData(
            names=segments["segment"][places].tolist(),
            area_km2=segments["area_km2"][places],
            slip_rate_mm_yr=segments["slip_rate_mm_yr"][places],
            sigma_mm_yr=segments["sigma_mm_yr"][places],
            ruptures=members,
            a_priori=self._a_priori(settings.a_priori_model).among(rupture_places),
            sites=self._sites_on(places),
            equation_sets=tuple(by_fault[layout.name] for by_fault in self._equation_sets if layout.name in by_fault),
            length_km=segments["length_km"][places],
            whole_width_km=segments["whole_width_km"][places],
            rake_deg=self.inputs.rakes_deg(settings)[places],
        )
        if not method.uses_a_priori_rates:
            fault = replace(fault, a_priori=APriori.unknown(len(members)))
        if RELATIONS[settings.mag_area].depends_on_rake:
            fault = replace(fault, listed_rake_deg=self._listed["rake_deg"][rupture_places])
        if layout.name in self.inputs.tiled:
            fault = replace(fault, listed_length_km=self._listed["strike_length_km"][rupture_places])
        if settings.use_listed != "nothing":
            fault = replace(fault, listed_magnitude=self._listed["magnitude"][rupture_places])
        if not method.inverts:
            fault = replace(fault, listed_rate_per_yr=self._listed["rate_per_yr"][rupture_places])
        return NumberedFault(
            layout.name,
            places + 1,
            rupture_places + 1,
            fault,
            method,
            settings,
            layout.in_subsections,
            segments["coupling"][places],
        )

    def _methods(self, settings: RateSettings) -> dict[str, Method]:
        """The method of each fault."""
        return {name: choose_method(one, settings) for name, one in self.traits(settings).items()}

    def traits(self, settings: RateSettings) -> dict[str, Traits]:
        """Return what decides the method of each fault, by name, under a branch's settings."""
        rated = self._a_priori(settings.a_priori_model).rate_per_yr > 0
        listed = np.zeros(len(rated), dtype=bool)
        if settings.use_listed == "rates":
            listed = ~np.isnan(self._listed["rate_per_yr"])
        return {
            layout.name: Traits(
                in_subsections=layout.in_subsections,
                has_a_priori_rates=bool(rated[layout.ruptures].any()),
                has_listed_rates=bool(listed[layout.ruptures].any()),
            )
            for layout in self._layouts
        }

    def _read_a_priori(self, model: str | None) -> APriori:
        """For all the run's ruptures."""
        rows = self.inputs.database.arrays(_A_PRIORI, model=model, run=self.inputs.run)
        prior = APriori.unknown(self._layouts[-1].ruptures.stop if self._layouts else 0)
        for layout in self._layouts:
            prior.unbounded[layout.ruptures] = layout.name in self.inputs.floor_only_rated
        for name, values in vars(prior).items():
            values[rows["rupture_id"] - 1] = rows[name]
        return prior

    @cached_property
    def _equation_sets(self) -> list[Mapping[str, EquationSet]]:
        return [one.by_fault(self.inputs.database.rows(one.query)) for one in further_constraints()]

    @cached_property
    def _listed(self) -> Columns:
        return self.inputs.database.arrays(_LISTED, run=self.inputs.run)

    @cached_property
    def _rated_sites(self) -> Columns:
        sites = self.inputs.sites
        return {name: values[~np.isnan(sites["rate_per_yr"])] for name, values in sites.items()}

    def _sites_on(self, places: Integers) -> Sites:
        """The sites that have an event rate on these segments, which are in order."""
        sites = self._rated_sites
        here = np.isin(sites["segment_id"] - 1, places)
        segment = np.searchsorted(places, sites["segment_id"][here] - 1)
        own = sites["detection"][here] if (sites["detection"][here] != "").any() else None
        return Sites(segment, sites["rate_per_yr"][here], sites["sigma_per_yr"][here], sites["site"][here], own)


def _layouts(inputs: RunInputs) -> Iterator[_Layout]:
    """Segments, ruptures and the ruptures' members all go fault by fault, so each fault starts where the last ended."""
    segments, faults = inputs.segments, inputs.segments["fault"]
    every = read_members(inputs.database, _RUPTURES, inputs.run, len(faults))
    counts = dict(inputs.database.rows(f"SELECT fault, count(*) {_RUPTURES} GROUP BY fault", run=inputs.run))
    parents = np.ma.filled(segments["parent"], "").tolist()
    edges = sorted({0, *(np.flatnonzero(faults[1:] != faults[:-1]) + 1).tolist(), len(faults)})
    first_rupture = 0
    for first, end in pairwise(edges):
        own, end_rupture = slice(first, end), first_rupture + counts.get(faults[first], 0)
        members = every.segments[every.starts[first_rupture] : every.starts[end_rupture]]
        members -= first
        yield _Layout(
            name=faults[first],
            segments=own,
            ruptures=slice(first_rupture, end_rupture),
            members=Ruptures.of_sizes(every.sizes[first_rupture:end_rupture], members, end - first),
            in_subsections=faults[first] in inputs.ruled
            or is_in_subsections(segments["length_km"][own], segments["area_km2"][own], parents[own]),
        )
        first_rupture = end_rupture


def _among_present(ruptures: Ruptures, present: Flags) -> tuple[Ruptures, Flags]:
    """The ruptures that break no absent segment, with the segments numbered afresh; and which ruptures those are."""
    if present.all():
        return ruptures, np.ones(len(ruptures), dtype=bool)
    possible = ruptures.total(~present) == 0
    kept, new_number = ruptures.select(possible), np.cumsum(present, dtype=np.int32) - 1
    return Ruptures(kept.starts, new_number[kept.segments], int(present.sum())), possible


def _with_floating(numbered: NumberedFault, sources: Sequence[ListedSource]) -> NumberedFault:
    """The fault, with those of the floating sources that lie on it as further ruptures."""
    places = {number: place for place, number in enumerate(numbered.segment_ids.tolist())}
    own = [source for source in sources if places.keys() & set(source.segment_ids)]
    if not own:
        return numbered
    members = [[places[number] for number in source.segment_ids] for source in own]
    magnitudes, rates = np.array([source.details for source in own], dtype=float).T
    return replace(
        numbered,
        rupture_ids=np.append(numbered.rupture_ids, [source.rupture_id for source in own]),
        fault=numbered.fault.with_floating(members, magnitudes, rates),
    )
