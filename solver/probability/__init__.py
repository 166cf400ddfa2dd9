"""Probabilities in a window of time, after Appendix N of USGS Open-File Report 2007-1437."""
