"""Earthquakes need times that exist, and periods of completeness must agree with each other."""

import re
from collections.abc import Collection, Iterator
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from faultrates.schema import geometry
from faultrates.schema.frames import Tables, blame
from faultrates.schema.problems import Problem, counted, listing, suggest
from faultrates.schema.times import HOW_TO_WRITE_A_TIME, TIME

#: How the view earthquake_detail begins the type of a magnitude that it has converted.
CONVERTED = "Mw from "
#: Two agencies' solutions for one earthquake seldom differ by more than this.
SAME_WITHIN_S, SAME_WITHIN_KM, SAME_WITHIN_MAGNITUDE = 10, 50, 0.7
#: A busy sequence has a few such pairs that are true ones. More than this share of a catalog is a sign of doubles.
FEW_PAIRS = 0.005


def check(tables: Tables, passed: Collection[str]) -> Iterator[Problem]:
    if len(tables["earthquake"]) and "earthquake" not in passed:
        yield from _earthquakes(tables["earthquake"])
    if len(tables["magnitude_conversion"]) or len(tables["earthquake"]):
        yield from _scales(tables["earthquake"], tables["magnitude_conversion"])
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
    events = events.drop(repeats.index)
    times = pd.to_datetime(
        events["time"].where(events["time"].str.len() > 16), format="ISO8601", utc=True, errors="coerce"
    )
    seconds = times.dt.tz_localize(None).to_numpy("datetime64[ms]").astype("int64") / 1e3
    timed = events[times.notna()].assign(seconds=seconds[times.notna()]).sort_values("seconds")
    if found := doubt_about_doubles(
        *(timed[name].to_numpy(float) for name in ("seconds", "longitude", "latitude", "magnitude"))
    ):
        first = " and ".join(timed["earthquake"].iloc[list(found[1])])
        yield Problem(f"{found[0]}. The first pair is {first}", "table earthquake", severity="warning")


def doubt_about_doubles(
    seconds: np.ndarray, longitude: np.ndarray, latitude: np.ndarray, magnitude: np.ndarray
) -> tuple[str, tuple[int, int]] | None:
    """What to tell the user of earthquakes that may be listed twice, and the places of the first such pair.

    They are in order of time. One at noon or midnight exactly is taken to be known only to the day.
    """
    is_timed, places = np.round(seconds, 2) % 43200 != 0, np.column_stack([longitude, latitude])
    pairs: list[tuple[int, int]] = []
    for step in (1, 2, 3):
        first = np.flatnonzero((seconds[step:] - seconds[:-step] <= SAME_WITHIN_S) & is_timed[step:] & is_timed[:-step])
        first = first[np.abs(magnitude[first] - magnitude[first + step]) <= SAME_WITHIN_MAGNITUDE]
        first = (
            first[geometry.course(places[first], places[first + step])[1] <= SAME_WITHIN_KM] if len(first) else first
        )
        pairs += zip(first.tolist(), (first + step).tolist())
    if len(pairs) <= FEW_PAIRS * len(seconds):
        return None
    message = (
        f"{counted(len(pairs), 'pair')} of earthquakes {'are' if pairs[1:] else 'is'} within {SAME_WITHIN_S} s and "
        f"{SAME_WITHIN_KM} km, and of much the same size. If each is one earthquake under two ids, rates are too high; "
        "keep one of them"
    )
    return message, min(pairs)


def _scales(events: pd.DataFrame, relations: pd.DataFrame) -> Iterator[Problem]:
    counts, converts = events["magnitude_type"].value_counts(), relations["magnitude_type"].str.lower()
    types = [str(name) for name in counts.index]
    if doubt := doubt_about_scales({name: n for name, n in zip(types, counts) if name.lower() not in set(converts)}):
        yield Problem(doubt, "table earthquake", severity="warning")
    idle = relations[~converts.isin([name.lower() for name in types])] if len(events) else relations[:0]
    message = f"is not the magnitude_type of any earthquake; those are {listing(types) or 'all blank'}"
    yield from blame("magnitude_conversion", idle, "magnitude_type", message, "warning")
    low = relations["min_magnitude"].fillna(5.0)
    mw = relations["intercept"] + relations["slope"] * low + relations["quadratic"].fillna(0) * low**2
    message = "gives an Mw that is over 1.5 from M; are the slope and the intercept the right way round?"
    yield from blame("magnitude_conversion", relations[(mw - low).abs() > 1.5], "slope", message, "warning")


def doubt_about_scales(counts: dict[str, int]) -> str | None:
    """What to tell the user, given how many earthquakes have each magnitude_type.

    >>> doubt_about_scales({"mww": 5, "Mwc": 2}) is None
    True
    """
    scales: dict[str, int] = {}
    for name, count in counts.items():
        scale = "Mw" if re.fullmatch(r"(?i)m?w[a-z]?", name) or name.startswith(CONVERTED) else name.lower()
        scales[scale] = scales.get(scale, 0) + count
    if scales.keys() <= {"Mw"}:
        return None
    found = listing(f"{scale} {count:,}" for scale, count in sorted(scales.items(), key=lambda item: -item[1]))
    what = "mixed magnitude types" if len(scales) > 1 else "magnitudes that are not Mw"
    return (
        f"there are {what} ({found}). All are taken for moment magnitudes, which can bias the rate and the b-value; "
        "a row of the table magnitude_conversion converts a type"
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
