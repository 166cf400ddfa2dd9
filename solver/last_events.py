"""From a segment's three last-event columns to bounds on the time since, and to words."""

import numpy as np

from faultrates.schema.problems import Problem, raise_errors
from faultrates.solver.arrays import Floats
from faultrates.solver.stored_run import Columns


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


def describe(segments: Columns) -> np.ndarray:
    def words(year: float, after: float, before: float) -> str:
        if not np.isnan(year):
            return f"{year:g}"
        if np.isnan(after):
            return "unknown" if np.isnan(before) else f"not since {before:g}"
        return f"after {after:g}" if np.isnan(before) else f"{after:g} to {before:g}"

    columns = (segments[f"last_event_{name}"] for name in ("year", "after_year", "before_year"))
    return np.array(list(map(words, *columns)), dtype=object)
