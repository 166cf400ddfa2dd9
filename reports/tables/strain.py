"""The strain rate of a region, beside that of the plate motion: the main report's Table 9."""

from faultrates.reports.report import Report, Scope
from faultrates.reports.tables.paths import gaps

#: Each of these is for the regions that are shown.
_IN_THEM = "internal_region_tensor JOIN internal_slip USING (kind, fault, name) WHERE list_contains($names, region)"
_GAPS = {
    "These have no rake or no slip rate, so they add nothing": (
        f"SELECT strand FROM {_IN_THEM} AND kind <> 'stated' AND (ee IS NULL OR slip_rate_mm_yr IS NULL)"
    ),
    "Stated sources have no slip rate, so these count only among the earthquakes, unless they are separate": (
        f"SELECT strand FROM {_IN_THEM} AND kind = 'stated'"
    ),
    "These slip rates are already reduced, as for creep, so they fall short of the whole motion": (
        f"SELECT strand FROM {_IN_THEM} AND fault IN (SELECT fault FROM fault WHERE slip_rates_reduced)"
    ),
    "These are in no region, since they have no section or trace, or as shear zones no polygon or no strike": (
        "SELECT fault FROM internal_slip ANTI JOIN internal_line USING (kind, fault, name)"
    ),
}


def strain(scope: Scope) -> Report:
    """Each region's strain rate from the slip rates and from the solved earthquakes, beside the plate motion's."""
    found = scope.supplier.strain(scope)
    rows = [
        [
            *(name, one.basis, one.deformation_model, one.percent_accommodated, one.angular_difference_deg),
            one.percent_vertical,
            *(*(1e9 * rate for rate in one.principal), one.shortening_azimuth_deg),
            *(block.area_km2, block.thickness_km, *(1e9 * term for term in one.tensor)),
        ]
        for name, block in found.items()
        for one in block.strains
    ]
    columns = [
        *("region", "basis", "deformation_model", "percent_accommodated", "angular_difference_deg", "percent_vertical"),
        *("greatest", "least", "least_azimuth_deg", "area_km2", "thickness_km"),
        *("east_east", "north_north", "up_up", "east_north", "east_up", "north_up"),
    ]
    notes = [
        "Strain rates are in billionths a year, and extension is positive. Greatest and least are the horizontal "
        "principal rates.",
        *(note for block in found.values() for note in block.notes),
        *gaps(scope, _GAPS, names=list(found)),
    ]
    if not scope.has_results:
        notes.append(f"`{scope.command('solve')}` adds the strain of the earthquakes.")
    return Report(f"Strain rates{f': {scope.branch}' if scope.branch else ''}", columns, rows, notes)
