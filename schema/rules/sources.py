"""Type-B faults, stated sources, zones, grids, regions and groups must each say one clear thing."""

from collections.abc import Iterator

import numpy as np

from faultrates.schema import geometry
from faultrates.schema.frames import Tables, blame
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import Problem, suggest
from faultrates.schema.wholes import Wholes


def check(tables: Tables) -> Iterator[Problem]:
    if len(tables["fault_connection"]):
        yield from _type_b(tables)
    for table, low, high in (
        *((table, "min_magnitude", "max_magnitude") for table in ("stated_source", "shear_zone", "grid_source")),
        *((table, "upper_depth_km", "lower_depth_km") for table in ("stated_source", "grid_source")),
    ):
        if len(rows := tables[table]):
            yield from blame(table, rows[rows[high] <= rows[low]], high, f"must be above {low}")
    if len(tables["stated_source"]):
        yield from _stated(tables)
    for table in ("region", "shear_zone"):
        if len(rows := tables[table].dropna(subset="polygon")):
            rows = rows.assign(objection=list(map(geometry.polygon_objection, rows["polygon"])))
            yield from blame(table, rows.dropna(subset="objection"), "polygon", lambda row: row["objection"])
    if len(grids := tables["grid_source"]):
        empty = grids[~grids["grid_source"].isin(tables["grid_node"]["grid_source"])]
        yield from blame("grid_source", empty, "grid_source", "has no nodes yet; add them to grid_node", "warning")
        nodes = tables["grid_node"]
        lowest = nodes["grid_source"].map(grids.set_index("grid_source")["min_magnitude"])
        idle = nodes[nodes["max_magnitude"] <= lowest]
        yield from blame(
            "grid_node",
            idle,
            "max_magnitude",
            "is so low that the node has no earthquakes; raise it above the grid's min_magnitude",
            "warning",
        )
    if len(bins := tables["grid_bin"]):
        off_centre = bins[((bins["magnitude"] * 10) % 1 - 0.5).abs() > 1e-6]
        yield from blame("grid_bin", off_centre, "magnitude", "is not the centre of a bin; write one such as 6.55")
    yield from _names(tables)


def _type_b(tables: Tables) -> Iterator[Problem]:
    faults, connections = tables["fault"], tables["fault_connection"]
    type_b = faults.loc[faults["fault_type"] == "b", "fault"]
    others = connections[connections["fault"].isin(faults["fault"]) & ~connections["fault"].isin(type_b)]
    yield from blame("fault_connection", others, "fault", "is not Type B; set its fault_type, or link its segments")
    lone = connections[~connections.duplicated(["connection", "connection_model"], keep=False)]
    yield from blame("fault_connection", lone, "connection", "has only one fault, so it is unused", "warning")


def _stated(tables: Tables) -> Iterator[Problem]:
    rows = tables["stated_source"]
    given = rows.notna()
    ends = given["min_magnitude"].astype(int) + given["max_magnitude"]
    unclear = rows[ends != 2 * ~given["magnitude"]]
    yield from blame("stated_source", unclear, "magnitude", "give this, or both min_magnitude and max_magnitude")
    unclear = rows[given["rate_per_yr"] == given["moment_rate_nm_yr"]]
    yield from blame("stated_source", unclear, "rate_per_yr", "give this or moment_rate_nm_yr, but not both")
    taken = rows[rows["category"].str.lower().isin(["total", "magnitude"])]
    yield from blame(
        "stated_source", taken, "category", "is already the name of a column in the report total-mfd; choose another"
    )
    mapped = rows.dropna(subset="trace")
    unsound = np.array([not geometry.is_trace(text) for text in mapped["trace"]], dtype=bool)
    yield from blame("stated_source", mapped[unsound], "trace", "is not a trace; write LINESTRING (lon lat, lon lat)")


def _names(tables: Tables) -> Iterator[Problem]:
    regions, groups = tables["region"], tables["fault_group"]
    seen = set(tables["fault"]["fault"])
    for table, column in (
        ("fault_connection", "connection"),
        ("shear_zone", "shear_zone"),
        ("grid_source", "grid_source"),
    ):
        if len(rows := tables[table]):
            message = "is also the name of a fault or another source, so their results are summed; rename one"
            yield from blame(table, rows[rows[column].isin(seen)].drop_duplicates(column), column, message, "warning")
            seen |= set(rows[column])
    if len(regions):
        yield from blame(
            "region",
            regions[regions["region"] == WHOLE_STUDY],
            "region",
            "is the name that reports give to the whole study; choose another",
        )
    if len(groups):
        taken = groups[groups["fault_group"] == WHOLE_STUDY]
        yield from blame(
            "fault_group", taken, "fault_group", "is the name that reports give to the whole study; choose another"
        )
        named = {"fault": "fault", "stated_source": "fault", "fault_connection": "connection"}
        named |= {table: table for table in ("shear_zone", "grid_source")}
        names = [name for table, column in named.items() for name in tables[table][column]]
        names += Wholes(tables).parents_by_name()
        yield from blame(
            "fault_group",
            groups[~groups["fault"].isin(names)],
            "fault",
            lambda row: f"there is no such fault or source; {suggest(row['fault'], names)}",
            "warning",
        )
