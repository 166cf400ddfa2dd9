"""The tables that people edit. Each is one CSV file or sheet of the same name."""

from typing import Any

from faultrates.schema.declaration import Curated, column

STATUSES = ("known", "unknown", "unlikely")
_ON_FAULT = (("fault", ("fault",)),)
_ON_SEGMENT = (("segment", ("fault", "segment")),)


def fault_key() -> Any:
    return column("Name of the fault", key=True)


def segment_key() -> Any:
    return column("Name of the segment, unique within its fault", key=True)


def rupture_key() -> Any:
    return column("The rupture's segments in order, joined by +", key=True, path=True)


def _end(which: str, name: str, unit: str, most: float | None = None) -> Any:
    limits: dict[str, Any] = {} if most is None else {"le": most}
    return column(f"The {which} that {name} can be, for sample --draw", None, unit=unit, ge=0, **limits)


class Fault(Curated, table=True):
    """A fault, or a connected system of faults: the unit of inversion. Implied by the segments when absent."""

    __tablename__ = "fault"

    fault: str = fault_key()
    min_segments: int | None = column("Fewest segments in a rupture; blank for 1", None, ge=1)
    max_segments: int | None = column("Most segments in a rupture; blank for no limit", None, ge=1)
    generate_ruptures: bool | None = column("False to have only the listed ruptures; blank for true", None)
    fault_type: str | None = column(
        "b if it is known only by its slip rate; blank for a, which is inverted", None, choices=("a", "b")
    )
    slip_rates_reduced: bool | None = column(
        "True if its slip rates are already after coupling and other reductions, so that solve makes none", None
    )
    floor_only_rated: bool | None = column(
        "True to give no lower bound to ruptures that have no row in a_priori_rate; split sets it", None
    )
    own_mag_area: str | None = column(
        "Its own scaling relation, which overrules the setting mag_area on every branch", None
    )
    own_slip_scaling: str | None = column("Its own slip_scaling, which overrules that setting on every branch", None)
    tectonic_region: str | None = column(
        "For hazard codes, such as Subduction Interface; blank for Active Shallow Crust", None
    )
    connected: bool | None = column("True once connect has made it; false to have connect leave it alone", None)


class Segment(Curated, table=True):
    """A stretch of fault that ruptures whole or not at all."""

    __tablename__ = "segment"
    sort_by = ("fault", "position", "segment")
    refers_to = _ON_FAULT

    fault: str = fault_key()
    segment: str = segment_key()
    position: int | None = column("Order along the fault; blank for the order of the rows", None)
    length_km: float | None = column("Length along strike; its sections supply it, if it has any", unit="km", gt=0)
    width_km: float | None = column("Width down dip; its sections supply it, if it has any", unit="km", gt=0)
    aseismic_factor: float = column("Share of the area that creeps", 0.0, ge=0, lt=1)
    area_km2: float | None = column(
        "Seismogenic area; blank for length × width × (1 − aseismic_factor)", None, unit="km²", gt=0
    )
    last_event_year: float | None = column(
        "Calendar year of the last rupture; or type 1700-1776, or not since 1776", None, unit="year"
    )
    last_event_after_year: float | None = column(
        "If the year of the last rupture is not known, the earliest that it can have been", None, unit="year"
    )
    last_event_before_year: float | None = column(
        "The latest year that the last rupture can have been; alone, it means 'none since'", None, unit="year"
    )
    last_slip_m: float | None = column("Slip in the last rupture, for the time-predictable model", None, unit="m", gt=0)
    clock_change_yr: float | None = column(
        "Time added to (+) or taken from (−) its clock by stress from later earthquakes", None, unit="yr"
    )
    aperiodicity: float | None = column("Coefficient of variation of its recurrence intervals", None, gt=0)
    rate_ratio: float | None = column(
        "Its recent rate divided by its long-term rate, for the empirical model", None, ge=0
    )
    parent: str | None = column("The mapped fault that it belongs to, within a connected system", None)
    feature_id: str | None = column("Its id in the map that it came from, by which other files can be joined", None)
    mean_rake_deg: float | None = column(
        "Its rake, after Aki and Richards, where it has no section that gives one",
        None,
        unit="degrees",
        ge=-180,
        le=180,
    )
    tile_row: int | None = column("If it is a tile of a surface, its row, counted down dip", None, ge=0, le=1000)
    tile_column: int | None = column(
        "If it is a tile of a surface, its column, counted along strike", None, ge=0, le=10_000
    )
    own_b_value: float | None = column("Its own b-value in a system inversion, on every branch", None, ge=-2, le=3)
    stress_step_yr: float | None = column(
        "A step in its stress, as the years of loading that it equals: + towards failure, − away", None, unit="yr"
    )
    stress_step_at_year: float | None = column("Calendar year of that step", None, unit="year")
    active_probability: float | None = column(
        "The chance that it slips at all, for sample; blank for 1", None, ge=0, le=1
    )


class Section(Curated, table=True):
    """The geometry of a segment, or of part of one. Optional, but maps and hazard exports need it."""

    __tablename__ = "section"
    sort_by = ("fault", "segment", "position", "section")
    refers_to = _ON_SEGMENT

    fault: str = fault_key()
    segment: str = segment_key()
    section: str = column("Name of the section", key=True)
    position: int | None = column("Order of the sections; blank for the order of the rows", None)
    trace: str = column("Its top edge in WGS 84, as LINESTRING (longitude latitude, longitude latitude)")
    dip_deg: float = column("Dip", unit="degrees", gt=0, le=90)
    dip_direction_deg: float | None = column(
        "Azimuth of the dip; blank for the right of the trace", None, unit="degrees", ge=0, le=360
    )
    upper_depth_km: float = column("Depth of the top edge", 0.0, unit="km", ge=0)
    lower_depth_km: float = column("Depth of the bottom edge", unit="km", gt=0)
    rake_deg: float | None = column("Rake, after Aki and Richards", None, unit="degrees", ge=-180, le=180)
    aseismic_factor: float | None = column("Share of the area that creeps; blank for the segment's", None, ge=0, lt=1)
    min_dip_deg: float | None = _end("least", "dip_deg", "degrees", 90)
    max_dip_deg: float | None = _end("most", "dip_deg", "degrees", 90)
    min_upper_depth_km: float | None = _end("least", "upper_depth_km", "km")
    max_upper_depth_km: float | None = _end("most", "upper_depth_km", "km")
    min_lower_depth_km: float | None = _end("least", "lower_depth_km", "km")
    max_lower_depth_km: float | None = _end("most", "lower_depth_km", "km")


class PartialRupture(Curated, table=True):
    """The dated ruptures of a segment whose last one broke only part of it. `split` dates its subsections by these."""

    __tablename__ = "partial_rupture"
    refers_to = _ON_SEGMENT
    affects_results = "false"

    fault: str = fault_key()
    segment: str = segment_key()
    number: int = column("Tells the segment's rows apart", key=True)
    trace: str | None = column("The stretch that broke, as for a section; blank for the whole segment", None)
    last_event_year: float | None = column("Calendar year of the rupture", None, unit="year")
    last_event_after_year: float | None = column(
        "If its year is not known, the earliest that it can have been", None, unit="year"
    )
    last_event_before_year: float | None = column(
        "If its year is not known, the latest that it can have been", None, unit="year"
    )
    last_slip_m: float | None = column("Slip in the rupture", None, unit="m", gt=0)


class SegmentLink(Curated, table=True):
    """Which segment a rupture can run into next. A fault with no links is a chain in position order."""

    __tablename__ = "segment_link"
    refers_to = (("segment", ("fault", "from_segment")), ("segment", ("fault", "to_segment")))

    fault: str = fault_key()
    from_segment: str = column("The segment that comes first in a rupture's name", key=True)
    to_segment: str = column("The segment that follows it", key=True)


class ListedRupture(Curated, table=True):
    """A rupture to have beside the generated ones. Its segments need not be linked."""

    __tablename__ = "listed_rupture"
    sort_by = ("fault", "position")
    refers_to = _ON_FAULT

    fault: str = fault_key()
    rupture: str = rupture_key()
    position: int | None = column("Order in the list; blank for the order of the rows", None)
    magnitude: float | None = column("Its magnitude, for the setting use_listed", None, unit="Mw", gt=0, lt=11)
    rate_per_yr: float | None = column("Its rate, for the setting use_listed", None, unit="1/yr", ge=0)
    rake_deg: float | None = column("Its rake; blank for its sections' mean", None, unit="degrees", ge=-180, le=180)
    strike_length_km: float | None = column(
        "Its length, if its segments are tiles of a surface and not a line; its slip is then not tapered",
        None,
        unit="km",
        gt=0,
    )


class ExcludedRupture(Curated, table=True):
    """A rupture to leave out, whether generated or listed."""

    __tablename__ = "excluded_rupture"
    refers_to = _ON_FAULT

    fault: str = fault_key()
    rupture: str = rupture_key()
    containing: bool = column("True to leave out also every rupture that runs through these segments", False)


class SlipRate(Curated, table=True):
    """Long-term slip rate of a segment, on the fault plane and before any reduction."""

    __tablename__ = "slip_rate"
    sort_by = ("fault", "deformation_model", "segment")
    refers_to = _ON_SEGMENT

    fault: str = fault_key()
    segment: str = segment_key()
    deformation_model: str | None = column(
        "Name of a set of slip rates; a blank row serves every set that has none of its own", None, key=True
    )
    slip_rate_mm_yr: float | None = column("Slip rate", unit="mm/yr", ge=0)
    sigma_mm_yr: float | None = column("Standard deviation of the slip rate", None, unit="mm/yr", ge=0)
    absent: bool = column("True if the segment does not exist in this deformation model", False)
    min_slip_rate_mm_yr: float | None = _end("least", "slip_rate_mm_yr", "mm/yr")
    max_slip_rate_mm_yr: float | None = _end("most", "slip_rate_mm_yr", "mm/yr")
    creep_rate_mm_yr: float | None = column(
        "How much of the slip rate is creep. It takes the place of aseismic_factor in this deformation model",
        None,
        unit="mm/yr",
        ge=0,
    )
    model_rake_deg: float | None = column(
        "Its rake in this deformation model, for the scaling relation; blank for that of its sections",
        None,
        unit="degrees",
        ge=-180,
        le=180,
    )


class APrioriRate(Curated, table=True):
    """A geologist's estimate of a rupture's rate. A rupture with no row is unknown."""

    __tablename__ = "a_priori_rate"
    sort_by = ("fault", "a_priori_model", "rupture")
    refers_to = _ON_FAULT

    fault: str = fault_key()
    rupture: str = rupture_key()
    a_priori_model: str | None = column(
        "Name of a set of a-priori rates; blank rows serve every set that has none on the fault",
        None,
        key=True,
    )
    rate_per_yr: float | None = column("Rate of occurrence", None, unit="1/yr", ge=0)
    status: str | None = column(
        "What is known of the rate; blank for known where there is one, else unknown", None, choices=STATUSES
    )
    pinned: bool = column("True to fix the rate at the larger of this rate and its lower bound", False)


class PaleoSite(Curated, table=True):
    """A trench site and the rate of earthquakes seen there."""

    __tablename__ = "paleo_site"
    refers_to = _ON_SEGMENT

    fault: str = fault_key()
    site: str = column("Name of the site", key=True)
    segment: str = column("The segment that it lies on; blank for the nearest, given coordinates and geometry")
    rate_per_yr: float | None = column("Rate of earthquakes at the site", None, unit="1/yr", ge=0)
    sigma_per_yr: float | None = column("Standard deviation of that rate", None, unit="1/yr", ge=0)
    lower95_per_yr: float | None = column("Lower 95% bound of that rate", None, unit="1/yr", ge=0)
    upper95_per_yr: float | None = column("Upper 95% bound of that rate", None, unit="1/yr", ge=0)
    latitude: float | None = column("Latitude, WGS 84", None, unit="degrees", ge=-90, le=90)
    longitude: float | None = column("Longitude, WGS 84", None, unit="degrees", ge=-180, le=360)
    position_km: float | None = column(
        "Distance from the start of the floating source that holds the site", None, unit="km", ge=0
    )
    complete_since_year: float | None = column(
        "Its record is complete from this calendar year; blank for its oldest event", None, unit="year"
    )
    detection: str | None = column(
        "Which ruptures it records, as for the setting trench_detection; blank for that setting",
        None,
        choices=("certain", "magnitude", "ucerf3"),
    )


class RuptureScenario(Curated, table=True):
    """Ways for a whole fault to break, each segment once, from which `faultrates a-priori` can make a model."""

    __tablename__ = "rupture_scenario"
    refers_to = _ON_FAULT

    fault: str = fault_key()
    scenario: str = column("Name of the scenario", key=True)
    rupture: str = rupture_key()
    weight: float | None = column("The scenario's share of the moment rate; one of its rows is enough", ge=0)


class TargetMfd(Curated, table=True):
    """A rate that the ruptures of a fault, or of a region, should have in a range of magnitudes."""

    __tablename__ = "target_mfd"
    sort_by = ("fault", "min_magnitude", "target")
    refers_to = _ON_FAULT

    fault: str | None = column("Name of the fault; blank if the target is for a region", None, key=True)
    target: str = column("Name of the target", key=True)
    min_magnitude: float = column("Lower edge of the range", unit="Mw", ge=0)
    max_magnitude: float | None = column("Upper edge of the range; blank for none", None, unit="Mw", gt=0)
    rate_per_yr: float = column("Rate in the range", unit="1/yr", ge=0)
    sigma_per_yr: float = column("Standard deviation of that rate", unit="1/yr", gt=0)
    region: str | None = column(
        "In a system inversion, a region, a group of faults or all, whose summed target this replaces", None, key=True
    )


class RateCap(Curated, table=True):
    """The most often that ruptures may run between two segments, in either direction."""

    __tablename__ = "rate_cap"
    refers_to = (("segment", ("fault", "from_segment")), ("segment", ("fault", "to_segment")))

    fault: str = fault_key()
    from_segment: str = column("The segment on one side", key=True)
    to_segment: str = column("The segment on the other", key=True)
    max_rate_per_yr: float = column(
        "The most often that ruptures may run from the one into the other", unit="1/yr", gt=0
    )


class FloatingSource(Curated, table=True):
    """A stretch along which ruptures float: on segmented branches if it has a magnitude, else on unsegmented ones."""

    __tablename__ = "floating_source"
    refers_to = _ON_FAULT

    fault: str = fault_key()
    floating_source: str = column("Name of the source", key=True)
    segments: str = column("Its segments in order, joined by +", path=True)
    length_km: float | None = column("Its length, if not the sum of theirs", None, unit="km", gt=0)
    area_km2: float | None = column("Its area, if not the sum of theirs", None, unit="km²", gt=0)
    magnitude: float | None = column("The fixed magnitude of its ruptures", None, unit="Mw", gt=0, lt=11)
    rate_per_yr: float | None = column(
        "A-priori rate of its ruptures of fixed magnitude; blank for unknown", None, unit="1/yr", ge=0
    )


class Setting(Curated, table=True):
    """The study's own settings. One that is not listed keeps its default."""

    __tablename__ = "setting"

    setting: str = column("Name of the setting", key=True)
    value: str = column("Its value")


class LogicTree(Curated, table=True):
    """Weighted alternatives. A branch takes one choice from each level that applies to it."""

    __tablename__ = "logic_tree"
    sort_by = ("position", "level", "choice")

    level: str = column("Name of the level; one named after a setting sets it to the choice", key=True)
    choice: str = column("Name of the alternative", key=True)
    weight: float = column("Its weight; those of a level sum to 1", ge=0)
    settings: str | None = column("What it sets, as KEY=VALUE; KEY=VALUE", None)
    only_if: str | None = column("Offer it only on branches with these settings, as KEY=VALUE", None, key=True)
    position: int | None = column("Order in the tree; blank for the order of the rows", None)
