"""Rows that name a mapped fault which has since been cut or joined to others, as rows of the study as it is now."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from faultrates.catalog.editing import splitting, systems
from faultrates.catalog.editing.extents import Extent, extents_of
from faultrates.schema import geometry
from faultrates.schema.description import REMARKS
from faultrates.schema.frames import FILE, ROW, Row, Tables, conform, key_index, records, with_rows
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import OF_A_WHOLE_FAULT, PROPOSED, networks, parent_names
from faultrates.schema.problems import DataError, Problem
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import KEY, Key, Whole, Wholes

log = logging.getLogger(__name__)

#: A trench that is further than this from its fault gets a warning.
FAR_KM = 5
Frames = dict[str, pd.DataFrame]


def sorted_out(study: Tables, incoming: Tables) -> tuple[Tables, Frames, Frames]:
    """The study, the incoming rows that name only what it has now, and what the others come to.

    A row about a whole goes to the twin table, or else to its subsections. A mapped fault that is given other cells in
    the table `fault` than its system has is first parted from that. Rows keep just the columns that they came with.
    """
    if study[TWINS["segment"]].empty:
        return study, dict(incoming), {}
    direct = dict(incoming)
    if "fault" in direct and "fault" in direct["fault"]:
        study, direct["fault"] = _of_faults(study, direct["fault"], direct.get("segment"))
    names, translated = _Names(Wholes(study)), defaultdict(list)
    for table, frame in list(direct.items()):
        if "fault" not in frame or table in ("fault", *OF_A_WHOLE_FAULT, *TWINS.values()):
            continue
        suspects = np.flatnonzero(frame["fault"].isin(names.faults))
        found = [names.translated(table, row) for row in records(frame.iloc[suspects])]
        if taken := [place for place, rows in zip(suspects, found) if rows is not None]:
            direct[table] = frame[~np.isin(np.arange(len(frame)), taken)]
            for name, row in (one for rows in found for one in rows or ()):
                translated[name].append(row)
    rated = {row["fault"] for row in translated.get("a_priori_rate", ())} - set(study["a_priori_rate"]["fault"])
    if rated:
        faults = records(study["fault"])
        splitting.spare_new_ruptures(
            faults, rated - {row["fault"] for row in faults if row["floor_only_rated"] is not None}
        )
        study = {**study, "fault": conform(INPUTS["fault"], pd.DataFrame(faults))}
    return study, direct, {name: _as_frame(name, rows) for name, rows in translated.items()}


def _as_frame(table: str, rows: list[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    typed = conform(INPUTS[table], frame)
    return typed[[name for name in typed if name in frame or name in (FILE, ROW)]]


def with_subsections_back(old: Tables, replaced: Tables, translated: Frames, tables: set[str]) -> Tables:
    """After these tables have been replaced: the wholes that the new rows name have those rows alone.

    Their subsections get back the rows that they had, which then follow.
    """
    wholes, study = Wholes(old), dict(replaced)
    for name in (name for name in TWINS if name in tables and TWINS[name] in translated):
        twin, named = TWINS[name], key_index(translated[TWINS[name]], KEY)
        keys = ["\x1f".join(key) for key, whole in wholes.of_subsection.items() if "\x1f".join(whole.key) in named]
        had = key_index(old[name], KEY)
        study = dict(
            with_rows(study, name, records(old[name][had.isin(keys) & ~had.isin(key_index(study[name], KEY))]))
        )
        study[twin] = study[twin][~key_index(study[twin], KEY).isin(named)]
    return study


def _of_faults(study: Tables, frame: pd.DataFrame, segments: pd.DataFrame | None) -> tuple[Tables, pd.DataFrame]:
    """Rows of the table `fault`. One that says of a mapped fault only what its system has already is left out."""
    wholes, about = Wholes(study), {row["fault"]: row for row in records(study["fault"])}
    new_segments = segments if segments is not None and set(KEY) <= set(segments) else study["segment"][:0]
    grown = {
        fault for fault, name in zip(new_segments["fault"], new_segments["segment"]) if not wholes.named(name, fault)
    }
    kept = np.ones(len(frame), dtype=bool)
    for place, row in enumerate(records(frame)):
        if row["fault"] in about or not (own := wholes.on_typed_fault.get(row["fault"])):
            continue
        system = about[own[0].fault]
        # The limits on size counted whole segments, and `connect` has dealt with them.
        said = {
            name: row[name]
            for name in row.keys() & system.keys() - {"fault", "min_segments", "max_segments", FILE, ROW}
        }
        is_new = systems.treatment(system | said) != systems.treatment(system) or said.get("connected") is False
        is_new |= said.get("fault_type") == "b" or any(
            (said.get(name) or "") not in (system[name] or "") for name in REMARKS
        )
        if is_new:
            study = systems.parted(study, {whole.parent for whole in own}, row["fault"])
        elif row["fault"] in grown:
            study = with_rows(study, "fault", [system | {"fault": row["fault"], "connected": None}])
        kept[place] = is_new
    return study, frame[kept]


class _Names:
    def __init__(self, wholes: Wholes) -> None:
        self.wholes, self.study = wholes, wholes.study
        self.faults = wholes.on_typed_fault.keys() | {whole.fault for whole in wholes.by_key.values()}
        self.present = set(self.study["fault"]["fault"])
        #: The system of each site, by the fault that a row has given for it.
        self.sites: dict[Key, str] = {}
        self._extents: dict[str, dict[Key, Extent]] = {}

    def translated(self, table: str, row: Row) -> list[tuple[str, Row]] | None:
        """The rows that a row comes to, each with its table. None if it is right as it is, or cannot be made so."""
        columns = [INPUTS[table].path] if INPUTS[table].path else [name for name in row if name.endswith("segment")]
        names = [name for column in columns for name in (row.get(column or "") or "").split("+") if name]
        if not names:
            return self._by_its_site(table, row) if "site" in row else None
        if all((row["fault"], name) in self.wholes.segments for name in names):
            return None
        # A rupture or a cap can run from the fault that it names on to another of its system.
        faults = [row["fault"], *(one.fault for one in self.wholes.on_typed_fault.get(row["fault"], ()) if names[1:])]
        wholes = [next((one for fault in faults for one in self.wholes.named(name, fault)), None) for name in names]
        if table in TWINS and wholes[0]:
            return [(TWINS[table], row | dict(zip(KEY, wholes[0].key)))]
        if table == "segment_link" and any(whole and whole.row["connected"] for whole in wholes):
            return list(self._as_a_connection(row, names, wholes))
        if not (fault := self._system(row["fault"], names, wholes)) or (fault == row["fault"] and not any(wholes)):
            return None
        if table == "paleo_site":
            self.sites[row["fault"], row.get("site") or ""] = fault
        parts = {(fault, name): self._present(whole) for name, whole in zip(names, wholes) if whole}
        return [(table, one) for one in self._on_subsections(table, row | {"fault": fault}, parts, wholes)]

    def _present(self, whole: Whole) -> list[str]:
        return [name for name in whole.subsections if (whole.fault, name) in self.wholes.segments]

    def _system(self, fault: str, names: list[str], wholes: list[Whole | None]) -> str | None:
        """The fault that these segments are on now. Any may be a subsection, or be named by its stretch."""
        if whole := next(filter(None, wholes), None):
            return whole.fault
        first = names[0].partition(":")[0]
        return next((one.fault for one in self.wholes.on_typed_fault.get(fault, ()) if first in one.subsections), None)

    def _by_its_site(self, table: str, row: Row) -> list[tuple[str, Row]] | None:
        key = row["fault"], row["site"]
        if key not in self.sites and key not in self._stored_sites:
            on = dict.fromkeys(whole.fault for whole in self.wholes.on_typed_fault.get(row["fault"], ()))
            self.sites[key] = next((fault for fault in on if (fault, row["site"]) in self._stored_sites), key[0])
        return [(table, row | {"fault": self.sites[key]})] if self.sites.get(key, key[0]) != key[0] else None

    @cached_property
    def _stored_sites(self) -> dict[Key, Row]:
        return {(row["fault"], row["site"]): row for row in records(self.study["paleo_site"])}

    def _on_subsections(
        self, table: str, row: Row, parts: dict[Key, list[str]], wholes: list[Whole | None]
    ) -> list[Row]:
        whole = next(filter(None, wholes), None)
        if whole and table == "paleo_site":
            return [self._placed(row, whole)]
        if whole and table == "distribution":
            blank = dict.fromkeys(INPUTS[table].columns) | row | dict(zip(KEY, (whole.key[0], row["segment"])))
            rows = splitting.carried(
                table, blank, splitting.Cuts({(whole.key[0], row["segment"]): self._present(whole)}, {})
            )
            return [{name: one[name] for name in (*row, "together")} | {"fault": whole.fault} for one in rows]
        if whole and (INPUTS[table].path or table in ("rate_cap", "segment_link")):
            names = [
                one
                for name in row
                if name.endswith("segment") or name == INPUTS[table].path
                for one in row[name].split("+")
            ]
            parts = self._nose_to_tail(row["fault"], names, parts)
        return splitting.carried(table, row, splitting.Cuts(parts, {})) if whole else [row]

    def _nose_to_tail(self, fault: str, names: list[str], parts: dict[Key, list[str]]) -> dict[Key, list[str]]:
        """Each whole's subsections, turned if need be so that they lead from the segment before to the one after."""
        following = networks(self.study, {fault})[fault].following
        runs = [parts.get((fault, name), [name]) for name in names]

        def joins(end: str, others: list[str]) -> bool:
            return any(other in following.get(end, ()) or end in following.get(other, ()) for other in others)

        turned = {}
        for name, before, run, after in zip(names, [[], *runs], runs, [*runs[1:], []]):
            as_it_is, otherwise = (joins(one[0], before) + joins(one[-1], after) for one in (run, run[::-1]))
            turned[fault, name] = run[::-1] if otherwise > as_it_is else run
        return turned

    def _as_a_connection(self, link: Row, names: list[str], wholes: list[Whole | None]) -> Iterator[tuple[str, Row]]:
        """A link between mapped faults holds a connection there, unless they have one or an import has proposed it."""
        segments = self.study["segment"]
        parent_of = dict(zip(segments["segment"], parent_names(segments)))
        parents = [whole.parent if whole else parent_of.get(name, name) for name, whole in zip(names, wholes)]
        rows = self.study["parent_connection"]
        is_known = set(parents) in [{*pair} for pair in zip(rows["from_parent"], rows["to_parent"])]
        if len(set(parents)) == 2 and not is_known and not (link.get("note") or "").startswith(PROPOSED):
            cells = {name: link.get(name) for name in (*REMARKS, FILE, ROW)}
            yield "parent_connection", cells | dict(zip(("from_parent", "to_parent"), parents))

    def _placed(self, site: Row, whole: Whole) -> Row:
        """A trench goes on the subsection at its place. One that has not been moved stays on the one that it is on."""
        names, stored = (
            [name for name in whole.grid[0] if name in self._present(whole)],
            self._stored_sites.get((whole.fault, site.get("site") or "")),
        )
        if whole.fault not in self._extents:
            self._extents[whole.fault] = extents_of(self.study, {whole.fault})[0]
        ends = [self._extents[whole.fault][whole.fault, name] for name in (names[0], names[-1])]
        is_backwards = ends[0].start_km > ends[1].start_km
        extent = Extent(
            0, *((ends[0].end_km, ends[1].start_km) if is_backwards else (ends[0].start_km, ends[1].end_km))
        )
        if stored and stored["segment"] in whole.subsections and self._is_unmoved(site, stored, whole, extent):
            return site | {name: stored[name] for name in ("segment", "position_km")}
        place = {name: site.get(name, stored and stored[name]) for name in ("longitude", "latitude", "position_km")}
        low, high = sorted([extent.start_km, extent.end_km])
        if (
            site.get("position_km") is not None
            and not low - 0.5 <= site["position_km"] <= high + 0.5
            and not whole.row["tile_km"]
        ):
            message = f"is not on {whole.name}, which runs from {low:.1f} to {high:.1f} km along its line"
            raise DataError(
                [Problem(message, site.get(FILE), site.get(ROW), "position_km", f"{site['position_km']:g}")]
            )
        placed = site | place | {"segment": names[len(names) // 2]}
        sections = self.study["section"]
        sections = records(sections[(sections["fault"] == whole.fault) & sections["segment"].isin(names)])
        splitting.place_site(placed, names, extent, sections)
        if sections and None not in (point := [placed["longitude"], placed["latitude"]]):
            traces = [geometry.read_trace(row["trace"]) for row in sections]
            if (km := geometry.distances_km(np.array(point), traces).min()) > FAR_KM:
                log.warning(
                    "the trench %s is %.0f km from %s, which it is said to be on", site.get("site"), km, whole.name
                )
        return site | {name: placed[name] for name in ("segment", "position_km")}

    def _is_unmoved(self, site: Row, stored: Row, whole: Whole, extent: Extent) -> bool:
        """Its position may be as it was typed, along the fault that it was typed on."""
        if any(site.get(name, stored[name]) != stored[name] for name in ("longitude", "latitude")):
            return False
        if site.get("position_km") is None or stored["position_km"] is None:
            return site.get("position_km") is None
        typed = extents_of(self._as_mapped, {whole.key[0]})[0][whole.key]
        share = (stored["position_km"] - extent.start_km) / (extent.end_km - extent.start_km)
        was_km = [typed.start_km + one * (typed.end_km - typed.start_km) for one in (share, 1 - share)]
        has_neighbours = len(self.wholes.on_typed_fault[whole.key[0]]) > 1
        could_be = [stored["position_km"], *(was_km if has_neighbours else ())]
        return any(math.isclose(site["position_km"], km, abs_tol=1e-4) for km in could_be)

    @cached_property
    def _as_mapped(self) -> Tables:
        blank = {name: self.study[name][:0] for name in ("floating_source", "segment_link", "parent_connection")}
        mapped = self.wholes.as_mapped()
        return {**mapped, **blank, "fault": mapped["fault"].assign(connected=False)}
