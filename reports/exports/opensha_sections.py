"""What OpenSHA needs to put a rupture's sections together: their names, their order, and unbroken longitudes."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

from faultrates.reports.surfaces import Surface
from faultrates.schema import geometry


def parent_of(surface: Surface) -> tuple[str, str]:
    """Return its fault, and the name of its mapped fault."""
    return surface.fault, surface.parent or surface.fault


def names(surfaces: list[Surface]) -> list[str]:
    """Return a name of its own for each: the section's if that will do, and else the segment's, or all three."""
    found = [one.section for one in surfaces]
    for longer in ("{0.segment}", "{0.segment} ({0.section})", "{0.fault}: {0.segment} ({0.section})"):
        uses = Counter(found)
        found = [longer.format(one) if uses[name] > 1 else name for name, one in zip(found, surfaces)]
    return found


def indices(surfaces: list[Surface]) -> list[dict[str, int]]:
    """Return each one's place in its mapped fault, counted from 0 the way that the traces run.

    A mapped fault whose sections do not all follow one another so has none, and OpenSHA then goes by their ends.
    """
    places, found = defaultdict(list), [dict[str, int]() for _ in surfaces]
    for place, one in enumerate(surfaces):
        places[(one.fault,) if one.tile_row is not None else parent_of(one)].append(place)
    for own in places.values():
        sections = [surfaces[place] for place in own]
        cells = _of_tiles(sections) if sections[0].tile_row is not None else _of_a_line(sections)
        for index, (row, along, place) in enumerate(sorted((*cell, place) for cell, place in zip(cells, own))):
            found[place] = {"SubSectIndex": index, "SubSectIndexAlong": along}
            found[place] |= {} if sections[0].tile_row is None else {"SubSectIndexDown": row}
    return found


def _runs_on(first: Surface, second: Surface) -> bool | None:
    """True if the second begins where the first ends, False if it ends where the first begins, and else None."""
    ends = [(first.trace[a], second.trace[b]) for a, b in ((-1, 0), (0, -1), (0, 0), (-1, -1))]
    return (True, False, None, None)[int(np.argmin([geometry.course(*pair)[1] for pair in ends]))]


def _of_a_line(sections: list[Surface]) -> list[tuple[int, int]]:
    ways = {_runs_on(*pair) for pair in pairwise(sections)} or {True}
    if ways not in ({True}, {False}):
        return []
    return [(0, along) for along in range(len(sections))][:: 1 if ways == {True} else -1]


def _of_tiles(sections: list[Surface]) -> list[tuple[int, int]]:
    """A tile that has several sections takes as many columns."""
    seen, columns = Counter[int](), []
    for one in sections:
        columns.append((one.tile_column or 0, seen[one.segment_id]))
        seen[one.segment_id] += 1
    rows = [one.tile_row or 0 for one in sections]
    in_order = sorted(range(len(sections)), key=lambda place: (rows[place], columns[place]))
    ways = [_runs_on(sections[a], sections[b]) for a, b in pairwise(in_order) if rows[a] == rows[b]]
    along = {cell: n for n, cell in enumerate(sorted(set(columns), reverse=ways.count(False) > ways.count(True)))}
    return [(row - min(rows), along[column]) for row, column in zip(rows, columns)]


def unbroken_traces(surfaces: list[Surface]) -> list[np.ndarray]:
    """Return their traces, with longitudes from 0 to 360 if the model lies across 180°."""
    east = np.concatenate([one.trace[:, 0] for one in surfaces])
    if np.ptp(east % 360) >= np.ptp(east) - 1e-9:
        return [one.trace for one in surfaces]
    return [np.column_stack([(one.trace[:, 0] % 360).round(10), one.trace[:, 1]]) for one in surfaces]
