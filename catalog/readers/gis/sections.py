"""One feature as the sections of a segment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultrates.catalog.readers.cells import BadCell, Notation, read_cell, read_number, read_text
from faultrates.catalog.readers.gis.features import BadFeature, Feature
from faultrates.catalog.readers.header import squash
from faultrates.schema import geometry
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import cell_text

_POINTS = ["n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw"]
_NOTATION = Notation(frozenset(), None)
_NAMES = ("fault", "segment", "parent")
MS_PER_YEAR = 365.2425 * 86_400_000


@dataclass
class Mapped:
    """A feature, read: its values by field, and its traces, each with its dip direction."""

    label: str
    values: dict[str, Any]
    traces: list[np.ndarray]
    dip_directions: list[float | None]

    @property
    def length_km(self) -> float:
        return sum(map(geometry.length_km, self.traces))

    def rows(self) -> list[dict[str, Any]]:
        """Its rows of the table `section`, less their keys."""
        shared = {
            name: self.values.get(name)
            for name in ("dip_deg", "upper_depth_km", "lower_depth_km", "rake_deg", "aseismic_factor")
        }
        return [
            shared | {"trace": geometry.write_trace(trace), "dip_direction_deg": way}
            for trace, way in zip(self.traces, self.dip_directions)
        ]

    @property
    def slip_rate(self) -> dict[str, float | None]:
        """After coupling."""
        coupling = self.values.get("coupling", 1.0)
        return {
            name: self.values[name] * coupling if name in self.values else None
            for name in ("slip_rate_mm_yr", "sigma_mm_yr")
        }

    @property
    def slip_rate_is_as_exported(self) -> bool:
        """Whether `faultrates export` wrote the feature, and its slip rate and sigma have not been edited since."""
        return "exported_slip_rate_mm_yr" in self.values and all(
            math.isclose(self.values.get(name, -1), self.values.get(f"exported_{name}", -1))
            for name in ("slip_rate_mm_yr", "sigma_mm_yr")
        )


def read_feature(feature: Feature, fields: Mapping[str, str], defaults: Mapping[str, object], label: str) -> Mapped:
    values, compass = _values(feature, fields, defaults)
    lines = [feature.points(part) for part in feature.parts("LineString")]
    if not lines or min(map(len, lines)) < 2:
        raise BadFeature("is not a line; a fault needs a trace of two or more points")
    # Only OpenSHA's third coordinate is a depth in km. Elsewhere it is usually an elevation.
    depths = [float(line[:, 2].mean()) for line in lines if line.shape[1] > 2 and fields.get("segment") == "FaultName"]
    traces = [line[:, :2] for line in lines]
    if len(traces) == 2 and len(depths) == 2 and depths[0] != depths[1]:
        traces = [_from_two_traces(traces, depths, values)]
        depths = [min(depths)]
    traces = _in_order(traces)
    if "segment" not in values or "dip_deg" not in values:
        raise BadFeature(f"has no {'segment' if 'segment' not in values else 'dip_deg'}; fill it in, or pass --default")
    if not 0 < values["dip_deg"] <= 90:
        raise BadFeature(f"has a dip of {values['dip_deg']:g}; it must be above 0 and at most 90")
    mapped = Mapped(label, values, traces, [_dip_direction(trace, values, compass) for trace in traces])
    _complete_depths(mapped)
    if depths and (drop := values["upper_depth_km"] - depths[0]):
        reach = drop / math.tan(math.radians(values["dip_deg"]))
        ways = [geometry.right_of(trace) if way is None else way for trace, way in zip(traces, mapped.dip_directions)]
        mapped.traces = [geometry.moved(trace, way, reach) for trace, way in zip(traces, ways)]
    return mapped


def _values(
    feature: Feature, fields: Mapping[str, str], defaults: Mapping[str, object]
) -> tuple[dict[str, Any], float | None]:
    """The fields that have a value, and the dip direction if it is a point of the compass."""
    values: dict[str, Any] = {}
    compass = None
    for field in {*fields, *defaults}:
        for raw in (feature.properties.get(fields.get(field, "")), defaults.get(field)):
            word = squash(text := cell_text(raw))
            for long, short in (("north", "n"), ("south", "s"), ("east", "e"), ("west", "w")):
                word = word.replace(long, short)
            if field == "dip_direction_deg" and word in (*_POINTS, "vertical"):
                compass = 22.5 * _POINTS.index(word) if word in _POINTS else None
                break
            if (value := _value(field, text, raw)) is not None:
                values[field] = value
                break
    if "rake_deg" in values and abs(values["rake_deg"]) > 180:
        values["rake_deg"] = (values["rake_deg"] + 180) % 360 - 180
    if "last_event_epoch_ms" in values:
        values.setdefault("last_event_year", round(1970 + values["last_event_epoch_ms"] / MS_PER_YEAR, 3))
    return values, compass


def _value(field: str, text: str, raw: object) -> str | float | None:
    columns = INPUTS["segment"].columns
    if field in _NAMES:
        return read_text(text.replace("+", "&") if field == "segment" else text, columns["segment"], _NOTATION)
    try:
        if field == "type_b":
            return read_cell(text, INPUTS["slip_rate"].columns["absent"], _NOTATION)
        number = read_number(text, _NOTATION, columns["aseismic_factor"])
    except BadCell as error:
        raise BadFeature(f"its {field}, {raw!r}, {error}") from None
    return None if math.isnan(number) else number


def _from_two_traces(traces: list[np.ndarray], depths: list[float], values: dict[str, Any]) -> np.ndarray:
    """OpenSHA's upper and lower trace: fill in the dip and the depths, and return the upper."""
    upper, lower = traces if depths[0] < depths[1] else traces[::-1]
    east, north = geometry.flat_km(lower[[0, -1]], upper[0]).mean(axis=0) - geometry.flat_km(
        upper[[0, -1]], upper[0]
    ).mean(axis=0)
    right = geometry.right_of(upper)
    across = math.hypot(east, north) * geometry.alignment(math.degrees(math.atan2(east, north)), right)
    implied = {
        "upper_depth_km": min(depths),
        "lower_depth_km": max(depths),
        "dip_deg": math.degrees(math.atan2(abs(depths[0] - depths[1]), abs(across))),
        "dip_direction_deg": right if across >= 0 else right + 180,
    }
    values |= implied | values
    return upper


def _in_order(traces: list[np.ndarray]) -> list[np.ndarray]:
    """The parts of a multi-part line from one end to the other, all running the way that the longest does."""
    if len(traces) == 1:
        return traces
    longest = max(traces, key=geometry.length_km)
    axis = geometry.flat_km(longest[-1], longest[0])
    spans = [geometry.flat_km(trace[[0, -1]], longest[0]) @ axis for trace in traces]
    reach = np.ptp(np.concatenate(spans))
    if sum(np.ptp(span) for span in spans) > 1.5 * reach:
        raise BadFeature(
            "has parts that lie side by side, which would count its area twice; make them separate features"
        )
    return [
        traces[place][:: 1 if spans[place][0] <= spans[place][1] else -1]
        for place in np.argsort([span.mean() for span in spans])
    ]


def _dip_direction(trace: np.ndarray, values: dict[str, Any], compass: float | None) -> float | None:
    """A point of the compass only says to which side of the trace it dips."""
    if compass is None or values["dip_deg"] == 90:
        return values["dip_direction_deg"] % 360 if "dip_direction_deg" in values else None
    right = geometry.right_of(trace)
    if abs(side := geometry.alignment(compass, right)) < 0.1:
        raise BadFeature(
            f"dips {_POINTS[round(compass / 22.5)].upper()}, which is along its strike; give the side or an azimuth"
        )
    return round((right if side > 0 else right + 180) % 360, 3)


def _complete_depths(mapped: Mapped) -> None:
    values = mapped.values
    values.setdefault("upper_depth_km", 0.0)
    if "lower_depth_km" not in values:
        if not values.keys() & {"width_km", "area_km2"}:
            raise BadFeature("has no lower_depth_km; fill it in, or pass --default")
        width = values["width_km"] if "width_km" in values else values["area_km2"] / mapped.length_km
        values["lower_depth_km"] = values["upper_depth_km"] + width * math.sin(math.radians(values["dip_deg"]))
