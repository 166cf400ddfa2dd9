"""Storing the ruptures of connected faults and of tiles, for the view `rupture` to list."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from faultrates.catalog.storage.database import Database
from faultrates.schema.rupture_names import stretch_name
from faultrates.solver.numerics.arrays import Floats, Integers, counting_within
from faultrates.solver.ruptures.stretches import Stretches
from faultrates.solver.ruptures.system import System
from faultrates.solver.store.mapped_faults import RuledFault

#: So many ruptures are written at once.
BATCH = 500_000
# Each number carries its place in the high bits: sorting those is far cheaper than an ordered aggregate.
_INSERT = """INSERT INTO result_set_rupture BY NAME
SELECT * EXCLUDE (number) REPLACE (typed_name::VARCHAR AS typed_name) FROM staged JOIN (
    SELECT number, [(x % 4294967296)::INTEGER FOR x IN list_sort(list(placed_id))] AS stretch_ids
    FROM staged_stretches GROUP BY number
) USING (number) ORDER BY number"""


@dataclass(frozen=True)
class RuptureSet:
    """A fault's ruptures. Each array has a value for each."""

    fault: RuledFault
    ruptures: Stretches
    #: None, unless an input table names it.
    typed_names: np.ndarray
    length_km: Floats
    area_km2: Floats
    magnitude: Floats


_HASHES = """SELECT fault, md5(concat(sum(digest), (SELECT sum(digest) FROM internal_set_input WHERE fault IS NULL)))
FROM internal_set_input SEMI JOIN internal_ruled_fault USING (fault) GROUP BY fault"""
_ON_OTHERS = "fault NOT IN (SELECT unnest($kept))"
# Stretches are numbered from 1 with no gaps, fault by fault, so each fault's move down by the number that have gone.
_SHIFTS = """CREATE OR REPLACE TEMP TABLE shifts AS
SELECT fault, any_value(shift)::INTEGER AS shift
FROM (SELECT fault, stretch_id - row_number() OVER (ORDER BY stretch_id) AS shift FROM result_stretch)
WHERE shift > 0 GROUP BY fault"""


class Kept(NamedTuple):
    """The stored ruptures that still follow from the inputs."""

    #: By fault, how many ruptures and how many rupture-segment pairs it has.
    sizes: dict[str, tuple[int, int]]
    #: Of what the ruptures of each fault follow from now, whether it is kept or not.
    hashes: dict[str, str]


def still_current(database: Database, projection: str) -> Kept:
    """`projection` names that in which stresses are worked out, if they are. A far fault can change it."""
    hashes = {fault: digest + projection for fault, digest in database.rows(_HASHES)}
    stored = json.loads(database.info("rupture_set_hashes") or "{}")
    rows = database.rows("SELECT fault, count(*), sum(segment_count) FROM result_set_rupture GROUP BY fault")
    return Kept(
        {fault: (count, pairs) for fault, count, pairs in rows if hashes.get(fault, "") == stored.get(fault)}, hashes
    )


def store(database: Database, kept: Kept, sets: Iterable[RuptureSet]) -> None:
    """Replace the stored ruptures but those that are `kept`, and record that all follow from the inputs."""
    for table in ("result_set_rupture", "result_stretch"):
        database.execute(f"DELETE FROM {table} WHERE {_ON_OTHERS}", kept=[*kept.sizes, ""])
    if kept.sizes:
        _close_gaps(database)
    before = database.value("SELECT count(*) FROM result_stretch")
    stretches: list[tuple[str, str, str]] = []
    ruptures, stretch_ids = [], []
    for one in sets:
        names, first, last = one.fault.segment_names, one.ruptures.first, one.ruptures.last
        numbers, distinct = pd.factorize(first.astype(np.int64) * len(names) + last)
        stretch_ids.append((numbers + before + len(stretches) + 1).astype(np.int32))
        stretches += [
            (one.fault.name, names[code // len(names)], names[code % len(names)]) for code in distinct.tolist()
        ]
        ruptures.append(_rows(one))
    if stretches:
        rows = pd.DataFrame(stretches, columns=["fault", "first_segment", "last_segment"])
        names = [stretch_name(first, last) for _, first, last in stretches]
        database.insert("result_stretch", rows.assign(stretch=names, stretch_id=rows.index + before + 1))
        _insert_ruptures(database, pd.concat(filter(len, ruptures), ignore_index=True), np.concatenate(stretch_ids))
    database.set_info("rupture_set_hash", database.value("SELECT present_hash FROM internal_set_state") or "")
    database.set_info("rupture_set_hashes", json.dumps(kept.hashes, sort_keys=True))


def _close_gaps(database: Database) -> None:
    database.execute(_SHIFTS)
    if database.value("SELECT count(*) FROM shifts"):
        for table, moved in (
            ("result_stretch", "stretch_id = stretch_id - shift"),
            ("result_set_rupture", "stretch_ids = [id - shift FOR id IN stretch_ids]"),
        ):
            database.execute(f"UPDATE {table} SET {moved} FROM shifts WHERE shifts.fault = {table}.fault")
    database.execute("DROP TABLE shifts")


def _rows(found: RuptureSet) -> pd.DataFrame:
    counts = found.ruptures.counts
    columns = {
        "fault": np.full(len(counts), found.fault.name, dtype=object),
        "typed_name": found.typed_names,
    }
    return pd.DataFrame(columns, dtype=object).assign(
        place=np.arange(len(counts)),
        stretch_count=counts,
        segment_count=found.ruptures.sizes,
        jump_count=counts - 1 if isinstance(found.fault.layout, System) else 0,
        length_km=found.length_km,
        area_km2=found.area_km2,
        magnitude=found.magnitude,
    )


def _insert_ruptures(database: Database, ruptures: pd.DataFrame, stretch_ids: Integers) -> None:
    counts, done = ruptures.pop("stretch_count").to_numpy(), 0
    for start in range(0, len(ruptures), BATCH):
        number, place = counting_within(counts[start : start + BATCH])
        placed_ids, done = (place << 32) + stretch_ids[done : done + len(place)], done + len(place)
        batch = ruptures[start : start + BATCH]
        with (
            database.staged(batch.assign(number=np.arange(len(batch)))),
            database.staged({"number": number, "placed_id": placed_ids}, "staged_stretches"),
        ):
            database.execute(_INSERT)
