"""The date of an earthquake, in the ways that people write one."""

import calendar
import math
import re
from dataclasses import dataclass
from datetime import date

from faultrates.catalog.readers.cells import BLANKS, BadCell, Notation, plain_text, read_number
from faultrates.schema.tables import INPUTS

#: The year that "before present" counts from.
PRESENT = 1950

_YEAR = INPUTS["segment"].columns["last_event_year"]
_MONTHS = ["january", "february", "march", "april", "may", "june", "july"]
_MONTHS += ["august", "september", "october", "november", "december"]
_ERAS = {"ad": "ad", "ce": "ad", "bc": "bc", "bce": "bc", "bp": "bp", "ybp": "bp", "ka": "ka"}
_ERA = "|".join(_ERAS)
_ONE = rf"(?:({_ERA}) ?)?(-?\d[\d.,]*)(?: ?({_ERA}))?"
_SINGLE = re.compile(_ONE)
_RANGE = re.compile(rf"{_ONE} ?(?:-|\.\.|to) ?{_ONE}")
_WITH_SIGMA = re.compile(rf"{_ONE} ?(?:±|\+/?-) ?(\d[\d.,]*)(?: ?({_ERA}))?")
_BEFORE = re.compile(rf"(?:not since|before|pre-?|<) ?{_ONE}")
_AFTER = re.compile(rf"(?:after|post-?|>) ?{_ONE}")
_YEAR_FIRST = re.compile(r"(\d{3,4})[-/.](\d\d?)[-/.](\d\d?)(?:[ t]\d\d?:[\d:.]+ ?(?:z|utc|[+-][\d:]+)?)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_MONTH_NAMED = re.compile(r"(?:(\d\d?)[ -])?([a-z]{3,9})\.?[ -](?:(\d\d?),? )?(\d{4})")


@dataclass(frozen=True)
class Dated:
    """Calendar years: one year, perhaps with a sigma; or the earliest, the latest or both. All None for unknown."""

    year: float | None = None
    after: float | None = None
    before: float | None = None
    sigma_yr: float | None = None

    def as_last_event(self) -> dict[str, float | None]:
        """The cells of the table `segment`. It keeps no sigma, so one gives a range of 2 sigma either way."""
        year, after, before = self.year, self.after, self.before
        if self.year is not None and self.sigma_yr:
            year, after, before = None, self.year - 2 * self.sigma_yr, self.year + 2 * self.sigma_yr
        return {"last_event_year": year, "last_event_after_year": after, "last_event_before_year": before}


def has_era(cell: str) -> bool:
    """Whether it says AD, BC, BP or the like."""
    return bool(re.search(rf"(?<![a-z])({_ERA})(?![a-z])", cell.casefold().replace(".", "")))


def read_date(cell: str, notation: Notation, bare_era: str = "ad") -> Dated:
    """A year, a day, a range or a bound. `bare_era` is that of numbers that state none: "ad" or "bp".

    >>> read_date("500-300 BC", Notation(frozenset(), None))
    Dated(year=None, after=-499.0, before=-299.0, sigma_yr=None)
    """
    text = _simplified(cell)
    if text in BLANKS or text == "unknown":
        return Dated()
    if day := _day(text):
        return Dated(round(day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year)), 3))

    def number(digits: str) -> float:
        if not math.isfinite(value := read_number(digits, notation, _YEAR)):
            raise BadCell("is too large to be a year")
        return value

    if found := _SINGLE.fullmatch(text):
        return Dated(_calendar_year(number(found[2]), _era(found[1], found[3]) or bare_era))
    if found := _WITH_SIGMA.fullmatch(text):
        era = _era(found[1], found[3], found[5]) or bare_era
        return Dated(_calendar_year(number(found[2]), era), sigma_yr=number(found[4]) * (1000 if era == "ka" else 1))
    if found := _RANGE.fullmatch(text):
        first, second = _era(found[1], found[3]), _era(found[4], found[6])
        first, second = first or second or bare_era, second or first or bare_era
        end = _in_full(found[2], found[5]) if first == second == "ad" else found[5]
        years = [_calendar_year(number(found[2]), first), _calendar_year(number(end), second)]
        if years[0] > years[1] and first == "ad":
            raise BadCell("runs backwards; put the earlier year first, or add BC or BP if it is not AD")
        return Dated(None, *sorted(years))
    if found := _BEFORE.fullmatch(text) or _AFTER.fullmatch(text):
        era = _era(found[1], found[3]) or bare_era
        year = _calendar_year(number(found[2]), era)
        # "<5 ka" is less than 5,000 years ago, and so later.
        is_latest = (found.re is _BEFORE) != (text[0] in "<>" and era != "ad")
        return Dated(before=year) if is_latest else Dated(after=year)
    raise BadCell(
        "is not a date; write 1857, 1906-04-18, 500 BC, 300 BP, 1700-1776, after 1650, not since 1776 or unknown"
    )


def _simplified(cell: str) -> str:
    """In lower case, with each era as one word, and without words such as "circa" that change no number."""
    if re.search(r"(?i)(14|¹⁴) ?c(?![a-z])|rcy|uncal|radiocarbon", cell):
        raise BadCell("is a radiocarbon age, which is not in calendar years; calibrate it first")
    text = plain_text(cell).casefold()
    text = re.sub(r"\b(a\. ?d|b\. ?c\. ?e|b\. ?c|c\. ?e|b\. ?p)\b\.?", lambda era: re.sub("[. ]", "", era[0]), text)
    text = re.sub(r"^(~|≈|ca?\.|ca |c |circa|about|approx\.?) ?", "", text)
    text = re.sub(r"(?<![a-z])(cal|years?|yrs?)(?![a-z])\.?", " ", text)
    return re.sub(r"(?<![a-z])(ka|kyr)( bp)?$", "ka", " ".join(text.split()))


def _era(*words: str | None) -> str | None:
    eras = {_ERAS[word] for word in words if word}
    if len(eras) > 1:
        raise BadCell("gives one year two eras; keep one")
    return eras.pop() if eras else None


def _calendar_year(number: float, era: str) -> float:
    """There was no year 0, so 1 BC takes that number."""
    return {"ad": number, "bc": 1 - number, "bp": PRESENT - number, "ka": round(PRESENT - 1000 * number, 6)}[era]


def _in_full(start: str, end: str) -> str:
    """The end of a range such as 1812-13."""
    if not (re.fullmatch(r"\d{4}", start) and re.fullmatch(r"\d\d?", end)):
        return end
    full = start[: -len(end)] + end
    if 1 <= int(end) <= 12:
        raise BadCell(
            f"could be a month of {start} or a range of years; write the whole day, as {start}-{int(end):02}-15, or "
            "both years in full"
        )
    return full


def _day(text: str) -> date | None:
    """The day that the text names, if it is written as one. A month alone stands for its 15th."""
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, found.groups())
    elif found := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, found.groups())
        if first != second and max(first, second) <= 12:
            raise BadCell("could have its day or its month first; write year-month-day, as in 1906-04-18")
        month, day = sorted((first, second))
    elif (found := _MONTH_NAMED.fullmatch(text)) and (named := [one for one in _MONTHS if one.startswith(found[2])]):
        year, month, day = int(found[4]), _MONTHS.index(named[0]) + 1, int(found[1] or found[3] or 15)
    else:
        return None
    try:
        return date(year, month, day)
    except ValueError:
        raise BadCell("is not a day of the calendar; write year-month-day, as in 1906-04-18") from None
