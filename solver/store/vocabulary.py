"""The models that each setting can name, and a study's settings as they are read with those."""

from collections.abc import Mapping

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema.settings import DEFAULTS, RateSettings, Value, Vocabulary, select
from faultrates.solver.methods.choice import METHODS, settled
from faultrates.solver.probability import models
from faultrates.solver.rates import slip_models, slip_scaling
from faultrates.solver.ruptures import scaling

VOCABULARY: Vocabulary = {
    "method": ("auto", *METHODS),
    "rate_model": ("segmented", "unsegmented", "system"),
    "totals_over": ("system", "cluster", "study"),
    "trench_detection": ("certain", "magnitude", "ucerf3"),
    "use_listed": ("nothing", "magnitudes", "rates"),
    "mag_area": tuple(scaling.RELATIONS),
    "slip_scaling": (slip_scaling.FROM_MOMENT, *slip_scaling.FROM_LENGTH),
    "slip_model": (slip_models.CHARACTERISTIC, *slip_models.SHAPES),
    "subsection_model": ("auto", "on", "off"),
    "subsection_slip_model": tuple(slip_models.SHAPES),
    "length_displacement": ("hanks_bakun", "wells_coppersmith"),
    "rank_by": ("combined", "displacement", "time", "ruptures"),
    "decluster": ("gardner_knopoff", "none", "stated"),
    "kernel": ("fixed", "adaptive"),
    "probability_model": tuple(models.MODELS),
}


def usual_settings(database: Database, fixed: Mapping[str, Value] | None = None) -> RateSettings:
    """Return the settings with which `solve` would run if there were no logic tree. `fixed` are those of --set."""
    given = {**runs.typed_settings(database, VOCABULARY), **(fixed or {})}
    return settled(select(RateSettings, DEFAULTS | given), given)
