"""A forecast: probabilities on every branch of a run, under every probability choice, stored in one transaction."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.logic_tree import Branch
from faultrates.schema.problems import counted, listing
from faultrates.schema.settings import RATE_SETTINGS, ForecastSettings, Value, select, show_value
from faultrates.solver import last_events
from faultrates.solver.arrays import Floats
from faultrates.solver.probability import sources
from faultrates.solver.probability.models import MODELS
from faultrates.solver.probability.sources import Segments
from faultrates.solver.result_buffer import ResultBuffer
from faultrates.solver.stored_run import Columns, StoredBranches, StoredRun
from faultrates.solver.vocabulary import VOCABULARY

log = logging.getLogger(__name__)

#: Branches are taken a few at a time, so that each array holds about this many values.
CHUNK_VALUES = 200_000
CURVE_POINTS = 61


@dataclass(frozen=True)
class Window:
    start_year: float
    years: float
    #: 0, for any magnitude, and then the thresholds.
    min_magnitudes: Sequence[float]


@dataclass(frozen=True)
class Leaf:
    """A rate branch with one set of probability choices."""

    leaf_id: int
    branch_id: int
    name: str
    weight: float
    segmented: bool
    twig: Branch
    settings: ForecastSettings


def forecast_run(database: Database, run: str, window: Window, fixed: Mapping[str, Value], *, tree: bool) -> str:
    """Make and store a forecast, replacing one of the same window and settings; returns its name."""
    words = [
        f"{window.start_year:g}+{window.years:g}",
        logic_tree.describe(dict(sorted(fixed.items()))),
        "no-tree" * (not tree),
    ]
    name = " ".join(filter(None, words))
    stored, leaves = StoredRun(database, run), _leaves(database, run, fixed, tree)
    least, most = last_events.elapsed_bounds(stored.segments, window.start_year)
    _warn_of_gaps(stored, leaves, most)
    with database.transaction():
        runs.drop_run(database, run, forecast=name)
        _store_heading(database, {"run": run, "forecast": name}, window, leaves)
        results = ResultBuffer(database, run=run, forecast=name)
        elapsed = np.where(np.isfinite(most), (least + most) / 2, np.nan)
        results.add(
            "result_last_event",
            segment_id=stored.segments["segment_id"],
            last_event=last_events.describe(stored.segments),
            elapsed_yr=elapsed,
        )
        _Forecaster(stored, window, least, most, results).store(leaves)
        results.flush()
    return name


def _leaves(database: Database, run: str, fixed: Mapping[str, Value], tree: bool) -> list[Leaf]:
    own = runs.study_settings(database, VOCABULARY)
    choices = runs.tree_choices(database, VOCABULARY, "forecast") if tree else []
    asked = sorted({key for choice in choices for key in choice.only_if} & RATE_SETTINGS.keys())
    grown: dict[tuple[Value, ...], list[tuple[Branch, ForecastSettings]]] = {}
    leaves: list[Leaf] = []
    for branch in database.records("FROM result_branch WHERE run = $run ORDER BY branch_id", run=run):
        context = tuple(branch[key] for key in asked)
        if context not in grown:
            twigs = logic_tree.branches(choices, own | dict(zip(asked, context)), fixed)
            grown[context] = [(twig, select(ForecastSettings, twig.settings)) for twig in twigs]
        for twig, settings in grown[context]:
            parts = [part for part in (branch["branch"], twig.name) if part != logic_tree.SOLE_BRANCH]
            name, segmented = "/".join(parts) or twig.name, branch["rate_model"] == "segmented"
            leaves.append(
                Leaf(
                    len(leaves) + 1,
                    branch["branch_id"],
                    name,
                    branch["weight"] * twig.weight,
                    segmented,
                    twig,
                    settings,
                )
            )
    return leaves


def _warn_of_gaps(stored: StoredRun, leaves: list[Leaf], most_elapsed: Floats) -> None:
    segments, models = stored.segments, {MODELS[leaf.settings.probability_model] for leaf in leaves}
    renewal = any(model.log_survival for model in models)
    unknown = np.isinf(most_elapsed) & np.isnan(segments["last_event_before_year"])
    for used, lacking, consequence in (
        (renewal, unknown, "no last event, so any time since it is allowed for"),
        (any(model.empirical for model in models), np.isnan(segments["rate_ratio"]), "no rate_ratio, so 1 is used"),
        (
            any(model.time_predictable for model in models),
            np.isnan(segments["last_slip_m"]),
            "no last_slip_m, so the long-term interval is used",
        ),
    ):
        if used and lacking.any():
            log.warning(
                "%s: %s", listing(segments["fault"][lacking] + " " + segments["segment"][lacking], 6), consequence
            )
    if not renewal and not unknown.all():
        log.info("This forecast ignores the last events; --set probability_model=bpt uses them")


def _store_heading(database: Database, key: dict[str, str], window: Window, leaves: list[Leaf]) -> None:
    heading = {
        "start_year": window.start_year,
        "duration_yr": window.years,
        "min_magnitudes": list(window.min_magnitudes),
        "made_at": runs.now(exact=True),
        "input_hash": database.value("SELECT input_hash FROM input_state"),
    }
    database.insert_records("result_forecast", [key | heading])
    shown = {
        one: asdict(one) | {"aperiodicity": show_value(one.aperiodicity)} for one in {leaf.settings for leaf in leaves}
    }
    database.insert_records(
        "result_leaf",
        [
            key
            | {
                "leaf_id": leaf.leaf_id,
                "branch_id": leaf.branch_id,
                "forecast_branch": leaf.name,
                "weight": leaf.weight,
            }
            | {"renewal": leaf.segmented and MODELS[leaf.settings.probability_model].log_survival is not None}
            | shown[leaf.settings]
            for leaf in leaves
        ],
    )
    database.insert_records(
        "result_leaf_choice",
        [
            key | {"leaf_id": leaf.leaf_id, "level": level, "choice": choice}
            for leaf in leaves
            for level, choice in leaf.twig.choices
        ],
    )


class _Forecaster:
    """Works through the leaves, all those with the same settings at once."""

    def __init__(self, stored: StoredRun, window: Window, least: Floats, most: Floats, results: ResultBuffer) -> None:
        self.stored, self.window, self.results = stored, window, results
        given: Columns = {item.name: stored.segments.get(item.name) for item in fields(Segments)}
        self.segments = replace(Segments(**given), least_elapsed_yr=least, most_elapsed_yr=most)
        self.capped: set[int] = set()

    def store(self, leaves: list[Leaf]) -> None:
        step = max(CHUNK_VALUES // (len(self.stored.members) + 15 * self.stored.members.segment_count), 1)
        chunks: dict[int, list[Leaf]] = defaultdict(list)
        for leaf in leaves:
            chunks[(leaf.branch_id - 1) // step].append(leaf)
        for number, chunk in chunks.items():
            branches = StoredBranches(self.stored, range(chunk[0].branch_id, chunk[-1].branch_id + 1))
            groups = self._groups(branches, chunk)
            for group, rows, settings, segments in groups:
                self._store_group(branches, group, rows, settings, segments)
            if number == 0:
                self._store_curves(groups)
        if self.capped:
            log.warning(
                "equation 1 gave %s a probability above 1, which was cut to 1: the window is long beside their "
                "recurrence intervals",
                counted(len(self.capped), "rupture"),
            )

    def _groups(
        self, branches: StoredBranches, leaves: list[Leaf]
    ) -> list[tuple[list[Leaf], np.ndarray, ForecastSettings, Segments]]:
        alike = defaultdict(list)
        for leaf in leaves:
            poissonian = not leaf.segmented and MODELS[leaf.settings.probability_model].log_survival
            alike[ForecastSettings("poisson") if poissonian else leaf.settings].append(leaf)
        rate, groups = branches.segment_rate(0), []
        for settings, group in alike.items():
            rows = np.array([leaf.branch_id for leaf in group]) - branches.branch_ids[0]
            segments = replace(self.segments, rate_per_yr=rate[rows], slip_rate_mm_yr=branches.slip_rate_mm_yr[rows])
            groups.append((group, rows, settings, segments))
        return groups

    def _store_group(
        self,
        branches: StoredBranches,
        leaves: list[Leaf],
        rows: np.ndarray,
        settings: ForecastSettings,
        segments: Segments,
    ) -> None:
        years, all_sources = self.window.years, self.stored.sources
        leaf_ids = np.array([leaf.leaf_id for leaf in leaves])
        own = sources.segment_probability(segments, settings, years)
        outlook = sources.outlook(segments, own, all_sources, settings, years)
        for min_magnitude in self.window.min_magnitudes:
            rate = branches.source_rate(min_magnitude)[rows]
            probability, poisson = outlook.probability(rate), sources.poisson(rate, years)
            self.capped.update(np.nonzero(probability > 1 + 1e-9)[1].tolist())
            probability = np.minimum(probability, 1)
            kept = (rate > 0) | (
                (min_magnitude == 0) & all_sources.whole & np.array([[leaf.segmented] for leaf in leaves])
            )
            self._add("result_probability", "rupture_id", leaf_ids, kept, min_magnitude, probability, poisson)
            floating = branches.floating_rate(min_magnitude, outlook.ratio)[rows] * years
            on_segment = sources.participation(all_sources, probability, floating) if min_magnitude else own
            poisson = sources.poisson(branches.segment_rate(min_magnitude)[rows], years)
            self._add(
                "result_segment_probability",
                "segment_id",
                leaf_ids,
                branches.present[rows],
                min_magnitude,
                on_segment,
                poisson,
            )

    def _add(
        self,
        table: str,
        number: str,
        leaf_ids: np.ndarray,
        kept: np.ndarray,
        min_magnitude: float,
        probability: Floats,
        poisson: Floats,
    ) -> None:
        row, place = np.nonzero(kept)
        values = {number: place + 1, "probability": probability[kept], "poisson_probability": poisson[kept]}
        self.results.add(table, leaf_id=leaf_ids[row], min_magnitude=float(min_magnitude), **values)

    def _store_curves(self, groups: list[tuple[list[Leaf], np.ndarray, ForecastSettings, Segments]]) -> None:
        """The mean over the segmented branches, out to three mean intervals or beyond the present."""
        weights = [np.array([leaf.weight * leaf.segmented for leaf in group[0]]) for group in groups]
        total = sum(weight.sum() for weight in weights)
        if not total:
            return
        rate = sum(weight @ group[3].rate_per_yr for weight, group in zip(weights, groups)) / total
        reach = np.maximum(3 / np.where(rate > 0, rate, 1), 1.2 * self.segments.least_elapsed_yr)
        elapsed = np.linspace(0, 1, CURVE_POINTS)[:, None, None] * reach
        curve = np.zeros((CURVE_POINTS, len(rate)))
        for weight, (_, _, settings, segments) in zip(weights, groups):
            supposed = replace(segments, least_elapsed_yr=elapsed, most_elapsed_yr=elapsed)
            curve += weight @ sources.segment_probability(supposed, settings, self.window.years) / total
        self.results.add(
            "result_curve",
            segment_id=self.stored.segments["segment_id"],
            elapsed_yr=elapsed[:, 0],
            probability=np.minimum(curve, 1),
        )
