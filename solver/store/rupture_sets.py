"""Storing the ruptures of connected faults and of tiles, for the view `rupture` to list."""

from collections.abc import Iterable
from dataclasses import dataclass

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


def store(database: Database, sets: Iterable[RuptureSet]) -> None:
    """Replace the stored ruptures, and record that they follow from the inputs as they stand."""
    database.execute("DELETE FROM result_set_rupture; DELETE FROM result_stretch")
    stretches: list[tuple[str, str, str]] = []
    ruptures, stretch_ids = [], []
    for one in sets:
        names, first, last = one.fault.segment_names, one.ruptures.first, one.ruptures.last
        numbers, distinct = pd.factorize(first.astype(np.int64) * len(names) + last)
        stretch_ids.append((numbers + len(stretches) + 1).astype(np.int32))
        stretches += [
            (one.fault.name, names[code // len(names)], names[code % len(names)]) for code in distinct.tolist()
        ]
        ruptures.append(_rows(one))
    if stretches:
        rows = pd.DataFrame(stretches, columns=["fault", "first_segment", "last_segment"])
        names = [stretch_name(first, last) for _, first, last in stretches]
        database.insert("result_stretch", rows.assign(stretch=names, stretch_id=rows.index + 1))
        _insert_ruptures(database, pd.concat(filter(len, ruptures), ignore_index=True), np.concatenate(stretch_ids))
    database.set_info("rupture_set_hash", database.value("SELECT present_hash FROM internal_set_state") or "")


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
