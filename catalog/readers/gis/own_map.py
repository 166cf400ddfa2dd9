"""Reading a map that `export --as map` wrote. Only what differs from the study's own map is taken from it."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from itertools import count

import numpy as np

from faultrates.catalog import map_layers
from faultrates.catalog.map_layers import ID, OF_A_TRENCH, MapFeature, meaning
from faultrates.catalog.readers import tabular
from faultrates.catalog.readers.gis.features import BadFeature, Feature
from faultrates.catalog.readers.grid import Grid
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables
from faultrates.schema.problems import DataError, Problem, listing
from faultrates.schema.text import cell_text
from faultrates.schema.wholes import KEY, Key, Wholes

#: Points that are this close, in degrees, have not been moved. It is 2 cm.
UNMOVED_DEG = 2e-7


def is_a_map(features: list[Feature]) -> bool:
    return any(ID in one.properties for one in features)


def read_map(features: list[Feature], options: ReadOptions, study: Tables, source: Incoming, file: str) -> Incoming:
    reader = _Reader(file, source)
    trenches = [one for one in features if one.parts("Point") or _text(one, "site")]
    faults = [one for one in features if not (one.parts("Point") or _text(one, "site"))]
    mapped = map_layers.fault_features(study)
    reader.add_faults(faults, mapped)
    reader.add_trenches(trenches, map_layers.trench_features(study), {one.key for one in mapped} | reader.added)
    source.lacks = {
        table: keys for table, keys in source.lacks.items() if (faults if table == "segment" else trenches or faults)
    }
    known = {ID, *OF_A_TRENCH, "fid"}
    names = {name for one in features for name, value in one.properties.items() if value is not None}
    if unknown := sorted(name for name in names - known if not meaning(name)):
        message = f"has properties that are none of a map's, and are not read: {listing(unknown, 20)}"
        cut = ". A Shapefile cuts their names short; save it as a GeoPackage" if max(map(len, names)) <= 10 else ""
        source.problems.append(Problem(message + cut, file, severity="warning"))
    if errors := [one for one in source.problems if one.severity == "error"]:
        raise DataError(errors)
    source.supersedes = {"section": KEY} if reader.rows["section"] else {}
    source.is_a_map = True
    return tabular.read_grids(list(reader.grids()), options, Wholes(study).as_mapped(), source)


def _text(feature: Feature, name: str) -> str:
    return cell_text(feature.properties.get(name)).strip()


def _edits(feature: Feature, stored: Row) -> dict[str, str]:
    """The properties in which it differs, as text. A GIS may have saved true and false as 1 and 0."""
    texts = {name: _text(feature, name) for name in feature.properties}
    same = {"true": "1", "false": "0"}
    return {
        name: text for name, text in texts.items() if text not in (was := cell_text(stored.get(name)), same.get(was))
    }


def _are_the_same(points: np.ndarray | None, others: np.ndarray | None) -> bool:
    if points is None or others is None or points.shape != others.shape:
        return points is others
    return bool(np.abs((points - others + 180) % 360 - 180).max() <= UNMOVED_DEG)


def _without_the_cut(line: np.ndarray) -> np.ndarray:
    """A line, less any point that was put in only to cut it at 180°."""
    kept = np.ones(len(line), dtype=bool)
    for place in np.flatnonzero(np.abs(line[1:-1, 0]) == 180) + 1:
        parts = geometry.cut_at_180(line[[place - 1, place + 1]])
        kept[place] = len(parts) == 1 or not _are_the_same(parts[0][-1:], line[place : place + 1])
    return line[kept]


class _Reader:
    def __init__(self, file: str, source: Incoming) -> None:
        self.file, self.source = file, source
        #: By table, each row of text with the number of the feature that it came from.
        self.rows: dict[str, list[tuple[int, dict[str, str]]]] = defaultdict(list)
        self.added: set[Key] = set()

    def grids(self) -> Iterator[tuple[str, Grid]]:
        for table, rows in self.rows.items():
            if rows:
                names = list(dict.fromkeys(name for _, row in rows for name in row))
                lines = [names]
                for number, row in sorted(rows, key=lambda one: one[0]):
                    lines += [[]] * (number - len(lines)) + [[row.get(name, "") for name in names]]
                yield table, Grid(f"{self.file} (as the table {table}, with feature 1 in row 2)", lines)

    def _refuse(self, feature: Feature, message: str) -> None:
        name = _text(feature, "site") or _text(feature, "segment")
        self.source.problems.append(
            Problem(message, f"{self.file}, feature {feature.number}" + (f" ({name})" if name else ""))
        )

    def _lines(self, feature: Feature) -> list[np.ndarray]:
        try:
            return (
                [_without_the_cut(line[:, :2]) for line in geometry.joined_at_180(feature.lines)]
                if feature.lines
                else []
            )
        except BadFeature as error:
            self._refuse(feature, str(error))
            return []

    def _matched(
        self,
        features: list[Feature],
        stored: list[MapFeature],
        name: str,
        place: Callable[[Feature], np.ndarray | None],
    ) -> dict[int, Key]:
        """Which of the study's each feature is, by its place in the list. A copy under a new name is a new one."""

        def clues(one: MapFeature) -> list[Hashable]:
            own = one.properties[ID], one.properties[name]
            return [
                own,
                own[0],
                (own[1], one.key[0] if name == "segment" else ""),
                own[1],
                one.points is not None and geometry.write_points(one.points),
            ]

        found: dict[int, Key] = {}
        for turn in range(5):
            keys, taken = defaultdict(set), set(found.values())
            for one in stored:
                keys[clues(one)[turn]].add(one.key)
            names: dict[Key, str] = {}
            for number, feature in enumerate(features):
                points, own = place(feature), (_text(feature, ID), _text(feature, name))
                fault = _text(feature, "fault") if name == "segment" else ""
                clue = [
                    own,
                    own[0],
                    (own[1], fault),
                    not fault and own[1],
                    own[0] and points is not None and geometry.write_points(points),
                ][turn]
                some = keys[clue] - taken if clue and number not in found else set()
                # Several features can be sections of one fault, but only under one name.
                if len(some) == 1 and names.setdefault(min(some), own[1]) == own[1]:
                    found[number] = min(some)
        return found

    def add_faults(self, features: list[Feature], stored: list[MapFeature]) -> None:
        lines = {id(one): self._lines(one) for one in features}
        found = self._matched(features, stored, "segment", lambda one: next(iter(lines[id(one)]), None))
        # A section that has been drawn afresh has no id, and goes with the others of its name.
        by_name = {
            (_text(features[number], "fault"), _text(features[number], "segment")): key for number, key in found.items()
        }
        groups, had = defaultdict(list), defaultdict(list)
        for one in stored:
            had[one.key].append(one)
        for number, feature in enumerate(features):
            fault, name = _text(feature, "fault"), _text(feature, "segment")
            known = found.get(number) or by_name.get((fault, name))
            if not name:
                self._refuse(feature, "has no name; fill in its property segment")
            elif known or (fault or name, name) not in had:
                groups[known or (fault or name, name)].append(feature)
            else:
                self._refuse(
                    feature, "is new, but has the name that another had until now; import the one change first"
                )
        for key, some in groups.items():
            self._add_fault(key, [(one, lines[id(one)]) for one in some], had.get(key, []))
        self.source.lacks["segment"] = sorted(had.keys() - groups.keys())

    def _add_fault(self, key: Key, features: list[tuple[Feature, list[np.ndarray]]], stored: list[MapFeature]) -> None:
        """Its rows keep the name that it has had. It is renamed once they are in."""
        first, was = features[0][0], stored[0].properties if stored else {}
        edits: dict[str, str] = {}
        for feature, _ in features:
            for name, text in _edits(feature, was).items():
                if (meant := meaning(name)) and meant[0] != "section" and edits.setdefault(name, text) != text:
                    self._refuse(
                        feature, f"has another {name} than a second section of the same fault; make them agree"
                    )
        if edits.pop("fault", None) and stored and _text(first, ID) == was[ID]:
            self._refuse(
                first, f"was on the fault {key[0]!r}, and a map cannot move it; `faultrates rename` renames that"
            )
        if (name := edits.pop("segment", "")) and stored:
            self.source.renames.append(("segment", key, name))
            # Its id came from its old name, so it is stored, to last.
            edits |= {} if was.get("feature_id") or edits.get("feature_id") else {"feature_id": was[ID]}
        self.added |= set() if stored else {key}
        by_row: dict[tuple[str, str | None], dict[str, str]] = defaultdict(dict)
        for name, text in ({name: cell_text(value) for name, value in was.items()} | edits).items():
            if meant := meaning(name):
                by_row[meant[0], meant[2]][meant[1]] = text
        edited = {(meant[0], meant[2]) for meant in map(meaning, edits) if meant} | (
            set() if stored else {("segment", None)}
        )
        for table, model in sorted(edited, key=str):
            blank = (
                {"length_km": "", "width_km": ""}
                if table == "segment"
                else {"deformation_model": model or "", "slip_rate_mm_yr": ""}
            )
            self.rows[table].append((first.number, blank | by_row[table, model] | dict(zip(KEY, key))))
        self._add_sections(key, features, [one for one in stored if one.points is not None])

    def _add_sections(
        self, key: Key, features: list[tuple[Feature, list[np.ndarray]]], stored: list[MapFeature]
    ) -> None:
        """All of them, if any has changed."""
        had, rows, is_edited = {one.properties["section"]: one for one in stored}, {}, False
        for feature, line in ((feature, line) for feature, lines in features for line in lines):
            name = _text(feature, "section") or key[1]
            old = had.get(name) or (stored[0] if stored else MapFeature(key, {}, None))
            cells = {one: cell_text(value) for one, value in old.properties.items()} | (
                edits := _edits(feature, old.properties)
            )
            row = {meant[1]: text for one, text in cells.items() if (meant := meaning(one)) and meant[0] == "section"}
            is_moved = not _are_the_same(line, old.points)
            is_edited |= is_moved or any((meant := meaning(one)) and meant[0] == "section" for one in edits)
            name = next(one for one in (f"{name} ({n})" if n > 1 else name for n in count(1)) if one not in rows)
            trace = geometry.write_trace(line if is_moved or old.points is None else old.points)
            rows[name] = feature.number, row | dict(zip(KEY, key)) | {"section": name, "trace": trace}
        if not rows and stored:
            self._refuse(features[0][0], "has lost its line; draw it again, or delete the feature")
        elif is_edited or rows.keys() != had.keys():
            order = _along(rows, list(had))
            self.rows["section"] += [
                (rows[name][0], rows[name][1] | {"position": str(order.index(name) + 1)}) for name in rows
            ]

    def add_trenches(self, features: list[Feature], stored: list[MapFeature], segments: set[Key]) -> None:
        def point(feature: Feature) -> np.ndarray | None:
            try:
                return feature.points(feature.parts("Point")[:1])[:, :2] if feature.parts("Point") else None
            except BadFeature as error:
                self._refuse(feature, str(error))
                return None

        points, had = {id(one): point(one) for one in features}, {one.key: one for one in stored}
        found = self._matched(features, stored, "site", lambda one: points[id(one)])
        old_names = {name: key[1] for kind, key, name in self.source.renames if kind == "segment"}
        for number, feature in enumerate(features):
            old = had[found[number]] if number in found else MapFeature(("", ""), {}, None)
            edits = {name: text for name, text in _edits(feature, old.properties).items() if name in OF_A_TRENCH}
            if number in found and (name := edits.pop("site", None)):
                self.source.renames.append(("site", old.key, name))
            if (place := points[id(feature)]) is None or _are_the_same(place, old.points):
                place = old.points
            if edits or place is not old.points:
                row = {name: cell_text(old.properties.get(name)) for name in OF_A_TRENCH} | edits
                row["segment"] = old_names.get(row["segment"], row["segment"])
                if number in found and row["segment"] not in {name for _, name in segments}:
                    # It may still have the name that its fault had before an earlier import of this file.
                    message = f"names no fault of the study, so the trench stays on {old.properties['segment']}"
                    self.source.problems.append(Problem(message, self.file, None, "segment", row["segment"], "warning"))
                    row["segment"] = old.properties["segment"]
                faults = [fault for fault, name in segments if name == row["segment"]]
                row["fault"] = old.key[0] if old.key[0] in faults else faults[0] if len(faults) == 1 else ""
                if number in found and row["fault"] != old.key[0]:
                    self._refuse(
                        feature, f"was on {old.key[0]!r}, and a map cannot move it to another fault; give it a new name"
                    )
                row |= dict(
                    zip(("longitude", "latitude"), ("", "") if place is None else map(cell_text, place[0].tolist()))
                )
                self.rows["paleo_site"].append((feature.number, row))
        self.source.lacks["paleo_site"] = sorted(had.keys() - set(found.values()))


def _along(sections: dict[str, tuple[int, dict[str, str]]], old_order: list[str]) -> list[str]:
    """Their names in their old order; or, if some are new, from one end of them all to the other."""
    if sections.keys() <= set(old_order):
        return [name for name in old_order if name in sections]
    traces = {name: geometry.read_trace(row["trace"]) for name, (_, row) in sections.items()}
    longest = max(traces.values(), key=geometry.length_km)
    axis = geometry.flat_km(longest[-1], longest[0])
    return sorted(traces, key=lambda name: float(geometry.flat_km(traces[name], longest[0]).mean(axis=0) @ axis))
