"""What `solve` stores. A run keeps its own copy of names and sizes, so it outlives edits to the inputs.

People read these through the views; the tables' layout is not public.
"""

from datetime import datetime
from typing import Any

import sqlalchemy
from pydantic import create_model

from faultrates.schema.declaration import Declared, column, list_column
from faultrates.schema.settings import RATE_SETTINGS, Definition, as_stored, column_of


def run_key() -> Any:
    return column("Name of the run", key=True)


def branch_key() -> Any:
    return column("Number of the logic-tree branch within its run", key=True)


def rupture_id_key() -> Any:
    return column("Number of the rupture; a run keeps the numbers that it was solved with", key=True)


def segment_id_key() -> Any:
    return column("Number of the segment; a run keeps the numbers that it was solved with", key=True)


def settings_columns(name: str, settings: dict[str, Definition]) -> Any:
    """A base class with a column for each setting. Its default is for the runs that are older than the setting."""
    columns: dict[str, Any] = {}
    for key, item in settings.items():
        words = f"{item.description}. Blank for {item.keywords[0]}" if item.keyword_is_blank else item.description
        older = as_stored(item, item.default if item.before is None else item.before)
        columns[column_of(key)] = item.kind | None, column(words, older)
    return create_model(name, __base__=Declared, **columns)


WithRateSettings: Any = settings_columns("WithRateSettings", RATE_SETTINGS)


class ResultRun(Declared, table=True):
    """One call of solve or sample."""

    __tablename__ = "result_run"

    run: str = run_key()
    solved_at: datetime = column("When it was solved", unit="UTC")
    package_version: str = column("Version of faultrates that made it")
    revision: int = column("Revision of the inputs that it used")
    input_hash: str = column("Hash of the inputs, leaving out sources and notes")
    fixed_settings: str = column("The settings that were fixed on every branch")
    moment_constant: float = column("The constant c in log10(moment in N m) = 1.5 M + c")
    shear_modulus_pa: float = column("Shear modulus", unit="Pa")
    realizations: int | None = column("For a sampled run, how many were asked for", None)
    seed: int | None = column("Seed of its random numbers, if it drew any", None)
    sampled_tree: bool | None = column("For a sampled run, whether it drew from the logic tree", None)
    drawn: str | None = column("For a sampled run, what --draw named, with spaces between", None)
    used_tree: bool | None = column("False if it was solved with --no-tree", None)
    parts_left: int | None = column("If it is stored in parts, how many are yet to be solved", None, ge=0)
    balanced: bool | None = column("For a sampled run, true if its branches were chosen by --balanced", None)
    summarised: int | None = column(
        "If it keeps only summaries, how many branches its mean is of; 0 until it is finished", None, ge=0
    )


class ResultBranch(WithRateSettings, table=True):  # type: ignore[call-arg]
    """One logic-tree branch of a run."""

    __tablename__ = "result_branch"

    run: str = run_key()
    branch_id: int = branch_key()
    branch: str = column("Name of the branch: its choices, joined by /")
    weight: float = column("Weight of the branch; those of a run sum to 1", ge=0)
    preferred: bool = column("True for the branch nearest to the study's own settings")


class ResultChoice(Declared, table=True):
    """The choice that a branch takes at a level of the logic tree."""

    __tablename__ = "result_choice"

    run: str = run_key()
    branch_id: int = branch_key()
    level: str = column("Level of the logic tree", key=True)
    choice: str = column("The choice taken at that level")


class ResultSegment(Declared, table=True):
    """The segments as they stood when the run was solved."""

    __tablename__ = "result_segment"

    run: str = run_key()
    segment_id: int = segment_id_key()
    fault: str = column("Name of the fault")
    segment: str = column("Name of the segment")
    parent: str | None = column("The mapped fault that it belongs to")
    length_km: float = column("Length along strike", unit="km")
    area_km2: float = column("Seismogenic area", unit="km²")
    whole_width_km: float | None = column("Width down dip, with the part that creeps", unit="km", gt=0)
    typed_area_km2: float | None = column(
        "If creep rates change its area, what it is without them; area_km2 is then the mean of the branches",
        None,
        unit="km²",
    )


class ResultRupture(Declared, table=True):
    """The ruptures as they stood when the run was solved, and after them its other sources."""

    __tablename__ = "result_rupture"

    run: str = run_key()
    rupture_id: int = rupture_id_key()
    fault: str = column("Name of the fault")
    rupture: str = column("Name of the rupture")
    kind: str = column(
        "segmented for a rupture of whole segments; or floating, fixed_magnitude, characteristic, "
        "gutenberg_richter, stated, shear_zone or gridded",
        "segmented",
    )
    category: str = column("The column of total-mfd that it counts in", "type_a")
    separate: bool = column("True if it is left out of the totals of the study and of its polygons", False)
    segment_ids: list[int] = list_column("Numbers of its segments, in order", sqlalchemy.Integer)
    length_km: float | None = column("Length along strike", unit="km")
    area_km2: float | None = column("Seismogenic area", unit="km²")
    whole_segments: bool = column("True for a rupture of whole segments, and false for any other source", True)
    can_renew: bool = column("False if its kind of source is Poissonian in every forecast", True)


class ResultSite(Declared, table=True):
    """The trench sites as they stood when the run was solved."""

    __tablename__ = "result_site"

    run: str = run_key()
    site_id: int = column("Number of the site within its run", key=True)
    segment_id: int = column("Number of its segment")
    site: str = column("Name of the site")
    rate_per_yr: float | None = column("Observed rate", unit="1/yr")
    sigma_per_yr: float | None = column("Standard deviation of that rate", unit="1/yr")
    lower95_per_yr: float | None = column("Lower 95% bound of that rate", unit="1/yr")
    upper95_per_yr: float | None = column("Upper 95% bound of that rate", unit="1/yr")
    position_km: float | None = column("Distance from the start of its floating source", unit="km")
    detection: str | None = column("Its own trench_detection, if it has one", None)


class ResultRate(Declared, table=True):
    """A rupture's magnitude and rate on a branch."""

    __tablename__ = "result_rate"

    run: str = run_key()
    branch_id: int = branch_key()
    rupture_id: int = rupture_id_key()
    magnitude: float | None = column("Mean moment magnitude", unit="Mw")
    rate_per_yr: float = column("Rate after magnitudes are binned, keeping the moment", unit="1/yr", ge=0)
    solved_rate_per_yr: float | None = column("Rate as the inversion gave it", unit="1/yr", ge=0)
    a_priori_rate_per_yr: float | None = column("The rate that the inversion aimed at", unit="1/yr", ge=0)
    a_priori_status: str | None = column("Whether the a-priori rate is known, unknown or unlikely")
    lower_bound_per_yr: float | None = column("Least rate that the inversion could give", unit="1/yr", ge=0)
    pinned: bool | None = column("True if the rate was fixed")
    mean_slip_m: float | None = column("Mean slip in one earthquake", unit="m", ge=0)
    moment_rate_nm_yr: float = column("Moment rate", unit="N m/yr", ge=0)
    scaling_constant: float | None = column("For floating ruptures, their mean of magnitude less log10(area in km²)")


class ResultMagnitude(Declared, table=True):
    """A rupture's rate in each magnitude bin."""

    __tablename__ = "result_magnitude"

    run: str = run_key()
    branch_id: int = branch_key()
    rupture_id: int = rupture_id_key()
    magnitude: float = column("Centre of a bin 0.1 wide", unit="Mw", key=True)
    rate_per_yr: float = column("Rate in the bin", unit="1/yr", ge=0)


class ResultFloating(Declared, table=True):
    """How often a floating source breaks an average point of a segment, in each magnitude bin."""

    __tablename__ = "result_floating"

    run: str = run_key()
    branch_id: int = branch_key()
    rupture_id: int = rupture_id_key()
    segment_id: int = segment_id_key()
    magnitude: float = column("Centre of a bin 0.1 wide", unit="Mw", key=True)
    rate_per_yr: float = column("Rate in the bin", unit="1/yr", ge=0)


class ResultVisible(Declared, table=True):
    """How often some sources leave a trace at a trench site, where not all of their ruptures do."""

    __tablename__ = "result_visible"

    run: str = run_key()
    branch_id: int = branch_key()
    site_id: int = column("Number of the site within its run", key=True)
    rate_per_yr: float = column("Rate of ruptures that reach the surface there", unit="1/yr", ge=0)


class ResultSkipped(Declared, table=True):
    """A segment that a run has left out because it has no slip rate."""

    __tablename__ = "result_skipped"

    run: str = run_key()
    segment_id: int = segment_id_key()
    only_in: str | None = column("The deformation models that lack it; blank if all of the run's do")


class ResultSlip(Declared, table=True):
    """A segment's slip rate on a branch: as asked for, and as modelled."""

    __tablename__ = "result_slip"

    run: str = run_key()
    branch_id: int = branch_key()
    segment_id: int = segment_id_key()
    target_mm_yr: float | None = column("Slip rate of the data, after reduction", unit="mm/yr", ge=0)
    sigma_mm_yr: float | None = column("Its standard deviation, after reduction", unit="mm/yr", ge=0)
    slip_rate_mm_yr: float = column("Slip rate from the reported rupture rates", unit="mm/yr", ge=0)
    solved_slip_rate_mm_yr: float = column("Slip rate from the solved rupture rates", unit="mm/yr", ge=0)
    drawn_area_km2: float | None = column("Its seismogenic area on this branch", unit="km²", ge=0)
    reduction: float | None = column("The share of its stated slip rate that the ruptures were to supply", ge=0)
    floor_mm_yr: float | None = column("Slip rate that the ruptures' lower bounds alone give", unit="mm/yr", ge=0)


class ResultDraw(Declared, table=True):
    """An input as a realization drew it."""

    __tablename__ = "result_draw"

    run: str = run_key()
    branch_id: int = branch_key()
    segment_id: int = segment_id_key()
    quantity: str = column("What was drawn", key=True)
    value: float = column("Its value, in the unit that the quantity names")
    not_since: bool = column("True if the value is only the latest that the last event can have been")


class ResultNode(Declared, table=True):
    """A point of a grid or of a shear zone. Its rates are the same on every branch."""

    __tablename__ = "result_node"

    run: str = run_key()
    rupture_id: int = rupture_id_key()
    longitude: float = column("Longitude, WGS 84", unit="degrees", key=True)
    latitude: float = column("Latitude, WGS 84", unit="degrees", key=True)
    max_magnitude: float = column("It has only the bins below this", unit="Mw", key=True)
    scale: float = column("Multiplies its source's rates in result_node_bin", ge=0)


class ResultNodeBin(Declared, table=True):
    """The rates at a node whose scale is 1."""

    __tablename__ = "result_node_bin"

    run: str = run_key()
    rupture_id: int = rupture_id_key()
    magnitude: float = column("Centre of a bin 0.1 wide", unit="Mw", key=True)
    rate_per_yr: float = column("Rate in the bin", unit="1/yr", ge=0)


class ResultInversion(Declared, table=True):
    """How one fault's inversion went on a branch."""

    __tablename__ = "result_inversion"

    run: str = run_key()
    branch_id: int = branch_key()
    fault: str = column("Name of the fault", key=True)
    a_priori_generated: bool = column("True if the a-priori model was generated, because the fault had none")
    a_priori_error: float = column("Sum of the squared weighted a-priori residuals of the solved rates", ge=0)
    optimality_error: float = column("Largest breach of the optimality conditions, relative", ge=0)
    duality_gap: float = column("No rates could lower the objective by more than this", ge=0)
    method: str | None = column(
        "appendix_g; subsections, for the model made for them; system; or listed, for rates as given"
    )
    slip_model: str | None = column("How a rupture's slip was shared among the fault's segments")
    in_subsections: bool | None = column("True if the fault is cut into subsections, and not a few whole segments")
    assumed_sigmas: int | None = column("How many of its slip rates had no sigma, and were given one")
    own_slip_scaling: str | None = column("The slip_scaling that held on this fault")
    inverted: bool | None = column("False if its method takes the rates as they are listed")
    in_a_system: bool | None = column("True if its method solves it together with the other faults")
    tolerance_sigmas: float | None = column("Its method counts a slip rate as met within so many sigmas")


class ResultNotice(Declared, table=True):
    """Something that a run or a forecast had to say about itself."""

    __tablename__ = "result_notice"

    run: str = run_key()
    forecast: str | None = column("Name of the forecast; blank if it is about the rates", key=True)
    notice_id: int = column("Its place among the notices of that run or forecast", key=True)
    level: str = column("warning; or assumption, for something that the results rest on")
    code: str = column("What kind of notice it is. This stays the same when the message is reworded")
    message: str = column("What the user was told")
    subjects: list[str] = list_column(
        "The faults, segments or settings concerned; with a segment come its parent and its fault", sqlalchemy.Text
    )


class ResultConstraint(Declared, table=True):
    """How a branch meets a target rate or a cap."""

    __tablename__ = "result_constraint"

    run: str = run_key()
    branch_id: int = branch_key()
    fault: str = column("Name of the fault", key=True)
    name: str = column("What is constrained", key=True)
    target_per_yr: float = column("The target or the cap", unit="1/yr")
    sigma_per_yr: float | None = column("The target's standard deviation; blank for a cap", unit="1/yr")
    rate_per_yr: float = column("The modelled rate", unit="1/yr")


class ResultBound(Declared, table=True):
    """The least and the greatest that the data allow a rate to be."""

    __tablename__ = "result_bound"

    run: str = run_key()
    branch_id: int = branch_key()
    fault: str = column("Name of the fault", key=True)
    sigmas: float = column("How many sigmas each datum may be missed by")
    rupture_id: int | None = column("Number of the rupture, if it is a rupture's rate")
    segment_id: int | None = column("Number of the segment, if it is a segment's rate")
    min_magnitude: float | None = column("The threshold, if it is the fault's rate above a magnitude", unit="Mw")
    least_per_yr: float = column("The least rate that fits the data", unit="1/yr", ge=0)
    greatest_per_yr: float = column("The greatest rate that fits the data", unit="1/yr", ge=0)
