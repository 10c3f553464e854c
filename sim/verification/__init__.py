"""Tries the laws of a sketch and variations of a scenario, and shrinks what fails."""
