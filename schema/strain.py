"""The strain rates of a region, as the solver hands them to the reports."""

from dataclasses import dataclass

FROM_PLATES, FROM_SLIP, FROM_EARTHQUAKES = "plate motion", "slip rates", "earthquakes"


@dataclass(frozen=True)
class Strain:
    """A strain rate, in 1/yr, with extension positive."""

    #: What it is worked out from: one of the three above.
    basis: str
    deformation_model: str | None
    #: East-east, north-north, up-up, east-north, east-up and north-up.
    tensor: tuple[float, ...]
    #: The greatest and the least horizontal rates.
    principal: tuple[float, float]
    #: That of the least, from 0 to 180, if the two differ.
    shortening_azimuth_deg: float | None
    #: The measures of Table 9 of the UCERF 2 report. The first two compare it with the plate motion, if there is any.
    percent_accommodated: float | None
    angular_difference_deg: float | None
    percent_vertical: float | None


@dataclass(frozen=True)
class Block:
    """A region as a slab of crust."""

    area_km2: float
    thickness_km: float
    #: That of the plate motion comes first, if the region has one.
    strains: list[Strain]
    notes: list[str]
