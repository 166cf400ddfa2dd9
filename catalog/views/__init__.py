"""The views, as SQL that DuckDB 1.4 can run.

The comment above each `CREATE VIEW` becomes the view's SQL comment. An indented line in it,
`--   name: text`, comments a column; any other column takes the comment of its namesake in the
declared tables or in an earlier view.
"""
