"""Drawing the segments' data from their distributions, and rejecting draws that a transect forbids (WG99)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from faultrates.solver.numerics.arrays import Flags, Floats, Integers

#: Realizations are drawn in blocks of this many, so that each depends only on the seed and on its own number.
BLOCK = 250
#: A realization that a transect rejects is drawn again, this many times at once.
TRIES = 8
TRIAL_DRAWS = 20_000
#: A branch on which the transects accept a smaller share of the trial draws cannot be sampled.
LEAST_ACCEPTED = 0.005


@dataclass(frozen=True)
class Option:
    """A row of the table `distribution`. `limits` are those of the quantity itself."""

    weight: float
    value: float | None
    sigma: float | None
    truncation: float
    minimum: float | None
    maximum: float | None
    limits: tuple[float, float] = (-np.inf, np.inf)

    @property
    def not_since(self) -> bool:
        """Whether, as a last event, it says only that there has been none since some year."""
        return self.value is None and self.sigma is None and self.minimum is None

    def is_empty(self, own: Floats) -> bool:
        """Return whether a normal distribution is cut off before it reaches its own minimum or maximum.

        Args:
            own: The segment's stated values, for a distribution that gives no mean.
        """
        mean, reach = own if self.value is None else self.value, self.truncation * (self.sigma or np.inf)
        low, high = (
            (-np.inf if self.minimum is None else self.minimum),
            (np.inf if self.maximum is None else self.maximum),
        )
        return bool(np.any((mean + reach <= low) | (mean - reach >= high)))

    def quantile(self, share: Floats, own: Floats) -> Floats:
        """Return the values below which these shares of the distribution lie, in the quantity's own unit.

        Args:
            share: From 0 to 1, for each draw.
            own: The segment's stated value in each draw, for a normal distribution that gives no mean.

        >>> Option(1, None, None, 2, 10, 20).quantile(np.array([0.25]), np.zeros(1)).tolist()
        [12.5]
        """
        low = self.limits[0] if self.minimum is None else self.minimum
        high = self.limits[1] if self.maximum is None else self.maximum
        if self.sigma is not None:
            mean = own if self.value is None else self.value
            first, last = (
                ndtr(np.clip((end - mean) / self.sigma, -self.truncation, self.truncation)) for end in (low, high)
            )
            return np.clip(mean + self.sigma * ndtri(first + share * (last - first)), low, high)
        if self.value is not None or self.not_since:
            return np.full(len(share), high if self.value is None else self.value)
        return low + share * (high - low)


@dataclass(frozen=True)
class Uncertain:
    """One quantity of one segment. `stream` keys its random numbers, and those that share one are drawn together."""

    segment: int
    quantity: str
    stream: int
    options: Sequence[Option]

    def quantile(self, share: Floats, own: Floats, branch: Integers) -> tuple[Floats, Flags]:
        """Return the drawn values, and which of them only say that there has been no event since.

        Args:
            share: From 0 to 1, for each draw. It picks an option by the weights, and then a value within that.
            own: The segment's stated value in each draw.
            branch: The branch of each draw. The options are the same on all.
        """
        edges = np.append(0, np.cumsum([option.weight for option in self.options]))
        edges /= edges[-1]
        values, open_ended = np.zeros(len(share)), np.zeros(len(share), dtype=bool)
        for option, start, end in zip(self.options, edges, edges[1:]):
            here = (share >= start) & (share < end)
            values[here] = option.quantile((share[here] - start) / ((end - start) or 1), own[here])
            open_ended[here] = option.not_since
        return values, open_ended


@dataclass(frozen=True)
class TransectLimits:
    """The range within which the slip rates of some segments must add up (WG99)."""

    name: str
    segments: Sequence[int]
    min_mm_yr: float
    max_mm_yr: float

    def allows(self, sum_mm_yr: Floats) -> Flags:
        """Return which of these summed slip rates lie within the range."""
        return (sum_mm_yr >= self.min_mm_yr - 1e-9) & (sum_mm_yr <= self.max_mm_yr + 1e-9)


@dataclass(frozen=True)
class Draws:
    """Arrays have a row for each draw; `values` and `not_since` have a column for each uncertain quantity."""

    branch: Integers
    values: Floats
    not_since: Flags


@dataclass(frozen=True)
class Trial:
    """What many draws show of the transects."""

    #: For each transect, the share of the draws that it rejects.
    rejected: Floats
    #: For each branch: why it cannot be sampled, or None if it can.
    objections: list[str | None]


@dataclass(frozen=True)
class Sampler:
    """Draws the branch first, and then each stream from a generator of its own.

    A transect that rejects a draw has only the slip rates on it drawn again. So the branches keep their weights,
    and a fault's draws do not depend on another's unless a transect or a label ties them.
    """

    uncertain: Sequence[Uncertain]
    transects: Sequence[TransectLimits]
    branch_weights: Floats
    #: Each quantity's stated values, with a row for each branch and a column for each segment.
    stated: dict[str, Floats]
    absent: Flags
    #: The branch of every realization, if those are not to be drawn one by one.
    chosen: Integers | None = None

    @cached_property
    def _slip_rates(self) -> dict[int, Uncertain]:
        """By segment."""
        return {one.segment: one for one in self.uncertain if one.quantity == "slip_rate_mm_yr"}

    @cached_property
    def _tied(self) -> list[tuple[list[TransectLimits], set[int]]]:
        """The transects in groups that share no stream, each with its streams."""
        groups: list[tuple[list[TransectLimits], set[int]]] = []
        for transect in self.transects:
            members = [transect]
            streams = {self._slip_rates[place].stream for place in transect.segments if place in self._slip_rates}
            for others, theirs in [group for group in groups if group[1] & streams]:
                groups.remove((others, theirs))
                members, streams = others + members, theirs | streams
            groups.append((members, streams))
        return groups

    def _sum(self, transect: TransectLimits, branch: Integers, shares: dict[int, Floats]) -> Floats:
        """The summed slip rate on a transect, for draws at these quantiles of their streams."""
        total = np.zeros(len(branch))
        for segment in transect.segments:
            slip = self.stated["slip_rate_mm_yr"][branch, segment]
            if one := self._slip_rates.get(segment):
                slip = one.quantile(shares[one.stream], slip, branch)[0]
            total += np.where(self.absent[branch, segment], 0, slip)
        return total

    def trial(self) -> Trial:
        """Return how often the transects reject draws, on each set of stated slip rates that some branch has."""
        stated = np.where(self.absent, -1, self.stated["slip_rate_mm_yr"])
        _, examples, kind = np.unique(stated, axis=0, return_index=True, return_inverse=True)
        streams = {stream for _, own in self._tied for stream in own}
        shares = {stream: np.random.default_rng(stream).random(TRIAL_DRAWS) for stream in streams}
        rejected, objections = np.zeros(len(self.transects)), []
        for branch, weight in zip(examples, np.bincount(kind, self.branch_weights)):
            sums = {one.name: self._sum(one, np.full(TRIAL_DRAWS, branch), shares) for one in self.transects}
            rejected += weight * np.array([1 - one.allows(sums[one.name]).mean() for one in self.transects])
            objections.append(next(filter(None, (_objection(tied, sums) for tied, _ in self._tied)), None))
        return Trial(rejected, [objections[number] for number in kind])

    def block(self, seed: int, number: int) -> Draws:
        """Return the `BLOCK` realizations of this `number`, counting from 0. They depend only on that and the seed."""
        streams = {one.stream for one in self.uncertain}
        random = {stream: np.random.default_rng([seed, number, stream]) for stream in streams}
        chances = self.branch_weights / self.branch_weights.sum()
        branch = np.random.default_rng([seed, number]).choice(len(chances), BLOCK, p=chances)
        if self.chosen is not None:
            branch = np.resize(self.chosen[number * BLOCK :], BLOCK)
        shares = {stream: random[stream].random(BLOCK) for stream in streams}
        for transects, tied in self._tied:
            if tied:
                shares |= self._accepted(transects, branch, {stream: random[stream] for stream in tied})
        values, not_since = np.zeros((BLOCK, len(self.uncertain))), np.zeros((BLOCK, len(self.uncertain)), dtype=bool)
        for place, one in enumerate(self.uncertain):
            own = self.stated[one.quantity][branch, one.segment]
            values[:, place], not_since[:, place] = one.quantile(shares[one.stream], own, branch)
        return Draws(branch, values, not_since)

    def _accepted(
        self, transects: list[TransectLimits], branch: Integers, random: dict[int, np.random.Generator]
    ) -> dict[int, Floats]:
        """For each of these streams, quantiles at which every realization passes the transects on its own branch."""
        shares, waiting = {stream: np.zeros(len(branch)) for stream in random}, np.arange(len(branch))
        while len(waiting):
            tried = waiting.repeat(TRIES)
            tries = {stream: generator.random(len(tried)) for stream, generator in random.items()}
            passes = np.all([one.allows(self._sum(one, branch[tried], tries)) for one in transects], axis=0)
            settled, first = np.unique(tried[passes], return_index=True)
            for stream in random:
                shares[stream][settled] = tries[stream][passes][first]
            waiting = np.setdiff1d(waiting, settled)
        return shares

    def values(self, draws: Draws, quantity: str) -> Floats:
        """Return a quantity for each draw (row) and segment (column): as it was drawn, or else as it was stated."""
        values = self.stated[quantity][draws.branch]
        for place, one in enumerate(self.uncertain):
            if one.quantity == quantity:
                values[:, one.segment] = draws.values[:, place]
        return values

    def widening(self, draws: Draws) -> Floats:
        """Return for each draw (row) and segment (column) its width down dip, as a share of the stated one."""
        share = self.values(draws, "width_km") / self.stated["width_km"][draws.branch]
        if "dip_deg" in self.stated:
            dips_deg = self.stated["dip_deg"][draws.branch], self.values(draws, "dip_deg")
            share *= np.nan_to_num(np.divide(*np.sin(np.radians(dips_deg))), nan=1)
        if "lower_depth_km" in self.stated:
            drawn_km = self.values(draws, "lower_depth_km") - self.values(draws, "upper_depth_km")
            stated_km = (self.stated["lower_depth_km"] - self.stated["upper_depth_km"])[draws.branch]
            share *= np.nan_to_num(drawn_km / stated_km, nan=1)
        return share


def _objection(transects: list[TransectLimits], sums: dict[str, Floats]) -> str | None:
    """Why these transects cannot be met together, if they can hardly be."""
    allowed = np.array([one.allows(sums[one.name]) for one in transects])
    accepted, rejected = allowed.all(axis=0).mean(), 1 - allowed.mean(axis=1)
    if accepted >= LEAST_ACCEPTED:
        return None
    worst = transects[rejected.argmax()]
    low, high = np.quantile(sums[worst.name], [0.025, 0.975])
    return (
        f"only {accepted:.2%} of {TRIAL_DRAWS:,} draws were accepted. Transect {worst.name!r} rejects "
        f"{rejected.max():.1%}: it allows {worst.min_mm_yr:g} to {worst.max_mm_yr:g} mm/yr, and its "
        f"segments mostly sum to {low:.3g} to {high:.3g}; widen it, or check its segments"
    )
