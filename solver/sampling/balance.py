"""Choosing a few branches of a logic tree so that each choice comes as often as its weight says.

This is herding (Welling, 2009). Each branch is in turn the one that brings the counts of the choices, and less firmly
those of each two choices together, nearest to their weights. So a few dozen branches give a good mean of thousands.
"""

from collections.abc import Sequence

import numpy as np

from faultrates.solver.numerics.arrays import Floats, Integers

#: How much the count of two choices together matters, and that of a whole branch, beside that of one choice.
OF_A_PAIR, OF_A_BRANCH = 0.02, 0.02
#: So many times over, each branch that has been chosen is put back and chosen again.
PASSES = 4


def balanced(choices: Sequence[Sequence[tuple[str, str]]], weights: Floats, count: int, seed: int) -> Integers:
    """Return the numbers of `count` branches, in a random order. Each then counts equally.

    Args:
        choices: For each branch, its level and its choice at each level.
        weights: That of each branch. One of weight 0 is never chosen.
        count: How many are wanted.
        seed: Settles which of many equally good sets it is.

    >>> tree = [[("b", b), ("gap", gap)] for b in "xy" for gap in "xyz"]
    >>> np.bincount(balanced(tree, np.full(6, 1 / 6), 12, seed=0)).tolist()
    [2, 2, 2, 2, 2, 2]
    """
    random, number = np.random.default_rng(seed), {one: None for own in choices for one in own}
    takes = np.array([[one in set(own) for one in number] for own in choices], dtype=float).reshape(len(choices), -1)
    wanted = count * weights / weights.sum()
    surely = np.floor(wanted + 1e-9).astype(int)
    lacking = wanted - surely

    def likeness(branch: int) -> Floats:
        shared = takes @ takes[branch]
        return shared + OF_A_PAIR * shared**2 + OF_A_BRANCH * (np.arange(len(takes)) == branch)

    # For each branch, how much the choices that it takes are still lacking; less what taking it would overdo.
    need = takes @ (takes.T @ lacking) + OF_A_PAIR * ((takes @ ((takes.T * lacking) @ takes)) * takes).sum(axis=1)
    need += OF_A_BRANCH * lacking - (takes.sum(axis=1) + OF_A_PAIR * takes.sum(axis=1) ** 2) / 2
    need = np.where(weights > 0, need + 1e-6 * random.random(len(need)), -np.inf)
    chosen = np.full(count - surely.sum(), -1)
    for place in np.tile(np.arange(len(chosen)), 1 + PASSES):
        if chosen[place] >= 0:
            need += likeness(chosen[place])
        chosen[place] = need.argmax()
        need -= likeness(chosen[place])
    return random.permutation(np.append(np.repeat(np.arange(len(weights)), surely), chosen))
