"""The tables that keep a segment as it was typed, once `connect`, `split` or `tile` has cut it.

Each is the twin of a table whose rows then describe the subsections, and has the same columns.
"""

from collections.abc import Mapping
from dataclasses import replace

from faultrates.schema.description import REMARKS, Column, Table

#: A table of subsections → its twin.
TWINS = {name: f"mapped_{name}" for name in ("segment", "section", "slip_rate", "partial_rupture")}

_HOLDS = {
    "segment": "The segments that have been cut, as they were typed. Their subsections follow every edit here.",
    "section": "The geometry of the segments that have been cut, as it was typed.",
    "slip_rate": "The slip rates of the segments that have been cut, as they were typed.",
    "partial_rupture": "The rows of partial_rupture of the segments that have been cut.",
}
#: The columns that only mapped_segment has.
HOW_IT_IS_CUT = {
    one.name: one
    for one in (
        Column("subsections", str, False, True, None, "What it is cut into, in order; of tiles, the top row"),
        Column("connected", bool, False, False, False, "True if connect has taken it"),
        *(
            Column(name, float, True, False, None, description, "km", bounds={"ge": 0.1})
            for name, description in (
                ("split_km", "If split cut it, the greatest length of a subsection"),
                ("tile_km", "If tile cut it, about how long and wide a tile is"),
            )
        ),
    )
}


def twin_tables(tables: Mapping[str, Table]) -> dict[str, Table]:
    """Return the twins of these input tables. No result depends on them but through the subsections."""
    twins = {}
    for name, twin in TWINS.items():
        columns = {key: one for key, one in tables[name].columns.items() if key not in ("tile_row", "tile_column")}
        columns["fault"] = replace(columns["fault"], description="Name of the fault that it was typed on")
        remarks = {key: columns.pop(key) for key in REMARKS}
        twins[twin] = replace(
            tables[name],
            name=twin,
            description=_HOLDS[name],
            columns=columns | (HOW_IT_IS_CUT if name == "segment" else {}) | remarks,
            references=() if name == "segment" else ((TWINS["segment"], ("fault", "segment")),),
            affects_results="false",
        )
    return twins
