"""Keeping the values of single subsections at their places when their whole is cut afresh."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from faultrates.catalog.editing.mapped import values
from faultrates.catalog.editing.mapped.places import Move
from faultrates.catalog.editing.mapped.settling import SIZES, Edited
from faultrates.catalog.editing.mapped.values import Cell, Values
from faultrates.schema.problems import listing

log = logging.getLogger(__name__)


def at_their_places(
    cell: Cell, own: dict[str, Any], move: Move, rows: Mapping[str, Values], edited: Edited
) -> dict[str, Any]:
    """The values that some old subsections had of their own in one cell, by the new ones that take their places.

    `rows` are those of the new subsections. Any value that loses its place to another is noted in `edited`.
    """
    first: Any = next(iter(own.values()))
    size = cell.entry[1] if cell.entry[0] == "distribution" else cell.column
    shares = {"length_km": len(move.old[0]) / len(move.new[0]), "width_km": len(move.old) / len(move.new)}
    if (
        cell.entry[0] == "distribution"
        and len(own) == len(move.places)
        and all(values.same(first, one) for one in own.values())
    ):
        scaled = ("value", "sigma", "minimum", "maximum") if size in shares else ()
        together = first["together"] or (f"{first['fault']} {move.name} {size}" if len(own) == 1 < len(rows) else None)
        row = first | {name: first[name] and first[name] * shares[str(size)] for name in scaled}
        return dict.fromkeys(rows, row | {"together": together})
    is_a_size = size in ("length_km", "area_km2") or (len(move.old) > 1 and size in ("width_km", *SIZES - {"dip_deg"}))
    offers = defaultdict(list)
    for name, value in own.items():
        what = f"{name}'s own {cell.words(value)}"
        if is_a_size:
            raise move.refusal(f"{what} would not hold for the subsections that {move.name} would have")
        places = {new: share for new, share in move.shares(name).items() if not cell.column or cell.entry in rows[new]}
        if not places and value is not None:
            raise move.refusal(f"{what} is at a place that {move.name} would no longer have")
        for new, share in places.items():
            offers[new].append((share, name, value))
    taken = {new: max(some, key=lambda offer: offer[0]) for new, some in offers.items()}
    if cell.entry[0] == "slip_rate":
        edited.has_mixed_slip_rates |= any(
            not values.same(value, taken[new][2]) for new, some in offers.items() for _, _, value in some
        )
    for name, value in own.items():
        if now := [new for new, some in offers.items() if name in [offer[1] for offer in some]]:
            if not any(values.same(taken[new][2], value) for new in now):
                edited.crowded_out.append(f"{name}'s own {cell.words(value)} (now part of {now[0]})")
            elif now != [name] and len(own) <= 3:
                log.info("%s's own %s stays at its place, which is now %s", name, cell.words(value), listing(now, 4))
    return {new: value for new, (_, _, value) in taken.items()}
