"""Joining the rows of sheets that do not name both a fault and one of its segments."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from faultrates.catalog.readers.fields import SLIP_FIELDS
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.joining import attributes
from faultrates.catalog.readers.joining.lookup import Key, Segments
from faultrates.catalog.readers.joining.matching import Clue, Match, match_all
from faultrates.schema.frames import FILE, ROW, Row, Tables, blame, conform, key_index, records
from faultrates.schema.problems import DataError, Problem
from faultrates.schema.tables import INPUTS

_KEY = ["fault", "segment"]
_CLUES = (*_KEY, "feature_id", "latitude", "longitude", FILE, ROW)


def join_tables(source: Incoming, study: Tables, options: ReadOptions) -> None:
    """Give those rows of `source` their faults and segments, and drop the ones that match none."""
    tables = source.tables
    if "section" in tables and "section" not in tables["section"]:
        _join_planes(tables.pop("section"), source, study, options)
    if "segment" in tables and _needs_joining(tables["segment"], study):
        _join_segment_sheet(tables.pop("segment"), source, study, options)
    elif "slip_rate" in tables:
        _join_slip_rates(source, study, options)
    if "paleo_site" in tables:
        _join_sites(source, study, options)
    for name in tables.keys() & {"segment", "slip_rate", "paleo_site"}:
        tables[name] = tables[name][[one for one in tables[name] if one in (*INPUTS[name].columns, FILE, ROW)]]


def _needs_joining(sheet: pd.DataFrame, study: Tables) -> bool:
    """A sheet with sizes makes segments, even where one of that name has been split."""
    if not set(_KEY) <= set(sheet):
        return True
    return not {"length_km", "area_km2", "position"} & set(sheet) and bool(_are_split(sheet, study).any())


def _with_new_rows(name: str, source: Incoming, study: Tables) -> pd.DataFrame:
    """A table of the study, and the rows that come in beside those to be joined."""
    if name not in source.tables:
        return study[name]
    both = pd.concat([study[name], conform(INPUTS[name], source.tables[name])], ignore_index=True)
    return both.drop_duplicates(INPUTS[name].key, keep="last")


def _segments(source: Incoming, study: Tables) -> Segments:
    return Segments(_with_new_rows("segment", source, study), _with_new_rows("section", source, study))


def _clue(row: Row) -> Clue:
    place = np.array([row.get("longitude"), row.get("latitude")], dtype=float)
    point = place if (np.abs(place) <= (360, 90)).all() else None
    site, segment, fault, feature_id = map(row.get, ("site", "segment", "fault", "feature_id"))
    return Clue(row[FILE], row[ROW], True, site, segment, fault, feature_id, point)


def _matches(rows: list[Row], segments: Segments, source: Incoming, options: ReadOptions) -> list[Match | None]:
    return match_all([_clue(row) for row in rows], segments, options, source, rows[0][FILE]) if rows else []


def _cells(row: Row, table: str) -> Row:
    return {name: value for name, value in row.items() if name in INPUTS[table].columns and name not in _CLUES}


def _on_any_segment(cells: Row) -> Callable[[Key], Row]:
    return lambda _: cells


def _require_values(sheet: pd.DataFrame, table: str, field: str) -> None:
    """Rows that are joined must bring something."""
    if len(sheet) and set(sheet) <= set(_CLUES):
        message = f"has no value that is read as one of the table {table}; name one, as with --map {field}=COLUMN"
        raise DataError([Problem(message, sheet[FILE].iloc[0])])


def _join_planes(sheet: pd.DataFrame, source: Incoming, study: Tables, options: ReadOptions) -> None:
    """Dips, rakes or depths that were measured at points, perhaps several to a segment."""
    _require_values(sheet, "section", "dip_deg")
    rows, segments = records(sheet), _segments(source, study)
    joined = [(match, row) for match, row in zip(_matches(rows, segments, source, options), rows) if match]
    attributes.amend_sections([(match, _cells(row, "section")) for match, row in joined], segments, source)


def _join_segment_sheet(sheet: pd.DataFrame, source: Incoming, study: Tables, options: ReadOptions) -> None:
    """A sheet of last events, say. It may have slip rates too."""
    _require_values(sheet, "segment", "last_event_year")
    rows, segments = records(sheet), _segments(source, study)
    joined = [(match, row) for match, row in zip(_matches(rows, segments, source, options), rows) if match]
    attributes.amend_segments([(match, _cells(row, "segment")) for match, row in joined], segments, study, source)
    if sheet.columns.isin(SLIP_FIELDS).any():
        offers = [
            (match, _on_any_segment(_cells(row, "slip_rate")))
            for match, row in joined
            if row.get("slip_rate_mm_yr") is not None
        ]
        slip_rates = attributes.slip_rates(offers, segments, source.problems)
        source.tables["slip_rate"] = attributes.as_frame("slip_rate", slip_rates)
        source.blanks_are_silent["slip_rate"] = source.blanks_are_silent.pop("segment")
    elif "slip_rate" in source.tables:
        _join_slip_rates(source, study, options)


def _are_split(sheet: pd.DataFrame, study: Tables) -> np.ndarray:
    """Which rows name a segment that has since been cut into subsections."""
    if study["segment"]["parent"].isna().all():
        return np.zeros(len(sheet), dtype=bool)
    known, named = key_index(study["segment"], _KEY), key_index(sheet, _KEY)
    return np.asarray(~named.isin(known) & (named + ".1").isin(known))


def _join_slip_rates(source: Incoming, study: Tables, options: ReadOptions) -> None:
    sheet = source.tables["slip_rate"]
    loose = _are_split(sheet, study) if set(_KEY) <= set(sheet) else np.ones(len(sheet), dtype=bool)
    if set(_KEY) <= set(sheet) and not loose.any():
        return
    _require_values(sheet, "slip_rate", "slip_rate_mm_yr")
    rows, segments = records(sheet[loose]), _segments(source, study)
    matches = _matches(rows, segments, source, options)
    offers = [(match, _on_any_segment(_cells(row, "slip_rate"))) for match, row in zip(matches, rows) if match]
    joined = attributes.slip_rates(offers, segments, source.problems)
    source.tables["slip_rate"] = attributes.as_frame("slip_rate", [*records(sheet[~loose]), *joined])


def _join_sites(source: Incoming, study: Tables, options: ReadOptions) -> None:
    """A site that names its fault and has no coordinates may be one that the study has, and is left to merging."""
    sheet = source.tables["paleo_site"]
    full = sheet.reindex(columns=list(dict.fromkeys([*sheet.columns, *_CLUES])))
    has_place = full["latitude"].between(-90, 90) & full["longitude"].between(-360, 360)
    has_clue = has_place | full["feature_id"].notna()
    is_misplaced = ~has_place & (full["latitude"].notna() | full["longitude"].notna())
    loose = (full["fault"].isna() & full["segment"].notna()) | (full["segment"].isna() & has_clue)
    loose = loose | _are_split(full, study)
    if not {"fault", "segment"} & set(sheet):
        loose |= ~is_misplaced
    if not loose.any():
        return
    rows, segments = records(full[[*dict.fromkeys([*sheet.columns, *_KEY])]]), _segments(source, study)
    matches = iter(_matches([row for row, is_loose in zip(rows, loose) if is_loose], segments, source, options))
    kept, cut = [], set(study["mapped_segment"]["segment"])
    for row, is_loose in zip(rows, loose):
        if not is_loose:
            kept.append(row)
        elif match := next(matches):
            whole = segments.whole_of[match.closest]
            # Of a fault that has been cut, only merging knows which subsection lies at a position_km.
            by_position = row.get("position_km") is not None and row["segment"] == whole[1] in cut
            row.update(zip(_KEY, whole if by_position else match.closest))
            kept.append(row)
    cells = [{name: row[name] for name in row if name != "feature_id"} for row in kept]
    source.tables["paleo_site"] = attributes.as_frame("paleo_site", cells)
    _warn_of_moved_sites(source, study)


def _warn_of_moved_sites(source: Incoming, study: Tables) -> None:
    """A site is known by its fault and its name, so one that is matched to another fault would be there twice."""
    new, old, key = source.tables["paleo_site"], study["paleo_site"], INPUTS["paleo_site"].key
    moved = new[new["site"].isin(old["site"]) & ~key_index(new, key).isin(key_index(old, key))]
    message = "is on another fault too; if that was a wrong match, take it away with `faultrates remove`"
    source.problems += blame("paleo_site", moved, "site", message, "warning")
