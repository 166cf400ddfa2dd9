"""Every figure that `faultrates plot` can draw."""

from collections.abc import Callable
from dataclasses import replace

import matplotlib.style
from matplotlib.figure import Figure

from faultrates.reports.figures import along_fault, distributions, maps, probabilities, ranges, rupture_rates, style
from faultrates.reports.report import Report, Scope
from faultrates.schema.problems import UsageError, listing, suggest

Drawing = Callable[[Scope], Figure]


def _named(*drawings: Drawing) -> dict[str, Drawing]:
    return {drawing.__name__.replace("_", "-"): drawing for drawing in drawings}


OF_A_FAULT = _named(
    along_fault.slip_rate,
    along_fault.event_rate,
    rupture_rates.ruptures,
    rupture_rates.a_priori,
    distributions.mfd,
    ranges.bounds,
    probabilities.probability,
    probabilities.influence,
)
OF_THE_STUDY = _named(probabilities.fault_probabilities, distributions.residuals) | {"map": maps.participation}
FIGURES = OF_A_FAULT | OF_THE_STUDY


def caption(name: str) -> str:
    return " ".join((FIGURES[name].__doc__ or "").split())


def draw(scope: Scope, name: str) -> Figure:
    if name not in FIGURES:
        raise UsageError(f"there is no figure {name!r}; {suggest(name, FIGURES)}")
    if name in OF_A_FAULT and scope.fault is None:
        faults = [
            row["fault"]
            for row in scope.records("SELECT DISTINCT fault FROM result_segment WHERE run = $run ORDER BY 1")
        ]
        if len(faults) != 1:
            raise UsageError(f"{name} shows one fault; choose from {listing(faults)} with --fault")
        scope = replace(scope, fault=faults[0])
    with matplotlib.style.context(["default", style.RC]):
        return FIGURES[name](scope)


def list_figures() -> Report:
    rows = [[name, "one fault" if name in OF_A_FAULT else "the study", caption(name)] for name in FIGURES]
    return Report("Figures", ["figure", "of", "shows"], rows)
