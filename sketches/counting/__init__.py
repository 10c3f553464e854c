"""Counting files: partitions are sketched on their own, and the sketches merged."""
