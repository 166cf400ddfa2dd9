"""Strain rates by Kostrov's (1974) sum, and the measures of Table 9 of the UCERF 2 report.

A fault of area A that slips at the rate v in the direction u, with the normal n, adds A v (u n + n u) / 2 V to the
strain rate of a volume V. An earthquake adds the same with its moment over the shear modulus in place of A v.
"""

import numpy as np

from faultrates.schema.strain import Strain
from faultrates.solver.numerics.arrays import Floats

#: East, north and up, in the order of every tensor here.
TERMS = ("ee", "nn", "uu", "en", "eu", "nu")


def described(basis: str, deformation_model: str | None, tensor: Floats, plates: Strain | None) -> Strain:
    """Return a strain rate with its horizontal principal rates, and its measures.

    Args:
        basis: What it is worked out from.
        deformation_model: The name of the slip rates, if it is worked out from those.
        tensor: Its six `TERMS`, in 1/yr.
        plates: The strain rate to compare it with, if there is one.

    >>> described("slip rates", None, np.array([0, 0, 0, 2e-7, 0, 0]), None).shortening_azimuth_deg
    135.0
    """
    east, north, up, east_north, *_ = tensor.tolist()
    mean, shear = (east + north) / 2, float(np.hypot((east - north) / 2, east_north))
    azimuth = vertical = accommodated = turned = None
    if shear > 1e-9 * np.abs(tensor).max():
        azimuth = round(float(np.degrees(np.arctan2(2 * east_north, north - east))) / 2 + 90, 9) % 180
        vertical = 100 * up / shear
    if plates:
        accommodated = 100 * (abs(mean) + shear) / max(map(abs, plates.principal))
        turned = None if azimuth is None else (azimuth - (plates.shortening_azimuth_deg or 0) + 90) % 180 - 90
    principal = mean + shear, mean - shear
    return Strain(basis, deformation_model, tuple(tensor.tolist()), principal, azimuth, accommodated, turned, vertical)


def of_a_boundary(rate_mm_yr: float, azimuth_deg: float, across_azimuth_deg: float, outline_km: Floats) -> Floats:
    """Return the tensor of one plate boundary that runs the whole length of a region, times that length, in km mm/yr.

    Args:
        rate_mm_yr: The speed of the far plate, as seen from the near one.
        azimuth_deg: The direction of that motion.
        across_azimuth_deg: The direction from the near plate to the far one.
        outline_km: The region's corners, east and north on a plane.
    """
    motion, across = (np.array([np.sin(way), np.cos(way)]) for way in np.radians([azimuth_deg, across_azimuth_deg]))
    length_km = np.ptp(outline_km @ (across[1], -across[0]))
    east, north = motion * across
    # The crust keeps its volume, so what it loses across it gains in thickness.
    return rate_mm_yr * length_km * np.array([east, north, -east - north, motion @ across[::-1] / 2, 0, 0])
