"""The way in to the Coulomb rules. Their compiled code is slow to load, so only a study that has them waits for it."""

from typing import TYPE_CHECKING

from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.schema.frames import Tables
from faultrates.schema.network import connected_faults
from faultrates.solver.store.kept_stresses import KeptStresses

if TYPE_CHECKING:
    from faultrates.solver.store.stress_fields import StressFields


def fields_of(study: Tables, kept: KeptStresses) -> "StressFields | None":
    """None unless the study has connected faults under the Coulomb rules."""
    if not (rules_of(study).coulomb and connected_faults(study)):
        return None
    from faultrates.solver.store.stress_fields import StressFields

    return StressFields(study, kept)
