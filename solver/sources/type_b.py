"""Faults that are known only by slip rate, alone or connected. Each has two sources."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from faultrates.schema.notices import Notice, assumption
from faultrates.schema.problems import DataError, Problem, suggest
from faultrates.schema.settings import RateSettings
from faultrates.solver.notices.interface import Results, Unused
from faultrates.solver.rates import floating
from faultrates.solver.sources.interface import SourceKind, keep_settings
from faultrates.solver.sources.moment_balanced import SHARED_SETTINGS, MomentBalance
from faultrates.solver.store.source_list import ListedSource, existing_in, in_each_deformation_model, on_segments

#: The two sources, in the order in which `floating.type_b` gives their ruptures, with the words in their names.
_PARTS = {"characteristic": "characteristic", "gutenberg_richter": "Gutenberg-Richter"}
_CONNECTIONS = """SELECT connection, connection_model, list(fault ORDER BY position) FROM fault_connection
    GROUP BY connection, connection_model HAVING count(*) > 1 ORDER BY 1, 2"""


@dataclass(frozen=True)
class Unit:
    """What ruptures as one: a fault alone, or a connection of several."""

    name: str
    faults: tuple[str, ...]


class TypeB(SourceKind):
    """Each unit breaks whole, or in floating ruptures. A source's details are its `Unit`."""

    unused = (
        Unused(
            "connection_model_not_chosen",
            "fault_connection",
            "the connection model {}: --set connection_model=NAME chooses one",
            """SELECT connection_model FROM fault_connection
            WHERE NOT EXISTS (FROM branches WHERE connection_model IS NOT NULL)""",
        ),
    )

    @cached_property
    def _connections(self) -> list[tuple[Unit, str | None]]:
        """Each with the connection model that has it, or None if all do."""
        return [(Unit(name, tuple(faults)), model) for name, model, faults in self.inputs.database.rows(_CONNECTIONS)]

    def settings_used(self, settings: RateSettings) -> RateSettings | None:
        own = ("connection_model", "characteristic_fraction", "type_b_b_value", "mag_sigma", "mag_truncation")
        return keep_settings(settings, *own, *SHARED_SETTINGS) if self.inputs.type_b else None

    def list_sources(self) -> Iterator[ListedSource]:
        segment_ids = defaultdict(list)
        for number, fault in enumerate(self.inputs.segments["fault"], start=1):
            segment_ids[fault].append(number)
        alone = [Unit(fault, (fault,)) for fault in segment_ids if fault in self.inputs.type_b]
        sources = []
        for unit in dict.fromkeys([*alone, *(unit for unit, _ in self._connections)]):
            numbers = [number for fault in unit.faults for number in segment_ids[fault]]
            for kind, words in _PARTS.items():
                source = on_segments(self.inputs, unit.name, f"{unit.name} ({words})", kind, numbers)
                sources.append(replace(source, category=f"type_b_{kind}", details=unit))
        return in_each_deformation_model(self.inputs, sources)

    def gaps(self, settings: RateSettings) -> Iterator[Problem]:
        of_type_b = self.inputs.on_faults(self.inputs.type_b)
        yield from self.inputs.missing_slip_rates(of_type_b, settings)
        yield from self.inputs.missing_rakes(of_type_b, settings)
        yield from self.inputs.tiles_among(of_type_b, "clear its fault_type")

    def calculations(self, settings: RateSettings) -> Iterator[MomentBalance]:
        units, pairs = self._units(settings), defaultdict(list)
        for source in existing_in(self.inputs, self.sources, settings.deformation_model):
            if source.details in units:
                pairs[source.details, tuple(source.segment_ids)].append(source)
        for pair in pairs.values():
            yield MomentBalance.of(self.inputs, pair, settings, floating.type_b)

    @staticmethod
    def review(results: Results) -> Iterator[Notice]:
        if results.has_kind("characteristic"):
            words = "Type-B faults break whole or in floating ruptures, with uniform slip (characteristic_fraction)."
            yield assumption("type_b", words)

    def _units(self, settings: RateSettings) -> set[Unit]:
        """Those of one branch. A connection takes the place of its faults, if they all exist there."""
        chosen, models = settings.connection_model, [model for _, model in self._connections if model]
        if chosen and chosen not in models:
            raise DataError(f"there is no connection_model {chosen!r}; {suggest(chosen, models)}")
        absent = self.inputs.slip_rates(settings.deformation_model)["absent"]
        present = set(self.inputs.segments["fault"][~absent]) & self.inputs.type_b
        unit_of = {fault: Unit(fault, (fault,)) for fault in present}
        for connection, model in self._connections:
            if model not in (None, chosen) or not present.issuperset(connection.faults):
                continue
            for fault in connection.faults:
                if len(unit_of[fault].faults) > 1:
                    raise DataError(
                        f"fault {fault!r} is in both {unit_of[fault].name!r} and {connection.name!r} on one branch, "
                        "which would count its moment twice; put those connections in different connection models"
                    )
                unit_of[fault] = connection
        return set(unit_of.values())
