"""Upgrading a catalog of an older format.

`updating` adds new tables, columns and views to any catalog. Only what it cannot do needs a format, and a step here.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.files import copy_catalog
from faultrates.catalog.storage.updating import Update
from faultrates.schema.versions import FORMAT_VERSION

log = logging.getLogger(__name__)

# A sum of tiny probabilities keeps the digits that 1 − Π(1 − p) would lose.
_ANY_OF = ", ".join(
    f"CASE WHEN sum({name}) < 1e-8 THEN sum({name}) ELSE 1 - product(1 - {name}) END AS {name}"
    for name in ("probability", "poisson_probability")
)
#: For each format, the SQL that fills in what the one before it did not store.
_STEPS = {
    3: f"""
    UPDATE result_slip SET reduction = coupling * (1 - aftershock_fraction) * (1 - background_fraction)
    FROM result_branch AS branch WHERE branch.run = result_slip.run AND branch.branch_id = result_slip.branch_id;
    UPDATE result_branch SET subsection_model = 'off', subsection_slip_model = 'uniform', listed_as_given = false,
        skip_missing_slip_rates = false, slip_scaling = 'moment', b_value = 0.5, jump_decay_km = '3', jump_free_km = 2,
        jumps_between_faults = true, slip_weight = 1, nucleation_weight = 0.5, total_mfd_weight = 10, smoothing = 0.009;
    UPDATE result_leaf SET history_start_year = 'none', stress_step = true;
    INSERT INTO result_fault_probability BY NAME
    SELECT run, forecast, leaf_id, first AS rupture_id, min_magnitude, {_ANY_OF}
    FROM result_probability JOIN (
        SELECT run, rupture_id, min(rupture_id) OVER (PARTITION BY run, fault) AS first FROM result_rupture
    ) USING (run, rupture_id)
    GROUP BY run, forecast, leaf_id, first, min_magnitude;
    INSERT INTO result_parent_probability BY NAME
    SELECT run, forecast, leaf_id, first AS segment_id, min_magnitude, {_ANY_OF}
    FROM result_probability JOIN run_rupture_parent USING (run, rupture_id)
    JOIN (SELECT run, fault, parent, min(segment_id) AS first FROM result_segment GROUP BY ALL)
        USING (run, fault, parent)
    GROUP BY run, forecast, leaf_id, first, min_magnitude;
    UPDATE result_inversion SET slip_model = branch.slip_model, assumed_sigmas = 0, own_slip_scaling = 'moment',
        method = CASE WHEN use_listed = 'rates' THEN 'listed' ELSE 'appendix_g' END
    FROM result_branch AS branch
    WHERE branch.run = result_inversion.run AND branch.branch_id = result_inversion.branch_id""",
    4: """
    UPDATE result_inversion SET inverted = method <> 'listed', in_a_system = method = 'system',
        tolerance_sigmas = CASE method WHEN 'subsections' THEN 1 WHEN 'system' THEN 3 ELSE 0.05 END;
    UPDATE result_rupture SET whole_segments = false, can_renew = kind = 'stated' WHERE kind <> 'segmented' """,
}
#: For each format, the tables whose keys or CHECKs it changed. DuckDB cannot alter those.
_REMADE = {3: ["target_mfd"]}


@contextmanager
def backed_up(path: Path, version: int) -> Iterator[None]:
    """Keep a copy of a catalog whose format the block will change. If that fails, the catalog is as it was."""
    if version == FORMAT_VERSION:
        yield
        return
    names = (f"{path.stem}.format{version}{f'-{n}' if n else ''}{path.suffix}" for n in count())
    backup = next(path.with_name(name) for name in names if not path.with_name(name).exists())
    copy_catalog(path, backup, force=False)
    try:
        yield
    except Exception:
        backup.unlink()
        raise
    log.warning(
        "%s was upgraded from format %d to %d; the old file is kept as %s", path, version, FORMAT_VERSION, backup
    )


def migrate(database: Database, version: int) -> None:
    """Give a catalog of this format all that the present release has, in one transaction."""
    update = Update(database, version)
    with database.transaction():
        update.apply(remade={name for newer, tables in _REMADE.items() if newer > version for name in tables})
        database.look_for_names(ours_first=True)
        for step in (sql for newer, sql in _STEPS.items() if newer > version):
            database.execute(step)
        database.set_info("format_version", str(FORMAT_VERSION))
    database.look_for_names(ours_first=False)
    update.finish()
