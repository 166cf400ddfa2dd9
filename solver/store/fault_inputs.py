"""Reading a study out of the catalog as one `FaultData` of arrays for each fault."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError, Problem, listing, suggest
from faultrates.schema.settings import RateSettings
from faultrates.solver import constraints
from faultrates.solver.arrays import Flags, Integers
from faultrates.solver.rates import subsections, treatment
from faultrates.solver.rates.constraints import EquationSet
from faultrates.solver.rates.fault import APriori, FaultData, Sites
from faultrates.solver.rates.ruptures import Ruptures
from faultrates.solver.store.memory import require_room
from faultrates.solver.store.stored_run import Columns, read_members

#: The rows of floating_source that meet a condition, as sources.
FLOATING_SOURCES = """
SELECT fault, floating_source AS rupture, list(segment_id ORDER BY ordinal) AS segment_ids,
    coalesce(member.length_km, sum(part.length_km)) AS length_km,
    coalesce(member.area_km2, sum(part.area_km2)) AS area_km2
FROM (
    SELECT *, unnest(names) AS segment, generate_subscripts(names, 1) AS ordinal
    FROM (SELECT *, string_split(segments, '+') AS names FROM floating_source WHERE {})
) AS member JOIN result_segment AS part USING (fault, segment) WHERE run = $run
GROUP BY fault, floating_source, member.length_km, member.area_km2 ORDER BY fault, floating_source"""

_SNAPSHOT = (
    "INSERT INTO result_segment BY NAME "
    "SELECT $run AS run, segment_id, fault, segment, parent, length_km, area_km2 FROM segment_detail",
    "INSERT INTO result_rupture BY NAME "
    "SELECT $run AS run, rupture_id, fault, rupture, segment_ids, length_km, area_km2 FROM rupture",
    """INSERT INTO result_site BY NAME
    SELECT $run AS run, row_number() OVER (ORDER BY segment_id, site) AS site_id, segment_id, site,
        rate_per_yr, sigma_per_yr, lower95_per_yr, upper95_per_yr, position_km
    FROM paleo_site JOIN result_segment USING (fault, segment) WHERE run = $run""",
)

_LISTED_COLUMNS = {
    "nothing": [],
    "magnitudes": ["listed_magnitude"],
    "rates": ["listed_magnitude", "listed_rate_per_yr"],
}
_WITHOUT_SEGMENTS = ("stated_source", "shear_zone", "grid_source")

# A row of the named model takes the place of a segment's shared row.
_SLIP_RATES = """
SELECT slip_rate_mm_yr, sigma_mm_yr, coalesce(absent, false) AS absent
FROM result_segment LEFT JOIN (
    FROM slip_rate WHERE deformation_model IS NULL OR deformation_model = $model
    QUALIFY row_number() OVER (PARTITION BY fault, segment ORDER BY deformation_model NULLS LAST) = 1
) USING (fault, segment)
WHERE run = $run ORDER BY segment_id"""

# A fault's rows in the named model take the place of all its shared rows. With no model named, a fault that has
# rows in just one takes those.
_A_PRIORI = """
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
FROM a_priori_rate JOIN taken USING (fault)
JOIN (FROM result_rupture WHERE run = $run AND kind = 'segmented') USING (fault, rupture)
WHERE a_priori_model IS NOT DISTINCT FROM model"""
_FLAGGED = """SELECT fault, fault_type = 'b' AS type_b, slip_rates_reduced, floor_only_rated FROM fault
    WHERE fault_type = 'b' OR slip_rates_reduced OR floor_only_rated"""


@dataclass(frozen=True)
class Numbered:
    """A fault, with the catalog's numbers for its segments and ruptures."""

    name: str
    segment_ids: Integers
    rupture_ids: Integers
    fault: FaultData
    #: The branch's settings as they hold on this fault.
    settings: RateSettings
    in_subsections: bool


def snapshot(database: Database, run: str, *, ruptures: bool = True) -> None:
    """Copy the segments, ruptures and sites into the run. The recursive view is evaluated only here."""
    for statement in _SNAPSHOT if ruptures else _SNAPSHOT[:1]:
        database.execute(statement, run=run)


class Study:
    """A run's inputs as arrays. Numbers start at 1 and go fault by fault, so a fault is a slice."""

    def __init__(self, database: Database, run: str) -> None:
        self.database, self.run = database, run
        self.segments = database.arrays("FROM result_segment WHERE run = $run ORDER BY segment_id", run=run)
        if not len(self.segments["segment_id"]) and not self.filled_tables & set(_WITHOUT_SEGMENTS):
            raise DataError("the catalog has no segments; add some with `faultrates import`")
        self._read: dict[tuple[str, str | None], Columns] = {}
        self._sources: dict[object, list[dict[str, Any]]] = {}

    @cached_property
    def filled_tables(self) -> set[str]:
        """Which of the tables of other sources have rows. Most studies have none, and need not read them."""
        tables = {name: name for name in _WITHOUT_SEGMENTS} | {"fixed": "floating_source WHERE magnitude IS NOT NULL"}
        return set(
            self.database.column(" UNION ".join(f"SELECT '{name}' FROM {rows}" for name, rows in tables.items()))
        )

    @cached_property
    def _flagged(self) -> list[dict[str, Any]]:
        return self.database.records(_FLAGGED)

    @cached_property
    def type_b(self) -> set[str]:
        return {row["fault"] for row in self._flagged if row["type_b"]}

    @cached_property
    def already_reduced(self) -> Flags:
        """The segments whose slip rates are to be used with no reduction."""
        faults = {row["fault"] for row in self._flagged if row["slip_rates_reduced"]}
        return np.array([fault in faults for fault in self.segments["fault"]], dtype=bool)

    def with_model_names(self, settings: RateSettings) -> RateSettings:
        """The settings with both models named: a study with just one need not say which."""
        return replace(
            settings,
            deformation_model=self.model_name("deformation_model", settings.deformation_model),
            a_priori_model=self.model_name("a_priori_model", settings.a_priori_model),
        )

    @cached_property
    def _model_names(self) -> dict[str, list[str | None]]:
        tables = {"deformation_model": "slip_rate", "a_priori_model": "a_priori_rate"}
        return {
            key: self.database.column(f"SELECT DISTINCT {key} FROM {table} ORDER BY 1") for key, table in tables.items()
        }

    def model_name(self, key: str, chosen: str | None) -> str | None:
        names = [name for name in self._model_names[key] if name]
        if chosen is not None and chosen not in names:
            raise DataError(f"there is no {key} {chosen!r}; {suggest(chosen, names)}")
        if chosen is not None or not names:
            return chosen
        # The rows that name no model will do, if they are a whole model.
        if None in self._model_names[key] and (
            key == "a_priori_model" or not np.isnan(self.slip_rates(None)["slip_rate_mm_yr"]).any()
        ):
            return None
        if len(names) > 1:
            raise DataError(f"choose a {key} from {listing(names)}: with --set {key}=NAME, a setting or the logic tree")
        return names[0]

    @cached_property
    def _layout(self) -> list[tuple[str, slice, slice, Ruptures]]:
        """Each fault's name, its slices of the segments and the ruptures, and those ruptures."""
        stored = "FROM result_rupture WHERE run = $run AND kind = 'segmented'"
        every = read_members(self.database, stored, self.run, len(self.segments["fault"]))
        sizes, members = every.sizes, every.segments
        counts = dict(self.database.rows(f"SELECT fault, count(*) {stored} GROUP BY fault", run=self.run))
        names = self.segments["fault"]
        edges = sorted({0, *(np.flatnonzero(names[1:] != names[:-1]) + 1), len(names)})
        layout, rupture, pair = [], 0, 0
        for first, end in pairwise(edges):
            own = slice(rupture, rupture := rupture + counts.get(names[first], 0))
            local = members[pair : (pair := pair + int(sizes[own].sum()))] - int(first)
            layout.append(
                (names[first], slice(first, end), own, Ruptures.of_sizes(sizes[own], local, int(end - first)))
            )
        return layout

    def slip_rates(self, model: str | None) -> Columns:
        if ("slip", model) not in self._read:
            self._read["slip", model] = self.database.arrays(_SLIP_RATES, model=model, run=self.run)
        return self._read["slip", model]

    def _a_priori(self, model: str | None) -> Columns:
        if ("a_priori", model) not in self._read:
            rows = self.database.arrays(_A_PRIORI, model=model, run=self.run)
            columns = vars(APriori.unknown(self._layout[-1][2].stop if self._layout else 0))
            only_rated = {row["fault"] for row in self._flagged if row["floor_only_rated"]}
            for name, _, ruptures, _ in self._layout:
                columns["unbounded"][ruptures] = name in only_rated
            for name, values in columns.items():
                values[rows["rupture_id"] - 1] = rows[name]
            self._read["a_priori", model] = columns
        return self._read["a_priori", model]

    @cached_property
    def _equation_sets(self) -> list[Mapping[str, EquationSet]]:
        return [read(self.database) for read in constraints.READERS]

    @cached_property
    def _listed(self) -> Columns:
        return self.database.arrays(
            """SELECT magnitude AS listed_magnitude, rate_per_yr AS listed_rate_per_yr
            FROM result_rupture LEFT JOIN listed_rupture USING (fault, rupture)
            WHERE run = $run AND kind = 'segmented' ORDER BY rupture_id""",
            run=self.run,
        )

    @cached_property
    def sites(self) -> Columns:
        return self.database.arrays("FROM result_site WHERE run = $run ORDER BY site_id", run=self.run)

    @cached_property
    def _sites(self) -> Columns:
        """Those that have an event rate."""
        return {name: values[~np.isnan(self.sites["rate_per_yr"])] for name, values in self.sites.items()}

    def sources(self, find: Callable[["Study"], list[dict[str, Any]]]) -> list[dict[str, Any]]:
        """The sources that `find` lists, each with its rupture_id. Those that the run lacks are stored in it."""
        if find not in self._sources:
            self._sources[find] = find(self)
            if self._sources[find]:
                self._number_and_store(self._sources[find])
        return self._sources[find]

    def _number_and_store(self, sources: list[dict[str, Any]]) -> None:
        """Keys that begin with _ are not stored."""
        stored = "FROM result_rupture WHERE run = $run"
        query = f"SELECT kind, fault, rupture, segment_ids, rupture_id {stored} AND kind <> 'segmented'"
        numbers = {(*row[:3], *row[3]): row[4] for row in self.database.rows(query, run=self.run)}
        last = self.database.value(f"SELECT coalesce(max(rupture_id), 0) {stored}", run=self.run)
        new: list[dict[str, Any]] = []
        for source in sources:
            number = numbers.get((source["kind"], source["fault"], source["rupture"], *source["segment_ids"]))
            source.update(run=self.run, rupture_id=number or last + len(new) + 1)
            if number is None:
                new.append({key: value for key, value in source.items() if key[0] != "_"})
        self.database.insert_records("result_rupture", new)

    def in_each_fault_model(self, source: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """A source on segments, once for each set of them that exists in some deformation model.

        Each is a source of its own, with its own size and place. `_whole` keeps the numbers of all the segments.
        """
        whole = np.array(source["segment_ids"])
        models = [None, *filter(None, self._model_names["deformation_model"])]
        for present in dict.fromkeys(tuple(self.present(whole, model)) for model in models):
            if len(present) == len(whole):
                yield source | {"_whole": whole}
            elif present:
                absent = self.segments["segment"][np.setdiff1d(whole, present) - 1]
                part: dict[str, Any] = {
                    "rupture": f"{source['rupture']} without {listing(absent, 3)}",
                    "segment_ids": list(present),
                }
                for size in ("length_km", "area_km2"):
                    sizes = self.segments[size]
                    part[size] = float(source[size] * sizes[np.array(present) - 1].sum() / sizes[whole - 1].sum())
                yield source | part | {"_whole": whole}

    def present(self, segment_ids: Integers, model: str | None) -> list[int]:
        """Those of these segments that exist in a deformation model."""
        return segment_ids[~self.slip_rates(model)["absent"][segment_ids - 1]].tolist()

    def sources_in(self, find: Callable[["Study"], list[dict[str, Any]]], model: str | None) -> list[dict[str, Any]]:
        """Of sources that `in_each_fault_model` has made, those of one deformation model."""
        return [one for one in self.sources(find) if one["segment_ids"] == self.present(one["_whole"], model)]

    @cached_property
    def _in_subsections(self) -> dict[str, bool]:
        length, area = self.segments["length_km"], self.segments["area_km2"]
        parents = np.ma.filled(self.segments["parent"], "").tolist()
        return {
            name: subsections.is_in_subsections(length[segments], area[segments], parents[segments])
            for name, segments, _, _ in self._layout
        }

    def _own_settings(self, settings: RateSettings) -> dict[str, RateSettings]:
        """The settings as they hold on each fault that is inverted."""
        rated = self._a_priori(settings.a_priori_model)["rate_per_yr"] > 0
        listed = ~np.isnan(self._listed["listed_rate_per_yr"]) if settings.use_listed == "rates" else rated & False
        traits = {
            name: treatment.Traits(
                in_subsections=self._in_subsections[name],
                has_a_priori_rates=bool(rated[ruptures].any()),
                has_listed_rates=bool(listed[ruptures].any()),
                slip_rates_reduced=bool(self.already_reduced[segments.start]),
            )
            for name, segments, ruptures, _ in self._layout
            if name not in self.type_b
        }
        by_traits = {one: treatment.settings_for(one, settings) for one in set(traits.values())}
        return {name: by_traits[one] for name, one in traits.items()}

    def faults(self, settings: RateSettings, *, floating: bool = True) -> Iterator[Numbered]:
        """Each Type-A fault as these settings see it. Absent segments, and ruptures through them, are left out."""
        slips, priors = self.slip_rates(settings.deformation_model), self._a_priori(settings.a_priori_model)
        own_settings, site_segment = self._own_settings(settings), self._sites["segment_id"] - 1
        fixed = self.sources_in(_of_fixed_magnitude, settings.deformation_model) if floating else []
        for name, segments, ruptures, members in self._layout:
            present = ~slips["absent"][segments]
            if not present.any() or name in self.type_b:
                continue
            listed = _LISTED_COLUMNS[own_settings[name].use_listed]
            possible = np.ones(len(members), dtype=bool)
            renumbered = np.cumsum(present, dtype=np.int32) - 1
            if not present.all():
                possible = members.total(~present) == 0
                members = members.select(possible)
                members = Ruptures(members.starts, renumbered[members.segments], int(present.sum()))
            index = np.arange(segments.start, segments.stop)[present]
            here = (site_segment >= segments.start) & (site_segment < segments.stop) & ~slips["absent"][site_segment]
            names = self.segments["segment"][index].tolist()
            fault = FaultData(
                names,
                self.segments["area_km2"][index],
                slips["slip_rate_mm_yr"][index],
                slips["sigma_mm_yr"][index],
                members,
                APriori(**{key: values[ruptures][possible] for key, values in priors.items()}),
                Sites(
                    renumbered[site_segment[here] - segments.start],
                    self._sites["rate_per_yr"][here],
                    self._sites["sigma_per_yr"][here],
                    self._sites["site"][here],
                ),
                tuple(by_fault[name] for by_fault in self._equation_sets if name in by_fault),
                self.segments["length_km"][index],
                **{key: self._listed[key][ruptures][possible] for key in listed},
            )
            rupture_ids = np.arange(ruptures.start, ruptures.stop)[possible] + 1
            numbered = Numbered(name, index + 1, rupture_ids, fault, own_settings[name], self._in_subsections[name])
            yield _with_floating(numbered, fixed)

    def gaps(self, settings: RateSettings) -> Iterator[Problem]:
        """What these settings need and the study lacks."""
        slips = self.slip_rates(settings.deformation_model)
        model = f" in deformation model {settings.deformation_model!r}" if settings.deformation_model else ""
        present, needs_sigma = ~slips["absent"], np.zeros(len(slips["absent"]), dtype=bool)
        inverted = needs_sigma.copy()
        own_settings = self._own_settings(settings) if settings.rate_model == "segmented" else {}
        for name, segments, _, _ in self._layout:
            if own := own_settings.get(name):
                inverted[segments] = own.use_listed != "rates"
                present[segments] &= inverted[segments]
                needs_sigma[segments] = present[segments] & (own.subsection_model != "on")
        for index in np.flatnonzero(present & np.isnan(slips["slip_rate_mm_yr"])):
            mend = ", with absent = true if it does not exist there" if model else ""
            yield Problem(f"{self.label(index)} has no slip rate{model}; add it to slip_rate{mend}")
        if settings.weighted:
            mend = "above 0; give it one, or solve with --set weighted=false"
            for index in np.flatnonzero(needs_sigma & (slips["slip_rate_mm_yr"] > 0) & ~(slips["sigma_mm_yr"] > 0)):
                yield Problem(f"{self.label(index)} has no sigma_mm_yr{model} {mend}")
            fitted = inverted[self._sites["segment_id"] - 1] & (settings.event_rate_weight > 0)
            for site in self._sites["site"][fitted & ~(self._sites["sigma_per_yr"] > 0)]:
                yield Problem(f"site {site!r} has no sigma_per_yr {mend}")

    def label(self, index: int | np.integer) -> str:
        return f"segment {self.segments['segment'][index]!r} of fault {self.segments['fault'][index]!r}"


def _of_fixed_magnitude(study: Study) -> list[dict[str, Any]]:
    if "fixed" not in study.filled_tables:
        return []
    stated = study.database.records(
        f"""SELECT own.*, 'fixed_magnitude' AS kind, magnitude AS _magnitude, rate_per_yr AS _rate
        FROM ({FLOATING_SOURCES.format("magnitude IS NOT NULL")}) AS own
        JOIN floating_source AS stated ON stated.fault = own.fault AND floating_source = rupture
        ORDER BY own.fault, rupture""",
        run=study.run,
    )
    return [one for source in stated for one in study.in_each_fault_model(source)]


def _with_floating(numbered: Numbered, sources: list[dict[str, Any]]) -> Numbered:
    """Its floating sources of fixed magnitude are unknowns of the same inversion."""
    places = {number: place for place, number in enumerate(numbered.segment_ids.tolist())}
    own = [source for source in sources if places.keys() & set(source["segment_ids"])]
    if not own:
        return numbered
    members = [[places[number] for number in source["segment_ids"]] for source in own]
    magnitudes, rates = (np.array([source[key] for source in own], dtype=float) for key in ("_magnitude", "_rate"))
    return replace(
        numbered,
        rupture_ids=np.append(numbered.rupture_ids, [source["rupture_id"] for source in own]),
        fault=numbered.fault.with_floating(members, magnitudes, rates),
    )


@contextmanager
def scratch_study(database: Database, *, ruptures: bool = True) -> Iterator[Study]:
    """The present inputs as arrays, for work that stores no run. No run's name is blank."""
    if ruptures:
        require_room(database)
    with database.scratch():
        snapshot(database, "", ruptures=ruptures)
        yield Study(database, "")
