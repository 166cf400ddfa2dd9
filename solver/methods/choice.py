"""Which method solves a fault. That depends on the branch's settings and the fault's own inputs, and on no other's."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.appendix_g import AppendixG
from faultrates.solver.methods.interface import Method
from faultrates.solver.methods.listed import Listed
from faultrates.solver.methods.subsections import Subsections
from faultrates.solver.methods.system import System

#: Whoever gives one of these is choosing how Appendix G's inversion runs, on every fault.
APPENDIX_G_SETTINGS = ("slip_model", "a_priori_weight")
#: What a system inversion takes where the user has given nothing else. They are those of the 2023 US model.
SYSTEM_DEFAULTS: dict[str, Any] = {"event_rate_weight": 5.0, "trench_detection": "ucerf3"}


@dataclass(frozen=True)
class Traits:
    """What it is about a fault that decides how it is solved."""

    in_subsections: bool
    has_a_priori_rates: bool
    has_listed_rates: bool


def with_auto_settled(settings: RateSettings, given: Collection[str]) -> RateSettings:
    """Return a branch's settings, with those settled whose defaults depend on what else the user has typed.

    Args:
        settings: Those of the branch.
        given: The names of those that came from the table setting, the logic tree or --set.
    """
    if settings.rate_model == "system":
        settings = replace(settings, **{key: value for key, value in SYSTEM_DEFAULTS.items() if key not in given})
    if settings.subsection_model != "auto":
        return settings
    return replace(settings, subsection_model="off" if any(key in given for key in APPENDIX_G_SETTINGS) else "on")


def choose_method(traits: Traits, settings: RateSettings) -> Method:
    """Return the method for one fault on one branch.

    Args:
        traits: Those of the fault.
        settings: Those of the branch, as `with_auto_settled` gives them.

    >>> chain = Traits(in_subsections=True, has_a_priori_rates=False, has_listed_rates=False)
    >>> choose_method(chain, with_auto_settled(RateSettings(), given=[])).name
    'subsections'
    >>> choose_method(chain, with_auto_settled(RateSettings(), given=["slip_model"])).name
    'appendix_g'
    """
    if settings.use_listed == "rates" and traits.has_listed_rates:
        return Listed()
    if settings.rate_model == "system":
        return System()
    if settings.subsection_model == "on" and traits.in_subsections and not traits.has_a_priori_rates:
        return Subsections()
    return AppendixG()
