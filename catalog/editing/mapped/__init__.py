"""Mapped faults stay as they were typed, and their subsections follow them.

A *whole* is a segment as it was typed, which has since been cut. Its rows are in the twin tables, such as
mapped_section. Each subsection has a copy of its values, except where something else was typed on that subsection.
"""
