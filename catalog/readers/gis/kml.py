"""The placemarks of a KML file, as features."""

import html
import re
from typing import Any
from xml.etree.ElementTree import Element

from faultrates.catalog.readers.archives import parse_xml
from faultrates.catalog.readers.gis.features import Feature, to_degrees_from
from faultrates.schema.problems import DataError, Problem

#: ArcGIS writes a feature's attributes into its description, as a table of two columns.
_TABLE_ROW = re.compile(r"(?is)<tr[^>]*>\s*<t[dh][^>]*>([^<]*)</t[dh]>\s*<td[^>]*>([^<]*)</td>\s*</tr>")


def parse_kml(data: bytes, label: str, problems: list[Problem]) -> tuple[list[Feature], dict[str, list[Feature]]]:
    """All of its features, and those in each of its folders."""
    root = parse_xml(data, label)
    if root.tag not in ("kml", "Document"):
        raise DataError([Problem(f"is not KML; it starts with <{root.tag}>", label)])
    if root.find(".//NetworkLink") is not None:
        problems.append(Problem("has links to other files, which are not followed", label, severity="warning"))
    features = {
        placemark: Feature(number, _properties(placemark), _geometry(placemark), to_degrees_from(None, label))
        for number, placemark in enumerate(root.iter("Placemark"), start=1)
    }
    folders: dict[str, list[Feature]] = {}
    for folder in root.iter("Folder"):
        name = folder.findtext("name", "").strip()
        folders.setdefault(name, []).extend(features[placemark] for placemark in folder.iter("Placemark"))
    return list(features.values()), folders


def _properties(placemark: Element) -> dict[str, Any]:
    description = placemark.findtext("description", "")
    table = {html.unescape(name).strip(): html.unescape(value) for name, value in _TABLE_ROW.findall(description)}
    properties = {"name": placemark.findtext("name", "")} | (table or {"description": description})
    properties |= {item.get("name", ""): item.findtext("value", "") for item in placemark.iter("Data")}
    properties |= {item.get("name", ""): item.text or "" for item in placemark.iter("SimpleData")}
    return {name: value.strip() for name, value in properties.items() if value.strip() not in ("", "<Null>")}


def _geometry(placemark: Element) -> dict[str, Any]:
    """As GeoJSON has it, with the numbers still as text. Altitudes are left out."""

    def points(element: Element) -> list[list[str]]:
        text = re.sub(r"\s*,\s*", ",", element.findtext("coordinates", ""))
        return [point.split(",")[:2] for point in text.split()]

    shapes: dict[str, Any] = {
        "MultiPoint": [point for one in placemark.iter("Point") for point in points(one)],
        "MultiLineString": [points(one) for one in placemark.iter("LineString")],
        "MultiPolygon": [[points(ring) for ring in one.iter("LinearRing")] for one in placemark.iter("Polygon")],
    }
    return {"geometries": [{"type": kind, "coordinates": parts} for kind, parts in shapes.items()]}
