"""What every reader of users' files is given, and what it gives back."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from faultrates.catalog.history.stamps import Stamp
from faultrates.schema.frames import FILE, ROW, Tables
from faultrates.schema.problems import Problem
from faultrates.schema.tables import INPUTS

#: Mapped segments are linked if their ends are this close, unless the user says otherwise.
JUMP_KM = 5.0


@dataclass
class Incoming:
    """The rows that a reader found, by table, before they are merged into a study."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    #: The tables whose files were too broken to give rows.
    unreadable: set[str] = field(default_factory=set)
    #: Table → some of its columns. These rows take the place of all old rows with the same values in those columns.
    supersedes: dict[str, list[str]] = field(default_factory=dict)
    #: The options, by their names on the command line, and the defaults that the reader has used. Any others that the
    #: user gave get a warning.
    used_options: set[str] = field(default_factory=set)
    used_defaults: set[str] = field(default_factory=set)
    #: If the files were exported from a catalog, the state that it was in.
    stamp: Stamp | None = None

    def add_rows(self, table: str, label: str | list[str], rows: Any) -> None:
        """Add a DataFrame, records or a dictionary of columns. `label` says in messages where they came from.

        Numbers must be numbers by now, and not text; `cells.read_number` reads one as people type it.
        """
        frame = pd.DataFrame(rows).assign(**{FILE: label, ROW: pd.NA})
        if unknown := set(frame.columns) - {*INPUTS[table].columns, FILE, ROW}:
            raise KeyError(f"the table {table} has no column {min(unknown)}")
        if table in self.tables:
            with warnings.catch_warnings():
                # pandas 2 warns about the type of a column that is blank in one part. `conform` sets all types later.
                warnings.filterwarnings("ignore", "The behavior of DataFrame concatenation", FutureWarning)
                frame = pd.concat([self.tables[table], frame], ignore_index=True)
        self.tables[table] = frame


@dataclass(frozen=True)
class ReadOptions:
    """What the user has said about the files."""

    table: str | None = None
    encoding: str | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, object] = field(default_factory=dict)
    jump_km: float = JUMP_KM
    crs: str | None = None

    def unused(self, incoming: Incoming, what: str) -> list[Problem]:
        """A warning for each option and each default that the reader of `what` did not use."""
        given = {
            "table": self.table,
            "encoding": self.encoding,
            "map": self.mapping,
            "jump-km": self.jump_km != JUMP_KM,
            "crs": self.crs,
        }
        idle = [name for name in given if given[name] and name not in incoming.used_options]
        messages = [f"--{name} has no effect on {what}" for name in idle]
        messages += [
            f"--default {name} has no effect: nothing in {what} both takes {name} and lacks it"
            for name in self.defaults
            if name not in incoming.used_defaults
        ]
        return [Problem(message, severity="warning") for message in messages]


#: Given a path, the options and the study that its rows will join, a reader returns those rows, or None if the path is
#: not in its format. Their values and names are checked once they are merged.
Reader = Callable[[Path, ReadOptions, Tables], Incoming | None]
