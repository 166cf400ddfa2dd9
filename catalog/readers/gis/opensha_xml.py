"""The sections of a fault model in OpenSHA's XML, as the features that its GeoJSON would have."""

from faultrates.catalog.readers.archives import parse_xml
from faultrates.catalog.readers.gis.features import Feature, to_degrees_from
from faultrates.schema.problems import DataError, Problem

#: Each attribute's name in OpenSHA's GeoJSON.
_PROPERTIES = {
    "sectionId": "FaultID",
    "sectionName": "FaultName",
    "parentSectionName": "ParentName",
    "aveDip": "DipDeg",
    "dipDirection": "DipDir",
    "aveRake": "Rake",
    "aveUpperDepth": "UpDepth",
    "aveLowerDepth": "LowDepth",
    "aveLongTermSlipRate": "SlipRate",
    "slipRateStdDev": "SlipRateStdDev",
    "aseismicSlipFactor": "AseismicSlipFactor",
    "couplingCoeff": "CouplingCoeff",
    "dateOfLastEventMillis": "DateLastEvent",
    "slipInLastEvent": "SlipLastEvent",
}
#: Other XML that a user may have, by its root.
_NOT_READ = {
    "nrml": "is OpenQuake's NRML, which faultrates writes but does not read; import the map that it was made from",
    "kml": "is KML; give it the ending .kml",
    "FeatureCollection": "is GML, which is not read; save it as GeoJSON or a GeoPackage",
    "metadata": "describes a Shapefile; import the .shp",
}


def parse_fault_model(data: bytes, label: str) -> list[Feature]:
    root = parse_xml(data, label)
    sections = [element for element in root.iter() if "sectionName" in element.attrib]
    if not sections:
        message = f"is XML that starts with <{root.tag}>, and is neither QuakeML nor a list of OpenSHA fault sections"
        raise DataError([Problem(_NOT_READ.get(root.tag, message), label)])
    features = []
    for number, section in enumerate(sections, start=1):
        places = [place for trace in section.findall("FaultTrace") for place in trace.iter("Location")]
        points = [[place.get("Longitude"), place.get("Latitude"), place.get("Depth", 0)] for place in places]
        properties = {_PROPERTIES.get(name, name): value for name, value in section.attrib.items()}
        # Java's least whole number stands for no date.
        if properties.get("DateLastEvent") == str(-(2**63)):
            del properties["DateLastEvent"]
        features.append(
            Feature(number, properties, {"type": "LineString", "coordinates": points}, to_degrees_from(None, label))
        )
    return features
