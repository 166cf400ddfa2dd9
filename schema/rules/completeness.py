"""What a solve will need. A study may lack it for a while, so a gap is a warning; a contradiction is an error."""

from collections.abc import Iterator

import pandas as pd

from faultrates.schema.frames import Tables, blame, key_index
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import Problem, suggest

FEW_ROWS = 4


def check(tables: Tables) -> Iterator[Problem]:
    yield from _slip_rates(tables)
    if len(tables["a_priori_rate"]):
        yield from _statuses(tables)
    yield from _last_events(tables)
    if len(tables["target_mfd"]):
        yield from _targets(tables)


def _targets(tables: Tables) -> Iterator[Problem]:
    targets = tables["target_mfd"]
    empty = targets[targets["max_magnitude"] <= targets["min_magnitude"]]
    yield from blame("target_mfd", empty, "max_magnitude", "must be above min_magnitude")
    message = f"a target is for a fault or for a region; fill in just one. The region {WHOLE_STUDY} is the whole study"
    yield from blame("target_mfd", targets[targets["fault"].isna() == targets["region"].isna()], "fault", message)
    regions = [WHOLE_STUDY, *tables["region"]["region"], *tables["fault_group"]["fault_group"].unique()]
    stray = targets[targets["region"].notna() & ~targets["region"].isin(regions)]
    yield from blame(
        "target_mfd", stray, "region", lambda row: f"is no region or group of faults; {suggest(row['region'], regions)}"
    )


def _slip_rates(tables: Tables) -> Iterator[Problem]:
    segments, slips = tables["segment"], tables["slip_rate"]
    key = ["fault", "segment"]
    shared = slips["deformation_model"].isna()
    unserved = segments[~key_index(segments, key).isin(key_index(slips[shared], key))]
    for model in slips["deformation_model"].dropna().unique().tolist() or [None]:
        served = key_index(slips[slips["deformation_model"] == model], key)
        message = (
            f"has no slip rate in deformation model {model!r}; before solving, add its row to slip_rate "
            "(with absent = true if the segment does not exist there)"
            if model
            else "has no slip rate; before solving, add its row to slip_rate"
        )
        yield from blame("segment", unserved[~key_index(unserved, key).isin(served)], "segment", message, "warning")
    models = slips["deformation_model"].nunique()
    if models:
        named = pd.Series(key_index(slips[~shared], key)).value_counts()
        overruled = slips[shared & (key_index(slips, key).map(named) == models)]
        message = "is blank, but each named model has its own row here, so only a run that names no model uses this one"
        yield from blame("slip_rate", overruled, "deformation_model", message, "warning")
    present = slips[~slips["absent"].fillna(False)]
    blank = present[present["slip_rate_mm_yr"].isna()]
    yield from blame("slip_rate", blank, "slip_rate_mm_yr", "is blank; fill it in before solving", "warning")
    faults = tables["fault"]
    present = present[~present["fault"].isin(faults.loc[faults["fault_type"] == "b", "fault"])]
    moving = present[present["slip_rate_mm_yr"] > 0]
    lacking = moving[~(moving["sigma_mm_yr"] > 0)]
    # A whole fault without sigmas, as in a published rupture set, is one omission and gets one warning.
    on_fault = lacking["fault"].map(lacking["fault"].value_counts())
    whole = (on_fault > FEW_ROWS) & (on_fault == lacking["fault"].map(moving["fault"].value_counts()))
    yield from blame(
        "slip_rate",
        lacking[whole].drop_duplicates("fault"),
        "sigma_mm_yr",
        lambda row: (
            f"fault {row['fault']!r} has no sigmas above 0. A system inversion, and the default for subsections, "
            "assume 10% of each slip rate; any other solve needs them, or weighted=false"
        ),
        "warning",
    )
    yield from blame(
        "slip_rate",
        lacking[~whole],
        "sigma_mm_yr",
        lambda row: (
            f"segment {row['segment']!r} needs a sigma above 0 for Appendix G's method, unless weighted=false. "
            "The other methods assume 10% of its slip rate"
        ),
        "warning",
    )


def _statuses(tables: Tables) -> Iterator[Problem]:
    rates = tables["a_priori_rate"]
    rateless = rates[(rates["status"] == "known") & rates["rate_per_yr"].isna()]
    yield from blame("a_priori_rate", rateless, "rate_per_yr", "is blank but the status is known; fill it in")
    unused = rates[rates["status"].isin(["unknown", "unlikely"]) & (rates["rate_per_yr"] > 0)]
    yield from blame(
        "a_priori_rate",
        unused,
        "status",
        "says that there is no rate, but the row has one; clear the status or the rate",
    )


def _last_events(tables: Tables) -> Iterator[Problem]:
    segments = tables["segment"]
    year, after, before = (segments[f"last_event_{name}"] for name in ("year", "after_year", "before_year"))
    both = segments[year.notna() & (after.notna() | before.notna())]
    yield from blame("segment", both, "last_event_year", "is given beside a range of years; clear one or the other")
    yield from blame("segment", segments[after > before], "last_event_after_year", "is after last_event_before_year")
    undated = segments[segments["stress_step_yr"].notna() & segments["stress_step_at_year"].isna()]
    yield from blame("segment", undated, "stress_step_yr", "needs the year of the step, in stress_step_at_year")
