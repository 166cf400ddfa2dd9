"""What `forecast` and `simulate` store in a run."""

from datetime import datetime
from typing import Any

import sqlalchemy

from faultrates.schema.declaration import Declared, column, list_column
from faultrates.schema.rate_results import run_key, rupture_id_key, segment_id_key, settings_columns
from faultrates.schema.settings import FORECAST_SETTINGS

WithForecastSettings: Any = settings_columns("WithForecastSettings", FORECAST_SETTINGS)


def forecast_key() -> Any:
    return column("Name of the forecast: its window, and any settings that were fixed", key=True)


def leaf_key() -> Any:
    return column("Number of the forecast's branch: a rate branch with its probability choices", key=True)


def threshold_key() -> Any:
    return column("Only earthquakes above this magnitude count; 0 for all", unit="Mw", key=True)


def chance() -> Any:
    return column("Chance of at least one in the window", ge=0, le=1)


def poisson_chance() -> Any:
    return column("Chance of at least one under the Poisson model, from the long-term rate", ge=0, le=1)


def simulation_key() -> Any:
    return column("Name of the simulation: its rule, seed and any settings that were fixed", key=True)


class ResultForecast(Declared, table=True):
    """One call of forecast."""

    __tablename__ = "result_forecast"

    run: str = run_key()
    forecast: str = forecast_key()
    start_year: float = column("Start of the window", unit="year")
    duration_yr: float = column("Length of the window", unit="yr", gt=0)
    min_magnitudes: list[float] = list_column("Its magnitude thresholds, 0 for all first [Mw]", sqlalchemy.Double)
    made_at: datetime = column("When it was made", unit="UTC")
    input_hash: str = column("Hash of the inputs, leaving out sources and notes")
    dated_source_model: str | None = column("The model of the stated sources that have a last event, if any do")
    histories: int | None = column("If it allows repeats, the number of histories simulated on each branch")
    seed: int | None = column("Seed of their random numbers")
    after_rupture: str | None = column("The rupture that it supposes to have just happened, if any")
    compared_with: str | None = column("If it supposes a rupture, the name of the same forecast without that rupture")


class ResultLeaf(WithForecastSettings, table=True):  # type: ignore[call-arg]
    """One branch of a forecast."""

    __tablename__ = "result_leaf"

    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    branch_id: int = column("Number of the rate branch that it grows from")
    forecast_branch: str = column("Name of the forecast's branch: its rate and probability choices, joined by /")
    weight: float = column("Weight of the branch; those of a forecast sum to 1", ge=0)
    renewal: bool = column("True if its probabilities depend on the last events")


class ResultLeafChoice(Declared, table=True):
    """The choice that a forecast's branch takes at a probability level."""

    __tablename__ = "result_leaf_choice"

    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    level: str = column("Level of the logic tree", key=True)
    choice: str = column("The choice taken at that level")
    fault: str | None = column("The fault that takes it, if that has weights of its own; blank for all the others")


class ResultLeafFault(Declared, table=True):
    """The model that a fault with weights of its own takes on a forecast's branch."""

    __tablename__ = "result_leaf_fault"
    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    fault: str = column("Name of the fault", key=True)
    probability_model: str = column("How the chance of rupture depends on time")
    renewal: bool = column("True if its probabilities depend on the last events")


class ResultLastEvent(Declared, table=True):
    """What a forecast knew of each segment's last event."""

    __tablename__ = "result_last_event"

    run: str = run_key()
    forecast: str = forecast_key()
    segment_id: int = segment_id_key()
    last_event: str = column("The last event as it was used: a year, a range, 'not since' a year, unknown or supposed")
    elapsed_yr: float | None = column("Time from it to the window's start; from the middle of a range", unit="yr")


class WithCounts(Declared):
    """These are blank unless the forecast allows repeats."""

    expected_count: float | None = column("Expected number of earthquakes in the window")
    long_term_count: float | None = column("Expected number of earthquakes in the window, from the long-term rate")
    error_in_probability: float | None = column("Standard error of the probability, from simulating")
    error_in_count: float | None = column("Standard error of the expected number")


class ResultProbability(WithCounts, table=True):
    """A source's probability on a branch. Where it is zero, or follows from a system inversion, there may be no row."""

    __tablename__ = "result_probability"

    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    rupture_id: int = rupture_id_key()
    min_magnitude: float = threshold_key()
    probability: float = chance()
    poisson_probability: float = poisson_chance()


class ResultExposure(Declared, table=True):
    """What turns a source's rate above any magnitude into its probability on a branch."""

    __tablename__ = "result_exposure"

    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    rupture_id: int = rupture_id_key()
    renewal_rate_per_yr: float = column("Rate of its largest earthquakes, which follow a renewal model", unit="1/yr")
    renewal_exposure_yr: float = column("Their probability, or with repeats their number, per unit of rate", unit="yr")
    poisson_exposure_yr: float = column("The expected number of the others per unit of rate", unit="yr")


class ResultSegmentProbability(WithCounts, table=True):
    """A segment's probability on a branch: its own for any magnitude, and its ruptures' above a threshold."""

    __tablename__ = "result_segment_probability"

    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    segment_id: int = segment_id_key()
    min_magnitude: float = threshold_key()
    probability: float = chance()
    poisson_probability: float = poisson_chance()
    from_ruptures: float | None = column("Where the probability is its own, that of any of its ruptures")


class ResultFaultProbability(WithCounts, table=True):
    """The probability of any of a fault's sources on a branch. Where it has no rate, there is no row."""

    __tablename__ = "result_fault_probability"

    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    rupture_id: int = column("Number of the fault's first source", key=True)
    min_magnitude: float = threshold_key()
    probability: float = chance()
    poisson_probability: float = poisson_chance()


class ResultParentProbability(WithCounts, table=True):
    """The probability of any rupture of whole segments on a mapped fault, on a branch."""

    __tablename__ = "result_parent_probability"

    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    segment_id: int = column("Number of the mapped fault's first segment", key=True)
    min_magnitude: float = threshold_key()
    probability: float = chance()
    poisson_probability: float = poisson_chance()


class ResultRegionHazard(Declared, table=True):
    """With repeats, the part of a region's probability that comes from the earthquakes that follow a renewal model."""

    __tablename__ = "result_region_hazard"

    run: str = run_key()
    forecast: str = forecast_key()
    leaf_id: int = leaf_key()
    region: str = column("Name of the region or group", key=True)
    category: str = column("The category of source", key=True)
    min_magnitude: float = threshold_key()
    hazard: float = column("−ln(1 − P) for one fault; the faults' rows add up", ge=0)


class ResultRegion(Declared, table=True):
    """The regions as they were when a forecast with repeats was made."""

    __tablename__ = "result_region"

    run: str = run_key()
    forecast: str = forecast_key()
    region: str = column("Name of the region or group", key=True)
    outline: str = column("Hash of its polygon and its faults")


class ResultCurve(Declared, table=True):
    """A segment's mean probability in the window, had its last event been at other times."""

    __tablename__ = "result_curve"

    run: str = run_key()
    forecast: str = forecast_key()
    segment_id: int = segment_id_key()
    elapsed_yr: float = column("Time from the last event to the window's start", unit="yr", key=True)
    probability: float = chance()


class ResultSimulation(Declared, table=True):
    """One fault's simulated history."""

    __tablename__ = "result_simulation"

    run: str = run_key()
    simulation: str = simulation_key()
    fault: str = column("Name of the fault", key=True)
    branch_id: int = column("Number of the rate branch that was simulated")
    rule: str = column("How ruptures' probabilities follow from the last events")
    seed: int = column("Seed of the random numbers")
    duration_yr: float = column("Time simulated", unit="yr")
    made_at: datetime = column("When it was made", unit="UTC")


class ResultEvent(Declared, table=True):
    """A simulated earthquake."""

    __tablename__ = "result_event"

    run: str = run_key()
    simulation: str = simulation_key()
    rupture_id: int = rupture_id_key()
    time_yr: float = column("The simulated year that it fell in", unit="yr", key=True)
    magnitude: float = column("Magnitude, drawn from the rupture's bins", unit="Mw")


class ResultAssumption(Declared, table=True):
    """The recurrence that a simulation assumed on a segment."""

    __tablename__ = "result_assumption"

    run: str = run_key()
    simulation: str = simulation_key()
    segment_id: int = segment_id_key()
    assumed_interval_yr: float = column("Long-term mean recurrence interval", unit="yr")
    assumed_aperiodicity: float = column("Aperiodicity of the renewal model")
    assumed_short_share: float = column("The model's share of intervals below a quarter of the mean")
