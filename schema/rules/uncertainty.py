"""Each distribution and range must be one that can be drawn from, and each transect must have one range."""

from collections.abc import Iterator

from faultrates.schema.frames import Row, Tables, blame, records
from faultrates.schema.limits import QUANTITIES
from faultrates.schema.logic_tree import WEIGHT_TOLERANCE
from faultrates.schema.problems import Problem
from faultrates.schema.ranges import ENDS

_KEY = ["fault", "segment", "quantity"]


def check(tables: Tables) -> Iterator[Problem]:
    if len(tables["distribution"]):
        yield from _distributions(tables)
    if len(tables["transect"]):
        yield from _transects(tables)
    for table in ("section", "slip_rate", "mapped_section", "mapped_slip_rate"):
        rows = tables[table]
        for low, high in (ends for name, ends in ENDS.items() if name in rows):
            yield from blame(table, rows[rows[low] > rows[high]], low, f"is above {high}; swap them")


def _distributions(tables: Tables) -> Iterator[Problem]:
    rows = tables["distribution"]
    rows = rows[rows["quantity"].isin(list(QUANTITIES))]
    rows = rows.assign(objection=list(map(_objection, records(rows))))
    yield from blame("distribution", rows.dropna(subset="objection"), "quantity", lambda row: row["objection"])
    options = rows.groupby(_KEY)
    rows = rows.assign(total=options["weight"].transform("sum"), labels=options["together"].transform("nunique"))
    last = rows.drop_duplicates(_KEY, keep="last")
    yield from blame(
        "distribution",
        last[(last["total"] - 1).abs() > WEIGHT_TOLERANCE + 1e-12],
        "weight",
        lambda row: f"the weights of this segment's {row['quantity']} sum to {row['total']:.6g}; make them sum to 1",
    )
    yield from blame(
        "distribution",
        last[last["labels"] > 1],
        "together",
        "is not the same on all the rows of this quantity; give them one label",
    )


def _objection(row: Row) -> str | None:
    value, sigma, low, high = (row[name] for name in ("value", "sigma", "minimum", "maximum"))
    dated = row["quantity"] == "last_event_year"
    least, most = QUANTITIES[row["quantity"]]
    if any(number is not None and not least <= number <= most for number in (value, low, high)):
        limits = f"at least {least:g} and at most 1" if most == 1 else f"at least {least:g}"
        return f"its numbers must be {limits}"
    if None not in (low, high) and low > high:
        return "has a minimum above its maximum; swap them"
    if value is not None and ((low is not None and value < low) or (high is not None and value > high)):
        return "has a value outside its own minimum and maximum"
    if sigma is not None:
        return "has a sigma and no value; a date needs its mean" if dated and value is None else None
    if value is not None:
        return None if low is None and high is None else "has a value beside a range; add a sigma, or clear one of them"
    if high is None or (low is None and not dated):
        return "has nothing to draw from; give a value, a sigma, or a minimum and a maximum"
    return None


def _transects(tables: Tables) -> Iterator[Problem]:
    rows = tables["transect"]
    ranges = rows.groupby("transect")[["min_mm_yr", "max_mm_yr"]]
    stated, ends, first = ranges.transform("nunique"), ranges.transform("max"), ~rows.duplicated("transect")
    for wrong, message in (
        (stated.max(axis=1) == 0, "has no range; give min_mm_yr or max_mm_yr on one of its rows"),
        (stated.max(axis=1) > 1, "has several ranges; give one"),
        (ends["min_mm_yr"] > ends["max_mm_yr"], "has min_mm_yr above max_mm_yr; swap them"),
    ):
        yield from blame("transect", rows[first & wrong], "transect", message)
