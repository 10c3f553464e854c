"""Pseudo-random objects with proved properties: hash families and expander walks."""
