"""The Type-A and Type-B faults of the folder."""

from collections import defaultdict
from typing import Any

import numpy as np

from faultrates.catalog.readers.interface import Incoming
from faultrates.catalog.readers.ucerf2 import folder as files
from faultrates.catalog.readers.ucerf2.folder import Folder, reading

MORE_CONNECTED = "more"
CREEPING_SECTION = "San Andreas (Creeping Segment)"
#: These have slip rates, but the model treats them by grids or by stated rates.
_NOT_TYPE_B = (CREEPING_SECTION, "Mendocino", "Brawley (Seismic Zone)", "Carson Range (Genoa)", "Antelope Valley")
#: Appendix G holds this rupture at its least rate.
_PINNED = ("San Jacinto", "C")
_AREA = f"The area is at {files.KM_PER_DEGREE} km a degree, as in the original; clear it if you edit the sections"
_STATUSES = {-1: "unknown", -2: "unlikely"}

#: Fault → segment → the numbers of its sections.
Faults = dict[str, dict[str, list[int]]]


def add(folder: Folder, source: Incoming) -> None:
    type_a = _type_a(folder, source)
    type_b = _type_b(folder, source, type_a)
    kinds = [{"fault": name, "fault_type": "b" if name in type_b else None} for name in type_a | type_b]
    source.add_rows("fault", files.SECTIONS, kinds)
    dates = _last_events(folder, type_a)
    segments = [(fault, *segment) for fault, own in (type_a | type_b).items() for segment in own.items()]
    source.add_rows(
        "segment",
        files.SEGMENTED,
        [
            {"fault": fault, "segment": segment, "length_km": None, "width_km": None, "source": files.SECTIONS}
            | {"area_km2": round(sum(folder.sections[number].area_km2 for number in numbers), 4), "note": _AREA}
            | dates.get((fault, segment), {})
            for fault, segment, numbers in segments
        ],
    )
    source.add_rows(
        "section",
        files.SECTIONS,
        [
            {"fault": fault, "segment": segment, "section": section.name, "source": files.SECTIONS} | section.shape
            for fault, segment, numbers in segments
            for section in map(folder.sections.__getitem__, numbers)
        ],
    )
    source.add_rows(
        "slip_rate", files.SLIP_RATES, [row for segment in segments for row in _slip_rates(folder, *segment)]
    )
    source.add_rows("floating_source", files.UNSEGMENTED, _floating_sources(folder, type_a))
    source.add_rows("paleo_site", files.SITES, _sites(folder))


def _type_a(folder: Folder, source: Incoming) -> Faults:
    """The workbook's ruptures of one segment give the segments' short names, and those of two give the links."""
    rates: list[dict[str, Any]] = []
    rows = folder.sheet(files.A_PRIORI)
    with reading(files.A_PRIORI):
        for start in (place for place, row in enumerate(rows) if row[0] == "Rupture"):
            fault, models = rows[start - 1][0], [name.lower().replace(" ", "_") for name in rows[start][1:4]]
            for rupture, *values in rows[start + 1 : [row[0] for row in rows].index("TOTAL", start)]:
                rates += [
                    {"fault": fault, "rupture": rupture, "a_priori_model": model, "source": files.A_PRIORI}
                    | {"rate_per_yr": None if rate < 0 else rate, "status": _STATUSES.get(rate, "known")}
                    | {"pinned": (fault, rupture) == _PINNED}
                    for model, rate in zip(models, values)
                ]
    source.add_rows("a_priori_rate", files.A_PRIORI, rates)
    ruptures = list(dict.fromkeys((row["fault"], *row["rupture"].split("+")) for row in rates))
    links = [dict(zip(("fault", "from_segment", "to_segment"), one)) for one in ruptures if len(one) == 3]
    source.add_rows("segment_link", files.A_PRIORI, links)
    names = defaultdict(list)
    for fault, segment in (one for one in ruptures if len(one) == 2):
        names[fault].append(segment)
    groups = folder.groups(files.SEGMENTED)
    with reading(files.SEGMENTED):
        return {fault: dict(zip(segments, groups[fault], strict=True)) for fault, segments in names.items()}


def _type_b(folder: Folder, source: Incoming, type_a: Faults) -> Faults:
    """The least connected option gives faults of several segments, and the other joins faults."""
    taken = {number for segments in type_a.values() for numbers in segments.values() for number in numbers}
    with reading(files.SECTIONS):
        slipping = sorted({number for model in folder.slip_rates.values() for number in model} - taken)
        names = {number: folder.sections[number].name for number in slipping}
    alone = {number: name for number, name in names.items() if not name.startswith(_NOT_TYPE_B)}
    faults: Faults = {}
    for fault, lines in folder.groups(files.MINIMUM_CONNECTIONS).items():
        with reading(files.MINIMUM_CONNECTIONS):
            faults[fault] = {alone.pop(number): [number] for line in lines for number in line}
    faults |= {name: {name: [number]} for number, name in alone.items()}
    owners = {number: fault for fault, segments in faults.items() for [number] in segments.values()}
    rows = {}
    for file in files.CONNECTIONS:
        for name, lines in folder.groups(file).items():
            members = dict.fromkeys(owners[number] for line in lines for number in line if number in owners)
            for fault in members if len(members) > 1 else ():
                rows[name, fault] = {
                    "connection": name,
                    "fault": fault,
                    "connection_model": MORE_CONNECTED,
                    "source": file,
                }
    source.add_rows("fault_connection", files.CONNECTIONS[0], list(rows.values()))
    return faults


def _slip_rates(folder: Folder, fault: str, segment: str, numbers: list[int]) -> list[dict[str, Any]]:
    """The slip rate, and sigma over it, are means weighted by area. One row serves if all models agree."""
    areas, values = [folder.sections[number].area_km2 for number in numbers], {}
    for model, slips in folder.slip_rates.items():
        values[model] = (np.nan, np.nan, True)
        if slips.keys() >= set(numbers):
            rates, sigmas = np.array([slips[number] for number in numbers]).T
            mean, share = (float(np.average(one, weights=areas)) for one in (rates, sigmas / rates))
            values[model] = (round(mean, 7), round(mean * share, 7) or np.nan, False)
    shared = len(set(map(str, values.values()))) == 1
    return [
        {"fault": fault, "segment": segment, "deformation_model": None if shared else model, "source": files.SLIP_RATES}
        | dict(zip(("slip_rate_mm_yr", "sigma_mm_yr", "absent"), row))
        for model, row in list(values.items())[: 1 if shared else None]
    ]


def _last_events(folder: Folder, type_a: Faults) -> dict[tuple[str, str], dict[str, Any]]:
    found, fault = {}, ""
    for name, *values in folder.sheet(files.LAST_EVENTS)[1:]:
        if name in type_a:
            fault = name
        else:
            columns = zip(("last_event_year", "last_slip_m", "aperiodicity"), values)
            found[fault, name] = {key: value if isinstance(value, float) else None for key, value in columns}
    with reading(files.LAST_EVENTS):
        return {(fault, segment): found[fault, segment] for fault, segments in type_a.items() for segment in segments}


def _floating_sources(folder: Folder, type_a: Faults) -> list[dict[str, Any]]:
    """Where two strands overlap, the one section that the folder has for both stands for them in length and area."""
    owners = {
        number: (fault, name) for fault, own in type_a.items() for name, numbers in own.items() for number in numbers
    }
    by_name, rows, left = {section.name: section for section in folder.sections.values()}, [], set(owners)
    for name, lines in folder.groups(files.UNSEGMENTED).items():
        with reading(files.UNSEGMENTED):
            fault, segments = owners[lines[0][0]][0], "+".join(owners[line[0]][1] for line in lines)
            row: dict[str, Any] = {
                "fault": fault,
                "floating_source": name,
                "segments": segments,
                "source": files.UNSEGMENTED,
            }
            sections = [folder.sections[number] for line in lines for number in line]
            left -= {number for line in lines for number in line}
            if len(single := [one for one in sections if "stepover" not in one.name]) < len(sections):
                single.append(by_name[f"{fault} (Stepovers Combined)"])
                row |= {size: round(sum(getattr(one, size) for one in single), 2) for size in ("length_km", "area_km2")}
        rows.append(row)
    with reading(files.UNSEGMENTED):
        if left:
            raise KeyError(min(left))
    return rows


def _sites(folder: Folder) -> list[dict[str, Any]]:
    places = {
        "latitude": 1,
        "longitude": 2,
        "rate_per_yr": 3,
        "sigma_per_yr": 4,
        "lower95_per_yr": 7,
        "upper95_per_yr": 8,
    }
    with reading(files.SITES):
        return [
            {"site": " ".join(row[0].split()), "source": files.SITES}
            | {name: float(row[place]) for name, place in places.items()}
            for row in folder.sheet(files.SITES)
            if isinstance(row[1], float)
        ]
