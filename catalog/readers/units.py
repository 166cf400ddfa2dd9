"""Converting numbers from the unit that a heading or the user states to the unit of their field."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from faultrates.catalog.readers.header import Heading
from faultrates.catalog.readers.inference import COMPANIONS
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema.description import Column
from faultrates.schema.problems import Problem, UsageError

_METRES = {"km": 1e3, "m": 1, "cm": 1e-2, "mm": 1e-3, "mi": 1609.344, "ft": 0.3048, "in": 0.0254}
_YEARS = {"": 1, "k": 1e3, "m": 1e6}
_LENGTH, _TIME, _PER = f"({'|'.join(_METRES)})", r"([km]?)(?:y|yrs?|a|years?)", r" ?(?:/|per)? ?"
#: For each of our units, how others of its kind are written, and how many of ours are in one.
_KINDS = {
    "km": (_LENGTH, lambda length: _METRES[length] / 1e3),
    "m": (_LENGTH, lambda length: _METRES[length]),
    "km²": (rf"(?:{_LENGTH}(?:²|\^?2)|ha)", lambda length: (_METRES.get(length, 100) / 1e3) ** 2),
    "mm/yr": (rf"{_LENGTH}{_PER}{_TIME}(?:-1)?", lambda length, time: 1e3 * _METRES[length] / _YEARS[time]),
    "yr": (_TIME, lambda time: _YEARS[time]),
    "1/yr": (rf"(?:1|events)? ?(?:/|per) ?{_TIME}", lambda time: 1 / _YEARS[time]),
    None: ("%|percent", lambda: 0.01),
}


class Unit(NamedTuple):
    text: str
    #: How many of the field's own units are in one of these.
    factor: float

    def convert(self, number: float) -> float:
        """It is rounded, so that 35 m/Myr is just 0.035 mm/yr."""
        return float(f"{number * self.factor:.14g}")


def unit_of(text: str, column: Column) -> Unit | None:
    """Return a unit that can be converted to a column's, if this is one.

    >>> from faultrates.schema.tables import INPUTS
    >>> [unit_of(text, INPUTS["slip_rate"].columns["sigma_mm_yr"]).factor for text in ("m/Myr", "cm yr-1", "m/ka")]
    [0.001, 10.0, 1.0]
    """
    pattern, factor = _KINDS.get(column.unit, ("(?!)", None))
    found = re.fullmatch(pattern, text.strip().casefold().replace("⁻¹", "-1").replace("_", " "))
    return Unit(text, factor(*found.groups())) if found and column.kind is float else None  # type: ignore[operator, misc]


def units_to_convert(
    stated: Mapping[str, tuple[Column, str, Heading]], options: ReadOptions, source: Incoming, label: str
) -> dict[str, Unit]:
    """Return the unit of each field that is not in its own, and say so. One that is not known is an error.

    Args:
        stated: For each field that a file has: its column, its heading, and what that says of its unit. A sigma or a
            bound that states no unit, or the same as its value does, follows that value.
        options: Their units overrule the headings'.
        source: Takes the notes and the problems.
        label: The file's.
    """
    said = {name: heading for name, (_, _, heading) in stated.items()}
    texts = {name: options.units.get(name) or heading.wrong_unit for name, heading in said.items()}
    for value in texts.keys() & COMPANIONS.keys():
        beside = [name for name in COMPANIONS[value].values() if name in stated and stated[name][0].kind is float]
        alike = [name for name in beside if _follows(said[name], said[value])]
        texts |= {name: options.units.get(name) or texts[value] for name in alike}
    source.used_units |= options.units.keys() & stated.keys()
    units = {}
    for name, text in ((name, text) for name, text in texts.items() if text and text != stated[name][0].unit):
        column, heading, _ = stated[name]
        ours = column.unit or "fractions of 1"
        if unit := unit_of(text, column):
            units[name] = unit
            source.notes.append(f"{label}: converted {heading} from {text} to {ours}, by a factor of {unit.factor:g}.")
        elif name in options.units:
            raise UsageError(f"--unit {name}={text}: that cannot be converted to {ours}")
        else:
            mend = f"convert it, or give its unit with --unit {name}=UNIT" if column.unit in _KINDS else "convert it"
            mend += ", with west and south as negative numbers" * (name in ("longitude", "latitude"))
            source.problems.append(Problem(f"is in {text}, but {name} is in {ours}; {mend}", label, column=heading))
    return units


def _follows(companion: Heading, value: Heading) -> bool:
    return not companion.has_a_unit or (value.has_a_unit and companion.wrong_unit == value.wrong_unit)
