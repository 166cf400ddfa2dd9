"""Which method solves a fault. That depends on the branch's settings and the fault's own inputs, and on no other's."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from faultrates.schema.notices import Notice, about
from faultrates.schema.problems import Problem
from faultrates.schema.settings import RateSettings, Value
from faultrates.solver.methods.appendix_g import AppendixG
from faultrates.solver.methods.interface import Method
from faultrates.solver.methods.listed import Listed
from faultrates.solver.methods.subsections import Subsections
from faultrates.solver.methods.system import System

#: By the names that the setting `method` takes, besides auto.
METHODS: dict[str, Method] = {method.name: method for method in (AppendixG(), Subsections(), System(), Listed())}
#: Under method=auto, whoever gives one of these is choosing how Appendix G's inversion runs, on every fault.
APPENDIX_G_SETTINGS = ("slip_model", "a_priori_weight")
#: What a system inversion takes where the user has given nothing else. They are those of the 2023 US model.
SYSTEM_DEFAULTS: dict[str, Any] = {"event_rate_weight": 5.0, "trench_detection": "ucerf3"}


@dataclass(frozen=True)
class Traits:
    """What it is about a fault that decides how it is solved."""

    in_subsections: bool
    has_a_priori_rates: bool
    has_listed_rates: bool


def implied_by_method(values: Mapping[str, Value]) -> dict[str, Any]:
    """Return the settings that the named method puts in place of these. Under auto there are none.

    >>> implied_by_method({"method": "system", "use_listed": "rates"})
    {'rate_model': 'system', 'use_listed': 'magnitudes'}
    """
    if not (method := METHODS.get(str(values.get("method")))):
        return {}
    keeps_magnitudes = method.inverts and values.get("use_listed") == "rates"
    return {**method.implies, **({"use_listed": "magnitudes"} if keeps_magnitudes else {})}


def overruled_by_method(values: Mapping[str, Value], given: Collection[str]) -> Iterator[Notice]:
    """Yield a warning for each setting that the user has given for a branch, and that its named method overrules."""
    for key, value in implied_by_method(values).items():
        if key in given and values[key] not in (value, "auto"):
            words = f"method={values['method']} overrules {key}={values[key]}, which is taken to be {value}"
            yield Notice("method_overrules", words, (key,))


def settled(settings: RateSettings, given: Collection[str]) -> RateSettings:
    """Return a branch's settings as they hold, once its method and the defaults that follow from that are known.

    Args:
        settings: Those of the branch.
        given: The names of those that came from the table setting, the logic tree or --set.
    """
    settings = replace(settings, **implied_by_method(vars(settings)))
    if solves_faults_together(settings):
        settings = replace(settings, **{key: value for key, value in SYSTEM_DEFAULTS.items() if key not in given})
    if settings.subsection_model != "auto":
        return settings
    return replace(settings, subsection_model="off" if any(key in given for key in APPENDIX_G_SETTINGS) else "on")


def solves_faults_together(settings: RateSettings) -> bool:
    """Return whether a branch, with these `settled` settings, has one inversion for all its faults."""
    return settings.rate_model == System.implies["rate_model"]


def choose_method(traits: Traits, settings: RateSettings) -> Method:
    """Return the method for one fault on one branch.

    Args:
        traits: Those of the fault.
        settings: Those of the branch, as `settled` gives them.

    >>> chain = Traits(in_subsections=True, has_a_priori_rates=False, has_listed_rates=False)
    >>> choose_method(chain, settled(RateSettings(), given=[])).name
    'subsections'
    >>> choose_method(chain, settled(RateSettings(), given=["slip_model"])).name
    'appendix_g'
    """
    if settings.use_listed == "rates" and traits.has_listed_rates:
        return Listed()
    if solves_faults_together(settings):
        return System()
    if settings.method == Subsections.name:
        return Subsections(uses_a_priori_rates=not traits.has_a_priori_rates)
    if settings.subsection_model == "on" and traits.in_subsections and not traits.has_a_priori_rates:
        return Subsections()
    return AppendixG()


def surprises(faults: Mapping[str, Traits], typed: RateSettings, given: Collection[str]) -> Iterator[Notice]:
    """Yield a warning wherever the choice on a branch is not what its user may well expect.

    Args:
        faults: The traits of each, by name.
        typed: The branch's settings, before they are `settled`.
        given: As for `settled`.
    """

    def methods(given: Collection[str]) -> dict[str, str]:
        settings = settled(typed, given)
        return {name: choose_method(traits, settings).name for name, traits in faults.items()}

    chosen, but_for_those = methods(given), methods(set(given).difference(APPENDIX_G_SETTINGS))
    causes = " and ".join(key for key in APPENDIX_G_SETTINGS if key in given)
    yield from about(
        "method_changed",
        f"giving {causes}, even at the default, changes the method on {{}} from subsections to appendix_g. "
        "To choose for yourself, set method=subsections or method=appendix_g",
        (name for name in faults if chosen[name] != but_for_those[name]),
    )
    if typed.subsection_model == "on" and typed.method not in METHODS:
        yield from about(
            "method_not_subsections",
            "subsection_model=on has no effect on {}: a fault with a-priori rates is solved by Appendix G's method",
            (name for name, traits in faults.items() if traits.in_subsections and chosen[name] == AppendixG.name),
        )


def refusals(faults: Mapping[str, Traits], settings: RateSettings) -> Iterator[Problem]:
    """Yield an error if the method that a branch names can solve none of these faults."""
    if settings.method == Listed.name and not any(traits.has_listed_rates for traits in faults.values()):
        yield Problem("method=listed keeps the rates in the table listed_rupture, but no Type-A fault has any there")
