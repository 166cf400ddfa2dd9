"""What `paleo correlate` stores. A fault has one correlation at a time, which belongs to no run."""

from datetime import datetime
from typing import Any

from faultrates.schema.declaration import Declared, column


def correlated_key() -> Any:
    return column("Name of the fault", key=True)


def pool_key() -> Any:
    return column("Number of the possible rupture in its fault's pool", key=True)


def scenario_key() -> Any:
    return column("Number of the scenario", key=True)


class ResultCorrelation(Declared, table=True):
    """One call of paleo correlate."""

    __tablename__ = "result_correlation"

    correlated_fault: str = correlated_key()
    seed: int = column("Seed of the random numbers")
    tries: int = column("How many scenarios were drawn to get the accepted ones")
    settings: str = column("Every setting that it used")
    deformation_model: str | None = column("The slip rates that its ranking uses")
    length_displacement: str = column("The length-displacement relation that its ranking uses")
    grading_start_year: float = column("Start of the time that is scored and counted", unit="year")
    grading_end_year: float = column("End of that time", unit="year")
    made_at: datetime = column("When it was made", unit="UTC")
    input_hash: str = column("Hash of the inputs, leaving out sources and notes")


class ResultPool(Declared, table=True):
    """A rupture that the dates allow."""

    __tablename__ = "result_pool"

    correlated_fault: str = correlated_key()
    pool_id: int = pool_key()
    mean_year: float = column("Mean of its events' dates", unit="year")
    width_yr: float = column("Standard deviation of those dates together", unit="yr")
    missed: int = column("How many sites it passes without an event")
    overlap: float = column("Mean area of overlap between its events' dates")
    log_product: float = column("Summed log10 of the chance that successive events share a date bin")
    historical: bool = column("True if it is in every scenario")


class ResultPoolEvent(Declared, table=True):
    """An event that a possible rupture explains."""

    __tablename__ = "result_pool_event"

    correlated_fault: str = correlated_key()
    pool_id: int = pool_key()
    site: str = column("Name of the site", key=True)
    event: str = column("Name of the event")
    position_km: float = column("Distance of the site along the fault", unit="km")


class ResultScenario(Declared, table=True):
    """A history that uses each event once, with its scores for dating."""

    __tablename__ = "result_scenario"

    correlated_fault: str = correlated_key()
    scenario: int = scenario_key()
    rupture_count: int = column("How many ruptures it has")
    overlap_score: float = column("Mean overlap of its ruptures")
    time_score: float = column("Mean log product of its ruptures")
    adjusted_time_score: float = column("Their summed log product, over the most ruptures that a scenario may have")


class ResultScenarioScore(Declared, table=True):
    """A scenario's fit to one set of slip rates under one length-displacement relation."""

    __tablename__ = "result_scenario_score"

    correlated_fault: str = correlated_key()
    scenario: int = scenario_key()
    deformation_model: str | None = column("Name of the set of slip rates")
    length_displacement: str = column("The relation between a rupture's length and its mean slip", key=True)
    misfit_m: float = column("Mean absolute difference of summed slip from slip rate × time", unit="m")
    passes: bool = column("True if it meets the thresholds on misfit and adjusted time score")
    rank: int = column("Its place, from 1, with those that pass first")
    best: bool = column("True if it passes and is among the best_scenarios")


class ResultScenarioRupture(Declared, table=True):
    """A rupture in a scenario, with the ends that were drawn for it there."""

    __tablename__ = "result_scenario_rupture"

    correlated_fault: str = correlated_key()
    scenario: int = scenario_key()
    pool_id: int = pool_key()
    start_km: float = column("Where it starts, along the fault", unit="km")
    end_km: float = column("Where it ends", unit="km")
    first_segment: int | None = column("Place, from 0, of the first segment that it counts for; blank if none")
    last_segment: int | None = column("Place of the last")


class ResultPaleoSegment(Declared, table=True):
    """The segments that ruptures were assigned to."""

    __tablename__ = "result_paleo_segment"

    correlated_fault: str = correlated_key()
    place: int = column("Place along the fault, from 0", key=True)
    segment: str = column("Name of the segment")
    length_km: float = column("Length along strike", unit="km")


class ResultScenarioSlip(Declared, table=True):
    """Summed slip along the fault in one of the highest-ranked scenarios."""

    __tablename__ = "result_scenario_slip"

    correlated_fault: str = correlated_key()
    scenario: int = scenario_key()
    position_km: float = column("Distance along the fault", unit="km", key=True)
    displacement_m: float = column("Summed slip of its ruptures in the time scored", unit="m")
    expected_m: float = column("Slip rate × that time", unit="m")
