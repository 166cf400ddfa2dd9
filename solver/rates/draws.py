"""Drawing the segments' data from their distributions, and rejecting draws that a transect forbids (WG99)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from faultrates.schema.problems import DataError
from faultrates.solver.arrays import Flags, Floats, Integers

TRIAL_DRAWS = 20_000
#: A study that accepts a smaller share of the trial draws is refused.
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
        return self.value is None and self.sigma is None and self.minimum is None

    def is_empty(self, own: Floats) -> bool:
        """Whether a normal distribution is cut off before it reaches its own minimum or maximum."""
        mean, reach = own if self.value is None else self.value, self.truncation * (self.sigma or np.inf)
        low, high = (
            (-np.inf if self.minimum is None else self.minimum),
            (np.inf if self.maximum is None else self.maximum),
        )
        return bool(np.any((mean + reach <= low) | (mean - reach >= high)))

    def quantile(self, share: Floats, own: Floats) -> Floats:
        """`own` is the segment's stated value, for a normal distribution that gives no mean.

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
    """One quantity of one segment. Those with the same `stream` are drawn at the same quantile."""

    segment: int
    quantity: str
    stream: int
    options: Sequence[Option]

    def quantile(self, share: Floats, own: Floats) -> tuple[Floats, Flags]:
        """The values, and which of them only say 'not since'."""
        edges = np.append(0, np.cumsum([option.weight for option in self.options]))
        edges /= edges[-1]
        values, open_ended = np.zeros(len(share)), np.zeros(len(share), dtype=bool)
        for option, start, end in zip(self.options, edges, edges[1:]):
            here = (share >= start) & (share < end)
            values[here] = option.quantile((share[here] - start) / ((end - start) or 1), own[here])
            open_ended[here] = option.not_since
        return values, open_ended


@dataclass(frozen=True)
class Transect:
    name: str
    segments: Sequence[int]
    min_mm_yr: float
    max_mm_yr: float


@dataclass(frozen=True)
class Draws:
    """Arrays have a row for each draw; `values` and `not_since` have a column for each uncertain quantity."""

    branch: Integers
    values: Floats
    not_since: Flags


@dataclass(frozen=True)
class Sampler:
    uncertain: Sequence[Uncertain]
    transects: Sequence[Transect]
    branch_weights: Floats
    #: Each quantity's stated values, with a row for each branch and a column for each segment.
    stated: dict[str, Floats]
    absent: Flags

    def _try(self, count: int, random: np.random.Generator) -> tuple[Draws, Floats]:
        """Draws, and their summed slip rates on each transect."""
        branch = random.choice(len(self.branch_weights), count, p=self.branch_weights / self.branch_weights.sum())
        shares = random.random((1 + max((one.stream for one in self.uncertain), default=0), count))
        values, not_since = np.zeros((count, len(self.uncertain))), np.zeros((count, len(self.uncertain)), dtype=bool)
        slips = {}
        for place, one in enumerate(self.uncertain):
            values[:, place], not_since[:, place] = one.quantile(
                shares[one.stream], self.stated[one.quantity][branch, one.segment]
            )
            if one.quantity == "slip_rate_mm_yr":
                slips[one.segment] = values[:, place]
        sums = np.zeros((count, len(self.transects)))
        for place, transect in enumerate(self.transects):
            for segment in transect.segments:
                slip = slips.get(segment, self.stated["slip_rate_mm_yr"][branch, segment])
                sums[:, place] += np.where(self.absent[branch, segment], 0, slip)
        return Draws(branch, values, not_since), sums

    def _allowed(self, sums: Floats) -> Flags:
        low, high = (np.array([getattr(one, end) for one in self.transects]) for end in ("min_mm_yr", "max_mm_yr"))
        return (sums >= low - 1e-9) & (sums <= high + 1e-9)

    def trial(self, random: np.random.Generator) -> Floats:
        """The share of draws that each transect rejects, and all together; or an error if that is nearly 1."""
        sums = np.vstack([self._try(TRIAL_DRAWS // 20, random)[1] for _ in range(20)])
        allowed = self._allowed(sums)
        accepted, rejected = allowed.all(axis=1).mean(), 1 - allowed.mean(axis=0)
        if accepted < LEAST_ACCEPTED:
            worst = int(rejected.argmax())
            transect, (low, high) = self.transects[worst], np.quantile(sums[:, worst], [0.025, 0.975])
            raise DataError(
                f"only {accepted:.2%} of {TRIAL_DRAWS:,} draws were accepted. Transect {transect.name!r} rejects "
                f"{rejected[worst]:.1%}: it allows {transect.min_mm_yr:g} to {transect.max_mm_yr:g} mm/yr, and its "
                f"segments mostly sum to {low:.3g} to {high:.3g}; widen it, or check its segments"
            )
        return np.append(rejected, 1 - accepted)

    def accepted(self, count: int, random: np.random.Generator) -> Draws:
        kept: list[list[np.ndarray]] = []
        while sum(len(part[0]) for part in kept) < count:
            draws, sums = self._try(max(4 * count, 200), random)
            passes = self._allowed(sums).all(axis=1)
            kept.append([values[passes] for values in vars(draws).values()])
        return Draws(*(np.concatenate(parts)[:count] for parts in zip(*kept)))

    def values(self, draws: Draws, quantity: str) -> Floats:
        """A quantity on every segment: as drawn, or else as stated."""
        values = self.stated[quantity][draws.branch]
        for place, one in enumerate(self.uncertain):
            if one.quantity == quantity:
                values[:, one.segment] = draws.values[:, place]
        return values
