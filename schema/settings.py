"""The model's adjustable parameters. The defaults are those of Appendix G, Table 1.

These are plain dataclasses so that `solve` starts without loading SQLModel. The `branch` view's
columns and the settings page of the manual follow from them.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from faultrates.schema.problems import UsageError, suggest
from faultrates.schema.subjects import Subject

Value = str | float | bool | None

#: The models that a setting can name. The solver supplies it, so a new model is added in one place.
Vocabulary = Mapping[str, Collection[str]]

#: A fault can have its own value of each of these, in the column own_NAME of the table `fault`.
OWN_SETTINGS = ("mag_area", "slip_scaling")

TRUTH = dict.fromkeys(["true", "yes", "y", "t", "1"], True) | dict.fromkeys(["false", "no", "n", "f", "0"], False)


@dataclass(frozen=True)
class Definition:
    """What a setting means and which values it takes."""

    default: Value
    description: str
    limits: tuple[float, float] | None = None
    #: The words that a numeric setting takes besides numbers.
    keywords: tuple[str, ...] = ()
    #: For a setting of `solve`. If it is typed, and the run has none of these, the user is told that it had no effect.
    acts_on: tuple[Subject, ...] = ()

    @property
    def kind(self) -> type:
        """The type of the column that stores it."""
        return str if self.default is None or self.keywords else type(self.default)


def _setting(
    default: Value, description: str, *limits: float, keywords: tuple[str, ...] = (), acts_on: Collection[Subject] = ()
) -> Any:
    definition = Definition(default, description, (limits[0], limits[1]) if limits else None, keywords, tuple(acts_on))
    return field(default=default, metadata={"definition": definition})


@dataclass(frozen=True)
class RateSettings:
    """Everything that `solve` can vary."""

    deformation_model: str | None = _setting(
        None, "Which slip rates to use; needed if there are several", acts_on=[Subject.SEGMENT]
    )
    a_priori_model: str | None = _setting(
        None, "Which a-priori rates to use; needed if there are several", acts_on=[Subject.INVERTED_ALONE]
    )
    rate_model: str = _setting(
        "segmented",
        "Whether each fault's ruptures of whole segments are inverted by themselves (segmented), or all faults' "
        "together, with b-values in place of a-priori rates (system); or may start and stop anywhere (unsegmented)",
        acts_on=[Subject.TYPE_A],
    )
    mag_area: str = _setting(
        "ellsworth_b",
        "The scaling relation, which gives a rupture's magnitude from its size",
        acts_on=[Subject.NO_OWN_RELATION],
    )
    slip_model: str = _setting(
        "tapered",
        "How a rupture's slip is shared among its segments",
        acts_on=[Subject.BY_APPENDIX_G, Subject.LISTED_NOT_AS_GIVEN],
    )
    a_priori_weight: float = _setting(
        1e-4,
        "How much the a-priori rates count against the slip rates. At 1e-4 the slip rates are met, and the "
        "a-priori rates decide only what those leave open; at 1e10 the a-priori rates are kept",
        0,
        1e20,
        acts_on=[Subject.BY_APPENDIX_G],
    )
    subsection_model: str = _setting(
        "auto",
        "Whether a fault of subsections that has no a-priori rates is solved by the subsection method. "
        "auto is on, unless you give slip_model or a_priori_weight",
        acts_on=[Subject.IN_SUBSECTIONS],
    )
    subsection_slip_model: str = _setting(
        "uniform",
        "How a rupture's slip is shared among its segments, on the faults that subsection_model applies to",
        acts_on=[Subject.BY_SUBSECTIONS],
    )
    event_rate_weight: float = _setting(
        0.0,
        "How much trench rates count against slip rates. At 0 they are only compared with the result. Unless you give "
        "it, a system inversion takes 5",
        0,
        1e20,
        acts_on=[Subject.TRENCH_RATE],
    )
    trench_detection: str = _setting(
        "certain",
        "Whether a trench records every rupture (certain), large ones more often than small (magnitude), or by "
        "magnitude and place along the rupture (ucerf3). Unless you give it, a system inversion takes ucerf3",
        acts_on=[Subject.TRENCH],
    )
    mfd_weight: float = _setting(
        1.0,
        "How much a fault's rates in the table target_mfd count against slip rates",
        0,
        1e4,
        acts_on=[Subject.TARGET],
    )
    weighted: bool = _setting(
        True,
        "Whether a slip rate or trench rate counts for more the smaller its sigma is. If false, no sigmas are needed",
        acts_on=[Subject.INVERTED_ALONE],
    )
    min_fraction_unknown: float = _setting(
        0.5,
        "The least rate allowed to a rupture not marked unlikely, as a fraction of the smallest known a-priori "
        "rate on its fault",
        0,
        1,
        acts_on=[Subject.INVERTED_ALONE],
    )
    min_fraction_unlikely: float = _setting(
        0.1,
        "The least rate allowed to a rupture marked unlikely, as a fraction of the smallest known a-priori rate "
        "on its fault",
        0,
        1,
        acts_on=[Subject.INVERTED_ALONE],
    )
    mag_sigma: float = _setting(
        0.12,
        "Standard deviation of a rupture's magnitude",
        0,
        1,
        acts_on=[Subject.SPREAD_MAGNITUDES, Subject.TYPE_B, Subject.STATED_MAGNITUDE],
    )
    mag_truncation: float = _setting(
        2.0,
        "How far a magnitude may lie from its mean, in standard deviations",
        0,
        6,
        acts_on=[Subject.SPREAD_MAGNITUDES, Subject.TYPE_B, Subject.STATED_MAGNITUDE],
    )
    mag_correction: float = _setting(
        0.0, "Added to each magnitude that the scaling relation gives", -0.5, 0.5, acts_on=[Subject.SEGMENT]
    )
    background_fraction: float = _setting(
        0.0, "Share of the moment rate left to background events", 0, 1, acts_on=[Subject.UNREDUCED_SLIP_RATE]
    )
    aftershock_fraction: float = _setting(
        0.1,
        "Share of the moment rate spent in aftershocks and smaller earthquakes",
        0,
        1,
        acts_on=[Subject.UNREDUCED_SLIP_RATE],
    )
    coupling: float = _setting(
        1.0,
        "Share of the slip rate that is released in earthquakes, and not by creep",
        0,
        1,
        acts_on=[Subject.UNREDUCED_SLIP_RATE],
    )

    use_listed: str = _setting(
        "nothing",
        "What to take from the table listed_rupture besides the ruptures: nothing; their magnitudes; or their "
        "rates too, in place of solving",
        acts_on=[Subject.LISTED_VALUE],
    )
    listed_as_given: bool = _setting(
        False,
        "On faults that keep their listed rates, use each magnitude exactly, with uniform slip and unreduced slip"
        " rates",
        acts_on=[Subject.AS_LISTED],
    )
    floating_b_value: float = _setting(
        0.0, "Gutenberg-Richter b-value of an unsegmented source", -2, 3, acts_on=[Subject.UNSEGMENTED]
    )
    floating_min_magnitude: float = _setting(
        6.5,
        "The least magnitude of floating ruptures, on unsegmented branches and on Type-B faults",
        3,
        9,
        acts_on=[Subject.UNSEGMENTED, Subject.TYPE_B],
    )
    connection_model: str | None = _setting(
        None,
        "Which rows of the table fault_connection to use, besides those that name no model",
        acts_on=[Subject.CONNECTION],
    )
    characteristic_fraction: float = _setting(
        0.67,
        "Share of a Type-B fault's moment rate that goes to ruptures of the whole fault",
        0,
        1,
        acts_on=[Subject.TYPE_B],
    )
    type_b_b_value: float = _setting(
        0.8, "Gutenberg-Richter b-value of a Type-B fault's floating ruptures", -2, 3, acts_on=[Subject.TYPE_B]
    )
    study_region: str | None = _setting(
        None,
        "Name of a region. The parts of grids and shear zones that lie outside it are left out",
        acts_on=[Subject.NODES],
    )
    skip_missing_slip_rates: bool = _setting(
        False,
        "Leave out the segments that have no slip rate, and the ruptures through them, in place of stopping",
        acts_on=[Subject.SEGMENT],
    )
    slip_scaling: str = _setting(
        "moment",
        "What gives a segmented rupture its mean slip: its moment, or its length by a relation",
        acts_on=[Subject.NO_OWN_SLIP_SCALING],
    )

    b_value: float = _setting(
        0.5,
        "In a system inversion, the Gutenberg-Richter b-value of the ruptures that start on each subsection",
        -2,
        3,
        acts_on=[Subject.SYSTEM],
    )
    jump_decay_km: float | str = _setting(
        3.0,
        "In a system inversion, the share of ruptures that may make a jump falls by a factor of e over this distance "
        "[km]; none for no limit",
        0.01,
        1000,
        keywords=("none",),
        acts_on=[Subject.MEASURED_JUMP],
    )
    jump_free_km: float = _setting(
        2.0, "A jump of up to this distance has no such limit [km]", 0, 1000, acts_on=[Subject.MEASURED_JUMP]
    )
    jumps_between_faults: bool = _setting(
        True,
        "If false, a system inversion lets ruptures jump only between parents whose names agree up to a bracket or a "
        "comma, such as Alder (north) and Alder (south)",
        acts_on=[Subject.JUMP],
    )
    slip_weight: float = _setting(
        1.0, "In a system inversion, how much the slip rates count", 1e-3, 1e3, acts_on=[Subject.SYSTEM]
    )
    nucleation_weight: float = _setting(
        0.5,
        "Likewise the rate at which ruptures start on each subsection, which its b-value sets",
        0,
        1e3,
        acts_on=[Subject.SYSTEM],
    )
    total_mfd_weight: float = _setting(
        10.0,
        "Likewise the total rate in each magnitude bin, or the rows of target_mfd that replace it",
        0,
        1e3,
        acts_on=[Subject.SYSTEM],
    )
    smoothing: float = _setting(
        0.009,
        "How far a system inversion's misfit may exceed the least possible, as a share of it, so that rate is spread "
        "over more ruptures",
        1e-4,
        1,
        acts_on=[Subject.SYSTEM],
    )

    @property
    def reduction(self) -> float:
        """The share of a slip rate that the ruptures must supply."""
        return self.coupling * (1 - self.aftershock_fraction) * (1 - self.background_fraction)

    def reduced(self, slip_rate: Any) -> Any:
        """What is left of slip rates, or of their sigmas, once creep, aftershocks and background have had theirs."""
        return slip_rate * self.reduction

    def without_reductions(self) -> "RateSettings":
        """These settings, with the whole of each slip rate left for the ruptures to supply."""
        return replace(self, coupling=1.0, aftershock_fraction=0.0, background_fraction=0.0)


@dataclass(frozen=True)
class ForecastSettings:
    """Everything that `forecast` can vary."""

    probability_model: str = _setting("poisson", "How the chance of rupture depends on time")
    aperiodicity: float | str = _setting(
        "segment",
        "How irregular recurrence is. `segment` takes each segment's own, or else 0.5; a number overrules them. Under "
        "ucerf3, `low`, `middle` and `high` go by the rupture's magnitude, and `middle` stands in for a blank",
        0.01,
        10,
        keywords=("segment", "low", "middle", "high"),
    )
    clock_change: bool = _setting(True, "Add each segment's clock_change_yr to the time since its last event")
    renewal_min_magnitude: float = _setting(
        0.0, "Only earthquakes above this magnitude reset a segment's clock. Smaller ones are Poissonian", 0, 10
    )
    rate_ratio_elsewhere: float = _setting(
        1.0,
        "For the empirical model, the recent rate over the long-term rate, where no segment or region has a rate_ratio",
        0,
        100,
    )
    stress_step: bool = _setting(True, "Apply each segment's stress_step_yr, under bpt and time_predictable")
    history_start_year: float | str = _setting(
        "none",
        "A segment with no last event is taken not to have broken since this year, unless its region has another",
        -1e6,
        1e6,
        keywords=("none",),
    )


@dataclass(frozen=True)
class PaleoSettings:
    """Everything that `paleo correlate` can vary. The thresholds are Biasi and Weldon's, in Appendix E."""

    date_bin_yr: float = _setting(10.0, "Width in years of the bins that dates are put in", 0.1, 10_000)
    min_overlap: float = _setting(
        0.02,
        "Events at two sites can be one earthquake only if their date distributions share at least this much area",
        0,
        1,
    )
    missed_event_weight: float = _setting(
        0.01, "The chance given to a rupture passing through a site that shows no event of that age", 1e-12, 1
    )
    min_mean_log_product: float = _setting(
        -1.5,
        "A rupture is kept only if its events' dates agree this well: the log10 of the chance that two fall in "
        "one bin, averaged along it",
        -100,
        0,
    )
    min_mean_overlap: float = _setting(
        0.1, "A rupture is kept only if its events' date distributions share this much area, averaged along it", 0, 1
    )
    max_mean_median_yr: float = _setting(
        40.0, "A rupture is kept only if its mean and median dates are within this many years", 0, 1e6
    )
    max_date_width_yr: float = _setting(
        90.0, "A rupture is kept only if the standard deviation of its date is within this many years", 0, 1e6
    )
    max_ruptures: float | str = _setting(
        "any",
        "The most ruptures that a scenario, which is one history of the fault, may have",
        1,
        1e6,
        keywords=("any",),
    )
    tail_km_per_m: float = _setting(
        9.9, "How many km a rupture runs on beyond its last site, for each m of slip there", 0.01, 100
    )
    tail_gap_km: float = _setting(
        5.0, "A rupture stops at least this many km short of the next site, which did not record it", 0, 100
    )
    length_displacement: str = _setting("hanks_bakun", "Relation between a rupture's length and its mean slip")
    grading_start_year: float | str = _setting(
        "auto",
        "First year of the period over which a scenario's slip is compared with the slip rate. auto is when half "
        "of the sites' records become complete",
        -1e7,
        1e4,
        keywords=("auto",),
    )
    grading_end_year: float | str = _setting(
        "auto",
        "Last year of the period over which a scenario's slip is compared with the slip rate. auto is this year",
        -1e7,
        1e4,
        keywords=("auto",),
    )
    grading_from_km: float | str = _setting(
        "auto",
        "Where along the fault, in km, the comparison with the slip rate begins. auto is the first site",
        0,
        1e4,
        keywords=("auto",),
    )
    grading_to_km: float | str = _setting(
        "auto",
        "Where along the fault, in km, the comparison with the slip rate ends. auto is the last site",
        0,
        1e4,
        keywords=("auto",),
    )
    grading_step_km: float = _setting(20.0, "Greatest spacing in km of the points at which slip is compared", 0.1, 1e3)
    max_misfit_m: float = _setting(
        7.0,
        "A scenario passes only if its total slip is within this many m of what the slip rate builds up, on "
        "average along the fault",
        0,
        1e6,
    )
    min_adjusted_time_score: float = _setting(
        -1.9,
        "A scenario passes only if its adjusted time score, which says how well its ruptures' dates agree, is at "
        "least this",
        -1e3,
        0,
    )
    rank_by: str = _setting(
        "combined", "The score that ranks the scenarios that pass; Appendix E ranks by displacement"
    )
    best_scenarios: float = _setting(
        100.0, "How many of the best-ranked scenarios are counted, and go into an a-priori model", 1, 1e6
    )


@dataclass(frozen=True)
class SeismicitySettings:
    """Everything that `seismicity` can vary."""

    decluster: str = _setting("gardner_knopoff", "How aftershocks and foreshocks are removed, if they are")
    foreshock_window: float = _setting(
        1.0, "How far back foreshocks are looked for, as a share of the time for aftershocks", 0, 1
    )
    max_depth_km: float | str = _setting(
        "none", "Deeper earthquakes are left out. Those with no depth are kept [km]", 0, 800, keywords=("none",)
    )
    end_year: float | str = _setting(
        "auto",
        "When the record of earthquakes ends: 2021 is the start of that year. auto is its last earthquake",
        -1e5,
        1e4,
        keywords=("auto",),
    )
    magnitude_step: float | str = _setting(
        "auto",
        "What the magnitudes are rounded to, or 0 if they are not. auto finds it from them",
        0,
        1,
        keywords=("auto",),
    )
    kernel: str = _setting(
        "fixed", "For a grid, whether all earthquakes are spread equally far (fixed), or less far where they are dense"
    )
    kernel_km: float = _setting(50.0, "The distance at which the fixed kernel has fallen by a factor of e [km]", 1, 300)
    kernel_neighbours: float = _setting(
        3.0,
        "For the adaptive kernel, that distance is to the nearest other earthquake (1), the next (2), and so on",
        1,
        100,
    )
    grid_spacing_deg: float = _setting(0.1, "Width of a grid's cells, which must go evenly into 90 [degrees]", 0.02, 1)
    grid_min_magnitude: float = _setting(5.0, "The least magnitude of a grid, in whole tenths", 1, 9)
    grid_max_magnitude: float | str = _setting(
        "auto",
        "The greatest magnitude of a grid. auto is 0.5 above the region's largest earthquake, and at least 6.5",
        2,
        10,
        keywords=("auto",),
    )
    thinning_km: float = _setting(
        12.0,
        "Within this distance of a fault, a grid has fewer earthquakes of the sizes that the fault gives [km]",
        0,
        100,
    )
    target_min_magnitude: float = _setting(6.5, "The least magnitude of the targets that are saved", 1, 9)
    target_max_magnitude: float | str = _setting(
        "auto", "Their greatest. auto is as for a grid, and at least 0.5 above their least", 2, 10, keywords=("auto",)
    )
    target_fault_share: float = _setting(
        1.0, "The share of the observed rate, less that of other sources, that the targets ask of the faults", 0.01, 1
    )


def definitions(settings: type) -> dict[str, Definition]:
    return {item.name: item.metadata["definition"] for item in fields(settings)}


RATE_SETTINGS = definitions(RateSettings)
FORECAST_SETTINGS = definitions(ForecastSettings)
#: The settings of each command.
GROUPS = {
    "solve": RATE_SETTINGS,
    "forecast": FORECAST_SETTINGS,
    "paleo correlate": definitions(PaleoSettings),
    "seismicity": definitions(SeismicitySettings),
}
SETTINGS = {key: definition for group in GROUPS.values() for key, definition in group.items()}
DEFAULTS: dict[str, Value] = {key: definition.default for key, definition in SETTINGS.items()}


def acting_only_on(*subjects: Subject) -> list[str]:
    """The names of the settings of `solve` that act on nothing but these."""
    return [key for key, one in RATE_SETTINGS.items() if one.acts_on and {*one.acts_on} <= {*subjects}]


SYSTEM_SETTINGS = acting_only_on(Subject.SYSTEM, Subject.JUMP, Subject.MEASURED_JUMP)

Settings = TypeVar("Settings")


def select(settings: type[Settings], values: Mapping[str, Value]) -> Settings:
    """Build one group of settings from values that may hold other groups' too."""
    return settings(**{key: values[key] for key in definitions(settings)})


def parse_setting(key: str, value: object, vocabulary: Vocabulary) -> Value:
    """Read one setting's value, or raise `UsageError` with the mend.

    >>> parse_setting("weighted", "No", {})
    False
    """
    if key not in SETTINGS:
        raise UsageError(f"{key!r} is not a setting; {suggest(key, SETTINGS)}")
    definition, text = SETTINGS[key], str(value).strip()
    word = text.lower()
    if key in vocabulary:
        if word not in vocabulary[key]:
            raise UsageError(f"{key} cannot be {text!r}; {suggest(text, vocabulary[key])}")
        return word
    if definition.kind is bool:
        if word not in TRUTH:
            raise UsageError(f"{key} cannot be {text!r}; write true or false")
        return TRUTH[word]
    if word in definition.keywords:
        return word
    if definition.limits:
        return _number(key, text, definition.limits, definition.keywords)
    return None if value is None else text or None


def _number(key: str, text: str, limits: tuple[float, float], keywords: tuple[str, ...]) -> float:
    try:
        number = float(text.replace(",", ".") if text.startswith(("0,", "-0,")) else text)
    except ValueError:
        number = math.nan
    if not limits[0] <= number <= limits[1]:
        other = f", or {' or '.join(keywords)}" if keywords else ""
        raise UsageError(f"{key} cannot be {text!r}; write a number from {limits[0]:g} to {limits[1]:g}{other}")
    return number


def parse_settings(values: Mapping[str, object], vocabulary: Vocabulary) -> dict[str, Value]:
    return {key: parse_setting(key, value, vocabulary) for key, value in as_mapping(values).items()}


def as_mapping(values: object) -> Mapping[str, object]:
    if not isinstance(values, Mapping):
        raise UsageError(f"{values!r} should be a dictionary, such as {{'name': 'value'}}")
    return values


def parse_fixed(
    command: str, values: Mapping[str, object] | None, vocabulary: Vocabulary, also: Collection[str] = ()
) -> dict[str, Value]:
    """Read a command's `--set` values, refusing any that it would ignore."""
    fixed = parse_settings(values or {}, vocabulary)
    for other, group in GROUPS.items():
        if other != command and (strays := sorted(fixed.keys() & group.keys() - set(also))):
            raise UsageError(f"{strays[0]} is a setting of `{other}`; give it to that command")
    return fixed


def split_assignments(assignments: Collection[str]) -> dict[str, str]:
    """Split each `KEY=VALUE`.

    >>> split_assignments(["coupling = 0.9", " "])
    {'coupling': '0.9'}
    """
    pairs = [text.partition("=") for text in assignments if text.strip()]
    for key, equals, _ in pairs:
        if not equals:
            raise UsageError(f"{key.strip()!r} has no value; write KEY=VALUE")
    return {key.strip(): value.strip() for key, _, value in pairs}


def show_value(value: Value) -> str:
    """A setting's value as a user would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else value or ""
