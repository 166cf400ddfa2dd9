"""Upgrading a catalog of an older format.

DuckDB cannot alter a CHECK, so the file is rebuilt: a new catalog is created and every table is
copied into it by column name. That alone covers new tables, new optional columns and new views.
"""

import logging
import re
from itertools import count
from pathlib import Path

from faultrates.catalog.storage.connections import attach, connect
from faultrates.catalog.storage.database import Database, format_version, quoted
from faultrates.catalog.storage.files import copy_catalog, new_catalog
from faultrates.schema.description import HISTORY_SCHEMA
from faultrates.schema.tables import INPUTS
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
}


def upgrade(path: Path) -> None:
    """Back the file up, then replace it, in one step, with the same study in the present format."""
    with connect(path, write=True, alone=True) as database:
        version = format_version(database)
    names = (f"{path.stem}.format{version}{f'-{n}' if n else ''}{path.suffix}" for n in count())
    backup = next(path.with_name(name) for name in names if not path.with_name(name).exists())
    copy_catalog(path, backup, force=False)
    with new_catalog(path, force=True) as database:
        attach(database.connection, path, "old", write=False)
        with database.transaction():
            database.execute("DELETE FROM catalog_info")
            _copy_contents(database, renamed := _new_names(database))
            for step in (sql for newer, sql in _STEPS.items() if newer > version):
                database.execute(step)
            database.set_info("format_version", str(FORMAT_VERSION))
    log.warning(
        "%s was upgraded from format %d to %d; the old file is kept as %s",
        path,
        version,
        FORMAT_VERSION,
        backup,
    )
    for old, new in renamed.items():
        log.warning(
            "faultrates now uses the name %s, so yours is now called %s; mend any script that reads it", old, new
        )


def _new_names(database: Database) -> dict[str, str]:
    """For each table or view of the user's whose name the present format has taken, another name."""
    listed = "SELECT {0}_name, comment FROM duckdb_{0}s() WHERE database_name = $name AND schema_name = $schema"
    ours, tables, views, with_history = (
        dict(row for kind in kinds for row in database.rows(listed.format(kind), name=name, schema=schema))
        for kinds, name, schema in (
            (("table", "view"), "study", "main"),
            (("table",), "old", "main"),
            (("view",), "old", "main"),
            (("table",), "old", HISTORY_SCHEMA),
        )
    )
    renamed, taken = {}, {name.lower() for name in (*ours, *tables, *views)}
    for name, comment in (tables | views).items():
        # Our input tables have a history, and all else of ours has a comment.
        was_ours = name in with_history if name.lower() in INPUTS else comment is not None
        if name.lower() in ours and not was_ours:
            renamed[name] = next(new for n in count(1) if (new := f"{'own_' * n}{name}").lower() not in taken)
    return renamed


def _copy_contents(database: Database, renamed: dict[str, str]) -> None:
    """Copy our tables, and whatever tables, columns and views the user has added."""
    columns = "SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns() WHERE database_name = $name"
    ours = {row[:3] for row in database.rows(columns, name="study")}
    existing = {row[:2] for row in ours}
    old_columns = database.rows(columns, name="old")
    for schema in database.column("SELECT schema_name FROM duckdb_schemas() WHERE database_name = 'old'"):
        database.execute(f"CREATE SCHEMA IF NOT EXISTS {quoted(schema)}")
    for sql in database.column("SELECT sql FROM duckdb_sequences() WHERE database_name = 'old'"):
        database.execute(sql)
    listed = "SELECT schema_name, {0}_name, sql FROM duckdb_{0}s() WHERE database_name = 'old' ORDER BY {0}_oid"
    for schema, table, sql in database.rows(listed.format("table")):
        name = f"{quoted(schema)}.{quoted(table)}"
        if schema == "main" and table in renamed:
            database.execute(_under_the_name(renamed[table], sql))
            database.execute(f"INSERT INTO {quoted(renamed[table])} BY NAME FROM old.{name}")
            continue
        if (schema, table) not in existing:
            database.execute(sql)
        else:
            for *key, kind in old_columns:
                if key[:2] == [schema, table] and tuple(key) not in ours:
                    database.execute(f"ALTER TABLE {name} ADD COLUMN {quoted(key[2])} {kind}")
        database.execute(f"INSERT INTO {name} BY NAME FROM old.{name}")
    views = {}
    for schema, view, sql in database.rows(listed.format("view")):
        if schema == "main" and view in renamed:
            views[schema, view] = _under_the_name(renamed[view], _following(renamed, view, sql))
        elif (schema, view) not in existing:
            views[schema, view] = _following(renamed, view, sql)
    # A file does not keep the order in which its views were made, so one that reads another must wait for it.
    while views:
        ready = [key for key, sql in views.items() if not any(_reads(sql, other[1]) for other in views if other != key)]
        for one in ready or list(views):
            database.execute(views.pop(one))


def _reads(query: str, name: str) -> bool:
    return bool(re.search(rf'(?i)(FROM|JOIN|,) \(*(\w+\.)?"?{re.escape(name)}(?!\w)', query))


def _under_the_name(name: str, definition: str) -> str:
    return re.sub(r'^(CREATE (?:TABLE|VIEW) )(?:main\.)?"?\w+"?', rf"\1{quoted(name)}", definition)


def _following(renamed: dict[str, str], view: str, definition: str) -> str:
    """A user's view, made to read their tables under the new names. It calls them by the old ones still."""
    heading, _, query = definition.rstrip("; \n").partition(" AS ")
    read = [old for old in renamed if old != view and _reads(query, old)]
    aliases = ", ".join(f"{quoted(old)} AS (FROM {quoted(renamed[old])})" for old in read)
    return f"{heading} AS WITH {aliases} FROM ({query})" if read else definition
