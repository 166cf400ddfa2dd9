"""The sections of the page, in order. A feature adds its own to `SECTIONS`."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

from faultrates.catalog import runs
from faultrates.reports.figures import registry
from faultrates.reports.page import attention, tables
from faultrates.reports.page.blocks import Block, MapBlock, PageSection, Picture, Text, grid, picture, sentence
from faultrates.reports.page.headline import Headline, headline
from faultrates.reports.page.map_data import map_data
from faultrates.reports.report import ON_FAULT, Scope
from faultrates.reports.tables import fit as fit_tables
from faultrates.reports.tables import forecasts as forecast_tables
from faultrates.reports.tables import long_windows, mapped_faults, observed, paths, published, strain, system_fit
from faultrates.reports.tables import paleo as paleo_tables
from faultrates.reports.tables import rates as rate_tables
from faultrates.reports.tables import regions as region_tables
from faultrates.reports.tables import rupture_sets as set_tables
from faultrates.reports.tables import uncertainty as uncertainty_tables
from faultrates.schema.problems import counted

log = logging.getLogger(__name__)

#: Only this many faults get figures: those with the most moment rate.
MOST_FAULTS = 10
MOST_REGIONS = 4
#: With more, the fixed maps are left out, and totals and what belongs to one fault are shown only on request.
MOST_SOURCES = 20_000


def warnings(scope: Scope) -> list[Block]:
    lines = [caveat] if (caveat := scope.database.info("caveat")) else []
    if runs.is_stale(scope.database, scope.run):
        command = runs.command_to_repeat(scope.database, scope.run)
        lines.append(f"this run is stale: the inputs have changed since it was solved. `{command}` updates it")
    if whole := runs.condensed_from(scope.database, scope.run):
        lines.append(f"this run has only some ruptures of run {whole!r}, so each one's rate stands for many like it")
    lines += scope.supplier.warnings(scope) + attention.sites_outside_bounds(scope) + attention.own_scaling(scope)
    lines += published.assumptions(scope.database.info("bundled_study"))
    lines += forecast_tables.understated_faults(scope) if scope.forecasts else []
    if scope.forecasts and scope.supposed_rupture:
        lines.append(f"the probabilities on this page suppose that {scope.supposed_rupture} has just broken")
    return [Text(sentence(line), "attention") for line in lines] or [Text("Nothing needs attention.", "good")]


def summary_and_map(scope: Scope) -> Iterator[PageSection]:
    figures = headline(scope)
    blocks = [grid(scope, figures.table, folded=False, by_branch=True), *map(Text, attention.verdict(scope))]
    blocks += [*warnings(scope), grid(scope, tables.overview)]
    yield PageSection("Summary", [*blocks, picture(scope, "fault-probabilities"), picture(scope, "residuals")])
    yield _maps(scope, figures)


def system_inversion(scope: Scope) -> Iterator[PageSection]:
    if scope.value(system_fit.HAS_A_SYSTEM):
        makers = (
            system_fit.parent_moment,
            system_fit.parent_misfits,
            system_fit.misfits,
            system_fit.total_residuals,
            system_fit.b_values,
            system_fit.passthrough,
        )
        blocks: list[Block] = [
            *map(Text, attention.verdict(scope)),
            *(Text(line, "note") for line in system_fit.proof(scope)),
        ]
        blocks += [grid(scope, make) for make in makers]
        yield PageSection("System inversion", [block for block in blocks if getattr(block, "rows", True)])


def _is_large(scope: Scope) -> bool:
    return scope.value("SELECT count(*) FROM internal_source WHERE run = $run") > MOST_SOURCES


def _maps(scope: Scope, figures: Headline) -> PageSection:
    """The fixed figures serve for printing, and show the sources that are not on segments."""
    blocks: list[Block] = [MapBlock(data)] if (data := map_data(scope, figures)) else []
    if not (blocks and _is_large(scope)):
        blocks.append(picture(scope, "map"))
    others = scope.value("SELECT count(*) FROM internal_source WHERE run = $run AND len(segment_ids) = 0")
    if not _is_large(scope) and not scope.fault and (others or data):
        blocks += [block for block in [picture(scope, "grid-map")] if isinstance(block, Picture)]
    return PageSection("Map", blocks)


def rupture_sets(scope: Scope) -> Iterator[PageSection]:
    """As the inputs now stand, which is as the run had them unless it is stale."""
    if scope.value(f"SELECT count(*) FROM internal_ruled_fault WHERE {ON_FAULT}"):
        figures = ["rupture-counts"] if _is_large(scope) else ["connections", "rupture-counts"]
        blocks = [picture(scope, name) for name in figures]
        blocks += [grid(scope, make) for make in (set_tables.systems, set_tables.connections, tables.rules)]
        if runs.is_stale(scope.database, scope.run):
            words = "These are of the present inputs. The run is older, and may have had other rules and ruptures."
            blocks.insert(0, Text(words, "missing"))
        yield PageSection("Connections and ruptures", [block for block in blocks if getattr(block, "rows", True)])


def regions(scope: Scope) -> Iterator[PageSection]:
    """The regions that serve only for an empirical ratio get a line in the table, and no figure."""
    if scope.fault:
        return
    if not scope.region and _is_large(scope):
        words = f"With this many sources, totals are slow. `{scope.command('report')} html --region all` adds them."
        yield PageSection("Totals and regions", [Text(words, "missing")])
        return
    blocks = [picture(scope, "total-mfd"), grid(scope, region_tables.total_mfd)]
    if scope.forecasts:
        named = (
            "SELECT region FROM region WHERE rate_ratio IS NULL UNION SELECT fault_group FROM fault_group ORDER BY 1"
        )
        names = [scope.region] if scope.region else [None, *scope.database.column(named)[:MOST_REGIONS]]
        blocks += [picture(replace(scope, region=name), "magnitude-probability") for name in names]
        blocks.append(grid(replace(scope, min_magnitude=None), region_tables.region_probabilities, folded=False))
    yield PageSection("Totals and regions", blocks)


def observations(scope: Scope) -> Iterator[PageSection]:
    if scope.fault:
        return
    blocks: list[Block] = []
    if scope.value("SELECT count(*) FROM earthquake"):
        blocks += [picture(scope, "magnitude-time"), grid(scope, observed.seismicity, folded=False)]
        blocks += [picture(scope, "observed-rates")] if observed.stored_law(scope) else []
    if scope.value("SELECT count(*) FROM path"):
        blocks += [picture(scope, "path-integrals"), grid(scope, paths.path_integrals, folded=False)]
        blocks.append(grid(scope, paths.path_crossings))
    if scope.value("SELECT count(*) FROM plate_motion WHERE coalesce(region = $only, true)", only=scope.region):
        blocks += [picture(scope, "strain"), grid(scope, strain.strain, folded=False)]
    if blocks:
        yield PageSection("Observations", [block for place, block in enumerate(blocks) if block not in blocks[:place]])


def uncertainty(scope: Scope) -> Iterator[PageSection]:
    if scope.value("SELECT realizations FROM internal_run WHERE run = $run"):
        fractiles = mapped_faults.parent_chances if scope.forecasts else mapped_faults.parent_rates
        blocks = [grid(scope, make, folded=False) for make in (fractiles, mapped_faults.drivers)]
        blocks += [grid(scope, uncertainty_tables.probability_fractiles)] if scope.forecasts else []
        blocks.append(grid(scope, uncertainty_tables.sensitivity))
        blocks += [grid(scope, make) for make in (uncertainty_tables.source_rates, uncertainty_tables.segment_rates)]
        yield PageSection("Uncertainty", blocks)


def faults(scope: Scope) -> Iterator[PageSection]:
    command = f"`{scope.command('report')} html --fault NAME`"
    has_several = scope.value("SELECT count(DISTINCT fault) > 1 FROM internal_segment WHERE run = $run")
    if _is_large(scope) and has_several and not scope.fault:
        words = f"With this many sources, no fault has figures here. {command} draws any one."
        yield PageSection("Faults", [Text(words, "missing")])
        return
    rows = scope.records(
        f"""SELECT fault FROM source_rate WHERE run = $run AND {ON_FAULT} AND fault IN (SELECT fault
        FROM internal_segment WHERE run = $run)
        GROUP BY fault ORDER BY sum(weight * moment_rate_nm_yr) DESC, fault"""
    )
    for fault in sorted(row["fault"] for row in rows[:MOST_FAULTS]):
        log.info("Drawing %s", fault)
        blocks = [picture(replace(scope, fault=fault), name) for name in registry.OF_A_FAULT]
        yield PageSection(fault, list(dict.fromkeys(blocks)), fault)
    if rest := rows[MOST_FAULTS:]:
        words = f"{counted(len(rest), 'fault')} with less moment rate have no figures here. {command} draws any one."
        yield PageSection("Other faults", [Text(words, "missing")])


def dated_events(scope: Scope) -> Iterator[PageSection]:
    for row in scope.records(f"SELECT DISTINCT fault FROM paleo_event WHERE {ON_FAULT} ORDER BY 1 LIMIT {MOST_FAULTS}"):
        one = replace(scope, fault=row["fault"])
        blocks = [picture(one, "scenario")]
        if isinstance(blocks[0], Picture):
            blocks += [grid(one, make) for make in (paleo_tables.paleo_passing, paleo_tables.paleo_counts)]
        yield PageSection(f"{row['fault']}: dated events", blocks, row["fault"])


def results(scope: Scope) -> Iterator[PageSection]:
    blocks = [grid(scope, make, by_branch=True) for make in (tables.ruptures, tables.segments, tables.sites)]
    blocks += [
        grid(scope, make)
        for make in (
            rate_tables.mean_segments,
            fit_tables.bounds,
            forecast_tables.fault_probabilities,
            region_tables.type_b_probabilities,
            forecast_tables.segment_probabilities,
            forecast_tables.parent_probabilities,
            *([] if _is_large(scope) and not scope.fault else [forecast_tables.rupture_probabilities]),
            *([long_windows.long_window_faults] if scope.forecasts and scope.has_repeats else []),
            *([forecast_tables.what_if] if scope.forecasts and scope.supposed_rupture else []),
            forecast_tables.simulation,
        )
    ]
    if scope.database.info("bundled_study"):
        blocks.append(grid(scope, published.published_summary))
    yield PageSection(
        "Tables",
        [block for place, block in enumerate(blocks) if block not in blocks[:place] and getattr(block, "rows", True)],
    )


def provenance(scope: Scope) -> Iterator[PageSection]:
    makers = (tables.settings, rate_tables.branches, tables.sources)
    yield PageSection("Provenance", [grid(scope, tables.origin, folded=False), *(grid(scope, make) for make in makers)])


def unsolved(scope: Scope) -> Iterator[PageSection]:
    command = f"`{replace(scope, run=runs.DEFAULT_RUN).command('solve')}`"
    yield PageSection("Summary", [Text(f"Nothing has been solved yet; run {command}.", "missing")])
    yield from rupture_sets(scope)
    yield from observations(scope)
    yield from dated_events(scope)
    yield PageSection("Tables", [grid(scope, rate_tables.segment_data, folded=False), grid(scope, tables.sources)])


SECTIONS: list[Callable[[Scope], Iterator[PageSection]]] = [
    summary_and_map,
    system_inversion,
    uncertainty,
    rupture_sets,
    regions,
    observations,
    faults,
    dated_events,
    results,
    provenance,
]
