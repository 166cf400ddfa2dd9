"""Long-term rupture rates, after Appendix G of USGS Open-File Report 2007-1437.

Start at `segmented.solve_fault`, which follows the appendix step by step.
"""
