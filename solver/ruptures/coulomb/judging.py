"""The Coulomb rules on a growing rupture. `growth` lists the ruptures, just as it does for the azimuthal rules."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from faultrates.schema.rupture_rules import COULOMB_RULES, RULES, Measures, RuptureRules
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.ruptures.connections import Connection, Jumps
from faultrates.solver.ruptures.coulomb import spreading
from faultrates.solver.ruptures.coulomb.field import Field, least_products, nearness
from faultrates.solver.ruptures.stretches import Paths
from faultrates.solver.ruptures.system import Subsections, System
from faultrates.solver.ruptures.verdicts import Test, test_of_limit


class StressedSystem(System):
    """A system with the stresses between its subsections, and their slip rates."""

    judges_paths = True

    def __init__(
        self,
        subsections: Subsections,
        field: Field,
        slip_rate_mm_yr: Floats,
        allowed: Sequence[Connection],
        forbidden: Sequence[Connection] = (),
    ) -> None:
        """A slip rate that is not known is NaN."""
        super().__init__(subsections, field.blocks.parent, field.distances.meshes.middles, allowed, forbidden)
        self.field, self.slip_rate_mm_yr = field, slip_rate_mm_yr
        self.ways = Jumps.across(allowed, len(self))
        # A forbidden connection counts as a shorter way, or forbidding one would open ways round it.
        self._every_way = Jumps.across([*allowed, *forbidden], len(self))

    def gap_km(self, first: Integers, jump: Integers, last: Integers) -> Floats:
        """Return the least distance between the stretches that each `jump` joins, which run from `first` to `last`."""
        paths = Paths(np.column_stack([first, self.ways.end[jump]]), np.column_stack([self.ways.start[jump], last]))
        return self.field.gaps_km(paths, self.ways)[:, 0]

    def tests_of_paths(
        self, rules: RuptureRules, paths: Paths, nucleus: Integers, *, thorough: bool = False
    ) -> tuple[list[Test], Integers]:
        """Return the Coulomb `rules` as some `paths` meet them, and the `nucleus` of each.

        Unless it is to be `thorough`, a rupture that fails one rule is not measured for the next.
        """
        measures = _Measured(self, rules, paths, nucleus, thorough)
        tests = [Test("roundabout", np.zeros(len(paths)), None, self._is_roundabout(paths, measures.gap_km))]
        for name in COULOMB_RULES:
            if RULES[name].limit and getattr(rules, name) is not None:
                measures.is_open &= thorough | ~tests[-1].failed
                tests.append(test_of_limit(name, rules, measures))
        return tests, measures.nucleus

    def _is_roundabout(self, paths: Paths, gap_km: Floats) -> Flags:
        """Whether each one's latest landing is next to an earlier take-off, or has as short a connection to it."""
        landing, take_off = paths.first[:, -1:].astype(int), paths.last[:, :-2].astype(int)
        is_next = (np.abs(landing - take_off) == 1) & (self.parent[landing] == self.parent[take_off])
        ways, pair = self._every_way, take_off * len(self) + landing
        pairs = ways.start * len(self) + ways.end
        direct = np.minimum(np.searchsorted(pairs, pair), len(pairs) - 1)
        jumped_km = np.cumsum(gap_km[:, ::-1], axis=1)[:, :0:-1]
        return (is_next | ((pairs[direct] == pair) & (jumped_km >= ways.km[direct]))).any(axis=1)


class _Measured(Measures):
    """The `Measures` of the Coulomb rules. Each is NaN for a rupture that was no longer open when it was asked for."""

    def __init__(
        self, system: StressedSystem, rules: RuptureRules, paths: Paths, nucleus: Integers, thorough: bool
    ) -> None:
        self._system, self._field, self._rules = system, system.field, rules
        self._paths, self._thorough = paths, thorough
        self.gap_km, self.nucleus = system.field.gaps_km(paths, system.ways), nucleus.copy()
        self.is_open = np.ones(len(paths), dtype=bool)

    @cached_property
    def relative_slip_rate(self) -> Floats:
        system, margin_km = self._system, float(self._rules.rival_margin_km)
        rates, blocks = system.slip_rate_mm_yr, self._field.blocks
        return spreading.relative_slip_rates(self._paths.as_array(), self.gap_km, rates, blocks, system.ways, margin_km)

    @cached_property
    def positive_share(self) -> Floats:
        shares, some = np.full(len(self._paths), np.nan), np.flatnonzero(self.is_open)
        shares[some] = self._field.positive_share(self._paths[some])
        return shares

    @cached_property
    def stress_ratio(self) -> Floats:
        return self._products[:, 0]

    @cached_property
    def relative_stress(self) -> Floats:
        return self._products[:, 1]

    @cached_property
    def _products(self) -> Floats:
        """Those of the first nucleus that passes; or, if none does, of the one that comes nearest."""
        least = least_products(self._rules)
        products, nearest = np.full((len(self._paths), 2), np.nan), np.full(len(self._paths), -1.0)
        waiting = np.flatnonzero(self.is_open)
        self._field.require_stresses(self._paths[waiting], self._system.ways)
        while len(waiting):
            stop_at = (0, 0) if self._thorough else least
            found = self._field.walk(self._paths[waiting], self.nucleus[waiting], self._system.ways, stop_at)
            is_nearer = (near := nearness(found, self._rules)) > nearest[waiting]
            products[waiting[is_nearer]], nearest[waiting[is_nearer]] = found[is_nearer], near[is_nearer]
            waiting = waiting[(found < least).any(axis=1) & (self.nucleus[waiting] + 1 < self._paths.first.shape[1])]
            self.nucleus[waiting] += 1
        return products
