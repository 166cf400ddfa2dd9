"""Pieces of OpenQuake's NRML 0.5. Every name that a user gave passes through `attribute`."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO
from xml.sax.saxutils import quoteattr

import numpy as np

from faultrates.reports.exports.sheets import Sheet
from faultrates.reports.surfaces import Surface
from faultrates.schema import geometry
from faultrates.schema.problems import DataError
from faultrates.schema.tectonic_regions import DEFAULT as DEFAULT_REGION

log = logging.getLogger(__name__)

OPENQUAKE_DECIMALS = 5
SLIVER_KM2 = 2.0
#: To OpenQuake, the two ends of a shorter piece of trace could be one point.
SHORTEST_LEG_KM = 0.003
#: Rectangles stand for a section if none of their corners is this far from its true place.
MOST_SKEW_KM = 0.3
_NOT_XML = re.compile(r"[\x00-\x1f\ufffe\uffff]")


def attribute(text: object) -> str:
    """
    >>> print(attribute("A & <B>"))
    "A &amp; &lt;B&gt;"
    """
    return quoteattr(_NOT_XML.sub(" ", str(text)))


def region_names(regions: Iterable[str]) -> dict[str, str]:
    """Return the name under which each tectonic region is written.

    OpenQuake looks for them in the raw text of a source model, and so cannot match one that XML must escape. And it
    stores them as ASCII.
    """
    names = {one: unicodedata.normalize("NFKD", one).encode("ascii", "ignore").decode() for one in regions}
    names = {one: " ".join(re.sub("[<>'\"]", "", name.replace("&", " and ")).split()) for one, name in names.items()}
    for typed, name in ((typed, name) for typed, name in names.items() if name != typed):
        if not name or name == DEFAULT_REGION or list(names.values()).count(name) > 1:
            mend = "name it in plain Latin letters, without &, <, > or quotes"
            raise DataError(f"OpenQuake cannot take the tectonic region {typed!r}; {mend}")
        log.warning("OpenQuake cannot take the tectonic region %r, so it is written as %r", typed, name)
    return names


@contextmanager
def document(path: Path, root: str, attributes: str) -> Iterator[TextIO]:
    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="utf-8"?>\n')
        file.write('<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">\n')
        file.write(f"<{root} {attributes}>\n")
        yield file
        file.write(f"</{root}>\n</nrml>\n")


def numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.12g}" for value in values)


def rake(degrees: float | None) -> float:
    """OpenQuake refuses −180, so that is looked for after rounding.

    >>> rake(-179.99999), rake(-179.9), rake(None)
    (180.0, -179.9, 0.0)
    """
    rounded = round(float(degrees or 0), 3)
    return 180.0 if rounded == -180 else rounded


def line(points: np.ndarray) -> str:
    return f"<gml:LineString><gml:posList>{numbers(points.ravel())}</gml:posList></gml:LineString>"


def distribution(magnitudes: list[float], rates: list[float]) -> str:
    columns = f"<occurRates>{numbers(rates)}</occurRates><magnitudes>{numbers(magnitudes)}</magnitudes>"
    return f"<arbitraryMFD>{columns}</arbitraryMFD>"


def planes(surface: Surface) -> list[str]:
    """A rectangle for each straight piece of the trace, so that the areas add up to ours exactly."""
    legs = np.stack([surface.trace[:-1], surface.trace[1:]], axis=1)
    right = geometry.course(legs, legs[:, ::-1])[0] + (90, -90)
    top_km, bottom_km = surface.seismogenic_depths_km
    top, bottom = (surface.down_dip(legs, depth, right) for depth in (top_km, bottom_km))
    # OpenQuake rounds each corner to about a metre, and then refuses a sliver whose two edges differ in length.
    length_km = geometry.course(legs[:, 0], legs[:, 1])[1]
    is_sliver = length_km * (bottom_km - top_km) < SLIVER_KM2
    down_dip = (bottom - top)[is_sliver, :1].round(OPENQUAKE_DECIMALS)
    top[is_sliver] = top[is_sliver].round(OPENQUAKE_DECIMALS)
    bottom[is_sliver] = geometry.wrapped(top[is_sliver] + down_dip)
    return [
        "<planarSurface>"
        + "".join(
            f'<{edge}{side} lon="{points[leg, end, 0]:.7f}" lat="{points[leg, end, 1]:.7f}" depth="{depth:.6f}"/>'
            for edge, points, depth in (("top", top, top_km), ("bottom", bottom, bottom_km))
            for end, side in enumerate(("Left", "Right"))
        )
        + "</planarSurface>\n"
        for leg in np.flatnonzero(length_km > SHORTEST_LEG_KM)
    ]


def kite(edges: list[np.ndarray]) -> str:
    """A profile down through each point of these edges, from the top one. OpenQuake makes a mesh of it."""
    profiles = "".join(f"<profile>{line(np.array(points))}</profile>" for points in zip(*edges))
    return f"<kiteSurface>{profiles}</kiteSurface>\n"


def is_square(surface: Surface) -> bool:
    """Whether `planes` will do for it. A rectangle can dip only at right angles to its piece of trace."""
    azimuths, lengths_km = geometry.course(surface.trace[:-1], surface.trace[1:])
    turns = np.radians(azimuths + 90 - surface.dip_direction_deg)[lengths_km > SHORTEST_LEG_KM]
    return bool((2 * surface.reach_km * np.abs(np.sin(turns / 2)) < MOST_SKEW_KM).all())


def simple_fault(sheet: Sheet) -> str:
    depths = f"<upperSeismoDepth>{sheet.top_km:.6f}</upperSeismoDepth>"
    depths += f"<lowerSeismoDepth>{sheet.bottom_km:.6f}</lowerSeismoDepth>"
    return f"<simpleFaultGeometry>{line(sheet.trace)}<dip>{sheet.dip_deg:.10g}</dip>{depths}</simpleFaultGeometry>"


def multi_point(
    nodes: list[tuple[float, float, float, list[float]]],
    upper_km: float,
    lower_km: float,
    dip: float,
    rake_deg: float,
    strike: float | None,
) -> str:
    """A node is a longitude, a latitude, its first bin and its rates. With no strike, four are equally likely."""
    strikes = (0, 90, 180, 270) if strike is None else (strike % 360,)
    planes = "".join(
        f'<nodalPlane strike="{one:g}" dip="{dip:g}" rake="{rake(rake_deg):g}" probability="{1 / len(strikes)}"/>'
        for one in strikes
    )
    places = geometry.wrapped(np.array([node[:2] for node in nodes]))
    return (
        f"<multiPointGeometry><gml:posList>{numbers(places.ravel())}</gml:posList>\n"
        f"<upperSeismoDepth>{upper_km:g}</upperSeismoDepth><lowerSeismoDepth>{lower_km:g}</lowerSeismoDepth>"
        "</multiPointGeometry>\n<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1</ruptAspectRatio>\n"
        f'<multiMFD kind="incrementalMFD" size="{len(nodes)}"><bin_width>0.1</bin_width>\n'
        f"<min_mag>{numbers(node[2] for node in nodes)}</min_mag>\n"
        f"<occurRates>{' '.join(f'{rate:.7g}' for node in nodes for rate in node[3])}</occurRates>\n"
        f"<lengths>{numbers(len(node[3]) for node in nodes)}</lengths></multiMFD>\n"
        f"<nodalPlaneDist>{planes}</nodalPlaneDist>"
        f'<hypoDepthDist><hypoDepth depth="{(upper_km + lower_km) / 2:g}" probability="1"/></hypoDepthDist>'
    )
