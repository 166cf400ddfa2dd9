"""Slip summed along paths across the faults, beside the motion of the plates: the main report's section C.4."""

from faultrates.reports.report import Report, Scope
from faultrates.schema.problems import DataError, listing

#: Why a fault may add less to a path than it should, with a query for those that do.
_GAPS = {
    "These are crossed, but have no rake or no slip rate, so they add nothing": (
        "SELECT strand FROM path_crossing WHERE east_mm_yr IS NULL"
    ),
    "These have no sigma, so the uncertainty lacks theirs": (
        "SELECT strand FROM path_crossing WHERE slip_rate_mm_yr > 0 AND sigma_mm_yr IS NULL"
    ),
    "These slip rates are already reduced, as for creep, so they fall short of the whole motion": (
        "SELECT strand FROM path_crossing JOIN fault USING (fault) WHERE slip_rates_reduced"
    ),
    "No path can cross these, since they have no section, or as shear zones no polygon or no strike": (
        "SELECT fault FROM internal_slip ANTI JOIN internal_line USING (kind, fault, name) WHERE kind <> 'stated'"
    ),
}


def gaps(scope: Scope, queries: dict[str, str], **parameters: object) -> list[str]:
    """A note for each query that finds any names."""
    notes = []
    for words, query in queries.items():
        if names := scope.database.column(f"SELECT DISTINCT * FROM ({query}) ORDER BY 1", **parameters):
            notes.append(f"{words}: {listing(names, 6)}.")
    return notes


def require_paths(scope: Scope) -> None:
    if not scope.value("SELECT count(*) FROM path"):
        raise DataError(
            "the table path is empty; draw lines across the faults in a GIS and run `faultrates import DB "
            "paths.geojson --table path`"
        )
    if not scope.value("SELECT count(*) FROM internal_line WHERE kind IN ('section', 'shear_zone')"):
        raise DataError("the study has no geometry; add it with `faultrates import DB FAULTS.geojson`")


def _models(scope: Scope) -> str:
    """The column of deformation models, for a study that names any."""
    return "deformation_model," if scope.value("SELECT count(deformation_model) FROM slip_rate") else ""


def path_integrals(scope: Scope) -> Report:
    """The vector sum of the slip on the faults that each path crosses, beside the plate motion."""
    require_paths(scope)
    return scope.report(
        "Motion of the end of each path, seen from its start",
        f"""SELECT path, {_models(scope)} crossings, east_mm_yr, north_mm_yr, up_mm_yr,
            rate_mm_yr, sigma_mm_yr, azimuth_deg, degrees(atan2(sigma_across_mm_yr, rate_mm_yr)) AS azimuth_sigma_deg,
            plate_rate_mm_yr, plate_sigma_mm_yr, plate_azimuth_deg,
            100 * rate_mm_yr / nullif(plate_rate_mm_yr, 0) AS percent_of_plate,
            (azimuth_deg - plate_azimuth_deg + 540) % 360 - 180 AS angular_difference_deg
        FROM path_integral ORDER BY path, deformation_model""",
        notes=[
            "The sigmas are those of the slip rates alone: not of rakes, dips or the choice of path. Blocks that turn "
            "and strain off the faults add nothing.",
            *gaps(scope, _GAPS),
        ],
    )


def path_crossings(scope: Scope) -> Report:
    """Each fault that a path crosses, in order, with the motion of its far side."""
    require_paths(scope)
    return scope.report(
        "Where the paths cross the faults",
        f"""SELECT path, {_models(scope)} distance_km, fault, segment, strike_deg, dip_deg, rake_deg, slip_rate_mm_yr,
            sigma_mm_yr, east_mm_yr, north_mm_yr, up_mm_yr
        FROM path_crossing WHERE coalesce(fault = $fault, true)
        ORDER BY path, deformation_model, distance_km, fault, segment""",
        notes=gaps(scope, _GAPS),
    )
