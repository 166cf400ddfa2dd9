"""One feature as the sections of a segment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from faultrates.catalog.readers.estimates import PLUS_OR_MINUS_RULE
from faultrates.catalog.readers.gis import slip
from faultrates.catalog.readers.gis.features import BadFeature
from faultrates.catalog.readers.gis.fields import Choice
from faultrates.catalog.readers.gis.values import COMPASS, Stated
from faultrates.schema import geometry, overlap
from faultrates.schema.problems import Problem
from faultrates.schema.ranges import ENDS, OF_A_PLANE, PLANE_ENDS, within_reason

#: No trace lies higher or deeper than these, in km below the sea.
_DEPTHS_KM = (-9, 700)


@dataclass
class Mapped:
    """A feature, read: its values by field, its traces, each with its dip direction, and its slip rate."""

    stated: Stated
    traces: list[np.ndarray]
    dip_directions: list[float | None]
    #: Its cells of the table slip_rate, after coupling.
    slip_rate: dict[str, float | None] | None = None
    #: The features that repeat it to give its slip rate in other deformation models.
    other_models: list["Mapped"] = field(default_factory=list)

    @property
    def label(self) -> str:
        return self.stated.label

    @property
    def values(self) -> dict[str, Any]:
        return self.stated.values

    @property
    def length_km(self) -> float:
        return sum(map(geometry.length_km, self.traces))

    @property
    def area_km2(self) -> float:
        depth_km = self.values["lower_depth_km"] - self.values["upper_depth_km"]
        return self.length_km * depth_km / math.sin(math.radians(self.values["dip_deg"]))

    def rows(self) -> list[dict[str, Any]]:
        """Its rows of the table `section`, less their keys."""
        shared = {
            name: self.values.get(name)
            for name in ("dip_deg", "upper_depth_km", "lower_depth_km", "rake_deg", "aseismic_factor", *PLANE_ENDS)
        }
        return [
            shared | {"trace": geometry.write_trace(trace), "dip_direction_deg": way}
            for trace, way in zip(self.traces, self.dip_directions)
        ]

    @property
    def slip_rate_is_as_exported(self) -> bool:
        """Whether `faultrates export` wrote the feature, and its slip rate and sigma have not been edited since."""
        return "exported_slip_rate_mm_yr" in self.values and all(
            math.isclose(self.values.get(name, -1), self.values.get(f"exported_{name}", -1))
            for name in ("slip_rate_mm_yr", "sigma_mm_yr")
        )


def has_depths(features: Sequence[Stated], choice: Choice, problems: list[Problem]) -> bool:
    """Whether the third coordinate is a depth in km, as in OpenSHA's files. Elsewhere it is usually an elevation."""
    found, could_be = False, choice.chosen.get("segment") == "FaultName"
    for one in features:
        try:
            lines = one.feature.lines
        except BadFeature:
            continue
        for third in (line[:, 2] for line in lines if line.shape[1] > 2):
            found |= bool(third.any())
            bottom_km = one.values.get("lower_depth_km", _DEPTHS_KM[1] if len(lines) == 2 else 100)
            could_be &= bool(third.min() >= _DEPTHS_KM[0] and third.max() <= bottom_km + 0.01)
    if found:
        message = (
            "its third coordinate is taken as a depth in km, as OpenSHA writes it"
            if could_be
            else "its third coordinate is taken as an elevation, and is not used"
        )
        problems.append(Problem(message, choice.label, severity="warning"))
    return could_be


def read_plane(one: Stated, *, with_depths: bool, is_subsection: bool) -> Mapped:
    """A subsection has its parent's dip direction and a piece of its trace, so less is asked of those."""
    values = one.values
    lines = one.feature.lines
    if not lines or min(map(len, lines)) < 2:
        raise BadFeature("is not a line; a fault needs a trace of two or more points")
    lines = geometry.joined_at_180(lines)
    depths = [float(line[:, 2].mean()) for line in lines if line.shape[1] > 2 and with_depths]
    traces = [line[:, :2] for line in lines]
    if len(traces) == 2 and len(depths) == 2 and depths[0] != depths[1]:
        traces = [_from_two_traces(traces, depths, values)]
        depths = [min(depths)]
    if not is_subsection and any(map(overlap.doubles_back, traces)):
        raise BadFeature(
            "doubles back on itself or is closed, so its length would count twice; draw it once, end to end"
        )
    traces = _in_order(traces)
    slip.fill_in_from_slip_type(one, dip_too=True)
    if "dip_deg" not in values:
        raise BadFeature("has no dip_deg; fill it in, or pass --default dip_deg=VALUE")
    if not 0 < values["dip_deg"] <= 90:
        raise BadFeature(f"has a dip of {values['dip_deg']:g}; it must be above 0 and at most 90")
    mapped = Mapped(one, traces, [_dip_direction(trace, one, is_subsection) for trace in traces])
    _keep_ranges(one)
    _complete_depths(mapped)
    if depths and (drop := values["upper_depth_km"] - depths[0]):
        reach = drop / math.tan(math.radians(values["dip_deg"]))
        ways = [geometry.right_of(trace) if way is None else way for trace, way in zip(traces, mapped.dip_directions)]
        mapped.traces = [geometry.moved(trace, way, reach) for trace, way in zip(traces, ways)]
    mapped.slip_rate = slip.slip_rate(one, values["dip_deg"])
    return mapped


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


def _dip_direction(trace: np.ndarray, one: Stated, is_subsection: bool) -> float | None:
    """A point of the compass only says to which side of the trace it dips."""
    right, is_upright = geometry.right_of(trace), one.values["dip_deg"] == 90
    if (azimuth := one.values.get("dip_direction_deg")) is not None:
        if not (is_upright or is_subsection) and geometry.is_along_strike(azimuth, trace):
            raise BadFeature(
                f"dips towards {azimuth:g}°, which is along its strike; give an azimuth near {right % 180:.0f} or "
                f"{right % 180 + 180:.0f}"
            )
        return azimuth % 360
    if (compass := one.compass_deg) is None or is_upright:
        return None
    if geometry.is_along_strike(compass, trace):
        raise BadFeature(
            f"dips {COMPASS[round(compass / 22.5)].upper()}, which is along its strike; give the side or an azimuth"
        )
    return round((right if geometry.alignment(compass, right) > 0 else right + 180) % 360, 3)


def _keep_ranges(one: Stated) -> None:
    """Put the ranges of its dip and its depths among its values. One that is in the value's own cell comes first."""
    for name in OF_A_PLANE:
        ends, estimate = [one.values.pop(end, None) for end in ENDS[name]], one.estimates.get(name)
        if estimate and estimate.ends and (name not in one.defaulted or None in ends):
            ends = list(estimate.ends)
            one.remarks += [] if estimate.bounds else [f"has a ± on its {name}; {PLUS_OR_MINUS_RULE}"]
        if None not in ends:
            one.values |= dict(zip(ENDS[name], within_reason(name, *sorted(ends))))
        elif ends != [None, None]:
            one.remarks.append(f"has only one end of the range of its {name}, which is left out")


def _complete_depths(mapped: Mapped) -> None:
    values = mapped.values
    values.setdefault("upper_depth_km", 0.0)
    if "lower_depth_km" not in values:
        if not values.keys() & {"width_km", "area_km2"}:
            raise BadFeature("has no lower_depth_km; fill it in, or pass --default lower_depth_km=VALUE")
        width = values["width_km"] if "width_km" in values else values["area_km2"] / mapped.length_km
        values["lower_depth_km"] = values["upper_depth_km"] + width * math.sin(math.radians(values["dip_deg"]))
    if values["lower_depth_km"] <= values["upper_depth_km"]:
        raise BadFeature(
            f"has its bottom at {values['lower_depth_km']:g} km, which is not below its top at "
            f"{values['upper_depth_km']:g} km; depths count downwards"
        )
