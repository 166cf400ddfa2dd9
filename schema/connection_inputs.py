"""The tables that give a connected fault its ruptures."""

from faultrates.schema.declaration import Curated, column


class ParentConnection(Curated, table=True):
    """Where ruptures can jump between two mapped faults, either way. `connect` finds these, and you can add more."""

    __tablename__ = "parent_connection"

    from_parent: str = column("The mapped fault on one side", key=True)
    to_parent: str = column("The mapped fault on the other", key=True)
    connection_number: int | None = column(
        "Blank for the first connection between these two, and 2, 3 and so on for any more",
        None,
        key=True,
        seldom=True,
        ge=2,
    )
    allowed: bool = column("False to forbid the jump", True)
    found: bool = column("True if it was found from the map, and follows it; false to keep it as it is typed", False)
    from_segment: str | None = column("The subsection of from_parent; blank for the closest", None)
    to_segment: str | None = column("The subsection of to_parent; blank for the closest", None)
    distance_km: float | None = column("The least distance between the two in 3-D, as measured", None, unit="km", ge=0)
    turn_deg: float | None = column(
        "The least that a rupture turns at this jump, as measured", None, unit="degrees", ge=0, le=180
    )
    rake_change_deg: float | None = column(
        "The difference between their rakes, as measured", None, unit="degrees", ge=0, le=180
    )
    max_passthrough: float | None = column(
        "In a system inversion, the most that may jump, as a share of the ruptures that reach either end; blank for "
        "the limit that its distance gives",
        None,
        ge=0,
        le=1,
    )


class RuptureRule(Curated, table=True):
    """The rules that the ruptures of connected faults and of tiles must pass. One not listed keeps its default."""

    __tablename__ = "rupture_rule"

    rule: str = column("Name of the rule", key=True)
    value: float | None = column("Its limit, in the unit that its name gives; blank for no limit")
