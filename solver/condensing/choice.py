"""Some of a run's ruptures with their rates, and drawing them at random."""

from dataclasses import dataclass

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Choice:
    """Some ruptures by number, in order, with their rates in 1/yr on each branch (row)."""

    ruptures: Integers
    rates: Floats

    def __len__(self) -> int:
        return len(self.ruptures)

    def among(self, kept: Flags) -> "Choice":
        return Choice(self.ruptures[kept], self.rates[:, kept])

    def plus(self, others: "Choice") -> "Choice":
        order = np.argsort(ruptures := np.append(self.ruptures, others.ruptures))
        return Choice(ruptures[order], np.hstack([self.rates, others.rates])[:, order])

    def are_in(self, others: "Choice") -> Flags:
        """Return which of these ruptures are among the others."""
        return np.isin(self.ruptures, others.ruptures)


def chances_of(scores: Floats, count: int) -> Floats:
    """Return chances that are in proportion to the scores, though none is over 1, and that sum to `count` if they can.

    >>> chances_of(np.array([1.0, 3, 100, 0]), 2).tolist()
    [0.25, 0.75, 1.0, 0.0]
    """
    rising = np.sort(scores[scores > 0])
    if not 0 < count < len(rising):
        return np.where(scores > 0, float(count > 0), 0.0)
    below, above = np.cumsum(rising), np.arange(len(rising))[::-1]
    last = np.flatnonzero(below / rising + above >= count)
    last = last[above[last] < count][-1]
    return np.clip(scores * (count - above[last]) / below[last], 0, 1)


def drawn_evenly(chances: Floats, order: Integers, random: np.random.Generator) -> Flags:
    """Return a systematic sample: each is drawn with its chance, and any stretch of the order has its due, within one.

    >>> int(drawn_evenly(np.full(10, 0.3), np.arange(10), np.random.default_rng(1)).sum())
    3
    """
    drawn, running = np.zeros(len(chances), dtype=bool), np.cumsum(chances[order]) + random.uniform(1e-6, 1 - 1e-6)
    drawn[order] = np.diff(np.floor(running), prepend=0) > 0
    return drawn
