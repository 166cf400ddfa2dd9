"""From a map of faults to its ruptures."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace

from faultrates.catalog import runs
from faultrates.catalog.editing.network_settings import with_tree
from faultrates.catalog.history import difference
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import rupture_sets as set_tables
from faultrates.schema.frames import Tables
from faultrates.schema.problems import counted
from faultrates.schema.rupture_rules import parse_rules, rule_set
from faultrates.solver.workflows.connect import connected_study, tiled_study
from faultrates.solver.workflows.editing import StudyEditor
from faultrates.solver.workflows.why import Finding, Questions
from faultrates.verbs import PathLike
from faultrates.verbs.curation import commit_change
from faultrates.verbs.validation import require_between, valid_editor

log = logging.getLogger(__name__)


def connect(
    database: PathLike,
    *,
    rules: Mapping[str, object] | str | None = None,
    dry_run: bool = False,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Cut mapped faults into subsections, connect them in 3-D, and list the ruptures of each connected system.

    It is one revision. Run it again after adding faults. The first time, it adds the settings for a system inversion,
    unless the study has a-priori rates or a method or rate_model of its own.

    Args:
        database: The catalog's path.
        rules: Changes to the table rupture_rule, such as {"max_jump_km": 3}. None turns a rule off. Or a set of rules:
            "coulomb", which is short for {"coulomb": 1}, or "azimuthal". A study keeps the set that it was given.
        dry_run: Store nothing, and say what there would be.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        A row for each system, with the number of its parents, subsections, connections and ruptures, its longest
        rupture in km and its largest magnitude.

    Raises:
        DataError: The study is invalid, has no mapped faults, lacks a rake that the Coulomb rules need, or would have
            too many ruptures. Nothing is stored.
        UsageError: There is no such rule, or it cannot have that value.

    Example:
        >>> import pandas as pd
        >>> key = {"fault": ["Alder", "Aspen"], "segment": ["Alder", "Aspen"]}
        >>> traces = ["LINESTRING (22 38, 22 38.3)", "LINESTRING (22.02 38.28, 22.02 38.5)"]
        >>> planes = {"section": "A", "trace": traces, "dip_deg": 90, "lower_depth_km": 15, "rake_deg": 180}
        >>> segments = pd.DataFrame(key | {"length_km": None, "width_km": None})
        >>> faultrates.init("map.duckdb", {"segment": segments, "section": pd.DataFrame(key | planes)})
        >>> faultrates.connect("map.duckdb", rules={"max_jump_km": 3}).fault.tolist()
        ['Alder system']
    """
    changed = parse_rules(rule_set(rules) if isinstance(rules, str) else rules or {})
    return _make_a_set(database, lambda editor: connected_study(editor, changed), dry_run, message or "Connect", author)


def tile(
    database: PathLike,
    fault: str,
    size_km: float,
    *,
    rules: Mapping[str, object] | None = None,
    dry_run: bool = False,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Cut a fault, such as a subduction interface, into tiles, and list its rectangular ruptures.

    Args:
        database: The catalog's path.
        fault: Name of the fault.
        size_km: About how long and wide a tile is to be, in km.
        rules: Changes to the table rupture_rule, such as {"max_tile_aspect": 4}. None turns a rule off.
        dry_run: Store nothing, and say what there would be.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        The same table as `connect`.

    Raises:
        DataError: The study is invalid, or the fault lacks geometry, forks, or has rows that name its ruptures.
        UsageError: There is no such fault or rule, or the size is out of range.

    Example:
        >>> plane = {"fault": "Slab", "segment": "Slab"}
        >>> section = {"section": "Slab", "trace": "LINESTRING (170 -40, 170 -39)", "dip_deg": 30, "lower_depth_km": 20}
        >>> import pandas as pd
        >>> segments = pd.DataFrame([plane | {"length_km": None, "width_km": None}])
        >>> faultrates.init("slab.duckdb", {"segment": segments, "section": pd.DataFrame([plane | section])})
        >>> faultrates.tile("slab.duckdb", "Slab", 20).subsections.tolist()
        [12]
    """
    changed = parse_rules(rules or {})
    require_between("size_km", size_km, 0.1, 10_000)

    def change(editor: StudyEditor) -> Tables:
        Scope(editor.database, fault=fault).check(solved=False)
        return tiled_study(editor, fault, size_km, changed)

    return _make_a_set(database, change, dry_run, message or f"Cut {fault} into tiles of {size_km:g} km", author)


def add_tree(database: PathLike, name: str, *, message: str | None = None, author: str | None = None) -> Report:
    """Add the levels of a published logic tree to the table logic_tree.

    Args:
        database: The catalog's path.
        name: "nshm23", for the 2023 US model's 150 branches of segmentation, b-value and scaling in a system
            inversion; or "ucerf3", for UCERF3's four probability models.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        The rows that were added. With nshm23 come the settings that `connect` would add.

    Raises:
        DataError: The study's tree already has one of those levels, or varies one of their settings.
        UsageError: There is no such tree.

    Example:
        >>> faultrates.init("tree.duckdb")
        >>> added = faultrates.add_tree("tree.duckdb", "nshm23")
    """
    return commit_change(
        database, lambda editor: with_tree(editor.study, name), message or f"Add the logic tree {name}", author
    )


def why(database: PathLike, first: str, second: str | None = None, *, fault: str | None = None) -> Report:
    """Say whether a rupture is in the study, or whether any joins two faults; and if not, which rule stops it.

    Args:
        database: The catalog's path.
        first: A rupture, such as "Alder.4:6+Aspen.1:2". With `second`, a mapped fault or a segment.
        second: Another mapped fault or segment.
        fault: The fault or system that they are on, if several have those names.

    Returns:
        A row for each rule that stops a rupture, with what was measured and its limit; or one row for a rupture that is
        in the set. Its `attrs["title"]` is the answer in a sentence.

    Raises:
        DataError: The study is invalid, or SQL has changed it since its ruptures were listed.
        UsageError: There is no such fault or segment, or it is not clear which is meant.

    Example:
        >>> faultrates.why("study.duckdb", "GE+GW").rule.tolist()
        ['segment_link']
    """
    with open_catalog(database) as catalog:
        (scope := Scope(catalog, fault=fault)).check(solved=False)
        runs.require_current_ruptures(catalog)
        questions = Questions(catalog, valid_editor(catalog).study, scope.fault)
        answer = questions.about_a_rupture(first) if second is None else questions.about_two(first, second)
    return Report(answer.verdict, Finding._fields, answer.findings)


def _make_a_set(
    database: PathLike, change: Callable[[StudyEditor], Tables], dry_run: bool, message: str, author: str | None
) -> Report:
    """Store the study that `change` makes, unless it is a `dry_run`, and sum up its ruptures."""
    with open_catalog(database, write=True) as catalog:
        editor = valid_editor(catalog)
        editor.stresses.may_save = not dry_run
        study = change(editor)
        if not dry_run:
            editor.commit(study, message, author)
            return _summary(Scope(catalog))
        with editor.trying(study) as differences:
            summary = _summary(Scope(catalog))
    return replace(summary, title=f"Dry run, nothing stored ({difference.summarize(differences)})")


def _summary(scope: Scope) -> Report:
    report = set_tables.systems(scope)
    columns = {name: [row[place] for row in report.rows] for place, name in enumerate(report.columns)}
    totals = [counted(sum(columns[f"{noun}s"]), noun) for noun in ("parent", "subsection", "connection", "rupture")]
    notes = [f"In all: {', '.join(totals)}."]
    if alone := columns["parents"].count(1):
        notes.append(f"Of the parents, {alone:,} {'is' if alone == 1 else 'are'} connected to no other.")
    return replace(report, notes=notes)
