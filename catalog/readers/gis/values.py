"""What a feature's properties say: its names, its numbers with their uncertainties, and its dates."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, field, replace
from functools import cache, lru_cache
from typing import Any, TypeVar

from faultrates.catalog.readers.cells import BLANKS, BadCell, Notation, read_cell, read_text
from faultrates.catalog.readers.columns import mapped_heading
from faultrates.catalog.readers.dates import read_date
from faultrates.catalog.readers.estimates import Estimate, read_estimate
from faultrates.catalog.readers.gis.features import BadFeature, Feature
from faultrates.catalog.readers.gis.fields import EXPORTED, FIELDS, OF_A_TILE, Choice
from faultrates.catalog.readers.interface import FEATURE_LABEL, Incoming, ReadOptions
from faultrates.catalog.readers.names import squash
from faultrates.catalog.readers.units import Unit, units_to_convert
from faultrates.schema.description import Column
from faultrates.schema.frames import MOST_PROBLEMS
from faultrates.schema.last_events import MS_PER_YEAR
from faultrates.schema.problems import DataError, Problem, counted
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import cell_text

COMPASS = ["n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw"]
_NOTATION = Notation(frozenset(), None)
_SEGMENT = INPUTS["segment"].columns
#: Numbers beyond these can only mean "no data". OpenSHA adds 90 to a strike, and does not bring it back below 360.
_LIMITS: dict[str, tuple[float, float]] = {
    "rake_deg": (-360, 360),
    "dip_direction_deg": (-360, 450),
    "dip_deg": (-90, 180),
}
_LIMITS_BY_UNIT: dict[str, tuple[float, float]] = {"mm/yr": (-98, 998), "km": (-98, 998), "m": (0, 998)}

Read = TypeVar("Read")


@dataclass
class Stated:
    """A feature, with its properties read."""

    feature: Feature
    label: str
    #: By field. A blank is left out.
    values: dict[str, Any] = field(default_factory=dict)
    #: The numbers among them, with any uncertainty.
    estimates: dict[str, Estimate] = field(default_factory=dict)
    #: The fields whose values came from --default.
    defaulted: set[str] = field(default_factory=set)
    #: Its dip direction, if that is a point of the compass.
    compass_deg: float | None = None
    #: Whether it is said to dip to the right of its trace.
    dips_right: bool = False
    #: What the user should know of how it was read.
    remarks: list[str] = field(default_factory=list)


def each(items: Iterable[Stated], read: Callable[[Stated], Read], problems: list[Problem]) -> list[Read]:
    """What `read` makes of each feature. One that it cannot read goes into `problems` instead."""
    done = []
    for item in items:
        try:
            done.append(read(item))
        except BadFeature as error:
            problems.append(Problem(str(error), item.label))
    return done


def raise_for_bad_features(problems: list[Problem]) -> None:
    """Raise the errors, in the order of the features."""

    def number(problem: Problem) -> int:
        found = FEATURE_LABEL.search(problem.file or "")
        return int(found[1]) if found else 0

    if errors := sorted((one for one in problems if one.severity == "error"), key=number):
        more = (
            [Problem(f"and {counted(len(errors) - MOST_PROBLEMS, 'more feature')}")] if errors[MOST_PROBLEMS:] else []
        )
        raise DataError([*errors[:MOST_PROBLEMS], *more])


def remarks_on(features: Iterable[Stated]) -> list[Problem]:
    """A warning for each different remark, on the first feature that has it."""
    labels = defaultdict(list)
    for one in features:
        for remark in dict.fromkeys(one.remarks):
            labels[remark].append(one.label)
    return [
        Problem(
            remark + (f" (and so for {counted(len(rest), 'more feature')})" if rest else ""), first, severity="warning"
        )
        for remark, (first, *rest) in labels.items()
    ]


def read_properties(features: list[Feature], choice: Choice, options: ReadOptions, source: Incoming) -> list[Stated]:
    """Those of the features that are not to be skipped, and can be read."""

    def read(one: Stated) -> Stated:
        for name in dict.fromkeys([*choice.chosen, *options.defaults]):
            typed = one.feature.properties.get(choice.chosen.get(name, ""))
            text = cell_text(typed)
            if options.no_data and options.means_no_data(text):
                source.used_options.add("no-data")
                text = ""
            subject = f"its {choice.chosen.get(name)}, {typed!r},"
            if not _read(one, name, text, subject, eras.get(name, "ad"), units.get(name)) and name in options.defaults:
                _read(one, name, cell_text(options.defaults[name]), f"its --default {name}")
                one.defaulted.add(name)
        return one

    said = {name: mapped_heading(_column(name), heading) for name, heading in choice.chosen.items()}
    stated = {name: (_column(name), choice.chosen[name], one) for name, one in said.items()}
    eras = {name: one.era for name, one in said.items() if one.era}
    units = units_to_convert(stated, options, source, choice.label)
    labelled = []
    for feature in features:
        name = feature.properties.get(choice.chosen.get("segment", ""))
        label = f"{choice.label}, feature {feature.number}" + (f" ({name})" if name else "")
        if (label, None) not in options.skipped:
            labelled.append(Stated(feature, label))
    return each(labelled, read, source.problems)


@cache
def _column(name: str) -> Column:
    """A field, in the form that the readers of cells take."""
    return replace(_SEGMENT["aseismic_factor"], name=name, unit=(FIELDS | EXPORTED)[name].unit or None)


def _read(one: Stated, name: str, text: str, subject: str, era: str = "ad", stated_in: Unit | None = None) -> bool:
    """Store what the text says of a field, and return whether it says anything."""
    unit = (FIELDS | EXPORTED)[name].unit
    # NA can be the name of a fault.
    if text.strip().casefold() in (("", "null", "nan") if name in ("fault", "segment", "parent") else BLANKS):
        return False
    try:
        if name in ("type_b", "connected"):
            one.values[name] = read_cell(text, INPUTS["slip_rate"].columns["absent"], _NOTATION)
        elif name in OF_A_TILE:
            one.values[name] = read_cell(text, _SEGMENT[name], _NOTATION)
        elif unit is None:
            one.values[name] = read_text(
                text.replace("+", "&") if name == "segment" else text, _SEGMENT["segment"], _NOTATION
            )
        elif unit == "year":
            dates = read_date(text, _NOTATION, era).as_last_event()
            one.values |= {column: year for column, year in dates.items() if year is not None}
        elif name != "dip_direction_deg" or not _read_compass(one, text):
            return _read_number(one, name, text, subject, stated_in)
    except BadCell as error:
        raise BadFeature(f"{subject} {error}") from None
    return True


def _read_compass(one: Stated, text: str) -> bool:
    word = squash(text)
    for long, short in (("north", "n"), ("south", "s"), ("east", "e"), ("west", "w")):
        word = word.replace(long, short)
    if word in COMPASS:
        one.compass_deg = 22.5 * COMPASS.index(word)
    one.dips_right = word == "right"
    return word in (*COMPASS, "vertical", "vert", "v", "right")


@lru_cache(maxsize=4096)
def _estimate(text: str, name: str, unit: Unit | None) -> Estimate:
    """A layer repeats its dips and depths many times over."""
    if unit is None:
        return read_estimate(text, _NOTATION, _column(name))
    value, sigma, bounds, doubt = astuple(read_estimate(text, _NOTATION, replace(_column(name), unit=unit.text)))
    ends = bounds and (unit.convert(bounds[0]), unit.convert(bounds[1]))
    return Estimate(unit.convert(value), sigma and unit.convert(sigma), ends, doubt)


def _read_number(one: Stated, name: str, text: str, subject: str, stated_in: Unit | None) -> bool:
    unit = (FIELDS | EXPORTED)[name].unit
    estimate = _estimate(text, name, stated_in)
    if math.isnan(number := estimate.value):
        return False
    low, high = _LIMITS.get(name) or _LIMITS_BY_UNIT.get(unit or "", (-math.inf, math.inf))
    if not (low <= number <= high and math.isfinite(number)):
        typed = number / stated_in.factor if stated_in else number
        other_unit = f", and if it is in another unit, --unit {name}=UNIT" if unit in _LIMITS_BY_UNIT else ""
        raise BadCell(f"cannot be a {name}; if it means that there are no data, pass --no-data {typed:g}{other_unit}")
    if estimate.doubt:
        one.remarks.append(f"{subject} {estimate.doubt}")
    one.estimates[name] = estimate
    one.values[name] = (number + 180) % 360 - 180 if name == "rake_deg" and abs(number) > 180 else number
    if name == "last_event_epoch_ms":
        one.values.setdefault("last_event_year", round(1970 + number / MS_PER_YEAR, 3))
    return True
