"""A study's *wholes*: the segments that have been cut, as they were typed, each with its subsections."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from faultrates.schema.frames import Row, Tables, conform, key_index, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import connected_faults
from faultrates.schema.rupture_names import tile_name
from faultrates.schema.tables import INPUTS

#: A fault and one of its segments.
Key = tuple[str, str]
KEY = ["fault", "segment"]


@dataclass(frozen=True)
class Whole:
    #: Its row of mapped_segment.
    row: Row
    #: The fault that its subsections are on now, which may be a system.
    fault: str
    #: The names of its subsections along strike, for each row of tiles down dip. Some may have been removed since.
    grid: list[list[str]]

    @property
    def key(self) -> Key:
        """As it was typed."""
        return self.row["fault"], self.name

    @property
    def name(self) -> str:
        return self.row["segment"]

    @property
    def parent(self) -> str:
        return self.row["parent"] or self.name

    @property
    def subsections(self) -> list[str]:
        return [name for names in self.grid for name in names]


class Wholes:
    """Those of a study. One whose subsections have all been removed is not among them."""

    def __init__(self, study: Tables) -> None:
        self.study = study
        self.by_key: dict[Key, Whole] = {}
        for row in records(study[TWINS["segment"]]):
            names = (row["subsections"] or "").split("+")
            if fault := self._fault_of(row, names):
                grid = self._tiles(fault, names) if row["tile_km"] else [names]
                self.by_key[row["fault"], row["segment"]] = Whole(row, fault, grid)

    def __bool__(self) -> bool:
        return bool(self.by_key)

    @cached_property
    def segments(self) -> set[Key]:
        """All that the table segment has."""
        return set(zip(self.study["segment"]["fault"], self.study["segment"]["segment"]))

    @cached_property
    def _systems(self) -> dict[str, str]:
        """For a subsection's name, its fault. Connected faults come first, and no two of those share a name."""
        connected = connected_faults(self.study)
        segments = self.study["segment"].dropna(subset="parent")
        pairs = sorted(zip(segments["fault"], segments["segment"]), key=lambda pair: pair[0] in connected)
        return {name: fault for fault, name in pairs}

    @cached_property
    def _tile_rows(self) -> dict[str, int]:
        return self.study["segment"].groupby("fault")["tile_row"].max().dropna().to_dict()

    def _fault_of(self, row: Row, names: list[str]) -> str | None:
        if row["tile_km"]:
            names = [name for some in self._tiles(row["fault"], names) for name in some]
        if any((row["fault"], name) in self.segments for name in names):
            return row["fault"]
        return next(filter(None, map(self._systems.get, names)), None) if row["connected"] else None

    def _tiles(self, fault: str, top: list[str]) -> list[list[str]]:
        columns = [int(name.rpartition("c")[2]) for name in top if name.rpartition("c")[2].isdecimal()]
        return [[tile_name(row, column) for column in columns] for row in range(self._tile_rows.get(fault, -1) + 1)]

    @cached_property
    def of_subsection(self) -> dict[Key, Whole]:
        pairs = (((whole.fault, name), whole) for whole in self.by_key.values() for name in whole.subsections)
        return {key: whole for key, whole in pairs if key in self.segments}

    @cached_property
    def on_typed_fault(self) -> dict[str, list[Whole]]:
        """By the name of the fault that they were typed on, or of their parent."""
        found = defaultdict(list)
        for whole in self.by_key.values():
            found[whole.key[0]].append(whole)
        by_parent: dict[str, list[Whole]] = defaultdict(list)
        for whole in self.by_key.values():
            by_parent[whole.parent] += [whole] if whole.row["connected"] else []
        return {name: some for name, some in (by_parent | found).items() if some}

    def parents_by_name(self) -> dict[str, set[str]]:
        """For the name of each connected parent, and of each fault that they were typed on, the parents."""
        connected = {name: some for name, some in self.on_typed_fault.items() if some[0].row["connected"]}
        return {name: {whole.parent for whole in some} for name, some in connected.items()}

    @cached_property
    def _by_name(self) -> dict[str, list[Whole]]:
        found = defaultdict(list)
        for whole in self.by_key.values():
            found[whole.name].append(whole)
        return found

    def named(self, name: str, fault: str | None = None) -> list[Whole]:
        """Those of this name. The fault may be the one that it was typed on, its parent, or its system."""
        # Where two faults had segments of one name, `connect` has put their faults' names in front.
        alike = self._by_name.get(name) or self._by_name.get(f"{fault} {name}", [])
        return [whole for whole in alike if fault in (None, whole.key[0], whole.fault, whole.parent)]

    def as_mapped(self) -> Tables:
        """The study's faults, segments and their twinned tables as they would be if nothing had been cut."""
        if not self:
            return self.study
        study, cut = dict(self.study), ["\x1f".join(key) for key in self.of_subsection]
        wholes = ["\x1f".join(key) for key in self.by_key]
        for name, twin in TWINS.items():
            uncut = study[name][~key_index(study[name], KEY).isin(cut)]
            typed = conform(INPUTS[name], study[twin][key_index(study[twin], KEY).isin(wholes)])
            study[name] = pd.concat([uncut, typed], ignore_index=True) if len(uncut) else typed
            study[twin] = study[twin][:0]
        faults = {row["fault"]: row for row in records(study["fault"])}
        on = {fault: fault for fault in study["segment"]["fault"]} | {
            one.key[0]: one.fault for one in self.by_key.values()
        }
        rows = [faults[now] | {"fault": typed} for typed, now in on.items() if now in faults]
        return study | {"fault": conform(INPUTS["fault"], pd.DataFrame(rows))}
