"""The system inversion beside its limits: on the western US, on NSHM23's own ruptures, and on ordinary small maps."""

import logging
import tempfile
from pathlib import Path

import studies
from measure import FAULTRATES, PUBLIC, once, show

import faultrates

# A hole is a parent's bin that holds at least 2% of its targets, and gets under a tenth of its own.
HOLES = """SELECT count(*) FILTER (nucleation_per_yr < 0.1 * target_per_yr), count(*) FROM (
    FROM parent_mfd WHERE run = '{}'
    QUALIFY target_per_yr >= 0.02 * sum(target_per_yr) OVER (PARTITION BY fault, parent)
)"""
MOMENTS = """SELECT count(*) FILTER (abs(share - 1) > 0.05), count(share), min(share), max(share)
    FROM parent_moment WHERE run = '{}'"""
PROOF = """SELECT misfit, least_possible_misfit, duality_gap, (
    SELECT max(passthrough / max_passthrough) FROM passthrough
    WHERE run = system_fit.run AND max_passthrough BETWEEN 1e-6 AND 0.999999
) FROM system_fit WHERE run = '{}'"""
#: The fault that is edited is in the second largest system.
ELSEWHERE = """SELECT fault FROM rupture_detail GROUP BY fault ORDER BY count(*) DESC LIMIT 1 OFFSET 1"""
NSHM23 = ["moment_weight=0", "nucleation_weight=0.5", "total_mfd_weight=10", "totals_over=study"]


def first_row(study: Path, query: str, run: str = "main") -> list:
    return faultrates.sql(study, query.format(run)).iloc[0].tolist()


def solve(study: Path, work: str, limit: str, run: str = "main", settings: tuple[str, ...] = ()) -> None:
    options = [word for one in settings for word in ("--set", one)]
    show(work, once(FAULTRATES, "solve", study, "--run", run, *options), limit)
    (holes, bins), (off, parents, low, high), (misfit, least, gap, jumps) = (
        first_row(study, query, run) for query in (HOLES, MOMENTS, PROOF)
    )
    print(
        f"  holes {holes / bins:.1%}; moment off by over 5% on {off:.0f} of {parents:.0f}, from {low:.3f} to {high:.3f}"
    )
    print(f"  misfit {misfit:.1f}, at least {least:.1f}; duality gap {gap:.1g}; jumps at {jumps:.6f} of their limits")


def chains(folder: Path) -> None:
    holes = bins = worst = 0
    for seed in range(20):
        faultrates.init(study := folder / "chain.duckdb", studies.range_front(folder, seed), force=True)
        faultrates.connect(study)
        faultrates.solve(study)
        (some, all_), (*_, low, high) = first_row(study, HOLES), first_row(study, MOMENTS)
        holes, bins, worst = holes + some, bins + all_, max(worst, 1 - low, high - 1)
    print(f"20 chains of ten faults: worst moment off by {worst:.2%}, limit 5%; holes {holes / bins:.1%}, limit 10%")


logging.disable(logging.WARNING)
with tempfile.TemporaryDirectory() as scratch:
    chains(Path(scratch))
    if not PUBLIC.is_dir():
        raise SystemExit("the rest needs the public data files in ../shared/public")
    west = studies.western_us(Path(scratch), 0)
    solve(west, "the western US", "30 times and 2 GB; no moment off, and 6% holes")
    [fault] = first_row(west, ELSEWHERE)
    faultrates.set_(west, "slip_rate", {"slip_rate_mm_yr": 1}, where={"fault": fault}, all_=True)
    show(f"again, with other slip rates on {fault}", once(FAULTRATES, "solve", west), "10 times")
    show("again, with b_value=0.75", once(FAULTRATES, "solve", west, "--set", "b_value=0.75"))
    faultrates.revert(west)
    faultrates.drop_run(west, "main")
    solve(
        west, "with NSHM23's weights and shape_weight=0.3", "a misfit of 4,450", "near", (*NSHM23, "shape_weight=0.3")
    )
    solve(west, "with NSHM23's weights, the best fit", "none", "best", (*NSHM23, "smoothing=0.009"))
    west.unlink()
    official = studies.official_set(Path(scratch))
    solve(official, "NSHM23's own ruptures", "60 times", "ours", ("method=system", "aftershock_fraction=0"))
    ucerf3, importing = studies.ucerf3(Path(scratch))
    show("UCERF3, importing sigmas", importing, "5 times")
    show("UCERF3, default `solve`", once(FAULTRATES, "solve", ucerf3), "25 times")
    show("the chain of 707 segments, `solve`", once(FAULTRATES, "solve", studies.chain(Path(scratch), 707)), "1.5 GB")
