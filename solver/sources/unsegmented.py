"""The floating sources of Type-A faults, on unsegmented branches."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from faultrates.schema.notices import Notice, assumption
from faultrates.schema.problems import Problem
from faultrates.schema.settings import RateSettings
from faultrates.schema.strands import strand_name, strands
from faultrates.solver.notices.interface import Results, Unused
from faultrates.solver.rates import floating
from faultrates.solver.sources.interface import SourceKind, keep_settings
from faultrates.solver.sources.moment_balanced import SHARED_SETTINGS, MomentBalance
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.source_list import (
    ListedSource,
    existing_in,
    in_each_deformation_model,
    on_segments,
    typed_floating_sources,
)

# On a connected fault, ruptures float along each parent alone.
_STEPS = """
SELECT from_segment_id, to_segment_id FROM segment_step AS step
JOIN result_segment AS a ON a.run = $run AND a.segment_id = from_segment_id
JOIN result_segment AS b ON b.run = $run AND b.segment_id = to_segment_id
WHERE a.parent = b.parent OR step.fault NOT IN (SELECT fault FROM fault WHERE connected)"""
#: The faults that are unsegmented on every branch. The idle rows of a Type-B fault are reported when they are typed.
_ONLY_FLOATING = "(FROM fault ANTI JOIN inversions USING (fault) WHERE fault_type IS DISTINCT FROM 'b')"
_UNUSED = (
    Unused(
        "connection_not_crossed",
        "parent_connection",
        "the connections on {}: unsegmented ruptures float along each parent alone, or a row of floating_source",
        f"""SELECT fault FROM segment SEMI JOIN {_ONLY_FLOATING} USING (fault)
        JOIN parent_connection ON parent = from_parent WHERE allowed""",
    ),
    Unused(
        "rule_not_on_floating",
        "rupture_rule",
        "the rule {} on unsegmented branches, whose ruptures have every size up to a whole parent or floating source",
        """SELECT rule FROM rupture_rule WHERE rule IN ('min_magnitude', 'max_magnitude', 'max_length_km')
        AND value IS NOT NULL AND EXISTS (FROM result_rupture JOIN fault USING (fault)
            WHERE run = $run AND kind = 'floating' AND connected)""",
    ),
    Unused(
        "exclusion_not_on_floating",
        "excluded_rupture",
        "the excluded ruptures on {}: unsegmented ruptures float past them",
        f"SELECT fault FROM excluded_rupture SEMI JOIN {_ONLY_FLOATING} USING (fault)",
    ),
    Unused(
        "segment_limit_not_on_floating",
        "fault",
        "min_segments or max_segments on {}: unsegmented ruptures take no notice of segments",
        f"SELECT fault FROM {_ONLY_FLOATING} WHERE min_segments > 1 OR max_segments IS NOT NULL",
    ),
    Unused(
        "floating_source_unused",
        "floating_source",
        "the floating source {}: one with a magnitude is for segmented branches, and one without for unsegmented ones",
        """SELECT floating_source FROM floating_source
        WHERE NOT EXISTS (FROM branches WHERE rate_model = if(magnitude IS NULL, 'unsegmented', 'segmented'))""",
    ),
)


class Unsegmented(SourceKind):
    """Gutenberg-Richter ruptures that may start anywhere along a fault."""

    unused = _UNUSED

    def settings_used(self, settings: RateSettings) -> RateSettings | None:
        return (
            keep_settings(settings, "floating_b_value", *SHARED_SETTINGS)
            if settings.rate_model == "unsegmented"
            else None
        )

    def list_sources(self) -> Iterator[ListedSource]:
        of_type_a = [source for source in floating_sources(self.inputs) if source.fault not in self.inputs.type_b]
        return in_each_deformation_model(self.inputs, of_type_a)

    def gaps(self, settings: RateSettings) -> Iterator[Problem]:
        of_type_a = ~self.inputs.on_faults(self.inputs.type_b)
        yield from self.inputs.missing_slip_rates(of_type_a, settings)
        yield from self.inputs.missing_rakes(of_type_a, settings)
        yield from self.inputs.tiles_among(of_type_a, "solve with rate_model=segmented")

    def calculations(self, settings: RateSettings) -> Iterator[MomentBalance]:
        for source in existing_in(self.inputs, self.sources, settings.deformation_model):
            yield MomentBalance.of(self.inputs, [source], settings, floating.unsegmented)

    @staticmethod
    def review(results: Results) -> Iterator[Notice]:
        if results.has_kind("floating"):
            words = "On unsegmented branches, ruptures of uniform slip float along the fault (rate_model)."
            yield assumption("unsegmented", words)


def floating_sources(inputs: RunInputs) -> list[ListedSource]:
    """The rows of floating_source that have no magnitude, and a source for each strand of the other segments."""
    sources, segments = typed_floating_sources(inputs, fixed_magnitude=False), inputs.segments
    left = set(segments["segment_id"].tolist()) - {number for source in sources for number in source.segment_ids}
    steps = inputs.database.rows(_STEPS, run=inputs.run)
    sizes = Counter(segments["fault"])
    for strand in strands(left, steps):
        fault = segments["fault"][strand[0] - 1]
        name = strand_name(
            fault, segments["segment"][np.array(strand) - 1].tolist(), is_all=len(strand) == sizes[fault]
        )
        sources.append(on_segments(inputs, fault, name, "floating", strand))
    return sorted(sources, key=lambda source: source.segment_ids)
