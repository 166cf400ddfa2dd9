"""The table shear_zone: areas that take up slip on no mapped fault, which UCERF 2 calls Type-C sources."""

from collections.abc import Iterator

import numpy as np

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.rates import distributions
from faultrates.solver.sources.nodes import AtNodes
from faultrates.solver.store.result_buffer import ResultBuffer
from faultrates.solver.store.source_list import ListedSource


class ShearZones(AtNodes):
    """A zone's earthquakes are spread evenly over its polygon. A source's details are its row of the table."""

    table, words = "shear_zone", "shear zones"

    def list_sources(self) -> Iterator[ListedSource]:
        for row in self.inputs.database.records("FROM shear_zone ORDER BY shear_zone"):
            yield ListedSource(row["shear_zone"], row["shear_zone"], "shear_zone", "type_c", details=row)

    def has_no_place(self, source: ListedSource) -> bool:
        return not source.details["polygon"]

    def write_nodes(self, results: ResultBuffer) -> None:
        for source in self.sources:
            row, number = source.details, source.rupture_id
            names = ("length_km", "depth_km", "slip_rate_mm_yr", "min_magnitude", "max_magnitude", "b_value")
            centres, rates = distributions.of_a_shear_zone(*(row[name] for name in names))
            seismic = rates * row["seismic_fraction"]
            results.add("result_node_bin", rupture_id=number, magnitude=centres, rate_per_yr=seismic)
            if row["polygon"]:
                longitude, latitude, area = _cells(row["polygon"])
                place = {"longitude": longitude, "latitude": latitude, "max_magnitude": 99.0}
                results.add("result_node", rupture_id=number, **place, scale=area / area.sum())


def _cells(polygon: str) -> tuple[Floats, Floats, Floats]:
    """The longitude and latitude of each 0.1° cell that it overlaps, and the area of that overlap on any scale."""
    import shapely

    from faultrates.schema import geometry

    shape = shapely.transform(geometry.read_polygon(polygon), lambda points: points * 10)
    west, south, east, north = np.round(shape.bounds)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east + 1), np.arange(south, north + 1)))
    area = shapely.area(shapely.intersection(shape, shapely.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5)))
    kept = area > 1e-6 * area.max()
    return ((x[kept] + 1800) % 3600 - 1800) / 10, y[kept] / 10, area[kept] * np.cos(np.radians(y[kept] / 10))
