"""A fault laid out along the x axis, with its segments end to end in position order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from faultrates.reports.figures.style import GREY, INK, WIDTH_IN, text
from faultrates.reports.report import ON_SEGMENTS, Scope

#: For setting labels apart: a wide character, a line's height, and the least width of the axes, in inches.
CHARACTER_IN, LINE_IN, AXES_IN = 0.085, 0.16, WIDTH_IN - 1.9


@dataclass(frozen=True)
class FaultAxis:
    #: The numbers of its segments, rising.
    ids: np.ndarray
    names: list[str]
    edges_km: np.ndarray
    #: For each boundary between two segments, whether any rupture runs across it.
    joined: np.ndarray

    @classmethod
    def of(cls, scope: Scope) -> "FaultAxis":
        rows = scope.arrays(f"FROM internal_segment WHERE run = $run AND {ON_SEGMENTS} ORDER BY segment_id")
        crossed = scope.arrays(
            """SELECT DISTINCT least(a, b) AS id FROM (
                SELECT unnest(segment_ids) AS a, unnest(segment_ids[2:]) AS b
                FROM internal_source WHERE run = $run AND fault = $fault
            ) WHERE abs(a - b) = 1"""
        )["id"]
        edges = np.append(0, np.cumsum(rows["length_km"]))
        joined = np.isin(rows["segment_id"][:-1], crossed) & (np.diff(rows["segment_id"]) == 1)
        last_in_row = """SELECT max(segment_id) AS id FROM internal_segment JOIN segment USING (fault, segment)
            WHERE run = $run AND fault = $fault AND tile_row IS NOT NULL GROUP BY tile_row"""
        joined &= ~np.isin(rows["segment_id"][:-1], scope.arrays(last_in_row)["id"])
        return cls(rows["segment_id"], list(rows["segment"]), edges, joined)

    @property
    def centres_km(self) -> np.ndarray:
        return (self.edges_km[:-1] + self.edges_km[1:]) / 2

    def places(self, segment_ids: np.ndarray) -> np.ndarray:
        """Where some of its segments come along it, counting from 0."""
        return np.searchsorted(self.ids, segment_ids)

    def steps(self, segment_ids: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A line that is level across each segment, and broken where the fault is."""
        level = np.full(len(self.names), np.nan)
        level[self.places(segment_ids)] = values
        link = np.where(np.append(self.joined, False), level, np.nan)
        x = np.column_stack([self.edges_km[:-1], self.edges_km[1:], self.edges_km[1:]])
        return x.ravel(), np.column_stack([level, level, link]).ravel()

    def decorate(self, axes: Axes) -> None:
        forked = not self.joined.all()
        axes.set_xlim(0, self.edges_km[-1])
        axes.set_xlabel("Distance along the segments, end to end (km)" if forked else "Distance along the fault (km)")
        across: dict[str, Any] = {"ymin": 0, "ymax": 1, "transform": axes.get_xaxis_transform(), "zorder": 0}
        if len(self.names) <= 40:
            axes.vlines(self.edges_km[1:-1][self.joined], colors=GREY, linewidths=0.4, alpha=0.6, **across)
        if (~self.joined).sum() <= 20:
            axes.vlines(self.edges_km[1:-1][~self.joined], colors=INK, linewidths=0.7, linestyles="dashed", **across)
        self._name_segments(axes)

    def _name_segments(self, axes: Axes) -> None:
        """Level if all fit so; otherwise upright, leaving out any that would touch the one before."""
        labels = [text(name, 14) for name in self.names]
        place = self.centres_km / self.edges_km[-1] * AXES_IN
        half = np.array([len(label) + 1 for label in labels]) * CHARACTER_IN / 2
        level = bool((np.diff(place) > half[:-1] + half[1:]).all())
        shown = [0]
        for index in range(1, len(labels)):
            if level or place[index] - place[shown[-1]] > LINE_IN * (1 if len(labels) < 40 else 1.6):
                shown.append(index)
        top = axes.secondary_xaxis("top")
        top.set_xticks(self.centres_km[shown], [labels[index] for index in shown], rotation=0 if level else 90)
        top.tick_params(length=0 if len(shown) == len(labels) else 2)
        top.spines["top"].set_visible(False)
