import pytest

from sim.verification.law_checker import LawChecker


@pytest.fixture
def _one_interpreter(monkeypatch):
    """Starting another takes a second, which only the tests of that law spend."""
    monkeypatch.setattr(LawChecker, "_search_interpreters", lambda self: None)
