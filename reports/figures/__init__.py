"""Figures. Each is a function from a `Scope` to a matplotlib Figure, and its docstring is its caption."""
