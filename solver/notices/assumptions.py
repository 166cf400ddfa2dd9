"""The assumptions that a run's sources share, in plain words. Each method and kind of source adds its own."""

from collections.abc import Iterator

from faultrates.schema.notices import Notice, about, assumption
from faultrates.schema.problems import listing
from faultrates.solver.notices.interface import Results
from faultrates.solver.ruptures.scaling import RELATIONS

_SLIP_MODELS = {
    "uniform": "is uniform along a rupture",
    "wgcep2002": "follows each segment's slip rate",
    "characteristic": "is characteristic: the same on a segment in every rupture",
    "tapered": "is tapered towards a rupture's ends",
    "tapered_ucerf2": "is tapered towards a rupture's ends, as UCERF 2 summed it",
}
_REDUCTIONS = {
    "1 - coupling": "creep (coupling)",
    "aftershock_fraction": "aftershocks and smaller earthquakes (aftershock_fraction)",
    "background_fraction": "background earthquakes (background_fraction)",
}
#: For each fault with segments: whether its rates were ever computed, and whether it was spared some reduction.
_FAULTS = """
SELECT fault, bool_or(inverted IS NOT false) AS computed,
    bool_or(reduction = 1 AND (coupling < 1 OR aftershock_fraction > 0 OR background_fraction > 0)) AS unreduced
FROM result_slip JOIN result_segment USING (run, segment_id) JOIN branches USING (run, branch_id)
LEFT JOIN inversions USING (run, branch_id, fault)
GROUP BY fault ORDER BY fault"""
_RELATIONS = """
SELECT mag_area, sum(weight) AS weight, bool_or(use_listed <> 'nothing') AS listed,
    EXISTS (
        FROM (SELECT fault, rake_deg FROM section UNION ALL SELECT fault, mean_rake_deg FROM segment)
        ANTI JOIN (FROM fault WHERE own_mag_area IS NOT NULL) USING (fault) WHERE abs(abs(rake_deg) - 90) < 45
    ) AS dip_slip,
    (SELECT list([fault, own_mag_area] ORDER BY fault) FROM fault WHERE own_mag_area IS NOT NULL) AS own
FROM branches GROUP BY mag_area ORDER BY weight DESC, mag_area"""


def of_every_source(results: Results) -> Iterator[Notice]:
    """Say how magnitudes and moment rates were found."""
    if not (faults := results.records(_FAULTS)):
        words = "No source has segments, so no scaling relation, moment reduction or slip model applies."
        yield assumption("no_segments", words)
    if not (computed := [row for row in faults if row["computed"]]):
        return
    yield assumption("scaling", _scaling(results))
    if not all(row["unreduced"] for row in computed):
        yield assumption("reductions", _reductions(results))
    words = "The slip rates of {} are already reduced (slip_rates_reduced, in table fault)."
    yield from about(
        "already_reduced", words, (row["fault"] for row in computed if row["unreduced"]), level="assumption"
    )
    query = "SELECT DISTINCT own_slip_scaling FROM inversions WHERE own_slip_scaling <> 'moment' ORDER BY 1"
    if names := results.names(query):
        yield assumption(
            "slip_from_length",
            f"Under {' and '.join(names)} (slip_scaling), the mean slip of a rupture of whole segments comes from its "
            "length, so moment rates need not match slip rates. Other sources keep moment.",
        )


def of_slip(results: Results, words: str) -> Iterator[Notice]:
    """Say how a method shared slip among segments. What the slip model does goes in place of {} in `words`."""
    for name in results.names("SELECT DISTINCT slip_model FROM mine ORDER BY 1"):
        yield assumption("slip_model", words.format(_SLIP_MODELS.get(name, f"is {name}")))


def with_weight(words: str, weight: float) -> str:
    """Return the words for a model, with its weight unless it is the only one."""
    return words if weight > 1 - 1e-9 else f"{words} (weight {weight:.2g})"


def _scaling(results: Results) -> str:
    rows = results.records(_RELATIONS)
    relations = "; ".join(with_weight(RELATIONS[row["mag_area"]].description, row["weight"]) for row in rows)
    unless = ", unless it is listed" if any(row["listed"] for row in rows) else ""
    if rows[0]["dip_slip"] and not any(RELATIONS[row["mag_area"]].depends_on_rake for row in rows):
        relations += ". The normal and reverse faults get the same; mag_area=wells_coppersmith_by_rake tells them apart"
    if own := [f"{relation} on {fault}" for fault, relation in rows[0]["own"] or ()]:
        relations += f". Some faults have their own (own_mag_area): {listing(own, 4)}"
    return f"Magnitude is scaled from rupture size{unless} (mag_area), by {relations}."


def _reductions(results: Results) -> str:
    ranges = ", ".join(f"[min({share}), max({share})]" for share in _REDUCTIONS)
    [row] = results.records(f"SELECT {ranges} FROM branches")
    parts = [
        " to ".join(dict.fromkeys(f"{100 * share:.3g}%" for share in shares)) + f" for {purpose}"
        for shares, purpose in zip(row.values(), _REDUCTIONS.values())
        if shares[1] > 0
    ]
    creeps = results.names("SELECT 1 FROM slip_rate WHERE creep_rate_mm_yr > 0 LIMIT 1")
    words = f"reduced by {' and '.join(parts)}" if parts else "not reduced"
    return f"Apart from creep, moment rates are {words}." if creeps else f"Moment rates are {words}."
