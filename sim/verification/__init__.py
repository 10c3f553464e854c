"""Searches for a variation of a scenario in which the bytes differ, and shrinks it."""

from sim.verification.search import Verification, verify

__all__ = ["Verification", "verify"]
