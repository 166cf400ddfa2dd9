"""Signs that a layer's planes are not what was meant."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from faultrates.catalog.readers.gis.fields import EXPORTED, Choice
from faultrates.catalog.readers.gis.sections import Mapped
from faultrates.catalog.readers.names import squash
from faultrates.schema.limits import CRUSTAL_BOTTOM_KM
from faultrates.schema.problems import Problem, counted, listing
from faultrates.schema.text import PLAIN_NUMBER, cell_text

#: A bottom that was worked out from a width or an area is given less room than one that was typed.
WORKED_OUT_KM = (4, 45)
#: A stated length may be this many times that of the trace, or the other way round.
MOST_LENGTH_RATIO = 1.5


def doubts(mapped: list[Mapped], choice: Choice) -> Iterator[Problem]:
    """Yield the warnings. Files that OpenSHA or `export` wrote need none."""
    if choice.chosen.get("segment") != "FaultName" and not choice.has(EXPORTED):
        for message in (*_of_lengths(mapped, choice), *_of_depths(mapped), *_of_dip_directions(mapped)):
            yield Problem(message, choice.label, severity="warning")


def _name(one: Mapped) -> str:
    return str(one.values.get("segment", f"feature {one.stated.feature.number}"))


def _of_lengths(mapped: list[Mapped], choice: Choice) -> Iterator[str]:
    for heading in (name for name in choice.properties if squash(name) in ("length", "lengthkm", "lenkm")):
        cells = [(one, cell_text(one.stated.feature.properties.get(heading))) for one in mapped]
        stated = [(one, float(cell)) for one, cell in cells if PLAIN_NUMBER.fullmatch(cell) and float(cell) > 0]
        ratios = np.array([length / one.length_km for one, length in stated])
        per_km = 1000 if stated and np.median(ratios) > 100 else 1
        far = np.abs(np.log(ratios / per_km)) > np.log(MOST_LENGTH_RATIO)
        odd = compress(stated, far)
        if found := [f"{_name(one)} ({length / per_km:.3g} against {one.length_km:.3g} km)" for one, length in odd]:
            yield f"its {heading} is far from the length of the trace, which is what counts, on {listing(found, 8)}"


def _of_depths(mapped: list[Mapped]) -> Iterator[str]:
    found = []
    for one in mapped:
        least, most = CRUSTAL_BOTTOM_KM if "lower_depth_km" in one.stated.estimates else WORKED_OUT_KM
        if not least <= (depth_km := one.values["lower_depth_km"]) <= most:
            found.append(f"{_name(one)} ({depth_km:.3g} km)")
    if found:
        yield (
            f"the bottom is not at a crustal fault's depth on {listing(found, 8)}. Unless that is meant, check the "
            "depths, or the widths or areas that gave them"
        )


def _of_dip_directions(mapped: list[Mapped]) -> Iterator[str]:
    unsure = [one for one in mapped if one.values["dip_deg"] < 90 and None in one.dip_directions]
    if unsure := [one for one in unsure if not one.stated.dips_right]:
        yield (
            f"no dip direction is given for {counted(len(unsure), 'feature')} that dip, such as {_name(unsure[0])}, so "
            "each is taken to dip to the right of its trace as that was drawn. Give it with --map "
            "dip_direction_deg=PROPERTY, or say that this is meant with --default dip_direction_deg=right"
        )
