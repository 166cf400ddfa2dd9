"""What `solve` and `sample` share for a large tree: saying how long and how large it will be, and keeping less."""

import logging
from collections.abc import Iterable

from faultrates.schema.problems import UsageError, counted
from faultrates.solver.executors import Executor
from faultrates.solver.methods.choice import solves_faults_together
from faultrates.solver.sources.interface import Calculation
from faultrates.solver.sources.segmented import Inversion
from faultrates.solver.workflows.rate_branches import RateBranches

log = logging.getLogger(__name__)

#: What a system inversion takes on one core, for each rupture. A set with few jumps takes half of this.
SECONDS_A_RUPTURE = 5.5e-5
#: What is stored for each rupture on each branch, for each on each set of magnitudes, and for each subsection.
BYTES_A_RATE, BYTES_A_SIZE, BYTES_A_SUBSECTION = 8, 15, 350
#: If only summaries are kept: for each subsection on each branch, and for each rupture while its mean is made.
BYTES_A_SUMMARY, BYTES_A_MEAN = 25, 350
#: Shorter work than this is not announced.
WORTH_TELLING_SECONDS = 60


def tell_of_the_work(rates: RateBranches, count: int, executor: Executor, *, summaries: bool, drawn: bool) -> None:
    """Say about how long and how large `count` branches or realizations will be, unless they are quick."""
    database, run = rates.inputs.database, rates.inputs.run
    ruptures = database.value("SELECT count(*) FROM result_rupture WHERE run = $run AND whole_segments", run=run)
    systems = [settings for settings in rates.settings if solves_faults_together(settings)]
    inversions = count * len(systems) / len(rates.settings)
    if (seconds := inversions * ruptures * SECONDS_A_RUPTURE / executor.cores) < WORTH_TELLING_SECONDS:
        return
    kinds = {(one.deformation_model, one.mag_area, one.mag_correction, one.slip_scaling) for one in systems}
    subsections, sizes = len(rates.inputs.segments["fault"]), inversions if drawn else min(len(kinds), inversions)
    whole = inversions * (ruptures * BYTES_A_RATE + subsections * BYTES_A_SUBSECTION) + sizes * ruptures * BYTES_A_SIZE
    less = inversions * subsections * BYTES_A_SUMMARY + ruptures * BYTES_A_MEAN
    words = [
        f"{counted(count, 'branch')} of {ruptures:,} ruptures will take roughly {_duration(seconds)} on "
        f"{counted(executor.cores, 'core')}, and {_size(less if summaries else whole)} in the catalog."
    ]
    words += [f"With --keep summaries it would be {_size(less)}."] if not summaries and whole > 1e9 else []
    words += (
        ["`faultrates sample DB --balanced --n 60` gives a good mean far sooner."] if count > 200 and not drawn else []
    )
    log.info("%s", " ".join(words))


def _duration(seconds: float) -> str:
    return counted(round(seconds / 60), "minute") if seconds < 5400 else f"{seconds / 3600:,.0f} hours"


def _size(size: float) -> str:
    return f"{size / 1e6:.0f} MB" if size < 1e9 else f"{size / 1e9:,.1f} GB"


def require_a_mean(rates: RateBranches, calculations: Iterable[Calculation]) -> None:
    """Refuse to keep only summaries of a run whose sources have no plain mean."""
    inputs = rates.inputs
    if not all(map(solves_faults_together, rates.settings)):
        objection = "this run has branches with another method"
    elif inputs.type_b or any(isinstance(one, Inversion) for one in calculations):
        objection = "this study has Type-B faults, or faults that keep their listed rates"
    elif inputs.has_rows("fault_weight"):
        objection = "the table fault_weight gives some faults weights of their own"
    else:
        return
    raise UsageError(f"--keep summaries is for system inversions (method=system), and {objection}; keep all")
