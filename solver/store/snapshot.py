"""Copying the present segments, ruptures and sites into a run, which keeps them whatever is edited later."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.store.memory import require_room
from faultrates.solver.store.run_inputs import RunInputs

_SEGMENTS = """INSERT INTO result_segment BY NAME
    SELECT $run AS run, segment_id, fault, segment, parent, length_km, width_km AS whole_width_km, area_km2
    FROM segment_detail"""
_RUPTURES = """INSERT INTO result_rupture BY NAME
    SELECT $run AS run, rupture_id, fault, rupture, segment_ids, length_km, area_km2 FROM rupture
    ORDER BY rupture_id -- which it has already, but DuckDB then writes on every core"""
_SITES = """INSERT INTO result_site BY NAME
    SELECT $run AS run, row_number() OVER (ORDER BY segment_id, site) AS site_id, segment_id, site,
        rate_per_yr, sigma_per_yr, lower95_per_yr, upper95_per_yr, position_km, detection
    FROM paleo_site JOIN result_segment USING (fault, segment) WHERE run = $run"""
_NEW_SEGMENT_AREAS = """UPDATE result_segment SET typed_area_km2 = typed_km2, area_km2 = new_km2 FROM staged
    WHERE run = $run AND result_segment.segment_id = staged.segment_id"""
_NEW_RUPTURE_AREAS = """UPDATE result_rupture SET area_km2 = list_sum([areas[id] FOR id IN segment_ids])
    FROM (SELECT list(area_km2 ORDER BY segment_id) AS areas FROM result_segment WHERE run = $run)
    WHERE run = $run AND whole_segments AND list_has_any(segment_ids, $changed)"""
_HASH = "SELECT sum(hash(rupture_id, fault, rupture, segment_ids, length_km, area_km2)) FROM"
#: With fewer ruptures than this, copying them afresh is quicker than finding out whether they have changed.
WORTH_KEEPING = 50_000


def replace_run(database: Database, run: str) -> None:
    """Drop a run, and take a new `snapshot` under its name. A large set of ruptures is kept if it is just the same."""
    stored = "result_rupture WHERE run = $run AND whole_segments"
    is_large = database.value(f"SELECT count(*) FROM {stored}", run=run) > WORTH_KEEPING
    if is_large and database.value(f"SELECT ({_HASH} {stored}) = ({_HASH} rupture)", run=run):
        runs.drop_run(database, run, keep=["result_rupture"])
        database.execute("DELETE FROM result_rupture WHERE run = $run AND NOT whole_segments", run=run)
        for statement in (_SEGMENTS, _SITES):
            database.execute(statement, run=run)
    else:
        runs.drop_run(database, run)
        snapshot(database, run)


def snapshot(database: Database, run: str) -> None:
    """Copy all three. The view `rupture`, which can be slow, is evaluated only in this module."""
    for statement in (_SEGMENTS, _RUPTURES, _SITES):
        database.execute(statement, run=run)


def change_areas(inputs: RunInputs, area_km2: Floats) -> None:
    """Give a run's segments these areas, and its ruptures their sums. The typed ones are kept beside them."""
    segments = inputs.segments
    changed = ~np.isclose(area_km2, segments["area_km2"], rtol=1e-12, atol=0)
    rows = {"segment_id": segments["segment_id"], "typed_km2": segments["area_km2"], "new_km2": area_km2}
    if changed.any():
        with inputs.database.staged({name: values[changed] for name, values in rows.items()}):
            inputs.database.execute(_NEW_SEGMENT_AREAS, run=inputs.run)
        inputs.database.execute(_NEW_RUPTURE_AREAS, run=inputs.run, changed=rows["segment_id"][changed].tolist())


@contextmanager
def present_inputs(database: Database, *, ruptures: bool = True) -> Iterator[RunInputs]:
    """The inputs as they stand, for work that stores no run. They are copied under a blank name, which no run has."""
    with database.scratch():
        if ruptures:
            require_room(database)
            snapshot(database, "")
        else:
            database.execute(_SEGMENTS, run="")
        yield RunInputs(database, "")
