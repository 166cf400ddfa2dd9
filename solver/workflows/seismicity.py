"""A region's rate and b-value: decluster the catalog, count its complete part, fit a law, and store what was found."""

import logging
import shlex
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.geometry import unit_vectors
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import DataError, counted
from faultrates.schema.settings import SeismicitySettings
from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.seismicity import declustering, recurrence
from faultrates.solver.seismicity.recurrence import Counts, Law
from faultrates.solver.seismicity.rounding import Rounding, found_rounding, stated_rounding
from faultrates.solver.store.earthquakes import IN_ORDER, Earthquakes, Zone, read_earthquakes, read_zones

log = logging.getLogger(__name__)

FEWEST_EARTHQUAKES = 10
#: The law is fitted up to here, which is as good as to no limit.
TOP_MAGNITUDE = 10.0


@dataclass(frozen=True)
class Estimate:
    """All that is found for one region."""

    region: str
    #: Those of the region, within the depth and the time that the settings allow.
    earthquakes: Earthquakes
    is_mainshock: Flags
    is_complete: Flags
    zones: list[Zone]
    end_year: float
    rounding: Rounding
    #: Its rows are the zones that have an earthquake which counts, in order.
    counts: Counts
    law: Law

    @cached_property
    def used(self) -> Earthquakes:
        """The earthquakes that the fit counts: the mainshocks in the complete part of the record."""
        return self.earthquakes.where(self.is_mainshock & self.is_complete)

    @property
    def rates_of_used(self) -> Floats:
        """Each one's share of its zone's rate above the law's min_magnitude."""
        _, zone, in_zone = np.unique(self.used.zone, return_inverse=True, return_counts=True)
        return (self.law.zone_rates / in_zone)[zone]


def estimate(database: Database, region: str, settings: SeismicitySettings) -> Estimate:
    """Return the rate and the b-value of a region's recorded earthquakes, once those are declustered.

    Args:
        database: The open catalog.
        region: Its name.
        settings: These say how to decluster, and which earthquakes to leave out.
    """
    zones = read_zones(database)
    everywhere = read_earthquakes(database, region, zones)
    _require_inputs(database, everywhere, zones, region)
    end_year = float(everywhere.year.max() if settings.end_year == "auto" else settings.end_year)
    if settings.max_depth_km != "none":
        everywhere = everywhere.where(~(everywhere.depth_km > float(settings.max_depth_km)))
    # An earthquake just outside the region, or just before a period begins, still has its aftershocks within.
    is_mainshock = np.ones(len(everywhere), dtype=bool)
    if settings.decluster == "gardner_knopoff":
        places = unit_vectors(everywhere.longitude, everywhere.latitude)
        is_mainshock = declustering.mainshocks(everywhere.day, places, everywhere.magnitude, settings.foreshock_window)
    elif settings.decluster == "stated":
        if (everywhere.stated_mainshock < 0).all():
            mend = "import the file again with --map mainshock=COLUMN, or choose another way to decluster"
            raise DataError(f"decluster=stated goes by the column mainshock of earthquake, which is blank; {mend}")
        is_mainshock = everywhere.stated_mainshock != 0
    kept = everywhere.inside & (everywhere.year <= end_year)
    events, is_mainshock = everywhere.where(kept), is_mainshock[kept]
    _require_enough(database, len(events), f"{counted(len(events), 'earthquake')} within the settings' limits", region)
    if unzoned := int((events.zone < 0).sum()):
        log.warning(
            "no row of completeness holds where %s lie, so they are left out, and the rate is too low by theirs; "
            "a row with a blank region holds everywhere else",
            counted(unzoned, "earthquake"),
        )
    rounding = _rounding(events, zones, settings)
    is_complete, counts = _counted(events, is_mainshock, zones, rounding, end_year)
    used = int(counts.earthquakes.sum())
    what = f"{counted(len(events), 'earthquake')}, but only {used} that are both mainshocks and in a complete period"
    _require_enough(database, used, what, region)
    if (law := recurrence.weichert(counts)) is None:
        low, high = recurrence.B_VALUES
        raise DataError(
            f"no b-value from {low:g} to {high:g} fits the {used:,} earthquakes that count. They need a range of "
            f"magnitudes, with more small ones than large; {_look(database, region)}"
        )
    return Estimate(region, events, is_mainshock, is_complete, zones, end_year, rounding, counts, law)


def _look(database: Database, region: str) -> str:
    option = "" if region == WHOLE_STUDY else f" --region {shlex.quote(region)}"
    return f"`faultrates plot {database.argument} magnitude-time{option}` shows them against time"


def _require_inputs(database: Database, events: Earthquakes, zones: list[Zone], region: str) -> None:
    if not len(events):
        raise DataError("the table earthquake is empty; fill it with `faultrates import DB earthquakes.csv`")
    if not events.inside.any():
        raise DataError(f"none of the {counted(len(events), 'earthquake')} lies in {region}")
    if not zones:
        raise DataError(
            "the table completeness is empty, so it is not known since when every earthquake of each size was "
            f"recorded. {_look(database, region)}; then add a row for each period, as with "
            f"`faultrates add DB completeness min_magnitude=4 since_year=1970`"
        )


def _require_enough(database: Database, count: int, what: str, region: str) -> None:
    if count < FEWEST_EARTHQUAKES:
        where = "the table earthquake" if region == WHOLE_STUDY else region
        raise DataError(
            f"too few earthquakes: {where} has {what}, and a b-value needs at least {FEWEST_EARTHQUAKES}. Take a "
            f"larger region, or longer or lower periods of completeness; {_look(database, region)}"
        )


def _rounding(events: Earthquakes, zones: list[Zone], settings: SeismicitySettings) -> Rounding:
    """It goes by the magnitudes that may count, since the small ones of a modern network often have more digits."""
    lowest = np.array([*(zone.min_magnitude[0] for zone in zones), -np.inf])[events.zone]
    magnitudes = events.magnitude[events.magnitude >= lowest]
    magnitudes = magnitudes if len(magnitudes) else events.magnitude
    if settings.magnitude_step == "auto":
        return found_rounding(magnitudes)
    return stated_rounding(magnitudes, float(settings.magnitude_step))


def _counted(
    events: Earthquakes, is_mainshock: Flags, zones: list[Zone], rounding: Rounding, end_year: float
) -> tuple[Flags, Counts]:
    """Which earthquakes are in their periods of completeness, and the counts of the mainshocks among them."""
    first_bins = [rounding.first_bin_from(zone.min_magnitude) for zone in zones]
    lowest = max(min(int(bins[0]) for bins in first_bins), _lowest_whole_bin(events.magnitude, rounding))
    numbers = np.arange(lowest, int(rounding.bin_of(np.array(TOP_MAGNITUDE))) + 1)
    # The last row is for the earthquakes in no zone, and the last column for those below every bin.
    since = np.full((len(zones) + 1, len(numbers) + 1), np.inf)
    for row, (zone, bins) in enumerate(zip(zones, first_bins)):
        for first, year in zip(bins, zone.since_year):
            if year >= end_year and (events.zone == row).any():
                raise DataError(
                    f"a period of completeness begins in {year:g}, but the record ends at {end_year:.2f}; mend its "
                    "since_year, or the setting end_year"
                )
            since[row, :-1][numbers >= first] = year
    column = np.maximum(rounding.bin_of(events.magnitude) - lowest, -1)
    is_complete = events.year >= since[events.zone, column]
    earthquakes = np.zeros(since.shape)
    np.add.at(earthquakes, (events.zone, column), is_complete & is_mainshock)
    years = np.where(np.isfinite(since), end_year - since, 0)
    counts = Counts(rounding.lower_edge(np.append(numbers, numbers[-1] + 1)), earthquakes[:-1, :-1], years[:-1, :-1])
    counts = counts.from_bin(0)
    return is_complete, counts.from_bin(int(counts.years.any(axis=0).argmax()))


def _lowest_whole_bin(magnitudes: Floats, rounding: Rounding) -> int:
    """A file that was cut at 4.00 holds only half of the bin from 3.95 to 4.05, if its magnitudes are finer than that.

    Where there is no such doubt, this is far below any bin.
    """
    bins = rounding.bin_of(magnitudes)
    off_centre = magnitudes[bins == bins.min()] - rounding.origin - bins.min() * rounding.width
    if rounding.step and off_centre.min() > -1e-4 and np.ptp(off_centre) > 1e-4:
        return int(bins.min()) + 1
    return -(10**9)


def summary(law: Law) -> dict[str, float]:
    """The rate and the b-value, each with its sigma and its 95% bounds."""
    relative_sigma = float(law.relative_sigma(law.min_magnitude))
    return {
        "min_magnitude": law.min_magnitude,
        "rate_per_yr": law.rate_per_yr,
        "sigma_per_yr": law.rate_per_yr * relative_sigma,
        "lower95_per_yr": law.rate_per_yr * float(np.exp(-recurrence.SIGMAS_95 * relative_sigma)),
        "upper95_per_yr": law.rate_per_yr * float(np.exp(recurrence.SIGMAS_95 * relative_sigma)),
        "b_value": law.b_value,
        "b_sigma": law.b_sigma,
        "b_lower95": law.b_value - recurrence.SIGMAS_95 * law.b_sigma,
        "b_upper95": law.b_value + recurrence.SIGMAS_95 * law.b_sigma,
    }


def store(database: Database, found: Estimate, settings: SeismicitySettings) -> None:
    """In place of the region's last estimate."""
    law, counts, events, key = found.law, found.counts, found.earthquakes, {"observed_region": found.region}
    row = {
        **key,
        **summary(law),
        "earthquakes": int(counts.earthquakes.sum()),
        "decluster": settings.decluster,
        "end_year": found.end_year,
        "magnitude_step": found.rounding.step,
        "settings": logic_tree.describe(asdict(settings)),
        "made_at": runs.now(),
        "observation_hash": database.value(
            "SELECT observation_hash FROM internal_observation_state WHERE region = $region", region=found.region
        ),
    }
    complete_everywhere = counts.edges[counts.years.all(axis=0).argmax()]
    magnitudes = np.arange(np.ceil(complete_everywhere * 10 - 1e-6), TOP_MAGNITUDE * 10) / 10
    observed = {"min_magnitude": magnitudes, **recurrence.counted_rates(counts, law.b_value, magnitudes)}
    flags = {"number": events.number, "mainshock": found.is_mainshock, "complete": found.is_complete}
    with database.transaction():
        for table in runs.result_tables(database, "observed_region"):
            database.execute(f"DELETE FROM {table} WHERE observed_region = $observed_region", **key)
        database.insert_records("result_seismicity", [row])
        database.insert("result_observed_rate", observed, **key)
        with database.staged(flags):
            database.execute(
                f"""INSERT INTO result_earthquake SELECT $observed_region, earthquake, mainshock, complete
                FROM staged JOIN (SELECT earthquake, {IN_ORDER} AS number FROM earthquake) USING (number)""",
                **key,
            )
