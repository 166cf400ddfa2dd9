"""Reading a study out of the catalog as one `Fault` of arrays for each fault."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from faultrates.catalog.database import Database
from faultrates.schema.problems import DataError, Problem, listing, suggest
from faultrates.schema.settings import RateSettings
from faultrates.solver.arrays import Integers
from faultrates.solver.rates.fault import APriori, Cap, Fault, Ruptures, Sites, Target
from faultrates.solver.stored_run import Columns, read_members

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

_WITHOUT_SEGMENTS = ("stated_source", "shear_zone", "grid_source")

# A row of the named model takes the place of a segment's shared row.
_SLIP_RATES = """
SELECT slip_rate_mm_yr, sigma_mm_yr, coalesce(absent, false) AS absent
FROM result_segment LEFT JOIN (
    FROM slip_rate WHERE deformation_model IS NULL OR deformation_model = $model
    QUALIFY row_number() OVER (PARTITION BY fault, segment ORDER BY deformation_model NULLS LAST) = 1
) USING (fault, segment)
WHERE run = $run ORDER BY segment_id"""

# A fault's rows in the named model take the place of all its shared rows.
_A_PRIORI = """
SELECT rupture_id, coalesce(rate_per_yr, 0) AS rate_per_yr, pinned,
    coalesce(status = 'known', rate_per_yr IS NOT NULL) AS known, coalesce(status = 'unlikely', false) AS unlikely
FROM (
    FROM a_priori_rate WHERE a_priori_model IS NOT DISTINCT FROM
        CASE WHEN fault IN (SELECT fault FROM a_priori_rate WHERE a_priori_model = $model) THEN $model END
) JOIN (FROM result_rupture WHERE run = $run AND kind = 'segmented') USING (fault, rupture)"""


@dataclass(frozen=True)
class Numbered:
    """A fault, with the catalog's numbers for its segments and ruptures."""

    name: str
    segment_ids: Integers
    rupture_ids: Integers
    fault: Fault


def snapshot(database: Database, run: str) -> None:
    """Copy the segments, ruptures and sites into the run. The recursive view is evaluated only here."""
    for statement in _SNAPSHOT:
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
    def type_b(self) -> set[str]:
        return set(self.database.column("SELECT fault FROM fault WHERE fault_type = 'b'"))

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
            for name, values in columns.items():
                values[rows["rupture_id"] - 1] = rows[name]
            self._read["a_priori", model] = columns
        return self._read["a_priori", model]

    @cached_property
    def _targets(self) -> list[tuple[Any, ...]]:
        return self.database.rows(
            "SELECT fault, target, min_magnitude, coalesce(max_magnitude, 99), rate_per_yr, sigma_per_yr "
            "FROM target_mfd ORDER BY 1, 3, 2"
        )

    @cached_property
    def _caps(self) -> list[tuple[Any, ...]]:
        return self.database.rows("SELECT fault, from_segment, to_segment, max_rate_per_yr FROM rate_cap ORDER BY ALL")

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
        """What `find` gives, numbered, and stored if the run lacks it. Keys that begin with _ are not stored."""
        if find not in self._sources:
            self._sources[find] = found = find(self)
            if found:
                first, last = self.database.rows(
                    "SELECT min(rupture_id) FILTER (kind = $kind), coalesce(max(rupture_id), 0) "
                    "FROM result_rupture WHERE run = $run",
                    run=self.run,
                    kind=found[0]["kind"],
                )[0]
                for number, source in enumerate(found, start=first or last + 1):
                    source.update(run=self.run, rupture_id=number)
                stored = [{key: value for key, value in one.items() if key[0] != "_"} for one in found]
                self.database.insert_records("result_rupture", [] if first else stored)
        return self._sources[find]

    def faults(self, settings: RateSettings, *, floating: bool = True) -> Iterator[Numbered]:
        """Each Type-A fault as these settings see it. Absent segments, and ruptures through them, are left out."""
        slips, priors = self.slip_rates(settings.deformation_model), self._a_priori(settings.a_priori_model)
        listed = ["listed_magnitude", "listed_rate_per_yr"][
            : ("nothing", "magnitudes", "rates").index(settings.use_listed)
        ]
        site_segment = self._sites["segment_id"] - 1
        for name, segments, ruptures, members in self._layout:
            present = ~slips["absent"][segments]
            if not present.any() or name in self.type_b:
                continue
            possible = np.ones(len(members), dtype=bool)
            renumbered = np.cumsum(present, dtype=np.int32) - 1
            if not present.all():
                possible = members.total(~present) == 0
                members = members.select(possible)
                members = Ruptures(members.starts, renumbered[members.segments], int(present.sum()))
            index = np.arange(segments.start, segments.stop)[present]
            here = (site_segment >= segments.start) & (site_segment < segments.stop) & ~slips["absent"][site_segment]
            names = self.segments["segment"][index].tolist()
            fault = Fault(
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
                tuple(Target(*row[1:]) for row in self._targets if row[0] == name),
                tuple(
                    Cap((names.index(a), names.index(b)), limit)
                    for fault, a, b, limit in self._caps
                    if fault == name and {a, b} <= set(names)
                ),
                self.segments["length_km"][index],
                **{key: self._listed[key][ruptures][possible] for key in listed},
            )
            numbered = Numbered(name, index + 1, np.arange(ruptures.start, ruptures.stop)[possible] + 1, fault)
            yield _with_floating(numbered, self.sources(_of_fixed_magnitude)) if floating else numbered

    def gaps(self, settings: RateSettings) -> Iterator[Problem]:
        """What these settings need and the study lacks."""
        slips = self.slip_rates(settings.deformation_model)
        model = f" in deformation model {settings.deformation_model!r}" if settings.deformation_model else ""
        type_b = np.array([fault in self.type_b for fault in self.segments["fault"]], dtype=bool)
        as_listed = settings.use_listed == "rates" and settings.rate_model == "segmented"
        present = ~slips["absent"] & (type_b | (not as_listed))
        for index in np.flatnonzero(present & np.isnan(slips["slip_rate_mm_yr"])):
            mend = ", with absent = true if it does not exist there" if model else ""
            yield Problem(f"{self.label(index)} has no slip rate{model}; add it to slip_rate{mend}")
        if settings.weighted and settings.rate_model == "segmented" and not as_listed:
            mend = "above 0; give it one, or solve with --set weighted=false"
            for index in np.flatnonzero(
                present & ~type_b & (slips["slip_rate_mm_yr"] > 0) & ~(slips["sigma_mm_yr"] > 0)
            ):
                yield Problem(f"{self.label(index)} has no sigma_mm_yr{model} {mend}")
            for site in self._sites["site"][~(self._sites["sigma_per_yr"] > 0)] if settings.event_rate_weight else ():
                yield Problem(f"site {site!r} has no sigma_per_yr {mend}")

    def label(self, index: int | np.integer) -> str:
        return f"segment {self.segments['segment'][index]!r} of fault {self.segments['fault'][index]!r}"


def _of_fixed_magnitude(study: Study) -> list[dict[str, Any]]:
    if "fixed" not in study.filled_tables:
        return []
    return study.database.records(
        f"""SELECT own.*, 'fixed_magnitude' AS kind, magnitude AS _magnitude, rate_per_yr AS _rate
        FROM ({FLOATING_SOURCES.format("magnitude IS NOT NULL")}) AS own
        JOIN floating_source AS stated ON stated.fault = own.fault AND floating_source = rupture
        ORDER BY own.fault, rupture""",
        run=study.run,
    )


def _with_floating(numbered: Numbered, sources: list[dict[str, Any]]) -> Numbered:
    """Its floating sources of fixed magnitude are unknowns of the same inversion."""
    places = {number: place for place, number in enumerate(numbered.segment_ids.tolist())}
    own = [source for source in sources if places.keys() & set(source["segment_ids"])]
    if not own:
        return numbered
    members = [[places[number] for number in source["segment_ids"] if number in places] for source in own]
    magnitudes, rates = (np.array([source[key] for source in own], dtype=float) for key in ("_magnitude", "_rate"))
    return replace(
        numbered,
        rupture_ids=np.append(numbered.rupture_ids, [source["rupture_id"] for source in own]),
        fault=numbered.fault.with_floating(members, magnitudes, rates),
    )


@contextmanager
def scratch_study(database: Database) -> Iterator[Study]:
    """The present inputs as arrays, for work that stores no run. No run's name is blank."""
    with database.scratch():
        snapshot(database, "")
        yield Study(database, "")
