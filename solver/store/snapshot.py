"""Copying the present segments, ruptures and sites into a run, which keeps them whatever is edited later."""

from collections.abc import Iterator
from contextlib import contextmanager

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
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
        rate_per_yr, sigma_per_yr, lower95_per_yr, upper95_per_yr, position_km
    FROM paleo_site JOIN result_segment USING (fault, segment) WHERE run = $run"""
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
