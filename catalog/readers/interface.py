"""What every reader of users' files is given, and what it gives back."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from faultrates.catalog.history.stamps import Stamp
from faultrates.schema.frames import FILE, ROW, Row, Tables, conform, records
from faultrates.schema.problems import Problem, UsageError
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import PLAIN_NUMBER

#: Mapped segments are linked if their ends are this close, unless the user says otherwise.
JUMP_KM = 5.0
#: A point or a line is joined to a segment that is this close, unless the user says otherwise.
WITHIN_KM = 10.0

#: A row of a file, or a feature: its label in messages, and its row if it has one.
Place = tuple[str | None, int | None]
#: What the label of a feature has in it.
FEATURE_LABEL = re.compile(r", feature (\d+)")


@dataclass
class Incoming:
    """The rows that a reader found, by table, before they are merged into a study."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    #: What the import ends by saying: how the file was read, and where its rows went.
    notes: list[str] = field(default_factory=list)
    #: Values for rows that the study already has. They are merged even when `tables` replace the study's.
    amendments: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: Table → columns that its file lacks, but that some of its cells fill. A blank there clears no old value.
    blanks_are_silent: dict[str, set[str]] = field(default_factory=dict)
    #: The tables whose files were too broken to give rows.
    unreadable: set[str] = field(default_factory=set)
    #: Table → some of its columns. These rows take the place of all old rows with the same values in those columns.
    supersedes: dict[str, list[str]] = field(default_factory=dict)
    #: The options, by their names on the command line, and the defaults, mapped fields and matches that the
    #: reader has used. Any others that the user gave get a warning.
    used_options: set[str] = field(default_factory=set)
    used_defaults: set[str] = field(default_factory=set)
    used_mapping: set[str] = field(default_factory=set)
    used_matches: set[str] = field(default_factory=set)
    used_units: set[str] = field(default_factory=set)
    #: The headings of the sheets, or the names of the properties, that were read.
    headings: set[str] = field(default_factory=set)
    #: If the files were exported from a catalog, the state that it was in.
    stamp: Stamp | None = None
    #: Whether it is a map that the study exported. Its `tables` then have only the rows that differ from the study's.
    is_a_map: bool = False
    #: For such a map: "segment" or "site", its fault and name as they were typed, and its new name.
    renames: list[tuple[str, tuple[str, str], str]] = field(default_factory=list)
    #: And by table, the faults and names of the segments and trenches that it lacks.
    lacks: dict[str, list[tuple[str, str]]] = field(default_factory=dict)

    def add_rows(self, table: str, label: str | list[str], rows: Any, numbers: Any = pd.NA) -> None:
        """Add a DataFrame, records or a dictionary of columns. Messages will cite their `label` and row `numbers`.

        Numbers must be numbers by now, and not text; `cells.read_number` reads one as people type it.
        """
        frame = pd.DataFrame(rows).assign(**{FILE: label, ROW: numbers})
        if unknown := set(frame.columns) - {*INPUTS[table].columns, FILE, ROW}:
            raise KeyError(f"the table {table} has no column {min(unknown)}")
        if table in self.tables:
            with warnings.catch_warnings():
                # pandas 2 warns about the type of a column that is blank in one part. `conform` sets all types later.
                warnings.filterwarnings("ignore", "The behavior of DataFrame concatenation", FutureWarning)
                frame = pd.concat([self.tables[table], frame], ignore_index=True)
        self.tables[table] = frame

    def amend(self, table: str, rows: list[Row]) -> None:
        """Add to the `amendments`. Each row has all of its table's columns, or is new. None changes its position."""
        if rows:
            earlier = records(self.amendments[table]) if table in self.amendments else []
            frame = conform(INPUTS[table], pd.DataFrame([*earlier, *rows]))
            self.amendments[table] = frame.drop(columns="position", errors="ignore")


@dataclass(frozen=True)
class ReadOptions:
    """What the user has said about the files."""

    table: str | None = None
    encoding: str | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, object] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    jump_km: float = JUMP_KM
    crs: str | None = None
    layer: str | None = None
    #: "keep" or "replace": what a layer does to the sections of segments that the study has. None leaves it to us.
    geometry: str | None = None
    within_km: float = WITHIN_KM
    #: For a row or a feature, by its number or its name, the segment that it belongs to; blank for none.
    matches: Mapping[str, str] = field(default_factory=dict)
    events: Sequence[str] = ()
    #: The numbers that stand for a blank.
    no_data: Sequence[float] = ()
    #: The rows and features to pass over.
    skipped: frozenset[Place] = frozenset()

    def __post_init__(self) -> None:
        for name, km in (("jump-km", self.jump_km), ("within-km", self.within_km)):
            if not 0 <= km <= 1000:
                raise UsageError(f"--{name} cannot be {km:g}; give a number from 0 to 1,000")
        if self.geometry not in (None, "keep", "replace"):
            raise UsageError(f"--geometry cannot be {self.geometry!r}; write keep or replace")

    def means_no_data(self, cell: str) -> bool:
        text = cell.strip().replace(",", ".")
        return bool(PLAIN_NUMBER.fullmatch(text)) and float(text) in self.no_data

    def unused(self, incoming: Incoming, what: str) -> list[Problem]:
        """A warning for each thing that the user has said and the reader of `what` did not use."""
        given = {
            "table": self.table,
            "encoding": self.encoding,
            "jump-km": self.jump_km != JUMP_KM,
            "crs": self.crs,
            "layer": self.layer,
            "geometry": self.geometry,
            "within-km": self.within_km != WITHIN_KM,
            "event": self.events,
            "no-data": self.no_data,
        }
        idle = [name for name in given if given[name] and name not in incoming.used_options]
        idle += [f"map {name}={self.mapping[name]}" for name in self.mapping if name not in incoming.used_mapping]
        idle += [f"unit {name}={self.units[name]}" for name in self.units if name not in incoming.used_units]
        messages = [f"--{name} has no effect on {what}" for name in idle]
        messages += [
            f"--default {name} has no effect: what was read from {what} already has a {name}, or has no use for one"
            for name in self.defaults
            if name not in incoming.used_defaults
        ]
        messages += [
            f"--match {name} has no effect: nothing that {what} joins to a segment has that number or name"
            for name in self.matches
            if name not in incoming.used_matches
        ]
        return [Problem(message, severity="warning") for message in messages]


#: Given a path, the options and the study that its rows will join, a reader returns those rows, or None if the path is
#: not in its format. Their values and names are checked once they are merged.
Reader = Callable[[Path, ReadOptions, Tables], Incoming | None]
