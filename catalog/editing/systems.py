"""Making each connected system of parents one fault, and moving every row to the fault that it is now on."""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

import pandas as pd
import scipy

from faultrates.schema.frames import Row, Tables, conform, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import OF_A_WHOLE_FAULT, connected_faults, named_fault, parent_names
from faultrates.schema.problems import DataError, listing
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import Wholes

log = logging.getLogger(__name__)

#: Faults are solved as one only if they agree in these columns of the table `fault`.
MUST_AGREE = ("own_mag_area", "own_slip_scaling", "tectonic_region", "slip_rates_reduced", "generate_ruptures")
#: Of the tables that are about the whole of a fault, these hold as well for each of its parts.
_OF_EACH_PART = ("fault_group", "fault_weight")
_NOT_COMPARED = ("fault", "source", "note")
#: The columns that can say where on its fault a row is.
_PLACES = ("segment", "from_segment", "site")
_SITE = ["fault", "site", "segment"]
_SUFFIX = " system"


def treatment(fault: Row) -> dict[str, object]:
    """Its values of MUST_AGREE, with blanks as what they stand for."""
    values = {name: fault[name] for name in MUST_AGREE}
    return values | {
        "slip_rates_reduced": bool(values["slip_rates_reduced"]),
        "generate_ruptures": values["generate_ruptures"] is not False,
    }


@dataclass(frozen=True)
class _Parent:
    """A mapped fault, with the fault that it has been on until now."""

    name: str
    fault: str
    #: In proportion to its moment rate, and then to its area, for where no slip rates are known.
    importance: tuple[float, float]


def regrouped(study: Tables, area_km2: Mapping[tuple[str, str], float], settled: set[str]) -> Tables:
    """The study with a fault for each system.

    `settled` are the faults that an earlier `connect` made.
    """
    segments = study["segment"][study["segment"]["fault"].isin(connected_faults(study))]
    parent_of = dict(zip(zip(segments["fault"], segments["segment"]), parent_names(segments)))
    parents = _parents(study, parent_of, area_km2)
    systems = _named(_systems(study, parents, parent_of), study, settled)
    if any(parent.fault != name for name, members in systems.items() for parent in members):
        new_fault = {parent.name: name for name, members in systems.items() for parent in members}
        study = _moved(study, systems, {key: new_fault[parent] for key, parent in parent_of.items()})
    return study


def parted(study: Tables, parents: set[str], name: str) -> Tables:
    """The study with these parents on a fault of this name, which is a copy of the system that they were on."""
    segments = study["segment"][study["segment"]["fault"].isin(connected_faults(study))]
    parent_of = dict(zip(zip(segments["fault"], segments["segment"]), parent_names(segments)))
    systems = defaultdict(list)
    for parent, fault in sorted({(parent, fault) for (fault, _), parent in parent_of.items()}):
        systems[name if parent in parents else fault].append(_Parent(parent, fault, (0, 0)))
    return _moved(study, systems, {key: name if parent in parents else key[0] for key, parent in parent_of.items()})


def _parents(
    study: Tables, parent_of: Mapping[tuple[str, str], str], area_km2: Mapping[tuple[str, str], float]
) -> list[_Parent]:
    slip_rates = study["slip_rate"].groupby(["fault", "segment"])["slip_rate_mm_yr"].mean().dropna().to_dict()
    moment, area = defaultdict[tuple[str, str], float](float), defaultdict[tuple[str, str], float](float)
    for key, parent in parent_of.items():
        moment[parent, key[0]] += area_km2[key] * slip_rates.get(key, 0)
        area[parent, key[0]] += area_km2[key]
    return [_Parent(*key, (moment[key], area[key])) for key in sorted(area)]


def _systems(study: Tables, parents: list[_Parent], parent_of: Mapping[tuple[str, str], str]) -> list[list[_Parent]]:
    """Parents stay together if they are connected, or if one row is about several of them."""
    by_name = {parent.name: parent for parent in parents}
    groups, connections = scipy.cluster.hierarchy.DisjointSet(by_name), study["parent_connection"]
    together = connections.loc[connections["allowed"], ["from_parent", "to_parent"]].to_numpy().tolist()
    whole = {fault for name in ("target_mfd", "paleo_anchor", "rupture_scenario") for fault in study[name]["fault"]}
    on_fault, mapped = defaultdict(list), Wholes(study).parents_by_name()
    for parent in parents:
        on_fault[parent.fault].append(parent.name)
    together += [list(names) for fault, names in (mapped | on_fault).items() if fault in whole]
    for table in INPUTS.values():
        if table.path or table.name == "rate_cap":
            rows = study[table.name]
            paths = rows[table.path] if table.path else rows["from_segment"] + "+" + rows["to_segment"]
            together += [
                [parent_of.get((fault, name)) for name in path.split("+")]
                for fault, path in set(zip(rows["fault"], paths))
            ]
    for names in together:
        known = [name for name in dict.fromkeys(names) if name in by_name]
        for name in known[1:]:
            groups.merge(known[0], name)
    return [[by_name[name] for name in names] for names in sorted(map(sorted, groups.subsets()))]


def _is_named_by_the_user(parent: _Parent) -> bool:
    """Whether the name of its fault is none that an import or `connect` would have given."""
    return not (parent.fault.endswith(_SUFFIX) or parent.name.startswith(parent.fault))


def _family(parent: _Parent) -> str:
    """San Andreas, for the parent "San Andreas (Carrizo)". But a name that the user gave to its fault comes first."""
    return named_fault(parent.fault if _is_named_by_the_user(parent) else parent.name)


def _greatest(parents: list[_Parent], kinds: list[str]) -> str:
    """The kind, of which each parent has one, that has the greatest moment rate."""
    totals = pd.DataFrame([parent.importance for parent in parents], kinds).groupby(level=0).sum().round(6)
    return min(totals.index, key=lambda kind: (*(-totals.loc[kind]), kind))


def _named(systems: list[list[_Parent]], study: Tables, settled: set[str]) -> dict[str, list[_Parent]]:
    """A new system is named after its main fault. One that was there before keeps its name as it grows or shrinks."""
    sizes = Counter(parent.fault for members in systems for parent in members)
    taken = {*study["fault"]["fault"], *study["stated_source"]["fault"]} - set(sizes)
    # A mapped fault keeps its name for itself. That of a group which an import made is free, unless rows use it.
    with_rows = {fault for name in OF_A_WHOLE_FAULT for fault in study[name]["fault"]}
    reserved = {
        name: some
        for name, some in Wholes(study).parents_by_name().items()
        if name in with_rows or not name.endswith(_SUFFIX)
    }
    named, unnamed, heirs = {}, [], _heirs(systems, settled)
    every_parent = {parent.name for members in systems for parent in members}
    for members in systems:
        fault = members[0].fault
        is_the_same = {parent.fault for parent in members} == {fault} and len(members) == sizes[fault]
        has_left = fault.removesuffix(_SUFFIX) in every_parent - {parent.name for parent in members}
        if is_the_same and (not fault.endswith(_SUFFIX) or (fault in settled and not has_left)):
            named[fault] = members
        else:
            unnamed.append(members)
    for members in sorted(unnamed, key=lambda members: [-sum(one.importance[n] for one in members) for n in (0, 1)]):
        names, parents = [members[0].name], {parent.name for parent in members}
        if members[1:]:
            main = _greatest(members, [parent.name for parent in members])
            names = [_greatest(members, [_family(parent) for parent in members]) + _SUFFIX, main + _SUFFIX]
        if inheriting := [parent for parent in members if heirs.get(parent.fault) is members]:
            inheriting = [parent for parent in inheriting if _is_named_by_the_user(parent)] or inheriting
            names.insert(0, _greatest(inheriting, [parent.fault for parent in inheriting]))
        numbered = (f"{names[-1]} {number}" for number in count(2))
        name = next(
            name
            for some in (names, numbered)
            for name in some
            if name not in taken and name not in named and reserved.get(name, parents) == parents
            if heirs.get(name, members) is members
        )
        named[name] = members
        if moved := [parent.name for parent in members if parent.fault in settled and parent.fault != name]:
            log.info("%s %s now on the fault %r", listing(moved, 4), "are" if moved[1:] else "is", name)
    return named


def _heirs(systems: list[list[_Parent]], settled: set[str]) -> dict[str, list[_Parent]]:
    """Which system may take the name of each that there was: that which has its namesake, or else most of it.

    A parent that is left by itself goes by its own name, and one that is joined by others does not lend them that,
    unless the name is the user's choice.
    """
    on_fault, system_of = defaultdict(list), {}
    for members in systems:
        for parent in members:
            on_fault[parent.fault].append(parent)
            system_of[parent.name] = members
    heirs = {}
    for fault in settled & on_fault.keys():
        parents, namesake = on_fault[fault], fault.removesuffix(_SUFFIX)
        if fault.endswith(_SUFFIX) and namesake in system_of.keys() - {parent.name for parent in parents}:
            continue
        parents = [parent for parent in parents if namesake in (parent.name, named_fault(parent.name))] or parents
        heir = system_of[_greatest(parents, [system_of[parent.name][0].name for parent in parents])]
        if all(map(_is_named_by_the_user, on_fault[fault])) or (heir[1:] and _SUFFIX in fault):
            heirs[fault] = heir
    return heirs


def _moved(study: Tables, systems: Mapping[str, list[_Parent]], new_fault: Mapping[tuple[str, str], str]) -> Tables:
    old_faults = {name: sorted({parent.fault for parent in members}) for name, members in systems.items()}
    joined = {name: faults for name, faults in old_faults.items() if faults[1:]}
    study = _with_distinct_keys(_with_every_a_priori_model(study, joined), joined)
    _warn_of_partial_a_priori_models(study, systems)
    sites = study["paleo_site"]
    by_site = {(fault, site): new_fault.get((fault, segment)) for fault, site, segment in sites[_SITE].to_numpy()}
    moved = {"fault": _fault_rows(study, systems)}
    for name, table in INPUTS.items():
        rows = study[name]
        if name in OF_A_WHOLE_FAULT:
            moved[name] = _about_the_same_parents(name, study, systems) if len(rows) else rows
        elif name in TWINS.values():
            continue
        elif len(rows) and "fault" in rows and (column := table.path or next(filter(rows.__contains__, _PLACES), None)):
            lookup = by_site if column == "site" else new_fault
            keys = zip(rows["fault"], rows[column].str.partition("+")[0] if table.path else rows[column])
            moved[name] = conform(table, rows.assign(fault=[lookup.get(key) or key[0] for key in keys]))
    return {**study, **moved}


def _about_the_same_parents(name: str, study: Tables, systems: Mapping[str, list[_Parent]]) -> pd.DataFrame:
    """The rows of a table that are about whole faults, naming what now stands for the parents that they were about."""
    said, were = defaultdict(list), defaultdict(set)
    for row in records(study[name]):
        said[row["fault"]].append(row)
    for parent in (parent for members in systems.values() for parent in members):
        were[parent.fault].add(parent.name)
    now = {system: {parent.name for parent in members} for system, members in systems.items()}
    mapped = Wholes(study).parents_by_name() | now
    rows = [row for fault in said.keys() - were.keys() for row in said[fault]]

    def gist(fault: str) -> set[tuple[object, ...]]:
        return {tuple(row[one] for one in INPUTS[name].columns if one not in _NOT_COMPARED) for row in said[fault]}

    for system, members in systems.items():
        faults = sorted({parent.fault for parent in members})
        is_of_all = name in _OF_EACH_PART or (len(faults) == 1 and were[faults[0]] == now[system])
        if is_of_all and all(gist(fault) == gist(faults[0]) for fault in faults):
            rows += [row | {"fault": system} for row in said[faults[0]]]
            continue
        for fault in filter(said.__getitem__, faults):
            parents = were[fault] & now[system]
            names = [one for one in (fault, *parents) if mapped.get(one) == parents][:1]
            if not names and name not in _OF_EACH_PART:
                raise DataError(
                    f"the system {fault!r} would gain or lose mapped faults, and its rows in {name} would then be "
                    "about others than they were. Have them name one mapped fault, or remove them and add them again"
                )
            rows += [row | {"fault": one} for one in names or sorted(parents) for row in said[fault]]
    return conform(INPUTS[name], pd.DataFrame(rows)).drop_duplicates(list(INPUTS[name].columns))


def _with_every_a_priori_model(study: Tables, joined: Mapping[str, list[str]]) -> Tables:
    """Rows that name no model serve only the models that their fault lacks, so they are copied into the others'."""
    rates, copies = study["a_priori_rate"], []
    for faults in joined.values() if len(rates) else ():
        here = rates[rates["fault"].isin(faults)]
        for _, own in here.groupby("fault"):
            lacking = sorted(set(here["a_priori_model"].dropna()) - set(own["a_priori_model"].dropna()))
            copies += [own[own["a_priori_model"].isna()].assign(a_priori_model=model) for model in lacking]
    return (
        {**study, "a_priori_rate": conform(INPUTS["a_priori_rate"], pd.concat([rates, *copies]))} if copies else study
    )


def _warn_of_partial_a_priori_models(study: Tables, systems: Mapping[str, list[_Parent]]) -> None:
    rated = set(study["a_priori_rate"]["fault"])
    for system, members in systems.items():
        if 0 < len(unrated := [parent.name for parent in members if parent.fault not in rated]) < len(members):
            log.warning(
                "%r has a-priori rates, but none on %s. No model is generated for a fault that has any, so few of the "
                "other ruptures will get a rate. Give those rates too, or remove them all",
                system,
                listing(unrated, 4),
            )


def _with_distinct_keys(study: Tables, joined: Mapping[str, list[str]]) -> Tables:
    """Sites and floating sources of one name, on faults that become one, take the old fault's name in brackets."""
    system_of = {fault: system for system, faults in joined.items() for fault in faults}
    study = dict(study)
    for table, column in (("paleo_site", "site"), ("floating_source", "floating_source")):
        keys = [key for key in zip(study[table]["fault"], study[table][column]) if key[0] in system_of]
        uses = Counter((system_of[fault], name) for fault, name in keys)
        renamed = {(fault, name): f"{name} ({fault})" for fault, name in keys if uses[system_of[fault], name] > 1}
        if renamed:
            log.warning("joined faults had a %s of the same name, now %s", column, listing(renamed.values(), 6))
        for name in (name for name in INPUTS if renamed and column in INPUTS[name].columns):
            names = [renamed.get(key, key[1]) for key in zip(study[name]["fault"], study[name][column])]
            study[name] = conform(INPUTS[name], study[name].assign(**{column: names}))
    return study


def _fault_rows(study: Tables, systems: Mapping[str, list[_Parent]]) -> pd.DataFrame:
    """Each system has the row of its main fault, with the sources and notes of all."""
    old = {row["fault"]: row for row in records(study["fault"])}
    replaced = {parent.fault for members in systems.values() for parent in members}
    rows = [row for fault, row in old.items() if fault not in replaced]
    for system, members in systems.items():
        faults = [parent.fault for parent in members]
        parts = [old[fault] for fault in dict.fromkeys(faults)]
        row = (old[_greatest(members, faults)] if parts[1:] else parts[0]) | {"fault": system}
        row["floor_only_rated"] = any(part["floor_only_rated"] for part in parts) or row["floor_only_rated"]
        for column in ("source", "note"):
            row[column] = "; ".join(dict.fromkeys(part[column] for part in parts if part[column])) or None
        for column in ("min_segments", "max_segments"):
            if len({part[column] for part in parts}) > 1:
                value = row[column] or "blank"
                log.warning("the faults of %r differed in %s; it is now %s, as on the main one", system, column, value)
        rows.append(row)
    return conform(INPUTS["fault"], pd.DataFrame(rows))
