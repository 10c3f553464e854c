"""Emin Karayel, "An embarrassingly parallel optimal-space cardinality estimation algorithm"."""
