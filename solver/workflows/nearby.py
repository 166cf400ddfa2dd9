"""Which connections an edit can have changed. On a national map, finding all the others again takes seconds."""

from collections import defaultdict

import numpy as np

from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.catalog.editing.systems import treatment
from faultrates.catalog.history import difference
from faultrates.schema import geometry, overlap
from faultrates.schema.frames import Row, Tables, key_index, records
from faultrates.schema.network import connected_faults, parent_names
from faultrates.schema.wholes import KEY

_OF_A_SEGMENT = ["segment", "mean_rake_deg", "aseismic_factor"]
_OF_A_SECTION = [
    "trace",
    "dip_deg",
    "dip_direction_deg",
    "upper_depth_km",
    "lower_depth_km",
    "rake_deg",
    "aseismic_factor",
]


def changed_parents(old: Tables, new: Tables) -> set[str] | None:
    """Those that have another shape, treatment or row of parent_connection.

    None if any connection may have changed: with the reach of a jump, or under the Coulomb rules, where they compete.
    """
    was, now = rules_of(old), rules_of(new)
    if was.max_jump_km != now.max_jump_km or was.coulomb or now.coulomb:
        return None
    before, after = _described(old), _described(new)
    changed = {parent for parent in before.keys() | after.keys() if before.get(parent) != after.get(parent)}
    for change in difference.compare(old, {**old, "parent_connection": new["parent_connection"]}).values():
        changed |= {name for rows in vars(change).values() for name in (*rows["from_parent"], *rows["to_parent"])}
    return changed


def _described(study: Tables) -> dict[str, list[object]]:
    """For each connected parent, all that its connections depend on."""
    about, sections = {row["fault"]: treatment(row) for row in records(study["fault"])}, defaultdict(list)
    for fault, segment, *cells in _cells(study, "section", [*KEY, *_OF_A_SECTION]):
        sections[fault, segment].append(cells)
    found, connected = defaultdict[str, list[object]](list), connected_faults(study)
    for fault, parent, segment, *cells in _cells(study, "segment", ["fault", "parent", *_OF_A_SEGMENT]):
        if fault in connected:
            found[parent or segment].append([about[fault], segment, cells, sections[fault, segment]])
    return found


def _cells(study: Tables, table: str, columns: list[str]) -> list[list[str]]:
    rows = study[table].sort_values("position", kind="stable")[columns]
    return list(rows.to_numpy(dtype=object, na_value=None).tolist())


def parted(study: Tables, changed: set[str]) -> tuple[list[Row], Tables]:
    """The connections that none of these parents has; and the study with only what the others can depend on."""
    segments, sections, connections = (study[name] for name in ("segment", "section", "parent_connection"))
    parents = parent_names(segments)
    is_in_doubt = connections["from_parent"].isin(changed) | connections["to_parent"].isin(changed)
    near = changed | {*connections["from_parent"][is_in_doubt], *connections["to_parent"][is_in_doubt]}
    parent_of, planes = dict(zip(key_index(segments, KEY), parents)), defaultdict(list)
    for key, row in zip(key_index(sections, KEY), records(sections[_OF_A_SECTION])):
        planes[parent_of[key]].append(row)
    if (is_changed := np.isin(list(planes), list(changed))).any():
        centres, radii = map(np.array, zip(*map(_ball_round, planes.values())))
        gaps_km = np.linalg.norm(centres[:, None] - centres[is_changed], axis=2) - radii[:, None] - radii[is_changed]
        near |= {name for name, km in zip(planes, gaps_km.min(axis=1)) if km <= 1.1 * rules_of(study).max_jump_km + 1}
    segments = segments[parents.isin(near)]
    return records(connections[~is_in_doubt]), {
        **study,
        "segment": segments,
        "section": sections[key_index(sections, KEY).isin(key_index(segments, KEY))],
        "parent_connection": connections[is_in_doubt],
    }


def _ball_round(sections: list[Row]) -> tuple[np.ndarray, float]:
    """The centre and the radius in km of a ball that holds all of them, as they are seen from above."""
    centre, radius_km = overlap.ball_round([geometry.read_trace(row["trace"]) for row in sections])
    reaches_km = [
        (row["lower_depth_km"] - row["upper_depth_km"]) / np.tan(np.radians(row["dip_deg"])) for row in sections
    ]
    return centre, radius_km + max(reaches_km)
