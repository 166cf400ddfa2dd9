"""Sizes beyond which input is refused at once. Each lies well above real use."""

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000
MAX_SHEET_CELLS = 100_000_000
MAX_RUPTURES = 10_000_000
#: Rows of the `rupture_segment` view. A chain of a million ruptures has 470 million.
MAX_RUPTURE_SEGMENTS = 1_000_000_000
#: The most that a solve takes for each of those pairs while it inverts the fault, and while it only holds them.
#: Measured. An inversion that goes by stretches takes less.
BYTES_TO_INVERT_A_PAIR, BYTES_TO_HOLD_A_PAIR = 90, 25
MAX_BRANCHES = 100_000

_INFINITY = float("inf")
#: What can be drawn, with the least and the most that it can be.
QUANTITIES = {
    "length_km": (1e-3, _INFINITY),
    "width_km": (1e-3, _INFINITY),
    "slip_rate_mm_yr": (0.0, _INFINITY),
    "seismic_slip_factor": (0.0, 1.0),
    "last_event_year": (-_INFINITY, _INFINITY),
}
#: What `sample` draws for a segment that has an active_probability: 1 if it slips, and 0 if it does not.
ACTIVE = "active"
#: No region can have this name: it stands for the whole study.
WHOLE_STUDY = "all"
#: A crustal fault's bottom lies between these depths.
CRUSTAL_BOTTOM_KM = (2, 60)
