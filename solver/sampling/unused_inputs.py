"""The inputs that only `sample` uses."""

from faultrates.solver.notices.interface import Unused

_NOT_SAMPLED = "EXISTS (FROM result_run WHERE run = $run AND realizations IS NULL)"

UNUSED = (
    Unused(
        "distribution_not_drawn",
        "distribution",
        "the distributions on {}: only `faultrates sample` draws from them",
        f"SELECT fault FROM distribution WHERE {_NOT_SAMPLED}",
    ),
    Unused(
        "distribution_on_listed_rates",
        "distribution",
        "the distributions on {}, to find rupture rates: the fault keeps its listed rates",
        f"""SELECT fault FROM distribution SEMI JOIN inversions USING (fault) ANTI JOIN inverted USING (fault)
        WHERE NOT {_NOT_SAMPLED}""",
    ),
    Unused(
        "activity_not_drawn",
        "segment",
        "the active_probability of {}: only `faultrates sample` draws it, so here the fault is active",
        f"SELECT coalesce(parent, segment) FROM segment WHERE active_probability < 1 AND {_NOT_SAMPLED}",
    ),
    Unused(
        "inactive_under_a_source",
        "result_draw",
        "the active_probability of {} to stop the earthquakes that float across it from its neighbours. Where it is "
        "not active, they only lose its moment",
        """SELECT coalesce(parent, segment) FROM result_segment SEMI JOIN (
            FROM result_floating SEMI JOIN (FROM result_draw WHERE quantity = 'active' AND value = 0)
            USING (run, branch_id, segment_id) WHERE run = $run AND rate_per_yr > 0
        ) USING (run, segment_id)""",
    ),
    Unused(
        "draws_on_listed_rates",
        "segment",
        "what was drawn on {}, to find rupture rates: the fault keeps its listed rates",
        """SELECT fault FROM result_segment SEMI JOIN inversions USING (fault) ANTI JOIN inverted USING (fault)
        ANTI JOIN distribution USING (fault) SEMI JOIN (FROM result_draw WHERE quantity <> 'last_event_year')
        USING (run, segment_id) WHERE run = $run""",
    ),
    Unused(
        "transect_not_checked",
        "transect",
        "the transect {}: only `faultrates sample` checks it",
        f"SELECT transect FROM transect WHERE {_NOT_SAMPLED}",
    ),
)
