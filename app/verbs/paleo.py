"""From trench dates to rates."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from faultrates.catalog import runs
from faultrates.catalog.editing.merging import merge
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import paleo as paleo_tables
from faultrates.schema.problems import DataError, listing
from faultrates.schema.settings import parse_fixed
from faultrates.solver.paleo import dates, recurrence
from faultrates.solver.store.paleo_inputs import read_sites
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.solver.workflows.editing import StudyEditor
from faultrates.solver.workflows.paleo import correlate
from faultrates.verbs import PathLike
from faultrates.verbs.exploring import store_a_priori
from faultrates.verbs.validation import require_between, require_valid

log = logging.getLogger(__name__)

HISTORIES = 1000
_SAVED = ["rate_per_yr", "sigma_per_yr", "lower95_per_yr", "upper95_per_yr"]
# The names of a connected fault's ruptures are short, and may start from either end, so these go by their segments.
_RATES = """
WITH counted AS (
    SELECT any_value(rate_per_yr) AS rate_per_yr, list_sort(list(segment_id)) AS members
    FROM (SELECT *, unnest(string_split(rupture, '+')) AS segment FROM paleo_rupture_count)
    JOIN segment_detail USING (fault, segment) WHERE fault = $fault AND chosen GROUP BY rupture
)
SELECT fault, rupture, rate_per_yr FROM counted JOIN rupture ON list_sort(segment_ids) = members ORDER BY rupture_id"""


def _complete_part(site: dates.Site) -> dates.Site:
    """Before a record is complete, an interval between two events may hide others."""
    if older := [event.name for event in site.events if not site.is_complete_at(event)]:
        log.warning(
            "%s is complete only since %g (complete_since_year), so its rate leaves out %s",
            site.name,
            site.complete_since_year,
            listing(older),
        )
    return replace(site, events=[event for event in site.events if site.is_complete_at(event)])


def _recurrence(site: dates.Site, year: float, seed: int) -> recurrence.Recurrence:
    if site.events[0].year > year:
        raise DataError(
            f"event {site.events[0].name} at site {site.name!r} is later than {year:g}; give a later --year"
        )
    histories = dates.histories(site, HISTORIES, np.random.default_rng(seed))
    estimate = recurrence.estimate(histories, year)
    if estimate.aperiodicity <= recurrence.MOST_APERIODICITY:
        return estimate
    log.warning(
        "the events at %s are too clustered for a renewal model, whose aperiodicity is at its limit of 2. So its rate "
        "is a plain count over the time, and its bounds may be too narrow. If the older record has gaps, fill in "
        "complete_since_year",
        site.name,
    )
    return recurrence.by_counting(histories, year)


def paleo_recurrence(
    database: PathLike,
    *,
    fault: str | None = None,
    site: str | None = None,
    year: float | None = None,
    seed: int = 0,
    save: bool = False,
    author: str | None = None,
) -> Report:
    """Estimate each trench site's event rate from its dated events.

    Args:
        database: The catalog's path.
        fault: Name of one fault. The default is all of them.
        site: Name of one site. The default is all of them.
        year: Calendar year up to which no further event has happened. The default is this year.
        seed: The same seed gives the same result.
        save: Put the rates into the table paleo_site.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        A row for each site, with its rate, sigma and 95% bounds in 1/yr, and its aperiodicity.

    Raises:
        DataError: No site has two dated events, or an event is later than `year`.
        UsageError: There is no such fault.

    Example:
        >>> rates = faultrates.paleo_recurrence("study.duckdb", site="Wrightwood", year=2007)
    """
    require_between("seed", seed, 0, 2**31 - 1)
    year = runs.now().year if year is None else year
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        (scope := Scope(catalog, fault=fault)).check(solved=False)
        sites = [
            (name, _complete_part(record))
            for name, segment, record in read_sites(catalog, scope.fault, site)
            if not scope.mapped or segment in scope.mapped.segments
        ]
        if lone := [record.name for _, record in sites if len(record.events) < 2]:
            log.warning("there is no rate for %s, since one event gives no interval", listing(lone))
        rows = [
            {
                "fault": name,
                "site": record.name,
                "events": len(record.events),
                **asdict(_recurrence(record, year, seed)),
            }
            for name, record in sites
            if len(record.events) > 1
        ]
        if not rows:
            raise DataError("no such site has two dated events; add them to the table paleo_event")
        if save:
            editor, saved = StudyEditor(catalog), pd.DataFrame(rows)[["fault", "site", *_SAVED]]
            saved[_SAVED] = saved[_SAVED].map(lambda value: float(f"{value:.4g}"))
            study, _ = merge(
                editor.study, {"paleo_site": saved.assign(source=f"From the site's dated events, open to {year:g}")}
            )
            editor.commit(study, "Set trench rates from the dated events", author)
    return Report(
        f"Recurrence at each site, with the open interval to {year:g}",
        list(rows[0]),
        [list(row.values()) for row in rows],
    )


def paleo_correlate(
    database: PathLike,
    fault: str,
    *,
    scenarios: int = 10_000,
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
    save_a_priori: str | None = None,
    author: str | None = None,
    force: bool = False,
) -> Report:
    """Draw, score and store histories of ruptures that explain a fault's dated events (Appendix E).

    Args:
        database: The catalog's path.
        fault: Name of the fault.
        scenarios: How many histories to draw.
        seed: The same seed gives the same result.
        settings: Thresholds and choices, such as {"max_misfit_m": 9}.
        save_a_priori: Make an a-priori model of this name from the best histories.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.
        force: Replace an a-priori model of that name.

    Returns:
        How many histories pass, under each deformation model and each relation between length and slip.

    Raises:
        DataError: The fault has no dated events, or no history passes.
        UsageError: There is no such fault or setting.

    Example:
        >>> passing = faultrates.paleo_correlate("study.duckdb", "S. San Andreas", scenarios=200)
    """
    fixed = parse_fixed("paleo correlate", settings, VOCABULARY, also=["deformation_model"])
    require_between("scenarios", scenarios, 1, 200_000)
    require_between("seed", seed, 0, 2**31 - 1)
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        scope = Scope(catalog, fault=fault)
        scope.check(solved=False)
        fault = scope.fault or fault
        correlate(catalog, fault, scenarios, seed, fixed)
        if miss := paleo_tables.nearest_miss(scope):
            raise DataError(miss)
        if save_a_priori:
            if (rates := catalog.execute(_RATES, fault=fault).df()).empty:
                raise DataError(
                    "no rupture of the best scenarios covers a segment's midpoint; `faultrates split` makes shorter "
                    "segments"
                )
            source = f"Best of {scenarios:,} scenarios from the dated events, seed {seed}"
            saved = store_a_priori(StudyEditor(catalog), rates, save_a_priori, source, force=force, author=author)
            log.info("%s", *saved.notes)
        return paleo_tables.paleo_passing(scope)
