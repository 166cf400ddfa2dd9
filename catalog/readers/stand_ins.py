"""Turning the fields that stand in for a table's columns into those columns."""

import numpy as np
import pandas as pd

from faultrates.catalog.readers import earthquakes
from faultrates.catalog.readers.cells import BLANKS, BadCell, Notation
from faultrates.catalog.readers.estimates import RANGE_RULE, read_estimate
from faultrates.catalog.readers.fields import fields_of
from faultrates.schema.frames import FILE, MOST_PROBLEMS, ROW, records
from faultrates.schema.problems import Problem
from faultrates.schema.ranges import ENDS, SIGMAS_IN_A_RANGE
from faultrates.schema.text import cell_text

#: A recurrence interval shorter than this was probably typed in thousands of years.
SHORTEST_LIKELY_YR = 10
_SLIP_RANGE = list(ENDS["slip_rate_mm_yr"])
_RECURRENCE_BOUNDS = ["recurrence_lower95_yr", "recurrence_upper95_yr"]
_RATE_BOUNDS = ["lower95_per_yr", "upper95_per_yr"]
_RECURRENCE_68, _RATE_68 = ["recurrence_lower68_yr", "recurrence_upper68_yr"], ["lower68_per_yr", "upper68_per_yr"]


def converted(table: str, rows: pd.DataFrame, notation: Notation, problems: list[Problem]) -> pd.DataFrame:
    """The rows with rates for their recurrence intervals, sigmas for their ranges, and times for their parts."""
    if table == "earthquake":
        return earthquakes.with_times(rows, problems)
    if rows.columns.isin(_SLIP_RANGE).any():
        rows = _slip_sigmas(rows, problems)
    if "recurrence_95_yr" in rows:
        rows = _parted(rows, notation, problems)
    if rows.columns.str.startswith("recurrence_").any() or (table == "paleo_site" and "site" in rows):
        rows = _rates(rows, problems)
    if table == "paleo_site" and "latitude" in rows and "segment" in rows:
        # In the files of fault-sys-tools, -1 asks for the nearest subsection.
        rows["segment"] = rows["segment"].mask(rows["segment"] == "-1")
    if table == "a_priori_rate" and "rate_per_yr" in rows:
        status = rows.get("status", pd.Series(np.nan, rows.index, dtype=object)).astype(object)
        rows["status"] = status.mask(status.isna() & rows["rate_per_yr"].isna(), "unknown")
    return rows


def _blame(rows: pd.DataFrame, name: str, message: str) -> list[Problem]:
    return [
        Problem(message, row[FILE], row[ROW], name, cell_text(row[name])) for row in records(rows.head(MOST_PROBLEMS))
    ]


def _remark(rows: pd.DataFrame, message: str) -> list[Problem]:
    return [Problem(message, rows[FILE].iloc[0], severity="warning")] if len(rows) else []


def _fill(rows: pd.DataFrame, name: str, values: pd.Series) -> None:
    """Put the values where the column is blank or missing."""
    rows[name] = rows[name].fillna(values) if name in rows else values


def _slip_sigmas(rows: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    """With the slip rates and the sigmas that their ranges give, where there are no others."""
    low, high, rate, sigma = (
        rows[name].astype(float) if name in rows else pd.Series(np.nan, rows.index)
        for name in (*_SLIP_RANGE, "slip_rate_mm_yr", "sigma_mm_yr")
    )
    problems += _remark(
        rows[(low.isna() != high.isna()) & sigma.isna()],
        "only one end of a range of slip rates is given here, so no sigma is worked out from it",
    )
    outside = rows[(rate < low) | (rate > high)]
    problems += [one.as_warning() for one in _blame(outside, "slip_rate_mm_yr", "lies outside its own range")]
    if len(filled := rows[low.notna() & high.notna() & (rate.isna() | sigma.isna())]):
        _fill(rows, "slip_rate_mm_yr", (low + high) / 2)
        _fill(rows, "sigma_mm_yr", (high - low).abs() / SIGMAS_IN_A_RANGE)
        problems += _remark(filled, f"{RANGE_RULE}, and a slip rate at its middle if there is no other")
    return rows


def _parted(rows: pd.DataFrame, notation: Notation, problems: list[Problem]) -> pd.DataFrame:
    """With the two ends of each recurrence_95_yr in columns of their own."""
    column, ends = fields_of("paleo_site")["recurrence_yr"], np.full((len(rows), 2), np.nan)
    for index, cell in enumerate(rows["recurrence_95_yr"].fillna("")):
        try:
            if cell.casefold() not in BLANKS:
                if not (bounds := read_estimate(cell.strip("()[]"), notation, column).bounds):
                    raise BadCell("is not a range; write both its ends, as in 271-1429")
                ends[index] = bounds
        except BadCell as error:
            problems += _blame(rows.iloc[[index]], "recurrence_95_yr", str(error))
    return rows.drop(columns="recurrence_95_yr").assign(**dict(zip(_RECURRENCE_BOUNDS, ends.T)))


def _rates(rows: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    """A rate is 1 / interval, and its sigma is the same share of it as the interval's is."""
    for name in [name for name in ("recurrence_yr", *_RECURRENCE_BOUNDS, *_RECURRENCE_68) if name in rows]:
        problems += _blame(rows[rows[name] <= 0], name, "must be above 0")
        rows[name] = rows[name].where(rows[name] > 0)
    if "recurrence_yr" in rows:
        short = rows[rows["recurrence_yr"] < SHORTEST_LIKELY_YR]
        problems += [one.as_warning() for one in _blame(short, "recurrence_yr", "is very short; is it in ka? Write yr")]
        _fill(rows, "rate_per_yr", 1 / rows["recurrence_yr"])
    if "recurrence_sigma_yr" in rows:
        _fill(rows, "sigma_per_yr", rows["recurrence_sigma_yr"] * rows.get("rate_per_yr", np.nan) ** 2)
    for interval, rate in zip([*_RECURRENCE_BOUNDS[::-1], *_RECURRENCE_68[::-1]], [*_RATE_BOUNDS, *_RATE_68]):
        if interval in rows:
            _fill(rows, rate, 1 / rows[interval])
    if set(_RATE_68) <= set(rows):
        problems += _remark(rows, "where there is no sigma_per_yr, it is half the range from 16% to 84%")
        _fill(rows, "sigma_per_yr", (rows[_RATE_68[1]] - rows[_RATE_68[0]]).abs() / 2)
    elif not set(_RATE_68).isdisjoint(rows):
        problems += _remark(rows, "has only one of the 16th and 84th percentiles, which is left out")
    if set(_RATE_BOUNDS) <= set(rows):
        lower, upper = (rows[name].copy() for name in _RATE_BOUNDS)
        if (lower > upper).sum() > (lower < upper).sum():
            problems += _remark(rows, "its bounds on the rate are in the order of those on recurrence, and are swapped")
            rows[_RATE_BOUNDS[0]], rows[_RATE_BOUNDS[1]] = (
                lower.mask(lower > upper, upper),
                upper.mask(lower > upper, lower),
            )
        from_range = (upper - lower).abs() / SIGMAS_IN_A_RANGE
        if (from_range.notna() & rows.get("sigma_per_yr", from_range * np.nan).isna()).any():
            problems += _remark(rows, f"sigma_per_yr comes from the 95% bounds on the rate: {RANGE_RULE}")
            _fill(rows, "sigma_per_yr", from_range)
    return rows.drop(columns=[name for name in rows if name.startswith("recurrence_") or name in _RATE_68])
