"""Columns of cells: parsing them as types, and testing them against conditions."""
