"""What `condense` stores beside the run that it makes. People read these through the views."""

from faultrates.schema.declaration import Declared, column
from faultrates.schema.rate_results import run_key


class ResultCondensed(Declared, table=True):
    """How a run was made from another."""

    __tablename__ = "result_condensed"

    run: str = run_key()
    from_run: str = column("The run that it was condensed from")
    max_ruptures: int = column("The most ruptures that it was to have")
    seed: int = column("Seed of the random draws that chose them")
    ruptures: int = column("How many ruptures of whole segments it has")
    ruptures_before: int = column("How many had a rate in the run that it was condensed from")


class ResultDeparture(Declared, table=True):
    """How far a mapped fault's rates in a condensed run are from those that it had. Each is the worst of any branch."""

    __tablename__ = "result_departure"

    run: str = run_key()
    segment_id: int = column("Number of its first segment", key=True)
    ruptures: int = column("How many of the run's ruptures break it")
    ruptures_before: int = column("How many did in the run that it was condensed from")
    moment_departure: float = column("The change in its moment rate, as a share of what that was")
    slip_departure: float = column("The greatest such change in the slip rate of one of its segments")
    bin_departure: float = column("The greatest in its participation rate in a magnitude bin")
    segment_departure: float = column("The greatest in one segment's rate above a magnitude")
    worst_segment_id: int = column("Number of that segment")
    min_magnitude: float = column("That magnitude", unit="Mw")
