"""Copying the present segments, ruptures and sites into a run, which keeps them whatever is edited later."""

from collections.abc import Iterator
from contextlib import contextmanager

from faultrates.catalog.storage.database import Database
from faultrates.solver.store.memory import require_room
from faultrates.solver.store.run_inputs import RunInputs

_SEGMENTS = """INSERT INTO result_segment BY NAME
    SELECT $run AS run, segment_id, fault, segment, parent, length_km, width_km AS whole_width_km, area_km2
    FROM segment_detail"""
_RUPTURES = """INSERT INTO result_rupture BY NAME
    SELECT $run AS run, rupture_id, fault, rupture, segment_ids, length_km, area_km2 FROM rupture"""
_SITES = """INSERT INTO result_site BY NAME
    SELECT $run AS run, row_number() OVER (ORDER BY segment_id, site) AS site_id, segment_id, site,
        rate_per_yr, sigma_per_yr, lower95_per_yr, upper95_per_yr, position_km
    FROM paleo_site JOIN result_segment USING (fault, segment) WHERE run = $run"""


def snapshot(database: Database, run: str) -> None:
    """Copy all three. The view `rupture`, which can be slow, is evaluated only here."""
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
