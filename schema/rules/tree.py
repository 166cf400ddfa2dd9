"""Settings and the logic tree must name real things, and each level's weights must sum to 1."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from faultrates.schema import logic_tree
from faultrates.schema.frames import Row, Tables, blame, records
from faultrates.schema.problems import FaultratesError, Problem, suggest
from faultrates.schema.settings import (
    DEFAULTS,
    FORECAST_SETTINGS,
    OWN_SETTINGS,
    RATE_SETTINGS,
    SETTINGS,
    Value,
    Vocabulary,
    parse_setting,
)

#: Settings whose values are names in the study's own tables.
NAMED_IN = {
    "deformation_model": ("slip_rate", "deformation_model"),
    "a_priori_model": ("a_priori_rate", "a_priori_model"),
    "connection_model": ("fault_connection", "connection_model"),
    "study_region": ("region", "region"),
}


def check(tables: Tables, vocabulary: Vocabulary) -> Iterator[Problem]:
    problems: list[Problem] = []

    def attempt(table: str, index: int, column: str, read: Callable[[], dict[str, Value]]) -> dict[str, Value]:
        row = tables[table].iloc[[index]]
        try:
            values = read()
        except FaultratesError as error:
            problems.extend(blame(table, row, column, str(error)))
            return {}
        for message in _unknown_models(tables, values):
            problems.extend(blame(table, row, column, message, "warning"))
        return values

    def one(key: str, value: Any) -> dict[str, Value]:
        return {key: parse_setting(key, value, vocabulary)}

    settings = dict(DEFAULTS)
    for index, row in enumerate(records(tables["setting"])):
        column = "value" if row["setting"] in SETTINGS else "setting"
        settings |= attempt("setting", index, column, partial(one, row["setting"], row["value"]))

    choices = []
    for index, row in enumerate(records(tables["logic_tree"])):
        values, only_if = (
            attempt("logic_tree", index, column, partial(logic_tree.read_assignments, row[column], vocabulary))
            for column in ("settings", "only_if")
        )
        if row["level"] in SETTINGS and row["level"] not in values:
            values |= attempt("logic_tree", index, "choice", partial(one, row["level"], row["choice"]))
        choices.append(
            (row["position"], logic_tree.Choice(row["level"], row["choice"], row["weight"], values, only_if))
        )
    yield from problems
    yield from _own_settings(tables, vocabulary)
    if len(tables["logic_tree"]):
        yield from _idle_levels(tables)
    ordered = [choice for _, choice in sorted(choices, key=lambda pair: (pair[0] is None, pair[0]))]
    mixed = list(_mixed_levels(tables, ordered))
    yield from mixed
    if tables["logic_tree"]["weight"].notna().all() and not mixed:
        yield from _weights(
            tables, logic_tree.stage(ordered, "solve") + logic_tree.stage(ordered, "forecast"), settings
        )
        if len(tables["fault_weight"]) and tables["fault_weight"]["weight"].notna().all():
            yield from _fault_weights(tables, ordered, settings)


def _own_settings(tables: Tables, vocabulary: Vocabulary) -> Iterator[Problem]:
    faults = tables["fault"]
    for key in OWN_SETTINGS:
        own = faults[f"own_{key}"]
        for value in own[own.notna() & ~own.isin(vocabulary[key])].unique():
            message = f"is not a value of {key}; {suggest(value, vocabulary[key])}"
            yield from blame("fault", faults[own == value], f"own_{key}", message)


def _fault_weights(tables: Tables, choices: list[logic_tree.Choice], settings: dict[str, Value]) -> Iterator[Problem]:
    rates, probabilities = (logic_tree.stage(choices, command) for command in ("solve", "forecast"))
    offered = {(choice.level, choice.name) for choice in probabilities}

    def mend(row: Row) -> str:
        if names := [name for level, name in offered if level == row["level"]]:
            return f"level {row['level']!r} has no such choice; {suggest(row['choice'], sorted(names))}"
        return f"{row['level']!r} is not a level of the logic tree that sets settings of `forecast`"

    for _, rows in tables["fault_weight"].groupby("fault"):
        own = dict(zip(zip(rows["level"], rows["choice"]), rows["weight"]))
        if own.keys() - offered:
            yield from blame("fault_weight", rows[[pair not in offered for pair in own]], "choice", mend)
            continue
        try:
            logic_tree.branches(rates + logic_tree.reweighted(probabilities, own), settings)
        except logic_tree.WeightError as error:
            yield from blame("fault_weight", rows[rows["level"] == error.level].tail(1), "weight", str(error))


def _mixed_levels(tables: Tables, choices: list[logic_tree.Choice]) -> Iterator[Problem]:
    """Rates are solved before any forecast, so a level of theirs can neither set nor ask for its settings."""
    tree = tables["logic_tree"]
    for level in logic_tree.levels(choices):
        sets = {key for choice in level for key in choice.settings}
        asks = {key for choice in level for key in choice.only_if}
        if "study_region" in sets:
            message = "study_region is the same on every branch; use the setting table"
        elif sets - RATE_SETTINGS.keys() - FORECAST_SETTINGS.keys():
            message = "only settings of `solve` and `forecast` can be in the tree; use the setting table"
        elif sets & RATE_SETTINGS.keys() and (sets | asks) - RATE_SETTINGS.keys():
            message = "mixes settings of `solve` and of `forecast`; make two levels"
        else:
            continue
        yield from blame("logic_tree", tree[tree["level"] == level[0].level].head(1), "level", message)


def _unknown_models(tables: Tables, values: dict[str, Value]) -> Iterator[str]:
    for key in values.keys() & NAMED_IN.keys():
        table, column = NAMED_IN[key]
        names = list(tables[table][column].dropna().unique())
        if values[key] is not None and values[key] not in names and table == "region":
            yield f"no such region yet, so the grids are used whole; import its polygon as {values[key]}.geojson"
        elif values[key] is not None and values[key] not in names:
            yield f"no row of {table} has {column} {values[key]!r}; {suggest(str(values[key]), names)}"


def _idle_levels(tables: Tables) -> Iterator[Problem]:
    tree = tables["logic_tree"]
    idle = tree[~tree["level"].isin([*SETTINGS, *tree.dropna(subset="settings")["level"]])]
    yield from blame(
        "logic_tree",
        idle.drop_duplicates("level"),
        "level",
        lambda row: (
            "sets nothing: fill in the settings column, or name the level after a setting; "
            + suggest(row["level"], SETTINGS)
        ),
    )


def _weights(tables: Tables, choices: list[logic_tree.Choice], settings: dict[str, Value]) -> Iterator[Problem]:
    tree = tables["logic_tree"]
    try:
        logic_tree.branches(choices, settings)
    except logic_tree.WeightError as error:
        yield from blame("logic_tree", tree[tree["level"] == error.level].tail(1), "weight", str(error))
        yield from _weights(tables, [choice for choice in choices if choice.level != error.level], settings)
    except FaultratesError as error:
        yield from error.problems
