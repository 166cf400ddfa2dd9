"""Deciding what a GIS layer is: a region, paths, trench sites, faults, or values for the study's faults."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from faultrates.catalog.readers import header, tabular
from faultrates.catalog.readers.gis import attributes, faults, fields, files, identity, own_map, regions, values
from faultrates.catalog.readers.gis.doubts import doubts
from faultrates.catalog.readers.gis.features import BadFeature, Feature
from faultrates.catalog.readers.gis.fields import BOTTOM, COMPONENTS, DATES, DIP, SLIP, Choice
from faultrates.catalog.readers.gis.sections import Mapped, has_depths, read_plane
from faultrates.catalog.readers.gis.values import Stated
from faultrates.catalog.readers.grid import Grid
from faultrates.catalog.readers.inference import are_numbers
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.joining.lookup import Segments
from faultrates.catalog.readers.names import squash
from faultrates.catalog.readers.which_table import are_earthquakes
from faultrates.schema import geometry
from faultrates.schema.frames import Tables
from faultrates.schema.problems import TRY, DataError, Problem, counted, listing
from faultrates.schema.text import PLAIN_NUMBER, cell_text
from faultrates.schema.wholes import Wholes

_TRENCH_RATES = {"rate_per_yr", "recurrence_yr"}
#: The fields that describe a plane.
_PLANE = ("dip_deg", *BOTTOM)
#: A smaller earthquake does not break a mapped fault from top to bottom.
LEAST_LAST_MAGNITUDE = 5.5


def read_gis_file(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    if path.suffix.lower() not in files.SUFFIXES or path.is_dir():
        return None
    source = Incoming()
    features = files.read_features(path, options, source)
    if not features:
        raise DataError([Problem("has no features", path.name)])
    if own_map.is_a_map(features):
        return own_map.read_map(features, options, study, source, path.name)
    if options.table == "path":
        return tabular.read_grids([("path", _as_paths(features, path))], options, study, source)
    if regions.are_polygons(features):
        regions.add_region(source, path, features, options)
    elif table := _table_of_points(features, options):
        return tabular.read_grids([(table, _as_sheet(table, features, path.name))], options, study, source)
    else:
        _add_layer(source, features, options, study, path.name)
    return source


def property_names(features: list[Feature]) -> list[str]:
    return list(dict.fromkeys(name for feature in features for name in feature.properties))


def _table_of_points(features: list[Feature], options: ReadOptions) -> str | None:
    """The table that they are rows of, as trenches and earthquakes are. None if they are to be read as a layer."""
    if any(feature.parts("LineString") for feature in features):
        return None
    if options.table not in (None, "segment", "slip_rate"):
        return options.table
    names = property_names(features)
    if not options.mapping.keys().isdisjoint((*SLIP, *DATES)):
        return None
    if not _TRENCH_RATES.isdisjoint({*header.fields_in("paleo_site", names), *options.mapping}):
        return "paleo_site"
    known = fields.choose(names, {}, (), "").chosen.keys()
    if known.isdisjoint((*SLIP, *DATES)) and are_earthquakes(names, options.mapping):
        return "earthquake"
    return "section" if known.isdisjoint((*SLIP, *DATES)) and {*known, *options.mapping} & set(_PLANE) else None


def _as_in_comcat(feature: Feature) -> Feature:
    """Its times are in milliseconds since 1970, its depths are third coordinates, and its ids are the features'."""
    time, [point, *_] = feature.properties.get("time"), feature.parts("Point") or [[]]
    if not isinstance(time, int | float) or "mag" not in feature.properties or not 1e8 < abs(time) < 5e13:
        return feature
    when = (datetime(1970, 1, 1) + timedelta(milliseconds=time)).isoformat(timespec="milliseconds")
    more = {"id": feature.stated_id, "depth": next(iter(point[2:]), None)}
    return replace(feature, properties=more | feature.properties | {"time": when})


def _as_sheet(table: str, features: list[Feature], file: str) -> Grid:
    """Their properties, with their points' coordinates in place of any that those state."""
    features = list(map(_as_in_comcat, features)) if table == "earthquake" else features
    place = ["longitude", "latitude"] if any(feature.parts("Point") for feature in features) else []
    names = [name for name in property_names(features) if header.fields_in(table, [name]).isdisjoint(place)]
    rows = [[*names, *place]]
    for feature in features:
        try:
            point = [feature.points([part])[0, :2].tolist() for part in feature.parts("Point")]
        except BadFeature as error:
            raise DataError([Problem(str(error), f"{file}, feature {feature.number}")]) from None
        rows.append([cell_text(one) for one in (*map(feature.properties.get, names), *(point[0] if point else ()))])
    return Grid(f"{file} (as a table, with feature 1 in row 2)", rows)


def _as_paths(features: list[Feature], file: Path) -> Grid:
    """Their properties and their lines. With no names, they are numbered after the file."""
    names = property_names(features)
    numbered = [] if "path" in header.fields_in("path", names) else ["path"]
    rows = [[*names, "trace", *numbered]]
    for feature in features:
        try:
            parts = [feature.points(part)[:, :2] for part in feature.parts("LineString")]
            if not parts or len(parts := geometry.joined_at_180(parts)) > 1:
                raise BadFeature("is not one line; draw each path as a single line, from its start to its end")
        except BadFeature as error:
            raise DataError([Problem(str(error), f"{file.name}, feature {feature.number}")]) from None
        cells = [cell_text(feature.properties.get(name)) for name in names]
        rows.append([*cells, geometry.write_trace(parts[0]), *(f"{file.stem} {feature.number}" for _ in numbered)])
    return Grid(f"{file.name} (as a table, with feature 1 in row 2)", rows)


def _add_layer(source: Incoming, features: list[Feature], options: ReadOptions, study: Tables, file: str) -> None:
    if options.mapping.get("feature_id") == "id" and "id" not in property_names(features):
        features = [replace(one, properties=one.properties | {"id": one.stated_id}) for one in features]
    source.headings |= set(names := property_names(features))
    choice = fields.choose(names, options.mapping, options.defaults, file, partial(_holds_numbers, features))
    segments = Segments(study["segment"], study["section"])
    if only_joins := _only_joins(features, choice, options, segments):
        takes = attributes.JOINED + (attributes.FOR_COMPONENTS if choice.has(COMPONENTS) else ())
        choice = choice.only(takes)
        options = replace(
            options, defaults={name: options.defaults[name] for name in options.defaults if name in takes}
        )
    stated = values.read_properties(features, choice, options, source)
    if not only_joins and (gap := _lacks_planes(features, choice, options, can_join=bool(segments.rows))):
        values.raise_for_bad_features([gap, *source.problems])
    to_join = stated
    if not only_joins:
        mapped = _as_the_layer_has_them(stated, study) or segments
        to_join = [one for one in stated if _keeps_its_plane(one, choice, options, mapped)]
        joined = {one.label for one in to_join}
        _add_planes(source, [one for one in stated if one.label not in joined], choice, options, mapped)
    if only_joins and choice.has(DATES):
        to_join = _large_enough(to_join, options, source, file)
    if to_join:
        attributes.join_features(to_join, study, segments, options, source, file)
    values.raise_for_bad_features(source.problems)
    source.problems += values.remarks_on(stated)
    source.problems += choice.doubts(options.mapping)
    source.used_mapping |= {name for name in options.mapping if name in choice.chosen or not options.mapping[name]}
    source.used_defaults |= {name for one in stated for name in one.defaulted}
    source.used_options |= {"geometry"} if segments.rows else set()
    source.notes += choice.summary()


def _holds_numbers(features: list[Feature], name: str) -> bool:
    return are_numbers({cell_text(one.properties.get(name)) for one in features})


def _large_enough(stated: list[Stated], options: ReadOptions, source: Incoming, file: str) -> list[Stated]:
    """Those that are not earthquakes too small to be a fault's last rupture. --match overrules that."""

    def is_small(one: Stated) -> bool:
        cells = [cell_text(cell) for name, cell in one.feature.properties.items() if squash(name) in fields.MAGNITUDES]
        size = max((float(cell) for cell in cells if PLAIN_NUMBER.fullmatch(cell)), default=0)
        return 0 < size < LEAST_LAST_MAGNITUDE and str(one.feature.number) not in options.matches

    if small := [one.feature.number for one in stated if is_small(one)]:
        message = (
            f"{counted(len(small), 'feature')} of under M {LEAST_LAST_MAGNITUDE} cannot be a fault's last rupture, and "
            f"so none of these is joined: {listing(small, 6)}. --match NUMBER=SEGMENT joins one all the same"
        )
        source.problems.append(Problem(message, file, severity="error" if len(small) == len(stated) else "warning"))
    return [one for one in stated if not is_small(one)]


def _as_the_layer_has_them(stated: list[Stated], study: Tables) -> Segments | None:
    """The study's segments as they were before they were cut, unless the layer names their subsections."""
    wholes = Wholes(study)
    subsections = {name for (_, name), whole in wholes.of_subsection.items() if name != whole.name}
    if not wholes or any(one.values.get("segment") in subsections for one in stated):
        return None
    mapped = wholes.as_mapped()
    return Segments(mapped["segment"], mapped["section"])


def _only_joins(features: list[Feature], choice: Choice, options: ReadOptions, study: Segments) -> bool:
    """Whether the layer adds no fault and no trace, and only gives values to the segments of the study."""
    has_lines = any(feature.parts("LineString") for feature in features)
    has_values = not {*choice.chosen, *options.defaults}.isdisjoint((*SLIP, *DATES, "active_probability"))
    if has_lines and options.geometry != "keep":
        has_defaults = "dip_deg" in options.defaults and not options.defaults.keys().isdisjoint(BOTTOM)
        if options.geometry or not (study.rows and has_values) or choice.has(_PLANE) or _have_two_traces(features):
            return False
        if not choice.has(SLIP) and not choice.has(["segment"]):
            return True
        return not (has_defaults or (choice.has(DIP) and not options.defaults.keys().isdisjoint(BOTTOM)))
    if not study.rows:
        message = "can only give values to faults that a study already has; import the faults first"
        raise DataError([Problem(message if has_lines else f"has no lines, so it {message}", choice.label)])
    if not has_values:
        flags = choice.flags((*SLIP, *DATES))
        mend = TRY + flags if flags else "Name one with --map slip_rate_mm_yr=PROPERTY, or last_event_year=PROPERTY"
        has = listing(choice.properties, 40) or "no properties"
        message = f"has no slip rate and no date to join; it has {has}. {mend}"
        raise DataError([Problem(message, choice.label)])
    return True


def _have_two_traces(features: list[Feature]) -> bool:
    """Whether each may be a top and a bottom edge, which give its dip and its depths."""
    lines = [feature.parts("LineString") for feature in features]
    return all(len(parts) == 2 and all(_is_in_3d(part) for part in parts) for parts in lines)


def _is_in_3d(line: object) -> bool:
    return isinstance(line, list | tuple) and all(isinstance(one, list | tuple) and len(one) > 2 for one in line)


def _lacks_planes(features: list[Feature], choice: Choice, options: ReadOptions, *, can_join: bool) -> Problem | None:
    """The error for a layer that cannot give its faults names, dips or depths."""
    known = {*choice.chosen, *options.defaults}
    lacking: list[tuple[str, ...]] = [("segment",)] if "segment" in choice.guesses else []
    lacking += [group for group in (DIP, BOTTOM) if known.isdisjoint(group) and not _have_two_traces(features)]
    if lacking and can_join and not choice.has(_PLANE) and (flags := choice.flags((*SLIP, *DATES))):
        return Problem(f"has no dips or depths, and nothing that is known to be joined. {TRY}{flags}", choice.label)
    mend = " With --geometry keep, only its slip rates and dates would be joined to the study's segments."
    return choice.lacks(lacking, mend if can_join else "") if lacking else None


def _keeps_its_plane(one: Stated, choice: Choice, options: ReadOptions, study: Segments) -> bool:
    """Defaults fill gaps. They do not overrule a plane that the study has, unless the layer has nothing but traces."""
    if options.geometry or choice.has(_PLANE) or not choice.has((*SLIP, *DATES)):
        return False
    things = study.named(one.values.get("segment"), one.values.get("fault")) if "segment" in one.values else []
    stored = [(key, row) for keys in things for key in keys for row in study.sections.get(key, ())]
    is_same = choice.has(SLIP) and all(
        key[1] == one.values["segment"]
        and all(
            math.isclose(float(one.values.get(name) or row[name]), row[name]) for name in ("dip_deg", "lower_depth_km")
        )
        for key, row in stored
    )
    if stored and not is_same:
        one.remarks.append(
            "leaves its segment's geometry as it is; --geometry replace takes its trace and the defaults"
        )
        one.defaulted -= set(_PLANE)
    return bool(stored) and not is_same


def read_planes(stated: list[Stated], choice: Choice, source: Incoming, *, are_subsections: bool) -> list[Mapped]:
    """Those of the features that can be read as planes. The others go into the problems of `source`."""
    with_depths = has_depths(stated, choice, [] if are_subsections else source.problems)
    read = partial(read_plane, with_depths=with_depths, is_subsection=are_subsections)
    return values.each(stated, read, source.problems)


def _add_planes(source: Incoming, stated: list[Stated], choice: Choice, options: ReadOptions, study: Segments) -> None:
    are_subsections = choice.has(fields.EXPORTED) or (bool(stated) and all("parent" in one.values for one in stated))
    mapped = read_planes(stated, choice, source, are_subsections=are_subsections)
    source.problems += doubts(mapped, choice)
    segments = identity.as_segments(mapped, study, options, source.problems)
    if segments and not any(problem.severity == "error" for problem in source.problems):
        faults.add_faults(source, segments, study, options.jump_km, choice.label)
        source.supersedes = {"section": ["fault", "segment"]}
        source.used_options.add("jump-km")
