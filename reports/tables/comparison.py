"""What differs between two runs: settings, inputs and rates."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from faultrates.catalog.editing.mapped import changes
from faultrates.catalog.editing.mapped.recovery import read_with_wholes
from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.catalog.history import difference, revisions
from faultrates.catalog.storage.database import Database
from faultrates.reports.report import Report
from faultrates.reports.tables.fault_figures import Figures, figures_by_fault
from faultrates.schema.problems import counted
from faultrates.schema.settings import RATE_SETTINGS, as_typed, column_of, show_value

Line = tuple[str, str, str | None, str | None, float | None]
_BY_FAULT = ("mapped_fault", "first_rate_per_yr", "second_rate_per_yr", "rate_change_percent", "moment_change_percent")
_PROBABILITIES = ("first_probability", "second_probability", "probability_change_percent")
#: These follow when one run had the azimuthal rules, and the other the Coulomb rules.
_OF_THE_SETS = ("first_ruptures", "second_ruptures", "first_largest_magnitude", "second_largest_magnitude")
_RUPTURES = """SELECT parent, count(*), max(magnitude) FROM run_rupture_parent JOIN (
    SELECT rupture_id, magnitude FROM rupture_rate SEMI JOIN (FROM branch WHERE preferred) USING (run, branch_id)
    WHERE run = $run
) USING (rupture_id) WHERE run = $run GROUP BY parent"""
MOST_CAUSES = 20
_SOLVED = "FROM branch ANTI JOIN summarised_branch USING (run) UNION ALL BY NAME FROM summarised_branch"
#: Two rates are close if they are within this share. Faults with a rate below the least are not counted for that.
CLOSE, LEAST_RATE_PER_YR = 0.25, 1e-5
#: By mapped fault, its rate in the first run and in the second.
RatePairs = dict[str, tuple[float, float]]


def compare_runs(database: Database, first: str, second: str, threshold_percent: float) -> Report:
    lines = [
        *_settings(database, first, second),
        *_inputs(database, first, second),
        *(line for item in ("segment", "rupture") for line in _rates(database, item, first, second, threshold_percent)),
    ]
    note = f"Rates are weighted means per year. Those that moved by {threshold_percent:g}% or less are left out."
    return Report(
        f"From run {first} to run {second}",
        ["kind", "name", "first", "second", "change_percent"],
        lines,
        [note],
    )


def rates_above(database: Database, first: str, second: str, min_magnitude: float | None) -> RatePairs:
    """Each mapped fault's mean rate in two runs, by its name in the second."""
    numbers = [database.value("SELECT revision FROM internal_run WHERE run = $run", run=run) for run in (first, second)]
    renamed = {}
    if numbers[0] != numbers[1]:
        renamed = changes.renamed_faults(*(dict(read_with_wholes(database, revision)) for revision in numbers))
    before, after = figures_by_fault(database, (first, second), None, renamed, min_magnitude)
    nothing = Figures(0, 0, None)
    return {name: (before.get(name, nothing)[0], after.get(name, nothing)[0]) for name in sorted({*before, *after})}


def compare_faults(
    database: Database, first: str, second: str, threshold_percent: float, min_magnitude: float | None = None
) -> Report:
    """Each mapped fault's figures in both runs. The notes have the settings and the inputs that differ."""
    numbers = [database.value("SELECT revision FROM internal_run WHERE run = $run", run=run) for run in (first, second)]
    studies = {revision: dict(read_with_wholes(database, revision)) for revision in set(numbers)}
    old, new = (studies[revision] for revision in numbers)
    forecast = _shared_forecast(database, first, second, min_magnitude)
    renamed, is_other_set = changes.renamed_faults(old, new), rules_of(old).coulomb != rules_of(new).coulomb
    before, after = figures_by_fault(database, (first, second), forecast, renamed, min_magnitude)
    sets = [_ruptures(database, first, renamed), _ruptures(database, second, {})] if is_other_set else []
    # With the columns of the sets, there is no room for three blank ones.
    has_probabilities, rows = bool(forecast) or not is_other_set, []
    for name in sorted(before.keys() | after.keys()):
        was, now = (figures.get(name, Figures(0, 0, 0 if forecast else None)) for figures in (before, after))
        moves = [100 * (b / a - 1) if a and b is not None else None for a, b in zip(was, now)]
        size = max(math.inf if move is None and b else abs(move or 0) for move, b in zip(moves, now))
        counts, largest = ([one.get(name, (None, None))[place] for one in sets] for place in (0, 1))
        if size > threshold_percent or len(set(counts)) > 1:
            probabilities = [was.probability, now.probability, moves[2]] if has_probabilities else []
            rows.append(
                (size, [name, was.rate_per_yr, now.rate_per_yr, moves[0], moves[1], *probabilities, *counts, *largest])
            )
    notes = [f"Faults whose figures moved by {threshold_percent:g}% or less are left out."]
    if min_magnitude is not None:
        ratios = [after.get(name, [0])[0] / was[0] for name, was in before.items() if was[0] > LEAST_RATE_PER_YR]
        close = sum(abs(ratio - 1) <= CLOSE for ratio in ratios)
        notes.insert(
            0,
            f"Rates are above M {min_magnitude:g}. Of the {counted(len(ratios), 'fault')} with over "
            f"{LEAST_RATE_PER_YR:g} a year in run {first}, {close:,} come within {CLOSE:.0%} of it.",
        )
    if is_other_set:
        azimuthal, coulomb = (second, first) if rules_of(old).coulomb else (first, second)
        notes.insert(0, f"Run {azimuthal} had the azimuthal rules, and run {coulomb} the Coulomb rules.")
    if forecast:
        above = f", above M {forecast[1]:g}" if forecast[1] else ""
        notes.append(f"Probabilities are from the forecast {forecast[0]}{above}.")
    else:
        notes.append("For probabilities, make the same forecast from both runs.")
    said = [f"{key}: {was} → {now}" for _, key, was, now, _ in _settings(database, first, second)]
    said += [one.words for one in changes.by_fault(old, new) if not one.what.startswith("setting ")]
    notes += ["What differs:", *(f"  {line}" for line in said[:MOST_CAUSES])] if said else []
    if said[MOST_CAUSES:]:
        notes.append(
            f"  and {len(said) - MOST_CAUSES:,} more; `faultrates diff DB {numbers[0]} {numbers[1]}` lists the inputs"
        )
    return Report(
        f"From run {first} to run {second}, by mapped fault",
        _BY_FAULT + _PROBABILITIES * has_probabilities + _OF_THE_SETS * is_other_set,
        [row for _, row in sorted(rows, key=lambda one: -one[0])],
        notes,
    )


def _ruptures(database: Database, run: str, renamed: Mapping[str, str]) -> dict[str, tuple[int, float]]:
    """By parent, how many ruptures break it, and the largest magnitude among them on the preferred branch."""
    return {renamed.get(name, name): (count, largest) for name, count, largest in database.rows(_RUPTURES, run=run)}


def _shared_forecast(database: Database, first: str, second: str, wanted: float | None) -> tuple[str, float] | None:
    """The latest that both runs have, with the `wanted` threshold if they share that, or else their lowest."""
    for name, magnitudes in database.rows(
        """SELECT forecast, list_sort(list_intersect(a.min_magnitudes, b.min_magnitudes))
        FROM (FROM internal_forecast WHERE run = $first) AS a
        JOIN (FROM internal_forecast WHERE run = $second) AS b USING (forecast)
        ORDER BY b.after_rupture IS NOT NULL, b.made_at DESC""",
        first=first,
        second=second,
    ):
        return name, wanted if wanted in magnitudes and wanted else next(filter(None, magnitudes), 0)
    return None


def _settings(database: Database, *runs: str) -> Iterator[Line]:
    for key in RATE_SETTINGS:
        query = f"SELECT {column_of(key)}, sum(weight) FROM ({_SOLVED}) WHERE run = $run GROUP BY 1 ORDER BY 1"
        before, after = (
            _weighted([(as_typed(key, value), weight) for value, weight in database.rows(query, run=run)])
            for run in runs
        )
        if before != after:
            yield "setting", key, before, after, None


def _weighted(values: list[tuple[Any, ...]]) -> str:
    if len(values) == 1:
        return show_value(values[0][0])
    return ", ".join(f"{show_value(value)} ({weight:.3g})" for value, weight in values)


def _inputs(database: Database, *runs: str) -> Iterator[Line]:
    numbers = (database.value("SELECT revision FROM internal_run WHERE run = $run", run=run) for run in runs)
    differences = difference.compare(*(revisions.read_inputs(database, revision) for revision in numbers))
    for table, row, change, column, before, after in difference.changes(differences):
        yield "input", f"{table} [{row}] {column or change}", before, after, None


def _rates(database: Database, item: str, first: str, second: str, threshold_percent: float) -> Iterator[Line]:
    rows = database.rows(
        f"""
        SELECT fault, {item}, a.mean_rate_per_yr AS before, b.mean_rate_per_yr AS after,
            100 * (after / nullif(before, 0) - 1) AS change
        FROM (FROM {item}_mean_rate WHERE run = $first) AS a
        FULL JOIN (FROM {item}_mean_rate WHERE run = $second) AS b USING (fault, {item})
        WHERE coalesce(abs(change) > $threshold, before IS DISTINCT FROM after)
        ORDER BY abs(change) DESC NULLS FIRST, fault, {item}""",
        first=first,
        second=second,
        threshold=threshold_percent,
    )
    for fault, name, *rates, change in rows:
        before, after = (None if rate is None else f"{rate:.4e}" for rate in rates)
        yield f"{item} rate", f"{fault} / {name}", before, after, change
