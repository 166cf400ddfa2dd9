"""Telling which field a heading names."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from faultrates.catalog.readers.fields import fields_of
from faultrates.catalog.readers.inference import Inference
from faultrates.catalog.readers.names import name_and_unit, squash, without_unit_ending
from faultrates.schema.description import Column
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import PLAIN_NUMBER

_RECURRENCE = "(longterm|mean|average)?(recurrence(interval|time)?|returnperiod|ri)"
_SIGMA = "(1?sigma|1?σ|sd|stddev|stdev)"
#: Other headings for a field, as patterns for their squashed text. Those of OpenSHA's fault-sys-tools are among them.
_OTHER_NAMES = {
    "fault": "faultname",
    "site": "sitename|(paleoseismic|trench)site|trench(name)?|name",
    "segment": "segmentname|subsectionindex|name",
    "feature_id": "faultid|parentsectionid|id",
    "mean_rake_deg": "rake(deg)?",
    "latitude": "lat",
    "longitude": "long?|lng",
    "rate_per_yr": "(mean|annual)?rate(mean)?",
    "sigma_per_yr": f"rate{_SIGMA}",
    "lower95_per_yr": "rate25",
    "upper95_per_yr": "rate975",
    "recurrence_yr": f"{_RECURRENCE}(mean)?",
    "recurrence_sigma_yr": _RECURRENCE + _SIGMA,
    "recurrence_lower95_yr": f"{_RECURRENCE}25",
    "recurrence_upper95_yr": f"{_RECURRENCE}975",
    "slip_rate_mm_yr": "sliprate(mean|pref|preferred|best)|(mean|pref|preferred|best)sliprate",
    "sigma_mm_yr": f"sliprate{_SIGMA}",
    "min_slip_rate_mm_yr": "sliprate(min|minimum|low)|(minimum|low)sliprate",
    "max_slip_rate_mm_yr": "sliprate(max|maximum|high)|(maximum|high)sliprate",
    "last_event_year": "lastevent|lastearthquake|lastrupture|mostrecentevent|mre",
    "source": "references?",
    "note": "notes|comments?|remarks?",
}
#: Those that hold in one table alone. ComCat's and OpenQuake's are among them.
_OTHER_NAMES_IN = {
    "earthquake": {
        "earthquake": "(event|ev|eq|earthquake|public)?id",
        "time": "(origin|date|event|utc)?time(utc|gmt|string)?|timestamp|origindatetime|utcdatetime|datetimeutc",
        "date": "(origin|event)date",
        "magnitude": "mag|m|(mag(nitude)?)?m[wlsbd]|(moment|preferred)magnitude",
        "magnitude_type": "mag(nitude)?(type|scale)",
        "depth_km": "depth|dep|focaldepth",
        "mainshock": "ismainshock|mainshockflag",
        "event_type": "type|evtype",
        "year": "yr|yyyy|decimalyear|decyear",
        "month": "mo|mon",
        "day": "dy|da",
        "hour": "hr|ho|hh",
        "minute": "min|mi",
        "second": "sec|se|seconds|ss",
        "source": "references?|agency",
    },
    "section": {"dip_deg": "dip"},
    "path": {"path": "(path)?name", "trace": "wkt|geometry"},
    "completeness": {"min_magnitude": "mag(nitude)?|mc|mw|m", "since_year": "year|since|startyear"},
}
#: These units are never taken for granted: slip rates are printed in mm, cm and m a year.
_MUST_BE_STATED = ("mm/yr",)
_SPELLINGS = {
    "1/yr": {"1yr", "yr1", "peryr", "eventsyr", "eventsperyr"},
    "mm/yr": {"mmyr", "mmperyr", "mma", "mmy", "mmyr1", "mma1", "mka", "mkyr", "kmmyr", "kmma", "mmpera"},
    "km²": {"km2", "sqkm"},
    "degrees": {"degrees", "deg", "dd", "", "wgs84", "decimaldegrees", "n", "e"},
    "yr": {"yr", "yrs", "a"},
    "year": {"yr"},
}
#: Squashed, m/Myr and m/Ma look just like mm/yr and mm/a, but are a thousandth of them.
_METRES_IN_A_MILLION_YEARS = re.compile(r"(?i)(?<![a-z])m[ /_]+(per[ _])?m(yr?|a)(?![a-z])")
#: Our name for a column, with another unit at its end.
_UNIT_ENDING = re.compile(r"(\w+?)_(k?m|[cm]m|ft|ka|kyr|[kcm]?m_k?(?:yr|a))")
_ERAS = {"ad": "(cal)?(yr)?(ad|ce)", "bp": "(cal)?(yr?s?)?bp"}


class Heading(NamedTuple):
    """What a heading says of its column."""

    field: str
    #: The unit in its brackets, if the field is not in that.
    wrong_unit: str | None = None
    #: "ad" or "bp", if it is a date and says so.
    era: str | None = None
    #: False if it is not the field's name, but another that people use.
    is_own_name: bool = True
    #: Whether it states a unit at all.
    has_a_unit: bool = True


def in_unit(column: Column, unit: str | None) -> Heading:
    """The heading of a column, given what stands in its brackets."""
    if unit is None:
        return Heading(column.name, has_a_unit=False)
    if not column.unit:
        return Heading(column.name, unit if "%" in unit or "percent" in unit else None)
    spelt = re.sub("years?", "yr", squash(unit))
    if column.unit == "year" and (era := next((era for era in _ERAS if re.fullmatch(_ERAS[era], spelt)), None)):
        return Heading(column.name, era=era)
    if unit.strip() in ("/yr", "/year"):
        spelt = "1yr"
    fits = not _METRES_IN_A_MILLION_YEARS.search(unit) and spelt in _SPELLINGS.get(
        column.unit, {re.sub("years?", "yr", squash(column.unit))}
    )
    return Heading(column.name, None if fits else unit)


@cache
def match(table: str, text: str) -> Heading | None:
    """
    >>> match("segment", "Length [km]").field, match("segment", "Length (m)").wrong_unit
    ('length_km', 'm')
    """
    name, unit = name_and_unit(text)
    columns = fields_of(table).values()
    if unit is None and (slow := _METRES_IN_A_MILLION_YEARS.search(text)):
        name, unit = text[: slow.start()], slow[0]
    for column in columns:
        if squash(text) == squash(column.name) and (unit is None or not in_unit(column, unit).wrong_unit):
            return Heading(column.name)
        if unit is not None and squash(name) in (squash(column.name), squash(without_unit_ending(column.name))):
            return in_unit(column, unit)
        if column.unit and (ending := _UNIT_ENDING.fullmatch(text)) and ending[1] == without_unit_ending(column.name):
            return in_unit(column, ending[2].replace("_", "/"))._replace(is_own_name=False)
    other_names = _OTHER_NAMES | _OTHER_NAMES_IN.get(table, {})
    for column in columns:
        if re.fullmatch(other_names.get(column.name, "(?!)"), squash(name)) and (
            unit is not None or column.unit not in _MUST_BE_STATED
        ):
            return in_unit(column, unit)._replace(is_own_name=False)
    return None


def inference(table: str, headings: Sequence[str]) -> Inference:
    return Inference(headings, lambda text: (found := match(table, text)) and found.field, fields_of(table))


def fields_in(table: str, row: Sequence[str]) -> set[str]:
    """The fields that a row's cells name; and if none of those is a number, the fields that they imply."""
    cells = [cell.strip() if len(cell) < 100 else "" for cell in row]
    named = {found.field: place for place, cell in enumerate(cells) if cell and (found := match(table, cell))}
    return {*named, *(() if any(map(PLAIN_NUMBER.fullmatch, cells)) else inference(table, cells).found(named))}


def own_columns_in(table: str, row: Sequence[str]) -> set[str]:
    """The table's own columns that a row's cells name, by their own names."""
    found = (match(table, cell) for cell in row if 0 < len(cell) < 100)
    return {one.field for one in found if one and one.is_own_name} & INPUTS[table].columns.keys()
