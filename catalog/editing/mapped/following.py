"""Bringing subsections into step with their wholes after an edit, whichever of the two it was made to.

The study is set beside the last one that was in step. Then, for each whole:

1. A value that all its subsections now share becomes the whole's.
2. A value of the whole that has changed goes to all its subsections, in place of any that one had of its own.
3. If its shape or its rules have changed, it is cut afresh. What was typed on one subsection stays at that place.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from faultrates.catalog.editing import splitting, tiling
from faultrates.catalog.editing.edits import rules_of
from faultrates.catalog.editing.keeping import without_wholes
from faultrates.catalog.editing.mapped import cutting, values
from faultrates.catalog.editing.mapped.carrying import carried
from faultrates.catalog.editing.mapped.places import Move
from faultrates.catalog.editing.mapped.rewriting import Cut, with_subsections
from faultrates.catalog.editing.mapped.values import OF_SUBSECTIONS, SEGMENT, Cell, Grid, Own, Values
from faultrates.catalog.history import difference
from faultrates.schema.frames import Row, Tables
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import connected_faults
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.rupture_rules import RuptureRules
from faultrates.schema.wholes import Key, Whole, Wholes

log = logging.getLogger(__name__)

#: A change to one of these can change how a whole is cut.
_SIZES = {"length_km", "dip_deg", "dip_direction_deg", "upper_depth_km", "lower_depth_km"}
_CUT_BY = ("split_km", "tile_km")
_CUTTING_RULES = ("subsection_widths", "min_parent_subsections")


@dataclass
class _Edited:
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

    def settle(self) -> None:
        """Steps 1 and 2."""
        self._follow_a_new_section_name()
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
        self._replace_own_values(changed)
        if not is_redrawn and self._take_mended_traces(shared):
            is_redrawn = len(self.actual) == 1
        cut_by = [[one[SEGMENT][name] for name in _CUT_BY] for one in (self.was, self.typed)]
        self.is_reshaped = is_redrawn or cut_by[0] != cut_by[1] or any(cell.column in _SIZES for cell in changed)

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

    def _replace_own_values(self, changed: Mapping[Cell, Any]) -> None:
        """Those that this very edit has typed stay."""
        earlier = values.own_values(self.were, values.copies(self.was, self.whole.grid, self.were))
        for cell, by_name in earlier.items():
            for name, value in by_name.items() if cell in changed or (cell.entry, None) in changed else ():
                if name in self.own.get(cell, {}) and values.same(self.own[cell][name], value):
                    del self.own[cell][name]
                if name not in self.own.get(cell, {}) and not values.same(value, changed.get(cell)):
                    self.replaced.append(f"{name}'s own {cell.words(value)}")

    def _take_mended_traces(self, shared: Values) -> bool:
        """A trace that is typed on a subsection becomes that part of the whole's."""
        mended = [
            name for name, one in self.actual.items() if values.traces(one) != values.traces(self.were.get(name, one))
        ]
        if mended and self.typed[SEGMENT]["tile_km"]:
            log.warning("the trace of the tile %s lasts only until its fault is next tiled afresh", listing(mended, 4))
        elif mended:
            names = self.whole.grid[0]
            course = cutting.along_subsections(cutting.course_of(self.was), names, self.were)
            parts = cutting.shapes(self.was, course, [names]) | self.actual
            sections = [row for name in names for row in values.rows_in(parts[name], "section")]
            self.was = _with_sections(shared, cutting.joined_sections(sections) if sections else [])
            self.typed = _with_sections(self.typed, values.rows_in(self.was, "section"))
            copied = values.copies(self.was, self.whole.grid, self.actual)
            self.own = {cell: some for cell, some in self.own.items() if cell.entry[0] != "section"} | {
                cell: some
                for cell, some in values.own_values(self.actual, copied).items()
                if cell.entry[0] == "section"
            }
            return True
        return False


def _with_sections(whole: Values, sections: list[Row]) -> Values:
    rest = {entry: row for entry, row in whole.items() if entry[0] != "section"}
    return rest | {("section", row["section"]): row for row in sections}


def followed(base: Tables, study: Tables, *, afresh: bool = False) -> Tables:
    """A valid study, with its subsections in step with its wholes. If they are, itself.

    Args:
        base: The last study that was in step.
        study: That study as it has been edited since.
        afresh: Cut every whole as its rules say, even if nothing about it has changed.
    """
    was, now = Wholes(base), Wholes(study)
    typed = study[TWINS["segment"]]
    study = without_wholes(study, set(zip(typed["fault"], typed["segment"])) - now.by_key.keys())
    if not now:
        return study
    rules, alone, released = rules_of(study), _alone(now), _released(was, now)
    to_cut = released | (now.by_key.keys() & was.by_key.keys() & (alone ^ _alone(was)))
    if afresh or any(getattr(rules, name) != getattr(rules_of(base), name) for name in _CUTTING_RULES):
        to_cut |= {key for key, whole in now.by_key.items() if whole.row["connected"]}
    edits = _edits(was, now, to_cut | _touched(was, now))
    for one in edits:
        one.settle()
        one.is_reshaped |= one.whole.key in to_cut
    if replaced := [words for one in edits for words in one.replaced]:
        log.warning("a value of a whole fault holds all along it, so this replaces %s", listing(replaced, 6))
    grids = _new_grids(edits, rules, alone, released)
    subsections, moves = {}, dict[Key, Move]()
    for one in edits:
        key = one.whole.key
        subsections[key], move = _subsections(one, grids[key], is_as_drawn=key in alone)
        if key in released:
            _refuse_own_values(one)
            subsections[key] = {one.whole.name: subsections[key][one.whole.name] | {SEGMENT: one.typed[SEGMENT]}}
        moves |= {(one.whole.fault, name): move for name in one.whole.subsections} if move else {}
    new = with_subsections(
        study, [Cut(one.whole, one.typed, grids[one.whole.key], subsections[one.whole.key]) for one in edits]
    )
    if moves:
        _say_how_they_are_cut(new, moves)
        new = carried(study, new, moves)
    new = without_wholes(new, released)
    return new if difference.compare(study, new) else study


def _alone(wholes: Wholes) -> set[Key]:
    """The connected wholes that are all of their parents."""
    connected = [whole for whole in wholes.by_key.values() if whole.row["connected"]]
    sizes = Counter(whole.parent for whole in connected)
    return {whole.key for whole in connected if sizes[whole.parent] == 1}


def _released(was: Wholes, now: Wholes) -> set[Key]:
    """The wholes of each fault that is no longer connected, if it is just what was typed. They are made whole again."""
    before, connected, on_fault = connected_faults(was.study), connected_faults(now.study), defaultdict(list)
    for key, whole in now.by_key.items():
        if whole.row["connected"] and whole.fault not in connected and key in was.by_key:
            on_fault[whole.fault].append(whole)
    return {
        whole.key
        for fault, wholes in on_fault.items()
        if all(fault in (one.key[0], one.parent) and was.by_key[one.key].fault in before for one in wholes)
        for whole in wholes
    }


def _touched(was: Wholes, now: Wholes) -> set[Key]:
    """The wholes that have a row which differs, or have a subsection which does."""
    tables = (*OF_SUBSECTIONS, *TWINS.values())
    keys = set()
    for name, change in difference.compare(was.study, {**was.study, **{one: now.study[one] for one in tables}}).items():
        for key in {key for rows in vars(change).values() for key in zip(rows["fault"], rows["segment"])}:
            whole = now.by_key.get(key) if name in TWINS.values() else now.of_subsection.get(key)
            keys |= {whole.key} if whole else set()
    return keys & was.by_key.keys()


def _edits(was: Wholes, now: Wholes, keys: set[Key]) -> list[_Edited]:
    """Those of a tiled fault come together, since its tiles are numbered from end to end."""
    tiled = {now.by_key[key].fault for key in keys if now.by_key[key].row["tile_km"]}
    wholes = [whole for key, whole in now.by_key.items() if key in keys or whole.fault in tiled]
    typed, actual = _rows_of(now.study, wholes)
    earlier = [was.by_key.get(whole.key) for whole in wholes]
    were_typed, were = _rows_of(was.study, list(filter(None, earlier)))
    edits = []
    for whole, old in zip(wholes, earlier):
        # One that comes with other subsections, as from an export of a later revision, is in step already.
        before = (were_typed, were) if old and old.grid == whole.grid else (typed, actual)
        edits.append(_Edited(whole, before[0][whole.key], before[1][whole.key], typed[whole.key], actual[whole.key]))
    return edits


def _rows_of(study: Tables, wholes: list[Whole]) -> tuple[dict[Key, Values], dict[Key, dict[str, Values]]]:
    rows = values.on_subsections(study, [(whole.fault, name) for whole in wholes for name in whole.subsections])
    return values.as_typed(study, [whole.key for whole in wholes]), {
        whole.key: {name: rows[whole.fault, name] for name in whole.subsections if (whole.fault, name) in rows}
        for whole in wholes
    }


def _new_grids(edits: list[_Edited], rules: RuptureRules, alone: set[Key], released: set[Key]) -> dict[Key, Grid]:
    grids, tiled = {}, defaultdict(list)
    for one in edits:
        key, grids[one.whole.key] = one.whole.key, one.whole.grid
        if one.whole.row["tile_km"]:
            tiled[one.whole.fault].append(one)
        elif one.is_reshaped:
            count = 1 if key in released else cutting.subsection_count(one.typed, rules, is_alone=key in alone)
            if count != len(one.whole.grid[0]) or key in released:
                grids[key] = [splitting.subsection_names(one.whole.name, count)]
    for fault, some in tiled.items():
        if any(one.is_reshaped for one in some):
            some.sort(key=lambda one: int(one.whole.grid[0][0].rpartition("c")[2]))
            courses = [cutting.course_of(one.typed) for one in some]
            sizes = {one.typed[SEGMENT]["tile_km"] for one in some}
            if len(sizes) > 1 or not all(courses):
                raise DataError(
                    f"the segments of {fault!r} are tiled together, so each needs a section and the same tile_km"
                )
            width_km = splitting.mean_width_km([part for course in courses for part in course])
            lengths_km = [cutting.length_km(one.typed) for one in some]
            grids |= zip([one.whole.key for one in some], tiling.tile_grids(fault, lengths_km, width_km, sizes.pop()))
    return grids


def _subsections(one: _Edited, grid: Grid, *, is_as_drawn: bool) -> tuple[dict[str, Values], Move | None]:
    """Step 3: the rows of a whole's subsections, and how they have moved if they have."""
    old, move, shapes = one.whole.grid, None, one.actual
    is_redrawn = values.traces(one.was) != values.traces(one.typed)
    if grid != old or is_redrawn or (one.is_reshaped and one.whole.row["tile_km"]):
        was = cutting.along_subsections(cutting.course_of(one.was), old[0], one.actual)
        now = cutting.course_of(one.typed) if is_as_drawn else cutting.the_same_way(cutting.course_of(one.typed), was)
        move = Move.between(one.whole.name, old, grid, cutting.line_of(was), cutting.line_of(now))
        if one.whole.row["tile_km"]:
            (top, bottom), before = cutting.depths_km(now), cutting.depths_km(was)
            move = replace(move, depths=((before[0] - top) / (bottom - top), (before[1] - top) / (bottom - top)))
        shapes = cutting.shapes(one.typed, now, grid)
    rows = values.copies(one.typed, grid, shapes)
    for cell, by_name in one.own.items():
        for name, value in (_at_their_places(cell, by_name, move, rows) if move and by_name else by_name).items():
            values.put(rows[name], cell, value)
    return {name: some for name, some in rows.items() if SEGMENT in some}, move


def _at_their_places(cell: Cell, own: dict[str, Any], move: Move, rows: Mapping[str, Values]) -> dict[str, Any]:
    """The values that some old subsections had of their own in one cell, by the new ones that take their places."""
    first: Any = next(iter(own.values()))
    size = cell.entry[1] if cell.entry[0] == "distribution" else cell.column
    shares = {"length_km": len(move.old[0]) / len(move.new[0]), "width_km": len(move.old) / len(move.new)}
    if (
        cell.entry[0] == "distribution"
        and len(own) == len(move.places)
        and all(values.same(first, one) for one in own.values())
    ):
        scaled = ("value", "sigma", "minimum", "maximum") if size in shares else ()
        together = first["together"] or (f"{first['fault']} {move.name} {size}" if len(own) == 1 < len(rows) else None)
        row = first | {name: first[name] and first[name] * shares[str(size)] for name in scaled}
        return dict.fromkeys(rows, row | {"together": together})
    is_a_size = size in ("length_km", "area_km2") or (len(move.old) > 1 and size in ("width_km", *_SIZES - {"dip_deg"}))
    offers = defaultdict(list)
    for name, value in own.items():
        what = f"{name}'s own {cell.words(value)}"
        if is_a_size:
            raise move.refusal(f"{what} would not hold for the subsections that {move.name} would have")
        places = {new: share for new, share in move.shares(name).items() if not cell.column or cell.entry in rows[new]}
        if not places and value is not None:
            raise move.refusal(f"{what} is at a place that {move.name} would no longer have")
        for new, share in places.items():
            offers[new].append((share, name, value))
    taken = {new: max(some, key=lambda offer: offer[0]) for new, some in offers.items()}
    for name, value in own.items():
        if now := [new for new, some in offers.items() if name in [offer[1] for offer in some]]:
            if not any(values.same(taken[new][2], value) for new in now):
                message = (
                    "%s's own %s is dropped: %s takes its place, and has the value of %s, which covered more of it"
                )
                log.warning(message, name, cell.words(value), now[0], taken[now[0]][1])
            elif now != [name] and len(own) <= 3:
                log.info("%s's own %s stays at its place, which is now %s", name, cell.words(value), listing(now, 4))
    return {new: value for new, (_, _, value) in taken.items()}


def _refuse_own_values(one: _Edited) -> None:
    for cell, by_name in one.own.items():
        if by_name and not (cell.entry[0] == "distribution" and len(by_name) == len(one.actual)):
            name, value = next(iter(by_name.items()))
            raise DataError(
                f"{one.whole.name} would be whole again, and lose {name}'s own {cell.words(value)}; undo that first"
            )


def _say_how_they_are_cut(study: Tables, moves: Mapping[Key, Move]) -> None:
    counts = {(fault, move.name): (len(move.places), sum(map(len, move.new))) for (fault, _), move in moves.items()}
    log.info(
        "Cut afresh: %s",
        listing(
            (
                f"{name} into {counted(now, 'piece')}" + (f" (it had {was})" if was != now else "")
                for (_, name), (was, now) in counts.items()
            ),
            4,
        ),
    )
    faults = study["fault"]
    is_limited = (faults["min_segments"].fillna(1) > 1) | (faults["max_segments"].fillna(1) > 1)
    if limited := set(faults["fault"][is_limited]) & {fault for (fault, _), (was, now) in counts.items() if was != now}:
        log.warning(
            "min_segments and max_segments of %s count subsections, whose number has changed",
            listing(sorted(limited), 4),
        )
