"""A layer's slip rates and dates, joined to segments whose geometry the study keeps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from faultrates.catalog.readers.estimates import Estimate
from faultrates.catalog.readers.gis import slip
from faultrates.catalog.readers.gis.features import BadFeature
from faultrates.catalog.readers.gis.fields import COMPONENTS, DATES, SLIP
from faultrates.catalog.readers.gis.values import Stated, each
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.joining import attributes
from faultrates.catalog.readers.joining.lookup import Key, Segments
from faultrates.catalog.readers.joining.matching import Clue, match_all
from faultrates.schema.frames import Row, Tables, records
from faultrates.schema.last_events import EVENT
from faultrates.schema.problems import Problem, counted

#: The fields that a join uses; and those that it uses only to resolve components of slip.
JOINED = (
    "fault",
    "segment",
    "feature_id",
    "deformation_model",
    "coupling",
    "active_probability",
    "sigma_mm_yr",
    "min_slip_rate_mm_yr",
    *SLIP,
    *DATES,
)
FOR_COMPONENTS = ("dip_deg", "rake_deg", "slip_type")
_OF_A_SEGMENT = (*EVENT, "active_probability")


def join_features(
    features: list[Stated], study: Tables, segments: Segments, options: ReadOptions, source: Incoming, file: str
) -> None:
    """Match each feature that has a slip rate or a date, and give those to its segments."""
    with_values = [one for one in features if not one.values.keys().isdisjoint((*SLIP, *_OF_A_SEGMENT))]
    if blank := len(features) - len(with_values):
        source.notes.append(f"{file}: left {counted(blank, 'feature')} with no slip rate and no date.")
    placed = each(with_values, lambda one: (one, _clue(one)), source.problems)
    matches = match_all([clue for _, clue in placed], segments, options, source, file)
    joined = [(match, one) for match, (one, _) in zip(matches, placed) if match]
    offers = [(match, _slip_rate_on(one, segments, source.problems)) for match, one in joined]
    if rows := attributes.slip_rates(offers, segments, source.problems):
        earlier = records(source.tables["slip_rate"]) if "slip_rate" in source.tables else []
        source.tables["slip_rate"] = attributes.as_frame("slip_rate", [*earlier, *rows])
    events = [(match, {name: one.values.get(name) for name in _OF_A_SEGMENT}) for match, one in joined]
    attributes.amend_segments(events, segments, study, source)


def _clue(one: Stated) -> Clue:
    feature, values = one.feature, one.values
    lines = [feature.points(part)[:, :2] for part in feature.parts("LineString")]
    # A line of no length is a point.
    points = [feature.points([part])[0, :2] for part in feature.parts("Point")] + [
        line[0] for line in lines if len(line) == 1
    ]
    lines = [line for line in lines if len(line) > 1]
    if not lines and len(np.unique(points, axis=0)) > 1:
        raise BadFeature("has several points; make each a feature of its own")
    segment, fault, feature_id = map(values.get, ("segment", "fault", "feature_id"))
    point = points[0] if points and not lines else None
    return Clue(one.label, feature.number, False, None, segment, fault, feature_id, point, lines)


def _slip_rate_on(one: Stated, segments: Segments, problems: list[Problem]) -> Callable[[Key], Row | None]:
    """A function that gives the feature's cells of slip_rate on a segment, whose dip and rake it is resolved with."""
    has_components = not one.values.keys().isdisjoint(COMPONENTS)
    if has_components:
        slip.fill_in_from_slip_type(one, dip_too=False)

    def cells(key: Key) -> Row | None:
        dip_deg = segments.dip_deg(key) if has_components else None
        rakes = {row["rake_deg"] for row in segments.sections.get(key, ())} - {None}
        here = one
        if has_components and len(rakes) == 1 and "rake_deg" not in one.estimates:
            rake = Estimate(rakes.pop())
            here = replace(
                one, values=one.values | {"rake_deg": rake.value}, estimates=one.estimates | {"rake_deg": rake}
            )
        rate = each([here], lambda _: slip.slip_rate(here, dip_deg or one.values.get("dip_deg")), problems)
        model = {"deformation_model": one.values["deformation_model"]} if "deformation_model" in one.values else {}
        return rate[0] | model if rate and rate[0] else None

    return cells
