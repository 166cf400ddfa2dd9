"""The map of the stress that slip on one mapped fault puts on its neighbours. It needs no run."""

from dataclasses import replace

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from faultrates.reports.figures import style
from faultrates.reports.figures.maps import new_map
from faultrates.reports.figures.planes import PALE, draw_planes, name_parents, read_planes
from faultrates.reports.report import Scope
from faultrates.schema.problems import UsageError

#: The colours run from minus this to plus this, and are logarithmic down to the faintest.
STRONGEST_MPA, FAINTEST_MPA = 1.0, 0.001
#: So many of the neighbours are named: those that feel the most.
MOST_NAMED = 10


def stress(scope: Scope) -> Figure:
    """The Coulomb stress that 1 m of slip on the fault which --parent names puts on its neighbours, by subsection."""
    if scope.named_fault is None:
        raise UsageError("stress shows what one mapped fault does to others; name it with --parent")
    slipping, felt = scope.supplier.stress(scope)
    planes = read_planes(replace(scope, fault=None))
    sources, near = [one for one in planes if one.key in slipping], [one for one in planes if one.key in felt]
    figure, [axes] = new_map(scope, np.concatenate([plane.outline for plane in sources + near]), 1)
    entries = {f"{style.text(scope.named_fault, 40)} slips by 1 m": Line2D([], [], color=style.INK, linewidth=3)}
    if others := [plane for plane in planes if plane.key not in slipping and plane.key not in felt]:
        draw_planes(axes, others, [PALE] * len(others), 1.0)
        entries["Far away, not connected, or with no rake"] = Line2D([], [], color=PALE, linewidth=1.5)

    scale = ScalarMappable(SymLogNorm(FAINTEST_MPA, 0.3, -STRONGEST_MPA, STRONGEST_MPA), "coolwarm")
    by_stress = sorted(near, key=lambda plane: abs(felt[plane.key]))
    if near:
        draw_planes(axes, by_stress, list(scale.to_rgba(np.array([felt[plane.key] for plane in by_stress]))), 3.0)
        most_stressed = list(dict.fromkeys(plane.parent for plane in by_stress[::-1]))[:MOST_NAMED]
        name_parents(axes, near, {name: style.text(name, 32) for name in most_stressed})
    draw_planes(axes, sources, [style.INK] * len(sources), 2.0)
    axes.set_title(f"Stress from slip on {style.text(scope.named_fault, 50)}")
    ticks = [-1, -0.1, -0.01, 0, 0.01, 0.1, 1]
    bar = figure.colorbar(scale, ax=axes, orientation="horizontal", shrink=0.8, aspect=35, extend="both")
    bar.set_ticks(ticks, labels=[f"{tick:g}".replace("-", "−") for tick in ticks])
    bar.minorticks_off()
    bar.set_label("Mean change in Coulomb stress (MPa). Red is towards failure")
    style.legend(figure, entries, 2)
    return figure
