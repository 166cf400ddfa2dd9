"""What differs between two studies, told by mapped fault and not by subsection."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from faultrates.catalog.editing.mapped import values
from faultrates.catalog.editing.mapped.values import SEGMENT, Values
from faultrates.catalog.history import difference
from faultrates.catalog.history.difference import Differences
from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.problems import counted, listing
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import cell_text
from faultrates.schema.wholes import KEY, Key, Wholes

#: What follows from the map, and is not told.
_DERIVED = {"position", "subsections", "connected", "found", "distance_km", "turn_deg", "rake_change_deg"}
#: Of a table that is not about faults, more changes than this are only counted.
MOST_LISTED = 50


class Change(NamedTuple):
    #: Blank if it is to the study as a whole.
    mapped_fault: str | None
    what: str
    #: added, removed, renamed or changed.
    change: str
    before: str | None
    after: str | None

    @property
    def words(self) -> str:
        if self.change == "renamed":
            return f"{self.before} renamed to {self.after}"
        what = f"{self.mapped_fault}: {self.what}" if self.mapped_fault else self.what
        if self.change == "changed" and (self.before or self.after):
            return f"{what} from {self.before or 'blank'} to {self.after or 'blank'}"
        return f"{self.mapped_fault} {self.change}" if self.what == "fault" else f"{what} {self.change}"


#: By mapped fault, and then by the words for each of its rows: that row's cells.
Described = dict[str | None, dict[str, Row]]


class _Map:
    """One of the two studies."""

    def __init__(self, study: Tables) -> None:
        self.study, self.wholes = study, Wholes(study)
        uncut = self.wholes.segments - self.wholes.of_subsection.keys()
        uses = Counter(name for _, name in [*uncut, *self.wholes.by_key])
        #: By its key as it was typed, what each mapped fault is called here.
        self.names = {key: key[1] if uses[key[1]] == 1 else " / ".join(key) for key in [*uncut, *self.wholes.by_key]}

    def typed_key(self, key: Key) -> Key:
        whole = self.wholes.of_subsection.get(key)
        return whole.key if whole else key

    def name_of(self, fault: str, segment: str) -> str:
        return self.names.get(self.typed_key((fault, segment)), segment)

    def typed(self, names: set[str]) -> dict[str, Values]:
        """The rows of these mapped faults, as they were typed."""
        keys = [key for key, name in self.names.items() if name in names]
        uncut = values.values_of(self.study, {name: name for name in TWINS}, set(keys) - self.wholes.by_key.keys())
        return {self.names[key]: rows for key, rows in (values.as_typed(self.study, keys) | uncut).items()}

    def described(self, typed: Mapping[str, Values], tables: list[str], edited: set[str]) -> Described:
        """These mapped faults, and all the rows of these other tables. `edited` are those whose planes differ."""
        found: Described = defaultdict(dict)
        for name, rows in typed.items():
            has_several = len(values.traces(rows)) > 1
            for (table, *rest), row in rows.items():
                which = "" if table == "section" and not has_several else " ".join(map(str, filter(None, rest)))
                found[name][f"{table} {which}".strip()] = _cells(table, row, INPUTS[table].key)
        self._add_subsections(found, typed)
        for table in tables:
            for row in records(self.study[table]):
                on, words, cells = self._placed(table, row, edited)
                found[on][words] = cells
        return found

    def _add_subsections(self, found: Described, typed: Mapping[str, Values]) -> None:
        """How many each has, and what has been typed on single ones."""
        wholes = [whole for key, whole in self.wholes.by_key.items() if self.names[key] in typed]
        rows = values.on_subsections(self.study, [(one.fault, name) for one in wholes for name in one.subsections])
        for whole in wholes:
            name = self.names[whole.key]
            actual = {one: rows[whole.fault, one] for one in whole.subsections if (whole.fault, one) in rows}
            found[name]["cut"] = {"tiles" if whole.row["tile_km"] else "subsections": len(actual)}
            for cell, own in values.own_values(actual, values.copies(typed[name], whole.grid, actual)).items():
                if cell.entry[0] != "distribution":
                    for subsection, value in own.items():
                        cells = {cell.column: value} if cell.column else _cells(cell.entry[0], value or {}, KEY)
                        found[name][f"{subsection}'s own {cell.words(value).partition(' of ')[0]}"] = {
                            "": _words(cells, bare=bool(cell.column))
                        }

    @cached_property
    def _sites(self) -> dict[Key, str]:
        sites = self.study["paleo_site"]
        return dict(zip(zip(sites["fault"], sites["site"]), sites["segment"]))

    def _placed(self, table: str, row: Row, edited: set[str]) -> tuple[str | None, str, Row]:
        """A row of another table: the mapped fault that it is on, the words for it, and its cells."""
        about, said = INPUTS[table], ["fault"]
        if table == "parent_connection":
            said = ["from_parent", "to_parent", *(("from_segment", "to_segment") if row["found"] else ())]
            first, second = sorted([row["from_parent"], row["to_parent"]], key=lambda name: name not in edited)
            which = f" {row['connection_number']}" if row["connection_number"] else ""
            return first, f"connection{which} to {second}", _cells(table, row, [*said, "connection_number"])
        segment = row.get(about.path or "") or row.get("segment") or row.get("from_segment")
        segment = segment or self._sites.get((row.get("fault", ""), row.get("site", "")))
        name = self.name_of(row["fault"], segment.partition("+")[0]) if segment else row.get("fault")
        if table in ("paleo_site", "transect") or (table == "distribution" and row["together"]):
            said.append("segment")
        key = [cell_text(row[column]) for column in about.key if column not in said and row[column] is not None]
        return name, f"{table} {' / '.join(key)}".strip(), _cells(table, row, [*said, *about.key])


def _cells(table: str, row: Row, leaving_out: list[str]) -> Row:
    columns = INPUTS[TWINS["segment"] if table == "segment" else table].columns
    names = (name for name in columns if name not in _DERIVED and name not in leaving_out)
    return {name: row[name] for name in names if row.get(name) not in (None, columns[name].default)}


def _text(column: str, value: object) -> str | None:
    if column == "trace" and isinstance(value, str) and geometry.is_trace(value):
        points = geometry.read_trace(value)
        return f"{geometry.length_km(points):.2f} km, {counted(len(points), 'point')}"
    return None if value is None else cell_text(value)


def _words(cells: Row, *, bare: bool = False) -> str:
    return ", ".join(
        ("" if bare or not name else f"{name}=") + (_text(name, value) or "blank") for name, value in cells.items()
    )


def by_fault(old: Tables, new: Tables, differences: Differences | None = None) -> list[Change]:
    """Mapped faults come first, in order of their names, and then the rest of the study."""
    differences = difference.compare(old, new) if differences is None else differences
    maps, touched = (_Map(old), _Map(new)), set()
    for table in differences.keys() & {*TWINS, *TWINS.values()}:
        keys = {key for rows in vars(differences[table]).values() for key in zip(rows["fault"], rows["segment"])}
        touched |= {one.names.get(one.typed_key(key), "") for one in maps for key in keys}
    typed = [one.typed(touched) for one in maps]
    renamed = _renamed(*typed)
    edited = {name for name in touched if _planes(typed[0].get(name, {})) != _planes(typed[1].get(name, {}))}
    edited -= {*renamed, *renamed.values()}
    others = [name for name in differences if name not in (*TWINS, *TWINS.values(), "fault")]
    brief = [name for name in others if "fault" not in INPUTS[name].columns or name == "listed_rupture"]
    brief = [
        name for name in brief if name != "parent_connection" and sum(differences[name].counts.values()) > MOST_LISTED
    ]
    before, after = (
        one.described(rows, [name for name in others if name not in brief], edited) for one, rows in zip(maps, typed)
    )
    before = _with_new_names(before, renamed)
    found = [Change(now, "name", "renamed", was, now) for was, now in renamed.items()]
    for name in before.keys() | after.keys():
        found += _between(name, before.get(name, {}), after.get(name, {}))
    # A map stores the id of a fault that it renames, so that it lasts.
    found = [
        one
        for one in found
        if not (one.what == "feature_id" and one.mapped_fault in renamed.values() and not one.before)
    ]
    found += _of_faults(differences)
    found += [Change(None, difference.summarize({name: differences[name]}), "changed", None, None) for name in brief]
    return sorted(found, key=lambda one: (one.mapped_fault is None, one.mapped_fault or ""))


def _planes(typed: Values) -> list[Row]:
    return [_cells("section", row, [*KEY, "section"]) for row in values.rows_in(typed, "section")]


def renamed_faults(old: Tables, new: Tables) -> dict[str, str]:
    """The new name of each mapped fault that has one."""
    maps = _Map(old), _Map(new)
    lone = set(maps[0].names.values()) ^ set(maps[1].names.values())
    return _renamed(*(one.typed(lone) for one in maps))


def _renamed(old: Mapping[str, Values], new: Mapping[str, Values]) -> dict[str, str]:
    """One that has gone and one that has come are the same if they alone have some id, or else some trace."""
    renamed: dict[str, str] = {}
    for mark in (lambda rows: rows[SEGMENT]["feature_id"], lambda rows: tuple(one for _, one in values.traces(rows))):
        gone, come = defaultdict(list), defaultdict(list)
        for name in old.keys() - new.keys() - renamed.keys():
            gone[mark(old[name])].append(name)
        for name in new.keys() - old.keys() - set(renamed.values()):
            come[mark(new[name])].append(name)
        renamed |= {names[0]: come[one][0] for one, names in gone.items() if one and len(names) == len(come[one]) == 1}
    return renamed


def _with_new_names(described: Described, renamed: Mapping[str, str]) -> Described:
    found: Described = defaultdict(dict)
    for name, rows in described.items():
        for words, cells in rows.items():
            if (other := words.removeprefix("connection to ")) != words:
                words = f"connection to {renamed.get(other, other)}"
            elif name and name in renamed and words.startswith(f"{name}."):
                words = renamed[name] + words.removeprefix(name)
            found[renamed.get(name or "", name)][words] = cells
    return found


def _between(name: str | None, before: dict[str, Row], after: dict[str, Row]) -> Iterator[Change]:
    if ("segment" in before) != ("segment" in after):
        # One line says that it has come or gone, with its plane and its slip rate.
        rows = after if "segment" in after else before
        own = [words for words in rows if words.split()[0] in (*TWINS, "cut") or "'s own" in words]
        cells = _words({column: value for words in own for column, value in rows[words].items() if column})
        yield Change(name, "fault", *(("added", None, cells) if rows is after else ("removed", cells, None)))
        before, after = ({words: one[words] for words in one if words not in own} for one in (before, after))
    for words in dict.fromkeys([*before, *after]):
        if words == "cut":
            [(what, was)], [(what_now, now)] = (one.get(words, {"": 1}).items() for one in (before, after))
            yield from [Change(name, what_now or what, "changed", str(was), str(now))] if was != now else []
        elif words not in before:
            yield Change(name, words, "added", None, _words(after[words]) or None)
        elif words not in after:
            yield Change(name, words, "removed", _words(before[words]) or None, None)
        else:
            table, _, which = words.partition(" ")
            for column in dict.fromkeys([*before[words], *after[words]]):
                if not values.same(was := before[words].get(column), now := after[words].get(column)):
                    what = column + (f" ({which})" if which else "") if table in TWINS else f"{words} {column}".strip()
                    default = (
                        INPUTS[table].columns[column].default
                        if table in INPUTS and column in INPUTS[table].columns
                        else None
                    )
                    default = True if column == "allowed" else default
                    texts = (_text(column, default if value is None else value) for value in (was, now))
                    yield Change(name, what, "changed", *texts)


def _of_faults(differences: Differences) -> Iterator[Change]:
    """The table `fault`. Its rows come and go as systems are joined and parted, so only changed cells are told."""
    for _, row, change, column, before, after in difference.changes(
        {"fault": differences["fault"]} if "fault" in differences else {}
    ):
        if column and not (column == "connected" and after == "true"):
            yield Change(row, column, str(change), before or None, after or None)


def has_wholes(*studies: Tables) -> bool:
    return any(len(study[TWINS["segment"]]) for study in studies)


def summary(old: Tables, new: Tables, differences: Differences) -> str | None:
    """A line for the log. None if no fault is in subsections, for then the tables tell it well enough."""
    if not has_wholes(old, new) or old["segment"].empty:
        return None
    said: dict[str | None, dict[str, None]] = defaultdict(dict)
    for name, what, change, before, _ in by_fault(old, new, differences):
        words = change if what == "fault" else f"renamed from {before}" if change == "renamed" else what
        said[name][words if name else what.split()[0].rstrip(":")] = None
    parts = [f"{name} ({listing(words, 4)})" for name, words in said.items() if name]
    parts = parts if len(parts) <= 4 else [*parts[:3], counted(len(parts) - 3, "more mapped fault")]
    return "; ".join([*parts, *said.get(None, ())]) or None
