"""Values that are allowed but look like a slip of the hand or a wrong unit."""

from collections.abc import Iterator

from faultrates.schema.frames import Tables, blame
from faultrates.schema.problems import Problem

_IN_METRES = "is it in metres? Write km"
_AN_INTERVAL = "is over one a year; is it a recurrence interval? Write 1 / interval"
_TOO_FAST = "is faster than any plate boundary; write mm/yr"
_IN_THE_FUTURE = "is far in the future; write a calendar year"
_A_PERCENTAGE = "is far more irregular than a Poisson process (1); is it a percentage?"
_TOO_GREAT = "is larger than any known earthquake; write a moment magnitude"

#: A column's value is suspect above this, for this reason.
TOO_LARGE = [
    ("segment", "length_km", 1500, f"is very long for a segment; {_IN_METRES}"),
    ("segment", "width_km", 300, f"is very wide for a fault; {_IN_METRES}"),
    ("segment", "area_km2", 400_000, "is very large for a segment; is it in m²? Write km²"),
    ("segment", "last_event_year", 2200, _IN_THE_FUTURE),
    ("segment", "stress_step_at_year", 2200, _IN_THE_FUTURE),
    ("segment", "last_slip_m", 60, "is more than any known earthquake has slipped; write metres"),
    ("segment", "aperiodicity", 2, _A_PERCENTAGE),
    ("segment", "rate_ratio", 10, "is a very great change of rate; is it a percentage?"),
    ("region", "rate_ratio", 10, "is a very great change of rate; is it a percentage?"),
    ("region", "history_start_year", 2200, _IN_THE_FUTURE),
    ("slip_rate", "slip_rate_mm_yr", 250, _TOO_FAST),
    ("a_priori_rate", "rate_per_yr", 1, _AN_INTERVAL),
    ("listed_rupture", "rate_per_yr", 1, _AN_INTERVAL),
    ("listed_rupture", "magnitude", 9.7, _TOO_GREAT),
    ("paleo_site", "rate_per_yr", 1, _AN_INTERVAL),
    ("paleo_event", "displacement_m", 60, "is more than any known earthquake has slipped; write metres"),
    ("rate_cap", "max_rate_per_yr", 1, _AN_INTERVAL),
    ("floating_source", "rate_per_yr", 1, _AN_INTERVAL),
    ("floating_source", "length_km", 7000, f"is longer than any fault; {_IN_METRES}"),
    ("floating_source", "magnitude", 9.7, _TOO_GREAT),
    ("stated_source", "moment_rate_nm_yr", 5e21, "is near the whole Earth's; is it in dyne-cm? Write N m/yr"),
    ("stated_source", "magnitude", 9.7, _TOO_GREAT),
    ("stated_source", "last_event_year", 2200, _IN_THE_FUTURE),
    ("stated_source", "aperiodicity", 2, _A_PERCENTAGE),
    ("shear_zone", "length_km", 5000, f"is very long for a shear zone; {_IN_METRES}"),
    ("shear_zone", "slip_rate_mm_yr", 250, _TOO_FAST),
    ("transect", "min_mm_yr", 250, _TOO_FAST),
]
#: About a tenth of the whole Earth's yearly number of earthquakes above M 7. It is ten times more for each unit less.
MOST_ABOVE_M7_PER_YR = 1.0
#: A study whose fastest segment is slower than this was probably typed in m/yr.
SLOWEST_STUDY_MM_YR = 0.06
#: A lone segment this many times slower than the rest of its fault was probably typed in m/yr.
SLOW_OUTLIER = 300
AREA_TOLERANCE = 0.1


def check(tables: Tables) -> Iterator[Problem]:
    for table, column, limit, message in TOO_LARGE:
        if len(rows := tables[table]) and (large := rows[column] > limit).any():
            yield from blame(table, rows[large], column, message, "warning")
    yield from _drawn_values(tables)
    if any(len(tables[name]) for name in ("stated_source", "target_mfd", "grid_node")):
        yield from _busy_sources(tables)
    yield from _slow_slip(tables)
    creeping = tables["slip_rate"][tables["slip_rate"]["creep_rate_mm_yr"] > tables["slip_rate"]["slip_rate_mm_yr"]]
    message = "is above the slip rate, so none of that is left for earthquakes"
    yield from blame("slip_rate", creeping, "creep_rate_mm_yr", message, "warning")
    yield from _areas(tables)
    if len(tables["paleo_site"]):
        yield from _site_bounds(tables)
    yield from _odd_years(tables)


def _drawn_values(tables: Tables) -> Iterator[Problem]:
    """A quantity that is drawn has the limits of the column of its name."""
    rows = tables["distribution"]
    for table, quantity, limit, message in TOO_LARGE if len(rows) else ():
        for column in ("value", "maximum") if table in ("segment", "slip_rate") else ():
            suspects = rows[(rows["quantity"] == quantity) & (rows[column] > limit)]
            yield from blame("distribution", suspects, column, message, "warning")


def _busy_sources(tables: Tables) -> Iterator[Problem]:
    """How high a rate can be depends on the magnitude that it is counted from."""
    message = "is near the rate of such earthquakes on the whole Earth; is it a recurrence interval? Write 1 / interval"
    stated, nodes, grids = (tables[name] for name in ("stated_source", "grid_node", "grid_source"))
    for table, magnitude in (
        ("stated_source", stated["magnitude"].fillna(stated["min_magnitude"])),
        ("target_mfd", tables["target_mfd"]["min_magnitude"]),
        # One point can have no more than a hundredth of what a source can.
        ("grid_node", nodes["grid_source"].map(grids.set_index("grid_source")["min_magnitude"]).astype(float) + 2),
    ):
        rows = tables[table]
        suspects = rows[rows["rate_per_yr"] > MOST_ABOVE_M7_PER_YR * 10 ** (7 - magnitude.clip(lower=3))]
        yield from blame(table, suspects, "rate_per_yr", message, "warning")


def _slow_slip(tables: Tables) -> Iterator[Problem]:
    slips = tables["slip_rate"]
    rate = slips["slip_rate_mm_yr"]
    slow = (rate > 0) & (rate < SLOWEST_STUDY_MM_YR)
    if not slow.any():
        return
    if rate.max() < SLOWEST_STUDY_MM_YR:
        message = "is very slow, and so are all the others; are they in m/yr? Write mm/yr"
        suspects = slips[slow].head(1)
    else:
        message = "is very slow; is it in m/yr? Write mm/yr"
        suspects = slips[slow & (rate * SLOW_OUTLIER < rate.groupby(slips["fault"]).transform("median"))]
    yield from blame("slip_rate", suspects, "slip_rate_mm_yr", message, "warning")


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


def _odd_years(tables: Tables) -> Iterator[Problem]:
    for table in ("segment", "stated_source"):
        rows, years = tables[table], tables[table]["last_event_year"]
        if years.isna().all():
            continue
        message = "is often written for no data; if it is so here, clear it or import with --no-data"
        yield from blame(table, rows[years.isin([-9999, -999, 0])], "last_event_year", message, "warning")
        message = "is at the very start of our era; has a separator of thousands become a decimal point?"
        yield from blame(table, rows[years.between(1, 2.1) & (years % 1 > 0)], "last_event_year", message, "warning")
