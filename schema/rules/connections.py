"""Connected faults, their connections, surfaces of tiles, and the rules for their ruptures."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from faultrates.schema.frames import Row, Tables, blame, key_index, records
from faultrates.schema.network import connected_faults, parent_names, tiled_faults
from faultrates.schema.problems import Problem, suggest
from faultrates.schema.rupture_rules import COULOMB_RULES, RULES, TILE_RULES

_SEGMENT = ["fault", "segment"]


def check(tables: Tables) -> Iterator[Problem]:
    connected, tiled = connected_faults(tables), tiled_faults(tables)
    if len(tables["rupture_rule"]):
        yield from _rules(tables["rupture_rule"], bool(connected), bool(tiled))
    if len(tables["parent_connection"]):
        yield from _connections(tables, connected)
        yield from _across_forbidden_connections(tables)
    if connected:
        yield from _connected_faults(tables, connected)
    if tiled or tables["segment"]["tile_column"].notna().any():
        yield from _tiles(tables, tiled)
    if ruled := connected | tiled:
        faults = tables["fault"][tables["fault"]["fault"].isin(ruled)]
        message = (
            "cannot be b on a connected fault or a surface of tiles, which is inverted; with connected=false, a mapped "
            "fault is whole again"
        )
        yield from blame("fault", faults[faults["fault_type"] == "b"], "fault_type", message)


def _rules(rules: pd.DataFrame, any_connected: bool, any_tiled: bool) -> Iterator[Problem]:
    known = rules["rule"].isin(RULES)
    yield from blame("rupture_rule", rules[~known], "rule", lambda row: f"is not a rule; {suggest(row['rule'], RULES)}")
    rules = rules[known]
    objections = [RULES[row["rule"]].objection(row["value"]) for row in records(rules)]
    wrong = rules.assign(objection=objections).dropna(subset="objection")
    yield from blame("rupture_rule", wrong, "value", lambda row: row["objection"])
    least, most = (rules[rules["rule"] == f"{side}_magnitude"].dropna(subset="value") for side in ("min", "max"))
    if len(most):
        above = least[least["value"] > most["value"].iloc[0]]
        yield from blame("rupture_rule", above, "value", "is above max_magnitude, so no rupture could pass both")
    for_tiles = rules["rule"].isin(TILE_RULES)
    if not any_connected:
        message = "has no effect: it is for the faults that `faultrates connect` makes, and there are none yet"
        message += ". Tiles have rules of their own, and max_segments in the table fault" if any_tiled else ""
        idle = rules[~for_tiles & ((rules["rule"] != "min_magnitude") | (not any_tiled))]
        yield from blame("rupture_rule", idle, "rule", message, "warning")
    elif not rules.loc[rules["rule"] == "coulomb", "value"].eq(1).any():
        message = (
            "has no effect: it is one of the Coulomb rules, which `faultrates connect DB --rules coulomb` turns on"
        )
        yield from blame("rupture_rule", rules[rules["rule"].isin(COULOMB_RULES)], "rule", message, "warning")
    if not any_tiled:
        yield from blame("rupture_rule", rules[for_tiles], "rule", "has no effect: no fault has tiles", "warning")


def _connections(tables: Tables, connected: set[str]) -> Iterator[Problem]:
    """Rows that were found are found afresh after each edit, so only typed rows can be wrong."""
    rows, segments = tables["parent_connection"], tables["segment"]
    rows, parents = rows[~rows["found"].fillna(False)], parent_names(segments)
    members = defaultdict(list)
    for parent, segment in zip(parents, segments["segment"]):
        members[parent].append(segment)
    for side in ("from", "to"):
        parent, segment = f"{side}_parent", f"{side}_segment"
        known = rows[parent].isin(members)
        yield from blame("parent_connection", rows[~known], parent, partial(_no_parent, members, parent))
        named = rows[known & rows[segment].notna()]
        stray = np.array([name not in members[whole] for whole, name in zip(named[parent], named[segment])], bool)
        yield from blame("parent_connection", named[stray], segment, partial(_no_subsection, members, side))
        waiting = rows[known & ~rows[parent].isin(parents[segments["fault"].isin(connected)])]
        message = "is not on a connected fault, so the row has no effect until `faultrates connect` makes it one"
        yield from blame("parent_connection", waiting, parent, message, "warning")
    same = rows[rows["from_parent"] == rows["to_parent"]]
    yield from blame("parent_connection", same, "to_parent", "is the same as from_parent; name two mapped faults")
    keys = zip(rows["from_parent"], rows["to_parent"], rows["connection_number"].fillna(1))
    pairs = pd.Series([(frozenset(pair), number) for *pair, number in keys], dtype=object)
    message = (
        "is connected to this parent by another row too, and a connection goes both ways; keep one, or give a second "
        "connection the connection_number 2"
    )
    yield from blame("parent_connection", rows[pairs.duplicated().to_numpy()], "to_parent", message)


def _across_forbidden_connections(tables: Tables) -> Iterator[Problem]:
    rows = tables["parent_connection"][~tables["parent_connection"]["allowed"].fillna(True)]
    forbidden = set(map(frozenset, zip(rows["from_segment"], rows["to_segment"])))
    for table, column in (("listed_rupture", "rupture"), ("floating_source", "segments")) if forbidden else ():
        steps = (map(frozenset, pairwise(name.split("+"))) for name in tables[table][column])
        crosses = np.array([not forbidden.isdisjoint(own) for own in steps], dtype=bool)
        message = "runs across a forbidden connection, and still counts; remove this row if that is not meant"
        yield from blame(table, tables[table][crosses], column, message, "warning")


def _no_parent(members: dict[str, list[str]], column: str, row: Row) -> str:
    return f"there is no such mapped fault; {suggest(row[column], members)}"


def _no_subsection(members: dict[str, list[str]], side: str, row: Row) -> str:
    parent = row[f"{side}_parent"]
    return f"is not a subsection of {parent!r}; {suggest(row[f'{side}_segment'], members[parent])}"


def _connected_faults(tables: Tables, connected: set[str]) -> Iterator[Problem]:
    segments, links = tables["segment"], tables["segment_link"]
    segments = segments[segments["fault"].isin(connected)]
    bare = segments[~key_index(segments, _SEGMENT).isin(key_index(tables["section"], _SEGMENT))]
    message = "is on a connected fault, and has no section; give it one, or put it on a fault of its own"
    yield from blame("segment", bare, "segment", message)
    message = "is a whole mapped fault among subsections; `faultrates connect` cuts it"
    yield from blame("segment", segments[segments["parent"].isna()], "segment", message, "warning")
    once = segments.assign(parent=parent_names(segments)).drop_duplicates(["fault", "parent"])
    message = "is a parent on another connected fault too, and connections could not tell them apart; rename one"
    yield from blame("segment", once[once.duplicated("parent")], "parent", message)
    message = "is connected, so this link has no effect until `faultrates connect` makes a connection of it"
    yield from blame("segment_link", links[links["fault"].isin(connected)], "fault", message, "warning")


def _tiles(tables: Tables, tiled: set[str]) -> Iterator[Problem]:
    segments, faults = tables["segment"], tables["fault"]
    tiles = segments[segments["fault"].isin(tiled) | segments["tile_column"].notna()]
    for column in ("tile_row", "tile_column"):
        message = "is blank, but on a surface of tiles every segment needs a tile_row and a tile_column"
        yield from blame("segment", tiles[tiles[column].isna()], column, message)
    placed = tiles.dropna(subset=["tile_row", "tile_column"])
    twice = placed[placed.duplicated(["fault", "tile_row", "tile_column"])]
    yield from blame("segment", twice, "tile_column", "another tile of the fault has this row and column")
    both = faults[faults["fault"].isin(tiled) & faults["connected"].fillna(False)]
    yield from blame("fault", both, "connected", "cannot be true of a surface of tiles; clear it")
    for table in ("segment_link", "rate_cap", "floating_source"):
        rows = tables[table][tables[table]["fault"].isin(tiled)]
        yield from blame(table, rows, "fault", "is a surface of tiles, and this table is for faults that are lines")
