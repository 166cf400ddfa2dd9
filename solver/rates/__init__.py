"""What every method starts from: a fault as arrays, and its ruptures' magnitudes, slips and a-priori rates.

It follows Appendix G of USGS Open-File Report 2007-1437. Start at `model.build_model`.
"""
