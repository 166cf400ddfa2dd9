"""An earthquake's time, from the ways in which catalogs print it, to the one way in which the table holds it."""

import calendar
import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from faultrates.catalog.readers.cells import BLANKS, BadCell, plain_text
from faultrates.schema.times import HOW_TO_WRITE_A_TIME, TIME

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = (
    r"(?:(?:T|,? |_)(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d*)?))?)? ?(?P<noon>[AP]M)?)?"
    r" ?(?:Z|\(?(?:UTC?|GMT)\)?|(?P<zone>[-+]\d\d(?::?\d\d)?))?"
)
_FORMS = [
    re.compile(date + _CLOCK, re.IGNORECASE)
    for date in (
        r"(?P<year>-?\d{3,5}|-\d\d?)(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>[12]\d{3})(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<next>\d\d?)(?P=mark)(?P<year>\d{3,4})",
        rf"(?:(?P<day>\d\d?)[- ])?(?P<month>{_MONTH})[- ](?P<year>\d{{3,4}})",
        rf"(?P<month>{_MONTH}) (?P<day>\d\d?),? (?P<year>\d{{3,4}})",
        rf"(?P<year>\d{{3,4}})[- ](?P<month>{_MONTH})(?:[- ](?P<day>\d\d?))?",
    )
]
_YEAR_OR_MONTH = re.compile(r"(?P<year>-?\d{1,5})|(?P<year_of_month>-?\d{3,5})[-/](?P<month>\d\d?)")
_DECIMAL_YEAR = re.compile(r"\d{3,4}\.\d+")
_AS_STORED = re.compile(TIME)


def read_times(cells: Sequence[str]) -> tuple[list[str | None], dict[int, str]]:
    """The times as the table holds them, and by place the mend for each cell that cannot be read.

    >>> read_times(["1989-10-18 00:04:15.190Z", "18.10.1356", "1755-11-00", "-464"])[0]
    ['1989-10-18T00:04:15.190', '1356-10-18', '1755-11', '-0464']
    """
    times: list[str | None] = [cell.removesuffix("Z").replace(" ", "T") for cell in cells]
    others = [place for place, time in enumerate(times) if not _AS_STORED.fullmatch(time or "")]
    day_first, mends = _has_day_first([cells[place] for place in others]), {}
    for place in others:
        try:
            times[place] = _read_time(plain_text(cells[place]), day_first)
        except BadCell as error:
            times[place], mends[place] = None, str(error)
    return times, mends


def _has_day_first(cells: Sequence[str]) -> bool | None:
    """Whether dates such as 03/04/1999 start with the day. Only a number above 12 in some other date can tell."""
    found = [match for cell in cells if (match := _FORMS[2].match(cell.strip()))]
    days_first, days_next = (any(int(match[part]) > 12 for match in found) for part in ("first", "next"))
    return days_first if days_first != days_next else None


def _read_time(text: str, day_first: bool | None) -> str | None:
    if text.casefold() in BLANKS:
        return None
    if _DECIMAL_YEAR.fullmatch(text):
        return from_parts(float(text))
    if found := _YEAR_OR_MONTH.fullmatch(text):
        return from_parts(int(found["year"] or found["year_of_month"]), int(found["month"] or 0))
    if not (found := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)):
        raise BadCell(f"is not a time; {HOW_TO_WRITE_A_TIME}")
    parts = found.groupdict()
    if "first" in parts:
        if day_first is None and int(parts["first"]) != int(parts["next"]):
            raise BadCell("could have the day or the month first; write the year first, as in 1989-10-18")
        parts["day"], parts["month"] = (parts["first"], parts["next"])[:: 1 if day_first else -1]
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"][:3].lower()) + 1
    day, hour, minute, second = (
        float((parts[name] or "nan").replace(",", ".")) for name in ("day", "hour", "minute", "second")
    )
    if parts["noon"]:
        hour = hour % 12 + (12 if parts["noon"].upper() == "PM" else 0)
    zone = (parts["zone"] or "").replace(":", "").ljust(5, "0")
    if not zone.strip("+-0") or math.isnan(hour):
        return from_parts(int(parts["year"]), month, day, hour, minute, second)
    minute = 0 if math.isnan(minute) else minute
    return f"{from_parts(int(parts['year']), month, day, hour, minute, second)}{zone[:3]}:{zone[3:]}"


def are_rounded_up(hour: float, minute: float, second: float) -> bool:
    """Older bulletins round a time up to hour 24, to minute 60, or to a second above 60."""
    return (hour == 24 or minute == 60 or second >= 61) and not (hour > 24 or minute > 60 or second >= 70)


def from_parts(
    year: float,
    month: float = math.nan,
    day: float = math.nan,
    hour: float = math.nan,
    minute: float = math.nan,
    second: float = math.nan,
) -> str:
    """A part that is not known is NaN. So is a month or a day of 0, as historical catalogs have it.

    >>> from_parts(1356, 10, 0, 0, 0, 0), from_parts(2001.5)
    ('1356-10', '2001-07-02T12:00:00')
    """
    if year % 1 and month > 0:
        year = round(year - (month - 0.5) / 12)
    if are_rounded_up(hour, minute, second) and 1 <= year < 9999 and 1 <= month <= 12 and 1 <= day <= 31:
        seconds = sum(part * size for part, size in zip((hour, minute, second), (3600, 60, 1)) if part > 0)
        if day <= calendar.monthrange(int(year), int(month))[1]:
            at = datetime(int(year), int(month), int(day)) + timedelta(seconds=seconds)
            return from_parts(*at.timetuple()[:5], at.second + at.microsecond / 1e6)
    if year % 1:
        if not 1 <= year < 9999:
            raise BadCell("has a year with a fraction; write the whole year")
        days = (year % 1) * (366 if calendar.isleap(int(year)) else 365)
        return (datetime(int(year), 1, 1) + timedelta(seconds=round(days * 86400))).isoformat()
    parts = [year, month or math.nan, day or math.nan, hour, minute, second]
    known = next((place for place, part in enumerate(parts) if math.isnan(part)), 6)
    if any(abs(part) > 0 for part in parts[known:]):
        names = ("year", "month", "day", "hour", "minute", "second")
        raise BadCell(f"has no {names[known]}, but has a smaller part of the time; fill in the one, or clear the other")
    if any(part % 1 for part in parts[: min(known, 5)]):
        raise BadCell("has a fraction of a month, a day, an hour or a minute; write whole ones")
    time = f"{'-' if year < 0 else ''}{abs(int(year)):04d}"
    for mark, part in zip("--T::", parts[1:known]):
        time += mark + f"{part:09.6f}".rstrip("0").removesuffix(".")
    if not _AS_STORED.fullmatch(time):
        raise BadCell(f"reads as {time}, which is not a time that exists; mend it")
    return time
