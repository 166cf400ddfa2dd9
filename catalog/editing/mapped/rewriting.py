"""Putting wholes and their subsections into a study's tables, in place of the rows that they had."""

from collections import Counter, defaultdict
from typing import NamedTuple

import pandas as pd

from faultrates.catalog.editing.keeping import without_wholes
from faultrates.catalog.editing.mapped.values import OF_SUBSECTIONS, SEGMENT, Grid, Values
from faultrates.schema.frames import Row, Tables, conform, key_index, records, with_rows
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.problems import DataError
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import KEY, Key, Whole


class Cut(NamedTuple):
    """A whole as the study has it, with its new rows, the names of its new subsections, and their rows."""

    whole: Whole
    typed: Values
    grid: Grid
    subsections: dict[str, Values]


def with_subsections(study: Tables, cuts: list[Cut]) -> Tables:
    segments, new = study["segment"], defaultdict[str, list[Row]](list)
    positions = dict(zip(zip(segments["fault"], segments["segment"]), segments["position"].fillna(0)))
    for whole, typed, grid, subsections in cuts:
        for (table, *_), row in typed.items():
            cut_into = {"subsections": "+".join(grid[0])} if table == "segment" else {}
            new[TWINS[table]].append(row | dict(zip(KEY, whole.key)) | cut_into)
        held = {name: positions[whole.fault, name] for name in whole.subsections if (whole.fault, name) in positions}
        for number, (name, rows) in enumerate(subsections.items()):
            # New subsections all go where the first of the old ones was, until the fault's are counted afresh.
            place = {"position": held[name] if held.keys() == subsections.keys() else min(held.values()) + number / 1e6}
            down, along = map(int, name[1:].split("c")) if whole.row["tile_km"] else (None, None)
            rows = rows | {SEGMENT: rows[SEGMENT] | place | {"tile_row": down, "tile_column": along}}
            for (table, *_), cells in rows.items():
                new[table].append(cells | {"fault": whole.fault, "segment": name})
    old = ["\x1f".join((cut.whole.fault, name)) for cut in cuts for name in cut.whole.subsections]
    study = without_wholes(study, {cut.whole.key for cut in cuts})
    kept = {name: study[name][~key_index(study[name], KEY).isin(old)] for name in OF_SUBSECTIONS}
    others = records(kept.pop("segment"))
    if taken := _keys(others) & _keys(new["segment"]):
        raise DataError(f"a new subsection would be called {min(taken)[1]!r}, and so is another segment; rename that")
    study = {**study, **kept, "segment": _renumbered(others + new.pop("segment", []), set(positions))}
    for name, rows_of_table in new.items():
        study = with_rows(study, name, rows_of_table)
    return study


def _keys(rows: list[Row]) -> set[Key]:
    return {(row["fault"], row["segment"]) for row in rows}


def _renumbered(segments: list[Row], old: set[Key]) -> pd.DataFrame:
    """Each fault that has other segments than it had counts its positions from 1 again."""
    changed, counts = {fault for fault, _ in _keys(segments) ^ old}, Counter[str]()
    for row in sorted(segments, key=lambda row: [row[name] or 0 for name in ("tile_row", "tile_column", "position")]):
        if row["fault"] in changed:
            counts[row["fault"]] += 1
            row["position"] = counts[row["fault"]]
    return conform(INPUTS["segment"], pd.DataFrame(segments))
