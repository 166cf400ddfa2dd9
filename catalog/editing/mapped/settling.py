"""Telling which values an edit has given to a whole, and which its subsections now have of their own."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from faultrates.catalog.editing.mapped import cutting, values
from faultrates.catalog.editing.mapped.values import SEGMENT, Cell, Own, Values
from faultrates.schema.frames import Row
from faultrates.schema.last_events import EVENT, date_of, latest
from faultrates.schema.problems import DataError, listing
from faultrates.schema.wholes import Whole

log = logging.getLogger(__name__)

#: A change to one of these can change how a whole is cut.
SIZES = {"length_km", "dip_deg", "dip_direction_deg", "upper_depth_km", "lower_depth_km"}
_CUT_BY = ("split_km", "tile_km")


@dataclass
class Edited:
    """One whole, as the edit leaves it."""

    whole: Whole
    #: Its rows and those of its subsections, by their names: first as they were, and then as they are.
    was: Values
    were: dict[str, Values]
    typed: Values
    actual: dict[str, Values]
    own: Own = field(default_factory=dict)
    is_reshaped: bool = False
    #: In words, the values of single subsections that the whole's have replaced.
    replaced: list[str] = field(default_factory=list)
    #: And those that have lost their places to others, once it is cut afresh.
    crowded_out: list[str] = field(default_factory=list)
    #: Whether some new subsection then lies on old ones that had different slip rates of their own.
    has_mixed_slip_rates: bool = False

    def settle(self) -> None:
        """Give the whole what all its subsections share, and find what they have left of their own."""
        self._follow_a_new_section_name()
        self._follow_its_partial_ruptures()
        grid, changed = self.whole.grid, dict(values.differing(self.was, self.typed))
        is_redrawn = values.traces(self.was) != values.traces(self.typed)
        shared, self.typed = dict(self.was), dict(self.typed)
        own = values.own_values(self.actual, values.copies(self.was, grid, self.actual))
        for cell, value in values.shared_by_all(own, self.actual, grid):
            values.put(shared, cell, value)
            if cell not in changed and values.put(self.typed, cell, value):
                changed[cell] = value
        # What a subsection still has from the whole as it was, such as the direction of an upright dip, is not its own.
        left = values.own_values(self.actual, values.copies(shared, grid, self.actual))
        self.own = {
            cell: {name: some[name] for name in some if name in own.get(cell, ())} for cell, some in left.items()
        }
        earlier = values.own_values(self.were, values.copies(self.was, grid, self.were))
        if mended := self._with_mended_traces():
            if is_redrawn:
                raise DataError(f"both the trace of {self.whole.name} and that of {mended[0]} have changed; change one")
            self._take_mended_traces(shared, changed)
            is_redrawn = len(self.actual) == 1
        self._replace_own_values(earlier, changed)
        cut_by = [[one[SEGMENT][name] for name in _CUT_BY] for one in (self.was, self.typed)]
        self.is_reshaped = is_redrawn or cut_by[0] != cut_by[1] or any(cell.column in SIZES for cell in changed)

    def _follow_its_partial_ruptures(self) -> None:
        """If its last event was the latest of them, it still is once they have been edited."""
        old, new = (values.rows_in(one, "partial_rupture") for one in (self.was, self.typed))
        if old and new and date_of(self.was[SEGMENT]) == date_of(self.typed[SEGMENT]) == date_of(latest(old)):
            edited = {name: latest(new)[name] for name in EVENT if latest(new)[name] != latest(old)[name]}
            self.typed = self.typed | {SEGMENT: self.typed[SEGMENT] | edited}

    def _follow_a_new_section_name(self) -> None:
        """If it had one section and has one, that is the same section."""
        old, new = (values.rows_in(one, "section") for one in (self.was, self.typed))
        if len(old) == len(new) == 1 and old[0]["section"] != new[0]["section"]:

            def renamed(rows: Values) -> Values:
                return _with_sections(
                    rows, [row | {"section": new[0]["section"]} for row in values.rows_in(rows, "section")]
                )

            self.was = renamed(self.was)
            self.were, self.actual = (
                {name: renamed(rows) for name, rows in some.items()} for some in (self.were, self.actual)
            )

    def _replace_own_values(self, earlier: Own, changed: Mapping[Cell, Any]) -> None:
        """Those that they had `earlier` give way to the whole's. Those that this very edit has typed stay."""
        for cell, by_name in earlier.items():
            for name, value in by_name.items():
                is_untouched = name in self.own.get(cell, {}) and values.same(self.own[cell][name], value)
                if is_untouched and (cell in changed or (cell.entry, None) in changed):
                    del self.own[cell][name]
                has_gone = (
                    name in self.actual and name not in self.own.get(cell, {}) and cell.entry[0] != "distribution"
                )
                if has_gone and not (cell in changed and values.same(value, changed[cell])) and cell != (SEGMENT, None):
                    self.replaced.append(f"{name}'s own {cell.words(value)}")

    def _with_mended_traces(self) -> list[str]:
        """The subsections whose own traces have been edited."""
        mended = [
            name for name, one in self.actual.items() if values.traces(one) != values.traces(self.were.get(name, one))
        ]
        if mended and self.whole.row["tile_km"]:
            log.warning("the trace of the tile %s lasts only until its fault is next tiled afresh", listing(mended, 4))
            return []
        return mended

    def _take_mended_traces(self, whole: Values, changed: Mapping[Cell, Any]) -> None:
        """They become those parts of the whole's. Its other cells stay, or are as this edit has `changed` them."""
        names = self.whole.grid[0]
        course = cutting.along_subsections(cutting.course_of(self.was), names, self.were)
        parts = cutting.shapes(self.was, course, [names]) | self.actual
        sections = [row for name in names for row in values.rows_in(parts[name], "section")]
        sections = [
            whole.get(("section", row["section"]), row) | {"trace": row["trace"], "position": row["position"]}
            for row in (cutting.joined_sections(sections) if sections else ())
        ]
        self.was, self.typed = _with_sections(self.was, sections), _with_sections(self.typed, sections)
        for cell, value in changed.items():
            values.put(self.typed, cell, value)
        # A section that only the subsections had until now may have other values on some of them.
        for cell, own in values.own_values(self.actual, values.copies(self.was, [names], self.actual)).items():
            self.own |= {cell: own} if cell.entry[0] == "section" and cell.entry not in whole else {}


def _with_sections(whole: Values, sections: list[Row]) -> Values:
    rest = {entry: row for entry, row in whole.items() if entry[0] != "section"}
    return rest | {("section", row["section"]): row for row in sections}
