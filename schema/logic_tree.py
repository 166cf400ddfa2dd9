"""The logic tree: from rows of weighted choices to every branch."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

from faultrates.schema.limits import MAX_BRANCHES
from faultrates.schema.notices import Notice, about
from faultrates.schema.problems import DataError
from faultrates.schema.settings import (
    GROUPS,
    SETTINGS,
    Value,
    Vocabulary,
    parse_settings,
    show_value,
    split_assignments,
)

#: A level's weights are normalised if they sum to 1 this closely, so 0.333 three times will do.
WEIGHT_TOLERANCE = 0.005
SOLE_BRANCH = "default"


@dataclass(frozen=True)
class Choice:
    """One row of the `logic_tree` table."""

    level: str
    name: str
    weight: float
    settings: Mapping[str, Value]
    only_if: Mapping[str, Value]


@dataclass(frozen=True)
class Branch:
    """One path through the tree. `choices` maps each level on the path to the choice taken."""

    settings: Mapping[str, Value]
    weight: float = 1.0
    choices: tuple[tuple[str, str], ...] = ()
    #: The names of the settings that those choices set.
    chosen_settings: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return "/".join(choice for _, choice in self.choices) or SOLE_BRANCH


class WeightError(DataError):
    """The weights of a level do not sum to 1."""

    def __init__(self, level: str, message: str) -> None:
        super().__init__(message)
        self.level = level


def read_assignments(text: str | None, vocabulary: Vocabulary) -> dict[str, Value]:
    """Read a cell such as `mag_sigma=0; weighted=false`."""
    return parse_settings(split_assignments((text or "").split(";")), vocabulary)


def read_choice(
    level: str, name: str, weight: float, settings: str | None, only_if: str | None, vocabulary: Vocabulary
) -> Choice:
    """Read one row. A level named after a setting sets it to the choice, unless the row says otherwise."""
    values = read_assignments(settings, vocabulary)
    if level in SETTINGS and level not in values:
        values |= parse_settings({level: name}, vocabulary)
    return Choice(level, name, weight, values, read_assignments(only_if, vocabulary))


def levels(choices: Iterable[Choice]) -> list[list[Choice]]:
    """The choices grouped by level, in the order in which each level first appears."""
    rows = list(choices)
    order = {level: rank for rank, level in enumerate(dict.fromkeys(row.level for row in rows))}
    rows.sort(key=lambda row: order[row.level])
    return [list(group) for _, group in groupby(rows, key=lambda row: row.level)]


def stage(choices: Iterable[Choice], command: str) -> list[Choice]:
    """The levels that belong to a command: those that set its settings."""
    group = GROUPS[command]
    return [row for level in levels(choices) if any(row.settings.keys() & group for row in level) for row in level]


def reweighted(choices: Iterable[Choice], weights: Mapping[tuple[str, str], float]) -> list[Choice]:
    """The choices with other weights, by level and name. At a level that has any, the other choices have none."""
    changed = {level for level, _ in weights}
    return [
        replace(choice, weight=weights.get((choice.level, choice.name), 0.0)) if choice.level in changed else choice
        for choice in choices
    ]


def branches(
    choices: Iterable[Choice], settings: Mapping[str, Value], fixed: Mapping[str, Value] | None = None
) -> list[Branch]:
    """Every branch of positive weight. `settings` holds where no choice speaks; `fixed` overrules both.

    >>> level = [read_choice("coupling", name, 0.5, None, None, {}) for name in ("1", "0.85")]
    >>> [(branch.name, branch.weight) for branch in branches(level, {})]
    [('1', 0.5), ('0.85', 0.5)]
    """
    fixed = fixed or {}
    found = [Branch(settings)]
    for level in levels(choices):
        found = [longer for branch in found for longer in _through_level(branch, level, fixed)]
        if len(found) > MAX_BRANCHES:
            raise DataError(f"the logic tree has more than {MAX_BRANCHES:,} branches; drop a level")
    return [replace(branch, settings={**branch.settings, **fixed}) for branch in found]


def _through_level(branch: Branch, level: list[Choice], fixed: Mapping[str, Value]) -> list[Branch]:
    """A branch, continued by each of a level's choices that is open to it."""
    current = {**branch.settings, **fixed}
    open_choices = [choice for choice in level if _agree(choice.only_if, current)]
    if not open_choices:
        return [branch]
    _check_weights(open_choices, branch)
    kept = _remaining([choice for choice in open_choices if choice.weight > 0], branch.settings, fixed)
    total = sum(choice.weight for choice in kept)
    return [
        Branch(
            {**branch.settings, **choice.settings},
            branch.weight * choice.weight / total,
            (*branch.choices, (choice.level, choice.name)),
            branch.chosen_settings.union(choice.settings),
        )
        for choice in kept
    ] or [branch]


def _agree(wanted: Mapping[str, Value], values: Mapping[str, Value]) -> bool:
    return all(values.get(key) == value for key, value in wanted.items())


def _remaining(choices: list[Choice], base: Mapping[str, Value], fixed: Mapping[str, Value]) -> list[Choice]:
    """The choices once `fixed` has overruled them.

    A choice that is overruled entirely gives its weight to the choice that it has become, if there is one, so that
    the others keep theirs. A level that is overruled entirely, by a value that it does not offer, is left out.
    """
    at_stake = {key: fixed[key] for choice in choices for key in choice.settings if key in fixed}
    if not at_stake:
        return choices

    def is_overruled(choice: Choice) -> bool:
        return choice.settings.keys() <= fixed.keys() and not _agree(at_stake, {**base, **choice.settings})

    def outcome(choice: Choice) -> dict[str, Value]:
        return {**base, **choice.settings, **fixed}

    if all(map(is_overruled, choices)):
        return []
    kept = {place: choice for place, choice in enumerate(choices) if not is_overruled(choice)}
    for place, choice in enumerate(choices):
        if is_overruled(choice):
            heir = next((other for other in kept if outcome(kept[other]) == outcome(choice)), None)
            if heir is None:
                kept[place] = choice
            else:
                kept[heir] = replace(kept[heir], weight=kept[heir].weight + choice.weight)
    return [kept[place] for place in sorted(kept)]


def _check_weights(choices: list[Choice], branch: Branch) -> None:
    total, level = sum(choice.weight for choice in choices), choices[0].level
    if abs(total - 1) > WEIGHT_TOLERANCE + 1e-12:
        where = f" on branch {branch.name}" if any(choice.only_if for choice in choices) else ""
        raise WeightError(level, f"the weights of level {level!r} sum to {total:.6g}{where}; make them sum to 1")


def preferred(candidates: list[Branch], settings: Mapping[str, Value]) -> Branch:
    """The branch nearest to the study's own settings; among equals, the heaviest and then the first."""

    def distance(branch: Branch) -> tuple[int, float]:
        return sum(settings[key] != value for key, value in branch.settings.items()), -branch.weight

    return min(candidates, key=distance)


def describe(settings: Mapping[str, Value]) -> str:
    """The inverse of `read_assignments`."""
    return "; ".join(f"{key}={show_value(value)}" for key, value in settings.items())


def unreached(choices: Iterable[Choice], walked: Iterable[Branch], fixed: Collection[str]) -> Iterator[Notice]:
    """Yield a warning of the levels whose conditions hold on no branch. What is `fixed` may be meant to do that."""
    reached = {level for branch in walked for level, _ in branch.choices}
    return about(
        "level_unreached",
        "no branch takes the level {} of the logic tree, since its only_if never holds. That sees the settings as they "
        "are typed, such as method=auto, and as the levels above it set them",
        (
            level[0].level
            for level in levels(choices)
            if level[0].level not in reached
            and all(one.only_if and {*one.only_if, *one.settings}.isdisjoint(fixed) for one in level)
        ),
    )
