"""The tables that only a system inversion uses. Each names mapped faults, whichever system they are in."""

from faultrates.schema.declaration import Curated, column


class NamedFault(Curated, table=True):
    """Mapped faults that are parts of one fault, for jumps_between_faults=false. With no rows, their names decide."""

    __tablename__ = "named_fault"

    named_fault: str = column("Name of the whole fault", key=True)
    parent: str = column("One of its mapped faults", key=True)


class Boundary(Curated, table=True):
    """A place that few ruptures pass in a system inversion: between two mapped faults, or all of one that creeps."""

    __tablename__ = "boundary"

    boundary: str = column("Name of the boundary", key=True)
    parent: str = column("The mapped fault on one side; or the one that is itself the boundary")
    other_parent: str | None = column(
        "The mapped fault on the other side; blank to limit every jump on or off parent", None
    )
    latitude: float | None = column(
        "Where it is, WGS 84. Given that, ways round it by other faults are limited too",
        None,
        unit="degrees",
        ge=-90,
        le=90,
    )
    longitude: float | None = column("Where it is, WGS 84", None, unit="degrees", ge=-180, le=360)
    max_passthrough: float | None = column(
        "The most that may jump, as a share of the ruptures that reach it; blank for the setting boundary_passthrough",
        None,
        ge=0,
        le=1,
    )


class StatedRate(Curated, table=True):
    """How often an earthquake of about one size repeats on a mapped fault alone, for a system inversion to fit."""

    __tablename__ = "stated_rate"

    stated_rate: str = column("Name of the earthquake", key=True)
    parent: str = column("The mapped fault that it keeps to")
    min_magnitude: float = column("The least that it is", unit="Mw", gt=0, lt=11)
    max_magnitude: float = column("The most that it is", unit="Mw", gt=0, lt=11)
    rate_per_yr: float = column("Summed rate of the ruptures that stand for it", unit="1/yr", ge=0)
    sigma_per_yr: float = column("Standard deviation of that rate", unit="1/yr", gt=0)
    weight: float = column("How much it counts against the slip rates", 10.0, gt=0, le=1000)
