"""The table stated_source: sources whose magnitudes, and rate or moment rate, are typed in."""

from collections.abc import Iterator

from faultrates.schema.settings import RateSettings
from faultrates.solver.rates import distributions
from faultrates.solver.sources.given_rates import BinnedSource, GivenRates
from faultrates.solver.sources.interface import SourceKind, keep_settings
from faultrates.solver.store.source_list import ListedSource


class Stated(SourceKind):
    """A source's details are its row of the table."""

    can_renew = True

    def settings_used(self, settings: RateSettings) -> RateSettings | None:
        return keep_settings(settings, "mag_sigma", "mag_truncation") if self.inputs.has_rows("stated_source") else None

    def list_sources(self) -> Iterator[ListedSource]:
        for row in self.inputs.database.records("FROM stated_source ORDER BY fault, stated_source"):
            yield ListedSource(
                row["fault"], row["stated_source"], "stated", row["category"], row["separate"], details=row
            )

    def calculations(self, settings: RateSettings) -> Iterator[GivenRates]:
        yield GivenRates([_binned(source, settings) for source in self.sources], settings)


def _binned(source: ListedSource, settings: RateSettings) -> BinnedSource:
    row = source.details
    if has_range := row["magnitude"] is None:
        shape = distributions.between(row["min_magnitude"], row["max_magnitude"], row["b_value"], row["magnitude_step"])
    else:
        sigma = settings.mag_sigma if row["mag_sigma"] is None else row["mag_sigma"]
        shape = distributions.about(row["magnitude"], sigma, settings.mag_truncation)
    rate = row["moment_rate_nm_yr"] / shape.mean_moment_nm if row["rate_per_yr"] is None else row["rate_per_yr"]
    rate *= row["weight"]
    return BinnedSource(
        listed=source,
        magnitude=row["max_magnitude"] if has_range else row["magnitude"],
        centres=shape.centres,
        rate_per_yr=rate * shape.shares,
        moment_rate_nm_yr=rate * shape.mean_moment_nm,
        floats=has_range,
    )
