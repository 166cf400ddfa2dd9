"""The main assumptions behind a run or a forecast, in plain words. The commands end with these."""

import logging
from collections.abc import Iterator

from faultrates.reports.report import Scope
from faultrates.reports.tables import forecasts as forecast_tables
from faultrates.schema.problems import listing
from faultrates.solver.probability.ucerf3 import APERIODICITIES
from faultrates.solver.ruptures.scaling import RELATIONS

log = logging.getLogger(__name__)

_SLIP_MODELS = {
    "uniform": "is uniform along a rupture",
    "wgcep2002": "follows each segment's slip rate",
    "characteristic": "is characteristic: the same on a segment in every rupture",
    "tapered": "is tapered towards a rupture's ends",
    "tapered_ucerf2": "is tapered towards a rupture's ends, as UCERF 2 summed it",
}
_SLIP_BY_METHOD = {
    "appendix_g": "Slip {} (slip_model).",
    "subsections": "On faults of subsections, slip {} (subsection_slip_model).",
    "system": "In the system inversion, each rupture has one magnitude, and slip {} (rate_model).",
    "floating": "On unsegmented branches, ruptures of uniform slip float along the fault (rate_model).",
    "type_b": "Type-B faults break whole or in floating ruptures, with uniform slip (characteristic_fraction).",
}
_REDUCTIONS = {
    "1 - coupling": "creep (coupling)",
    "aftershock_fraction": "aftershocks and smaller earthquakes (aftershock_fraction)",
    "background_fraction": "background earthquakes (background_fraction)",
}
_PROBABILITY_MODELS = {
    "poisson": "Poisson, in which the time since the last event does not matter",
    "empirical": "empirical, which is Poisson at the recent rate",
    "bpt": "Brownian passage time (BPT) renewal",
    "lognormal": "lognormal renewal",
    "weibull": "Weibull renewal",
    "time_predictable": "time-predictable, from the slip in the last event",
    "ucerf3": "UCERF3's renewal, in which a rupture's clock is the mean of its segments'",
}
#: For each fault with segments: whether it keeps listed rates, and whether it was spared its branch's reductions.
_FAULTS = """
SELECT fault, bool_and(method IS NOT DISTINCT FROM 'listed') AS listed,
    bool_or(method = 'system') AS in_a_system,
    bool_or(reduction = 1 AND (coupling < 1 OR aftershock_fraction > 0 OR background_fraction > 0)) AS unreduced
FROM result_slip JOIN result_segment USING (run, segment_id) JOIN result_branch USING (run, branch_id)
LEFT JOIN result_inversion USING (run, branch_id, fault)
WHERE run = $run GROUP BY fault ORDER BY fault"""


def of_a_run(scope: Scope) -> None:
    """Tell the user what the rates rest on."""
    _tell(f"Run {scope.run!r} assumes:", list(_about_rates(scope)))


def of_a_forecast(scope: Scope) -> None:
    """Tell the user what the probabilities rest on, and the rates under them."""
    _tell(f"This forecast, from run {scope.run!r}, assumes:", [*_about_probabilities(scope), *_about_rates(scope)])


def _tell(heading: str, lines: list[str]) -> None:
    for line in [heading, *(f"  {line}" for line in lines)]:
        log.info("%s", line, extra={"closing": True})


def _about_rates(scope: Scope) -> Iterator[str]:
    faults = scope.records(_FAULTS)
    if not faults:
        yield "No source has segments, so no scaling relation, moment reduction or slip model applies."
    if listed := [row["fault"] for row in faults if row["listed"]]:
        yield f"The ruptures of {listing(listed, 4)} keep their listed rates and magnitudes (use_listed)."
    if computed := [row for row in faults if not row["listed"]]:
        yield _scaling(scope)
        if not all(row["unreduced"] for row in computed):
            yield _reductions(scope)
        if unreduced := [row["fault"] for row in computed if row["unreduced"]]:
            yield f"The slip rates of {listing(unreduced, 4)} are already reduced (slip_rates_reduced, in table fault)."
        yield from _slip_by_length(scope)
        yield from _slip(scope)
        if any(row["in_a_system"] for row in computed):
            yield from _system(scope)


def _scaling(scope: Scope) -> str:
    rows = scope.records(
        """SELECT mag_area, sum(weight) AS weight, bool_or(use_listed <> 'nothing') AS listed,
            EXISTS (
                FROM (SELECT fault, rake_deg FROM section UNION ALL SELECT fault, mean_rake_deg FROM segment)
                ANTI JOIN (FROM fault WHERE own_mag_area IS NOT NULL) USING (fault) WHERE abs(abs(rake_deg) - 90) < 45
            ) AS dip_slip,
            (SELECT list([fault, own_mag_area] ORDER BY fault) FROM fault WHERE own_mag_area IS NOT NULL) AS own
        FROM result_branch WHERE run = $run GROUP BY mag_area ORDER BY weight DESC, mag_area"""
    )
    relations = "; ".join(RELATIONS[row["mag_area"]].description + _weight(row["weight"]) for row in rows)
    unless = ", unless it is listed" if any(row["listed"] for row in rows) else ""
    if rows[0]["dip_slip"] and not any(RELATIONS[row["mag_area"]].depends_on_rake for row in rows):
        relations += ". The normal and reverse faults get the same; mag_area=wells_coppersmith_by_rake tells them apart"
    if own := [f"{relation} on {fault}" for fault, relation in rows[0]["own"] or ()]:
        relations += f". Some faults have their own (own_mag_area): {listing(own, 4)}"
    return f"Magnitude is scaled from rupture size{unless} (mag_area), by {relations}."


def _weight(weight: float) -> str:
    return "" if weight > 1 - 1e-9 else f" (weight {weight:.2g})"


def _reductions(scope: Scope) -> str:
    ranges = ", ".join(f"[min({share}), max({share})]" for share in _REDUCTIONS)
    [row] = scope.database.rows(f"SELECT {ranges} FROM result_branch WHERE run = $run", run=scope.run)
    parts = [
        " to ".join(dict.fromkeys(f"{100 * share:.3g}%" for share in shares)) + f" for {purpose}"
        for shares, purpose in zip(row, _REDUCTIONS.values())
        if shares[1] > 0
    ]
    return f"Moment rates are reduced by {' and '.join(parts)}." if parts else "Moment rates are not reduced."


def _slip_by_length(scope: Scope) -> Iterator[str]:
    query = "SELECT DISTINCT own_slip_scaling FROM result_inversion WHERE run = $run AND own_slip_scaling <> 'moment'"
    if names := sorted(scope.database.column(query, run=scope.run)):
        yield (
            f"Under {' and '.join(names)} (slip_scaling), the mean slip of a rupture of whole segments comes from its "
            "length, so moment rates need not match slip rates. Other sources keep moment."
        )


def _slip(scope: Scope) -> Iterator[str]:
    for method, slip_model in scope.database.rows(
        """SELECT DISTINCT method, slip_model FROM result_inversion WHERE run = $run AND method <> 'listed'
        UNION SELECT 'floating', NULL FROM result_rupture WHERE run = $run AND kind = 'floating'
        UNION SELECT 'type_b', NULL FROM result_rupture WHERE run = $run AND kind = 'characteristic'
        ORDER BY ALL""",
        run=scope.run,
    ):
        yield _SLIP_BY_METHOD[method].format(_SLIP_MODELS.get(slip_model, f"is {slip_model}"))


def _system(scope: Scope) -> Iterator[str]:
    [row] = scope.records(
        """SELECT list(DISTINCT b_value ORDER BY b_value) AS b_values,
            list(DISTINCT [jump_free_km::VARCHAR, jump_decay_km]) AS limits
        FROM result_branch SEMI JOIN result_system USING (run, branch_id) WHERE run = $run"""
    )
    if row["b_values"]:
        values = " or ".join(f"{value:g}" for value in row["b_values"])
        yield f"Ruptures start on each subsection with a b-value of {values} (b_value), unless it has its own."
        limits = {
            "Jumps are not limited by their distance"
            if decay == "none"
            else f"Over a gap of d > {float(free):g} km, at most exp(-(d - {float(free):g}) / {decay}) of ruptures jump"
            for free, decay in row["limits"]
        }
        yield f"{'. Or: '.join(sorted(limits))} (jump_free_km, jump_decay_km)."


def _about_probabilities(scope: Scope) -> Iterator[str]:
    weights = forecast_tables.model_weights(scope)
    models = "; ".join(_PROBABILITY_MODELS.get(name, name) + _weight(weight) for name, weight in weights.items())
    yield f"The probability model (probability_model) is {models}."
    renewal = "FROM result_leaf WHERE run = $run AND forecast = $forecast AND renewal"
    rows = scope.records(f"SELECT DISTINCT aperiodicity, probability_model {renewal} ORDER BY ALL")
    if values := dict.fromkeys(_aperiodicity(**row) for row in rows):
        yield f"Aperiodicity is {'; or '.join(values)}."
    if years := scope.records(f"SELECT DISTINCT history_start_year {renewal} AND history_start_year <> 'none'"):
        since = " or ".join(sorted(row["history_start_year"] for row in years))
        yield f"Segments with no last event have not broken since {since} (history_start_year)."
    yield from forecast_tables.exceptions_to_models(scope)


def _aperiodicity(aperiodicity: str, probability_model: str) -> str:
    if aperiodicity == "segment":
        usual = _aperiodicity("middle", probability_model) if probability_model == "ucerf3" else "0.5"
        return f"each segment's own, or {usual} where it has none"
    if values := APERIODICITIES.get(aperiodicity):
        return f"{aperiodicity} (from {values[0]:g} for small ruptures to {values[-1]:g} for large)"
    return aperiodicity
