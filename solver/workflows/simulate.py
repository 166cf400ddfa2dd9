"""Simulating a stored branch, fault by fault, and storing the synthetic catalog."""

import logging
from collections.abc import Mapping

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.problems import DataError, UsageError, listing
from faultrates.schema.settings import ForecastSettings, Value, select
from faultrates.solver.numerics.arrays import Floats, Integers, quotient
from faultrates.solver.probability import renewal, ucerf3
from faultrates.solver.probability.models import MODELS, brownian_passage_time
from faultrates.solver.probability.simulation import LongTerm, simulate
from faultrates.solver.probability.sources import aperiodicities
from faultrates.solver.rates.moment import moment_from_slip, moment_of
from faultrates.solver.ruptures.members import Ruptures
from faultrates.solver.sampling.random_keys import keys_by_fault
from faultrates.solver.store.result_buffer import ResultBuffer
from faultrates.solver.store.stored_run import IN_SUBSECTIONS, Columns, StoredBranches, StoredRun
from faultrates.solver.store.vocabulary import VOCABULARY

log = logging.getLogger(__name__)

_SLIP_BY_LENGTH = """SELECT rupture_id - 1 AS place, mean_slip_m AS slip_m FROM rupture_rate
    SEMI JOIN (FROM result_inversion WHERE own_slip_scaling <> 'moment') USING (run, branch_id, fault)
    WHERE run = $run AND branch = $branch"""


def simulation_run(
    database: Database,
    run: str,
    branch: str,
    *,
    fault: str | None,
    rule: str,
    events: int,
    seed: int,
    fixed: Mapping[str, Value],
) -> str:
    """Simulate and store, replacing a simulation of the same rule, seed and settings; returns its name."""
    [stored_branch] = database.records(
        "FROM result_branch WHERE run = $run AND branch = $branch", run=run, branch=branch
    )
    if stored_branch["rate_model"] == "unsegmented":
        raise UsageError(f"branch {branch!r} has no segmented ruptures to simulate; choose another with --branch")
    settings = _settings(database, rule, fixed)
    log_survival = MODELS[settings.probability_model].log_survival or brownian_passage_time
    words = [f"{rule} seed={seed}", fault, logic_tree.describe(fixed)]
    if not stored_branch["preferred"]:
        words.append(branch)
    name = " ".join(filter(None, words))

    stored, branch_id = StoredRun(database, run), stored_branch["branch_id"]
    results, segments = StoredBranches(stored, range(branch_id, branch_id + 1)), stored.segments
    bins = results.bins
    rate = results.source_rate(0)[0] * stored.sources.whole
    moment = np.bincount(bins["place"], bins["rate_per_yr"] * moment_of(bins["magnitude"]), len(rate))
    stated = database.arrays(
        "SELECT rupture_id - 1 AS place, magnitude FROM rupture_rate WHERE run = $run AND branch = $branch",
        run=run,
        branch=branch,
    )
    mean_moment = np.zeros(len(rate))
    mean_moment[stated["place"]] = moment_of(stated["magnitude"])
    np.divide(moment, rate, out=mean_moment, where=rate > 0)
    # The rules weigh a rupture by the slip that it uses up, which its moment does not give if slip is scaled by length.
    by_length = database.arrays(_SLIP_BY_LENGTH, run=run, branch=branch)
    places = by_length["place"]
    mean_moment[places] = moment_from_slip(stored.sources.total(results.area_km2[0])[places], by_length["slip_m"])
    moment_rate = moment_from_slip(results.area_km2[0], results.target_mm_yr[0] * 1e-3)
    stated_spread, by_rupture = segments["aperiodicity"], None
    if rule == "ucerf3":
        given = (stated_spread, results.area_km2, stored.sources, results.magnitude, settings.aperiodicity)
        by_rupture = ucerf3.aperiodicities(*given)[0]
        spread = quotient(stored.sources.on_segments(rate * by_rupture), stored.sources.on_segments(rate))
    else:
        spread = aperiodicities(stated_spread, settings.aperiodicity)

    faults = dict.fromkeys(segments["fault"])
    keys = keys_by_fault({one: moment_rate[segments["fault"] == one].tolist() for one in faults})
    with database.transaction():
        runs.drop_run(database, run, simulation=name)
        buffer, headings = ResultBuffer(database, run=run, simulation=name), []
        for one in [fault] if fault else faults:
            here = (segments["fault"] == one) & results.present[0]
            own = (stored.sources.total(1.0 * here) > 0) & stored.sources.whole & (mean_moment > 0)
            if not rate[own].any():
                continue
            members = stored.members.take(np.flatnonzero(own))
            local = Ruptures(members.starts, (np.cumsum(here) - 1)[members.segments], int(here.sum()))
            model = LongTerm(
                local,
                rate[own],
                mean_moment[own],
                results.area_km2[0, here],
                moment_rate[here],
                spread[here],
                log_survival,
                None if by_rupture is None else by_rupture[own],
            )
            # A fault's history does not depend on which other faults are simulated.
            random = np.random.default_rng([seed, keys[one]])
            years, ruptures = simulate(model, rule, events, random)
            places = np.flatnonzero(own)[ruptures]
            buffer.add(
                "result_event", rupture_id=places + 1, time_yr=years, magnitude=_draw_magnitudes(bins, places, random)
            )
            _store_assumptions(buffer, model, segments["segment_id"][here])
            heading = {
                "fault": one,
                "branch_id": branch_id,
                "rule": rule,
                "seed": seed,
                "duration_yr": float(years[-1]),
            }
            headings.append({"run": run, "simulation": name, "made_at": runs.now(exact=True), **heading})
        if not headings:
            raise DataError("there is nothing to simulate: that takes a Type-A fault whose ruptures have some rate")
        database.insert_records("result_simulation", headings)
        buffer.flush()
    subsections = database.column(IN_SUBSECTIONS, run=run)
    if rule != "ucerf3" and (unsuited := [one["fault"] for one in headings if one["fault"] in subsections]):
        log.warning(
            "the rule %s suits whole segments; for the subsections of %s, use --rule ucerf3", rule, listing(unsuited, 4)
        )
    return name


def _settings(database: Database, rule: str, fixed: Mapping[str, Value]) -> ForecastSettings:
    settings = select(ForecastSettings, runs.study_settings(database, VOCABULARY) | dict(fixed))
    model = MODELS[settings.probability_model]
    if model.log_survival is None and "probability_model" in fixed:
        raise UsageError(f"a simulation needs a renewal model such as bpt, and not {settings.probability_model}")
    if rule != "ucerf3" and model.by_rupture and "probability_model" in fixed:
        raise UsageError("to simulate UCERF3's model, give --rule ucerf3")
    if rule != "ucerf3" and settings.aperiodicity in ucerf3.APERIODICITIES:
        raise UsageError(
            f"aperiodicity={settings.aperiodicity} goes by a rupture's magnitude, so it needs --rule ucerf3. Under "
            f"{rule}, give a number, or `segment`"
        )
    return settings


def _draw_magnitudes(bins: Columns, places: Integers, random: np.random.Generator) -> Floats:
    order = np.flatnonzero(np.isin(bins["place"], places))
    order = order[np.lexsort((bins["magnitude"][order], bins["place"][order]))]
    place, rate = bins["place"][order], bins["rate_per_yr"][order]
    # Each source's shares sum to 1, so the running sum crosses its bins between two whole numbers.
    running = np.cumsum(rate / np.maximum(np.bincount(place, rate)[place], 1e-300))
    first, end = np.searchsorted(place, places), np.searchsorted(place, places, side="right")
    drawn = np.searchsorted(running, running[end - 1] - random.random(len(places)))
    return bins["magnitude"][order][np.clip(drawn, first, end - 1)]


def _store_assumptions(buffer: ResultBuffer, model: LongTerm, segment_ids: Integers) -> None:
    rate = model.ruptures.on_segments(model.rate_per_yr)
    spread = model.aperiodicity[rate > 0]
    buffer.add(
        "result_assumption",
        segment_id=segment_ids[rate > 0],
        assumed_interval_yr=1 / rate[rate > 0],
        assumed_aperiodicity=spread,
        assumed_short_share=renewal.after(model.log_survival, np.zeros(1), np.full(1, 0.25), spread),
    )
