"""The tables of dated earthquakes."""

from typing import Any

from faultrates.schema.declaration import Curated, column
from faultrates.schema.inputs import fault_key

TIME_SCALES = ("calendar", "bp")


def site_key() -> Any:
    return column("Name of the site", key=True)


def event_key() -> Any:
    return column("Name of the event, unique at its site", key=True)


class PaleoEvent(Curated, table=True):
    """An earthquake seen at a trench site. A date with no sigma is historical, and joins all others of that year."""

    __tablename__ = "paleo_event"
    sort_by = ("fault", "site", "sequence", "event")
    refers_to = (("paleo_site", ("fault", "site")),)

    fault: str = fault_key()
    site: str = site_key()
    event: str = event_key()
    time_scale: str = column("Whether its dates are calendar years, or years before 1950", choices=TIME_SCALES)
    sequence: int | None = column("Order in the trench, from 1 for the youngest; blank to go by date", None, ge=1)
    date: float | None = column("Its date, or the mean of it", None, unit="year")
    sigma_yr: float | None = column("Standard deviation of the date", None, unit="yr", ge=0)
    oldest_date: float | None = column(
        "In place of date and sigma_yr, the older end of its 95% range", None, unit="year"
    )
    youngest_date: float | None = column("The younger end of its 95% range", None, unit="year")
    displacement_m: float | None = column("Slip at the site", None, unit="m", gt=0)
    min_displacement_m: float | None = column("The least slip that the trench allows", None, unit="m", ge=0)
    max_displacement_m: float | None = column("The most slip that the trench allows", None, unit="m", gt=0)
    correlate: bool = column("False to leave it out of scenarios", True)
    certain: bool | None = column("False if it may not have been an earthquake at all; blank for true", None)


class PaleoDateBin(Curated, table=True):
    """The full distribution of an event's date, as from OxCal. It overrules the dates in paleo_event."""

    __tablename__ = "paleo_date_bin"
    refers_to = (("paleo_event", ("fault", "site", "event")),)

    fault: str = fault_key()
    site: str = site_key()
    event: str = event_key()
    date: float = column("Centre of the bin, on the event's time scale", unit="year", key=True)
    probability: float = column("Its probability, on any scale", ge=0)


class PaleoAnchor(Curated, table=True):
    """A place beyond the last trench that a rupture is taken to reach if it slipped enough at that trench."""

    __tablename__ = "paleo_anchor"
    refers_to = (("fault", ("fault",)),)

    fault: str = fault_key()
    anchor: str = column("Name of the place", key=True)
    position_km: float = column("Its distance along the fault, as for a site", unit="km")
    trigger_m: float = column("The slip at the outermost site that carries a rupture here", unit="m", ge=0)
    displacement_m: float = column("Mean slip here, which sets how far a rupture runs on beyond it", unit="m", gt=0)
