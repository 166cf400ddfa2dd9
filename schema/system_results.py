"""What a system inversion stores. People read these through the views."""

from faultrates.schema.declaration import Declared, column
from faultrates.schema.rate_results import branch_key, run_key, rupture_id_key, segment_id_key


class ResultSystem(Declared, table=True):
    """How well a branch's system inversion fits, and how well it could."""

    __tablename__ = "result_system"

    run: str = run_key()
    branch_id: int = branch_key()
    misfit: float = column("Sum of the squared weighted residuals", ge=0)
    least_possible_misfit: float = column("It is proven that no rates within the limits have less", ge=0)
    sizes: float = column("Which rows of result_system_size it has; 0 for a mean of branches")
    duality_gap: float | None = column(
        "It is proven that no rates better what was minimised by more than this; blank if an older release solved it",
        ge=0,
    )


class ResultPrice(Declared, table=True):
    """The price of one of a system inversion's equations, from which the next solve starts."""

    __tablename__ = "result_price"

    run: str = run_key()
    branch_id: int = branch_key()
    settings_key: float = column("A hash of the branch's settings, as a whole number")
    equation_key: float = column("A hash of the equation's name, as a whole number", key=True)
    price: float = column("Its price, times its size")


class ResultSystemRate(Declared, table=True):
    """A rupture's rate in a system inversion. It takes the place of a row in result_rate and in result_magnitude."""

    __tablename__ = "result_system_rate"

    run: str = run_key()
    branch_id: int = branch_key()
    rupture_id: int = rupture_id_key()
    rate_per_yr: float = column("Its rate", unit="1/yr", ge=0)


class ResultSystemSize(Declared, table=True):
    """A rupture's magnitude and slip, stored once for all the branches that agree on those of every rupture."""

    __tablename__ = "result_system_size"

    run: str = run_key()
    sizes: float = column("A hash of them all, as a whole number", key=True)
    rupture_id: int = rupture_id_key()
    magnitude: float | None = column("Moment magnitude", unit="Mw")
    mean_slip_m: float = column("Mean slip in one earthquake", unit="m", ge=0)


class ResultMisfit(Declared, table=True):
    """One set of equations' part of that misfit."""

    __tablename__ = "result_misfit"

    run: str = run_key()
    branch_id: int = branch_key()
    equations: str = column(
        "slip rates, moment rates, nucleation rates, total rates, trenches, trench smoothing, stated rates or targets",
        key=True,
    )
    equation_count: int = column("How many equations there are")
    misfit: float = column("Sum of their squared weighted residuals", ge=0)


class ResultTotal(Declared, table=True):
    """How a system inversion meets the total rate in a magnitude bin, or a target for a region."""

    __tablename__ = "result_total"

    run: str = run_key()
    branch_id: int = branch_key()
    name: str = column("The bin or the target", key=True)
    target_per_yr: float = column("The rate to be met", unit="1/yr", ge=0)
    sigma_per_yr: float = column("Its standard deviation", unit="1/yr", gt=0)
    rate_per_yr: float = column("The modelled rate", unit="1/yr", ge=0)


class ResultNucleation(Declared, table=True):
    """How often ruptures start on a subsection, as its b-value asks and as modelled."""

    __tablename__ = "result_nucleation"

    run: str = run_key()
    branch_id: int = branch_key()
    segment_id: int = segment_id_key()
    target_per_yr: float = column("The rate to be met", unit="1/yr", ge=0)
    sigma_per_yr: float = column("Its standard deviation", unit="1/yr", gt=0)
    rate_per_yr: float = column("The modelled rate", unit="1/yr", ge=0)
    target_b_value: float | None = column("The b-value of its target, which limits on jumps raise above the stated one")
    modelled_b_value: float | None = column("The b-value that gives its modelled earthquakes their mean moment")


class ResultTargetBin(Declared, table=True):
    """The rate at which a subsection's b-value asks ruptures to start on it, in each bin that has any."""

    __tablename__ = "result_target_bin"

    run: str = run_key()
    branch_id: int = branch_key()
    segment_id: int = segment_id_key()
    magnitude: float = column("Centre of a bin 0.1 wide", unit="Mw", key=True)
    target_per_yr: float = column("The rate in the bin", unit="1/yr", ge=0)


class ResultParentBin(Declared, table=True):
    """A mapped fault's rates in one magnitude bin of a system inversion."""

    __tablename__ = "result_parent_bin"

    run: str = run_key()
    branch_id: int = branch_key()
    segment_id: int = column("Number of its first segment", key=True)
    magnitude: float = column("Centre of a bin 0.1 wide", unit="Mw", key=True)
    target_per_yr: float = column("The rate at which its b-value asks ruptures to start on it", unit="1/yr", ge=0)
    nucleation_per_yr: float = column("The rate at which they do, by the share of their area on it", unit="1/yr", ge=0)
    participation_per_yr: float = column("The rate of the ruptures that break any part of it", unit="1/yr", ge=0)


class ResultParentDoubt(Declared, table=True):
    """Something that is amiss on a mapped fault in a system inversion."""

    __tablename__ = "result_parent_doubt"

    run: str = run_key()
    branch_id: int = branch_key()
    segment_id: int = column("Number of its first segment", key=True)
    code: str = column("That of its notice", key=True)
    size: float = column("The greater, the worse")
    words: str = column("What is amiss, and why")


class ResultJump(Declared, table=True):
    """How often ruptures jump between two parents, as seen from the subsection at one end."""

    __tablename__ = "result_jump"

    run: str = run_key()
    branch_id: int = branch_key()
    segment_id: int = segment_id_key()
    to_segment_id: int = column("Number of the segment at the other end", key=True)
    distance_km: float | None = column("The least distance between the two in 3-D", unit="km", ge=0)
    max_passthrough: float = column("The most that may jump, as a share of the ruptures at this end", ge=0, le=1)
    jump_rate_per_yr: float = column("Summed rate of the ruptures that make the jump", unit="1/yr", ge=0)
    segment_rate_per_yr: float = column("Summed rate of the ruptures that break the segment", unit="1/yr", ge=0)


class ResultSystemBound(Declared, table=True):
    """The least and the greatest that a rate can be, among all models that fit about as well as a system inversion."""

    __tablename__ = "result_system_bound"

    run: str = run_key()
    branch_id: int = branch_key()
    quantity: str = column("Whose rate it is: a parent's, a fault's or a region's", key=True)
    name: str = column("The parent, the fault or the region", key=True)
    min_magnitude: float = column("Only earthquakes above this magnitude count", unit="Mw", key=True)
    trenches_left_out: bool = column("True if all three rates are those of a fit without the trenches", key=True)
    sigmas: float = column(
        "How many sigmas each datum may be missed by; with targets, the root of what the misfit may gain"
    )
    least_per_yr: float = column("It is proven that no such model has less", unit="1/yr", ge=0)
    rate_per_yr: float = column("The solved rate", unit="1/yr", ge=0)
    greatest_per_yr: float = column("It is proven that no such model has more", unit="1/yr", ge=0)
    with_targets: bool = column(
        "True if the targets for magnitudes and the moment rates counted as data, and not just what was typed", True
    )
