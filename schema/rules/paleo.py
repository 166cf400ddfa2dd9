"""Each dated event needs one kind of date, and a site's dates must agree with its order."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from faultrates.schema.frames import Tables, blame, key_index
from faultrates.schema.problems import Problem

_EVENT = ["fault", "site", "event"]
#: Two dates in the wrong order by this many sigmas cannot be right.
IMPOSSIBLE_SIGMAS = 3


def check(tables: Tables) -> Iterator[Problem]:
    events, bins = tables["paleo_event"], tables["paleo_date_bin"]
    if events.empty:
        return
    binned = key_index(events, _EVENT).isin(key_index(bins[bins["probability"] > 0], _EVENT))
    ends = events[["oldest_date", "youngest_date"]].notna().sum(axis=1)
    dated, sign = events["date"].notna(), np.where(events["time_scale"] == "bp", -1, 1)
    slip = events["displacement_m"]
    for wrong, column, message in (
        (~dated & (ends == 0) & ~binned, "date", "is blank; give a date, a range, or rows in paleo_date_bin"),
        (ends == 1, "oldest_date", "is half of a range; give both oldest_date and youngest_date"),
        (dated & (ends == 2), "date", "is given beside a range; clear one or the other"),
        (
            sign * (events["oldest_date"] - events["youngest_date"]) > 0,
            "oldest_date",
            "is younger than youngest_date; swap them, or check time_scale",
        ),
        (
            (events["min_displacement_m"] > slip) | (events["max_displacement_m"] < slip),
            "displacement_m",
            "lies outside its own range",
        ),
        (
            events.duplicated(["fault", "site", "sequence"]) & events["sequence"].notna(),
            "sequence",
            "is that of another event at the site; renumber",
        ),
    ):
        yield from blame("paleo_event", events[wrong], column, message)
    middle = events["date"].fillna((events["oldest_date"] + events["youngest_date"]) / 2)
    sigma = events["sigma_yr"].fillna((events["oldest_date"] - events["youngest_date"]).abs() / 4).fillna(0)
    events = events.assign(year=np.where(sign > 0, middle, 1950 - middle), sigma=sigma)
    yield from blame(
        "paleo_event",
        events[events["year"] > 2200],
        "time_scale",
        "puts the event in the future; are its dates years before present (bp)?",
    )
    yield from _order(events[~binned].dropna(subset=["sequence", "year"]))


def _order(events: pd.DataFrame) -> Iterator[Problem]:
    events = events.sort_values(["fault", "site", "sequence"])
    above = events.groupby(["fault", "site"])[["event", "year", "sigma"]].shift()
    events = events.assign(above=above["event"], lead=events["year"] - above["year"])
    wrong = events[events["lead"] > IMPOSSIBLE_SIGMAS * np.hypot(events["sigma"], above["sigma"])]
    yield from blame(
        "paleo_event",
        wrong,
        "sequence",
        lambda row: (
            f"puts {row['event']} before {row['above']}, but it is dated {row['lead']:.0f} years later; "
            "check the dates and time_scale, and that 1 is the youngest"
        ),
    )
