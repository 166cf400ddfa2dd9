"""Correlating one fault's events: the pool, the scenarios and their scores, stored in one transaction."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.problems import DataError, listing
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import PaleoSettings, Value, select
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.paleo import displacement, scenarios
from faultrates.solver.paleo.dates import Site
from faultrates.solver.paleo.pool import Possible, Record, build_pool
from faultrates.solver.sources.unsegmented import floating_sources
from faultrates.solver.store.paleo_inputs import read_sites
from faultrates.solver.store.result_buffer import ResultBuffer
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.snapshot import present_inputs
from faultrates.solver.store.vocabulary import VOCABULARY

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Line:
    """The unbranched strand of fault that holds the sites."""

    names: list[str]
    edges_km: Floats
    #: By deformation model; `chosen` is the one to rank by.
    slip_rates_mm_yr: dict[str | None, Floats]
    chosen: str | None
    sites: list[Site]

    def slip_rate_m_yr(self, model: str | None, positions_km: Floats) -> Floats:
        """Return the slip rate in a deformation model at each of these distances along the line."""
        segment = np.clip(np.searchsorted(self.edges_km, positions_km, side="right") - 1, 0, len(self.names) - 1)
        return 1e-3 * self.slip_rates_mm_yr[model][segment]


@dataclass(frozen=True)
class Grading:
    start_year: float
    end_year: float
    points_km: Floats


def correlate(database: Database, fault: str, wanted: int, seed: int, fixed: Mapping[str, Value]) -> None:
    """Draw histories of a fault from its dated events, grade them, and store them (Appendix E).

    Args:
        database: The open catalog.
        fault: Its name.
        wanted: How many scenarios to draw.
        seed: The same seed gives the same scenarios.
        fixed: Settings that overrule the study's.
    """
    values = runs.study_settings(database, VOCABULARY) | dict(fixed)
    settings = select(PaleoSettings, values)
    with present_inputs(database) as inputs:
        line = _line(inputs, fault, inputs.model_name("deformation_model", values["deformation_model"]))  # type: ignore[arg-type]
    record, grading = Record(line.sites, settings.date_bin_yr), _grading(line, settings)
    pool, random, ticker = build_pool(record, settings), np.random.default_rng(seed), Ticker()
    most = np.inf if settings.max_ruptures == "any" else float(settings.max_ruptures)
    picks, tries = scenarios.draw(
        record,
        pool,
        wanted,
        most,
        random,
        lambda found: ticker.tell(f"{found:,} of {wanted:,} scenarios", found / wanted),
    )
    if len(picks) < wanted:
        log.warning(
            "only %s scenarios were accepted in %s tries; a higher max_ruptures would give more",
            f"{len(picks):,}",
            f"{tries:,}",
        )

    scenario, picked = np.nonzero(picks >= 0)[0], picks[picks >= 0]
    intervals = np.array([(grading.end_year - site.events[-1].year) / len(site.events) for site in line.sites])
    typical = np.maximum(intervals, 1) * line.slip_rate_m_yr(
        line.chosen, np.array([site.position_km for site in line.sites])
    )
    anchors = database.rows(
        """SELECT position_km, trigger_m, displacement_m FROM paleo_anchor WHERE fault IN (
            SELECT name FROM internal_named_segment WHERE fault = $fault AND list_contains($line, segment)
        ) ORDER BY 2, 1""",
        fault=fault,
        line=line.names,
    )
    start, end = displacement.draw_ends(
        record,
        pool,
        picked,
        np.maximum(typical, 1e-3),
        [displacement.Anchor(*row) for row in anchors],
        settings,
        random,
    )
    years = np.array([one.mean_year for one in pool])[picked]
    graded = (years >= grading.start_year) & (years <= grading.end_year)
    unit_slip = displacement.summed_slip_per_unit(
        start[graded], end[graded], scenario[graded], len(picks), grading.points_km
    )

    with database.transaction():
        for table in runs.result_tables(database, "correlated_fault"):
            database.execute(f"DELETE FROM {table} WHERE correlated_fault = $fault", fault=fault)
        heading = {
            "correlated_fault": fault,
            "seed": seed,
            "tries": tries,
            "settings": logic_tree.describe(asdict(settings)),
            "deformation_model": line.chosen,
            "length_displacement": settings.length_displacement,
            "grading_start_year": grading.start_year,
            "grading_end_year": grading.end_year,
            "made_at": runs.now(),
            "input_hash": runs.input_hash(database),
        }
        database.insert_records("result_correlation", [heading])
        results = ResultBuffer(database, correlated_fault=fault)
        _store_pool(results, record, pool)
        results.add(
            "result_paleo_segment",
            place=np.arange(len(line.names)),
            segment=np.array(line.names, dtype=object),
            length_km=np.diff(line.edges_km),
        )
        first, last = displacement.segments_by_midpoints(start, end, line.edges_km)
        results.add(
            "result_scenario_rupture",
            scenario=scenario + 1,
            pool_id=picked + 1,
            start_km=start,
            end_km=end,
            first_segment=first,
            last_segment=last,
        )
        chance = _chance_of_a_bin(line, settings.date_bin_yr)
        dating = _store_dating_scores(results, pool, scenario, picked, most, chance)
        _store_displacement_scores(results, line, grading, settings, unit_slip, *dating)
        results.flush()


def _line(inputs: RunInputs, fault: str, chosen: str | None) -> Line:
    found = read_sites(inputs.database, fault, for_scenarios=True)
    if not found:
        raise DataError(f"fault {fault!r} has no dated events; add them to the table paleo_event")
    needed = {segment for _, segment, _ in found}
    segments = inputs.segments
    for source in floating_sources(inputs):
        index = np.array(source.segment_ids) - 1
        if source.fault == fault and needed <= set(segments["segment"][index]):
            break
    else:
        raise DataError(
            f"the sites on {listing(sorted(needed))} are not on one unbranched strand; "
            f"state one that holds them in floating_source"
        )
    names, lengths = segments["segment"][index].tolist(), segments["length_km"][index]
    edges = np.append(0, np.cumsum(lengths)) * source.length_km / lengths.sum()
    sites = []
    for _, segment, site in found:
        low, high = edges[names.index(segment) :][:2]
        if site.position_km > edges[-1] + 1e-6:
            raise DataError(
                f"site {site.name!r} is at {site.position_km:g} km, which is {site.position_km - edges[-1]:.1f} "
                f"km beyond the end of "
                f"the fault; its segment, {segment}, runs from {low:.1f} to {high:.1f} km"
            )
        sites.append(replace(site, position_km=(low + high) / 2) if np.isnan(site.position_km) else site)
    models = inputs.database.column(
        "SELECT DISTINCT deformation_model FROM slip_rate WHERE deformation_model IS NOT NULL ORDER BY 1"
    )
    slips = {model: inputs.slip_rates(model)["slip_rate_mm_yr"][index] for model in dict.fromkeys([*models, chosen])}
    if lacking := np.array(names)[np.isnan(slips[chosen])].tolist():
        raise DataError(f"there is no slip rate on {listing(lacking)}; add it to slip_rate")
    complete = {model: rates for model, rates in slips.items() if not np.isnan(rates).any()}
    return Line(names, edges, complete, chosen, sorted(sites, key=lambda site: site.position_km))


def _grading(line: Line, settings: PaleoSettings) -> Grading:
    """By default: from when half of the sites are complete until now, and from the first site to the last."""

    def value(setting: float | str, otherwise: float) -> float:
        return float(otherwise if setting == "auto" else setting)

    start = value(settings.grading_start_year, float(np.median([site.complete_since_year for site in line.sites])))
    end = value(settings.grading_end_year, runs.now().year)
    first, last = (
        value(settings.grading_from_km, line.sites[0].position_km),
        value(settings.grading_to_km, line.sites[-1].position_km),
    )
    if end <= start or last < first:
        raise DataError(
            f"there is no slip to compare from year {start:g} to {end:g} and {first:g} to {last:g} km; "
            f"check the grading settings"
        )
    return Grading(
        start,
        end,
        np.linspace(first, last, min(int(np.ceil((last - first) / settings.grading_step_km - 1e-9)) + 1, 500)),
    )


def _store_pool(results: ResultBuffer, record: Record, pool: list[Possible]) -> None:
    names = ("mean_year", "width_yr", "missed", "overlap", "log_product", "historical")
    results.add(
        "result_pool",
        pool_id=np.arange(len(pool)) + 1,
        **{name: np.array([getattr(one, name) for one in pool]) for name in names},
    )
    numbers, events = np.array([(number, event) for number, one in enumerate(pool, start=1) for event in one.events]).T
    sites = [record.sites[place] for place in record.site_of[events]]
    results.add(
        "result_pool_event",
        pool_id=numbers,
        site=np.array([site.name for site in sites], dtype=object),
        event=np.array([record.events[event].name for event in events], dtype=object),
        position_km=np.array([site.position_km for site in sites]),
    )


def _chance_of_a_bin(line: Line, bin_yr: float) -> float:
    """That a rupture falls in any one date bin, going by the sites' own counts."""
    years = [event.year for site in line.sites for event in site.events]
    return min(bin_yr * len(years) / len(line.sites) / max(np.ptp(years), bin_yr), 1.0)


def _store_dating_scores(
    results: ResultBuffer, pool: list[Possible], scenario: Integers, picked: Integers, most: float, chance: float
) -> tuple[Integers, Floats, Floats]:
    """Returns each scenario's number of ruptures, the log10 evidence of its dates, and its adjusted time score."""
    counts = np.bincount(scenario)
    evidence = np.array([one.log_product * (len(one.events) > 1 or one.missed > 0) for one in pool]) + np.log10(chance)
    overlap, log_product = (
        np.bincount(scenario, np.array([getattr(one, name) for one in pool])[picked]).astype(float)
        for name in ("overlap", "log_product")
    )
    adjusted = log_product / (most if np.isfinite(most) else counts.max())
    results.add(
        "result_scenario",
        scenario=np.arange(len(counts)) + 1,
        rupture_count=counts,
        overlap_score=overlap / counts,
        time_score=log_product / counts,
        adjusted_time_score=adjusted,
    )
    return counts, np.bincount(scenario, evidence[picked]).astype(float), adjusted


def _store_displacement_scores(
    results: ResultBuffer,
    line: Line,
    grading: Grading,
    settings: PaleoSettings,
    unit_slip: Floats,
    counts: Integers,
    evidence: Floats,
    adjusted: Floats,
) -> None:
    for model in line.slip_rates_mm_yr:
        expected = line.slip_rate_m_yr(model, grading.points_km) * (grading.end_year - grading.start_year)
        for relation, slip_per_km in displacement.SLIP_PER_KM.items():
            misfit = np.abs(slip_per_km * unit_slip - expected).mean(axis=1)
            passes = (misfit <= settings.max_misfit_m) & (adjusted >= settings.min_adjusted_time_score)
            combined = 2 * (misfit / max(settings.max_misfit_m, 1e-9)) ** 2 - np.log(10) * evidence
            score = {"combined": combined, "displacement": misfit, "time": -adjusted, "ruptures": counts}[
                settings.rank_by
            ]
            order = np.lexsort((misfit, score, ~passes))
            rank = np.argsort(order) + 1
            results.add(
                "result_scenario_score",
                scenario=np.arange(len(misfit)) + 1,
                deformation_model=np.array([model], dtype=object),
                length_displacement=np.array([relation], dtype=object),
                misfit_m=misfit,
                passes=passes,
                rank=rank,
                best=passes & (rank <= settings.best_scenarios),
            )
            if (model, relation) == (line.chosen, settings.length_displacement):
                top = order[: int(settings.best_scenarios)]
                slips = {"displacement_m": slip_per_km * unit_slip[top], "expected_m": expected}
                results.add("result_scenario_slip", scenario=top[:, None] + 1, position_km=grading.points_km, **slips)
