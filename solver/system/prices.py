"""The prices of solved system inversions, from which a like one can start. See `numerics.nearest_rates`."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultrates.solver.numerics.arrays import Floats


def key_of(data: str | bytes) -> float:
    """Return a whole number that stands for some text or bytes, and that a float holds exactly."""
    return float(int.from_bytes(hashlib.sha256(data.encode() if isinstance(data, str) else data).digest()[:6]))


@dataclass(frozen=True)
class Prices:
    """Each equation's price times its size, by the key of its name. So they carry over to other data and other maps."""

    keys: Floats
    values: Floats

    def of(self, keys: Floats) -> Floats:
        """Return those of some equations. One that is not among these has 0."""
        order = np.argsort(self.keys)
        place = order[np.searchsorted(self.keys[order], keys).clip(max=len(order) - 1)]
        return np.where(self.keys[place] == keys, self.values[place], 0)


@dataclass(frozen=True)
class Starts:
    """Where one branch's inversion can start. Whichever it takes, its answer is the same."""

    #: Those that an earlier run found with the same settings. A system that has not changed since needs no steps.
    own: Prices | None
    #: At most one: those that this process found last. All the branches of a run share the list.
    latest: list[Prices]
    #: Under which the branch's own are to be stored for the next run, if they are.
    settings_key: float | None

    @property
    def in_order(self) -> list[Prices]:
        """The likeliest first."""
        return [*([self.own] if self.own else []), *self.latest]

    def learn(self, found: Sequence[Prices]) -> Prices:
        """Return the prices of all a branch's parts, and keep them for the next branch or draw."""
        prices = Prices(np.concatenate([one.keys for one in found]), np.concatenate([one.values for one in found]))
        self.latest[:] = [prices]
        return prices
