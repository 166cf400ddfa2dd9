"""The settings of `paleo correlate`."""

from dataclasses import dataclass

from faultrates.schema.settings.definition import setting


@dataclass(frozen=True)
class PaleoSettings:
    """Everything that `paleo correlate` can vary. The thresholds are Biasi and Weldon's, in Appendix E."""

    date_bin_yr: float = setting(10.0, "Width in years of the bins that dates are put in", 0.1, 10_000)
    min_overlap: float = setting(
        0.02,
        "Events at two sites can be one earthquake only if their date distributions share at least this much area",
        0,
        1,
    )
    missed_event_weight: float = setting(
        0.01, "The chance given to a rupture passing through a site that shows no event of that age", 1e-12, 1
    )
    min_mean_log_product: float = setting(
        -1.5,
        "A rupture is kept only if its events' dates agree this well: the log10 of the chance that two fall in "
        "one bin, averaged along it",
        -100,
        0,
    )
    min_mean_overlap: float = setting(
        0.1, "A rupture is kept only if its events' date distributions share this much area, averaged along it", 0, 1
    )
    max_mean_median_yr: float = setting(
        40.0, "A rupture is kept only if its mean and median dates are within this many years", 0, 1e6
    )
    max_date_width_yr: float = setting(
        90.0, "A rupture is kept only if the standard deviation of its date is within this many years", 0, 1e6
    )
    max_ruptures: float | str = setting(
        "any",
        "The most ruptures that a scenario, which is one history of the fault, may have",
        1,
        1e6,
        keywords=("any",),
    )
    tail_km_per_m: float = setting(
        9.9, "How many km a rupture runs on beyond its last site, for each m of slip there", 0.01, 100
    )
    tail_gap_km: float = setting(
        5.0, "A rupture stops at least this many km short of the next site, which did not record it", 0, 100
    )
    length_displacement: str = setting("hanks_bakun", "Relation between a rupture's length and its mean slip")
    grading_start_year: float | str = setting(
        "auto",
        "First year of the period over which a scenario's slip is compared with the slip rate. auto is when half "
        "of the sites' records become complete",
        -1e7,
        1e4,
        keywords=("auto",),
    )
    grading_end_year: float | str = setting(
        "auto",
        "Last year of the period over which a scenario's slip is compared with the slip rate. auto is this year",
        -1e7,
        1e4,
        keywords=("auto",),
    )
    grading_from_km: float | str = setting(
        "auto",
        "Where along the fault, in km, the comparison with the slip rate begins. auto is the first site",
        0,
        1e4,
        keywords=("auto",),
    )
    grading_to_km: float | str = setting(
        "auto",
        "Where along the fault, in km, the comparison with the slip rate ends. auto is the last site",
        0,
        1e4,
        keywords=("auto",),
    )
    grading_step_km: float = setting(20.0, "Greatest spacing in km of the points at which slip is compared", 0.1, 1e3)
    max_misfit_m: float = setting(
        7.0,
        "A scenario passes only if its total slip is within this many m of what the slip rate builds up, on "
        "average along the fault",
        0,
        1e6,
    )
    min_adjusted_time_score: float = setting(
        -1.9,
        "A scenario passes only if its adjusted time score, which says how well its ruptures' dates agree, is at "
        "least this",
        -1e3,
        0,
    )
    rank_by: str = setting("combined", "The score that ranks the scenarios that pass; Appendix E ranks by displacement")
    best_scenarios: float = setting(
        100.0, "How many of the best-ranked scenarios are counted, and go into an a-priori model", 1, 1e6
    )
