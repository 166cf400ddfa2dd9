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
        "transect_not_checked",
        "transect",
        "the transect {}: only `faultrates sample` checks it",
        f"SELECT transect FROM transect WHERE {_NOT_SAMPLED}",
    ),
)
