"""The ruptures of connected faults and of tiles, as their rules last gave them.

These follow from the inputs, so they have no history. People read them through the view `rupture`.
"""

import sqlalchemy

from faultrates.schema.declaration import Declared, column, list_column


class ResultStretch(Declared, table=True):
    """Some neighbouring subsections, in the direction that a rupture runs through them."""

    __tablename__ = "result_stretch"

    stretch_id: int = column("Number of the stretch, from 1", key=True)
    fault: str = column("Name of the fault")
    stretch: str = column("Its part of a rupture's name")
    first_segment: str = column("Its first subsection")
    last_segment: str = column("Its last subsection")


class ResultSetRupture(Declared, table=True):
    """A rupture, as its stretches."""

    __tablename__ = "result_set_rupture"

    fault: str = column("Name of the fault", key=True)
    place: int = column("Its order among the ruptures of its fault", key=True)
    typed_name: str | None = column("Its name, if an input table names it")
    stretch_ids: list[int] = list_column("Numbers of its stretches, in order", sqlalchemy.Integer)
    segment_count: int = column("How many segments it breaks")
    jump_count: int = column("How many times it jumps from one parent to another")
    length_km: float = column("Length along strike", unit="km")
    area_km2: float = column("Seismogenic area", unit="km²")
    magnitude: float | None = column("By the study's own scaling relation", unit="Mw")


class ResultStress(Declared, table=True):
    """What slip on one parent does to another, kept for the Coulomb rules. Any row can be worked out again."""

    __tablename__ = "result_stress"

    source_key: str = column("A hash of the geometry and the rake of the parent that slips", key=True)
    receiver_key: str = column("That of the parent which feels it", key=True)
    sums: list[float] = list_column(
        "For each receiving subsection and each slipping one, the stress in MPa; then the positive pairs of patches",
        sqlalchemy.Double,
    )
