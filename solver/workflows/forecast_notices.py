"""Warnings about what a forecast needs and the study lacks, and about what the study has and it does not use."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np

from faultrates.schema.notices import Notice, about
from faultrates.schema.settings import Value
from faultrates.solver.numerics.arrays import Flags
from faultrates.solver.probability.models import MODELS
from faultrates.solver.store.stored_run import IN_SUBSECTIONS, StoredRun
from faultrates.solver.workflows.forecast_branches import ForecastBranch

_MUCH_REDUCED = "SELECT DISTINCT segment_id FROM result_slip WHERE run = $run AND reduction < 0.75"


@dataclass(frozen=True)
class Uses:
    """For each of a segment's inputs, the segments on which some branch of the forecast uses it."""

    last_event: Flags
    aperiodicity: Flags
    clock_change: Flags
    stress_step: Flags
    last_slip: Flags
    rate_ratio: Flags
    #: Where the empirical model is used with a rate_ratio_elsewhere of 1.
    ratio_of_one: Flags
    #: Where a renewal model is used with a history_start_year, and where with none.
    history: Flags
    no_history: Flags
    #: Where a renewal model takes each segment to renew by itself.
    own_clock: Flags


def uses_of(stored: StoredRun, branches: list[ForecastBranch]) -> Uses:
    """Return which of each segment's inputs, such as its last event, some branch of a forecast makes use of."""
    faults = stored.segments["fault"]
    uses = Uses(*np.zeros((len(fields(Uses)), len(faults)), dtype=bool))
    with_own_weights = [fault for fault in branches[0].probability.settings if fault is not None]
    distinct = {
        (fault, own, branch.renews(fault)) for branch in branches for fault, own in branch.probability.settings.items()
    }
    for fault, settings, renews in distinct:
        here = ~np.isin(faults, with_own_weights) if fault is None else faults == fault
        model = MODELS[settings.probability_model]
        if renews:
            here = here & stored.sources.renewing_segments
            uses.last_event[here] = True
            uses.aperiodicity[here] |= settings.aperiodicity == "segment"
            uses.clock_change[here] |= settings.clock_change
            uses.stress_step[here] |= settings.stress_step and model.takes_steps
            uses.last_slip[here] |= model.time_predictable
            (uses.no_history if settings.history_start_year == "none" else uses.history)[here] = True
            uses.own_clock[here] |= not model.by_rupture
        if model.empirical:
            uses.rate_ratio[here] = True
            uses.ratio_of_one[here] |= settings.rate_ratio_elsewhere == 1
    return uses


def notices(
    stored: StoredRun,
    branches: list[ForecastBranch],
    uses: Uses,
    supposed: Flags,
    given: Mapping[str, Value],
    dated_model: str,
) -> Iterator[Notice]:
    """Yield all of a forecast's warnings.

    Args:
        stored: The run.
        branches: Those of the forecast.
        uses: As `uses_of` gives them.
        supposed: The segments that are taken to have just broken.
        given: The settings that came from --set or from the table setting.
        dated_model: The probability model of the stated sources that have a last event.
    """
    yield from _of_segments(stored, uses, supposed)
    yield from _of_dated_sources(stored, given, dated_model)
    yield from _of_settings(uses, given)
    yield from _of_histories(stored, uses, given)
    yield from _of_weights(stored, branches)


def _is_dated(stored: StoredRun) -> Flags:
    years = [stored.segments[f"last_event_{name}"] for name in ("year", "after_year", "before_year")]
    return ~np.isnan(years).all(axis=0) | stored.segments["drawn"]


def _of_histories(stored: StoredRun, uses: Uses, given: Collection[str]) -> Iterator[Notice]:
    """History counts only on a segment that follows a renewal model and has no last event."""
    undated, regional = uses.last_event & ~_is_dated(stored), stored.segments["history_start_year"]
    if "history_start_year" in given and not (undated & np.isnan(regional)).any():
        yield Notice(
            "setting_idle",
            "the setting history_start_year has no effect: no segment follows a renewal model in this forecast and "
            "lacks both a last event and a region's own year",
            ("history_start_year",),
        )
    typed = stored.database.rows("SELECT region, history_start_year FROM region WHERE history_start_year IS NOT NULL")
    yield from about(
        "region_history_unused",
        "this forecast does not use the history_start_year of {}. It needs a segment that lies mostly inside, "
        "follows a renewal model, and has no last event",
        sorted(region for region, year in typed if year not in regional[undated]),
    )


def _of_segments(stored: StoredRun, uses: Uses, supposed: Flags) -> Iterator[Notice]:
    """A warning for each kind of input that some segments lack, or have in vain. `supposed` have just broken."""
    segments, can_renew = stored.segments, stored.sources.renewing_segments

    def typed(column: str) -> Flags:
        return ~np.isnan(segments[column])

    dated, renewing, unused = _is_dated(stored), uses.last_event, "this forecast does not use"
    has_a_clock = dated | uses.history | typed("history_start_year")
    stepped, changed = (np.nan_to_num(segments[name]) != 0 for name in ("stress_step_yr", "clock_change_yr"))
    much_reduced = np.isin(segments["segment_id"], stored.database.column(_MUCH_REDUCED, run=stored.run))
    earliest = np.fmin(segments["last_event_year"], segments["last_event_after_year"])
    in_subsections = np.isin(segments["fault"], stored.database.column(IN_SUBSECTIONS, run=stored.run))
    for code, concerned, message in (
        (
            "own_clock_on_subsections",
            uses.own_clock & in_subsections,
            "this forecast takes {} each to renew alone, which suits whole segments and not subsections. "
            "--set probability_model=ucerf3 is made for those",
        ),
        (
            "no_last_event",
            uses.no_history & ~dated & ~typed("history_start_year"),
            "there is no last event for {}, so the forecast averages over all the times when it could have been. "
            "If none has broken in recorded history, give history_start_year",
        ),
        (
            "no_rate_ratio",
            uses.ratio_of_one & (segments["unrated_share"] == 1),
            "there is no rate_ratio for {}, so the empirical model uses the long-term rate there",
        ),
        (
            "no_last_slip",
            uses.last_slip & ~typed("last_slip_m"),
            "there is no last_slip_m for {}, so the time-predictable model uses the long-term interval there",
        ),
        (
            "last_slip_not_reduced",
            uses.last_slip & (typed("last_slip_m") | supposed) & much_reduced,
            "the time-predictable model builds up the last slip on {} at the slip rate as stated, though the run has "
            "reduced that by over a quarter. The next earthquake is thus expected sooner than the run's rates imply",
        ),
        (
            "last_event_unused",
            (dated | typed("aperiodicity")) & ~renewing & can_renew & ~in_subsections,
            f"{unused} the last event or the aperiodicity of {{}}; --set probability_model=bpt does",
        ),
        (
            "last_event_unused",
            (dated | typed("aperiodicity")) & ~renewing & can_renew & in_subsections,
            f"{unused} the last event or the aperiodicity of {{}}; --set probability_model=ucerf3 does",
        ),
        (
            "last_event_cannot_renew",
            (dated | typed("aperiodicity")) & ~can_renew,
            f"{unused} the last event or the aperiodicity of {{}}, where no rupture of whole segments can follow a "
            "renewal model. Type-B faults and floating ruptures are always Poissonian",
        ),
        (
            "stress_cannot_renew",
            (stepped | changed) & ~can_renew,
            f"{unused} the clock change or the stress step of {{}}, where no rupture of whole segments can follow a "
            "renewal model",
        ),
        (
            "aperiodicity_overruled",
            typed("aperiodicity") & renewing & ~uses.aperiodicity,
            f"{unused} the aperiodicity of {{}}, which a setting or the logic tree overrules; "
            "--set aperiodicity=segment does",
        ),
        (
            "clock_change_unused",
            changed & can_renew & ~(uses.clock_change & has_a_clock),
            f"{unused} the clock_change_yr of {{}}, which needs a last event, a renewal model and clock_change=true",
        ),
        (
            "stress_step_unused",
            stepped & can_renew & ~uses.stress_step,
            f"{unused} the stress step of {{}}, which needs probability_model=bpt or time_predictable, and "
            "stress_step=true",
        ),
        (
            "stress_step_too_early",
            stepped & uses.stress_step & (earliest >= segments["stress_step_at_year"]) & ~segments["drawn"],
            f"{unused} the stress step of {{}}, which came no later than the last event",
        ),
        (
            "last_slip_unused",
            typed("last_slip_m") & ~uses.last_slip,
            f"{unused} the last_slip_m of {{}}; --set probability_model=time_predictable does",
        ),
        (
            "rate_ratio_unused",
            (segments["unrated_share"] < 1) & ~uses.rate_ratio,
            f"{unused} the rate_ratio of {{}}; --set probability_model=empirical does",
        ),
    ):
        yield from about(code, message, segments["fault"][concerned] + " " + segments["segment"][concerned])


def _of_settings(uses: Uses, given: Collection[str]) -> Iterator[Notice]:
    for key, acts_on, needs in (
        ("aperiodicity", uses.last_event, "a renewal model"),
        ("clock_change", uses.last_event, "a renewal model"),
        ("stress_step", uses.last_event, "a renewal model"),
        ("renewal_min_magnitude", uses.last_event, "a renewal model"),
        ("rate_ratio_elsewhere", uses.rate_ratio, "the empirical model"),
    ):
        if key in given and not acts_on.any():
            words = f"the setting {key} has no effect: no segment follows {needs} in this forecast"
            yield Notice("setting_idle", words, (key,))


def _of_dated_sources(stored: StoredRun, given: Mapping[str, Value], model: str) -> Iterator[Notice]:
    dated = ~np.isnan(stored.about["last_event_year"])
    if given.get("aperiodicity", "segment") != "segment" and dated.any() and MODELS[model].log_survival:
        yield from about(
            "aperiodicity_not_for_stated",
            "the setting aperiodicity is for segments, and does not apply to {}. A stated source takes its own, from "
            "the table stated_source, or else 0.5",
            stored.about["stated_source"][dated],
        )


_WEIGHTS_IN_A_SYSTEM = """SELECT DISTINCT name, level
FROM (FROM internal_named_segment WHERE name <> fault)
JOIN (SELECT fault AS name, level, choice, weight FROM fault_weight) USING (name)
ANTI JOIN internal_fault_weight USING (fault, level, choice, weight) ORDER BY ALL"""


def _of_weights(stored: StoredRun, branches: list[ForecastBranch]) -> Iterator[Notice]:
    """Faults' own weights do nothing at a level that --set or --no-tree has taken out."""
    choices = {choice for branch in branches for path in branch.probability.paths.values() for choice in path.choices}
    walked = {level for level, count in Counter(level for level, _ in choices).items() if count > 1}
    weighted = stored.database.rows("SELECT DISTINCT fault, level FROM fault_weight ORDER BY ALL")
    yield from about(
        "fault_weight_in_a_system",
        "this forecast does not use the fault_weight of {}: it shares ruptures with faults that have other weights. "
        "Give the same to all the mapped faults of its system, or to the system",
        (f"{fault} at level {level}" for fault, level in stored.database.rows(_WEIGHTS_IN_A_SYSTEM) if level in walked),
    )
    yield from about(
        "fault_weight_unused",
        "this forecast does not use the fault_weight of {}: that level is not in the tree that it uses, or has been "
        "fixed",
        (f"{fault} at level {level}" for fault, level in weighted if level not in walked),
    )
