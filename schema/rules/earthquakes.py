"""Earthquakes need times that exist, and periods of completeness must agree with each other."""

import re
from collections.abc import Collection, Iterator
from datetime import UTC, datetime

import pandas as pd

from faultrates.schema.frames import Tables, blame
from faultrates.schema.problems import Problem, listing, suggest
from faultrates.schema.times import HOW_TO_WRITE_A_TIME, TIME


def check(tables: Tables, passed: Collection[str]) -> Iterator[Problem]:
    if len(tables["earthquake"]) and "earthquake" not in passed:
        yield from _earthquakes(tables["earthquake"])
    if len(tables["completeness"]):
        yield from _completeness(tables)


def _earthquakes(events: pd.DataFrame) -> Iterator[Problem]:
    is_a_time = events["time"].str.fullmatch(TIME).astype(bool)
    yield from blame("earthquake", events[~is_a_time], "time", f"is not a time that exists; {HOW_TO_WRITE_A_TIME}")
    events = events[is_a_time]
    if events.empty:
        return
    years = pd.Series([int(time[0] + time[1:].partition("-")[0]) for time in events["time"].tolist()], events.index)
    # Every fourth year may have the day: the Julian calendar had it in 1500, and in 1700 and 1900 too.
    not_leap = events[years % 4 != 0]
    not_leap = not_leap[not_leap["time"].str.contains("-02-29", regex=False).astype(bool)]
    yield from blame("earthquake", not_leap, "time", "is 29 February in a year that had none; mend the date")
    yield from blame("earthquake", events[years > datetime.now(UTC).year], "time", "is in the future", "warning")
    if years.between(0, 99).all():
        message = "and every other time is in the first century; if that is not meant, write the years in full"
        yield from blame("earthquake", events[:1], "time", message, "warning")
    repeats = events[events.duplicated(["time", "longitude", "latitude", "magnitude"])]
    message = "has the time, place and magnitude of another row; if they are one earthquake, remove one"
    yield from blame("earthquake", repeats, "earthquake", message, "warning")
    if doubt := doubt_about_scales(events["magnitude_type"].value_counts().to_dict()):
        yield Problem(doubt, "table earthquake", severity="warning")


def doubt_about_scales(counts: dict[str, int]) -> str | None:
    """What to tell the user, given how many earthquakes have each magnitude_type.

    >>> doubt_about_scales({"mww": 5, "Mwc": 2}) is None
    True
    """
    scales: dict[str, int] = {}
    for name, count in counts.items():
        scale = "Mw" if re.fullmatch(r"(?i)m?w[a-z]?", name) else name.lower()
        scales[scale] = scales.get(scale, 0) + count
    if scales.keys() <= {"Mw"}:
        return None
    found = listing(f"{scale} {count:,}" for scale, count in sorted(scales.items(), key=lambda item: -item[1]))
    what = "mixed magnitude types" if len(scales) > 1 else "magnitudes that are not Mw"
    return (
        f"there are {what} ({found}). All are taken for moment magnitudes, which can bias the rate and the b-value; "
        "convert them first if you can"
    )


def _completeness(tables: Tables) -> Iterator[Problem]:
    rows, regions = tables["completeness"], tables["region"]["region"]
    stray = rows[rows["region"].notna() & ~rows["region"].isin(regions)]
    yield from blame(
        "completeness", stray, "region", lambda row: f"is not in the table region; {suggest(row['region'], regions)}"
    )
    rows = rows.sort_values("min_magnitude")
    earliest_below = rows.groupby(rows["region"].fillna(""))["since_year"].cummin()
    yield from blame(
        "completeness",
        rows[rows["since_year"] > earliest_below],
        "since_year",
        "is later than that of a smaller magnitude, but a row speaks for all larger earthquakes too; mend one of them",
    )
