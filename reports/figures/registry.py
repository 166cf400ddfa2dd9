"""Every figure that `faultrates plot` can draw."""

from collections.abc import Callable
from dataclasses import replace

import matplotlib.style
from matplotlib.figure import Figure

from faultrates.reports.figures import (
    along_fault,
    distributions,
    maps,
    observed,
    paleo,
    plates,
    probabilities,
    ranges,
    regions,
    rupture_rates,
    rupture_sets,
    stress,
    style,
)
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
OF_A_REGION = _named(regions.total_mfd, regions.magnitude_probability, regions.grid_map)
OF_THE_STUDY = (
    _named(probabilities.fault_probabilities, distributions.residuals) | {"map": maps.participation} | OF_A_REGION
)
#: Of one fault too, but from its dated events and not from a run.
OF_A_CORRELATION = _named(paleo.scenario)
#: Of the present inputs, and not of a run.
OF_A_SET = _named(
    rupture_sets.connections,
    rupture_sets.largest_magnitude,
    rupture_sets.rupture_counts,
    rupture_sets.one_rupture,
    stress.stress,
)
#: Of a region, and not of a run.
OF_OBSERVATIONS = _named(observed.magnitude_time, observed.observed_rates)
#: Of the slip rates. Strain is of a run too, if there is one.
OF_THE_PLATES = _named(plates.path_integrals, plates.strain)
FIGURES = OF_A_FAULT | OF_A_CORRELATION | OF_THE_STUDY | OF_A_SET | OF_OBSERVATIONS | OF_THE_PLATES
WITH_A_REGION = (*OF_A_REGION, *OF_OBSERVATIONS, "strain")
WITH_NO_RUN = (*OF_A_SET, *OF_OBSERVATIONS, "path-integrals")
_OF_ONE_FAULT = OF_A_FAULT | OF_A_CORRELATION
#: These show just the mapped fault that is named, and the rest its whole system.
_OF_A_MAPPED_FAULT = OF_A_FAULT.keys() - {"a-priori", "bounds"}
#: The figures that take each of these options.
TAKERS = {
    "branch": {*OF_A_FAULT, "residuals", "map", "total-mfd", "grid-map", "strain"} - {"probability", "influence"},
    "forecast": {"probability", "influence", "fault-probabilities", "map", "magnitude-probability", "grid-map"},
    "min_magnitude": {"influence", "fault-probabilities", "map", "grid-map"},
    "rupture": {"one-rupture"},
    "context": {"map", "grid-map", "connections", "largest-magnitude", "one-rupture", "stress"},
}


def caption(name: str) -> str:
    return " ".join((FIGURES[name].__doc__ or "").split())


def draw(scope: Scope, name: str) -> Figure:
    if name not in FIGURES:
        raise UsageError(f"there is no figure {name!r}; {suggest(name, FIGURES)}")
    if scope.region and name not in WITH_A_REGION:
        raise UsageError(f"{name} does not take --region; those that do are {listing(WITH_A_REGION)}")
    if scope.fault and name == "path-integrals":
        raise UsageError(f"{name} sums over faults, so it does not take --fault")
    if scope.fault and name in WITH_A_REGION:
        raise UsageError(f"{name} sums over faults, so it takes --region and not --fault")
    if name in _OF_ONE_FAULT and scope.fault is None:
        listed = "internal_segment WHERE run = $run" if name in OF_A_FAULT else "paleo_event"
        faults = [row["fault"] for row in scope.records(f"SELECT DISTINCT fault FROM {listed} ORDER BY 1")]
        if len(faults) != 1:
            raise UsageError(f"{name} shows one fault; choose from {listing(faults)} with --fault")
        scope = replace(scope, fault=faults[0])
    if name not in (*_OF_A_MAPPED_FAULT, "stress"):
        scope.warn_if_of_a_system("this figure")
        scope = replace(scope, mapped=None)
    with matplotlib.style.context(["default", style.RC]):
        return FIGURES[name](scope)


def list_figures() -> Report:
    rows = [
        [name, "one fault" if name in (*_OF_ONE_FAULT, "stress") else "the study", caption(name)] for name in FIGURES
    ]
    return Report("Figures", ["figure", "of", "shows"], rows)
