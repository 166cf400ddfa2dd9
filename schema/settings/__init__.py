"""The model's adjustable parameters, with a module for each command, and how their values are read.

These are plain dataclasses so that `solve` starts without loading SQLModel. The `branch` view's
columns and the settings page of the manual follow from them.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from faultrates.schema.problems import UsageError, suggest
from faultrates.schema.settings.definition import Definition, Value
from faultrates.schema.settings.forecast import ForecastSettings
from faultrates.schema.settings.paleo import PaleoSettings
from faultrates.schema.settings.seismicity import SeismicitySettings
from faultrates.schema.settings.solve import RateSettings
from faultrates.schema.settings.subjects import Subject

#: The models that a setting can name. The solver supplies it, so a new model is added in one place.
Vocabulary = Mapping[str, Collection[str]]

#: A fault can have its own value of each of these, in the column own_NAME of the table `fault`.
OWN_SETTINGS = ("mag_area", "slip_scaling")

TRUTH = dict.fromkeys(["true", "yes", "y", "t", "1"], True) | dict.fromkeys(["false", "no", "n", "f", "0"], False)


def definitions(settings: type) -> dict[str, Definition]:
    return {item.name: item.metadata["definition"] for item in fields(settings)}


RATE_SETTINGS = definitions(RateSettings)
FORECAST_SETTINGS = definitions(ForecastSettings)
#: The settings of each command.
GROUPS = {
    "solve": RATE_SETTINGS,
    "forecast": FORECAST_SETTINGS,
    "paleo correlate": definitions(PaleoSettings),
    "seismicity": definitions(SeismicitySettings),
}
SETTINGS = {key: definition for group in GROUPS.values() for key, definition in group.items()}
DEFAULTS: dict[str, Value] = {key: definition.default for key, definition in SETTINGS.items()}


def acting_only_on(*subjects: Subject) -> list[str]:
    """The names of the settings of `solve` that act on nothing but these."""
    return [key for key, one in RATE_SETTINGS.items() if one.acts_on and {*one.acts_on} <= {*subjects}]


SYSTEM_SETTINGS = acting_only_on(
    Subject.SYSTEM,
    Subject.JUMP,
    Subject.MEASURED_JUMP,
    Subject.NEAR_TARGETS,
    Subject.SHARED_MISFIT,
    Subject.BOUNDARY,
    Subject.WHOLE_BOUNDARY,
)

Settings = TypeVar("Settings")


def select(settings: type[Settings], values: Mapping[str, Value]) -> Settings:
    """Build one group of settings from values that may hold other groups' too."""
    return settings(**{key: values[key] for key in definitions(settings)})


def column_of(key: str) -> str:
    """The column of the view `branch` that has a setting.

    Users join that view to prediction_error, whose column `method` has the method that each fault was given.
    """
    return "method_setting" if key == "method" else key


def by_setting(branch: Mapping[str, Any]) -> dict[str, Any]:
    """A row of the view `branch`, with each setting under its own name."""
    return {**branch, **{key: as_typed(key, branch[column_of(key)]) for key in RATE_SETTINGS}}


def as_stored(setting: Definition, value: Value) -> Value:
    """A setting's value as its column holds it. One that takes a word besides numbers is mostly held as text."""
    if setting.keyword_is_blank:
        return None if value in setting.keywords else value
    return show_value(value) if setting.keywords else value


def as_typed(key: str, stored: Value) -> Value:
    """The value of a setting, given what its column holds."""
    return SETTINGS[key].keywords[0] if stored is None and SETTINGS[key].keyword_is_blank else stored


def parse_setting(key: str, value: object, vocabulary: Vocabulary) -> Value:
    """Read one setting's value, or raise `UsageError` with the mend.

    >>> parse_setting("weighted", "No", {})
    False
    """
    if key not in SETTINGS:
        raise UsageError(f"{key!r} is not a setting; {suggest(key, SETTINGS)}")
    definition, text = SETTINGS[key], str(value).strip()
    word = text.lower()
    if key in vocabulary:
        if word not in vocabulary[key]:
            raise UsageError(f"{key} cannot be {text!r}; {suggest(text, vocabulary[key])}")
        return word
    if definition.kind is bool:
        if word not in TRUTH:
            raise UsageError(f"{key} cannot be {text!r}; write true or false")
        return TRUTH[word]
    if word in definition.keywords:
        return word
    if definition.limits:
        return _number(key, text, definition.limits, definition.keywords)
    return None if value is None else text or None


def _number(key: str, text: str, limits: tuple[float, float], keywords: tuple[str, ...]) -> float:
    try:
        number = float(text.replace(",", ".") if text.startswith(("0,", "-0,")) else text)
    except ValueError:
        number = math.nan
    if not limits[0] <= number <= limits[1]:
        other = f", or {' or '.join(keywords)}" if keywords else ""
        raise UsageError(f"{key} cannot be {text!r}; write a number from {limits[0]:g} to {limits[1]:g}{other}")
    return number


def parse_settings(values: Mapping[str, object], vocabulary: Vocabulary) -> dict[str, Value]:
    return {key: parse_setting(key, value, vocabulary) for key, value in as_mapping(values).items()}


def as_mapping(values: object) -> Mapping[str, object]:
    if not isinstance(values, Mapping):
        raise UsageError(f"{values!r} should be a dictionary, such as {{'name': 'value'}}")
    return values


def parse_fixed(
    command: str, values: Mapping[str, object] | None, vocabulary: Vocabulary, also: Collection[str] = ()
) -> dict[str, Value]:
    """Read a command's `--set` values, refusing any that it would ignore."""
    fixed = parse_settings(values or {}, vocabulary)
    for other, group in GROUPS.items():
        if other != command and (strays := sorted(fixed.keys() & group.keys() - set(also))):
            raise UsageError(f"{strays[0]} is a setting of `{other}`; give it to that command")
    return fixed


def split_assignments(assignments: Collection[str]) -> dict[str, str]:
    """Split each `KEY=VALUE`.

    >>> split_assignments(["coupling = 0.9", " "])
    {'coupling': '0.9'}
    """
    pairs = [text.partition("=") for text in assignments if text.strip()]
    for key, equals, _ in pairs:
        if not equals:
            raise UsageError(f"{key.strip()!r} has no value; write KEY=VALUE")
    return {key.strip(): value.strip() for key, _, value in pairs}


def show_value(value: Value) -> str:
    """A setting's value as a user would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else value or ""
