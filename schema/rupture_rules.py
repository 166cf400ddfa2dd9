"""The rules that decide which ruptures a connected fault or a surface of tiles has.

The defaults are OpenSHA's azimuthal rules or, with coulomb=1, its Coulomb rules; and for tiles, those of New Zealand's
2022 model. A row of the table `rupture_rule` changes one.

To add a limit on connected faults, give it a line in `RuptureRules`, like that of `max_length_km`. `connect`, `why`,
validation and the manual all follow from that line.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from faultrates.schema.problems import UsageError, suggest
from faultrates.schema.settings import as_mapping


class Measures:
    """What a limit can measure, on a connected fault. Each is a NumPy array, with a value for each rupture."""

    subsection_count: Any
    jump_count: Any
    #: The gaps that it jumps, added up.
    jumped_km: Any
    #: Its greatest turn at a jump; the turn from its first end to its last; and all of its turns, added up.
    jump_turn_deg: Any
    total_turn_deg: Any
    summed_turn_deg: Any
    summed_rake_change_deg: Any
    #: The product of exp(−distance / probability_decay_km) over its jumps.
    jump_probability: Any
    length_km: Any
    area_km2: Any
    magnitude: Any
    #: These four are measured only under the Coulomb rules; docs/methods/coulomb.md defines them.
    relative_slip_rate: Any
    positive_share: Any
    stress_ratio: Any
    relative_stress: Any


@dataclass(frozen=True)
class Limit:
    """How a rule's value limits some measure of a rupture."""

    side: Literal["most", "least"]
    measure: Callable[[Measures], Any]
    #: Whether no larger rupture that starts as a failing one does can pass, so that the search need not go on.
    stops_growth: bool


def at_most(measure: Callable[[Measures], Any], *, stops_growth: bool = True) -> Limit:
    """An upper limit. Give stops_growth=False if the measure can fall as a rupture grows, and that should save it."""
    return Limit("most", measure, stops_growth)


def at_least(measure: Callable[[Measures], Any], *, stops_growth: bool = False) -> Limit:
    """A lower limit. Give stops_growth=True if the measure can only fall as a rupture grows."""
    return Limit("least", measure, stops_growth)


@dataclass(frozen=True)
class Rule:
    """What a rule means, which values it takes, and what it does to a rupture."""

    default: float | None
    description: str
    least: float
    most: float
    #: What `why` says of a rupture that fails it. {at} stands for the jump after which it failed.
    failure: str = "it fails this rule"
    #: None for the rules that shape the search itself, and for those of tiles.
    limit: Limit | None = None
    #: Whether a blank value is allowed. It turns the rule off.
    optional: bool = True
    whole_number: bool = False
    #: True if only the Coulomb rules have it.
    of_coulomb: bool = False

    def objection(self, value: float | None) -> str | None:
        """Why it cannot have this value, if it cannot."""
        if value is None and self.optional:
            return None
        if value is not None and self.least <= value <= self.most and not (self.whole_number and value % 1):
            return None
        kind = "a whole number" if self.whole_number else "a number"
        blank = ", or a blank for no limit" if self.optional else ""
        return f"must be {kind} from {self.least:g} to {self.most:g}{blank}"


def _rule(default: float | None, description: str, least: float, most: float, **more: Any) -> Any:
    return field(default=default, metadata={"rule": Rule(default, description, least, most, **more)})


def _coulomb_rule(default: float, description: str, least: float, most: float, **more: Any) -> Any:
    return _rule(default, description, least, most, of_coulomb=True, optional="limit" in more, **more)


@dataclass(frozen=True)
class RuptureRules:
    """A stretch is some neighbouring subsections of one parent. A rupture is stretches joined by jumps."""

    coulomb: float = _rule(
        0.0, "1 for the Coulomb rules, and 0 for the azimuthal ones", 0, 1, optional=False, whole_number=True
    )
    subsection_widths: float = _rule(
        0.5, "The longest that connect cuts a subsection, in widths of its fault", 0.05, 100, optional=False
    )
    max_jump_km: float = _rule(5.0, "Parents are connected if they come this close in 3-D", 0, 50, optional=False)
    min_parent_subsections: float = _rule(
        2.0,
        "The fewest subsections that a rupture breaks on a parent",
        2,
        100,
        optional=False,
        whole_number=True,
        failure="it breaks too few subsections of the parent at one of its ends",
    )
    max_jump_turn_deg: float | None = _rule(
        60.0,
        "The most that a rupture may turn at one jump",
        0,
        180,
        limit=at_most(lambda ruptures: ruptures.jump_turn_deg),
        failure="it turns too sharply at the jump {at}",
    )
    max_total_turn_deg: float | None = _rule(
        60.0,
        "The most that the two ends of a rupture with a jump may differ in direction",
        0,
        180,
        limit=at_most(lambda ruptures: ruptures.total_turn_deg),
        failure="its ends differ too much in direction, once it has jumped {at}",
    )
    max_summed_turn_deg: float | None = _rule(
        560.0,
        "The most that all of a rupture's turns may add up to",
        0,
        1e5,
        limit=at_most(lambda ruptures: ruptures.summed_turn_deg),
        failure="its turns add up to too much",
    )
    max_summed_rake_change_deg: float | None = _rule(
        180.0,
        "The most that all of a rupture's changes of rake may add up to",
        0,
        1e5,
        limit=at_most(lambda ruptures: ruptures.summed_rake_change_deg),
        failure="its changes of rake add up to too much",
    )
    max_jumps: float | None = _rule(
        None,
        "The most jumps in a rupture",
        0,
        1e4,
        whole_number=True,
        limit=at_most(lambda ruptures: ruptures.jump_count),
        failure="it has too many jumps",
    )
    max_length_km: float | None = _rule(
        None,
        "The greatest length of a rupture on a connected fault",
        1,
        4e4,
        limit=at_most(lambda ruptures: ruptures.length_km),
        failure="it is too long",
    )
    max_magnitude: float | None = _rule(
        None,
        "The greatest magnitude of a rupture on a connected fault",
        4,
        10,
        limit=at_most(lambda ruptures: ruptures.magnitude),
        failure="it is too large",
    )
    min_magnitude: float | None = _rule(
        None,
        "The least magnitude of a rupture, on a connected fault or on tiles",
        4,
        10,
        limit=at_least(lambda ruptures: ruptures.magnitude),
        failure="it is too small",
    )
    min_jump_probability: float | None = _rule(
        None,
        "The least product of exp(−distance / probability_decay_km) over a rupture's jumps",
        0,
        1,
        limit=at_least(lambda ruptures: ruptures.jump_probability, stops_growth=True),
        failure="its jumps are too long, taken together",
    )
    probability_decay_km: float = _rule(3.0, "The distance in min_jump_probability", 0.01, 100, optional=False)
    thinning: float | None = _rule(
        None,
        "After a jump, a rupture is kept only if it is larger by this share than the last one kept",
        0,
        1,
        failure="it is too little larger than a rupture that is kept",
    )
    min_relative_slip_rate: float | None = _coulomb_rule(
        0.05,
        "The least product, over a rupture's jumps, of the slip rate ahead as a share of that of the fastest way on",
        0,
        1,
        limit=at_least(lambda ruptures: ruptures.relative_slip_rate, stops_growth=True),
        failure="it passes through faults that are too slow beside the ways not taken, once it has jumped {at}",
    )
    min_positive_share: float | None = _coulomb_rule(
        0.75,
        "The least share of the pairs of a rupture's patches in which one pushes the other towards failure",
        0,
        1,
        limit=at_least(lambda ruptures: ruptures.positive_share, stops_growth=True),
        failure="too few of its parts push one another towards failure, once it has jumped {at}",
    )
    min_stress_ratio: float | None = _coulomb_rule(
        0.5,
        "As a rupture spreads, the least product of each subsection's load over that from its two strongest sources",
        0,
        1,
        limit=at_least(lambda ruptures: ruptures.stress_ratio, stops_growth=True),
        failure="the rest of it holds back the parts that it must spread to, once it has jumped {at}",
    )
    min_relative_stress: float | None = _coulomb_rule(
        0.01,
        "As a rupture spreads, the least product of each subsection's load over that on the most loaded way on",
        0,
        1,
        limit=at_least(lambda ruptures: ruptures.relative_stress, stops_growth=True),
        failure="it loads the way that it takes too little beside the ways not taken, once it has jumped {at}",
    )
    friction: float = _coulomb_rule(0.5, "The coefficient of friction in the Coulomb stress", 0, 2)
    patch_km: float = _coulomb_rule(2.0, "The side of the squares between which stress is worked out", 0.1, 20)
    rival_margin_km: float = _coulomb_rule(
        2.0, "For min_relative_slip_rate, another jump is a way on if it is at most this much longer", 0, 50
    )
    touching_km: float = _coulomb_rule(
        0.1, "While connections are chosen, a parent that is this close to another is a way on from it", 0, 50
    )
    equally_near_km: float = _coulomb_rule(
        2.0, "Of the places within this of where two parents are closest, stress chooses the connection", 0, 50
    )
    further_connection_km: float = _coulomb_rule(
        5.0, "If a connection is at a parent's end, so can more be between those parents, up to this long", 0, 50
    )
    short_connection_km: float = _coulomb_rule(
        6.0, "A longer connection is kept only if it is the shortest at one of its subsections", 0, 50
    )
    max_utm_width_deg: float = _coulomb_rule(
        24.0,
        "The widest map, in longitude, whose stresses are worked out in one UTM zone; wider ones stay on the globe",
        0,
        40,
    )
    min_tile_aspect: float | None = _rule(
        2.0,
        "The fewest columns for each row, in a rupture of tiles",
        0,
        100,
        failure="it has too few columns for its rows",
    )
    max_tile_aspect: float | None = _rule(
        5.0,
        "The most columns for each row, in a rupture of tiles",
        0.01,
        1e4,
        failure="it has too many columns for its rows",
    )
    full_width_tile_rows: float | None = _rule(
        5.0, "A rupture of the top row and this many in all is free of max_tile_aspect", 1, 1e4, whole_number=True
    )
    min_tile_fill: float | None = _rule(
        0.1,
        "The least share of a rupture's rectangle that has tiles",
        0,
        1,
        failure="too little of its rectangle has tiles",
    )

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "RuptureRules":
        """Return the rules that have these values, and for the rest the defaults of the set that `coulomb` chooses.

        >>> RuptureRules.of({"coulomb": 1}).max_jump_km, RuptureRules.of({"coulomb": 1, "max_jump_km": 3}).max_jump_km
        (15.0, 3)
        """
        return cls(**{**(COULOMB_DEFAULTS if values.get("coulomb") else {}), **values})


#: Of the rules that both sets have, those whose defaults are other under the Coulomb rules.
COULOMB_DEFAULTS: dict[str, Any] = {
    "max_jump_km": 15.0,
    "max_jump_turn_deg": None,
    "max_total_turn_deg": None,
    "max_summed_turn_deg": None,
    "max_summed_rake_change_deg": 360.0,
    "min_jump_probability": 0.001,
    "thinning": 0.1,
}
#: The value of the rule `coulomb` for each set.
RULE_SETS = {"azimuthal": 0.0, "coulomb": 1.0}
RULES: dict[str, Rule] = {item.name: item.metadata["rule"] for item in fields(RuptureRules)}
#: Those that act only on tiles. The others act on connected faults, and min_magnitude on both.
TILE_RULES = [name for name in RULES if "tile" in name]
COULOMB_RULES = [name for name, rule in RULES.items() if rule.of_coulomb]
#: The note on a row of rupture_rule that nobody has typed, and whose default is not the same in both sets.
FOLLOWS_THE_SET = "A default, which follows the set of rules until you change it"


def rule_set(name: str) -> dict[str, float]:
    """The change to the rules that chooses the set of this name, or raise `UsageError`."""
    if name.strip().lower() not in RULE_SETS:
        raise UsageError(f"there is no set of rules {name!r}; {suggest(name, RULE_SETS)}")
    return {"coulomb": RULE_SETS[name.strip().lower()]}


def parse_rules(values: Mapping[str, object]) -> dict[str, float | None]:
    """Read the values of `--set`, or raise `UsageError` with the mend.

    >>> parse_rules({"max_jump_km": "3", "max_total_turn_deg": "none"})
    {'max_jump_km': 3.0, 'max_total_turn_deg': None}
    """
    parsed = {}
    for name, value in as_mapping(values).items():
        if name not in RULES:
            raise UsageError(f"{name!r} is not a rule; {suggest(name, RULES)}")
        text = str(value).strip()
        try:
            parsed[name] = None if text.lower() in ("", "none") else float(text)
        except ValueError:
            parsed[name] = math.nan
        if objection := RULES[name].objection(parsed[name]):
            raise UsageError(f"{name} cannot be {text!r}; it {objection}")
    return parsed
