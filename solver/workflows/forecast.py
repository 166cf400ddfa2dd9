"""A forecast: probabilities on every branch of a run, under every probability choice, stored in one transaction."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.notices import warn
from faultrates.schema.problems import DataError, UsageError
from faultrates.schema.settings import Value
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.probability.models import MODELS
from faultrates.solver.store import last_events
from faultrates.solver.store.result_buffer import ResultBuffer
from faultrates.solver.store.stored_notices import store_notices
from faultrates.solver.store.stored_run import StoredRun
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.solver.workflows import forecast_branches, forecast_notices
from faultrates.solver.workflows.forecast_branches import ForecastBranch
from faultrates.solver.workflows.forecast_groups import Grouper, Supposed, Window, find_supposed
from faultrates.solver.workflows.forecaster import Forecaster

log = logging.getLogger(__name__)


def forecast_run(database: Database, run: str, window: Window, fixed: Mapping[str, Value], *, tree: bool) -> str:
    """Make and store a forecast, replacing one of the same window and settings; returns its name.

    One that supposes a rupture is stored after the same forecast without it, with which it is compared.
    """
    stored, branches = StoredRun(database, run), forecast_branches.list_branches(database, run, fixed, tree)
    typed, uses = runs.typed_settings(database, VOCABULARY), forecast_notices.uses_of(stored, branches)
    dated_model = _dated_source_model(branches, typed, fixed)
    if uses.last_event.any() or uses.rate_ratio.any() or _names_matter(stored, branches, dated_model):
        runs.require_same_names(database, run)
    if window.after:
        _check_supposed(stored, uses, window.after)
    windows = [replace(window, after=None), window] if window.after else [window]
    groupers = [Grouper(stored, one) for one in windows]
    history_years = [
        last_events.history_years(stored.segments, year, window.start_year) for year in _history_starts(branches)
    ]
    said = list(
        forecast_notices.notices(stored, branches, uses, groupers[-1].supposed, {**typed, **fixed}, dated_model)
    )
    walked = (path for branch in branches for path in branch.probability.paths.values())
    said += logic_tree.unreached(runs.tree_choices(database, VOCABULARY, "forecast") if tree else [], walked, fixed)
    warn(log, said)
    names = [_name(one, fixed, tree) for one in windows]
    with database.transaction():
        for name, one, grouper in zip(names, windows, groupers):
            runs.drop_run(database, run, forecast=name)
            _store_heading(stored, name, one, dated_model, compared_with=names[0] if one.after else None)
            store_notices(database, said, run, name)
            results = ResultBuffer(database, run=run, forecast=name)
            results.extend(forecast_branches.headings(branches))
            _add_last_events(results, grouper, history_years)
            Forecaster(grouper, one, dated_model, results).store(branches)
            results.flush()
    return names[-1]


def _name(window: Window, fixed: Mapping[str, Value], tree: bool) -> str:
    words = [f"{window.start_year:g}+{window.years:g}", logic_tree.describe(dict(sorted(fixed.items())))]
    if not tree:
        words.append("no-tree")
    if window.histories:
        words.append("repeats")
    if window.after:
        words.append(f"after {window.after.name}")
    return " ".join(filter(None, words))


def _check_supposed(stored: StoredRun, uses: forecast_notices.Uses, after: Supposed) -> None:
    broken, rupture = find_supposed(stored, after)
    if broken.sum() < len(set(after.segments)):
        raise DataError(f"run {stored.run!r} does not have all the segments of {after.name}; solve it again first")
    if not uses.last_event[broken].any():
        raise UsageError(
            f"supposing {after.name} would change nothing, since its segments follow no renewal model in this "
            "forecast. Add --set probability_model=bpt, or ucerf3 for subsections; a Type-B fault is always Poissonian"
        )
    if rupture is None:
        log.warning(
            "%s is not one of the run's ruptures; its segments are taken to have broken all the same", after.name
        )


def _store_heading(stored: StoredRun, name: str, window: Window, dated_model: str, compared_with: str | None) -> None:
    database = stored.database
    heading = {
        "run": stored.run,
        "forecast": name,
        "start_year": window.start_year,
        "duration_yr": window.years,
        "min_magnitudes": list(window.min_magnitudes),
        "made_at": runs.now(exact=True),
        "input_hash": runs.input_hash(database),
        "dated_source_model": dated_model if (~np.isnan(stored.about["last_event_year"])).any() else None,
        "histories": window.histories,
        "seed": window.seed if window.histories else None,
        "after_rupture": window.after and window.after.name,
        "compared_with": compared_with,
    }
    database.insert_records("result_forecast", [heading])
    if window.histories:
        regions = "SELECT $run AS run, $name AS forecast, * FROM internal_region_outline"
        database.execute(f"INSERT INTO result_region BY NAME {regions}", run=stored.run, name=name)


def _add_last_events(results: ResultBuffer, grouper: Grouper, history_years: list[Floats]) -> None:
    segments, supposed = grouper.stored.segments, grouper.supposed
    least, most, drawn = grouper.segments.least_elapsed_yr, grouper.segments.most_elapsed_yr, segments["drawn"]
    words = np.where(drawn, "drawn", last_events.describe(segments, history_years))
    elapsed = np.where(np.isfinite(most) & ~drawn, (least + most) / 2, np.nan)
    results.add(
        "result_last_event",
        segment_id=segments["segment_id"],
        last_event=np.where(supposed, "supposed", words),
        elapsed_yr=np.where(supposed, 0, elapsed),
    )


def _history_starts(branches: list[ForecastBranch]) -> list[float | str]:
    """The values that history_start_year takes where it counts."""
    values = {
        settings.history_start_year
        for branch in branches
        for fault, settings in branch.probability.settings.items()
        if branch.renews(fault)
    }
    return sorted(values, key=str)


def _dated_source_model(branches: list[ForecastBranch], typed: Mapping[str, Value], fixed: Mapping[str, Value]) -> str:
    """A stated source with a last event follows BPT, unless the user names one model for every branch."""
    in_tree = any("probability_model" in branch.probability.paths[None].chosen_settings for branch in branches)
    named = fixed if in_tree else {**typed, **fixed}
    return str(named.get("probability_model", "bpt"))


def _names_matter(stored: StoredRun, branches: list[ForecastBranch], dated_model: str) -> bool:
    """Whether the forecast looks up faults' own weights, or the dates of stated sources."""
    query = "SELECT count(*) FROM result_rupture WHERE run = $run AND kind = 'stated'"
    has_stated = stored.database.value(query, run=stored.run)
    return len(branches[0].probability.settings) > 1 or bool(has_stated and MODELS[dated_model].log_survival)
