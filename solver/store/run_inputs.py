"""A run's segments, sites and slip rates, as arrays. Nothing here writes to the catalog."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError, Problem, listing, suggest
from faultrates.schema.settings import OWN_SETTINGS, RateSettings
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.rates.creep import creep_of
from faultrates.solver.rates.fault import LEAST_SIGMA_MM_YR
from faultrates.solver.ruptures.scaling import RELATIONS, mean_rake_deg
from faultrates.solver.store.stored_run import Columns
from faultrates.solver.system.prices import Prices

_SEGMENTS = """SELECT * REPLACE (coalesce(typed_area_km2, area_km2) AS area_km2) FROM result_segment
WHERE run = $run ORDER BY segment_id"""
# A row of the named model takes the place of a segment's shared row.
_SLIP_RATES = """
SELECT slip_rate_mm_yr, sigma_mm_yr, min_slip_rate_mm_yr, max_slip_rate_mm_yr, creep_rate_mm_yr, model_rake_deg,
    coalesce(absent, false) AS absent
FROM result_segment LEFT JOIN (
    FROM slip_rate WHERE deformation_model IS NULL OR deformation_model = $model
    QUALIFY row_number() OVER (PARTITION BY fault, segment ORDER BY deformation_model NULLS LAST) = 1
) USING (fault, segment)
WHERE run = $run ORDER BY segment_id"""
_SECTION_RAKES = """
SELECT segment_id - 1 AS place, coalesce(rake_deg, mean_rake_deg) AS rake_deg, coalesce(section.area_km2, 1) AS area_km2
FROM result_segment LEFT JOIN section_detail AS section USING (fault, segment)
LEFT JOIN (SELECT fault, segment, mean_rake_deg FROM segment) USING (fault, segment) WHERE run = $run"""
_FLAGGED = """
    SELECT fault, fault_type = 'b' AS is_type_b, slip_rates_reduced, floor_only_rated, own_mag_area, own_slip_scaling,
        fault IN (FROM internal_ruled_fault) AS ruled
    FROM fault WHERE fault_type = 'b' OR slip_rates_reduced OR floor_only_rated OR ruled
        OR coalesce(own_mag_area, own_slip_scaling) IS NOT NULL"""
_TILED = """SELECT fault FROM listed_rupture WHERE strike_length_km > 0
    UNION SELECT fault FROM segment WHERE tile_row IS NOT NULL"""
#: The table that has the rows of each kind of named model.
_MODEL_TABLES = {"deformation_model": "slip_rate", "a_priori_model": "a_priori_rate"}
#: So many segments without slip rates are named in an error.
MOST_NAMED = 20


def data_key(settings: RateSettings) -> tuple[str | None, float, float | str]:
    """The settings that the segments' data on a branch depend on."""
    return settings.deformation_model, settings.max_aseismic_factor, settings.max_sigma_share


class RunInputs:
    """What every kind of source may need. Segments are numbered from 1, fault by fault, so a fault is a slice."""

    def __init__(self, database: Database, run: str, earlier_prices: Mapping[float, Prices] | None = None) -> None:
        """A run that is given `earlier_prices`, even none, stores its own for the next."""
        self.database, self.run, self.earlier_prices = database, run, earlier_prices
        self.segments = database.arrays(_SEGMENTS, run=run)
        flagged = database.records(_FLAGGED)
        #: The names of the faults that have these columns set in the table `fault`.
        self.type_b = {row["fault"] for row in flagged if row["is_type_b"]}
        self.slip_rates_reduced = {row["fault"] for row in flagged if row["slip_rates_reduced"]}
        self.floor_only_rated = {row["fault"] for row in flagged if row["floor_only_rated"]}
        #: Those that are connected or tiled.
        self.ruled = {row["fault"] for row in flagged if row["ruled"]}
        #: Fault → the settings that it has its own values of.
        self._own = {
            row["fault"]: {key: row[f"own_{key}"] for key in OWN_SETTINGS if row[f"own_{key}"]} for row in flagged
        }
        # Many branches ask for the same few models.
        self.slip_rates, self.model_names = cache(self._slip_rates), cache(self._model_names)
        self.has_rows, self._with_creep = cache(self._has_rows), cache(self._after_creep)
        #: The segments that count as absent wherever they have no slip rate.
        self._may_be_skipped = np.zeros(len(self.segments["fault"]), dtype=bool)

    def skip_as_asked(self, branches: Sequence[RateSettings]) -> None:
        """Follow the setting skip_missing_slip_rates. A fault that keeps its listed rates needs no slip rates."""
        asked = {settings.skip_missing_slip_rates for settings in branches}
        if len(asked) > 1:
            raise DataError("skip_missing_slip_rates must be the same on every branch; take it out of the logic tree")
        if asked == {True}:
            are_listed = any(settings.use_listed == "rates" for settings in branches)
            listed = self.database.column("SELECT DISTINCT fault FROM listed_rupture WHERE rate_per_yr IS NOT NULL")
            self._may_be_skipped = ~self.on_faults(set(listed) if are_listed else set())
            self.slip_rates.cache_clear()
            self._with_creep.cache_clear()

    @cached_property
    def sites(self) -> Columns:
        """The trench sites."""
        query = (
            "SELECT * REPLACE (coalesce(detection, '') AS detection) FROM result_site WHERE run = $run ORDER BY site_id"
        )
        return self.database.arrays(query, run=self.run)

    @cached_property
    def tiled(self) -> set[str]:
        """The faults that have ruptures of tiles."""
        return set(self.database.column(_TILED))

    def tiles_among(self, needed: Flags, mend: str) -> Iterator[Problem]:
        """An error for each fault of tiles that ruptures would have to float along."""
        for fault in sorted(self.tiled.intersection(self.segments["fault"][needed])):
            yield Problem(f"fault {fault!r} is a surface of tiles, and ruptures can float only along a line; {mend}")

    def _has_rows(self, table: str) -> bool:
        """Whether an input table has any."""
        return self.database.value(f"SELECT EXISTS (FROM {table})")

    def on_faults(self, faults: set[str]) -> Flags:
        """For each segment, whether it is on one of these faults."""
        return np.array([fault in faults for fault in self.segments["fault"]], dtype=bool)

    def settings_on(self, fault: str, settings: RateSettings) -> RateSettings:
        """A branch's settings, with those that the fault has of its own."""
        return replace(settings, **self._own[fault]) if self._own.get(fault) else settings

    def label(self, place: int | np.integer) -> str:
        """What a message calls a segment, given its place from 0."""
        return f"segment {self.segments['segment'][place]!r} of fault {self.segments['fault'][place]!r}"

    def _slip_rates(self, deformation_model: str | None) -> Columns:
        """For each segment: its columns of the table slip_rate, and whether it is absent only as `skipped`."""
        slips = self.database.arrays(_SLIP_RATES, model=deformation_model, run=self.run)
        skipped = self._may_be_skipped & np.isnan(slips["slip_rate_mm_yr"]) & ~slips["absent"]
        return slips | {"absent": slips["absent"] | skipped, "skipped": skipped}

    def on_a_branch(self, settings: RateSettings) -> Columns:
        """Each segment's sizes, slip rate and sigma, once creep has had its share and the sigma has been capped.

        The column `coupling` is the share of the typed slip rate that is left.
        """
        return self._with_creep(*data_key(settings))

    def _after_creep(self, model: str | None, max_aseismic_factor: float, max_sigma_share: float | str) -> Columns:
        data = self.segments | self.slip_rates(model)
        slip_rate, sigma = data["slip_rate_mm_yr"], data["sigma_mm_yr"]
        if max_sigma_share != "none":
            most = np.where(slip_rate > 0, float(max_sigma_share) * slip_rate, np.nan)
            sigma = np.fmax(np.fmin(np.where(sigma > 0, sigma, np.nan), most), LEAST_SIGMA_MM_YR)
        aseismic_factor, coupling = creep_of(data["creep_rate_mm_yr"], slip_rate, max_aseismic_factor)
        creeps, whole_km2 = ~np.isnan(coupling), data["length_km"] * data["whole_width_km"]
        coupling = np.where(creeps, coupling, 1)
        area_km2 = np.where(creeps, whole_km2 * (1 - aseismic_factor), data["area_km2"])
        return data | {
            "area_km2": area_km2,
            "slip_rate_mm_yr": slip_rate * coupling,
            "sigma_mm_yr": sigma,
            "coupling": coupling,
        }

    def stretches(self, segment_ids: Integers, deformation_model: str | None) -> list[list[int]]:
        """Those of these segments that exist in a deformation model, in one list or several.

        An absent segment is not there at all, so its neighbours join up. One that is skipped leaves a gap.
        """
        slips, stretches = self.slip_rates(deformation_model), [list[int]()]
        for number in segment_ids.tolist():
            if slips["skipped"][number - 1]:
                stretches.append([])
            elif not slips["absent"][number - 1]:
                stretches[-1].append(number)
        return [stretch for stretch in stretches if stretch]

    def rakes_deg(self, settings: RateSettings) -> Floats:
        """Each segment's rake if the scaling relation depends on it, and otherwise NaN."""
        if RELATIONS[settings.mag_area].depends_on_rake:
            in_the_model = self.slip_rates(settings.deformation_model)["model_rake_deg"]
            return np.where(np.isnan(in_the_model), self._rakes_deg, in_the_model)
        return np.full(len(self.segments["fault"]), np.nan)

    @cached_property
    def _rakes_deg(self) -> Floats:
        sections = self.database.arrays(_SECTION_RAKES, run=self.run)
        place, area = sections["place"], sections["area_km2"]
        return mean_rake_deg(
            sections["rake_deg"], lambda values: np.bincount(place, area * values) / np.bincount(place, area)
        )

    def _model_names(self, setting: str) -> list[str | None]:
        """The values of deformation_model or a_priori_model in its table. None stands for rows that name no model."""
        return self.database.column(f"SELECT DISTINCT {setting} FROM {_MODEL_TABLES[setting]} ORDER BY 1")

    def with_model_names(self, settings: RateSettings) -> RateSettings:
        """The settings with both models named: a study with just one need not say which."""
        return replace(
            settings,
            deformation_model=self.model_name("deformation_model", settings.deformation_model),
            a_priori_model=self.model_name("a_priori_model", settings.a_priori_model),
        )

    def model_name(self, setting: str, chosen: str | None) -> str | None:
        """The model to use: the one `chosen`, else the rows that name none, else the study's only one."""
        names = [name for name in self.model_names(setting) if name]
        if chosen is not None and chosen not in names:
            raise DataError(f"there is no {setting} {chosen!r}; {suggest(chosen, names)}")
        if chosen is not None or not names:
            return chosen
        # The rows that name no model will do, if they are a whole model.
        if None in self.model_names(setting) and (
            setting == "a_priori_model" or not np.isnan(self.slip_rates(None)["slip_rate_mm_yr"]).any()
        ):
            return None
        if len(names) > 1:
            raise DataError(
                f"choose a {setting} from {listing(names)}: with --set {setting}=NAME, a setting or the logic tree"
            )
        return names[0]

    def missing_slip_rates(self, needed: Flags, settings: RateSettings) -> Iterator[Problem]:
        """An error for each of the `needed` segments that exists and has no slip rate."""
        slips, model = self.slip_rates(settings.deformation_model), settings.deformation_model
        message = "has no slip rate; add it to slip_rate"
        if model:
            message = (
                f"has no slip rate in deformation model {model!r}; add it to slip_rate, with absent = true if it does "
                "not exist there"
            )
        places = np.flatnonzero(needed & ~slips["absent"] & np.isnan(slips["slip_rate_mm_yr"]))
        yield from (Problem(f"{self.label(place)} {message}") for place in places[:MOST_NAMED])
        if len(places):
            more = f"{len(places) - MOST_NAMED:,} more have none; " if len(places) > MOST_NAMED else ""
            yield Problem(f"{more}to leave out the segments with no slip rate, add --set skip_missing_slip_rates=true")

    def missing_rakes(self, needed: Flags, settings: RateSettings) -> Iterator[Problem]:
        """An error for each scaling relation that depends on rake, if some of its `needed` segments have none."""
        faults = defaultdict(set)
        for fault in set(self.segments["fault"][needed]):
            faults[self.settings_on(fault, settings).mag_area].add(fault)
        for relation in sorted(name for name in faults if RELATIONS[name].depends_on_rake):
            rakes = self.rakes_deg(replace(settings, mag_area=relation))
            lacking = needed & self.on_faults(faults[relation]) & np.isnan(rakes)
            if (lacking := lacking & ~self.slip_rates(settings.deformation_model)["absent"]).any():
                names = listing(self.segments["fault"][lacking] + " " + self.segments["segment"][lacking], 6)
                yield Problem(
                    f"the scaling relation {relation} depends on rake, and there is none for {names}; fill in "
                    "rake_deg in the table section or mean_rake_deg in segment, or choose another mag_area"
                )
