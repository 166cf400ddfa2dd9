"""A number with its uncertainty, in the ways that papers print one."""

import math
import re
from dataclasses import dataclass

from faultrates.catalog.readers.cells import BadCell, Notation, plain_text, read_number, without_unit
from faultrates.schema.description import Column
from faultrates.schema.ranges import SIGMAS_IN_A_RANGE

RANGE_RULE = "a range gives a sigma of a quarter of its width"
PLUS_OR_MINUS_RULE = "± on a dip or a depth is kept as the two ends of its range"

_NUMBER = r"([+-]?[\d.][\d.,]*(?:[eE][+-]?\d+)?)"
_TO = r" ?(?:-|\.\.|to) ?"
_PLUS_OR_MINUS = re.compile(rf"{_NUMBER} ?(?:±|\+/?-) ?{_NUMBER}")
_PLUS_AND_MINUS = re.compile(rf"{_NUMBER} ?\(?\+ ?{_NUMBER} ?[/;]? ?- ?{_NUMBER}\)?")
_RANGE = re.compile(rf"{_NUMBER}{_TO}{_NUMBER}")
_WITH_RANGE = re.compile(rf"{_NUMBER} ?[(\[]{_NUMBER}{_TO}{_NUMBER}[)\]]")
_ROUGHLY = re.compile(r"(?i)^(?:~|≈|ca?\.|ca |circa|about|approx\.?) ?")
_IN_A_TUPLE = Notation(frozenset("."), ",")
_NOT_A_TUPLE = "is not (preferred,min,max); write three numbers with two commas, as in (1.5,1,2.5) or (1.5,,)"


@dataclass(frozen=True)
class Estimate:
    """A value, NaN for a blank, with the sigma or the range that was typed beside it."""

    value: float
    stated_sigma: float | None = None
    bounds: tuple[float, float] | None = None
    #: What is odd about it, if it could be read all the same.
    doubt: str | None = None

    @property
    def sigma(self) -> float | None:
        """
        >>> Estimate(5, bounds=(3, 7)).sigma
        1.0
        """
        if self.bounds and self.stated_sigma is None:
            return (self.bounds[1] - self.bounds[0]) / SIGMAS_IN_A_RANGE
        return self.stated_sigma

    @property
    def ends(self) -> tuple[float, float] | None:
        """Its range, or else its value less and plus what followed the ±."""
        if self.bounds or not self.stated_sigma:
            return self.bounds
        return self.value - self.stated_sigma, self.value + self.stated_sigma


def read_estimate(cell: str, notation: Notation, column: Column) -> Estimate:
    """`5`, `~5`, `5 ± 1`, `5 +2/-1`, `3-7`, `5 (3-7)` or GEM's `(5,3,7)`. A bare range stands for its middle."""
    text = _ROUGHLY.sub("", without_unit(plain_text(cell), column))
    bare = text.replace("°", "") if column.unit == "degrees" else text

    def numbers(found: re.Match[str]) -> list[float]:
        return [_finite(part, notation, column) for part in found.groups()]

    if found := _PLUS_OR_MINUS.fullmatch(bare):
        value, sigma = numbers(found)
        return Estimate(value, abs(sigma))
    if found := _RANGE.fullmatch(bare):
        low, high = numbers(found)
        if low > high > 0:
            raise BadCell("runs from high to low; write a range with its lower end first")
        return _ranged(_middle(low, high, column), low, high)
    if found := _WITH_RANGE.fullmatch(bare):
        value, low, high = numbers(found)
        return _ranged(value, low, high)
    if found := _PLUS_AND_MINUS.fullmatch(bare):
        value, more, less = numbers(found)
        return _ranged(value, value - less, value + more)
    if "," in bare and (bare.startswith("(") or bare.endswith(")")):
        return _tuple(bare, column)
    if re.match(r"[<>≤≥]", bare):
        raise BadCell("is only a bound; write a number, or a range with both its ends, such as 0-0.2")
    return Estimate(read_number(text, notation, column))


def _finite(text: str, notation: Notation, column: Column) -> float:
    if not math.isfinite(number := read_number(text, notation, column)):
        raise BadCell(f"has {text!r} where a number should be")
    return number


def _middle(first: float, second: float, column: Column) -> float:
    if column.unit == "degrees" and abs(first - second) >= 180:
        raise BadCell("is a range of angles that could run either way round the circle; give its preferred value")
    return (first + second) / 2


def _ranged(value: float, first: float, second: float, doubt: str | None = None) -> Estimate:
    low, high = sorted((first, second))
    if not low <= value <= high:
        doubt = "has a preferred value outside its own range"
    return Estimate(value, bounds=(low, high), doubt=doubt)


def _tuple(text: str, column: Column) -> Estimate:
    """The ends of its range may come in either order, and the range or the preferred value may be left out."""
    doubt = None if text.startswith("(") and text.endswith(")") else "lacks one of its brackets"
    parts = [part.strip() for part in text.removeprefix("(").removesuffix(")").split(",")]
    if len(parts) > 3 or (len(parts) == 2 and parts[1]):
        raise BadCell(_NOT_A_TUPLE)
    try:
        value, first, second = [_finite(part, _IN_A_TUPLE, column) if part else None for part in [*parts, ""][:3]]
    except BadCell:
        raise BadCell(_NOT_A_TUPLE) from None
    if first is not None and second is not None:
        return _ranged(_middle(first, second, column) if value is None else value, first, second, doubt)
    if first is None and second is None:
        return Estimate(math.nan if value is None else value, doubt=doubt)
    if value is None:
        raise BadCell("is only a bound; give its preferred value, or both ends of its range")
    return Estimate(value, doubt="has only one end of its range, which is left out")
