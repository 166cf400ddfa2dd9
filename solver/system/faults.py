"""The faults of a system inversion, apart from any branch's settings, and which of them must be solved together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.system.layout import Layout

#: A limit on a jump that is below this shuts it.
LEAST_PASSTHROUGH = 1e-6
#: The smaller systems are solved in one batch, since setting each up by itself would take longer than solving it.
MOST_SOLVED_ALONE = 15


@dataclass(frozen=True)
class RegionalTarget:
    """A row of target_mfd that is about the study or a region."""

    name: str
    min_magnitude: float
    max_magnitude: float
    rate_per_yr: float
    sigma_per_yr: float
    #: How much of each subsection lies in the region.
    share: Floats


@dataclass(frozen=True)
class StatedRate:
    """A row of stated_rate."""

    name: str
    #: The number of its parent.
    parent: int
    min_magnitude: float
    max_magnitude: float
    rate_per_yr: float
    sigma_per_yr: float
    weight: float


@dataclass(frozen=True)
class Boundary:
    """A row of the table boundary."""

    #: Those of the layout's jumps that it limits.
    jumps: Flags
    #: None if it takes the setting boundary_passthrough.
    own_passthrough: float | None
    #: If it is a whole parent, the ruptures that run right through that.
    running_through: Flags | None = None


@dataclass(frozen=True)
class FaultSystem:
    """What the inversion needs besides each fault's own data. It is the same whatever the settings are."""

    layout: Layout
    #: For each subsection. NaN where it takes the setting b_value.
    own_b_value: Floats
    #: For each subsection, the names of these.
    tectonic_region: np.ndarray
    fault: np.ndarray
    parent: np.ndarray
    #: For each of the layout's jumps. NaN where it is not known, and where the jump has no limit of its own.
    distance_km: Floats
    own_passthrough: Floats
    #: True where its two parents are parts of one named fault.
    within_a_named_fault: Flags
    regional_targets: Sequence[RegionalTarget] = ()
    boundaries: Sequence[Boundary] = ()
    stated_rates: Sequence[StatedRate] = ()
    #: The numbers of the parents that are no part of a named fault.
    lone_parents: Sequence[int] = ()

    def passthrough(self, settings: RateSettings) -> Floats:
        """Return for each jump the most ruptures that may make it, as a share of those that reach either end.

        That is P = min(1, exp(−(d − jump_free_km) / jump_decay_km)) for a gap of d km, or that of a boundary if it is
        less; unless the jump has a limit of its own.
        """
        limit = np.ones(len(self.distance_km))
        if settings.jump_decay_km != "none":
            beyond_km = np.fmax(self.distance_km - settings.jump_free_km, 0)
            limit = np.exp(-beyond_km / float(settings.jump_decay_km))
        if not settings.jumps_between_faults:
            limit *= self.within_a_named_fault
        for one in self.boundaries:
            most = settings.boundary_passthrough if one.own_passthrough is None else one.own_passthrough
            limit[one.jumps] = np.minimum(limit[one.jumps], most)
        limit = np.where(np.isnan(self.own_passthrough), limit, self.own_passthrough)
        return limit * (limit >= LEAST_PASSTHROUGH)

    def ruled_out(self, settings: RateSettings, length_km: Floats) -> Flags:
        """Return which ruptures the `settings` of a branch forbid, given the `length_km` of each subsection."""
        layout = self.layout
        found = layout.jumps[self.passthrough(settings) == 0].made.sum(axis=0) > 0
        if settings.longest_rupture_km != "none":
            found |= (layout.total(length_km) > float(settings.longest_rupture_km)) & (
                layout.jumps.made.sum(axis=0) > 0
            )
        for one in () if settings.through_boundaries else self.boundaries:
            found |= False if one.running_through is None else one.running_through
        if settings.lone_parents_whole:
            # Each subsection counts as its share of its parent, so the lone parents that a rupture breaks whole
            # count 1 each.
            is_lone = np.isin(np.arange(layout.parent.max() + 1), self.lone_parents)
            shares = layout.total((is_lone / np.bincount(layout.parent))[layout.parent])
            found |= shares < layout.parents @ is_lone.astype(float) - 1e-9
        return found


def tied_together(fault_count: int, targets: Sequence[Flags], settings: RateSettings) -> list[list[int]]:
    """Return the faults, by number, in groups that share no equation.

    Args:
        fault_count: How many there are.
        targets: For each regional target, the faults that count towards it.
        settings: Those of the branch.
    """
    if settings.totals_over == "study":
        return [list(range(fault_count))]
    group = np.arange(fault_count)
    for counted in targets if settings.regional_target_weight else ():
        group[np.isin(group, group[counted])] = group[counted].min(initial=fault_count)
    return [np.flatnonzero(group == number).tolist() for number in np.unique(group)]


def in_batches(groups: Sequence[list[int]], rupture_counts: Sequence[int], settings: RateSettings) -> list[list[int]]:
    """Return some independent groups of faults as they are to be solved, the largest first.

    Solving several at once gives each the same rates. But the best fit's smoothing is a share of their common misfit,
    so with that every group is solved alone.

    Args:
        groups: As `tied_together` gives them.
        rupture_counts: For each fault. A group that has no ruptures goes with another.
        settings: Those of the branch.
    """
    sizes = [sum(rupture_counts[fault] for fault in group) for group in groups]
    in_order = [groups[place] for place in np.argsort(np.negative(sizes), kind="stable")]
    alone = max(sum(size > 0 for size in sizes) - 1, 0)
    if settings.follows_targets:
        alone = min(alone, MOST_SOLVED_ALONE)
    return [*in_order[:alone], sorted(fault for group in in_order[alone:] for fault in group)]
