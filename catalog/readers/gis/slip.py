"""A feature's slip rate on its plane, from whatever it gives: the rate itself, a range, or components."""

import math
import re
from dataclasses import replace

from faultrates.catalog.readers.estimates import RANGE_RULE, Estimate
from faultrates.catalog.readers.gis.features import BadFeature
from faultrates.catalog.readers.gis.fields import COMPONENTS
from faultrates.catalog.readers.gis.values import Stated
from faultrates.schema.ranges import ENDS, within_reason

#: On a steeper plane, a degree's error in the dip changes the slip that a heave implies by over 10%.
STEEPEST_FOR_HEAVE_DEG = 80
#: A component that is less than this share of the slip says too little about the whole.
LEAST_SHARE = 0.25
#: Each kind of slip: how it is written, and its parts along strike and up dip.
_KINDS = {
    r"sinistral|left|\bll\b": (1, 0),
    r"dextral|right|\brl\b": (-1, 0),
    r"normal|spreading|extension|\bn\b": (0, -1),
    r"reverse|thrust|subduction|\b[rt]\b": (0, 1),
}
#: Anderson's dips for a rake, and for oblique slip the means of those.
_USUAL_DIPS_DEG = {0: 90, 180: 90, -90: 60, 90: 30, -45: 75, -135: 75, 45: 60, 135: 60}


def rake_of_type(slip_type: str) -> float | None:
    """
    >>> rake_of_type("Normal"), rake_of_type("Dextral-Reverse"), rake_of_type("strike-slip"), rake_of_type("fold")
    (-90.0, 135.0, 0.0, None)
    """
    text = slip_type.casefold().replace("_", " ")
    parts = [direction for pattern, direction in _KINDS.items() if re.search(pattern, text)]
    along, up = sum(part[0] for part in parts), sum(part[1] for part in parts)
    if not along and re.search(r"strike|transform|\bss\b", text):
        along = 1
    return float(round(math.degrees(math.atan2(up, along)))) if along or up else None


def fill_in_from_slip_type(one: Stated, *, dip_too: bool) -> None:
    """Give a feature that lacks them the rake and the dip that go with its kind of slip."""
    values = one.values
    lacks_dip = dip_too and "dip_deg" not in values
    if "slip_type" not in values or ("rake_deg" in values and not lacks_dip):
        return
    if (rake := rake_of_type(values["slip_type"])) is None:
        one.remarks.append(f"has the slip type {values['slip_type']!r}, which is not known, and so gives no rake")
        return
    if "rake_deg" not in values:
        values["rake_deg"] = rake
        one.remarks.append("has no rake, and takes that of its slip type")
    if lacks_dip:
        values["dip_deg"] = float(_USUAL_DIPS_DEG[round(rake)])
        one.remarks.append(
            "has no dip, and takes the usual one for its slip type: 90° for strike slip, 60° for normal, 30° for "
            "reverse, and the mean of two for oblique; --default dip_deg=VALUE gives another"
        )


def slip_rate(one: Stated, dip_deg: float | None) -> dict[str, float | None] | None:
    """Its cells of slip_rate, with a range only if it has one, after coupling; or None if it gives no slip rate."""
    values = one.values
    estimate = _net(one) or _from_components(one, dip_deg)
    if estimate is None:
        return None
    if estimate.value < 0:
        raise BadFeature(
            f"has a slip rate of {estimate.value:g}; give its size alone, or pass --no-data {estimate.value:g}"
        )
    # A default is for the features that have no sigma by any other means.
    has_own_sigma = "sigma_mm_yr" in values and ("sigma_mm_yr" not in one.defaulted or not estimate.sigma)
    sigma = values["sigma_mm_yr"] if has_own_sigma else estimate.sigma
    if estimate.bounds and estimate.stated_sigma is None and not has_own_sigma:
        one.remarks.append(f"has a range of slip rates; {RANGE_RULE}")
    coupling = values.get("coupling", 1.0)
    if not 0 <= coupling <= 1:
        raise BadFeature(f"has a coupling of {coupling:g}; it must be from 0 to 1")
    cells = {"slip_rate_mm_yr": estimate.value, "sigma_mm_yr": sigma}
    if estimate.bounds:
        cells |= dict(zip(ENDS["slip_rate_mm_yr"], within_reason("slip_rate_mm_yr", *estimate.bounds)))
    return {name: None if value is None else value * coupling for name, value in cells.items()}


def _net(one: Stated) -> Estimate | None:
    stated, ends = (
        one.estimates.get("slip_rate_mm_yr"),
        [one.values.get(f"{end}_slip_rate_mm_yr") for end in ("min", "max")],
    )
    if "slip_rate_mm_yr" in one.defaulted and one.values.keys() & {*COMPONENTS, "max_slip_rate_mm_yr"}:
        stated = None
    if ends[0] is None or ends[1] is None:
        if not (stated and stated.bounds) and ends != [None, None]:
            one.remarks.append("has only one end of a range of slip rates, which is left out")
        return stated
    if stated and stated.bounds:
        return stated
    return replace(stated or Estimate((ends[0] + ends[1]) / 2), bounds=(min(ends[0], ends[1]), max(ends[0], ends[1])))


def _from_components(one: Stated, dip_deg: float | None) -> Estimate | None:
    """Their signs are left out, since conventions differ; the rake gives the sense of slip."""
    along, down_dip, throw, heave = (one.estimates.get(name) for name in COMPONENTS)
    if not (along or down_dip or throw or heave):
        return None
    if any(part and part.bounds for part in (along, down_dip, throw, heave)):
        one.remarks.append(f"has a range of slip rates; {RANGE_RULE}")
    if not down_dip and throw and heave:
        down_dip = _at_right_angles(throw, heave)
    elif not down_dip and (throw or heave):
        down_dip = _on_the_plane(one, throw, heave, dip_deg)
    one.remarks.append("has its slip rate as components, which are resolved onto its plane")
    if along and down_dip:
        return _at_right_angles(along, down_dip)
    if (only := along or down_dip) is None:
        return None
    rake = math.radians(one.values.get("rake_deg", 0 if along else 90))
    share = abs(math.cos(rake) if along else math.sin(rake))
    if share < LEAST_SHARE:
        one.remarks.append("gets no slip rate, since by its rake the one component that it has is only a small part")
        return None
    if "rake_deg" not in one.estimates and share < 0.99:
        one.remarks.append("is oblique by its slip type, but the component of slip that it lacks is taken as 0")
        share = 1
    return _scaled(only, 1 / share)


def _on_the_plane(
    one: Stated, throw: Estimate | None, heave: Estimate | None, dip_deg: float | None
) -> Estimate | None:
    if dip_deg is None:
        raise BadFeature("has a throw or a heave, but there is no dip to resolve it with; pass --default dip_deg=VALUE")
    if throw:
        return _scaled(throw, 1 / math.sin(math.radians(dip_deg)))
    if heave and dip_deg <= STEEPEST_FOR_HEAVE_DEG:
        return _scaled(heave, 1 / math.cos(math.radians(dip_deg)))
    one.remarks.append(
        f"dips more than {STEEPEST_FOR_HEAVE_DEG}°, so its heave says little of its slip and is left out"
    )
    return None


def _scaled(part: Estimate, factor: float) -> Estimate:
    """Its size, times a factor. A range that has both signs has no range of sizes, and gives only its sigma."""
    if part.bounds and part.bounds[0] * part.bounds[1] >= 0:
        low, high = sorted(abs(end) * factor for end in part.bounds)
        return Estimate(abs(part.value) * factor, bounds=(low, high))
    return Estimate(abs(part.value) * factor, None if part.sigma is None else part.sigma * factor)


def _at_right_angles(first: Estimate, second: Estimate) -> Estimate:
    """The sum of two components. Its sigma is theirs, carried through to first order as if they were independent."""
    total = math.hypot(first.value, second.value)
    if first.sigma is None and second.sigma is None:
        return Estimate(total)
    return Estimate(
        total, math.hypot(*((part.sigma or 0) * (part.value / total if total else 1) for part in (first, second)))
    )
