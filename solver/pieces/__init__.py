"""A branch's work, cut into pieces that need no catalog: a module for each family of sources.

Each module has `relevant`, which keeps the settings that matter to it, and `pieces`, which reads the study.
"""
