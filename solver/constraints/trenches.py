"""Equation set 2 of Appendix G: the ruptures that a trench records must come as often as its events do."""

from faultrates.solver.notices.interface import Unused
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.rates.model import RuptureModel

UNUSED = (
    Unused(
        "trench_not_fitted",
        "paleo_site",
        "the trench rates on {}: they are compared with the model, not fitted; --set event_rate_weight=1 fits them",
        """SELECT fault FROM paleo_site JOIN inverted USING (fault)
        WHERE rate_per_yr IS NOT NULL AND NOT EXISTS (FROM branches WHERE event_rate_weight > 0)""",
    ),
    Unused(
        "trench_without_rate",
        "paleo_event",
        "the dated events at {}: `faultrates paleo recurrence --save` turns them into trench rates",
        "SELECT site FROM paleo_site SEMI JOIN paleo_event USING (fault, site) WHERE rate_per_yr IS NULL",
    ),
)


def equations(model: RuptureModel) -> Equations:
    """Return an equation for each trench that has an event rate: Σ G f = that rate, in 1/yr.

    G is the share of each rupture's earthquakes that the trench records, and f the ruptures' rates. The weight is the
    setting `event_rate_weight`.

    Args:
        model: One fault's ruptures, and its trenches.
    """
    sites = model.fault.sites
    return Equations.of_data(
        names=[f"the trench {name}" for name in sites.names],
        matrix=model.seen_on(sites.segment, sites.detection),
        value=sites.rate_per_yr,
        sigma=sites.sigma_per_yr * model.settings.trench_sigma_factor,
        weight=model.settings.event_rate_weight,
    )
