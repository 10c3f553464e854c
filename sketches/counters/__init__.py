"""The algorithms that people count with."""
