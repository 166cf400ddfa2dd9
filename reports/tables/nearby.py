"""The faults near a place, and the chance that any rupture comes near it."""

from collections import defaultdict

import numpy as np

from faultrates.catalog import views
from faultrates.reports.report import Report, Scope
from faultrates.reports.surfaces import Surface, read_surfaces
from faultrates.reports.tables import mapped_faults
from faultrates.reports.tables.forecasts import above, title
from faultrates.schema import geometry
from faultrates.schema.problems import DataError, UsageError, listing

ANY = "ANY RUPTURE"
USUAL_KM = 50.0
_COLUMNS = ["parent", "distance_km", "to_trace_km", "mean_rate_per_yr", "recurrence_yr", "mean_probability", "system"]

# The near segments are taken for one parent, so that its view tells how often a floating source breaks any of them.
_AS_ONE_PARENT = """SELECT * REPLACE ('' AS fault, CASE WHEN segment_id IN (SELECT unnest($near)) THEN '' END AS parent)
    FROM internal_segment WHERE run = $run"""
_WHOLE = """SELECT run, rupture_id FROM internal_source
    WHERE run = $run
        AND (whole_segments AND list_has_any(segment_ids, $near) OR -rupture_id IN (SELECT unnest($near)))"""
_RATE = """SELECT sum(weight * rate_per_yr) FROM (
    SELECT branch_id, magnitude, rate_per_yr FROM internal_magnitude SEMI JOIN ({whole}) USING (run, rupture_id)
    UNION ALL SELECT branch_id, magnitude, rate_per_yr FROM ({floating})
) JOIN (FROM branch WHERE run = $run) USING (branch_id) WHERE magnitude >= $only"""
_CHANCE = """SELECT sum(weight * probability) FROM (
    SELECT leaf_id, 1 - product(1 - probability) AS probability FROM (
        SELECT leaf_id, probability FROM internal_probability SEMI JOIN ({whole}) USING (run, rupture_id)
        WHERE forecast = $forecast AND min_magnitude = $only
        UNION ALL
        SELECT leaf_id, 1 - exp(-poisson_exposure_yr * rate_per_yr * least((magnitude - $only) * 10 + 0.5, 1))
        FROM ({floating}) JOIN internal_exposure USING (run, branch_id, rupture_id)
        WHERE forecast = $forecast AND magnitude + 0.05 > $only + 1e-9
    ) GROUP BY leaf_id
) JOIN (FROM forecast_branch WHERE run = $run AND forecast = $forecast) USING (leaf_id)"""


def nearby(scope: Scope) -> Report:
    """The faults near a place, with their rates and probabilities; and the chance of any rupture that near."""
    place, within_km = _place(scope), USUAL_KM if scope.within_km is None else float(scope.within_km)
    has_a_forecast = bool(scope.forecasts or scope.forecast)
    if has_a_forecast and scope.has_repeats:
        raise DataError(
            "a forecast with repeats does not keep which ruptures come together; name another with --forecast"
        )
    magnitude = scope.threshold() if has_a_forecast else mapped_faults.rate_threshold(scope)
    surfaces = read_surfaces(scope, complete=False, stated=True)
    distances = [
        (_to_plane_km(place, one), float(np.linalg.norm(_nearest(_flat_km(place, one.trace))))) for one in surfaces
    ]
    near = [one.segment_id for one, (km, _) in zip(surfaces, distances) if km <= within_km]
    rows = _of_faults(scope, surfaces, distances, within_km, magnitude, has_a_forecast)
    notes = ["The distance is from the ground at the place to the nearest point of the fault's plane."]
    if rows:
        rows.append(_of_any(scope, near, magnitude, has_a_forecast))
        notes.append(
            f"A fault's figures are for all of it. {ANY} counts each rupture once, if it breaks a segment that comes "
            f"within {within_km:g} km."
        )
    else:
        km, name = min((km, one.parent or one.fault) for one, (km, _) in zip(surfaces, distances))
        notes.append(
            f"No fault is within {within_km:g} km. The nearest is {name}, at {km:,.1f} km; longitude comes first."
        )
    words = f"Faults within {within_km:g} km of {place[0]:g}, {place[1]:g}: earthquakes {above(magnitude)}"
    return Report(
        title(scope, words) if has_a_forecast else words, _COLUMNS, rows, [*notes, *_left_out(scope, surfaces)]
    )


def _place(scope: Scope) -> np.ndarray:
    if scope.at is None:
        raise UsageError("say where, with --at LONGITUDE,LATITUDE")
    try:
        longitude, latitude = map(float, scope.at.split(",") if isinstance(scope.at, str) else scope.at)
    except (TypeError, ValueError):
        raise UsageError(
            f"{scope.at!r} is not a place; give LONGITUDE,LATITUDE in degrees, such as -122.3,37.9"
        ) from None
    if not (abs(longitude) <= 360 and abs(latitude) <= 90):
        raise UsageError(f"{longitude:g}, {latitude:g} is off the globe; longitude comes first")
    if scope.within_km is not None and not 0 < scope.within_km <= 2000:
        raise UsageError(f"--within-km cannot be {scope.within_km:g}; give a number above 0, up to 2,000")
    return np.array([longitude, latitude])


def _flat_km(place: np.ndarray, points: np.ndarray, depth_km: float = 0) -> np.ndarray:
    """East, north and down from the place. Distances from it are kept exactly."""
    azimuths, km = geometry.course(place, points)
    return np.column_stack(
        [km * np.sin(np.radians(azimuths)), km * np.cos(np.radians(azimuths)), np.full(len(km), depth_km)]
    )


def _nearest(line: np.ndarray) -> np.ndarray:
    """The point of a line that is nearest to the origin."""
    starts, steps = line[:-1], np.diff(line, axis=0)
    shares = -(starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-12)
    points = starts + shares.clip(0, 1)[:, None] * steps
    return np.asarray(points[np.linalg.norm(points, axis=1).argmin()])


def _to_plane_km(place: np.ndarray, surface: Surface) -> float:
    """Each leg of the trace is the top of a parallelogram. The nearest point is on its edge, or else inside it."""
    top = _flat_km(place, surface.trace, surface.upper_depth_km)
    bottom = _flat_km(place, surface.down_dip(surface.trace, surface.lower_depth_km), surface.lower_depth_km)
    # There and back between the two edges takes in every side down dip.
    zigzag = np.stack([top, bottom, top], axis=1).reshape(-1, 3)
    found = [_nearest(zigzag), _nearest(bottom)]
    for corner, along, down in zip(top, np.diff(top, axis=0), bottom - top):
        shares = np.linalg.lstsq(np.column_stack([along, down]), -corner)[0]
        found += [corner + shares @ [along, down]] if ((shares >= 0) & (shares <= 1)).all() else []
    return float(np.linalg.norm(found, axis=1).min())


def _of_faults(
    scope: Scope,
    surfaces: list[Surface],
    distances: list[tuple[float, float]],
    within_km: float,
    magnitude: float,
    has_a_forecast: bool,
) -> list[list[object]]:
    names = scope.database.rows(
        "SELECT fault, parent FROM internal_mapped_fault WHERE run = $run AND is_part", run=scope.run
    )
    by_fault, parts = defaultdict(list), set(names)
    for one, pair in zip(surfaces, distances):
        by_fault[one.fault, one.parent if (one.fault, one.parent) in parts else one.fault].append(pair)
    near = {key: np.min(pairs, axis=0).tolist() for key, pairs in by_fault.items() if min(pairs)[0] <= within_km}
    chosen = "run = $run AND min_magnitude = $only AND parent IN (SELECT unnest($names))"
    asked = {"names": [parent for _, parent in near] or [""]}
    rates = scope.records(f"FROM parent_rate_fractile WHERE {chosen}", only=magnitude, **asked)
    query = f"FROM parent_probability_fractile WHERE {chosen} AND forecast = $forecast"
    chances = scope.records(query, only=magnitude, **asked) if has_a_forecast else []
    rate, chance = (
        {(row["fault"], row["parent"]): row[name] for row in rows}
        for rows, name in ((rates, "mean_rate_per_yr"), (chances, "mean_probability"))
    )
    return [
        [key[1], *near[key], rate.get(key), 1 / rate[key] if rate.get(key) else None, chance.get(key), key[0]]
        for key in sorted(near, key=lambda key: (near[key], key))
    ]


def _of_any(scope: Scope, near: list[int], magnitude: float, has_a_forecast: bool) -> list[object]:
    floating = views.on_other_segments("internal_mapped_floating", _AS_ONE_PARENT)
    parts = {"whole": _WHOLE, "floating": f"FROM ({floating}) WHERE NOT is_joined"}
    rate = scope.value(_RATE.format(**parts), near=near, only=magnitude) or 0
    chance = (scope.value(_CHANCE.format(**parts), near=near, only=magnitude) or 0) if has_a_forecast else None
    return [ANY, None, None, rate, 1 / rate if rate else None, chance, None]


def _left_out(scope: Scope, surfaces: list[Surface]) -> list[str]:
    placed = {one.segment_id for one in surfaces}
    rows = scope.records("SELECT segment_id, segment FROM internal_segment WHERE run = $run ORDER BY 1")
    names = [row["segment"] for row in rows if row["segment_id"] not in placed]
    rows = scope.records(
        "SELECT rupture_id, rupture, kind FROM internal_source WHERE run = $run AND len(segment_ids) = 0"
    )
    names += [row["rupture"] for row in rows if row["kind"] == "stated" and -row["rupture_id"] not in placed]
    notes = [f"With no trace, these could not be placed and are not counted: {listing(names, 4)}."] if names else []
    return notes + ["Grids and shear zones are not counted."] * any(row["kind"] != "stated" for row in rows)
