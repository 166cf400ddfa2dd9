"""A study's connected faults as the Coulomb rules need them. Importing this loads Numba."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pandas as pd

from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.schema import geometry
from faultrates.schema.frames import Tables, records
from faultrates.schema.network import connected_faults
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.progress import Ticker
from faultrates.solver.executors import usable_cores
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.ruptures.connections import Connection, Distances
from faultrates.solver.ruptures.coulomb.field import Field
from faultrates.solver.ruptures.coulomb.judging import StressedSystem
from faultrates.solver.ruptures.coulomb.patches import utm_zone
from faultrates.solver.ruptures.coulomb.stresses import Crust, Stresses
from faultrates.solver.ruptures.meshes import meshes_of
from faultrates.solver.ruptures.system import Subsections
from faultrates.solver.store.kept_stresses import KeptStresses
from faultrates.solver.store.mapped_faults import MappedSegments, RuledFault

log = logging.getLogger(__name__)

#: More would not fit in the memory of most machines. The western US has 200,000.
MAX_PATCHES = 5_000_000
#: What a core takes for a pair of patches. One with wide vector instructions takes half of this.
SECONDS_FOR_A_PAIR = 1e-7
#: Work that may take longer than this is announced.
LONG_SECONDS = 1800
#: A subsection whose length or width is less than this share of a patch's is warned of.
SMALLEST_IN_PATCHES = 0.6


def require_rakes(segments: MappedSegments, needed: Flags) -> None:
    """Raise if any of those that are `needed` has none."""
    if lacking := sorted(set(np.array(segments.parents)[needed & np.isnan(segments.rake_deg)].tolist())):
        raise DataError(
            f"Coulomb stress needs the way that each fault slips, and there is no rake for {listing(lacking, 6)}; "
            "fill in rake_deg in the table section"
        )


def _zone_of(study: Tables) -> int | None:
    sections = study["section"]
    traces = sections.loc[sections["fault"].isin(connected_faults(study)), "trace"]
    return utm_zone(list(map(geometry.read_trace, traces)), rules_of(study).max_utm_width_deg)


class StressFields:
    """The stresses of one study, under its rules."""

    def __init__(self, study: Tables, kept: KeptStresses) -> None:
        self.study, self.rules, self.kept = study, rules_of(study), kept
        self._ticker, self._pairs_done = Ticker(), 0
        threads = ThreadPoolExecutor(usable_cores())
        self.crust = Crust(self.rules.patch_km, self.rules.friction, _zone_of(study), kept, threads, self._count_done)

    def _count_done(self, pairs: int) -> None:
        self._pairs_done += pairs
        self._ticker.tell(f"Working out stresses: {self._pairs_done / 1e6:,.0f} million pairs of patches so far")

    def of_the_map(self, segments: MappedSegments) -> Field:
        """Between all these segments. Raises if one has no rake."""
        require_rakes(segments, np.ones(len(segments.names), dtype=bool))
        stresses = Stresses(segments.planes, segments.parent, segments.rake_deg, self.crust)
        if (patches := stresses.patch_counts.sum()) > MAX_PATCHES:
            raise DataError(
                f"the faults would have {patches:,} patches of {self.rules.patch_km:g} km, and there is room for "
                f"{MAX_PATCHES:,}; raise the rule patch_km"
            )
        return Field(stresses, segments.distances, self.rules.max_jump_km)

    def warn_of_a_new_projection(self, before: Tables) -> None:
        """If a change to the map, since it was as `before`, has changed that of every fault."""
        was = rules_of(before)
        if not (was.coulomb and connected_faults(before)) or was.max_utm_width_deg != self.rules.max_utm_width_deg:
            return
        if len(zones := dict.fromkeys([_zone_of(before), self.crust.utm_zone])) > 1:
            log.warning(
                "the map's extent has changed, so stresses that were worked out %s are now worked out %s. That can "
                "change the connections and the ruptures of faults that you have not touched. With the rule "
                "max_utm_width_deg=0, no fault can affect a far one",
                *("on the globe" if zone is None else f"in UTM zone {zone}" for zone in zones),
            )

    def warn_of_small_subsections(self, segments: MappedSegments, field: Field) -> None:
        """A patch that is over twice as large as its subsection covers the middle of the next, and unloads it."""
        side_km = segments.table[["length_km", "width_km"]].min(axis=1).to_numpy()
        has_a_neighbour = np.isin(segments.parent, segments.parent[field.within_reach[0]])
        if (is_small := has_a_neighbour & (side_km < SMALLEST_IN_PATCHES * self.rules.patch_km)).any():
            log.warning(
                "the subsections of %s are as small as %.2g km, too small for patches of %g km. Their stresses "
                "are wrong, and they may lose connections; lower the rule patch_km, or raise subsection_widths",
                listing(dict.fromkeys(np.array(segments.parents)[is_small].tolist()), 6),
                side_km[is_small].min(),
                self.rules.patch_km,
            )

    def warn_if_long(self, field: Field) -> None:
        """Before any of its stresses are worked out."""
        least, most = (pairs * SECONDS_FOR_A_PAIR / usable_cores() for pairs in field.pairs_to_do())
        if most > LONG_SECONDS:
            log.warning(
                "the stresses may take from %.1f to %.1f hours on this machine's %s, depending on how far ruptures "
                "reach. %s. Doubling the rule patch_km would divide the time by about 16",
                least / 3600,
                most / 3600,
                counted(usable_cores(), "core"),
                "They are saved as they go, so you can stop and run the command again"
                if self.kept.may_save
                else "A dry run does not keep them",
            )

    def system(
        self,
        segments: MappedSegments,
        own: Integers,
        subsections: Subsections,
        allowed: Sequence[Connection],
        forbidden: Sequence[Connection],
    ) -> StressedSystem:
        """One connected fault, whose numbers among the segments are `own`."""
        planes, parent = segments.planes.between(own[0], own[-1]), segments.parent[own] - segments.parent[own[0]]
        stresses = Stresses(planes, parent, segments.rake_deg[own], self.crust)
        field = Field(stresses, Distances(meshes_of(planes), own), self.rules.max_jump_km)
        return StressedSystem(subsections, field, self._slip_rates(segments, own), allowed, forbidden)

    def _slip_rates(self, segments: MappedSegments, own: Integers) -> Floats:
        return np.array([self._slip_rate.get((segments.faults[one], segments.names[one]), np.nan) for one in own])

    @cached_property
    def _models(self) -> list[str]:
        """The deformation models whose mean serves: the one in the table setting, or else all."""
        settings = {row["setting"]: row["value"] for row in records(self.study["setting"])}
        models = sorted(self.study["slip_rate"]["deformation_model"].dropna().unique())
        return [chosen] if (chosen := (settings.get("deformation_model") or "").strip()) in models else models

    @cached_property
    def _slip_rate(self) -> dict[tuple[str, str], float]:
        """By fault and segment, before any creep. A row with no model serves each model that has none of its own."""
        rows = self.study["slip_rate"].set_index(["fault", "segment"])
        rates = rows["slip_rate_mm_yr"].astype(float).mask(rows["absent"], 0.0)
        shared = rates[rows["deformation_model"].isna()]
        by_model = [rates[rows["deformation_model"].isin([name])].combine_first(shared) for name in self._models]
        return dict(pd.concat(by_model or [shared], axis=1).mean(axis=1).items())

    def tell_of_slip_rates(self, faults: list[RuledFault]) -> None:
        """Of those that are lacking on these faults, or had to be chosen."""
        systems = [(fault, fault.layout) for fault in faults if isinstance(fault.layout, StressedSystem)]
        if self.rules.min_relative_slip_rate is None or not systems:
            return
        lacking = {
            fault.parent_names[parent]
            for fault, system in systems
            for parent in system.parent[np.isnan(system.slip_rate_mm_yr)]
        }
        if lacking:
            log.warning(
                "there is no slip rate for %s, so the rule min_relative_slip_rate is skipped there",
                listing(sorted(lacking), 6),
            )
        if len(self._models) > 1:
            log.warning(
                "the rule min_relative_slip_rate takes the mean of the deformation models %s. To have it take one, "
                "name that as deformation_model in the table setting",
                listing(self._models, 6),
            )
