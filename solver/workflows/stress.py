"""The way in to the Coulomb rules. Their compiled code is slow to load, so only a study that has them waits for it."""

import logging
from typing import TYPE_CHECKING

import numpy as np

from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.schema.frames import Tables
from faultrates.schema.network import connected_faults
from faultrates.schema.problems import DataError
from faultrates.solver.store.kept_stresses import KeptStresses
from faultrates.solver.store.mapped_faults import MappedSegments

if TYPE_CHECKING:
    from faultrates.solver.store.stress_fields import StressFields

log = logging.getLogger(__name__)

#: The map of stress has the parents that come about this near to the one that slips.
NEIGHBOURS_KM = 25


def fields_of(study: Tables, kept: KeptStresses) -> "StressFields | None":
    """None unless the study has connected faults under the Coulomb rules."""
    if not (rules_of(study).coulomb and connected_faults(study)):
        return None
    from faultrates.solver.store.stress_fields import StressFields

    return StressFields(study, kept)


def on_neighbours(study: Tables, kept: KeptStresses, slipping: set[tuple[str, str]]) -> dict[tuple[str, str], float]:
    """The mean change in Coulomb stress, in MPa, on each subsection of the parents near some that slip by 1 m.

    The study may have either set of rules. Subsections are known by fault and name, and any with no rake is left out.
    """
    from faultrates.solver.ruptures.coulomb.stresses import Stresses
    from faultrates.solver.store.stress_fields import StressFields, require_rakes

    if not {fault for fault, _ in slipping} <= connected_faults(study):
        raise DataError(
            "stress is worked out only between the faults that `faultrates connect DB` has taken. This is not one of "
            "them, and a surface of tiles never is"
        )
    segments = MappedSegments(study, connected_faults(study))
    keys = list(zip(segments.faults, segments.names))
    slips = np.array([key in slipping for key in keys])
    require_rakes(segments, slips)
    is_near = np.isin(segments.parent, segments.parent[segments.distances.may_be_near(slips, NEIGHBOURS_KM)])
    feeling = np.flatnonzero(is_near & ~slips & ~np.isnan(segments.rake_deg))
    if not len(feeling):
        log.warning("no other connected fault with a rake is within %d km, so the map shows no stress", NEIGHBOURS_KM)
    stresses = Stresses(
        segments.planes, segments.parent, np.nan_to_num(segments.rake_deg), StressFields(study, kept).crust
    )
    return dict(zip((keys[one] for one in feeling), stresses.mean_mpa(np.flatnonzero(slips), feeling).tolist()))
