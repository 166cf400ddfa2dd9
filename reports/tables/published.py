"""A bundled study's results beside the values that its authors printed.

`published/columns.csv` says, for each printed column, which quantity it is and in which case.
"""

import csv
from decimal import Decimal
from importlib.resources import files
from itertools import groupby

from faultrates.reports.report import Report, Scope
from faultrates.reports.tables.forecasts import RECURRENCE, renewal_query
from faultrates.reports.tables.uncertainty import SOURCE_RATES, segment_rates_above
from faultrates.schema.problems import DataError

_ON_BRANCH = "WHERE run = $run AND branch = $case"
_M67 = "WHERE run = $run AND forecast = $case AND min_magnitude = 6.7"
#: SQL that gives fault, name and value. A printed file's first two columns hold the first two.
QUANTITIES = {
    "rupture_area_km2": f"SELECT fault, rupture, area_km2 FROM rupture_rate {_ON_BRANCH}",
    "rupture_magnitude": f"SELECT fault, rupture, magnitude FROM rupture_rate {_ON_BRANCH}",
    "rupture_rate_per_yr": f"SELECT fault, rupture, rate_per_yr FROM rupture_rate {_ON_BRANCH}",
    "segment_rate_per_yr": f"SELECT fault, segment, rate_per_yr FROM segment_rate {_ON_BRANCH}",
    "segment_a_priori_rate_per_yr": f"SELECT fault, segment, a_priori_rate_per_yr FROM segment_rate {_ON_BRANCH}",
    "paleo_passing": "SELECT fault, length_displacement, count(*) FILTER (passes) FROM paleo_score "
    "WHERE deformation_model = $case GROUP BY ALL",
    "paleo_count": """SELECT fault, rupture, coalesce(count, 0) FROM rupture SEMI
    JOIN paleo_correlation USING (fault) LEFT JOIN (
        FROM paleo_rupture_count WHERE deformation_model = $case AND length_displacement = 'hanks_bakun'
    ) USING (fault, rupture)""",
    "site_rate_per_yr": f"SELECT fault, site, rate_per_yr FROM site_residual {_ON_BRANCH}",
    **{
        f"source_{column}": f"SELECT fault, source_name, {column} FROM source_rate {_ON_BRANCH}"
        for column in ("magnitude", "rate_per_yr", "moment_rate_nm_yr")
    },
    **{
        f"{statistic}_interval_yr": f"SELECT fault, segment, {statistic}_interval_yr FROM ({RECURRENCE})"
        for statistic in ("mean", "min", "max")
    },
    **{
        f"{item}_{statistic}_probability": f"SELECT fault, name, {statistic}_probability FROM ({query})"
        for item, query in (
            ("segment", renewal_query("segment")),
            ("rupture", f"{renewal_query('rupture')} UNION ALL {renewal_query('fault')}"),
        )
        for statistic in ("mean", "poisson")
    },
    "source_mean_magnitude": f"SELECT fault, source_name, mean_magnitude FROM ({SOURCE_RATES})",
    "source_mean_rate_per_yr": f"SELECT fault, source_name, mean_rate_per_yr FROM ({SOURCE_RATES})",
    "segment_rate_m67_per_yr": segment_rates_above(6.7),
    "segment_probability_m67": f"SELECT fault, segment, mean_probability FROM segment_magnitude_probability {_M67}",
    "fault_probability_m67": f"""SELECT fault, 'M 6.7', mean_probability FROM fault_probability {_M67} UNION ALL
    SELECT 'REGION', 'M 6.7', mean_probability FROM region_probability {_M67} AND region = 'all'
    AND category = 'total'""",
    **{
        f"fault_{statistic}_percent": f"SELECT fault, 'M ' || min_magnitude, 100 * {statistic}_probability "
        "FROM fault_probability WHERE run = $run AND forecast = $case"
        for statistic in ("mean", "min", "max")
    },
}
COLUMNS = ["table", "quantity", "case", "fault", "name", "printed", "computed", "difference_percent"]


def _read(study: str, name: str) -> list[dict[str, str]]:
    text = (files("faultrates.seed_data") / study / "published" / name).read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))


def _study(scope: Scope) -> str:
    study = scope.database.info("bundled_study")
    if study not in {folder.name for folder in files("faultrates.seed_data").iterdir()}:
        raise DataError("only a bundled study has printed values; make one with `faultrates init DB --from NAME`")
    return str(study)


def assumptions(study: str | None) -> list[str]:
    """What a bundled study assumes where its source is silent."""
    file = files("faultrates.seed_data") / str(study) / "published" / "assumptions.txt"
    return [file.read_text("utf-8").strip().rstrip(".")] if study and file.is_file() else []


def published(scope: Scope) -> Report:
    """A bundled study's results beside every printed value."""
    study, rows = _study(scope), []
    for column in _read(study, "columns.csv"):
        found = scope.database.rows(
            QUANTITIES[column["quantity"]], run=scope.run, case=column["case"], forecast=column["case"], fault=None
        )
        ours = {(fault, name): value for fault, name, value in found}
        # The demo leaves out the correlation, whose counts are not expected to match.
        for printed in _read(study, column["file"]) if ours or not column["quantity"].startswith("paleo") else ():
            fault, name, *_ = printed.values()
            if printed[column["column"]] and scope.fault in (None, fault):
                value, computed = Decimal(printed[column["column"]]), ours.get((fault, name))
                difference = 100 * (computed / float(value) - 1) if computed is not None and value else None
                rows.append(
                    [
                        column["table"],
                        column["quantity"],
                        column["case"],
                        fault,
                        name,
                        float(value),
                        computed,
                        difference,
                    ]
                )
    notes = [
        line
        for line in (files("faultrates.seed_data") / study / "published" / "notes.txt").read_text("utf-8").splitlines()
        if line
    ]
    if any(row[6] is None for row in rows):
        notes.append(
            f"A blank has not been computed in this run; `faultrates demo --study {study}` shows the commands "
            f"that give them all."
        )
    return Report("Printed and computed values", COLUMNS, rows, notes)


def published_summary(scope: Scope) -> Report:
    """The largest difference from each printed table."""
    full, rows = published(scope), []
    for (table, quantity), group in groupby(full.rows, key=lambda row: row[:2]):
        pairs = [(printed, computed, percent) for *_, printed, computed, percent in group if computed is not None]
        largest = max((abs(computed - printed) for printed, computed, _ in pairs), default=None)
        relative = max((abs(percent) for *_, percent in pairs if percent is not None), default=None)
        rows.append([table, quantity, len(pairs), largest, relative])
    columns = ["printed_in", "quantity", "values", "largest_difference", "largest_difference_percent"]
    return Report("Agreement with the printed tables", columns, rows, full.notes)
