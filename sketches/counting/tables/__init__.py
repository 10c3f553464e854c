"""Counting the tables of other libraries: in memory, lazy or streamed."""
