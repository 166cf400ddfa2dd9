"""The DuckDB file itself: making, opening, copying, checking and upgrading it."""
