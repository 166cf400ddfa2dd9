"""The ruptures of all the faults in one inversion, held as stretches, with the jumps between those."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from faultrates.solver.numerics.arrays import Flags, Integers
from faultrates.solver.numerics.shared_parts import Columns
from faultrates.solver.ruptures.members import MANY_PAIRS, Ruptures
from faultrates.solver.ruptures.shared_stretches import SharedStretches, lines_of
from faultrates.solver.ruptures.stretch_columns import columns_of
from faultrates.solver.ruptures.stretches import Stretches


@dataclass(frozen=True)
class Jumps:
    """The steps that ruptures take from one parent to another."""

    #: A row for each, with its two subsections.
    ends: Integers
    #: Jumps by ruptures: 1 where the rupture makes the jump.
    made: sparse.csr_array

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, index: Integers | Flags) -> "Jumps":
        return Jumps(self.ends[index], self.made[index])


class Layout(SharedStretches):
    """Subsections and ruptures are numbered from 0, fault by fault. Every branch that has them can share this."""

    def __init__(self, faults: list[Ruptures], parent: Integers) -> None:
        """`parent` is the number of each subsection's mapped fault, from 0. No two faults share one."""
        self.parent, line = parent, lines_of(parent)
        parts, first = [], 0
        for ruptures in faults:
            own = Stretches.of_members(ruptures.segments, ruptures.starts, line[first:][: ruptures.segment_count])
            parts.append(Stretches(own.counts, own.first + first, own.last + first))
            first += ruptures.segment_count
        super().__init__(Stretches.joined(parts), line)
        self._latest_columns: tuple[bytes, Columns] | None = None

    @property
    def travels_once(self) -> bool:
        """As for `Ruptures`."""
        return len(self.distinct) > MANY_PAIRS // 10

    @cached_property
    def jumps(self) -> Jumps:
        """Every step from one parent to another that some rupture takes."""
        _, rupture, jump, ends = self._steps_across()
        made = sparse.csr_array((np.ones(len(jump)), (jump, rupture)), (len(ends), len(self)))
        return Jumps(ends, made)

    def sides_of_jumps(self) -> Integers:
        """Return what ruptures break on either side of each of the `jumps`, up to their next ones.

        If some have just two stretches, which both run to an end of their parents, only those count. They are the
        trials by which the Coulomb rules measure a connection.

        The axes are the jump, its end, and the first and the last of those subsections.
        """
        before, rupture, jump, ends = self._steps_across()
        first, last, sides = self.stretches.first, self.stretches.last, ends[:, :, None].repeat(2, axis=2)
        is_an_end = (np.diff(self.parent, prepend=-1) != 0) | (np.diff(self.parent, append=-1) != 0)
        is_a_trial = (self.stretches.counts[rupture] == 2) & is_an_end[first[before]] & is_an_end[last[before + 1]]
        counts = is_a_trial | (np.bincount(jump, is_a_trial)[jump] == 0)
        before, jump = before[counts], jump[counts]
        for at_the_jump, far_end in ((last[before], first[before]), (first[before + 1], last[before + 1])):
            side = jump, (at_the_jump == ends[jump, 1]).astype(int)
            np.minimum.at(sides[:, :, 0], side, far_end)
            np.maximum.at(sides[:, :, 1], side, far_end)
        return sides

    def _steps_across(self) -> tuple[Integers, Integers, Integers, Integers]:
        """Each stretch that a jump follows, with the numbers of its rupture and its jump; and the jumps' ends."""
        stretches, count = self.stretches, len(self.parent)
        rupture = np.repeat(np.arange(len(self), dtype=np.int32), stretches.counts)
        leaves, lands = stretches.last[:-1], stretches.first[1:]
        before = np.flatnonzero((np.diff(rupture) == 0) & (self.parent[leaves] != self.parent[lands]))
        leaves, lands = leaves[before], lands[before]
        keys = np.minimum(leaves, lands).astype(np.int64) * count + np.maximum(leaves, lands)
        distinct = np.sort(np.unique_values(keys))
        jump = np.searchsorted(distinct, keys).astype(np.int32)
        return before, rupture[before], jump, np.column_stack(np.divmod(distinct, count))

    @cached_property
    def parents(self) -> sparse.csr_array:
        """Ruptures by parents: true where the rupture breaks any part of the parent."""
        of_stretches = self.parent[self.stretches.first].astype(np.int32)
        starts = np.append(self.stretches.starts, len(of_stretches)).astype(np.int32)
        shape = len(self), self.parent.max() + 1
        breaks = sparse.csr_array((np.ones(len(of_stretches), dtype=bool), of_stretches, starts), shape)
        breaks.sum_duplicates()
        return breaks

    def clusters(self, ruptures: Flags) -> Integers:
        """Return for each subsection a number, which it shares with all that the flagged `ruptures` join it to."""
        count, stretches = len(self.parent), self.stretches
        taken = ruptures.repeat(stretches.counts)
        is_used = np.bincount(self.distinct[taken], minlength=len(self.low)) > 0
        opened, closed = (np.bincount(end[is_used], minlength=count) for end in (self.low, self.low + self.beyond_low))
        along = np.flatnonzero(np.cumsum(opened - closed) > 0)
        # A stretch that is not its rupture's last leads on to the next.
        taken[stretches.starts + stretches.counts - 1] = False
        steps = np.unique_values(stretches.last[taken].astype(np.int64) * count + stretches.first[1:][taken[:-1]])
        ends = np.append(along, steps // count), np.append(along + 1, steps % count)
        return connected_components(sparse.coo_array((np.ones(len(ends[0])), ends), (count, count)), directed=False)[1]

    def columns(self, ruptures: Flags, jumps: Jumps) -> Columns:
        """Return the matrix's columns for the flagged ruptures, with these jumps. It remembers its last answer."""
        key = ruptures.tobytes() + jumps.ends.tobytes()
        if not (latest := self._latest_columns) or latest[0] != key:  # another thread may replace it meanwhile
            latest = self._latest_columns = key, columns_of(self, np.flatnonzero(ruptures), jumps.made)
        return latest[1]
