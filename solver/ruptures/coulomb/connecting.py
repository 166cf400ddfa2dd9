"""Where two parents are joined, under the Coulomb rules.

Each two of their subsections that are within reach are a *candidate*. Its *trials* are the ruptures that run from an
end of one parent, through the candidate, to an end of the other. The candidates whose trials fare best are taken.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np

from faultrates.schema.rupture_rules import RuptureRules
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.ruptures.connections import Connection, Jumps
from faultrates.solver.ruptures.coulomb.field import Field, least_products, nearness
from faultrates.solver.ruptures.explaining import Objection
from faultrates.solver.ruptures.stretches import Paths


@dataclass(frozen=True)
class Trials:
    """Each array has a value for each trial."""

    #: The place of its candidate.
    candidate: Integers
    paths: Paths
    positive_share: Floats
    #: Its product of ratios and its product of relatives, from each nucleus. They are 0 if its share is too low.
    products: Floats
    passes: Flags
    #: The least distance between its two stretches.
    gap_km: Floats


@dataclass(frozen=True)
class Candidate:
    """Two subsections that have a trial which passes."""

    first: int
    second: int
    distance_km: float
    #: How many of the two are at an end of their parent.
    ends: int
    trials: int
    failures: int
    #: The highest product of ratios, from either nucleus, in a trial that passes.
    score: float
    #: The least between the two stretches of a trial that passes. It is the connection's distance, if this is taken.
    gap_km: float


def trials_of(field: Field, rules: RuptureRules, pairs: Integers) -> Trials:
    """Return the trials of some candidates, and how they fare.

    Args:
        field: The faults.
        rules: The limits on their ruptures.
        pairs: A row for each candidate, with its two subsections.
    """
    parent, starts, _ = field.blocks
    ends = [(starts[parent[side]], starts[parent[side] + 1] - 1) for side in pairs.T]
    start, end = (np.concatenate(side) for side in zip(*product(*ends)))
    candidate = np.tile(np.arange(len(pairs)), 4)
    take_off, landing = pairs[candidate].T
    kept = np.flatnonzero((start != take_off) & (end != landing))
    paths = Paths(np.column_stack([start, landing]), np.column_stack([take_off, end]))[kept]

    shares, products = field.positive_share(paths), np.zeros((len(paths), 2, 2))
    passes = shares >= (rules.min_positive_share or 0)
    touching = Jumps.across(field.distances.connections(parent, rules.touching_km), len(parent))
    field.require_stresses(walked := paths[np.flatnonzero(passes)], touching)
    for nucleus in (0, 1):
        products[passes, nucleus] = field.walk(walked, np.full(len(walked), nucleus), touching)
    passes &= np.any(np.all(products >= least_products(rules), axis=2), axis=1)
    return Trials(candidate[kept], paths, shares, products, passes, field.gaps_km(paths, field.no_jumps)[:, 0])


def connections(field: Field, rules: RuptureRules, among: Flags) -> list[Connection]:
    """Return the connections of some faults, before thinning. Those of two parents are together, the best first.

    Args:
        field: The faults.
        rules: The limits on their ruptures.
        among: Which of the pairs in `field.within_reach` may be joined.
    """
    (pairs, distance_km), parent, rank = field.within_reach, field.blocks.parent, field.distances.rank
    pairs, distance_km = pairs[among], distance_km[among]
    # A tie goes to the lowest numbers, so the candidates are put in that order.
    pairs = np.where((rank[pairs[:, 0]] < rank[pairs[:, 1]])[:, None], pairs, pairs[:, ::-1])
    order = np.lexsort((*rank[pairs].T[::-1], *parent[pairs].T[::-1]))
    candidates = _passing(field, rules, pairs[order], distance_km[order])
    return [
        Connection(one.first, one.second, one.gap_km)
        for _, own in groupby(candidates, lambda one: (parent[one.first], parent[one.second]))
        for one in _taken(_ranked(list(own), rules), rules)
    ]


def _passing(field: Field, rules: RuptureRules, pairs: Integers, distance_km: Floats) -> list[Candidate]:
    trials, (parent, starts, _), count = trials_of(field, rules, pairs), field.blocks, len(pairs)
    ends = ((pairs == starts[parent[pairs]]) | (pairs == starts[parent[pairs] + 1] - 1)).sum(axis=1)
    tried, failed = (
        np.bincount(some, minlength=count) for some in (trials.candidate, trials.candidate[~trials.passes])
    )
    score, gap_km = np.zeros(count), np.full(count, np.inf)
    # OpenSHA compares scores in single precision, so that near ties are ties.
    highest = trials.products[:, :, 0].max(axis=1).astype(np.float32)
    np.maximum.at(score, trials.candidate[trials.passes], highest[trials.passes])
    np.minimum.at(gap_km, trials.candidate[trials.passes], trials.gap_km[trials.passes])
    columns = (*pairs.T, distance_km, ends, tried, failed, score, gap_km)
    return [Candidate(*row) for row in zip(*(column[tried > failed].tolist() for column in columns))]


def _ranked(candidates: list[Candidate], rules: RuptureRules) -> list[Candidate]:
    """Of one pair of parents, those with the fewest failures and then the fewest trials; the best first."""
    fewest = min((one.failures, one.trials) for one in candidates)
    best = [one for one in candidates if (one.failures, one.trials) == fewest]
    near_km = min(one.distance_km for one in best) + rules.equally_near_km
    near = sorted((one for one in best if one.distance_km <= near_km), key=lambda one: (-one.score, one.distance_km))
    far = sorted((one for one in best if one.distance_km > near_km), key=lambda one: (one.distance_km, -one.score))
    return near + far


def _taken(ranked: list[Candidate], rules: RuptureRules) -> list[Candidate]:
    """The first; and if that is at an end, others like it, so that a strand can rejoin the fault that it left."""
    taken = ranked[:1]
    for one in ranked[1:] if ranked[0].ends else ():
        is_apart = all(one.first != other.first and one.second != other.second for other in taken)
        if is_apart and one.ends >= ranked[0].ends and one.distance_km <= rules.further_connection_km:
            taken.append(one)
    return taken


def thinned(found: list[Connection], rules: RuptureRules) -> list[Connection]:
    """Return those of the connections `found` that are short, by the `rules`, or the shortest at either end."""
    least_km = defaultdict[int, float](lambda: np.inf)
    for first, second, km in found:
        least_km[first], least_km[second] = min(least_km[first], km), min(least_km[second], km)
    return [
        one
        for one in found
        if one.distance_km <= max(rules.short_connection_km, least_km[one.first], least_km[one.second])
    ]


def objections(field: Field, rules: RuptureRules, first: int, second: int, *, anywhere: bool) -> list[Objection]:
    """Return why two subsections have no connection.

    Args:
        field: All the connected faults.
        rules: The limits on their ruptures.
        first: One subsection.
        second: One of another parent.
        anywhere: Ask instead why their parents have none, at any subsections.
    """
    pairs, parent = field.within_reach[0], field.blocks.parent
    of_the_parents = np.logical_and(*np.isin(parent[pairs], parent[[first, second]]).T)
    asked = pairs[of_the_parents & (anywhere | np.isin(pairs, [first, second]).all(axis=1))]
    if not len(asked):
        distance_km = field.distances.closest([first], [second]).distance_km
        return [Objection("max_jump_km", distance_km, rules.max_jump_km, (first, second))]
    trials = trials_of(field, rules, np.where(parent[asked[:, :1]] == parent[first], asked, asked[:, ::-1]))
    if not trials.passes.any():
        return _of_the_nearest_trial(trials, rules) if len(trials.paths) else []
    taken = [one for one in connections(field, rules, of_the_parents) if anywhere or {*one[:2]} == {first, second}]
    if not taken:
        return [Objection("outranked", jump=(first, second))]
    return [Objection("short_connection_km", taken[0].distance_km, rules.short_connection_km, taken[0][:2])]


def _of_the_nearest_trial(trials: Trials, rules: RuptureRules) -> list[Objection]:
    """The rules that it fails, when all fail."""
    was_walked = trials.positive_share >= (rules.min_positive_share or 0)
    near = nearness(trials.products, rules)
    best = np.argmax(np.where(was_walked, 1 + near.max(axis=1), trials.positive_share))
    measured = {"min_positive_share": trials.positive_share[best]}
    if was_walked[best]:
        measured = dict(zip(("min_stress_ratio", "min_relative_stress"), trials.products[best, near[best].argmax()]))
    jump = int(trials.paths.last[best, 0]), int(trials.paths.first[best, 1])
    limits = {rule: getattr(rules, rule) or 0 for rule in measured}
    return [
        Objection(rule, float(value), limits[rule], jump) for rule, value in measured.items() if value < limits[rule]
    ]
