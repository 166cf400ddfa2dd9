"""Keeping trenches, barriers, caps, connections and named ruptures at their places when wholes are cut afresh."""

import logging
import math
from collections.abc import Callable, Mapping
from itertools import groupby, pairwise, product

import numpy as np
import pandas as pd

from faultrates.catalog.editing.extents import Extent, extents_of
from faultrates.catalog.editing.mapped.places import ASIDE_KM, Move
from faultrates.catalog.editing.mapped.values import OF_SUBSECTIONS
from faultrates.catalog.editing.merging import oriented
from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, conform, key_text, records, with_rows
from faultrates.schema.network import networks, parent_names, ruled_faults
from faultrates.schema.problems import listing
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import Key

log = logging.getLogger(__name__)


def carried(old: Tables, new: Tables, moves: Mapping[Key, Move]) -> Tables:
    """The study `new`, which has its new subsections, with the other tables naming those.

    Args:
        old: The same study with its old subsections.
        new: Its other tables still name the old ones.
        moves: For each old subsection that is gone or has changed, how its whole is cut now.
    """
    carrier = _Carrier(old, new, moves)
    for name, table in INPUTS.items():
        names_segments = any(target == "segment" for target, _ in table.references)
        if table.path:
            carrier.carry(name, carrier.path)
        elif name == "paleo_site":
            carrier.carry(name, carrier.site)
        elif names_segments and name not in (*OF_SUBSECTIONS, "segment_link"):
            carrier.carry(name, carrier.cap if "from_segment" in table.columns else carrier.on_one)
    carrier.carry_links()
    carrier.carry_connections()
    carrier.carry_size_limits()
    if carrier.moved:
        log.info("These stay at their places, on other subsections: %s", listing(carrier.moved, 6))
    return carrier.study


class _Carrier:
    def __init__(self, old: Tables, new: Tables, moves: Mapping[Key, Move]) -> None:
        self.old, self.study, self.moves = old, dict(new), moves
        self.faults = {fault for fault, _ in moves}
        #: In words, each row that names other subsections than it did.
        self.moved: list[str] = []
        self._extents: dict[tuple[bool, str], dict[Key, Extent]] = {}

    def carry(self, name: str, to_new_rows: Callable[[str, Row], list[Row]]) -> None:
        rows = self.study[name]
        if (here := rows["fault"].isin(self.faults)).any():
            new = conform(
                INPUTS[name], pd.DataFrame([one for row in records(rows[here]) for one in to_new_rows(name, row)])
            )
            if column := INPUTS[name].path:
                new = oriented(new, column, self.study, rows[:0])
            if name == "excluded_rupture":
                new = new.sort_values("containing").drop_duplicates(INPUTS[name].key, keep="last")
            self.study[name] = conform(INPUTS[name], pd.concat([rows[~here], new]))

    def path(self, table: str, row: Row) -> list[Row]:
        column = str(INPUTS[table].path)
        names, what = row[column].split("+"), f"the row of {table} for {_short(row[column].split('+'))}"
        if row.get("containing") and len(names) == 1 and (move := self.moves.get((row["fault"], names[0]))):
            move.require(names[0], what)
            paths = [[name] for name in move.shares(names[0])]
        else:
            paths = [self._stretches(row["fault"], names, what, is_barrier=bool(row.get("containing")))]
        if paths != [names]:
            self.moved.append(f"{table} {_short(names)} is now {' and '.join(map(_short, paths))}")
        return [row | {column: "+".join(path)} for path in paths]

    def cap(self, table: str, row: Row) -> list[Row]:
        names = [row["from_segment"], row["to_segment"]]
        new = self._stretches(row["fault"], names, f"the cap between {' and '.join(names)}", is_barrier=True)
        if new != names:
            self.moved.append(f"the cap between {' and '.join(names)} is now between {' and '.join(new)}")
        return [row | {"from_segment": new[0], "to_segment": new[-1]}]

    def _stretches(self, fault: str, names: list[str], what: str, *, is_barrier: bool) -> list[str]:
        """A path, with each of its ends on the nearest new boundary. Of a barrier, only what it crosses counts."""
        runs = [(list(run), key) for key, run in groupby(names, lambda name: id(self.moves.get((fault, name))))]
        new: list[str] = []
        for number, (run, _) in enumerate(runs):
            if not (move := self.moves.get((fault, run[0]))):
                new += run
            elif len(move.old) > 1 or len(move.new) > 1:
                if move.old != move.new:
                    raise move.refusal(f"{what} names tiles of {move.name}, which would have other tiles")
                new += run
            else:
                is_open = (is_barrier and number == 0, is_barrier and number == len(runs) - 1)
                new += _stretch(move, run, what, is_open)
        return new

    def on_one(self, table: str, row: Row) -> list[Row]:
        """A row about all of a subsection goes to each that takes its place. Any other is at its middle."""
        if not (move := self.moves.get((row["fault"], row["segment"]))):
            return [row]
        move.require(row["segment"], f"the row {key_text(INPUTS[table], row)} of {table}")
        is_about_all = "segment" in INPUTS[table].key and table != "transect"
        names = move.shares(row["segment"]) if is_about_all else [move.at(row["segment"])]
        return [row | {"segment": name} for name in names]

    def site(self, table: str, row: Row) -> list[Row]:
        fault, was = key = row["fault"], row["segment"]
        move, share, now, new_share = self.moves.get(key), 0.5, was, 0.5
        if row["position_km"] is not None:
            start_km, end_km = self._ends_km(key, move, is_old=True)
            share = new_share = (row["position_km"] - start_km) / (end_km - start_km)
        has_coordinates = None not in (row["longitude"], row["latitude"])
        if move:
            if has_coordinates and (nearest := self._nearest(row, move)):
                now = nearest
            else:
                move.require(was, f"the trench {row['site']}")
                now = move.at(was, share)
            column = next(names.index(now) for names in move.new if now in names)
            new_share = float(np.clip(move.along(was, share) - column, 0, 1))
        if now != was:
            self.moved.append(f"the trench {row['site']} is now on {now}")
        position_km = row["position_km"]
        # With nothing to place it, a trench is taken to be at the middle of its subsection, which it may be no longer.
        if position_km is not None or not (has_coordinates or math.isclose(new_share, 0.5, abs_tol=1e-6)):
            start_km, end_km = self._ends_km((fault, now), move, is_old=False)
            if position_km is None or abs(start_km + new_share * (end_km - start_km) - position_km) > 1e-3:
                position_km = round(start_km + new_share * (end_km - start_km), 6)
        return [row | {"segment": now, "position_km": position_km}]

    def _ends_km(self, key: Key, move: Move | None, *, is_old: bool) -> tuple[float, float]:
        """Where a subsection starts and ends on the scale of position_km, which may run against its whole."""
        fault = key[0]
        if (is_old, fault) not in self._extents:
            self._extents[is_old, fault] = extents_of(self.old if is_old else self.study, {fault})[0]
        extents = self._extents[is_old, fault]
        names = (move.old if is_old else move.new)[0] if move else []
        starts = [extents[fault, name].start_km for name in names if (fault, name) in extents]
        ends = extents[key].start_km, extents[key].end_km
        return ends[::-1] if starts and starts[0] > starts[-1] else ends

    def _nearest(self, site: Row, move: Move) -> str | None:
        """The new subsection that is nearest to a trench's coordinates; None if they have no traces."""
        point, found = np.array([site["longitude"], site["latitude"]]), []
        for study, names in ((self.old, [site["segment"]]), (self.study, move.new[0])):
            rows = study["section"][
                (study["section"]["fault"] == site["fault"]) & study["section"]["segment"].isin(names)
            ]
            if rows.empty:
                return None
            apart_km = geometry.distances_km(point, [geometry.read_trace(trace) for trace in rows["trace"]])
            found.append((apart_km.min(), rows["segment"].iloc[apart_km.argmin()]))
        (was_km, _), (now_km, name) = found
        if now_km > was_km + ASIDE_KM / 2:
            raise move.refusal(f"the trench {site['site']} would be {now_km:.0f} km from {move.name}, which it is on")
        return name

    def carry_links(self) -> None:
        """The links within a whole are made afresh, and those to its ends stay at its ends."""
        links = self.study["segment_link"]
        if not (linked := (set(links["fault"]) & self.faults)):
            return

        def outer(table: str, row: Row) -> list[Row]:
            first, second = (self.moves.get((row["fault"], row[end])) for end in ("from_segment", "to_segment"))
            if first and first is second:
                return []
            ends = [row["from_segment"], row["to_segment"]]
            ends = self._stretches(row["fault"], ends, f"the link {key_text(INPUTS[table], row)}", is_barrier=True)
            return [row | {"from_segment": ends[0], "to_segment": ends[-1]}]

        self.carry("segment_link", outer)
        lines = {(fault, move.name): move.new[0] for (fault, _), move in self.moves.items()}
        present = set(zip(self.study["segment"]["fault"], self.study["segment"]["segment"]))
        inner = [
            {"fault": fault, "from_segment": first, "to_segment": second}
            for (fault, _), names in lines.items()
            if fault in linked - ruled_faults(self.study)
            for first, second in pairwise(names)
            if {(fault, first), (fault, second)} <= present
        ]
        self.study = dict(with_rows(self.study, "segment_link", inner))

    def carry_connections(self) -> None:
        """One that was found is found afresh. One that is held stays where it was."""
        segments, rows = self.old["segment"], records(self.study["parent_connection"])
        fault_of = dict(zip(zip(parent_names(segments), segments["segment"]), segments["fault"]))
        for row, side in product(rows, ("from", "to")):
            was = row[f"{side}_segment"]
            if not (move := self.moves.get((fault_of.get((row[f"{side}_parent"], was), ""), was))):
                continue
            if row["found"]:
                row["from_segment"] = row["to_segment"] = None
                continue
            what = f"the connection between {row['from_parent']} and {row['to_parent']}"
            if not row["allowed"] and not move.shares(was):
                row[f"{side}_segment"] = None  # It still forbids any jump between them.
                continue
            move.require(was, what)
            # A connection at an end of the whole is at its very tip.
            share = {move.old[0][0]: 1e-3, move.old[0][-1]: 1 - 1e-3}.get(was, 0.5) if move.old[0][1:] else 0.5
            row[f"{side}_segment"] = now = move.at(was, share)
            self.moved += [f"{what} is now at {now}"] if now != was else []
        if rows:
            self.study["parent_connection"] = conform(INPUTS["parent_connection"], pd.DataFrame(rows))

    def carry_size_limits(self) -> None:
        """They count subsections. Along links, max_segments is changed so that ruptures reach as far as before."""
        shares = {key: sum(map(len, move.new)) / len(move.places) for key, move in self.moves.items()}
        rows, changed = records(self.study["fault"]), {fault for (fault, _), share in shares.items() if share != 1}
        for row in (row for row in rows if row["fault"] in changed):
            fault, most = row["fault"], row["max_segments"]
            network = networks(self.old, {fault})[fault]
            if most and not network.ruled and row["fault_type"] != "b":
                own = {name: shares.get((fault, name), 1) for name in network.following}
                longest = own
                for _ in range(min(most, len(own)) - 1):
                    longest = {
                        a: own[a] + max(map(longest.__getitem__, after), default=0)
                        for a, after in network.following.items()
                    }
                row["max_segments"] = max(math.ceil(max(longest.values()) - 1e-6), 1)
                log.info(
                    "max_segments of %s is now %d, so that no rupture is cut shorter than before",
                    fault,
                    row["max_segments"],
                )
            if (row["min_segments"] or 1) > 1 or (most and network.ruled):
                log.warning("min_segments and max_segments of %s count subsections, whose number has changed", fault)
        self.study["fault"] = conform(INPUTS["fault"], pd.DataFrame(rows))


def _stretch(move: Move, run: list[str], what: str, is_open: tuple[bool, bool]) -> list[str]:
    """The new subsections for a run of old ones. An open end is a barrier's, of which only the inner side counts."""
    columns, names = [move.places[name][1] for name in run], move.new[0]
    if not any(map(move.shares, run)) or (any(is_open) and not all(map(move.shares, run))):
        move.require(next(name for name in run if not move.shares(name)), what)
    if len(run) == 1 and any(is_open):
        if move.old[0][1:] and columns[0] in (0, len(move.old[0]) - 1):
            return [names[-1] if bool(columns[0]) != move.is_turned_round else names[0]]
        return [move.at(run[0])] if move.old[0][1:] else [names[-1] if is_open[0] else names[0]]
    is_downwards = columns[0] > columns[-1]
    low_is_open, high_is_open = is_open[::-1] if is_downwards else is_open
    step = -1 if move.is_turned_round else 1
    low = move.edge(min(columns) + 1) - step if low_is_open else move.edge(min(columns))
    high = move.edge(max(columns)) + step if high_is_open else move.edge(max(columns) + 1)
    if min(low, high) < 0 or max(low, high) > len(names):
        raise move.refusal(f"{what} is within {move.name}, which would no longer be cut there")
    new = names[min(low, high) : max(low, high)] or [move.at(run[len(run) // 2])]
    return new[::-1] if is_downwards != move.is_turned_round else new


def _short(names: list[str]) -> str:
    return "+".join(names) if len(names) < 4 else f"{names[0]} to {names[-1]}"
