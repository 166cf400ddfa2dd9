"""Values that are given leg by leg along a trace, as geodetic deformation models give them, put on subsections.

A leg is the straight piece between two points of a trace. They are numbered from 1, the way that the trace was drawn.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from faultrates.catalog.readers.interface import Incoming
from faultrates.schema import geometry
from faultrates.schema.frames import FILE, ROW, Row, Tables, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.problems import DataError, Problem, listing, suggest
from faultrates.schema.wholes import Key, Wholes

#: The columns of slip_rate that can be given so.
VALUES = ("slip_rate_mm_yr", "sigma_mm_yr", "creep_rate_mm_yr", "model_rake_deg")


def shares_of_legs(trace: np.ndarray, spans_km: np.ndarray) -> np.ndarray:
    """For each span along a trace (row), the share of it that lies on each leg (column).

    >>> shares_of_legs(np.array([[0, 0], [0, 0.1], [0, 0.4]]), np.array([[0, 22.239]])).round(2).tolist()
    [[0.5, 0.5]]
    """
    along_km = geometry.legs(trace)[1]
    overlap_km = np.minimum(spans_km[:, 1:], along_km[1:]) - np.maximum(spans_km[:, :1], along_km[:-1])
    return overlap_km.clip(0) / overlap_km.clip(0).sum(axis=1, keepdims=True)


def averaged(shares: np.ndarray, by_leg: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each of the `VALUES` on each span: the mean by length, round the circle for a rake. Blank if any leg's is."""

    def mean(values: np.ndarray) -> np.ndarray:
        # A sliver of a leg that rounding has put under a span must not make it blank, or give it a trace of slip.
        is_under = shares > 1e-6
        return np.where(is_under, shares * values, 0).sum(axis=1) / (shares * is_under).sum(axis=1)

    found = {name: mean(values) for name, values in by_leg.items() if name != "model_rake_deg"}
    if "model_rake_deg" in by_leg:
        rake = np.radians(by_leg["model_rake_deg"])
        found["model_rake_deg"] = np.degrees(np.arctan2(mean(np.sin(rake)), mean(np.cos(rake))))
    return {name: values.round(9) for name, values in found.items()}


def spread_over_subsections(source: Incoming, study: Tables) -> None:
    """If the rows of slip_rate in `source` have a column `leg`, make them rows of the study's subsections."""
    sheet = source.tables.get("slip_rate")
    if sheet is None or "leg" not in sheet:
        return
    faults, by_fault, problems = _MappedFaults(study), defaultdict(list), []
    for row in records(sheet):
        try:
            by_fault[faults.meant_by(row), row.get("deformation_model")].append(row)
        except DataError as error:
            problems += error.problems
    rows: list[Row] = []
    for (key, _), own in by_fault.items():
        try:
            rows += faults.rows(key, own, [name for name in VALUES if name in sheet])
        except DataError as error:
            problems += error.problems
    if problems:
        raise DataError(problems)
    if uncut := sorted({key[1] for key, _ in by_fault if key not in faults.wholes.by_key}):
        message = (
            f"{listing(uncut, 4)} is not cut into subsections, and so takes the mean of all its legs; to keep how they "
            "differ, import this again after `faultrates connect` or `split`"
        )
        source.problems.append(Problem(message, sheet[FILE].iloc[0], severity="warning"))
    if partly := sorted({key[1] for (key, _), own in by_fault.items() if faults.creeps_in_part(key, own)}):
        message = f"only some legs of {listing(partly, 4)} have a creep rate; the others are taken to have one of 0"
        source.problems.append(Problem(message, sheet[FILE].iloc[0], severity="warning"))
    source.tables["slip_rate"] = pd.DataFrame(rows)
    source.notes.append(
        f"{len(sheet):,} legs give {len(rows):,} rows of slip_rate, each the mean by length of its legs."
    )


class _MappedFaults:
    """The study's segments as they were typed, whether or not they have been cut since."""

    def __init__(self, study: Tables) -> None:
        self.wholes = Wholes(study)
        uncut = [
            row for row in records(study["segment"]) if (row["fault"], row["segment"]) not in self.wholes.of_subsection
        ]
        self._typed = [*uncut, *(whole.row for whole in self.wholes.by_key.values())]
        self._traces, self._typed_traces = _traces(study["section"]), _traces(study[TWINS["section"]])
        self._by: dict[tuple[str, str], list[Row]] = defaultdict(list)
        for row in self._typed:
            for column in ("segment", "feature_id"):
                self._by[column, row[column]].append(row)

    def meant_by(self, row: Row) -> Key:
        column = "feature_id" if row.get("feature_id") else "segment" if row.get("segment") else "fault"
        if not (name := row.get(column)):
            raise DataError([Problem("is blank; name the mapped fault of each leg", row[FILE], row[ROW], "segment")])
        found = self._by.get(("feature_id" if column == "feature_id" else "segment", str(name)), [])
        found = [one for one in found if one["fault"] == row.get("fault")] or found
        if len(found) == 1:
            return found[0]["fault"], found[0]["segment"]
        known = [one["segment"] for one in self._typed]
        mend = "" if column == "feature_id" else f"; {suggest(str(name), known)}"
        message = "is on several faults; add a column fault" if found else f"is no mapped segment of the study{mend}"
        raise DataError([Problem(message, row[FILE], row[ROW], column, name)])

    def creeps_in_part(self, key: Key, legs: list[Row]) -> bool:
        return 0 < sum(row.get("creep_rate_mm_yr") is not None for row in legs) < len(self._trace(key)) - 1

    def _trace(self, key: Key) -> np.ndarray:
        """As it was typed, with its sections joined; or with no points, if it has none."""
        trace = np.zeros((0, 2))
        for more in (self._typed_traces if key in self.wholes.by_key else self._traces).get(key, []):
            trace = np.vstack([trace, more[1:] if len(trace) and (more[0] == trace[-1]).all() else more])
        return trace

    def rows(self, key: Key, legs: list[Row], columns: list[str]) -> Iterator[Row]:
        """Those of slip_rate, from one deformation model's legs of one mapped segment."""
        whole, first = self.wholes.by_key.get(key), legs[0]
        if not len(trace := self._trace(key)):
            raise DataError([Problem(f"{key[1]} has no trace, and so no legs", first[FILE], first[ROW])])
        by_leg = _by_leg(key[1], legs, len(trace) - 1, columns)
        pieces = [(whole.fault, name) for name in whole.subsections] if whole else [key]
        pieces = [one for one in pieces if one in self._traces]
        if whole and whole.row["tile_km"]:
            raise DataError(
                [Problem(f"{key[1]} is cut into tiles; give their slip rates by name", first[FILE], first[ROW])]
            )
        spans_km = np.array([_span_km(trace, np.vstack(self._traces[one])) for one in pieces])
        values = averaged(shares_of_legs(trace, spans_km), by_leg)
        shared = {name: first[name] for name in ("deformation_model", "source", "note", FILE, ROW) if name in first}
        for place, (fault, segment) in enumerate(pieces):
            yield shared | {"fault": fault, "segment": segment} | {name: one[place] for name, one in values.items()}


def _traces(sections: pd.DataFrame) -> dict[Key, list[np.ndarray]]:
    found = defaultdict(list)
    for row in records(sections.sort_values("position", kind="stable")):
        found[row["fault"], row["segment"]].append(geometry.read_trace(row["trace"]))
    return found


def _by_leg(name: str, legs: list[Row], count: int, columns: list[str]) -> dict[str, np.ndarray]:
    """Each column, in the order of the legs. Only creep rates may leave legs out, which then have none."""
    numbers: dict[int, Row] = {}
    for row in legs:
        if row["leg"] not in range(1, count + 1) or row["leg"] in numbers:
            message = "comes twice" if row["leg"] in numbers else f"is not a leg of {name}, whose trace has {count}"
            raise DataError([Problem(message, row[FILE], row[ROW], "leg", f"{row['leg'] or 0:g}")])
        numbers[int(row["leg"])] = row
    if columns != ["creep_rate_mm_yr"] and (lacking := sorted(set(range(1, count + 1)) - numbers.keys())):
        message = f"{name} has {count} legs, and there is no row for {listing(map(str, lacking), 6)}"
        message += f" in the deformation model {model!r}" if (model := legs[0].get("deformation_model")) else ""
        raise DataError([Problem(message, legs[0][FILE], legs[0][ROW], "leg")])
    found = {one: np.array([numbers.get(leg + 1, {}).get(one) for leg in range(count)], dtype=float) for one in columns}
    if not np.isnan(found.get("creep_rate_mm_yr", np.nan)).all():
        found["creep_rate_mm_yr"] = np.nan_to_num(found["creep_rate_mm_yr"])
    return found


def _span_km(trace: np.ndarray, piece: np.ndarray) -> np.ndarray:
    """How far along a trace a piece of it begins and ends."""
    import shapely

    flat, along_km = geometry.flat_km(trace, trace[0]), geometry.legs(trace)[1]
    on_the_flat = shapely.line_locate_point(shapely.LineString(flat), shapely.points(geometry.flat_km(piece, trace[0])))
    flat_along_km = np.append(0, np.cumsum(np.linalg.norm(np.diff(flat, axis=0), axis=1)))
    return np.interp([on_the_flat.min(), on_the_flat.max()], flat_along_km, along_km)
