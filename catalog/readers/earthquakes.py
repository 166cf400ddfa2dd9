"""What sets a catalog of earthquakes apart from other tables: times in parts, blasts among the rows, and no ids."""

import re

import numpy as np
import pandas as pd

from faultrates.catalog.readers import times
from faultrates.catalog.readers.cells import BadCell
from faultrates.catalog.readers.fields import TIME_PARTS
from faultrates.schema import geometry
from faultrates.schema.frames import FILE, MOST_PROBLEMS, ROW, TEXT
from faultrates.schema.problems import TRY, Problem, counted, listing
from faultrates.schema.text import cell_text

#: The kinds of event, in ComCat and in QuakeML, that are not earthquakes. Any other kind is kept.
_NOT_AN_EARTHQUAKE = re.compile(
    r"(?i)blast|explosion|burst|collapse|slide|avalanche|sonic|acoustic|noise|meteor|eruption|ice ?quake|thunder|crash"
    r"|other event|not existing|^(qb|ex|nt|sn)$"
)
_WITH_A_DATE = re.compile(r"\d[-/.]\d+[-/.]\d")
_ROUNDED_UP = re.compile(r"[T ](?:24:|\d\d?:60|\d\d?:\d\d?:6[1-9])")
#: Rows that have one id are different earthquakes if they lie further apart than this.
APART_KM = 100
_SCALE_IN_A_HEADING = re.compile(r"(?i)(?:mag(?:nitude)?[\W_]*)?(m[wlsbd])\W*")


def scale_named_by(heading: str) -> str | None:
    """
    >>> scale_named_by("Magnitude (ML)"), scale_named_by("mag")
    ('ML', None)
    """
    found = _SCALE_IN_A_HEADING.fullmatch(heading.strip())
    return found[1] if found else None


def with_times(rows: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    """With each time as the table holds it, whether it came in one column, in two, or in a column for each part."""
    if not rows.columns.isin(["time", "date", "year"]).any():
        return rows
    text = _time_as_text(rows)
    if text is not None:
        found, mends = times.read_times(text)
        late = len(_ROUNDED_UP.findall("\n".join(text)))
    else:
        found, mends = [], {}
        parts = rows.reindex(columns=TIME_PARTS).to_numpy(dtype=float).tolist()
        for place, row in enumerate(parts):
            try:
                found.append(None if np.isnan(row[0]) else times.from_parts(*row))
            except BadCell as error:
                found.append(None)
                mends[place] = str(error)
        late = sum(times.are_rounded_up(*row[3:]) for row in parts)
        text = [" ".join(cell_text(part) for part in row if not np.isnan(part)) for row in parts] if mends else []
    if late and not mends:
        message = f"carried hour 24, minute 60 or a second above 60 over to the next in {counted(late, 'time')}"
        problems.append(Problem(message, rows[FILE].iloc[0], severity="warning"))
    for place in list(mends)[:MOST_PROBLEMS]:
        number = rows[ROW].iloc[place]
        row = None if pd.isna(number) else int(number)
        problems.append(Problem(mends[place], rows[FILE].iloc[place], row, "time", text[place]))
    rows = rows.drop(columns=["date", *TIME_PARTS], errors="ignore")
    return rows.assign(time=pd.Series(found, rows.index, dtype=TEXT))


def _time_as_text(rows: pd.DataFrame) -> list[str] | None:
    """Each row's date and time of day, in one text; or None if all the parts have columns of their own."""
    if "time" not in rows and "date" not in rows:
        return None
    time, date = (rows[name].fillna("").tolist() if name in rows else [""] * len(rows) for name in ("time", "date"))
    if "date" not in rows and "year" in rows:
        days = rows.reindex(columns=TIME_PARTS[:3]).fillna(0).to_numpy(dtype=int).tolist()
        date = [f"{year:04d}-{month}-{day}" if year else "" for year, month, day in days]
    if "time" not in rows and "hour" in rows:
        clocks = rows.reindex(columns=TIME_PARTS[3:]).to_numpy(dtype=float).tolist()
        time = [":".join(f"{part:g}" for part in clock if not np.isnan(part)) for clock in clocks]
    if "time" in rows and not any(date):
        return time
    # A spreadsheet may give a date a time of midnight. A time that has a date of its own needs no other.
    return [
        clock if _WITH_A_DATE.search(clock) else f"{day.removesuffix(' 00:00:00')} {clock}".strip()
        for day, clock in zip(date, time)
    ]


def only_earthquakes(rows: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    """Without the events of other kinds, and those that have no magnitude. The user is told of both."""
    if rows.empty:
        return rows.drop(columns="event_type", errors="ignore")
    label = rows[FILE].iloc[0]
    if "event_type" in rows:
        kinds = rows["event_type"].value_counts()
        others = kinds[[bool(_NOT_AN_EARTHQUAKE.search(kind)) for kind in kinds.index]]
        if len(others):
            what = listing(f"{kind} {count:,}" for kind, count in others.items())
            message = f"left out what is not an earthquake ({what}); --map event_type= keeps every row"
            problems.append(Problem(message, label, severity="warning"))
        if len(kept := kinds.drop(others.index)) > 1:
            what = listing(f"{kind} {count:,}" for kind, count in kept.items())
            problems.append(Problem(f"all these types are taken for earthquakes: {what}", label, severity="warning"))
        rows = rows[~rows["event_type"].isin(others.index)].drop(columns="event_type")
    if "magnitude" in rows and rows["magnitude"].notna().any() and len(blank := rows[rows["magnitude"].isna()]):
        message = f"left out {counted(len(blank), 'row')} with no magnitude: {listing(blank[ROW].tolist(), 5)}"
        problems.append(Problem(message, label, severity="warning"))
        rows = rows.drop(blank.index)
    return rows.reset_index(drop=True)


def in_kilometres(rows: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    """Depths that look like metres get one error, and not one for each row."""
    if "depth_km" in rows and (rows["depth_km"] > 800).sum() > (rows["depth_km"] > 0).sum() / 2:
        message = f"its depths go down to {rows['depth_km'].max():g}, and so look like metres. {TRY}--unit depth_km=m"
        problems.append(Problem(message, rows[FILE].iloc[0]))
        return rows.drop(columns="depth_km")
    return rows


def with_ids(rows: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    """A row with no id gets one from its time and place, so that importing the file again adds nothing."""
    ids = rows["earthquake"].astype(TEXT) if "earthquake" in rows else pd.Series(np.nan, rows.index, dtype=TEXT)
    if len(repeats := rows[ids.notna() & ids.duplicated(keep=False)]):
        points = repeats[["longitude", "latitude"]]
        far_km = geometry.course(points.groupby(ids).transform("first").to_numpy(float), points.to_numpy(float))[1]
        if len(apart := ids[repeats.index[far_km > APART_KM]]):
            message = f"gives one id to earthquakes far apart, so the later rows get numbers: {listing(apart, 4)}"
            problems.append(Problem(message, rows[FILE].iloc[0], severity="warning"))
            ids.update(_numbered(ids[ids.isin(apart)])[apart.index])
    bare = rows[ids.isna()]
    places = zip(*(bare[name].tolist() for name in ("time", "longitude", "latitude")))
    made = pd.Series([f"{time} at {east:.3f} {north:.3f}" for time, east, north in places], bare.index, dtype=TEXT)
    made.update(_numbered(made[made.duplicated(keep=False)]))
    return rows.assign(earthquake=ids.mask(ids.isna(), made))


def _numbered(ids: pd.Series) -> pd.Series:
    """Those that repeat an earlier one, each with its number after it."""
    earlier = ids.groupby(ids).cumcount()
    return ids[earlier > 0] + " (" + (earlier[earlier > 0] + 1).astype(str) + ")" if len(ids) else ids
