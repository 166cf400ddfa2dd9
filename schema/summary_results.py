"""What a run that keeps only summaries has of its branches. Its other tables have one branch, which is their mean."""

from faultrates.schema.declaration import Declared, column
from faultrates.schema.rate_results import WithRateSettings, branch_key, run_key


class ResultSummaryBranch(WithRateSettings, table=True):  # type: ignore[call-arg]
    """One branch or realization. They are numbered from 2, since the mean is 1."""

    __tablename__ = "result_summary_branch"

    run: str = run_key()
    branch_id: int = branch_key()
    branch: str = column("Name of the branch: its choices, joined by /")
    weight: float = column("Weight of the branch; those of a run sum to 1", ge=0)
    preferred: bool = column("True for the branch nearest to the study's own settings")


class ResultSummaryBin(Declared, table=True):
    """The rate at which ruptures of one magnitude bin break any part of a mapped fault, on one of those."""

    __tablename__ = "result_summary_bin"

    run: str = run_key()
    branch_id: int = branch_key()
    fault: str = column("Name of the fault", key=True)
    parent: str = column("The mapped fault", key=True)
    is_part: bool = column("True if it is a parent, and not a fault", key=True)
    magnitude: float = column("Centre of a bin 0.1 wide", unit="Mw", key=True)
    rate_per_yr: float = column("Rate in the bin", unit="1/yr", ge=0)
