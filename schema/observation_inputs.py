"""The tables of what has been observed: earthquakes and plate motion. A model is tested against them.

No solve reads them, so changing one leaves a run up to date.
"""

from faultrates.schema.declaration import Curated, column


class Earthquake(Curated, table=True):
    """An earthquake that was recorded, by instruments or in history."""

    __tablename__ = "earthquake"
    sort_by = ("time", "earthquake")
    indexed = False
    affects_results = "false"

    earthquake: str = column("Its id; import makes one from the time and place if the file has none", key=True)
    time: str = column("When it happened, as 1989-10-18T00:04:15 in UTC, or as much of that as is known")
    longitude: float = column("Longitude of the epicentre, WGS 84", unit="degrees", ge=-180, le=360)
    latitude: float = column("Latitude of the epicentre, WGS 84", unit="degrees", ge=-90, le=90)
    magnitude: float = column(
        "Its magnitude, which is taken for Mw unless magnitude_conversion has its type", gt=-5, le=9.7
    )
    depth_km: float | None = column("Depth of the hypocentre", None, unit="km", ge=-10, le=800)
    magnitude_type: str | None = column("The scale of its magnitude, such as Mw or ML", None)
    mainshock: bool | None = column("Whether the catalog's makers call it a mainshock; see the setting decluster", None)


class MagnitudeConversion(Curated, table=True):
    """A relation that turns the magnitudes M of one type into Mw = intercept + slope × M + quadratic × M²."""

    __tablename__ = "magnitude_conversion"
    sort_by = ("magnitude_type", "min_magnitude")
    affects_results = "false"

    magnitude_type: str = column("The type that it converts, such as ML", key=True)
    slope: float = column("The factor on M", ge=-10, le=10)
    intercept: float = column("The constant", ge=-20, le=20)
    quadratic: float | None = column("The factor on M²; blank for 0", None, ge=-1, le=1)
    min_magnitude: float | None = column(
        "It holds from this M up to the type's next row; blank for from the least", None, key=True, gt=-5, lt=10
    )


class Completeness(Curated, table=True):
    """Since when the table earthquake has every earthquake of a magnitude or more."""

    __tablename__ = "completeness"
    sort_by = ("region", "min_magnitude")
    affects_results = "false"

    min_magnitude: float = column(
        "The least magnitude that is complete, as the view earthquake_detail has it", key=True, gt=-5, lt=10
    )
    since_year: float = column("It is complete from the start of this calendar year", unit="year")
    region: str | None = column("The region where this holds; blank for wherever no region has rows", None, key=True)


class Path(Curated, table=True):
    """A line across the faults, along which their slip is summed and set beside the motion of the plates."""

    __tablename__ = "path"
    affects_results = "false"

    path: str = column("Name of the path", key=True)
    trace: str = column("The line in WGS 84, as LINESTRING (longitude latitude, longitude latitude)")
    plate_rate_mm_yr: float | None = column("Speed of its end, seen from its start", None, unit="mm/yr", ge=0)
    plate_azimuth_deg: float | None = column(
        "The azimuth that its end moves towards", None, unit="degrees", ge=0, le=360
    )
    plate_sigma_mm_yr: float | None = column("Standard deviation of that speed", None, unit="mm/yr", ge=0)


class PlateMotion(Curated, table=True):
    """The motion of one side of a region relative to the other, which the region's strain is set beside."""

    __tablename__ = "plate_motion"
    refers_to = (("region", ("region",)),)
    affects_results = "false"

    region: str = column("Name of the region", key=True)
    plate_rate_mm_yr: float = column("Speed of the moving side, seen from the fixed side", unit="mm/yr", gt=0)
    plate_azimuth_deg: float = column("The azimuth that it moves towards", unit="degrees", ge=0, le=360)
    across_azimuth_deg: float = column(
        "The azimuth straight across the boundary, from the fixed side to the moving one", unit="degrees", ge=0, le=360
    )
    thickness_km: float | None = column(
        "Thickness of the layer that is strained; blank for its faults' mean lower depth", None, unit="km", gt=0, le=700
    )
