"""Which of a layer's properties holds each thing that we need."""

import shlex
from collections.abc import Collection, Mapping

from faultrates.catalog.readers.header import squash
from faultrates.schema.problems import DataError, Problem, UsageError, listing, suggest

#: Each field: the names read unasked (besides its own: OpenSHA's and the USGS's), then those only suggested.
FIELDS = {
    "fault": ("", "fault_name faultname fz_name fault_zone system"),
    "segment": ("FaultName name", "sec_name section_name seg_name segment_name section label fault_name id"),
    "parent": ("ParentName", ""),
    "dip_deg": ("DipDeg dip", "dip_int dip_pref average_dip avg_dip dip_mean dip_angle"),
    "dip_direction_deg": ("DipDir dip_direction", "dip_azimuth dip_az"),
    "rake_deg": ("Rake", "rake_int rake_pref average_rake avg_rake"),
    "upper_depth_km": ("UpDepth upper_depth", "upper_seis_depth top_depth top usd"),
    "lower_depth_km": ("LowDepth lower_depth", "lower_seis_depth bottom_depth bottom lsd depth"),
    "width_km": ("", "width ddw"),
    "area_km2": ("", "area"),
    "aseismic_factor": ("AseismicSlipFactor aseismicity", "aseis"),
    "coupling": ("CouplingCoeff", ""),
    "slip_rate_mm_yr": ("SlipRate", "net_slip_rate sr_pref sr slip"),
    "sigma_mm_yr": ("SlipRateStdDev", "s_rate_err slip_rate_err slip_err sr_err slip_sigma sr_sd sigma"),
    "last_event_year": ("", "last_event last_eq mre"),
    "last_event_epoch_ms": ("DateLastEvent", ""),
    "last_slip_m": ("SlipLastEvent", ""),
}
#: These are read only from a layer that `faultrates export` wrote, which is known by having the first.
EXPORTED = ("exported_slip_rate_mm_yr", "exported_sigma_mm_yr", "reduction", "type_b")
#: One field of each of these groups is needed.
NEEDED = (("segment",), ("dip_deg",), ("lower_depth_km", "width_km", "area_km2"))


def resolve(
    properties: Collection[str],
    mapping: Mapping[str, str],
    defaults: Collection[str],
    label: str,
    problems: list[Problem],
    *,
    two_traces: bool,
) -> dict[str, str]:
    """Field → property. With `two_traces`, the geometry itself gives dip and depths."""
    for name in [*mapping, *defaults]:
        if name not in FIELDS:
            raise UsageError(f"{name!r} is not a field that a layer can give; {suggest(name, FIELDS)}")
    for name in mapping.values():
        if name not in properties:
            raise DataError(
                [Problem(f"has no property {name!r}; {suggest(name, properties)} (--default gives a value)", label)]
            )
    free = {squash(name): name for name in properties if name not in mapping.values()}

    def find(names: list[str]) -> str | None:
        return next((free.pop(squash(name)) for name in names if squash(name) in free), None)

    # FaultName is OpenSHA's name for a section; in any other spelling it is more likely the fault's.
    held_back = {"faultname": free.pop("faultname")} if free.get("faultname", "FaultName") != "FaultName" else {}
    chosen = dict(mapping)
    chosen |= {
        field: found
        for field, (names, _) in FIELDS.items()
        if field not in chosen and (found := find([field, *names.split()]))
    }
    if EXPORTED[0] in properties:
        chosen |= {field: field for field in EXPORTED if field in properties}
    free |= held_back
    known = {*chosen, *defaults}
    lacking = [group for group in NEEDED[: 1 if two_traces else None] if not known.intersection(group)]
    settled = {field for group in NEEDED if known.intersection(group) for field in group}
    order = sorted(FIELDS.keys() - known - settled, key=lambda field: (field != "segment", list(FIELDS).index(field)))
    guesses = {field: found for field in order if (found := find(FIELDS[field][1].split()))}
    options = " ".join(f"--map {shlex.quote(f'{field}={name}')}" for field, name in guesses.items())
    if lacking:
        options += "".join(f" --default {group[0]}=VALUE" for group in lacking if not guesses.keys() & set(group))
        what = listing(group[0] for group in lacking)
        raise DataError(
            [
                Problem(
                    f"no property is known to hold {what}; it has {listing(properties, 40) or 'none'}. Try: "
                    f"{options.strip()}",
                    label,
                )
            ]
        )
    if guesses:
        problems.append(
            Problem(f"has properties that were not used; you may want {options}", label, severity="warning")
        )
    return chosen
