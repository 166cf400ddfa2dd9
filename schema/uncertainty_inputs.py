"""The tables of what is uncertain in the inputs, and of what limits it."""

from faultrates.schema.declaration import Curated, column
from faultrates.schema.inputs import fault_key, segment_key
from faultrates.schema.limits import QUANTITIES


class Distribution(Curated, table=True):
    """What `sample` draws: a value, a range, or a normal distribution. Several rows are weighted options."""

    __tablename__ = "distribution"
    refers_to = (("segment", ("fault", "segment")),)

    fault: str = fault_key()
    segment: str = segment_key()
    quantity: str = column("What is drawn", key=True, choices=tuple(QUANTITIES))
    option: str | None = column("Name of the option, where there are several", None, key=True)
    weight: float = column("Its weight; those of a quantity sum to 1", 1.0, ge=0, le=1)
    value: float | None = column("The value; with a sigma, the mean, and blank for the segment's own", None)
    sigma: float | None = column("Standard deviation of a normal distribution", None, gt=0)
    truncation: float = column("Where the normal distribution is cut off, in sigmas", 2.0, gt=0, le=8)
    minimum: float | None = column("Lower end of a range, or of the normal distribution", None)
    maximum: float | None = column("Upper end; for a last event, alone it means 'not since'", None)
    together: str | None = column("A label: quantities that share one are high or low together", None)


class Transect(Curated, table=True):
    """Segments whose slip rates must add up to within a range. `sample` rejects the draws that do not."""

    __tablename__ = "transect"
    refers_to = (("segment", ("fault", "segment")),)

    transect: str = column("Name of the transect", key=True)
    fault: str = fault_key()
    segment: str = segment_key()
    min_mm_yr: float | None = column(
        "The least that its slip rates may add up to; one of its rows is enough", None, unit="mm/yr", ge=0
    )
    max_mm_yr: float | None = column("The most that its slip rates may add up to", None, unit="mm/yr", ge=0)


class FaultWeight(Curated, table=True):
    """A fault's own weights at a probability level of the logic tree. A choice that it leaves out has none."""

    __tablename__ = "fault_weight"
    refers_to = (("fault", ("fault",)),)

    fault: str = fault_key()
    level: str = column("Level of the logic tree", key=True)
    choice: str = column("A choice at that level", key=True)
    weight: float = column("Its weight on this fault", ge=0)
