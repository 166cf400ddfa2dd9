"""Where each old subsection of a whole lies among its new ones."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultrates.catalog.editing.mapped.values import Grid
from faultrates.schema import geometry
from faultrates.schema.problems import DataError

#: A place is gone if the new trace passes further from it than this, or ends this far short of it.
ASIDE_KM, BEYOND_KM = 10.0, 1.0


@dataclass(frozen=True)
class Move:
    """One whole that is cut afresh."""

    name: str
    old: Grid
    new: Grid
    #: The ends of the old subsections along strike, where the new ones run from 0 to 1, from 1 to 2, and so on.
    edges: np.ndarray
    #: For each old subsection along strike, whether the whole no longer runs there.
    is_gone: np.ndarray
    #: Where the top and the bottom of the old whole are, as shares of the way down the new one.
    depths: tuple[float, float] = (0, 1)

    @classmethod
    def between(cls, name: str, old: Grid, new: Grid, was: np.ndarray | None, now: np.ndarray | None) -> "Move":
        """`was` and `now` are its traces from its first subsection to its last. Without them it goes by shares."""
        shares, count = np.linspace(0, 1, 2 * len(old[0]) + 1), len(new[0])
        if was is None or now is None or np.array_equal(was, now):
            return cls(name, old, new, shares[::2] * count, np.zeros(len(old[0]), dtype=bool))
        azimuths, km = geometry.legs(was)
        along_km, aside_km = _beside(geometry.points_at(was, azimuths, km, shares * km[-1]), now)
        edges_km, length_km = along_km[::2], geometry.length_km(now)
        first_km, last_km = np.sort([edges_km[:-1], edges_km[1:]], axis=0)
        is_gone = (aside_km[1::2] > ASIDE_KM) | (last_km < -BEYOND_KM) | (first_km > length_km + BEYOND_KM)
        return cls(name, old, new, edges_km / length_km * count, is_gone)

    @cached_property
    def places(self) -> dict[str, tuple[int, int]]:
        """The row and the column of each old subsection."""
        return {name: (row, column) for row, names in enumerate(self.old) for column, name in enumerate(names)}

    @property
    def is_turned_round(self) -> bool:
        return bool(self.edges[0] > self.edges[-1])

    def along(self, subsection: str, share: float = 0.5) -> float:
        """Where the point is that lay this share of the way along an old subsection, on the scale of `edges`."""
        _, column = self.places[subsection]
        return float(self.edges[column] + share * (self.edges[column + 1] - self.edges[column]))

    def at(self, subsection: str, share: float = 0.5) -> str:
        """The new subsection at that point, or the nearest."""
        row = int(np.clip(self._down(subsection).mean(), 0, len(self.new) - 1))
        return self.new[row][int(np.clip(math.floor(self.along(subsection, share) + 1e-6), 0, len(self.new[0]) - 1))]

    def _down(self, subsection: str) -> np.ndarray:
        """Its top and its bottom, in new rows from the top."""
        shares = (self.places[subsection][0] + np.array([0, 1])) / len(self.old)
        return len(self.new) * np.interp(shares, (0, 1), self.depths)

    def edge(self, number: int) -> int:
        """The new boundary that is nearest to an old one. Both count from 0, and an end of the whole stays its end."""
        count = len(self.new[0])
        if number in (0, len(self.old[0])):
            return count if bool(number) != self.is_turned_round else 0
        return int(np.clip(math.floor(self.edges[number] + 0.5 + 1e-6), min(1, count - 1), max(count - 1, 0)))

    def shares(self, subsection: str) -> dict[str, float]:
        """The new subsections that take an old one's place, with how much of each it covered. None, if that is gone."""
        column, down = self.places[subsection][1], self._down(subsection)
        if self.is_gone[column] or down[1] <= 0 or down[0] >= len(self.new):
            return {}
        rows, columns = _covered(down, len(self.new)), _covered(self.edges[column : column + 2], len(self.new[0]))
        return {self.new[r][c]: deep * long for r, deep in rows.items() for c, long in columns.items()}

    def require(self, subsection: str, what: str) -> None:
        """Refuse the edit if the place of a subsection, which `what` is on, is gone."""
        if not self.shares(subsection):
            raise self.refusal(f"{what} is on {subsection}, where {self.name} would no longer run")

    def refusal(self, reason: str) -> DataError:
        return DataError(f"{reason}. Nothing is changed; move or remove that first, and then make this edit again")


def _covered(ends: np.ndarray, count: int) -> dict[int, float]:
    """Which of the unit intervals from 0 to `count` lie mostly within these ends; or else the one that most does."""
    starts = np.arange(count)
    shared = np.minimum(ends.max(), starts + 1) - np.maximum(ends.min(), starts)
    taken = np.flatnonzero(shared > 0.5 + 1e-6).tolist() or [int(shared.round(6).argmax())]
    return {place: max(float(shared[place]), 1e-9) for place in taken}


def _beside(points: np.ndarray, trace: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, how far along a trace it lies and how far to its side, in km. The trace runs on past its ends."""
    trace = trace[np.append(True, np.diff(trace, axis=0).any(axis=1))]
    _, km = geometry.legs(trace)
    along_km, aside_km = [], []
    for point in points:
        flat = geometry.flat_km(trace, point)
        starts, steps = flat[:-1], np.diff(flat, axis=0)
        shares = -(starts * steps).sum(axis=1) / (steps**2).sum(axis=1)
        leg = np.linalg.norm(starts + shares.clip(0, 1)[:, None] * steps, axis=1).argmin()
        share = np.clip(shares[leg], 0 if leg else -np.inf, 1 if leg < len(steps) - 1 else np.inf)
        along_km.append(km[leg] + share * (km[leg + 1] - km[leg]))
        aside_km.append(np.linalg.norm(starts[leg] + share * steps[leg]))
    return np.array(along_km), np.array(aside_km)
