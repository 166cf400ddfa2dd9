"""From a segment's three last-event columns to bounds on the time since, and to words."""

from collections.abc import Sequence

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError, Problem, raise_errors
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.store.stored_run import Columns, StoredBranches


def elapsed_bounds(segments: Columns, start_year: float) -> tuple[Floats, Floats]:
    """The least and the most time that can have passed on each segment."""
    year, after, before = (segments[f"last_event_{name}"] for name in ("year", "after_year", "before_year"))
    earliest, latest = np.fmin(year, after), np.fmin(year, before)
    late = np.fmax(earliest, latest) > start_year
    raise_errors(
        [
            Problem(
                f"the last event on segment {segment!r} of fault {fault!r} ({words}) is later than the forecast's "
                f"start, {start_year:g}; start later, or enter the event before it"
            )
            for fault, segment, words in zip(
                segments["fault"][late], segments["segment"][late], describe(segments)[late]
            )
        ]
    )
    return np.nan_to_num(start_year - latest, nan=0), np.nan_to_num(start_year - earliest, nan=np.inf)


def with_draws(least: Floats, most: Floats, branches: StoredBranches, start_year: float) -> tuple[Floats, Floats]:
    """Those bounds for each branch, with the last events that a sampled run drew."""
    least, most = (np.tile(bound, (len(branches.branch_ids), 1)) for bound in (least, most))
    drawn = branches.last_events
    elapsed, cells = start_year - drawn["value"], (drawn["row"], drawn["place"])
    if (elapsed < 0).any():
        fault, segment = (
            branches.stored.segments[name][drawn["place"][elapsed.argmin()]] for name in ("fault", "segment")
        )
        raise DataError(
            f"a last event that was drawn for segment {segment!r} of fault {fault!r} ({drawn['value'].max():.0f}) is "
            f"later than the forecast's start, {start_year:g}; start later, or give its distribution a maximum"
        )
    least[cells], most[cells] = elapsed, np.where(drawn["not_since"], np.inf, elapsed)
    return least, most


def history_years(segments: Columns, setting: float | str, start_year: float) -> Floats:
    """For each segment, the year from which history is complete: its region's, or else the setting's, or NaN."""
    if not isinstance(setting, str) and setting > start_year:
        raise DataError(
            f"the setting history_start_year ({setting:g}) is later than the forecast's start, {start_year:g}; start "
            "later, or give an earlier year"
        )
    regional = segments["history_start_year"]
    return np.where(np.isnan(regional), np.nan if isinstance(setting, str) else setting, regional)


def require_earlier_histories(database: Database, start_year: float) -> None:
    """Raise `DataError` if a region's history starts after the calendar year in which the forecast does."""
    late = "SELECT region, history_start_year FROM region WHERE history_start_year > $start ORDER BY region"
    raise_errors(
        [
            Problem(
                f"the history_start_year of region {region!r} ({year:g}) is later than the forecast's start, "
                f"{start_year:g}; start later, or give an earlier year"
            )
            for region, year in database.rows(late, start=start_year)
        ]
    )


def with_history(least: Floats, most: Floats, history_yr: Floats) -> Floats:
    """The least time again: where nothing is known of the last event, it was before history began."""
    return np.where((least == 0) & np.isinf(most), np.nan_to_num(history_yr), least)


def since_steps(segments: Columns, start_year: float) -> Floats:
    """The time since each segment's stress step, or NaN."""
    elapsed = start_year - segments["stress_step_at_year"]
    late = (elapsed < 0) & ~np.isnan(segments["stress_step_yr"])
    raise_errors(
        [
            Problem(
                f"the stress step on segment {segment!r} of fault {fault!r} ({year:g}) is later than the forecast's "
                f"start, {start_year:g}; start later, or --set stress_step=false"
            )
            for fault, segment, year in zip(
                *(segments[name][late] for name in ("fault", "segment", "stress_step_at_year"))
            )
        ]
    )
    return elapsed


def since_stated(sources: Columns, start_year: float) -> Floats:
    """The time since each stated source's last event, or NaN."""
    elapsed = start_year - sources["last_event_year"]
    raise_errors(
        [
            Problem(
                f"the last event of the stated source {name!r} of {fault!r} is later than the forecast's start, "
                f"{start_year:g}"
            )
            for fault, name in zip(sources["fault"][elapsed < 0], sources["stated_source"][elapsed < 0])
        ]
    )
    return elapsed


def describe(segments: Columns, histories: Sequence[Floats] = ()) -> np.ndarray:
    """`histories` has the result of `history_years` for each value that the setting takes in the forecast."""

    def words(year: float, after: float, before: float, *history: float) -> str:
        if not np.isnan(year):
            return f"{year:g}"
        if not np.isnan(after):
            return f"after {after:g}" if np.isnan(before) else f"{after:g} to {before:g}"
        limits = history if history and np.isnan(before) else [before]
        return " or ".join(dict.fromkeys("unknown" if np.isnan(one) else f"not since {one:g}" for one in limits))

    columns = (segments[f"last_event_{name}"] for name in ("year", "after_year", "before_year"))
    return np.array(list(map(words, *columns, *histories)), dtype=object)
