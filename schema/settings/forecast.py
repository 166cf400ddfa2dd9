"""The settings of `forecast`."""

from dataclasses import dataclass

from faultrates.schema.settings.definition import setting


@dataclass(frozen=True)
class ForecastSettings:
    """Everything that `forecast` can vary."""

    probability_model: str = setting("poisson", "How the chance of rupture depends on time")
    aperiodicity: float | str = setting(
        "segment",
        "How irregular recurrence is. `segment` takes each segment's own, or else 0.5; a number overrules them. Under "
        "ucerf3, `low`, `middle` and `high` go by the rupture's magnitude, and `middle` stands in for a blank",
        0.01,
        10,
        keywords=("segment", "low", "middle", "high"),
    )
    clock_change: bool = setting(True, "Add each segment's clock_change_yr to the time since its last event")
    renewal_min_magnitude: float = setting(
        0.0, "Only earthquakes above this magnitude reset a segment's clock. Smaller ones are Poissonian", 0, 10
    )
    rate_ratio_elsewhere: float = setting(
        1.0,
        "For the empirical model, the recent rate over the long-term rate, where no segment or region has a rate_ratio",
        0,
        100,
    )
    stress_step: bool = setting(True, "Apply each segment's stress_step_yr, under bpt and time_predictable")
    history_start_year: float | str = setting(
        "none",
        "A segment with no last event is taken not to have broken since this year, unless its region has another",
        -1e6,
        1e6,
        keywords=("none",),
    )
