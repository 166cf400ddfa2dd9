"""What slip on each subsection does to each other, worked out for two parents when it is first needed."""

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from faultrates.solver.numerics.arrays import Floats, Integers, counting_within
from faultrates.solver.ruptures.coulomb import okada
from faultrates.solver.ruptures.coulomb.pair_tables import PairTable
from faultrates.solver.ruptures.coulomb.patches import Patches, patch_counts, patches_of
from faultrates.solver.ruptures.coulomb.spreading import HIGHEST, RUNNING_POSITIVE, RUNNING_STRESS, STRESS
from faultrates.solver.ruptures.meshes import Planes, TopEdges

#: Raise this when a change to the patches or to the formulas outdates the stresses that catalogs have kept.
METHOD_VERSION = 1
#: A core is given about so many receiving patches at a time, which fit in its cache.
_RECEIVERS_AT_ONCE = 2_000


class Memory(Protocol):
    """Where stresses are kept between one command and the next. Two parents are known by their `Stresses.keys`."""

    def recall(self, source: str, receiver: str) -> np.ndarray | None:
        """Return what was remembered of a `source` parent and a `receiver`, in any shape; or None."""

    def remember(self, source: str, receiver: str, sums: np.ndarray) -> None:
        """Keep the `sums`, which are 32-bit numbers, for a `source` parent and a `receiver`."""


@dataclass(frozen=True)
class Crust:
    """All that stress depends on, besides the faults; and the means of working it out."""

    patch_km: float
    friction: float
    #: See `patches_of`.
    utm_zone: int | None
    memory: Memory
    threads: Executor
    #: Is told how many more pairs of patches have been done.
    count_done: Callable[[int], None]


class Stresses:
    """S and P between the subsections of some parents, which are numbered parent by parent."""

    def __init__(self, planes: Planes, parent: Integers, rake_deg: Floats, crust: Crust) -> None:
        self._planes, self._parent, self._rake_deg, self.crust = planes, parent, rake_deg, crust
        self.table = PairTable(parent, 4, 0.0)

    @cached_property
    def patches(self) -> Patches:
        """Of all the subsections."""
        crust = self.crust
        return patches_of(self._planes, self._parent, self._rake_deg, crust.patch_km, crust.friction, crust.utm_zone)

    @cached_property
    def keys(self) -> list[str]:
        """For each parent, a hash of all that its patches follow from. Its name and its slip rate are not in it."""
        planes, crust = self._planes, self.crust
        shared = np.array([METHOD_VERSION, crust.patch_km, crust.friction, crust.utm_zone or 0], dtype=float)
        hashes = [hashlib.blake2b(shared.tobytes(), digest_size=8) for _ in self.table.sizes]
        owner = self._parent[planes.subsection]
        place = planes.subsection - self.table.blocks.starts[owner]
        angles = [planes.dip_deg, planes.dip_direction_deg, self._rake_deg[planes.subsection].round(9) + 0.0]
        described = np.column_stack([place, *angles, planes.upper_depth_km, planes.lower_depth_km])
        for parent, numbers, trace in zip(owner.tolist(), described, planes.traces):
            hashes[parent].update(numbers.tobytes() + trace.tobytes())
        return [one.hexdigest() for one in hashes]

    def require(self, pairs: Integers) -> None:
        """Put in `table` what it lacks of these pairs of parents: a row for each, with the source first."""
        pairs = np.unique(pairs[self.table.blocks.begins[pairs[:, 0], pairs[:, 1]] == 0], axis=0)
        self.table.make_room(*pairs.T)
        unknown: dict[int, list[int]] = {}
        for source, receiver in pairs.tolist():
            if (sums := self.crust.memory.recall(self.keys[source], self.keys[receiver])) is None:
                unknown.setdefault(source, []).append(receiver)
            else:
                self._enter(source, receiver, sums)
        jobs = [(source, some) for source, receivers in unknown.items() for some in self._in_lots(receivers)]
        for (source, receivers), found in zip(
            jobs, self.crust.threads.map(partial(self._worked_out, self.patches), jobs)
        ):
            for receiver, sums in zip(receivers, found):
                self.crust.memory.remember(self.keys[source], self.keys[receiver], sums)
                self._enter(source, receiver, sums)
            self.crust.count_done(int(self.patch_counts[source] * self.patch_counts[receivers].sum()))

    def mean_mpa(self, slipping: Integers, feeling: Integers) -> Floats:
        """Return the mean change in Coulomb stress on each of some subsections, `feeling`, when others slip by 1 m.

        S counts twice the slip where patches overlap. Here each of the `slipping` subsections has its true area.
        """
        source, receiver = (both.ravel() for both in np.meshgrid(slipping, feeling))
        self.require(self._parent[np.column_stack([source, receiver])])
        sums = self.table.values[self.table.places(source, receiver), STRESS].reshape(len(feeling), len(slipping))
        edges, counts = TopEdges(self._planes), np.diff(self.patches.starts)
        true_share = edges.length_km * edges.width_km / (counts * self.crust.patch_km**2)
        return sums @ true_share[slipping] / counts[feeling]

    @cached_property
    def patch_counts(self) -> Integers:
        """How many patches each parent has. They need not have been laid out."""
        along, down = patch_counts(TopEdges(self._planes), self.crust.patch_km)
        return np.add.reduceat(along * down, self.table.blocks.starts[:-1])

    def _in_lots(self, receivers: list[int]) -> Iterator[list[int]]:
        lot, size = [], 0
        for receiver in receivers:
            lot.append(receiver)
            if (size := size + self.patch_counts[receiver]) >= _RECEIVERS_AT_ONCE:
                yield lot
                lot, size = [], 0
        yield from [lot] if lot else []

    def _worked_out(self, patches: Patches, job: tuple[int, list[int]]) -> list[np.ndarray]:
        """The sums for one source and each of some receivers. They have 32 bits, whether they are fresh or kept."""
        (source, receivers), starts = job, self.table.blocks.starts
        owner, place = counting_within(self.table.sizes[receivers])
        counts = np.diff(patches.starts)
        slipping, feeling = counts[starts[source] : starts[source + 1]], counts[starts[receivers][owner] + place]
        sums = np.zeros((2, len(feeling), len(slipping)))
        okada.add_up_stress(
            self._columns_of([source]),
            counting_within(slipping)[0],
            self._columns_of(receivers),
            np.append(0, np.cumsum(feeling)),
            int(self.patch_counts[receivers[: receivers.index(source)]].sum()) if source in receivers else -1,
            float(self.crust.patch_km),
            float(self.crust.friction),
            sums,
        )
        return np.split(sums.astype(np.float32), np.cumsum(self.table.sizes[receivers])[:-1], axis=1)

    def _columns_of(self, parents: list[int]) -> Floats:
        edges, starts = self.patches.starts, self.table.blocks.starts
        return np.hstack([self.patches.columns[:, edges[starts[one]] : edges[starts[one + 1]]] for one in parents])

    def _enter(self, source: int, receiver: int, sums: np.ndarray) -> None:
        block = self.table.block(source, receiver)
        stress, positive = sums.reshape(2, *block.shape[:2]).astype(float)
        block[..., STRESS], block[..., RUNNING_STRESS] = stress, stress.cumsum(axis=1)
        block[..., HIGHEST] = stress.max(axis=1, keepdims=True)
        block[..., RUNNING_POSITIVE] = positive.cumsum(axis=0).cumsum(axis=1)
