"""All that a run says of one mapped fault, in words that a geologist can send to a colleague."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from faultrates.catalog import runs
from faultrates.catalog.editing.mapped import values
from faultrates.catalog.editing.mapped.recovery import read_with_wholes
from faultrates.reports.report import MappedFault, Report, Scope
from faultrates.reports.tables import mapped_faults
from faultrates.reports.tables.forecasts import above
from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.problems import DataError, UsageError, counted, listing
from faultrates.schema.ranges import ENDS, OF_A_PLANE
from faultrates.schema.text import cell_text
from faultrates.schema.wholes import Wholes

#: No part of the sheet has more lines, so that it prints on two pages.
MOST_LINES = 8
#: An item and its value.
Line = tuple[str, str]
HERE = "run = $run AND fault = $fault AND parent = $parents[1]"
_ON_IT = "run = $run AND fault = $fault AND segment IN (SELECT unnest($segments))"
_SLIP_RATES_USED = f"""SELECT min(mean) AS least, max(mean) AS most FROM (
    SELECT weighted_avg(target_mm_yr, weight) AS mean FROM slip_residual WHERE {_ON_IT} GROUP BY segment_id
)"""
_PLANE_RANGES = f"""SELECT {", ".join(f"bool_or(max_{name} > min_{name}) AS {name}" for name in OF_A_PLANE)}
FROM section WHERE fault = $fault AND segment IN (SELECT unnest($segments))"""


def of_one_fault(scope: Scope) -> Scope:
    """The scope, with `mapped` naming the one mapped fault that was asked for."""
    rows = scope.records(
        "FROM internal_mapped_fault WHERE run = $run AND coalesce(fault = $fault, true) ORDER BY parent"
    )
    rows = [row for row in rows if not scope.mapped or row["parent"] in scope.mapped.parents or not row["is_part"]]
    if len(rows) != 1:
        if not rows:
            raise DataError(f"{scope.fault!r} has no rates of its own in this run, so there is no sheet for it")
        names = listing((row["parent"] for row in rows), 12)
        raise UsageError(f"a sheet is of one mapped fault; choose from {names} with --parent")
    [row] = rows
    query = """SELECT segment FROM internal_segment
        WHERE run = $run AND fault = $fault AND (parent = $parent OR NOT $is_part)"""
    segments = set(scope.database.column(query, **row))
    return replace(scope, fault=row["fault"], mapped=MappedFault(row["parent"], [row["parent"]], segments))


def fault(scope: Scope) -> Report:
    """The sheet of one mapped fault: its probability, its data, its trenches, its ruptures and what drives them."""
    scope = of_one_fault(scope)
    assert scope.mapped
    parts = {
        "How likely": _likelihood,
        "Warnings": _warnings,
        "Its data": _data,
        "Its trenches": _trenches,
        "Its likeliest ruptures": _ruptures,
        "What drives the uncertainty": _drivers,
        "Where this comes from": _origin,
    }
    rows = [[part, *line] for part, lines in parts.items() for line in _at_most(list(lines(scope)))]
    return Report(f"The fault {scope.mapped.name}", ["part", "item", "value"], rows)


def _at_most(lines: list[Line]) -> list[Line]:
    return lines if len(lines) <= MOST_LINES + 1 else [*lines[:MOST_LINES], ("And", f"{len(lines) - MOST_LINES} more")]


def _magnitude(scope: Scope) -> float:
    return scope.threshold() if scope.forecasts or scope.forecast else mapped_faults.rate_threshold(scope)


def _segments(scope: Scope) -> list[str]:
    return sorted(scope.mapped.segments) if scope.mapped and scope.mapped.segments else [""]


def _once_in(rate_per_yr: float | None) -> str:
    if not rate_per_yr or rate_per_yr < 1e-12:
        return "all but never" if rate_per_yr else "never"
    return f"once in {float(f'{1 / rate_per_yr:.3g}'):,.0f} yr"


def _with_range(mean: str, low: str, high: str) -> str:
    return mean if low == high else f"{mean}; 95% range {low} to {high}"


def _likelihood(scope: Scope) -> Iterator[Line]:
    magnitude = _magnitude(scope)
    if scope.forecasts:
        [window] = scope.records("FROM internal_forecast WHERE run = $run AND forecast = $forecast")
        [row] = scope.records(
            f"FROM parent_probability_fractile WHERE {HERE} AND forecast = $forecast AND min_magnitude = $only",
            only=magnitude,
        )
        chances = (f"{100 * row[f'{name}_probability']:#.3g}%" for name in ("mean", "p025", "p975"))
        years = f"{window['duration_yr']:g} years from {window['start_year']:g}"
        yield f"Probability {above(magnitude)} in the {years}", _with_range(*chances)
    query = f"FROM parent_rate_fractile WHERE {HERE} AND min_magnitude IN (0, $only, 7, 7.5, 8) ORDER BY min_magnitude"
    for row in scope.records(query, only=magnitude):
        if rate := row["mean_rate_per_yr"]:
            rates = _with_range(
                f"{rate:.2e} a year ({_once_in(rate)})", f"{row['p025_per_yr']:.2e}", f"{row['p975_per_yr']:.2e}"
            )
            yield f"Rate {above(row['min_magnitude'])}", rates
    query = f"""SELECT sum(weight * moment_rate_nm_yr) AS spent, sum(weight * budget_nm_yr) AS budget
        FROM parent_moment WHERE {HERE}"""
    if (row := scope.records(query)[0])["budget"] and row["spent"] is not None:
        yield (
            "Moment rate",
            f"{row['spent']:.2e} N m/yr, which is {row['spent'] / row['budget']:.0%} of what its slip rate gives "
            "after any creep and reductions",
        )


def _warnings(scope: Scope) -> Iterator[Line]:
    assert scope.mapped
    if caveat := scope.database.info("caveat"):
        yield "The study", caveat
    if runs.is_stale(scope.database, scope.run):
        yield "The run", "is stale: the inputs have changed since it was solved"
    if scope.forecasts and scope.supposed_rupture:
        yield "The forecast", f"supposes that {scope.supposed_rupture} has just broken"
    if scope.mapped.segments and scope.value("SELECT count(*) > 1 FROM branch WHERE run = $run"):
        query = f"SELECT DISTINCT quantity FROM draw WHERE {_ON_IT}"
        drawn = {row["quantity"] for row in scope.records(query, segments=_segments(scope))}
        if "slip_rate_mm_yr" not in drawn:
            yield "The ranges", "leave out the sigma of its slip rate, which was not drawn"
        [has] = scope.records(_PLANE_RANGES, segments=_segments(scope))
        if left := [name for name in OF_A_PLANE if has[name] and drawn.isdisjoint((name, "width_km"))]:
            yield "They also leave out", f"the range of its {listing(left)}, which was not drawn"
    if whole := runs.condensed_from(scope.database, scope.run):
        yield "The run", f"is condensed from {whole!r}, so each rupture's rate stands for many like it"
    names = {scope.mapped.name, *scope.mapped.segments}
    names |= {f"{scope.fault} {name}" for name in scope.mapped.segments}
    forecast = scope.chosen_forecast if scope.forecasts else ""
    query = """FROM notice WHERE run = $run AND level = 'warning' AND coalesce(forecast, '') IN ('', $named)
        ORDER BY notice_id"""
    for row in scope.records(query, named=forecast):
        if not names.isdisjoint(row["subjects"] or ()):
            is_unnamed = re.search(r"and [\d,]+ more", row["message"]) and all(n not in row["message"] for n in names)
            among = f". That includes {scope.mapped.name}" if is_unnamed else ""
            yield "The forecast" if row["forecast"] else "The run", row["message"] + among


def _data(scope: Scope) -> Iterator[Line]:
    """As they were typed when the run was solved."""
    study = read_with_wholes(scope.database, scope.value("SELECT revision FROM internal_run WHERE run = $run"))
    wholes, keys = Wholes(study), [(str(scope.fault), name) for name in _segments(scope)]
    cut = {whole.key: whole for key in keys if (whole := wholes.of_subsection.get(key))}
    typed = values.as_typed(study, cut) | values.values_of(
        study, {name: name for name in TWINS}, set(keys) - wholes.of_subsection.keys()
    )
    in_order = sorted(typed.items(), key=lambda item: item[1][values.SEGMENT]["position"] or 0)
    sources: dict[str, dict[str, None]] = defaultdict(dict)
    yield from _in_the_inversion(scope, study)
    for (_, name), rows in in_order:
        lines = dict(_of_a_segment(rows))
        yield from (
            lines.items()
            if len(typed) == 1
            else [(name, ". ".join(f"{item}: {value}" for item, value in lines.items()))]
        )
        for (table, *_), row in rows.items():
            if row["source"]:
                sources[row["source"]][{"section": "plane"}.get(table, table.replace("_", " "))] = None
    slip_rates = [row for rows in typed.values() for row in values.rows_in(rows, "slip_rate")]
    assumed = "SELECT count(*) FROM notice WHERE run = $run AND code = 'sigma_assumed' AND $fault IN subjects"
    if any(row["slip_rate_mm_yr"] and not row["sigma_mm_yr"] for row in slip_rates) and scope.value(assumed):
        yield "Where it has no sigma", "the fit assumed 10% of the slip rate"
    for whole in cut.values():
        actual = {
            name: rows for (_, name), rows in values.on_subsections(study, keys).items() if name in whole.subsections
        }
        own = values.own_values(actual, values.copies(typed[whole.key], whole.grid, actual))
        if said := [
            f"{name}: {cell.words(value)}"
            for cell, some in own.items()
            if cell.entry[0] != "distribution"
            for name, value in some.items()
        ]:
            yield "Typed on single subsections", listing(said, 4)
    yield "Sources", "; ".join(f"{source} ({', '.join(what)})" for source, what in sources.items()) or "none is stated"


def _in_the_inversion(scope: Scope, study: Tables) -> Iterator[Line]:
    """What its own rows do not show: what creep and legs left of its slip rate, its boundaries and its stated rates."""
    slips, parents = study["slip_rate"], scope.mapped.parents if scope.mapped else []
    slips = slips[(slips["fault"] == scope.fault) & slips["segment"].isin(_segments(scope))]
    varies = slips.groupby("deformation_model")["slip_rate_mm_yr"].nunique() > 1
    if slips["creep_rate_mm_yr"].notna().any() or varies.drop("", errors="ignore").any():
        [row] = scope.records(_SLIP_RATES_USED, segments=_segments(scope))
        ends = _from_to(row["least"] or 0, row["most"] or 0)
        yield "Slip rate that the run used", f"{ends} mm/yr along it, after creep and reductions, as a mean of branches"
        by_model = (
            slips[slips["deformation_model"] != ""]
            .dropna(subset="slip_rate_mm_yr")
            .groupby("deformation_model")["slip_rate_mm_yr"]
        )
        if said := [f"{_from_to(rates.min(), rates.max())} mm/yr in {model}" for model, rates in by_model]:
            yield "Slip rates along it, before creep", "; ".join(said)
    for row in records(study["boundary"]):
        if {row["parent"], row["other_parent"]} & {*parents}:
            where = f"between {row['parent']} and {row['other_parent']}" if row["other_parent"] else "all of it"
            yield f"Boundary {row['boundary']}", where
    for row in records(study["stated_rate"]):
        if row["parent"] in parents:
            sizes = f"M {row['min_magnitude']:g} to {row['max_magnitude']:g}"
            yield f"Stated rate {row['stated_rate']}", f"{sizes}, {_once_in(row['rate_per_yr'])}"


def _from_to(least: float, most: float) -> str:
    return " to ".join(dict.fromkeys([f"{least:.3g}", f"{most:.3g}"]))


def _of_a_segment(rows: values.Values) -> Iterator[Line]:
    segment, sections = rows[values.SEGMENT], values.rows_in(rows, "section")

    def span(column: str) -> str:
        found = sorted({float(f"{row[column]:.3g}") for row in sections if row[column] is not None})
        return " to ".join(map(cell_text, dict.fromkeys([*found[:1], *found[-1:]])))

    if sections:
        length_km = sum(geometry.length_km(geometry.read_trace(row["trace"])) for row in sections)
        depths = min(row["upper_depth_km"] for row in sections), max(row["lower_depth_km"] for row in sections)
        rake = f", rake {span('rake_deg')}°" if span("rake_deg") else ""
        yield (
            "Plane",
            f"{length_km:.1f} km long, {depths[0]:.3g} to {depths[1]:.3g} km deep, dip {span('dip_deg')}°{rake}",
        )
        ranges = [
            f"{words} {min(row[low] for row in some):.3g} to {max(row[high] for row in some):.3g}{unit}"
            for (low, high), words, unit in zip(ENDS.values(), ("dip", "top", "bottom"), ("°", " km", " km"))
            if (some := [row for row in sections if None not in (row[low], row[high])])
        ]
        if ranges:
            yield "Ranges of the plane", ", ".join(ranges)
    else:
        yield "Plane", f"{segment['length_km']:.3g} km long and {segment['width_km']:.3g} km wide"
    if creep := max([row["aseismic_factor"] or 0 for row in sections], default=0) or segment["aseismic_factor"]:
        yield "Share that creeps", span("aseismic_factor") or cell_text(creep)
    slip_rates = sorted(values.rows_in(rows, "slip_rate"), key=lambda row: not row["deformation_model"])
    otherwise = " in any other model" if slip_rates[1:] and not slip_rates[-1]["deformation_model"] else ""
    yield "Slip rate", "; ".join(map(_slip_rate, slip_rates)) + otherwise or "not known"
    if segment["active_probability"] is not None:
        yield "Chance that it is active", f"{100 * segment['active_probability']:.3g}%"
    year, after, before = (cell_text(segment[f"last_event{end}_year"]) for end in ("", "_after", "_before"))
    ends = (
        f"{after} to {before}" if after and before else f"after {after}" if after else before and f"none since {before}"
    )
    yield "Last event", year or ends or "not known"


def _slip_rate(row: Row) -> str:
    rate, sigma = row["slip_rate_mm_yr"], f" ± {row['sigma_mm_yr']:.3g}" if row["sigma_mm_yr"] else ""
    if None not in (ends := [row[end] for end in ENDS["slip_rate_mm_yr"]]):
        sigma += " ({:.3g} to {:.3g})".format(*ends)
    words = "absent" if row["absent"] else "not known" if rate is None else f"{rate:.3g}{sigma} mm/yr"
    return f"{words} in {row['deformation_model']}" if row["deformation_model"] else words


def _trenches(scope: Scope) -> Iterator[Line]:
    for row in scope.records(
        f"""SELECT site, any_value(observed_rate_per_yr) AS seen, any_value(sigma_per_yr) AS sigma,
            sum(weight * rate_per_yr) / sum(weight) AS modelled
        FROM site_residual WHERE {_ON_IT} GROUP BY site ORDER BY min(site_id)""",
        segments=_segments(scope),
    ):
        off = (
            f", which is {abs(row['modelled'] - row['seen']) / row['sigma']:.1f} sigma off"
            if row["seen"] is not None and row["sigma"]
            else ""
        )
        seen = "no rate is stated" if row["seen"] is None else f"seen {_once_in(row['seen'])}"
        yield row["site"], f"{seen}; the model has {_once_in(row['modelled'])}{off}"


def _ruptures(scope: Scope) -> Iterator[Line]:
    """Those of whole segments one by one, and then the rest together."""
    least = scope.min_magnitude or 0
    rows = scope.records(
        f"""SELECT rupture, length_km, sum(weight * rate_per_yr) AS rate, count(*) OVER () AS in_all,
            sum(weight * magnitude) / sum(weight) AS mean_magnitude, sum(rate) OVER () AS total
        FROM rupture_rate WHERE run = $run AND rate_per_yr > 0 AND weight > 0 AND magnitude >= $least
        AND rupture_id IN (
            SELECT rupture_id FROM internal_source WHERE run = $run AND fault = $fault
                AND list_has_any(segment_ids, (SELECT list(segment_id) FROM internal_segment WHERE {_ON_IT}))
        ) GROUP BY rupture_id, rupture, length_km ORDER BY rate DESC, rupture_id LIMIT {MOST_LINES - 2}""",
        least=least,
        segments=_segments(scope),
    )
    for row in rows:
        yield row["rupture"], f"M {row['mean_magnitude']:.1f}, {row['length_km']:.0f} km, {_once_in(row['rate'])}"
    if rows and (rest := rows[0]["in_all"] - len(rows)):
        yield counted(rest, "other"), f"together, {_once_in(rows[0]['total'] - sum(row['rate'] for row in rows))}"
    floating = scope.value(
        f"""SELECT sum(weight * rate_per_yr) FROM (
            SELECT run, branch_id, rate_per_yr FROM internal_mapped_floating
            WHERE {HERE} AND magnitude >= $least AND is_joined <> $is_part
            UNION ALL
            SELECT run, branch_id, rate_per_yr FROM internal_magnitude SEMI JOIN (
                FROM internal_source WHERE run = $run AND fault = $fault AND NOT whole_segments AND NOT $is_part
            ) USING (run, rupture_id) WHERE magnitude >= $least
        ) JOIN branch USING (run, branch_id)""",
        least=least,
        is_part=scope.value(f"SELECT is_part FROM internal_mapped_fault WHERE {HERE}"),
    )
    if floating:
        yield "Those that are not tied to its segments' ends", f"together, {_once_in(floating)}"


def _drivers(scope: Scope) -> Iterator[Line]:
    try:
        for _, name, percent, _ in mapped_faults.drivers(scope).rows:
            yield name[0].upper() + name[1:], f"{percent:.0f}% of the variance"
    except DataError as error:
        yield "Not known", str(error)


def _origin(scope: Scope) -> Iterator[Line]:
    assert scope.mapped
    [run] = scope.records("FROM internal_run JOIN (SELECT run, branch_count FROM run) USING (run) WHERE run = $run")
    kind = "Realizations" if run["realizations"] else "Branches"
    yield (
        "Run",
        f"{scope.run} of {scope.database.path.name}, revision {run['revision']}. {kind}: {run['branch_count']:,}",
    )
    yield "Solved", f"{run['solved_at']:%Y-%m-%d}, by faultrates {run['package_version']}"
    if scope.forecasts:
        query = "SELECT DISTINCT probability_model FROM internal_leaf WHERE run = $run AND forecast = $forecast"
        models = listing(sorted(row["probability_model"] for row in scope.records(query)))
        yield "Forecast", f"{scope.chosen_forecast}, with the probability model {models}"
    if scope.fault != scope.mapped.name:
        yield "System", f"{scope.fault}. An earthquake counts here if it breaks any part of {scope.mapped.name}"
