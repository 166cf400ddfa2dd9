"""The DuckDB file that holds a study: opening, editing, history and the views."""
