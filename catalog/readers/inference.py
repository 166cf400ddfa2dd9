"""Which fields some headings hold, where none names its field outright. Tables, layers and tiles all ask here."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from faultrates.catalog.readers.cells import BLANKS
from faultrates.catalog.readers.names import SHORT, name_and_unit, squash, without_unit_ending
from faultrates.schema.problems import Problem, listing
from faultrates.schema.ranges import ENDS

#: What a heading can add to a value's, as patterns for its squashed text.
_QUALIFIERS = {
    "sigma": "1?sigma|1?σ|sd|std|stdev|stddev|err|error|unc|uncertainty",
    "least": "min|minimum|low",
    "most": "max|maximum|high",
    "type": "type|scale",
    **{name: f"p?(?:{digits})(?:th)?(?:pct|percentile)?" for name, digits in (("-2", "0?2[35]"), ("+2", "97[57]"))},
    **{name: f"p?(?:{digits})(?:th)?(?:pct|percentile)?" for name, digits in (("-1", "159|16"), ("+1", "841?"))},
}
_PREFERRED = "def|pref|preferred|best|mean"
_PERCENTILES = {"-2": "lower95", "-1": "lower68", "+1": "upper68", "+2": "upper95"}
#: For a value's field, the fields that go with it.
COMPANIONS = {name: dict(zip(("least", "most"), ends)) for name, ends in ENDS.items()} | {
    "rate_per_yr": {"sigma": "sigma_per_yr"} | {key: f"{end}_per_yr" for key, end in _PERCENTILES.items()},
    "recurrence_yr": {"sigma": "recurrence_sigma_yr"} | {k: f"recurrence_{end}_yr" for k, end in _PERCENTILES.items()},
    "magnitude": {"type": "magnitude_type"},
}
COMPANIONS["slip_rate_mm_yr"]["sigma"] = "sigma_mm_yr"
_OF_A_VALUE = {name for names in COMPANIONS.values() for name in names.values()}
#: A prefix or a suffix is seen through only if so many headings have it. A value with its errors counts as one.
LEAST_SHARING = 3
_NOT_AN_AFFIX = re.compile("|".join([*_QUALIFIERS.values(), "er|old|prev|previous|orig|alt|upper|lower|source|total"]))
_BETWEEN_WORDS = re.compile(r"[\s_:-]+|\.(?!\d)|(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=(?i:def|pref)$)")


@dataclass(frozen=True)
class Inference:
    """Some headings, and what a reader knows of their names."""

    headings: Sequence[str]
    #: The field that a heading names outright, if it names one.
    field_of: Callable[[str], str | None]
    #: The reader's fields.
    fields: Collection[str]

    def found(self, placed: Mapping[str, int], settled: Collection[str] = ()) -> dict[str, int]:
        """Return the places of more fields, beside those that are `placed` or are `settled` in some other way."""
        more: dict[str, int] = {}
        for way in (self._behind_an_affix, self._cut_short, self._preferred, self._beside_a_value):
            known = {**placed, **more}
            free = [n for n, text in enumerate(self.headings) if text and n not in known.values()]
            offers = list(way([n for n in free if not self.field_of(self.headings[n])], known))
            for name, place in offers:
                is_alone = sum(name == other for other, _ in offers) == 1
                if is_alone and name in self.fields and name not in known and name not in settled:
                    more[name] = place
        return more

    def _behind_an_affix(self, free: list[int], placed: Mapping[str, int]) -> Iterator[tuple[str, int]]:
        """As a join in a GIS leaves them, or as in LatDef and LonDef. Of rival sets, only a clear best is taken."""
        sets: dict[tuple[bool, str], list[tuple[str, int]]] = defaultdict(list)
        for place in free if len(free) >= LEAST_SHARING else ():
            name, unit = name_and_unit(self.headings[place])
            for is_first, affix, rest in _partings(name):
                found = self.field_of(f"{rest} ({unit})" if unit else rest)
                if found and not _NOT_AN_AFFIX.fullmatch(affix):
                    sets[is_first, affix].append((found, place))
        # A set that mostly repeats fields which the file has anyway is a second opinion.
        merit = {
            key: (len(new), bool(re.fullmatch(_PREFERRED, key[1])))
            for key, offers in sets.items()
            if len(new := {name for name, _ in offers} - placed.keys()) >= len(offers) - 1
            and len(new - _OF_A_VALUE) >= LEAST_SHARING
        }
        if len(best := [key for key in merit if merit[key] == max(merit.values())]) == 1:
            yield from sets[best[0]]

    def _cut_short(self, free: list[int], placed: Mapping[str, int]) -> Iterator[tuple[str, int]]:
        for place in (place for place in free if len(self.headings[place]) == SHORT):
            if len(names := [name for name in self.fields if name.startswith(self.headings[place].casefold())]) == 1:
                yield names[0], place

    def _preferred(self, free: list[int], placed: Mapping[str, int]) -> Iterator[tuple[str, int]]:
        """A heading that says only `Preferred` or the like is of the reader's one measured value, if it has one."""
        if len(values := COMPANIONS.keys() & set(self.fields)) == 1:
            names = ((place, squash(name_and_unit(self.headings[place])[0])) for place in free)
            yield from ((min(values), place) for place, name in names if re.fullmatch(_PREFERRED, name))

    def _beside_a_value(self, free: list[int], placed: Mapping[str, int]) -> Iterator[tuple[str, int]]:
        """Its heading is the value's with a word such as `err`; or that word alone, just to the right of the value."""
        for value, place in ((name, placed[name]) for name in COMPANIONS if name in placed):
            heading, follows = name_and_unit(self.headings[place])[0], place
            stems = {squash(heading), squash(without_unit_ending(heading)), squash(without_unit_ending(value))}
            stems |= {squash(rest) for _, word, rest in _partings(heading) if re.fullmatch(_PREFERRED, word)}
            for other in free:
                name = name_and_unit(self.headings[other])[0]
                words = [word for _, word, rest in _partings(without_unit_ending(name)) if squash(rest) in stems]
                if other == follows + 1 and _qualifier(squash(name)):
                    words, follows = [squash(name)], other
                kinds = set(map(_qualifier, words)) & COMPANIONS[value].keys()
                yield from ((COMPANIONS[value][kind], other) for kind in kinds)


def _partings(name: str) -> Iterator[tuple[bool, str, str]]:
    """Each way to take words off one end of a name: whether they came first, those words squashed, and the rest."""
    for gap in _BETWEEN_WORDS.finditer(name):
        if (before := name[: gap.start()]) and (after := name[gap.end() :]):
            yield from ((True, squash(before), after), (False, squash(after), before))


def _qualifier(word: str) -> str:
    return next((name for name, pattern in _QUALIFIERS.items() if re.fullmatch(pattern, word)), "")


def are_numbers(cells: Collection[str]) -> bool:
    """Whether a column could hold a number. One of words, such as `good` under `error`, is not inferred to."""
    return all(re.search(r"\d", cell) or cell.strip().casefold() in BLANKS for cell in cells)


def taken_on_trust(headings: Mapping[str, str], label: str) -> list[Problem]:
    """Return the warning for these fields, each with the heading that was inferred to hold it."""
    read = listing((f"{heading} as {name}" for name, heading in headings.items()), 30)
    sigma = ", with an error taken for one sigma" if any("sigma" in name for name in headings) else ""
    message = f"by their names and their neighbours, these are read: {read}{sigma}. --map FIELD= sets one aside"
    return [Problem(message, label, severity="warning")] if headings else []
