"""Cells that say more than one number, such as `5 ± 1` or `1700-1776`, spread over the columns that store them."""

import math
from dataclasses import dataclass
from typing import Any

from faultrates.catalog.readers.cells import BadCell, Notation
from faultrates.catalog.readers.dates import PRESENT, has_era, read_date
from faultrates.catalog.readers.estimates import PLUS_OR_MINUS_RULE, RANGE_RULE, read_estimate
from faultrates.schema.description import Column
from faultrates.schema.ranges import ENDS, within_reason

#: For a column, the one that holds its standard deviation.
_SIGMAS = {
    "slip_rate_mm_yr": "sigma_mm_yr",
    "rate_per_yr": "sigma_per_yr",
    "recurrence_yr": "recurrence_sigma_yr",
    "value": "sigma",
}
#: For a column, those that hold the two ends of its range.
_ENDS = {
    "displacement_m": ("min_displacement_m", "max_displacement_m"),
    "value": ("minimum", "maximum"),
    "recurrence_yr": ("recurrence_lower95_yr", "recurrence_upper95_yr"),
}


@dataclass(frozen=True)
class Reading:
    """What one cell puts in its own column and in others, and what the user should be told of that."""

    values: dict[str, Any]
    remark: str | None = None


def read_shorthand(cell: str, column: Column, fields: dict[str, Column], notation: Notation, era: str) -> Reading:
    """A numeric cell that is not one plain number. `era` is "ad" or "bp", for a date that states none."""
    word = cell.strip().casefold()
    if column.name == "rate_per_yr" and "status" in fields and word in ("unknown", "unlikely"):
        # As Appendix G's Table 3 prints them.
        return Reading({column.name: None, "status": word})
    if column.unit == "year":
        return _date(cell, column, fields, notation, era)
    estimate = read_estimate(cell, notation, column)
    values: dict[str, Any] = {column.name: None if math.isnan(estimate.value) else estimate.value}
    ends, sigma = _ENDS.get(column.name, ()), _SIGMAS.get(column.name)
    if estimate.sigma is None:
        return Reading(values, estimate.doubt)
    if estimate.bounds and ends and ends[0] in fields:
        if column.name == "value" and estimate.value == sum(estimate.bounds) / 2:
            values[column.name] = None  # a distribution takes a range by itself
        return Reading(values | dict(zip(ends, estimate.bounds)), estimate.doubt)
    kept = ENDS.get(column.name, ())
    if kept and kept[0] in fields and (limits := estimate.bounds if sigma else estimate.ends):
        values |= dict(zip(kept, within_reason(column.name, *limits)))
        if not sigma:
            return Reading(values, estimate.doubt or (None if estimate.bounds else f"is a range: {PLUS_OR_MINUS_RULE}"))
    if sigma in fields:
        remark = f"is read as its middle or its preferred value; {RANGE_RULE}" if estimate.bounds else None
        return Reading(values | {sigma: estimate.sigma}, estimate.doubt or remark)
    return Reading(values, f"is read as one value, since {column.name} is stored with no uncertainty")


def _date(cell: str, column: Column, fields: dict[str, Column], notation: Notation, era: str) -> Reading:
    if "probability" in fields and has_era(cell):
        raise BadCell("must be a plain number, on its event's time scale")
    dated = read_date(cell, notation, era)
    if column.name == "last_event_year" and "last_event_after_year" in fields:
        return Reading(dated.as_last_event())

    def on_scale(year: float | None) -> float | None:
        """An event's dates are stored on its own time scale, and all others as calendar years."""
        return PRESENT - year if year is not None and era == "bp" and "time_scale" in fields else year

    if column.name == "date" and "sigma_yr" in fields and (dated.after is None) == (dated.before is None):
        spread = {
            "sigma_yr": dated.sigma_yr,
            "oldest_date": on_scale(dated.after),
            "youngest_date": on_scale(dated.before),
        }
        return Reading({"date": on_scale(dated.year)} | {name: one for name, one in spread.items() if one is not None})
    if dated.sigma_yr or (dated.after, dated.before) != (None, None):
        raise BadCell(
            "must be one year here, or a range with both its ends" if column.name == "date" else "must be one year here"
        )
    return Reading({column.name: on_scale(dated.year)})
