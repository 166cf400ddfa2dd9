"""The equations that rupture rates must fit, a module for each set. Each is made here, for whichever method asks.

Every inversion has `slip_rates` and `trenches`. The others come from tables that may be empty; `further` finds them.
"""
