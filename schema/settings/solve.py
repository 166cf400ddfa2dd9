"""The settings of `solve` and `sample`. The defaults are those of Appendix G, Table 1."""

from dataclasses import dataclass, replace
from typing import Any

from faultrates.schema.settings.definition import setting
from faultrates.schema.settings.subjects import Subject


@dataclass(frozen=True)
class RateSettings:
    """Everything that `solve` can vary."""

    deformation_model: str | None = setting(
        None, "Which slip rates to use; needed if there are several", acts_on=[Subject.SEGMENT]
    )
    a_priori_model: str | None = setting(
        None, "Which a-priori rates to use; needed if there are several", acts_on=[Subject.INVERTED_ALONE]
    )
    method: str = setting(
        "auto",
        "How the rates of each Type-A fault are found. auto chooses for each fault, by its inputs and by rate_model, "
        "subsection_model and use_listed. A method that you name overrules those three",
        acts_on=[Subject.TYPE_A],
    )
    rate_model: str = setting(
        "segmented",
        "Whether each fault's ruptures of whole segments are inverted by themselves (segmented), or all faults' "
        "together, with b-values in place of a-priori rates (system); or may start and stop anywhere (unsegmented)",
        acts_on=[Subject.TYPE_A],
    )
    mag_area: str = setting(
        "ellsworth_b",
        "The scaling relation, which gives a rupture's magnitude from its size",
        acts_on=[Subject.NO_OWN_RELATION],
    )
    slip_model: str = setting(
        "tapered",
        "How a rupture's slip is shared among its segments",
        acts_on=[Subject.BY_APPENDIX_G, Subject.LISTED_NOT_AS_GIVEN],
    )
    a_priori_weight: float = setting(
        1e-4,
        "How much the a-priori rates count against the slip rates. At 1e-4 the slip rates are met, and the "
        "a-priori rates decide only what those leave open; at 1e10 the a-priori rates are kept",
        0,
        1e20,
        acts_on=[Subject.BY_APPENDIX_G],
    )
    subsection_model: str = setting(
        "auto",
        "Whether a fault of subsections that has no a-priori rates is solved by the subsection method. "
        "auto is on, unless you give slip_model or a_priori_weight",
        acts_on=[Subject.IN_SUBSECTIONS],
    )
    subsection_slip_model: str = setting(
        "uniform",
        "How a rupture's slip is shared among its segments, on the faults that subsection_model applies to",
        acts_on=[Subject.BY_SUBSECTIONS],
    )
    event_rate_weight: float = setting(
        0.0,
        "How much trench rates count against slip rates. At 0 they are only compared with the result. Unless you give "
        "it, a system inversion takes 5",
        0,
        1e20,
        acts_on=[Subject.TRENCH_RATE],
    )
    trench_detection: str = setting(
        "certain",
        "Whether a trench records every rupture (certain), large ones more often than small (magnitude), or by "
        "magnitude and place along the rupture (ucerf3). Unless you give it, a system inversion takes ucerf3",
        acts_on=[Subject.TRENCH],
    )
    trench_sigma_factor: float = setting(
        1.0,
        "Multiplies the sigma of every trench's rate, where those are fitted",
        0.01,
        1000,
        acts_on=[Subject.TRENCH_RATE],
    )
    mfd_weight: float = setting(
        1.0,
        "How much a fault's rates in the table target_mfd count against slip rates",
        0,
        1e4,
        acts_on=[Subject.TARGET],
    )
    weighted: bool = setting(
        True,
        "Whether a slip rate or trench rate counts for more the smaller its sigma is. If false, no sigmas are needed",
        acts_on=[Subject.INVERTED_ALONE],
    )
    min_fraction_unknown: float = setting(
        0.5,
        "The least rate allowed to a rupture not marked unlikely, as a fraction of the smallest known a-priori "
        "rate on its fault",
        0,
        1,
        acts_on=[Subject.INVERTED_ALONE],
    )
    min_fraction_unlikely: float = setting(
        0.1,
        "The least rate allowed to a rupture marked unlikely, as a fraction of the smallest known a-priori rate "
        "on its fault",
        0,
        1,
        acts_on=[Subject.INVERTED_ALONE],
    )
    mag_sigma: float = setting(
        0.12,
        "Standard deviation of a rupture's magnitude",
        0,
        1,
        acts_on=[Subject.SPREAD_MAGNITUDES, Subject.TYPE_B, Subject.STATED_MAGNITUDE],
    )
    mag_truncation: float = setting(
        2.0,
        "How far a magnitude may lie from its mean, in standard deviations",
        0,
        6,
        acts_on=[Subject.SPREAD_MAGNITUDES, Subject.TYPE_B, Subject.STATED_MAGNITUDE],
    )
    mag_correction: float = setting(
        0.0, "Added to each magnitude that the scaling relation gives", -0.5, 0.5, acts_on=[Subject.SEGMENT]
    )
    background_fraction: float = setting(
        0.0, "Share of the moment rate left to background events", 0, 1, acts_on=[Subject.UNREDUCED_SLIP_RATE]
    )
    aftershock_fraction: float = setting(
        0.1,
        "Share of the moment rate spent in aftershocks and smaller earthquakes",
        0,
        1,
        acts_on=[Subject.UNREDUCED_SLIP_RATE],
    )
    coupling: float = setting(
        1.0,
        "Share of the slip rate that is released in earthquakes, and not by creep",
        0,
        1,
        acts_on=[Subject.UNREDUCED_SLIP_RATE],
    )
    max_aseismic_factor: float = setting(
        0.4,
        "The most that a creep_rate_mm_yr takes from a segment's area. Any more creep comes off its slip rate",
        0,
        0.99,
        acts_on=[Subject.CREEP_RATE],
    )
    max_sigma_share: float | str = setting(
        "none",
        "The most that a slip rate's sigma can be, as a share of that rate. One that has no sigma gets this much",
        0.001,
        10,
        keywords=("none",),
        acts_on=[Subject.TYPE_A],
        keyword_is_blank=True,
    )

    use_listed: str = setting(
        "nothing",
        "What to take from the table listed_rupture besides the ruptures: nothing; their magnitudes; or their "
        "rates too, in place of solving",
        acts_on=[Subject.LISTED_VALUE],
    )
    listed_as_given: bool = setting(
        False,
        "On faults that keep their listed rates, use each magnitude exactly, with uniform slip and unreduced slip"
        " rates",
        acts_on=[Subject.AS_LISTED],
    )
    floating_b_value: float = setting(
        0.0, "Gutenberg-Richter b-value of an unsegmented source", -2, 3, acts_on=[Subject.UNSEGMENTED]
    )
    floating_min_magnitude: float = setting(
        6.5,
        "The least magnitude of floating ruptures, on unsegmented branches and on Type-B faults",
        3,
        9,
        acts_on=[Subject.UNSEGMENTED, Subject.TYPE_B],
    )
    connection_model: str | None = setting(
        None,
        "Which rows of the table fault_connection to use, besides those that name no model",
        acts_on=[Subject.CONNECTION],
    )
    characteristic_fraction: float = setting(
        0.67,
        "Share of a Type-B fault's moment rate that goes to ruptures of the whole fault",
        0,
        1,
        acts_on=[Subject.TYPE_B],
    )
    type_b_b_value: float = setting(
        0.8, "Gutenberg-Richter b-value of a Type-B fault's floating ruptures", -2, 3, acts_on=[Subject.TYPE_B]
    )
    study_region: str | None = setting(
        None,
        "Name of a region. The parts of grids and shear zones that lie outside it are left out",
        acts_on=[Subject.NODES],
    )
    skip_missing_slip_rates: bool = setting(
        False,
        "Leave out the segments that have no slip rate, and the ruptures through them, in place of stopping",
        acts_on=[Subject.SEGMENT],
    )
    slip_scaling: str = setting(
        "moment",
        "What gives a segmented rupture its mean slip: its moment, or its length by a relation",
        acts_on=[Subject.NO_OWN_SLIP_SCALING],
    )

    b_value: float = setting(
        0.5,
        "In a system inversion, the Gutenberg-Richter b-value of the ruptures that start on each subsection",
        -2,
        3,
        acts_on=[Subject.SYSTEM],
    )
    jump_decay_km: float | str = setting(
        3.0,
        "In a system inversion, the share of ruptures that may make a jump falls by a factor of e over this distance "
        "[km]; none for no limit",
        0.01,
        1000,
        keywords=("none",),
        acts_on=[Subject.MEASURED_JUMP],
    )
    jump_free_km: float = setting(
        2.0, "A jump of up to this distance has no such limit [km]", 0, 1000, acts_on=[Subject.MEASURED_JUMP]
    )
    jumps_between_faults: bool = setting(
        True,
        "If false, a system inversion lets ruptures jump only between the parts of one fault in the table "
        "named_fault; or, if that has no rows, between parents whose names agree up to a bracket or a comma",
        acts_on=[Subject.JUMP],
    )
    lone_parents_whole: bool = setting(
        False,
        "If true, a system inversion lets a parent that is no part of such a named fault break only whole",
        acts_on=[Subject.SYSTEM],
    )
    boundary_passthrough: float = setting(
        0.5,
        "The most that may jump at a row of the table boundary, as a share of the ruptures that reach it",
        0,
        1,
        acts_on=[Subject.BOUNDARY],
    )
    through_boundaries: bool = setting(
        True,
        "If false, no rupture runs right through a mapped fault that is itself a boundary, as a creeping one may be",
        acts_on=[Subject.WHOLE_BOUNDARY],
    )
    longest_rupture_km: float | str = setting(
        "none",
        "In a system inversion, a rupture that jumps cannot be longer than this [km]",
        1,
        40_000,
        keywords=("none",),
        acts_on=[Subject.JUMP],
        keyword_is_blank=True,
    )
    through_zero_slip: bool = setting(
        False,
        "If true, a system inversion fits a slip rate of 0 within its sigma like any other, so ruptures can pass "
        "one such subsection",
        acts_on=[Subject.SYSTEM],
    )
    slip_weight: float = setting(
        1.0, "In a system inversion, how much the slip rates count", 1e-3, 1e3, acts_on=[Subject.SYSTEM]
    )
    moment_weight: float = setting(
        1.0,
        "In a system inversion, how much each mapped fault's moment rate counts. At 1 it is held to 0.5%; 0 lets it go",
        0,
        100,
        acts_on=[Subject.SYSTEM],
        before=0.0,
    )
    nucleation_weight: float = setting(
        0.2,
        "In a system inversion, how much each subsection's nucleation rate counts. That is the rate at which ruptures "
        "start on it, which its b-value sets",
        0,
        1e3,
        acts_on=[Subject.SYSTEM],
    )
    total_mfd_weight: float | str = setting(
        "auto",
        "In a system inversion, how much the total rate in each magnitude bin counts, and the rows of target_mfd for "
        "regions that replace it. auto is 0 for the bins, and 10 for those rows",
        0,
        1e3,
        keywords=("auto",),
        acts_on=[Subject.SYSTEM],
        keyword_is_blank=True,
    )
    totals_over: str = setting(
        "system",
        "Whether each system has its own total rates, and is solved apart; or each cluster of it has, that a "
        "branch's ruptures join; or the whole study has one set, for each tectonic region, and is solved as one",
        acts_on=[Subject.SHARED_MISFIT],
        before="study",
    )
    trench_smoothing: float = setting(
        0.0,
        "In a system inversion, the weight on any bend in the event rate along a parent that has a trench [yr]",
        0,
        1e8,
        acts_on=[Subject.SYSTEM],
    )
    wider_sigmas: bool = setting(
        False,
        "If true, a system inversion widens the sigmas of its targets where a trench or a stated rate contradicts them",
        acts_on=[Subject.SYSTEM],
    )
    reweighting: bool = setting(
        False,
        "If true, the weights of a system inversion are only a start, and change until its sets of data fit about "
        "equally",
        acts_on=[Subject.NEAR_TARGETS],
    )
    smoothing: float | str = setting(
        "targets",
        "Which rates a system inversion takes. targets: those that stay nearest to the targets in each magnitude bin. "
        "A number: the smoothest of those whose misfit is within that share of the least possible",
        1e-4,
        1,
        keywords=("targets",),
        acts_on=[Subject.SYSTEM],
        keyword_is_blank=True,
    )
    shape_weight: float = setting(
        1.0,
        "Under smoothing=targets, how much it counts to stay near the targets, against fitting the equations",
        0.01,
        1e3,
        acts_on=[Subject.NEAR_TARGETS],
    )

    @property
    def follows_targets(self) -> bool:
        """Whether a system inversion stays near its targets, and does not take the best fit."""
        return self.smoothing == "targets"

    @property
    def summed_target_weight(self) -> float:
        """How much the total rate in each magnitude bin counts."""
        return 0.0 if self.total_mfd_weight == "auto" else float(self.total_mfd_weight)

    @property
    def regional_target_weight(self) -> float:
        """How much a row of target_mfd for a region counts."""
        return 10.0 if self.total_mfd_weight == "auto" else float(self.total_mfd_weight)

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
