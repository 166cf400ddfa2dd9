"""What a sheet of each table can hold: the table's own columns, and others that stand in for them."""

from dataclasses import replace
from functools import cache

from faultrates.schema.description import Column
from faultrates.schema.tables import INPUTS


def _number(name: str, unit: str | None, description: str) -> Column:
    return Column(name, float, nullable=True, required=False, default=None, description=description, unit=unit)


def _text(name: str, description: str) -> Column:
    return replace(_number(name, None, description), kind=str)


_RECURRENCE = [_number("recurrence_yr", "yr", "In place of rate_per_yr, the mean time between earthquakes")]
_RECURRENCE_UNCERTAINTY = [
    _number("recurrence_sigma_yr", "yr", "Standard deviation of recurrence_yr"),
    _number("recurrence_lower95_yr", "yr", "Lower 95% bound of recurrence_yr"),
    _number("recurrence_upper95_yr", "yr", "Upper 95% bound of recurrence_yr"),
    _number("recurrence_lower68_yr", "yr", "Its 16th percentile"),
    _number("recurrence_upper68_yr", "yr", "Its 84th percentile"),
    _number("lower68_per_yr", "1/yr", "In place of sigma_per_yr, the 16th percentile of the rate"),
    _number("upper68_per_yr", "1/yr", "The 84th percentile of the rate"),
    replace(_number("recurrence_95_yr", "yr", "Both bounds in one cell, as 271-1429"), kind=str),
]
#: In place of an earthquake's time.
TIME_PARTS = ["year", "month", "day", "hour", "minute", "second"]
_OF_AN_EARTHQUAKE = [
    _text("date", "The day, if the time of day has columns of its own"),
    _number("year", "year", "In place of time, the calendar year, which may have a fraction"),
    *(_number(name, None, f"With year, the {name}") for name in TIME_PARTS[1:]),
    _text("event_type", "Blasts and other events that are not earthquakes are left out"),
]
_ID = INPUTS["segment"].columns["feature_id"]
_PLACE = [INPUTS["paleo_site"].columns[name] for name in ("latitude", "longitude")]
_SLIP_RATE = [item for name, item in INPUTS["slip_rate"].columns.items() if name not in INPUTS["segment"].columns]

#: The fields that make a sheet of segments a sheet of their slip rates too.
SLIP_FIELDS = [item.name for item in _SLIP_RATE]
#: The fields that say where a row belongs, if it does not name both its fault and its segment.
CLUES = [item.name for item in (_ID, *_PLACE)]
_STAND_INS = {
    "segment": [*_SLIP_RATE, *_PLACE],
    "slip_rate": [_ID, *_PLACE, _number("leg", None, "Which leg of the segment's trace the row is about, from 1")],
    "section": [_ID, *_PLACE],
    "paleo_site": [*_RECURRENCE, *_RECURRENCE_UNCERTAINTY, _ID],
    "earthquake": _OF_AN_EARTHQUAKE,
    **dict.fromkeys(("a_priori_rate", "listed_rupture", "floating_source", "stated_source"), _RECURRENCE),
}


@cache
def fields_of(table: str) -> dict[str, Column]:
    """By name, with the table's own columns first."""
    return INPUTS[table].columns | {item.name: item for item in _STAND_INS.get(table, ())}
