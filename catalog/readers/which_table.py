"""Telling which table a file or a sheet holds: by its name, or else by its headings."""

from collections.abc import Callable, Mapping, Sequence

from faultrates.catalog.readers import header, layout
from faultrates.catalog.readers.columns import is_among
from faultrates.catalog.readers.fields import CLUES, SLIP_FIELDS, fields_of
from faultrates.catalog.readers.grid import Grid
from faultrates.catalog.readers.names import squash
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.tables import INPUTS

#: If no table knows more of a sheet's headings than the others, the first of these whose value it has.
_TELLING = {
    "paleo_site": {"rate_per_yr", "recurrence_yr"},
    "segment": {"last_event_year"},
    "slip_rate": {"slip_rate_mm_yr", "max_slip_rate_mm_yr"},
    "section": {"dip_deg", "rake_deg", "lower_depth_km"},
}
#: These tables know many common headings, such as id and year. So a sheet of theirs must have a field of each set.
_NEEDS = {
    "earthquake": ({"magnitude"}, {"time", "date", "year"}, {"latitude"}),
    "magnitude_conversion": ({"slope"}, {"intercept"}),
    "completeness": ({"min_magnitude"}, {"since_year"}),
}


def table_named(name: str) -> str | None:
    """
    >>> table_named("Slip Rates"), table_named("notes")
    ('slip_rate', None)
    """
    return next((table for table in INPUTS if squash(name) in (squash(table), f"{squash(table)}s")), None)


def fields_found(table: str, grid: Grid, mapping: Mapping[str, str]) -> set[str]:
    """The fields of a table that a sheet would give."""
    if (top := layout.find_header(table, grid, mapping)) is None:
        return set()
    mapped = {name for name, wanted in mapping.items() if name in fields_of(table) and is_among(wanted, top.headings)}
    return header.fields_in(table, top.headings) | mapped


def holds_segments(grid: Grid, mapping: Mapping[str, str]) -> bool:
    """Whether a sheet has the sizes of segments, as one that is called `faults` often does."""
    return "length_km" in fields_found("segment", grid, mapping)


def are_earthquakes(headings: Sequence[str], mapping: Mapping[str, str]) -> bool:
    """Whether the properties of some points are those of a catalog."""
    named = {*header.fields_in("earthquake", headings), *mapping, "latitude"}
    return all(named & fields for fields in _NEEDS["earthquake"])


def table_by_headings(grid_for: Callable[[str], Grid], mapping: Mapping[str, str]) -> str | None:
    """The one table that knows clearly more of the headings than any other. Text is split for each table in turn."""
    grids = {table: grid_for(table) for table in INPUTS if table not in ("partial_rupture", *TWINS.values())}
    own = {
        table: max((len(header.own_columns_in(table, row)) for row in grid.rows[grid.top]), default=0)
        for table, grid in grids.items()
    }
    found = {table: fields_found(table, grid, mapping) for table, grid in grids.items()}
    for table, needs in _NEEDS.items():
        if not all(found[table] & fields for fields in needs):
            own[table], found[table] = 0, set()
    if found["section"] <= {"fault", "segment", *CLUES} or "slip_rate_mm_yr" in found["slip_rate"]:
        found["section"] -= set(CLUES)
    # A sheet is one of segments with their slip rates only if it says something else about them.
    if not found["segment"] - fields_of("slip_rate").keys():
        found["segment"] -= set(SLIP_FIELDS)
    if "slip_rate_mm_yr" in found["slip_rate"] & mapping.keys():
        found["paleo_site"] = set()
    by_any_name = _clear_winner({table: len(fields) for table, fields in found.items()}, 2)
    if by_any_name == "segment" and "length_km" in found["segment"]:
        return by_any_name
    found["paleo_site"] = found["paleo_site"] if "site" in found["paleo_site"] else set()
    by_a_value = (table for table, values in _TELLING.items() if len(found[table]) > 1 and found[table] & values)
    return (None if mapping else _clear_winner(own, 3)) or by_any_name or next(by_a_value, None)


def _clear_winner(scores: Mapping[str, int], least: int) -> str | None:
    best, second = sorted(scores, key=lambda table: -scores[table])[:2]
    return best if scores[best] >= max(scores[second] + 1, least) else None
