"""Leaving room in a grid for the faults, as the 2023 US model does.

In each magnitude bin the grid gets the regional rate less that of the other sources. Near a fault, the magnitudes that
the fault can give are thinned by min(1, r / 12 km), and what is taken there goes to the other nodes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from faultrates.schema.geometry import unit_vectors
from faultrates.solver.numerics.arrays import Floats, Integers, quotient
from faultrates.solver.numerics.sphere import EARTH_RADIUS_KM
from faultrates.solver.seismicity.smoothing import Grid


@dataclass(frozen=True)
class FaultPoints:
    """Points all over the faults' planes."""

    longitude: Floats
    latitude: Floats
    depth_km: Floats
    #: The least magnitude that the fault gives there.
    min_magnitude: Floats


@dataclass(frozen=True)
class Nodes:
    """A grid's cells. One near a fault is there twice: part of its rate is cut off at the fault's least magnitude."""

    cell: Integers
    rate_per_yr: Floats
    #: Infinite for the part that is not cut off.
    max_magnitude: Floats


def thinned(grid: Grid, depth_km: float, faults: FaultPoints, within_km: float, edges: Floats) -> Nodes:
    """Return the grid's nodes, with the larger magnitudes thinned near the faults.

    Args:
        grid: The smoothed rates.
        depth_km: The depth of the nodes.
        faults: Points on the faults' planes.
        within_km: The distance at which thinning stops; 0 for none.
        edges: Those of the grid's magnitude bins.
    """
    cells, kept, cut_at = np.arange(len(grid.rate_per_yr)), np.ones(len(grid.rate_per_yr)), np.zeros(0)
    if within_km and len(faults.depth_km):
        planes = unit_vectors(faults.longitude, faults.latitude) * (EARTH_RADIUS_KM - faults.depth_km[:, None])
        nodes = unit_vectors(grid.longitude, grid.latitude) * (EARTH_RADIUS_KM - depth_km)
        distance_km, nearest = KDTree(planes).query(nodes, distance_upper_bound=within_km)
        least = np.maximum(np.append(faults.min_magnitude, np.inf)[nearest], edges[1])
        kept = np.where(least < edges[-1], np.minimum(distance_km / within_km, 1), 1)
        cut_at = least[kept < 1]
    near = cells[kept < 1]
    return Nodes(
        np.concatenate([cells, near]),
        np.concatenate([grid.rate_per_yr * kept, grid.rate_per_yr[near] * (1 - kept[near])]),
        np.concatenate([np.full(len(cells), np.inf), cut_at]),
    )


def factors(nodes: Nodes, edges: Floats, regional: Floats, others: Floats) -> Floats:
    """Return a factor for each magnitude bin, which makes the nodes add up to the region's rate less the others'.

    Args:
        nodes: As `thinned` gives them.
        edges: Those of the bins.
        regional: The rate of all earthquakes in each bin, in 1/yr.
        others: That of the sources besides the grid.
    """
    reaching = np.array([nodes.rate_per_yr[nodes.max_magnitude > edge + 0.05].sum() for edge in edges[:-1]])
    return quotient(np.maximum(1 - others / regional, 0), reaching / nodes.rate_per_yr.sum())
