"""Finding the segments that a row or a feature belongs to, and telling the user how each was found."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultrates.catalog.readers.interface import WITHIN_KM, Incoming, ReadOptions
from faultrates.catalog.readers.joining.lookup import Key, Segments
from faultrates.schema import overlap
from faultrates.schema.problems import Problem, UsageError, listing, nearest, suggest

#: Maps of one fault commonly differ by this much.
CLEARLY_KM = 0.5


@dataclass(frozen=True)
class Clue:
    """What a row or a feature says of where it belongs."""

    #: Its file, or the feature itself, as messages cite it.
    label: str
    #: Its number among the rows or the features, if it has one.
    number: int | None
    is_row: bool
    #: What it is called, if that is not a segment's name: a trench, say.
    title: str | None = None
    name: str | None = None
    fault: str | None = None
    feature_id: str | None = None
    point: np.ndarray | None = None
    traces: Sequence[np.ndarray] = ()

    @cached_property
    def points(self) -> np.ndarray:
        """Its point, or points along its traces; perhaps none."""
        if self.point is not None:
            return self.point.reshape(1, 2)
        return np.concatenate([np.empty((0, 2)), *map(overlap.points_along, self.traces)])

    @property
    def row(self) -> int | None:
        return self.number if self.is_row else None

    @property
    def called(self) -> str:
        name = self.title or self.name or self.fault or self.feature_id
        if self.number is None:
            return str(name)
        return f"{'row' if self.is_row else 'feature'} {self.number}" + (f" ({name})" if name else "")


@dataclass(frozen=True)
class Match:
    """Where a row or a feature belongs."""

    clue: Clue
    #: "id", "name", "distance" or "--match".
    found_by: str
    #: Each of its segments, with the share of it that a line runs along. For anything but a line that is 1.
    shares: dict[Key, float]
    #: The one of them that is closest to it, or else the middle one.
    closest: Key
    distance_km: float | None = None
    #: Whether its id or its name left a choice, which its place settled.
    was_narrowed: bool = False


class Unmatched(Exception):
    """A row or a feature belongs nowhere; the message says why."""


def match_all(
    clues: Sequence[Clue], segments: Segments, options: ReadOptions, source: Incoming, file: str
) -> list[Match | None]:
    """Each clue's match. The notes of `source` list them, and those that have none; it is an error if all have none."""
    if any(len(clue.points) for clue in clues):
        source.used_options.add("within-km")
    matches: list[Match | None] = []
    left: list[tuple[Clue, str]] = []
    for clue, trusted in zip(clues, _trusted(clues, segments, source, file)):
        try:
            typed = _typed_match(clue, segments, options, source)
            matches.append(replace(typed or _match(trusted, segments, options.within_km), clue=clue))
        except Unmatched as reason:
            matches.append(None)
            left.append((clue, str(reason)))
    if left and not any(matches) and not source.used_matches:
        source.problems += [Problem(reason, clue.label, clue.row) for clue, reason in left[:20]]
    elif left:
        message = f"{len(left):,} of its {_kind(clues)} matched no segment; the list at the end says why"
        source.problems.append(Problem(message, file, severity="warning"))
    source.notes += _listed([match for match in matches if match], left, segments, file, _kind(clues))
    return matches


def _kind(clues: Sequence[Clue]) -> str:
    return "rows" if clues and clues[0].is_row else "features"


def _nearer_than(keys: Collection[Key], clue: Clue, segments: Segments) -> Key | None:
    """Another segment, if the clue lies clearly nearer to that than to these."""
    others = [key for key in segments.could_be_nearest(clue.points) if key not in keys]
    if not others:
        return None
    own_km = np.median(segments.distances_km(clue.points, list(keys)).min(axis=1))
    distances = segments.distances_km(clue.points, others)
    return others[distances.mean(axis=0).argmin()] if np.median(distances.min(axis=1)) < own_km - CLEARLY_KM else None


def _trusted(clues: Sequence[Clue], segments: Segments, source: Incoming, file: str) -> Sequence[Clue]:
    """The clues without their ids if those number something else, and without their names if those name no fault."""
    agreements = []
    for clue in clues:
        if by_id := segments.with_id(clue.feature_id):
            named = {key for keys in segments.named(clue.name, clue.fault) for key in keys}
            mapped = [key for key in by_id if key in segments.traces]
            if named:
                agreements.append(not named.isdisjoint(by_id))
            elif mapped and len(clue.points):
                agreements.append(_nearer_than(mapped, clue, segments) is None)
    if agreements and sum(agreements) <= len(agreements) / 2:
        source.notes.append(f"{file}: its ids are not used, since half or more disagree with its names or its places.")
        clues = [replace(clue, feature_id=None) for clue in clues]
    have_names = [clue for clue in clues if clue.name or clue.fault]
    are_points = all(clue.point is not None for clue in clues)
    if have_names and are_points and not any(segments.named(clue.name, clue.fault) for clue in have_names):
        source.notes.append(f"{file}: none of its names is that of a fault or a segment, so they are not used.")
        clues = [replace(clue, name=None, fault=None) for clue in clues]
    return clues


def _typed_match(clue: Clue, segments: Segments, options: ReadOptions, source: Incoming) -> Match | None:
    """The match that --match gives, if it names this row."""
    names = [
        name for name in (str(clue.number), clue.title, clue.name or clue.fault) if name and name in options.matches
    ]
    if not names:
        return None
    source.used_matches.add(names[0])
    if not (wanted := options.matches[names[0]]):
        raise Unmatched("is left out, as --match says")
    fault, _, name = (part.strip() for part in wanted.partition(" / "))
    things = segments.named(wanted) or (segments.named(name, fault) if name else [])
    if not things:
        raise UsageError(f"--match {names[0]}: there is no segment {wanted!r}; {suggest(wanted, segments.names)}")
    return _among(things, clue, "--match", segments, np.inf)


def _match(clue: Clue, segments: Segments, within_km: float) -> Match:
    by_id, by_name = segments.with_id(clue.feature_id), segments.named(clue.name, clue.fault)
    if agreed := [key for keys in by_name for key in keys if key in by_id]:
        return _among([agreed], clue, "id", segments, np.inf)
    if by_id or by_name:
        return _among([by_id, *by_name] if by_id else by_name, clue, "id" if by_id else "name", segments, within_km)
    near = segments.could_be_nearest(clue.points) if len(clue.points) else []
    if name := clue.name or clue.fault:
        reason = f"the study has nothing called {name!r}"
        if near and (distances := segments.distances_km(clue.points, near).min(axis=0)).min() <= within_km:
            closest = f"{near[distances.argmin()][1]} is {distances.min():.1f} km away"
            raise Unmatched(f"{reason}; {closest}. With --map segment= rows go by their places alone")
        meant = None if near else nearest(name, segments.names, cutoff=0.8)
        raise Unmatched(f"{reason}; did you mean {meant!r}?" if meant else reason)
    if not near and len(clue.points):
        raise Unmatched("has only its place to go by, and the study has no traces; name its segment")
    if not near:
        raise Unmatched(f"no segment has the id {clue.feature_id}" if clue.feature_id else "has no name and no place")
    wholes = {segments.whole_of[key] for key in near}
    return _among(
        [[key for key in segments.rows if segments.whole_of[key] in wholes]], clue, "distance", segments, within_km
    )


def _among(things: list[list[Key]], clue: Clue, found_by: str, segments: Segments, within_km: float) -> Match:
    """The match among the segments of some things. Its place chooses, if it has one and they all have traces."""
    keys = list(dict.fromkeys(key for thing in things for key in thing))
    if found_by == "distance":
        keys = [key for key in keys if key in segments.traces]
    if not len(clue.points) or not all(key in segments.traces for key in keys):
        if len(things) > 1:
            raise Unmatched(f"could be {listing((' / '.join(thing[0]) for thing in things), 4)}; choose with --match")
        return Match(clue, found_by, dict.fromkeys(keys, 1.0), keys[len(keys) // 2])
    distances = segments.distances_km(clue.points, keys)
    # A line with no name must be near for most of its length, or it may be another fault that only touches this one.
    distance = float((np.median if found_by == "distance" else np.min)(distances.min(axis=1)))
    closest = keys[distances.min(axis=0).argmin()]
    if distance > within_km:
        if found_by == "distance":
            raise Unmatched(f"is {distance:,.0f} km from the nearest trace; check its coordinates, or name its segment")
        raise Unmatched(f"has the {found_by} of {closest[1]}, but lies {distance:,.0f} km from it")
    if clue.point is None:
        shares = _along(clue, keys, distances, segments, reach_km=distance + overlap.ALONGSIDE_KM)
    else:
        shares = {key: 1.0 for key in keys if segments.whole_of[key] == segments.whole_of[closest]}
    closest = closest if closest in shares else next(iter(shares))
    return Match(clue, found_by, shares, closest, distance, was_narrowed=len(shares) < len(keys))


def _along(clue: Clue, keys: list[Key], distances: np.ndarray, segments: Segments, reach_km: float) -> dict[Key, float]:
    """The segments that a line runs along. Each of its points counts for the whole segment that is nearest to it."""
    wholes = [segments.whole_of[keys[place]] for place in distances.argmin(axis=1)]
    shares: dict[Key, float] = {}
    for whole, _ in Counter(wholes).most_common():
        counts = np.array([one == whole for one in wholes]).reshape(-1, overlap.POINTS)
        lines = [points[keep] for points, keep in zip(clue.points.reshape(*counts.shape, 2), counts) if keep.any()]
        parts = [key for key in keys if segments.whole_of[key] == whole]
        covered = dict(zip(parts, overlap.covered_shares([segments.traces[key] for key in parts], lines, reach_km)))
        if not shares or max(covered.values()) >= 0.5:
            shares |= covered
    return shares


def _listed(matches: list[Match], left: list[tuple[Clue, str]], segments: Segments, file: str, kind: str) -> list[str]:
    """A count of the matches, a line for each that is not plain from its id or name, and one for each row left."""
    counts = Counter(match.found_by for match in matches)
    how = listing(f"{count:,} by {found_by}" for found_by, count in counts.items())
    lines = [f"{file}: joined {len(matches):,} of {len(matches) + len(left):,} {kind} to segments, {how or 'none'}."]
    lines += filter(None, (_described(match, segments) for match in matches))
    lines += [f"  {clue.called} is left: {reason}" for clue, reason in left]
    if lines[1:]:
        lines.append(
            "To correct one, `faultrates revert` the import if it was stored, and repeat it with --match "
            "NUMBER=SEGMENT. A blank SEGMENT leaves it out."
        )
    return lines


def _described(match: Match, segments: Segments) -> str | None:
    """Its line in the list, or None if its id or its name leaves no doubt."""
    clue, wholes = match.clue, list(dict.fromkeys(segments.whole_of[key][1] for key in match.shares))
    is_off_the_trace, doubt = (match.distance_km or 0) > CLEARLY_KM, ""
    namesakes = {key for keys in segments.named(clue.title) for key in keys}
    if namesakes and namesakes.isdisjoint(match.shares):
        doubt = f"; but the study has a {clue.title} too"
    elif (
        is_off_the_trace and match.found_by in ("id", "name") and (other := _nearer_than(match.shares, clue, segments))
    ):
        doubt = f"; but {segments.whole_of[other][1]} is nearer"
    is_far = (match.distance_km or 0) > WITHIN_KM
    if match.found_by in ("id", "name") and not (doubt or is_far or match.was_narrowed or wholes[1:]):
        return None
    distance = "" if match.distance_km is None else f", {match.distance_km:.1f} km away"
    return f"  {clue.called} → {listing(wholes, 6)}{distance}{doubt}"
