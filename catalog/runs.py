"""Stored runs and the study's own settings. Light enough for `solve` to import."""

import logging
import shlex
from collections.abc import Collection
from datetime import UTC, datetime

from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.hashes import present_hashes
from faultrates.catalog.storage.names import LATER_NAMES, settled
from faultrates.schema.logic_tree import Choice, read_choice, stage
from faultrates.schema.problems import DataError, UsageError, counted, listing, suggest
from faultrates.schema.settings import DEFAULTS, Value, Vocabulary, parse_settings

log = logging.getLogger(__name__)

#: The author of the revisions that record what other programs have changed.
OUTSIDE_AUTHOR = "another SQL client"
DEFAULT_RUN = "main"
#: The run that holds the rates which came with listed ruptures.
IMPORTED_RUN = "imported"
#: The source of a grid that `seismicity` has saved begins with these words.
SMOOTHED = "Smoothed from"


def now(*, exact: bool = False) -> datetime:
    """The time in UTC, to the second unless it must order things."""
    time = datetime.now(UTC).replace(tzinfo=None)
    return time if exact else time.replace(microsecond=0)


def study_settings(database: Database, vocabulary: Vocabulary) -> dict[str, Value]:
    return DEFAULTS | typed_settings(database, vocabulary)


def typed_settings(database: Database, vocabulary: Vocabulary) -> dict[str, Value]:
    """Those in the table `setting`."""
    return parse_settings(dict(database.rows("SELECT setting, value FROM setting")), vocabulary)


def tree_choices(database: Database, vocabulary: Vocabulary, command: str) -> list[Choice]:
    """The levels of the logic tree that a command walks."""
    rows = database.rows("SELECT level, choice, weight, settings, only_if FROM logic_tree ORDER BY position, 1, 2")
    choices = (
        read_choice(level, name, weight, sets, only_if, vocabulary) for level, name, weight, sets, only_if in rows
    )
    return stage(choices, command)


def is_validated(database: Database) -> bool:
    """Whether the inputs are just as they were when they last passed validation."""
    validated = database.value("SELECT CASE WHEN valid THEN content_hash END FROM revision ORDER BY revision DESC")
    return validated is not None and validated == present_hashes(database).content_hash


def may_be_out_of_step(database: Database) -> bool:
    """Whether SQL made the last revision of a study that has subsections, so that those may be yet to follow it."""
    query = "SELECT arg_max(author, revision) = $outside AND EXISTS (FROM mapped_segment) FROM revision"
    return bool(database.value(query, outside=OUTSIDE_AUTHOR))


def has_outdated_ruptures(database: Database) -> bool:
    """Whether the stored ruptures of connected faults and of tiles were made from other inputs than the present."""
    if not database.value("SELECT EXISTS (FROM internal_ruled_fault)"):
        return bool(database.info("rupture_set_hash"))  # as the view would say, in a tenth of the time
    return database.value("SELECT present_hash IS DISTINCT FROM stored_hash FROM internal_set_state")


def require_current_ruptures(database: Database) -> None:
    """As the view `rupture` does, but in words that name this catalog."""
    if has_outdated_ruptures(database):
        raise DataError(
            "SQL has changed the connected faults or their rules, so their ruptures are out of date; "
            f"`faultrates connect {database.argument}` lists them afresh"
        )


def input_hash(database: Database) -> str:
    """Of inputs that have just been validated, and so are those of the last revision."""
    recorded = database.value("SELECT input_hash FROM revision ORDER BY revision DESC LIMIT 1")
    return recorded or present_hashes(database).input_hash


def has_unrecorded_edits(database: Database) -> bool:
    """Whether another program has changed the inputs since the last revision."""
    recorded = database.value("SELECT arg_max(content_hash, revision) FROM revision")
    return recorded is not None and recorded != present_hashes(database).content_hash


def require_run(database: Database, run: str, *, whole: bool = True) -> None:
    names = database.column("SELECT run FROM result_run ORDER BY run")
    if not names:
        raise DataError(f"{database.path.name} has no results yet; run `faultrates solve {database.argument}`")
    if run not in names:
        raise UsageError(f"there is no run {run!r}; {suggest(run, names)}")
    if whole and _is_unfinished(database, run):
        old = f"; the run that it replaces is {aside(run)!r} until then" if aside(run) in names else ""
        [(stored, wanted)] = database.rows("SELECT branch_count, realizations FROM run WHERE run = $run", run=run)
        if wanted is None:
            raise DataError(f"run {run!r} was stopped part way; `{command_to_repeat(database, run)}` finishes it{old}")
        raise DataError(
            f"run {run!r} has only {stored:,} of its {wanted:,} realizations; "
            f"`{command_to_repeat(database, run)}` finishes it{old}"
        )


def exists(database: Database, run: str) -> bool:
    return bool(database.value("SELECT count(*) FROM result_run WHERE run = $run", run=run))


def is_stale(database: Database, run: str) -> bool:
    """Whether the inputs have changed since a run was solved, as the view `run` also says."""
    solved_from = database.value("SELECT input_hash FROM result_run WHERE run = $run", run=run)
    return solved_from is not None and solved_from != present_hashes(database).input_hash


def warn_if_stale(database: Database, run: str) -> None:
    if is_stale(database, run):
        log.warning(
            "run %r is stale: the inputs have changed since it was solved; `%s` updates it",
            run,
            command_to_repeat(database, run),
        )


def command_to_repeat(database: Database, run: str) -> str:
    """The command that makes a run again, with the same options, from the present inputs."""
    for made in database.records("FROM result_condensed WHERE run = $run", run=run):
        return _command_to_condense(database, **made)
    return _command_to_solve(database, run, like=run)


def _command_to_solve(database: Database, run: str, like: str) -> str:
    [row] = database.records("FROM result_run WHERE run = $run", run=like)
    start, words = f"faultrates {'sample' if row['realizations'] else 'solve'} {database.argument}", list[str]()
    if run != DEFAULT_RUN:
        words += ["--run", run]
    if row["realizations"]:
        words += ["--n", str(row["realizations"]), "--seed", str(row["seed"])]
        words += [word for one in (row["drawn"] or "").split() for word in ("--draw", one)]
        words += ["--balanced"] if row["balanced"] else []
    words += [] if row["summarised"] is None else ["--keep", "summaries"]
    if run == IMPORTED_RUN and holds_listed_rates(database, like):
        return f"{start} {shlex.join(words)}"
    for assignment in filter(None, row["fixed_settings"].split("; ")):
        words += ["--set", assignment]
    if False in (row["used_tree"], row["sampled_tree"]):
        words.append("--no-tree")
    return f"{start} {shlex.join(words)}".strip()


def _command_to_condense(database: Database, run: str, from_run: str, max_ruptures: int, seed: int, **_: int) -> str:
    """It begins with the command that solves the other run, if that is stale too, or has been dropped."""
    words = ["--to", run, "--max-ruptures", str(max_ruptures)]
    words += ["--run", from_run] * (from_run != DEFAULT_RUN) + ["--seed", str(seed)] * bool(seed)
    first = ""
    if not exists(database, from_run):
        first = f"{_command_to_solve(database, from_run, like=run)} && "
    elif is_stale(database, from_run) and not condensed_from(database, from_run):
        first = f"{command_to_repeat(database, from_run)} && "
    return f"{first}faultrates condense {database.argument} {shlex.join(words)}"


def condensed_from(database: Database, run: str) -> str | None:
    """The name of the run that this one was condensed from, if it was."""
    return database.value("SELECT from_run FROM result_condensed WHERE run = $run", run=run)


def require_as_solved(database: Database, run: str, command: str) -> None:
    """Refuse a run whose equations cannot be made again: one that is stale, or has only some of its ruptures."""
    if whole := condensed_from(database, run):
        again = "" if exists(database, whole) else ", once you have solved it again"
        raise UsageError(f"{command} needs all the ruptures, and run {run!r} is condensed; use run {whole!r}{again}")
    if is_stale(database, run):
        raise DataError(
            f"{command} needs the inputs that the run was solved from; run `{command_to_repeat(database, run)}` first"
        )


def branches_in_the_mean(database: Database, run: str) -> int | None:
    """If a run keeps only summaries, how many branches it is the mean of."""
    return database.value("SELECT summarised FROM result_run WHERE run = $run", run=run)


def holds_listed_rates(database: Database, run: str) -> bool | None:
    """Whether a run took listed rates as they came; None if there is no such run."""
    return database.value("SELECT bool_and(use_listed = 'rates') FROM result_branch WHERE run = $run", run=run)


def require_same_names(database: Database, run: str) -> None:
    """Refuse a run whose segments or stated sources can no longer be looked up in the inputs.

    A run keeps its own rates, but last events, geometry and groups are found by name when they are needed.
    """
    gone = database.column(
        """SELECT fault || ' ' || segment FROM result_segment ANTI JOIN segment USING (fault, segment) WHERE run = $run
        UNION ALL
        SELECT rupture FROM result_rupture
        ANTI JOIN (SELECT fault, stated_source AS rupture FROM stated_source) USING (fault, rupture)
        WHERE run = $run AND kind = 'stated' ORDER BY 1""",
        run=run,
    )
    if gone:
        raise DataError(
            f"run {run!r} has {listing(gone, 4)}, since renamed, split or removed, so their dates and places cannot "
            f"be looked up; run `{command_to_repeat(database, run)}` first"
        )


def result_tables(database: Database, holding: str) -> list[str]:
    """The result tables that have this column and have ever had a row."""
    found = database.rows(
        # duckdb_columns() would say so more plainly, but it binds every view first.
        "SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = current_database() "
        "AND estimated_size > 0 AND starts_with(table_name, 'result_') AND regexp_matches(sql, $definition)",
        definition=f'[( ]"?{holding}"? VARCHAR',
    )
    ours = {*settled(), *(database.info(LATER_NAMES) or "").split()}
    return [table for schema, table in found if table in ours and schema == database.schema_of(table)]


def drop_run(database: Database, run: str, keep: Collection[str] = (), **part: str) -> None:
    """Delete a run from all tables but those to `keep`; or, given `forecast=NAME` or the like, that part of it."""
    condition = " AND ".join(f"{column} = ${column}" for column in ("run", *part))
    for table in result_tables(database, next(iter(part), "run")):
        if table not in keep:
            database.execute(f"DELETE FROM {table} WHERE {condition}", run=run, **part)


def aside(run: str) -> str:
    return f"{run} (replaced)"


def _is_unfinished(database: Database, run: str) -> bool | None:
    """None if there is no such run."""
    return database.value(
        "SELECT coalesce(any_value(summarised) = 0, count(branch_id) < any_value(realizations), "
        "any_value(parts_left) > 0, false) "
        "FROM result_run LEFT JOIN result_branch USING (run) WHERE run = $run GROUP BY run",
        run=run,
    )


def _rename(database: Database, old: str, new: str) -> None:
    for table in result_tables(database, "run"):
        database.execute(f"UPDATE {table} SET run = $new WHERE run = $old", old=old, new=new)


def set_aside(database: Database, run: str) -> None:
    """Free a run's name, keeping the run under another if it is whole."""
    unfinished = _is_unfinished(database, run)
    if unfinished:
        log.warning("the unfinished run %r had other inputs or options, so it starts afresh", run)
        drop_run(database, run)
    elif unfinished is not None:
        drop_aside(database, run)
        _rename(database, run, aside(run))


def drop_aside(database: Database, run: str) -> None:
    if database.value("SELECT count(*) FROM result_run WHERE run = $run", run=aside(run)):
        drop_run(database, aside(run))


def give_up(database: Database, run: str) -> None:
    """Drop a run. If it is an unfinished one, the run that it was to replace has its name back."""
    restore = _is_unfinished(database, run) and _is_unfinished(database, aside(run)) is not None
    drop_run(database, run)
    if restore:
        _rename(database, aside(run), run)
        log.info("The older run that it was to replace is back, as %r", run)


def warn_if_incomplete(database: Database, run: str) -> None:
    """Whatever is made from a run that skipped segments lacks their earthquakes; and a mean has no spread."""
    if count := branches_in_the_mean(database, run):
        log.warning(
            "run %r keeps only the mean of its %s, so only the rates of mapped faults show how those differ",
            run,
            counted(count, "branch"),
        )
    if count := database.value("SELECT count(*) FROM result_skipped WHERE run = $run", run=run):
        log.warning(
            "run %r leaves out %s with no slip rate, so its rates and probabilities lack theirs; "
            "the HTML report lists them",
            run,
            counted(count, "segment"),
        )


def warn_of_older_grids(database: Database) -> None:
    """A saved grid left room for the other sources as they then were."""
    if names := database.column(
        """SELECT grid_source FROM input_history.grid_source JOIN revision ON revision = added_in
        WHERE removed_in IS NULL AND starts_with(source, $smoothed)
            AND input_hash <> (SELECT arg_max(input_hash, revision) FROM revision) ORDER BY 1""",
        smoothed=SMOOTHED,
    ):
        log.warning(
            "the inputs have changed since the grid %s was saved. If the other sources' rates have, it no longer "
            "leaves the right room for them; repeat its `faultrates seismicity --save-grid` with --force, and solve",
            listing(names),
        )
