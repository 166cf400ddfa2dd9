"""A study's mapped faults and trenches as two layers for a GIS, which `export --as map` writes and `import` reads."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, records
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import KEY, Key, Wholes

FAULTS, TRENCHES = "faults", "trenches"
#: The property by which a feature is known, whatever it is called.
ID = "map_id"
#: These are there even if no fault has a value, ready to be filled in. The others are there only if one has.
_USUAL = (
    *("segment", "fault", "section", "dip_deg", "dip_direction_deg", "upper_depth_km", "lower_depth_km", "rake_deg"),
    *("aseismic_factor", "slip_rate_mm_yr", "sigma_mm_yr", "last_event_year", "last_slip_m", "source", "note"),
)
_NOT_PROPERTIES = {"position", "trace", "deformation_model", "tile_row", "tile_column"}
OF_A_TRENCH = [name for name in INPUTS["paleo_site"].columns if name not in ("fault", "latitude", "longitude")]


@dataclass(frozen=True)
class MapFeature:
    #: Its segment's, as that was typed; or a trench's fault and name.
    key: Key
    properties: Row
    #: Its trace, or its one point. None if it has no place on the map.
    points: np.ndarray | None


@cache
def _properties() -> dict[str, tuple[str, str]]:
    """The table and the column of each. A name that is taken already has its table's put before it."""
    found = {name: ("segment", name) for name in (*KEY, "source", "note")}
    for table in ("section", "slip_rate", "segment"):
        for column in INPUTS[table].columns:
            if column not in (*KEY, *_NOT_PROPERTIES) and found.get(column) != (table, column):
                found[f"{table}_{column}" if column in found else column] = table, column
    return found


def meaning(name: str) -> tuple[str, str, str | None] | None:
    """The table, the column and the deformation model that a fault's property stands for.

    >>> meaning("sigma_mm_yr (GPS)"), meaning("colour")
    (('slip_rate', 'sigma_mm_yr', 'GPS'), None)
    """
    plain, model = found.groups() if (found := re.fullmatch(r"(\w+) \((.+)\)", name)) else (name, None)
    table, column = _properties().get(plain, ("", ""))
    return (table, column, model) if table and (model is None or table == "slip_rate") else None


def fault_features(study: Tables) -> list[MapFeature]:
    """One for each section of each segment as it was typed, or for a segment that has none."""
    mapped, by_segment = Wholes(study).as_mapped(), defaultdict(list)
    for table in ("section", "slip_rate"):
        rows = mapped[table].sort_values("position", kind="stable") if table == "section" else mapped[table]
        for row in records(rows):
            by_segment[table, row["fault"], row["segment"]].append(row)
    segments = records(mapped["segment"].sort_values(["fault", "position"], kind="stable"))
    uses, features = Counter(row["feature_id"] for row in segments), []
    for segment in segments:
        key, own_id = (segment["fault"], segment["segment"]), segment["feature_id"]
        cells = {ID: own_id if own_id and uses[own_id] == 1 else made_id(key)} | _cells("segment", segment)
        for row in by_segment["slip_rate", *key]:
            model = f" ({row['deformation_model']})" if row["deformation_model"] else ""
            cells |= {name + model: value for name, value in _cells("slip_rate", row).items()}
        for section in by_segment["section", *key] or [{}]:
            points = geometry.read_trace(section["trace"]) if section else None
            features.append(MapFeature(key, cells | _cells("section", section), points))
    names = [ID, *_USUAL, *_in_use(one.properties for one in features)]
    return [MapFeature(one.key, {name: one.properties.get(name) for name in names}, one.points) for one in features]


def _cells(table: str, row: Row) -> Row:
    return {name: row.get(column) for name, (its_table, column) in _properties().items() if its_table == table}


def _in_use(rows: Iterable[Row]) -> list[str]:
    return list(
        dict.fromkeys(
            name
            for row in rows
            for name, value in row.items()
            if value is not None and value is not False and (value or "aseismic" not in name)
        )
    )


def trench_features(study: Tables) -> list[MapFeature]:
    """Each names the mapped fault that it is on."""
    wholes, features = Wholes(study), []
    for site in records(study["paleo_site"]):
        whole = wholes.of_subsection.get((site["fault"], site["segment"]))
        fault, segment = whole.key if whole else (site["fault"], site["segment"])
        place = [site["longitude"], site["latitude"]]
        cells = {ID: made_id((fault, site["site"]), "trench")} | {name: site[name] for name in OF_A_TRENCH}
        features.append(
            MapFeature(
                (fault, site["site"]), cells | {"segment": segment}, None if None in place else np.array([place])
            )
        )
    return features


def made_id(key: Key, kind: str = "fault") -> str:
    """For something that has no id of the user's."""
    return f"{kind}-{hashlib.sha256(repr(key).encode()).hexdigest()[:10]}"


def kind_of(layer: str, name: str) -> type:
    """Of a property's values."""
    table, column, _ = ("paleo_site", name, None) if layer == TRENCHES else meaning(name) or ("", "", None)
    kind: type = str if name == ID else INPUTS[table].columns[column].kind
    return kind
