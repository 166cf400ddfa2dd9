"""Telling the earthquakes in OxCal's raw output from its samples, its boundaries and its differences."""

from collections import Counter
from dataclasses import dataclass, field

from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema.problems import DataError, Problem, UsageError, listing, suggest
from faultrates.schema.text import PLAIN_NUMBER

COLUMNS = {"name", "type", "value", "probability"}
#: The commands that model the date of something that was not itself dated. Raw output calls a Date a Calculate.
_EVENTS = ("Calculate", "Date")
#: Those whose values are spans of years, and not dates.
_SPANS = ("Difference", "Interval", "Span")

#: Rows of a date and its probability, each after its number in the file.
Curve = list[tuple[int, list[str]]]


@dataclass
class _Item:
    """One line of the model."""

    command: str
    name: str
    #: By their type: "likelihood" before modelling, and "posterior" after.
    curves: dict[str, Curve] = field(default_factory=dict)

    @property
    def curve(self) -> Curve:
        return self.curves.get("posterior") or next(iter(self.curves.values()))

    @property
    def years(self) -> list[float]:
        return [float(cells[0]) for _, cells in self.curve if PLAIN_NUMBER.fullmatch(cells[0])]


def earthquakes(
    rows: list[tuple[int, dict[str, str]]], file: str, options: ReadOptions, source: Incoming
) -> dict[str, Curve]:
    """The curve of each earthquake, by its name. The notes of `source` say what was taken and what was left."""
    by_index: dict[tuple[str, ...], _Item] = {}
    for number, row in rows:
        index, command, name = (row.get(column, "") for column in ("index", "op", "name"))
        item = by_index.setdefault((index, command, name), _Item(command, name))
        item.curves.setdefault(row.get("type", ""), []).append(
            (number, [row.get("value", ""), row.get("probability", "")])
        )
    items = list(by_index.values())
    chosen = _named(items, options) if options.events else _modelled(items)
    source.used_options.add("event")
    if not chosen:
        known = listing(dict.fromkeys(item.name for item in items if item.name), 30) or "none"
        message = f"has no modelled Date, and so no earthquake; name each with --event NAME. Its names are {known}"
        raise DataError([Problem(message, file)])
    if repeated := [name for name, count in Counter(item.name for item in chosen).items() if count > 1]:
        raise DataError([Problem(f"has several dates called {repeated[0]!r}; name them apart in the model", file)])
    source.notes.append(f"{file}: took {listing((item.name for item in chosen), 40)} as earthquakes.")
    left = [item for item in items if not any(item is one for one in chosen)]
    for command in dict.fromkeys(item.command for item in left):
        names = [item.name or "(no name)" for item in left if item.command == command]
        source.notes.append(
            f"  Left {len(names)} {command or 'more'}: {listing(names, 4 if command == 'R_Date' else 20)}"
        )
    if left and not options.events:
        source.notes.append("To choose the earthquakes yourself, name each with --event NAME.")
    return {item.name: item.curve for item in chosen}


def _named(items: list[_Item], options: ReadOptions) -> list[_Item]:
    names = [item.name for item in items if item.name]
    for name in options.events:
        if name not in names:
            raise UsageError(f"--event {name}: the model has nothing of that name; {suggest(name, names)}")
    chosen = [item for item in items if item.name in options.events]
    if spans := [item for item in chosen if item.command in _SPANS]:
        raise UsageError(f"--event {spans[0].name}: that is a {spans[0].command}, a span of years and not a date")
    # A cross-reference has the name of what it refers to.
    return [
        item for item in chosen if item.command in _EVENTS or [one.name for one in chosen].count(item.name) == 1
    ] or chosen


def _modelled(items: list[_Item]) -> list[_Item]:
    """A Calculate can also be the difference of two dates, which lies outside the years that the rest span."""
    if not any(item.command for item in items):
        return [item for item in items if item.name]
    dated = [year for item in items if item.command not in (*_EVENTS, *_SPANS) for year in item.years]

    def is_among_them(item: _Item) -> bool:
        return not dated or not item.years or min(dated) <= (min(item.years) + max(item.years)) / 2 <= max(dated)

    candidates = [item for item in items if item.command in _EVENTS and item.name]
    is_modelled = any("posterior" in item.curves for item in candidates)
    return [item for item in candidates if ("posterior" in item.curves or not is_modelled) and is_among_them(item)]
