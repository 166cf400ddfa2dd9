"""Values that are allowed but look like a slip of the hand or a wrong unit."""

from collections.abc import Iterator

from faultrates.schema.frames import Tables, blame
from faultrates.schema.problems import Problem

#: A column's value is suspect above this, for this reason.
TOO_LARGE = [
    ("segment", "length_km", 1500, "is very long for a segment; is it in metres? Write km"),
    ("segment", "width_km", 300, "is very wide for a fault; is it in metres? Write km"),
    ("segment", "last_event_year", 2200, "is far in the future; write a calendar year"),
    ("segment", "aperiodicity", 2, "is far more irregular than a Poisson process (1); is it a percentage?"),
    ("slip_rate", "slip_rate_mm_yr", 250, "is faster than any plate boundary; write mm/yr"),
    (
        "a_priori_rate",
        "rate_per_yr",
        1,
        "is over one a year; is it a recurrence interval? Write 1 / interval",
    ),
    ("paleo_site", "rate_per_yr", 1, "is over one a year; is it a recurrence interval? Write 1 / interval"),
]
#: A study whose fastest segment is slower than this was probably typed in m/yr.
SLOWEST_STUDY_MM_YR = 0.06
#: A lone segment this many times slower than the rest of its fault was probably typed in m/yr.
SLOW_OUTLIER = 300
AREA_TOLERANCE = 0.1


def check(tables: Tables) -> Iterator[Problem]:
    for table, column, limit, message in TOO_LARGE:
        yield from blame(table, tables[table][tables[table][column] > limit], column, message, "warning")
    yield from _slow_slip(tables)
    yield from _areas(tables)
    yield from _site_bounds(tables)


def _slow_slip(tables: Tables) -> Iterator[Problem]:
    slips = tables["slip_rate"]
    rate = slips["slip_rate_mm_yr"]
    slow = (rate > 0) & (rate < SLOWEST_STUDY_MM_YR)
    if slow.any():
        typical = rate.groupby(slips["fault"]).transform("median")
        suspects = slips[slow & ((rate.max() < SLOWEST_STUDY_MM_YR) | (rate * SLOW_OUTLIER < typical))]
        yield from blame(
            "slip_rate", suspects, "slip_rate_mm_yr", "is very slow; is it in m/yr? Write mm/yr", "warning"
        )


def _areas(tables: Tables) -> Iterator[Problem]:
    segments = tables["segment"]
    implied = segments["length_km"] * segments["width_km"] * (1 - segments["aseismic_factor"])
    yield from blame(
        "segment",
        segments.assign(implied=implied)[(segments["area_km2"] / implied - 1).abs() > AREA_TOLERANCE],
        "area_km2",
        lambda row: (
            f"is used, but length × width × (1 − aseismic_factor) is {row['implied']:.6g}; clear the area to use that"
        ),
        "warning",
    )


def _site_bounds(tables: Tables) -> Iterator[Problem]:
    sites = tables["paleo_site"]
    rate, lower, upper = sites["rate_per_yr"], sites["lower95_per_yr"], sites["upper95_per_yr"]
    yield from blame("paleo_site", sites[lower > upper], "lower95_per_yr", "is above upper95_per_yr; swap them")
    outside = sites[(rate < lower) | (rate > upper)]
    yield from blame("paleo_site", outside, "rate_per_yr", "lies outside its own 95% bounds", "warning")
