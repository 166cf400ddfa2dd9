"""Choosing the column of a sheet that holds each field. A column that is not used is always reported."""

import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from faultrates.catalog.readers import header
from faultrates.catalog.readers.fields import fields_of
from faultrates.catalog.readers.header import Heading
from faultrates.catalog.readers.inference import taken_on_trust
from faultrates.catalog.readers.names import name_and_unit, squash, without_unit_ending
from faultrates.schema.description import REMARKS, Column
from faultrates.schema.problems import TRY, Problem, Severity, listing, nearest, suggest
from faultrates.schema.tables import INPUTS

#: How alike a heading and a column must be for the heading to count as a misspelling.
MISSPELT = 0.7
#: A field that stands in for another is not needed beside it, unless it is stored too, as a range of slip rates is.
_IN_PLACE_OF = {
    "recurrence_yr": "rate_per_yr",
    "recurrence_sigma_yr": "sigma_per_yr",
    "recurrence_lower95_yr": "lower95_per_yr",
    "recurrence_upper95_yr": "upper95_per_yr",
    "min_slip_rate_mm_yr": "sigma_mm_yr",
    "max_slip_rate_mm_yr": "sigma_mm_yr",
}


def places_named(wanted: str, headings: Sequence[str]) -> list[int]:
    """The columns that the right side of a --map names: by their heading, or by a place such as #3."""
    for same in (str.strip, squash):
        found = [place for place, text in enumerate(headings) if same(text) == same(wanted)]
        if found and same(wanted) and not re.fullmatch(r"#\d+", wanted):
            return found
    number = re.fullmatch(r"#?(\d{1,6})", wanted)
    return [int(number[1]) - 1] if number and 1 <= int(number[1]) <= len(headings) else []


_OTHER_ZONE = re.compile(r"(?i:(UTC?|GMT) ?[-+−] ?0?[1-9]|local)|[(\[](?!GMT)[A-Z]{2,3}T[)\]]")


@dataclass
class Columns:
    """Where a sheet has each field. Make one with `choose`."""

    table: str
    headings: Sequence[str]
    label: str
    row: int | None
    places: dict[str, int] = field(default_factory=dict)
    #: For the dates whose heading states it, "ad" or "bp".
    eras: dict[str, str] = field(default_factory=dict)
    #: The fields that were placed by --map.
    mapped: set[str] = field(default_factory=set)
    #: The fields that were found under some other name than their own.
    renamed: set[str] = field(default_factory=set)
    #: What each field's heading says of it.
    said: dict[str, Heading] = field(default_factory=dict)
    #: The places from which a field's blanks are filled, in turn, as --map magnitude=Mw,ML asks.
    fallbacks: dict[str, list[int]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    @classmethod
    def choose(
        cls,
        table: str,
        headings: Sequence[str],
        label: str,
        row: int | None,
        mapping: Mapping[str, str],
        unwanted: Collection[str],
        holds_numbers: Callable[[int], bool],
    ) -> "Columns":
        """`mapping` comes first, then each field's own name, then the rest. `unwanted` fields are left out."""
        columns = cls(table, [text.strip() for text in headings], label, row)
        columns._place_mapped(mapping)
        explained = columns._place_named({*mapping, *unwanted})
        explained |= columns._place_inferred({*mapping, *unwanted}, holds_numbers)
        columns._report_the_rest(explained, {*mapping, *unwanted})
        return columns

    def described(self, name: str) -> str:
        """The column of a field, as a message calls it."""
        text = self.headings[self.places[name]]
        return text if text and self.headings.count(text) == 1 else f"{text} #{self.places[name] + 1}".strip()

    def _complain(self, message: str, heading: str | None, severity: Severity = "error") -> None:
        self.problems.append(Problem(message, self.label, self.row, heading, severity=severity))

    def _take(self, found: Heading, place: int) -> None:
        self.places[found.field], self.said[found.field] = place, found
        if found.era:
            self.eras[found.field] = found.era
        if not found.is_own_name:
            self.renamed.add(found.field)
        if found.field in ("time", "date", "hour") and _OTHER_ZONE.search(self.headings[place]):
            message = "is taken for UTC; if it is not, put its zone after each time, as in 1999-09-21T01:47:15+08:00"
            self.problems.append(Problem(message, self.label, self.row, self.headings[place], severity="warning"))
        # The bins of a date are on their event's own scale, so nothing here could convert them.
        if found.era == "bp" and self.table == "paleo_date_bin":
            self._complain(f"is in BP, but {found.field} is in year; convert it", self.headings[place])

    def _take_as(self, name: str, place: int) -> None:
        self._take(mapped_heading(fields_of(self.table)[name], self.headings[place])._replace(is_own_name=False), place)

    def _place_inferred(self, settled: Collection[str], holds_numbers: Callable[[int], bool]) -> set[int]:
        fields = fields_of(self.table)
        inferred = header.inference(self.table, self.headings).found(self.places, settled)
        taken = {name: place for name, place in inferred.items() if fields[name].kind is str or holds_numbers(place)}
        for name, place in taken.items():
            self._take_as(name, place)
        self.renamed -= taken.keys()
        self.problems += taken_on_trust({name: self.headings[place] for name, place in taken.items()}, self.label)
        return set(taken.values())

    def _place_mapped(self, mapping: Mapping[str, str]) -> None:
        for name, wanted in mapping.items():
            self.mapped.add(name)
            places = places_named(wanted, self.headings)
            several = [places_named(one.strip(), self.headings) for one in wanted.split(",")]
            if name == "magnitude" and not places and all(several):
                places, self.fallbacks[name] = several[0], [found[0] for found in several[1:]]
            if len(places) > 1:
                mend = " or ".join(f"--map {name}=#{place + 1}" for place in places)
                self._complain(f"heads more than one column; choose by place, with {mend}", wanted)
            elif wanted and not places:
                known = [text for text in self.headings if text]
                self._complain(f"has no column {wanted!r} for {name}; {suggest(wanted, known)}", None)
            if places:
                self._take_as(name, places[0])

    def _place_named(self, settled: Collection[str]) -> set[int]:
        """Returns the places that are used, or have had their message."""
        taken = {*self.places.values(), *(place for places in self.fallbacks.values() for place in places)}
        offers: dict[str, list[tuple[Heading, int]]] = defaultdict(list)
        for place, text in enumerate(self.headings):
            found = header.match(self.table, text)
            if found and found.field not in settled and (place not in taken or found.field in ("fault", "segment")):
                offers[found.field].append((found, place))
        for name in [name for name in fields_of(self.table) if name in offers]:
            stand_ins = {stand_in for stand_in, target in _IN_PLACE_OF.items() if target == name}
            is_needless = _IN_PLACE_OF.get(name) in self.places and name not in INPUTS["slip_rate"].columns
            if is_needless or stand_ins & self.mapped & self.places.keys():
                continue
            rivals = [offer for offer in offers[name] if offer[0].is_own_name] or [
                offer for offer in offers[name] if offer[1] not in taken
            ]
            if rivals:
                self._take(*rivals[0])
                taken.add(rivals[0][1])
            if len(rivals) > 1 and (rivals[0][0].is_own_name or name not in REMARKS):
                mend = " or ".join(f"--map {name}=#{place + 1}" for _, place in rivals)
                if name == "magnitude":
                    scales = [self.headings[place] for _, place in rivals]
                    first = ",".join(sorted(scales, key=lambda one: "w" not in one.lower()))
                    mend += f". Or take the first that each row has. {TRY}--map magnitude={shlex.quote(first)}"
                self._complain(
                    f"repeats the column {name}; keep one, or choose with {mend}", self.headings[rivals[1][1]]
                )
                taken.update(place for _, place in rivals)
        return taken

    def _report_the_rest(self, explained: set[int], settled: Collection[str]) -> None:
        own, left = INPUTS[self.table].columns, []
        for place, text in enumerate(self.headings):
            if not text or place in explained:
                continue
            free = [name for name in own if name not in self.places and name not in settled]
            free = [name for name in free if not any(_IN_PLACE_OF.get(one) == name for one in self.places)]
            if self.table == "earthquake":
                # Catalogs have many columns such as magError and timeError, which are not misspellings.
                stood_in = {"earthquake", "time"} if self.places.keys() & {"date", "year"} else {"earthquake"}
                free = [name for name in free if own[name].required and name not in stood_in]
            meant = (
                None
                if header.match(self.table, text)
                else _meant(text, {name: without_unit_ending(name) for name in free})
            )
            if meant:
                self.places[meant] = place  # so that the rest of the file can still be checked
                message = f"is not a column of {self.table}; did you mean {meant!r}? "
                self._complain(
                    f"{message}Rename it, or pass --map {meant}=#{place + 1} if so and --map {meant}= if not", text
                )
            else:
                left.append(text)
        free = [name for name in own if name not in self.places]
        mend = f"--map FIELD=COLUMN reads a column as one of {listing(free, 20)}" if free else "it has them all"
        if len(left) == 1:
            self._complain(f"is not read as a column of {self.table} and is left out; {mend}", left[0], "warning")
        elif left:
            self._complain(f"the columns {listing(map(repr, left), 60)} are left out; {mend}", None, "warning")


_UNITS = (
    r"([kmc]?m|ft|mi)(²|\^?2)?",
    r"([kmc]?m|in) ?(/|per) ?([km]?yr?|[km]?a|year)|[mc]?m (yr|a)-1",
    r"(1|events)? ?/ ?(k?yr|ka|year)|per (yr|year)|yr-1",
    r"k?yrs?|ka|years?|((yrs?|years?|ka) )?(ad|ce|bp|bc)",
    r"°[NEWS]?|deg(rees)?|dd|wgs ?84",
    r"mw|%|n ?m/yr",
)
_UNIT = re.compile(rf"(?i)(cal\.? ?)?({'|'.join(_UNITS)})")


def is_a_unit(text: str) -> bool:
    """Whether it is one of the units that geologists print, ours or not."""
    return bool(_UNIT.fullmatch(text.strip().strip("()[]").replace("⁻¹", "-1")))


#: For each of our units, the others of its kind that a name may end in, as `SR_cm_yr` and `Age ka` do.
_ENDINGS = {
    "mm/yr": r"(?<= )(([kcm]?m|in)[ /]?(per )?([km]?yr?|[km]?a|year)|cm)|cm(per)?(yr?|a)",
    "km": r"(?<= )(m|ft|mi)",
    "km²": r"(?<= )(m2|m²|ha)",
    "m": r"(?<= )([kcm]m|ft)",
    "yr": r"(?<= )(ka|kyrs?)",
    "year": r"(?<= )(((ka|kyr) |cal ?|y)?bp|bce?|ka|kyr|b2k|ago)",
}


def mapped_heading(column: Column, text: str) -> Heading:
    """What the name of a column or a property says of its unit, when it is known which field it holds."""
    unit = (name_and_unit(text)[1] or "").replace(".", "")
    if is_a_unit(unit) or (column.unit and re.search(r"[a-z] ?/ ?[a-z]", unit, re.I)):
        return header.in_unit(column, unit)
    words = re.sub(r"[_\s()\[\]]+|(?<=[a-z]{2})(?=[A-Z])", " ", text.replace(".", "")).strip()
    ending = re.search(rf"(?i)(?:{_ENDINGS.get(column.unit or '', '(?!)')})$", words)
    found = header.in_unit(column, ending[0] if ending else None)
    return found._replace(has_a_unit=found.has_a_unit or without_unit_ending(text) != text)


def _meant(text: str, stems: dict[str, str]) -> str | None:
    spellings = {squash(spelling): name for name, stem in stems.items() for spelling in (name, stem)}
    typed = squash(text)
    begun = [name for spelling, name in spellings.items() if len(typed) > 2 and spelling.startswith(typed)]
    return spellings.get(nearest(typed, spellings, MISSPELT) or "") or next(iter(begun), None)


def is_among(wanted: str, headings: Sequence[str]) -> bool:
    """Whether the column that --map names is there; or the first, if it names several."""
    return bool(places_named(wanted, headings) or places_named(wanted.split(",")[0], headings))
