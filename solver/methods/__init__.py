"""The ways to find the rates of a fault's ruptures of whole segments, a module for each.

Start at `choice.choose_method`, which says which fault gets which. `interface` says what a method must provide.
"""
