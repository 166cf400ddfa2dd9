"""What the recorded earthquakes say, and how a model compares with it (the main report's section D.8)."""

import shlex
from dataclasses import replace
from typing import Any

from faultrates.reports.report import Report, Scope
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import DataError, counted
from faultrates.schema.text import spans

#: The columns that the report total-mfd gains.
OBSERVED = ("observed_per_yr", "observed_lower95_per_yr", "observed_upper95_per_yr")
_TALLY = """SELECT count(*) AS total, count(*) FILTER (mainshock) AS mainshocks FROM internal_earthquake
WHERE observed_region = $name"""


def _command(scope: Scope, region: str | None) -> str:
    option = f" --region {shlex.quote(region)}" if region else ""
    return f"`faultrates seismicity {scope.database.argument}{option}`"


def stored_law(scope: Scope) -> dict[str, Any] | None:
    """The row of the view seismicity for the scope's region. That of study_region can serve the whole study."""
    own = scope.value("SELECT coalesce(max(value), '') FROM setting WHERE setting = 'study_region'")
    names = {None: [own, WHOLE_STUDY], WHOLE_STUDY: [WHOLE_STUDY, own]}.get(scope.region, [scope.region])
    if not scope.value(
        "SELECT count(*) FROM internal_seismicity WHERE list_contains($names, observed_region)", names=names
    ):
        return None
    query = "FROM seismicity WHERE list_contains($names, region) ORDER BY list_position($names, region)"
    return scope.records(query, names=names)[0]


def _about(scope: Scope, law: dict[str, Any]) -> str:
    """What was counted."""
    [tally] = scope.records(_TALLY, name=law["region"])
    where = "The table earthquake" if law["region"] == WHOLE_STUDY else law["region"]
    kept = "None were declustered" if law["decluster"] == "none" else f"{tally['mainshocks']:,} are mainshocks"
    words = (
        f"{where} has {counted(tally['total'], 'earthquake')} up to {law['end_year']:.2f}. {kept}, and "
        f"{law['earthquakes']:,} of those are in the complete periods."
    )
    if law["stale"]:
        again = _command(scope, law["region"])
        words += f" The earthquakes, their completeness or the region have since changed: run {again} again."
    return words


def seismicity(scope: Scope) -> Report:
    """The rate and the b-value that `faultrates seismicity` last found for each region."""
    laws = scope.records("FROM seismicity WHERE coalesce(region = $only, true) ORDER BY region", only=scope.region)
    if not laws:
        raise DataError(f"no earthquakes have been counted there yet; run {_command(scope, scope.region)}")
    columns = list(laws[0])[: list(laws[0]).index("earthquakes") + 1]
    notes = [_about(scope, law) for law in laws]
    if steps := sorted({law["magnitude_step"] for law in laws} - {0}):
        notes.append(
            f"Magnitudes are taken to be rounded to {' or '.join(f'{step:g}' for step in steps)}, so min_magnitude is "
            "half of that below the least that counts."
        )
    return Report("Observed rate and b-value", columns, [[law[name] for name in columns] for law in laws], notes)


def observed_rates(scope: Scope) -> Report:
    """The rate of recorded earthquakes above each magnitude, with its 95% bounds, beside the fitted law."""
    if not (law := stored_law(scope)):
        raise DataError(f"no earthquakes have been counted there yet; run {_command(scope, scope.region)}")
    where = "the whole record" if law["region"] == WHOLE_STUDY else law["region"]
    return scope.report(
        f"Observed yearly rates above each magnitude in {where}",
        """SELECT * EXCLUDE (region) FROM observed_rate WHERE region = $name
        QUALIFY coalesce(lag(earthquakes) OVER (ORDER BY min_magnitude) > 0, true) ORDER BY min_magnitude""",
        {"name": law["region"]},
        notes=[_about(scope, law)],
    )


def beside_the_model(scope: Scope, model: Report) -> Report:
    """The report total-mfd with the observed rates, and a sentence on where the model is outside their bounds."""
    if not (law := stored_law(scope)):
        is_a_group = not scope.value("SELECT $region = 'all' OR $region IN (SELECT region FROM region)")
        if is_a_group or not scope.value("SELECT count(*) FROM earthquake"):
            return model
        return replace(model, notes=[*model.notes, f"{_command(scope, scope.region)} adds the observed rates."])
    query = "SELECT min_magnitude, rate_per_yr, lower95_per_yr, upper95_per_yr FROM observed_rate WHERE region = $name"
    observed = {round(edge, 1): rates for edge, *rates in scope.database.rows(query, name=law["region"])}
    rows = [list(row) for row in model.rows]
    # An earthquake may have happened that is larger than any of the model's.
    while observed.get(edge := round(rows[-1][0] + 0.1, 1), [0])[0] > 0:
        rows.append([edge, *[0.0] * (len(model.columns) - 1)])
    rows = [[*row, *observed.get(round(row[0], 1), [None] * 3)] for row in rows]
    notes = [*model.notes, _verdict(rows, "background" in model.columns), _about(scope, law)]
    if law["region"] == WHOLE_STUDY:
        notes.append("They are counted wherever they lie; if they reach beyond the model, give both commands --region.")
    elif law["region"] != scope.region:
        notes.append(
            f"The model's faults count even where they lie outside it; --region {shlex.quote(law['region'])} cuts them."
        )
    return replace(model, columns=[*model.columns, *OBSERVED], rows=rows, notes=notes)


def _verdict(rows: list[list[Any]], has_background: bool) -> str:
    """Each row begins with its magnitude, and ends with the model's total and the three `OBSERVED`."""
    compared = [(row[0], row[-4], row[-2], row[-1]) for row in rows if row[-1] is not None]
    if not compared:
        return "The record of earthquakes is not complete at any of the model's magnitudes."
    outside = {
        "below": [magnitude for magnitude, total, lower, _ in compared if total < lower],
        "above": [magnitude for magnitude, total, _, upper in compared if total > upper],
    }
    if not any(outside.values()):
        return f"The model lies within the 95% bounds of the observed rates {spans(row[0] for row in compared)}."
    sides = [f"{side} them {spans(magnitudes)}" for side, magnitudes in outside.items() if magnitudes]
    words = f"The model lies outside the 95% bounds of the observed rates: {', and '.join(sides)}."
    if compared[0][0] in outside["below"] and not has_background:
        words += " It has no background, which `faultrates seismicity --save-grid NAME` makes."
    return words
