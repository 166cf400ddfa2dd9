"""Changing the weights of the sets of equations until they fit about equally, as the 2023 US model does.

Arrays have a row for each cluster of faults and a column for each set. With m a set's mean |residual / σ| and T the
mean of the m's, a set whose m is above T gains weight, and one below loses it.
"""

import numpy as np

from faultrates.solver.numerics.arrays import Floats, quotient

#: A weight stays within this factor of where it began.
MOST_CHANGE = 100.0
#: A set's share in T fades to nothing as its weight falls from this factor below its start to the least, unless its m
#: is above T.
FADES_FROM = 50.0
#: In one round a weight is multiplied by √(m / T), but changes by at most this factor.
MOST_IN_A_ROUND = 2.0
#: The sets fit about equally when no weight would change by more than this share. Each m is then within 10% of T.
SETTLED = 0.05
#: Enough for a weight to go from one bound to the other in the smallest steps.
MOST_ROUNDS = 200
#: Below this many sigmas, a cluster's sets all fit, and what is left of their residuals says nothing.
FITS = 0.01


def next_factors(factors: Floats, misfits: Floats, worth: Floats) -> Floats:
    """Return the factors on the weights for the next round. A cluster that has settled keeps its own.

    Args:
        factors: Those of this round, which were all 1 at first.
        misfits: m, as these left it.
        worth: Each set's number of equations times its first weight; 0 if the cluster has no such set.

    >>> next_factors(np.ones((1, 2)), np.array([[1.0, 4.0]]), np.array([[5.0, 5.0]])).round(3).tolist()
    [[0.667, 1.333]]
    """
    present, least = worth > 0, 1 / MOST_CHANGE
    share = np.clip((factors - least) / (1 / FADES_FROM - least), 0, 1) * present
    share = np.where(misfits > _mean(misfits, share), present, share)
    target = _mean(misfits, share)
    new = factors * np.clip(np.sqrt(quotient(misfits, target)), 1 / MOST_IN_A_ROUND, MOST_IN_A_ROUND)
    new = np.clip(new, least, MOST_CHANGE)
    # The sets that are free to move make up the difference, so that the data as a whole count as much as they did.
    is_free = present & (new > 1 / FADES_FROM) & (new < MOST_CHANGE)
    left = np.maximum((worth * (1 - new * ~is_free)).sum(axis=1), 0)
    scale = quotient(left, (worth * new * is_free).sum(axis=1))[:, None]
    new = np.where(is_free, np.clip(new * scale, least, MOST_CHANGE), np.where(present, new, 1))
    goes_on = (target[:, 0] > FITS) & (np.abs(np.log(new / factors)).max(axis=1) > SETTLED)
    return np.where(goes_on[:, None], new, factors)


def _mean(misfits: Floats, share: Floats) -> Floats:
    return quotient((misfits * share).sum(axis=1), share.sum(axis=1))[:, None]
