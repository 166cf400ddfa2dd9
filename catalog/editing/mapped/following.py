"""Bringing subsections into step with their wholes after an edit, whichever of the two it was made to.

The study is set beside the last one that was in step. Then, for each whole:

1. A value that all its subsections now share becomes the whole's.
2. A value of the whole that has changed goes to all its subsections, in place of any that one had of its own.
3. If its shape or its rules have changed, it is cut afresh. What was typed on one subsection stays at that place.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

from faultrates.catalog.editing import splitting, tiling
from faultrates.catalog.editing.keeping import without_wholes
from faultrates.catalog.editing.mapped import cutting, values
from faultrates.catalog.editing.mapped.carrying import carried
from faultrates.catalog.editing.mapped.moving_values import at_their_places
from faultrates.catalog.editing.mapped.places import Move
from faultrates.catalog.editing.mapped.rewriting import Cut, with_subsections
from faultrates.catalog.editing.mapped.settling import Edited
from faultrates.catalog.editing.mapped.values import OF_SUBSECTIONS, SEGMENT, Grid, Values
from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.catalog.history import difference
from faultrates.schema.frames import Tables, with_rows
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import connected_faults
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.rupture_rules import RuptureRules
from faultrates.schema.wholes import Key, Whole, Wholes

log = logging.getLogger(__name__)

_CUTTING_RULES = ("subsection_widths", "min_parent_subsections")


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
        log.warning("the value of the whole fault now holds there, and replaces %s", listing(replaced, 6))
    grids = _new_grids(edits, rules, alone, released)
    subsections, moves = {}, dict[Key, Move]()
    for one in edits:
        key = one.whole.key
        subsections[key], move = _subsections(one, grids[key], is_as_drawn=key in alone)
        if key in released:
            _refuse_own_values(one)
            subsections[key] = {one.whole.name: subsections[key][one.whole.name] | {SEGMENT: one.typed[SEGMENT]}}
        moves |= {(one.whole.fault, name): move for name in one.whole.subsections} if move else {}
    if lost := [words for one in edits for words in one.crowded_out]:
        log.warning(
            "a new subsection has the value that covered most of it, so these are dropped: %s", listing(lost, 6)
        )
    if uneven := [one.whole.name for one in edits if one.has_mixed_slip_rates]:
        log.warning(
            "slip rates vary along %s, and each new subsection has the one that covered most of it, which changes the "
            "moment rate. If you gave them leg by leg, import the legs again",
            listing(uneven, 6),
        )
    new = with_subsections(
        study, [Cut(one.whole, one.typed, grids[one.whole.key], subsections[one.whole.key]) for one in edits]
    )
    if moves:
        _say_how_they_are_cut(moves)
        new = carried(study, new, moves)
    for one in (one for one in edits if one.whole.key in released):
        events = values.rows_in(one.typed, "partial_rupture")
        new = with_rows(new, "partial_rupture", [row | {"fault": one.whole.fault} for row in events])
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


def _edits(was: Wholes, now: Wholes, keys: set[Key]) -> list[Edited]:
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
        edits.append(Edited(whole, before[0][whole.key], before[1][whole.key], typed[whole.key], actual[whole.key]))
    return edits


def _rows_of(study: Tables, wholes: list[Whole]) -> tuple[dict[Key, Values], dict[Key, dict[str, Values]]]:
    rows = values.on_subsections(study, [(whole.fault, name) for whole in wholes for name in whole.subsections])
    return values.as_typed(study, [whole.key for whole in wholes]), {
        whole.key: {name: rows[whole.fault, name] for name in whole.subsections if (whole.fault, name) in rows}
        for whole in wholes
    }


def _new_grids(edits: list[Edited], rules: RuptureRules, alone: set[Key], released: set[Key]) -> dict[Key, Grid]:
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


def _subsections(one: Edited, grid: Grid, *, is_as_drawn: bool) -> tuple[dict[str, Values], Move | None]:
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
        for name, value in (at_their_places(cell, by_name, move, rows, one) if move and by_name else by_name).items():
            values.put(rows[name], cell, value)
    return {name: some for name, some in rows.items() if SEGMENT in some}, move


def _refuse_own_values(one: Edited) -> None:
    for cell, by_name in one.own.items():
        if by_name and not (cell.entry[0] == "distribution" and len(by_name) == len(one.actual)):
            name, value = next(iter(by_name.items()))
            raise DataError(
                f"{one.whole.name} would be whole again, and lose {name}'s own {cell.words(value)}; undo that first"
            )


def _say_how_they_are_cut(moves: Mapping[Key, Move]) -> None:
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
