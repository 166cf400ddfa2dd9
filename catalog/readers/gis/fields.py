"""Which of a layer's properties holds each thing that we need."""

import re
import shlex
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

from faultrates.catalog.readers.inference import Inference, taken_on_trust
from faultrates.catalog.readers.names import SHORT, name_and_unit, squash
from faultrates.schema.problems import TRY, DataError, Problem, UsageError, listing, suggest


@dataclass(frozen=True)
class Field:
    """Something that a feature can say."""

    #: That of its numbers, "" if they have none; or None if it is text.
    unit: str | None
    #: The names that are read unasked besides its own: OpenSHA's, the USGS's and GEM's.
    names: str = ""
    #: Those that are only suggested.
    guesses: str = ""


FIELDS = {
    "fault": Field(None, "", "fault_name faultname fz_name fs_name fault_zone system"),
    "segment": Field(None, "FaultName name", "sec_name section_name seg_name segment_name section label fault_name"),
    "feature_id": Field(None, "FaultID id", "catalog_id"),
    "parent": Field(None, "ParentName"),
    "dip_deg": Field("degrees", "DipDeg dip average_dip", "dip_int dip_pref avg_dip dip_mean dip_angle"),
    "dip_direction_deg": Field("degrees", "DipDir dip_direction", "dip_azimuth dip_az"),
    "rake_deg": Field("degrees", "Rake average_rake", "rake_int rake_pref avg_rake"),
    "slip_type": Field(None, "", "slip_sense sense kinematics mechanism"),
    "upper_depth_km": Field("km", "UpDepth upper_depth upper_seis_depth", "top_depth top usd"),
    "lower_depth_km": Field("km", "LowDepth lower_depth lower_seis_depth", "bottom_depth bottom lsd depth"),
    "min_dip_deg": Field("degrees", "", "dip_min min_dip dip_lower dip_low"),
    "max_dip_deg": Field("degrees", "", "dip_max max_dip dip_upper dip_high"),
    "min_upper_depth_km": Field("km", "", "upper_depth_min usd_min"),
    "max_upper_depth_km": Field("km", "", "upper_depth_max usd_max"),
    "min_lower_depth_km": Field("km", "", "lower_depth_min lsd_min"),
    "max_lower_depth_km": Field("km", "", "lower_depth_max lsd_max"),
    "width_km": Field("km", "", "width ddw"),
    "area_km2": Field("km²", "", "area"),
    "aseismic_factor": Field("", "AseismicSlipFactor aseismicity", "aseis"),
    "coupling": Field("", "CouplingCoeff"),
    "active_probability": Field(
        "", "", "probability_active prob_active p_active prob_activity probability_of_activity"
    ),
    "deformation_model": Field(None),
    "slip_rate_mm_yr": Field("mm/yr", "SlipRate net_slip_rate PrefRate", "sr_pref sr slip rate"),
    "sigma_mm_yr": Field(
        "mm/yr", "SlipRateStdDev StdDev", "s_rate_err slip_rate_err slip_err sr_err slip_sigma sr_sd sigma"
    ),
    "min_slip_rate_mm_yr": Field("mm/yr", "LowRate", "slip_rate_min sr_min min_slip"),
    "max_slip_rate_mm_yr": Field("mm/yr", "HighRate", "slip_rate_max sr_max max_slip"),
    "strike_slip_rate_mm_yr": Field("mm/yr", "strike_slip_rate"),
    "dip_slip_rate_mm_yr": Field("mm/yr", "dip_slip_rate"),
    "throw_rate_mm_yr": Field("mm/yr", "throw_rate vert_slip_rate vert_sep_rate", "throw vertical_rate uplift_rate"),
    "heave_rate_mm_yr": Field("mm/yr", "heave_rate shortening_rate", "heave extension_rate"),
    "last_event_year": Field("year", "CalYear", "last_event last_eq mre last_movement year date"),
    "last_event_epoch_ms": Field("", "DateLastEvent"),
    "last_slip_m": Field("m", "SlipLastEvent"),
}
#: The columns of the table `fault` that an export writes on each of its features.
OF_THE_FAULT = ("own_mag_area", "own_slip_scaling", "tectonic_region", "connected")
OF_A_TILE = ("tile_row", "tile_column")
#: These are read only from a layer that `faultrates export` wrote, which is known by having the first.
EXPORTED = {
    "exported_slip_rate_mm_yr": Field("mm/yr"),
    # In a Shapefile, the second of two names that start alike ends in _1.
    "exported_sigma_mm_yr": Field("mm/yr", "exported_1"),
    "reduction": Field(""),
    "type_b": Field(None),
    "section": Field(None),
    **dict.fromkeys(OF_THE_FAULT, Field(None)),
    **dict.fromkeys(OF_A_TILE, Field("")),
}
_BY_NAME = {squash(name): field for field, about in FIELDS.items() for name in (field, *about.names.split())}
#: The names, squashed, of a property that holds the size of an earthquake.
MAGNITUDES = ("mag", "magnitude", "mw", "ml")
COMPONENTS = ("strike_slip_rate_mm_yr", "dip_slip_rate_mm_yr", "throw_rate_mm_yr", "heave_rate_mm_yr")
#: Any one of these gives a slip rate; a date; a dip; the bottom of a plane.
SLIP = ("slip_rate_mm_yr", "max_slip_rate_mm_yr", *COMPONENTS)
DATES = ("last_event_year", "last_event_epoch_ms", "last_slip_m")
DIP = ("dip_deg", "slip_type")
BOTTOM = ("lower_depth_km", "width_km", "area_km2")


@dataclass(frozen=True)
class Choice:
    """The properties of a layer, and which of them hold our fields. Make one with `choose`."""

    label: str
    properties: list[str]
    #: Field → property.
    chosen: dict[str, str]
    #: And those that may hold one, but are not read.
    guesses: dict[str, str]
    #: The fields among the chosen whose properties do not name them outright.
    inferred: Collection[str] = ()

    def has(self, fields: Collection[str]) -> bool:
        return not self.chosen.keys().isdisjoint(fields)

    def flags(self, fields: Collection[str]) -> str:
        """The options that would follow our guesses at these fields."""
        return " ".join(f"--map {shlex.quote(f'{one}={name}')}" for one, name in self.guesses.items() if one in fields)

    def only(self, fields: Collection[str]) -> "Choice":
        chosen, guesses = ({one: names[one] for one in names if one in fields} for names in (self.chosen, self.guesses))
        return Choice(self.label, self.properties, chosen, guesses, self.inferred)

    def lacks(self, groups: list[tuple[str, ...]], mend: str) -> Problem:
        """The error for a layer that has no field of any of these groups."""
        defaults = [f"--default {group[0]}=VALUE" for group in groups if self.guesses.keys().isdisjoint(group)]
        message = (
            f"no property is known to hold {listing(group[0] for group in groups)}; it has "
            f"{listing(self.properties, 40) or 'none'}.{mend} {TRY}{' '.join([self.flags(FIELDS), *defaults]).strip()}"
        )
        return Problem(message, self.label)

    def doubts(self, mapping: Collection[str]) -> Iterator[Problem]:
        """Warnings about names that were cut short, and properties that may hold a field but were not read."""
        known = {name: {name, *about.names.casefold().split()} for name, about in FIELDS.items()}
        cut = [
            f"{name} for {field}"
            for field, name in self.chosen.items()
            if len(name) == SHORT
            and field not in (*mapping, *self.inferred)
            and name.casefold() not in known.get(field, {name.casefold()})
        ]
        if cut and all(len(name) <= SHORT for name in self.properties):
            message = (
                f"its names are cut to ten letters, and these are taken on trust: {listing(cut, 30)}. If one was cut "
                "from another name, such as that of an error or of another unit, set it aside with --map FIELD="
            )
            yield Problem(message, self.label, severity="warning")
        yield from taken_on_trust({one: name for one, name in self.chosen.items() if one in self.inferred}, self.label)
        if self.guesses:
            message = f"has properties that were not used; you may want {self.flags(FIELDS)}"
            yield Problem(message, self.label, severity="warning")

    def summary(self) -> list[str]:
        """Which properties were used, as what, and which were left."""
        used = [name if name == field else f"{name} as {field}" for field, name in self.chosen.items()]
        left = [name for name in self.properties if name not in self.chosen.values()]
        return [
            f"{self.label}: used {listing(used, 60) or 'no property'}.",
            f"{self.label}: left {listing(left, 60)}." if left else f"{self.label}: all of its properties were used.",
        ]


def _field_named(text: str) -> str | None:
    """A unit in brackets is no part of the name."""
    return _BY_NAME.get(squash(text)) or _BY_NAME.get(squash(name_and_unit(text)[0]))


def choose(
    properties: list[str],
    mapping: Mapping[str, str],
    defaults: Collection[str],
    label: str,
    holds_numbers: Callable[[str], bool] = lambda name: True,
) -> Choice:
    """`mapping` comes first; a blank there says that no property holds the field."""
    for name in [*mapping, *defaults]:
        if name not in FIELDS:
            raise UsageError(f"{name!r} is not a field that a layer can give; {suggest(name, FIELDS)}")
    are_cut = all(len(name) <= SHORT for name in properties)
    chosen = {field: _mapped(name, properties, are_cut, label) for field, name in mapping.items() if name}
    free = [name for name in properties if name not in chosen.values()]

    def take(names: list[str], spellings: list[str]) -> str | None:
        """The first of the names that a free property has, and in the strictest spelling."""
        for name in names:
            alike = [one for one in spellings if one in free and squash(one) == squash(name)]
            cut = [one for one in spellings if one in free and are_cut and one.casefold() == name[:SHORT].casefold()]
            if found := sorted(alike, key=lambda one: one.casefold() != name.casefold()) or cut:
                free.remove(found[0])
                return found[0]
        return None

    # FaultName is OpenSHA's name for a section; in any other spelling it is more likely the fault's.
    plain = [name for name in free if name == "FaultName" or squash(name) != "faultname"]
    if "FAULTNAME" in free and "DIPDEG" in free:
        plain.append("FAULTNAME")
    is_exported = take([next(iter(EXPORTED))], plain)
    free += [is_exported] if is_exported else []
    for field, about in (FIELDS | (EXPORTED if is_exported else {})).items():
        # A cut name such as slip_rate_ could stand for anything, so whole names are tried first.
        whole = [name for name in plain if len(name) < SHORT or not name.endswith("_")]
        names = [field, *about.names.split()]
        if field not in mapping and (found := take(names, whole) or take(names, plain)):
            chosen[field] = found
    if are_cut:
        _refuse_cut_twins({field: chosen[field] for field in chosen if field not in mapping}, free, label)
    inference = Inference(properties, _field_named, FIELDS)

    def more(than: Mapping[str, str], settled: Collection[str]) -> dict[str, str]:
        found = inference.found({field: properties.index(name) for field, name in than.items()}, settled)
        names = {field: properties[place] for field, place in found.items() if properties[place] in free}
        words = [field for field in names if FIELDS[field].unit in (None, "year") or field == "dip_direction_deg"]
        names = {field: name for field, name in names.items() if field in words or holds_numbers(name)}
        free[:] = [name for name in free if name not in names.values()]
        return names

    chosen |= (inferred := more(chosen, mapping))
    settled = {*chosen, *defaults, *mapping}
    # The year of an earthquake in a catalog is not that of a fault's last rupture.
    settled |= {"last_event_year"} if any(squash(name) in MAGNITUDES for name in free) else set()
    settled |= {field for group in (BOTTOM, DATES[:2]) if settled.intersection(group) for field in group}
    order = sorted(FIELDS.keys() - settled, key=lambda field: (field != "segment", list(FIELDS).index(field)))
    guesses = {field: found for field in order if (found := take(FIELDS[field].guesses.split(), properties))}
    for field in [field for field in FIELDS if field in chosen and field not in mapping]:
        if FIELDS[field].unit is not None and (second := take(FIELDS[field].names.split(), properties)):
            guesses[field] = second
    guesses |= more(guesses | chosen, settled)
    return Choice(label, properties, chosen, guesses, set(inferred))


def _mapped(name: str, properties: list[str], are_cut: bool, label: str) -> str:
    """The property that the right side of a --map names."""
    if name in properties:
        return name
    if (place := re.fullmatch(r"#(\d{1,6})", name)) and 1 <= int(place[1]) <= len(properties):
        return properties[int(place[1]) - 1]
    alike = [one for one in properties if one.casefold() == name[: SHORT if are_cut else None].casefold()]
    if len(alike) == 1 and not (len(name) > SHORT and are_cut and _twins(alike[0], properties)):
        return alike[0]
    raise DataError(
        [Problem(f"has no property {name!r}; {suggest(name, properties)} (--default gives a value)", label)]
    )


def _twins(name: str, properties: Collection[str]) -> list[str]:
    """Of names that start with the same ten letters, a Shapefile keeps those for the first, and numbers the others."""
    if len(name) < SHORT:
        return []
    return [one for one in properties if one != name and re.fullmatch(rf"{re.escape(name[:8])}(_\d|\d\d)", one)]


def _refuse_cut_twins(chosen: Mapping[str, str], free: Collection[str], label: str) -> None:
    problems = []
    for field, name in chosen.items():
        if (twins := _twins(name, free)) and name.casefold() not in FIELDS.get(
            field, Field("")
        ).names.casefold().split():
            flags = " or ".join(f"--map {field}={shlex.quote(one)}" for one in (name, *twins))
            message = (
                f"{listing([name, *twins])} were cut from names that start alike; say which is {field}, with {flags}"
            )
            problems.append(Problem(message, label))
    if problems:
        raise DataError(problems)
