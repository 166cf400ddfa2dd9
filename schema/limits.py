"""Sizes beyond which input is refused at once. Each lies well above real use."""

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000
MAX_SHEET_CELLS = 100_000_000
MAX_RUPTURES = 10_000_000
#: Rows of the `rupture_segment` view. A chain of a million ruptures has 470 million.
MAX_RUPTURE_SEGMENTS = 1_000_000_000
MAX_BRANCHES = 100_000
