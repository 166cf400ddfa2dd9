"""Choosing the ruptures. Each round drops some at random, and the rest are reweighted to make up for them.

The rounds do not depend on how many ruptures are wanted. They stop as soon as there are no more than that, and the
room that is left is filled again. So if they come to a halt at some number, that number is sure to do.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from faultrates.solver.condensing.choice import Choice, chances_of, drawn_evenly
from faultrates.solver.condensing.reweighting import Reweighting
from faultrates.solver.condensing.sums import Targets
from faultrates.solver.numerics.arrays import Flags, Floats

#: No firm sum may be missed by more than the first share of its size. The last fit aims for the second.
TOLERANCE, AIM = 1e-3, 1e-6
#: Of the ruptures beyond those that are needed, the first round keeps the first share, and each later one the second.
KEPT_AT_FIRST, KEPT_LATER = 0.15, 0.5
#: In choosing what to keep, the square of a rupture's importance counts this much beside its leverage.
IMPORTANCE_WEIGHT = 0.3
#: So many times, a round may take back ruptures that it turns out to need: two for each miss, and this share more.
MOST_MENDS, MENDING_SHARE = 6, 0.005
#: The rounds halt once so many in a row have each dropped under this share of the ruptures.
MOST_IDLE_ROUNDS, LEAST_GAIN = 5, 0.002
#: How many rounds of `Reweighting.evened` follow a drop, and a filling.
EVENING_AFTER_A_DROP, EVENING_AFTER_FILLING = 30, 60
#: An exchange is of this share of the ruptures. At most so many are tried, and fewer where their number, times the
#: ruptures, times the branches, would be over the last figure: only a small choice has much to gain.
EXCHANGED_SHARE, MOST_EXCHANGES, EXCHANGE_WORK = 0.05, 60, 36_000


def condensed(branches: Sequence[Targets], most: int, seed: int, progress: Callable[[int], None]) -> Choice:
    """Return at most `most` ruptures that give every branch its firm sums; or, if none are found, the fewest that do.

    Args:
        branches: They all have the same ruptures, each of which has a rate on some branch.
        most: How many ruptures there may be.
        seed: Of the random draws.
        progress: Is told how many ruptures are left after each round.
    """
    rates = np.array([one.branch.rate_per_yr for one in branches])
    whole = before = choice = Choice(np.arange(rates.shape[1]), rates)
    thinner = _Thinner(branches, np.random.default_rng(seed))
    rounds = thinner.rounds(whole)
    while len(choice) > most and (fewer := next(rounds, None)):
        before, choice = choice, fewer
        progress(len(choice))
    if choice is whole or len(choice) > most:
        return choice
    choice = thinner.filled(choice, before, most, batches=3)
    for _ in range(min(EXCHANGE_WORK // (most * len(branches)), MOST_EXCHANGES)):
        choice = thinner.exchanged(choice, whole, most)
    return thinner.fitted_from(choice, choice, AIM)


class _Thinner:
    def __init__(self, branches: Sequence[Targets], random: np.random.Generator) -> None:
        self.branches, self.random = branches, random
        self._bin = np.max([np.arange(one.branch.shares.shape[0]) @ one.branch.shares for one in branches], axis=0)
        self._latest: dict[tuple[int, bytes], Reweighting] = {}

    def _on_branches(self, choice: Choice) -> Iterator[tuple[Reweighting, Floats]]:
        """Each branch's matrix and rates. The latest two matrices are kept, which serves a run of one branch."""
        for number, (targets, rates) in enumerate(zip(self.branches, choice.rates)):
            key = number, choice.ruptures.tobytes()
            matrix = self._latest.pop(key, None) or Reweighting(targets, choice.ruptures)
            self._latest = dict(list(self._latest.items())[-1:]) | {key: matrix}
            yield matrix, rates

    def _drawn(self, choice: Choice, chances: Floats) -> Flags:
        """Ruptures are listed along the faults, so each place gets its due in each magnitude bin."""
        return drawn_evenly(chances, np.argsort(self._bin[choice.ruptures].round(), kind="stable"), self.random)

    def rounds(self, choice: Choice) -> Iterator[Choice]:
        """Yield ever fewer ruptures, for as long as they give the firm sums."""
        needed, share, idle = float(max(one.firm.stop for one in self.branches)), KEPT_AT_FIRST, 0
        # Leverage is slow to find among very many ruptures, and tells little until they are few.
        scores = np.max([matrix.importance(rates) for matrix, rates in self._on_branches(choice)], axis=0)
        if len(choice) < 3 * needed:
            (scores, needed), share = self._scores(choice), KEPT_LATER
        while idle < MOST_IDLE_ROUNDS and len(choice) > 1:
            count = max(min(int(needed + share * (len(choice) - needed)), len(choice) - 1), 1)
            fewer = self._thinned(choice, chances_of(scores, count))
            gain = len(choice) - len(fewer)
            idle = 0 if gain > LEAST_GAIN * len(choice) else idle + 1
            share = max(KEPT_LATER, 1.5 * share - 0.5) if gain else (1 + share) / 2
            if gain:
                yield (choice := fewer)
            if gain or idle > 1:
                scores, needed = self._scores(choice)

    def _scores(self, choice: Choice) -> tuple[Floats, float]:
        """How much each rupture is to be spared, and about how many must be."""
        importance, leverage = np.zeros((2, len(choice)))
        for matrix, rates in self._on_branches(choice):
            importance = np.maximum(importance, matrix.importance(rates))
            leverage = np.maximum(leverage, matrix.leverage(rates, self.random))
        scores = np.sqrt(IMPORTANCE_WEIGHT * importance**2 + leverage) / np.maximum(1 - leverage, 1e-4)
        return scores, leverage.sum()

    def _thinned(self, choice: Choice, chances: Floats) -> Choice:
        """Keep each rupture with its chance, and take back any that are needed. If that fails, keep them all."""
        if not (kept := self._drawn(choice, chances)).any():
            return choice
        fewer = Choice(choice.ruptures[kept], choice.rates[:, kept] / chances[kept])
        for evening in (EVENING_AFTER_A_DROP, *[0] * (MOST_MENDS - 1)):
            fitted, misses = [], []
            for matrix, rates in self._on_branches(fewer):
                fitted.append(matrix.fitted(matrix.evened(rates, evening), TOLERANCE / 2))
                misses.append(matrix.misses(fitted[-1]))
            fewer = Choice(fewer.ruptures, np.array(fitted))
            if np.abs(np.concatenate(misses)).max() <= TOLERANCE:
                return fewer
            if not (needed := self._needed(choice, fewer, misses)):
                break
            fewer = fewer.plus(needed)
        return choice

    def _needed(self, choice: Choice, fewer: Choice, misses: list[Floats]) -> Choice:
        """Some of the ruptures that were dropped, drawn by how fast they would lessen the misses."""
        scores, missed = np.zeros(len(choice)), [int(np.sum(np.abs(one) > TOLERANCE)) for one in misses]
        for (matrix, rates), shares, count in zip(self._on_branches(choice), misses, missed):
            if count:
                slopes = np.pad(shares, (0, len(matrix.targets.size) - len(shares))) / matrix.targets.size
                scores = np.maximum(scores, -rates * matrix.transposed_times(slopes))
        scores[choice.are_in(fewer)] = 0
        return choice.among(self._drawn(choice, chances_of(scores, 2 * max(missed) + int(MENDING_SHARE * len(fewer)))))

    def filled(self, choice: Choice, pool: Choice, count: int, batches: int) -> Choice:
        """Return so many ruptures: these, and those of the pool that the loose sums most lack."""
        fuller = choice
        for batches_left in range(batches, 0, -1) if len(choice) < count else ():
            scores, sums = np.zeros(len(pool)), [matrix.times(rates) for matrix, rates in self._on_branches(fuller)]
            for (matrix, rates), own in zip(self._on_branches(pool), sums):
                lack = np.maximum(matrix.lack(own) - 1, 0) + 1e-6
                scores = np.maximum(scores, lack**2 * matrix.importance(rates))
            scores[pool.are_in(fuller)] = 0
            taken = self._drawn(pool, chances_of(scores, (count - len(fuller)) // batches_left))
            fuller = fuller.plus(pool.among(taken))
            evened = [matrix.evened(rates, EVENING_AFTER_FILLING) for matrix, rates in self._on_branches(fuller)]
            fuller = Choice(fuller.ruptures, np.array(evened))
        return self.fitted_from(fuller, choice, TOLERANCE / 2)

    def fitted_from(self, choice: Choice, sound: Choice, aim: float) -> Choice:
        """Return a choice fitted to the firm sums. If need be, it is mixed with a `sound` part of itself."""
        fitted = np.zeros(choice.rates.shape)
        fitted[:, choice.are_in(sound)] = sound.rates
        for number, (matrix, rates) in enumerate(self._on_branches(choice)):
            fitted[number] = matrix.within(matrix.fitted(rates, aim), fitted[number], TOLERANCE)
        return Choice(choice.ruptures, fitted).among(fitted.sum(axis=0) > 0)

    def exchanged(self, choice: Choice, pool: Choice, most: int) -> Choice:
        """Take in a few more ruptures and drop as many. Return the result if it is nearer to the loose sums."""
        more = self.filled(choice, pool, most + max(int(EXCHANGED_SHARE * most), 2), batches=1)
        tried = self._thinned(more, chances_of(self._scores(more)[0], most))
        return min(choice, tried, key=self._loose_misfit) if len(tried) <= most else choice

    def _loose_misfit(self, choice: Choice) -> float:
        return sum(matrix.loose_misfit(rates) for matrix, rates in self._on_branches(choice))
