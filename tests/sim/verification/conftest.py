import pytest

from sim.verification.examination import Examination


@pytest.fixture
def _one_interpreter(monkeypatch):
    """Starting another takes a second, which only the tests of that law spend."""
    monkeypatch.setattr(Examination, "_search_interpreters", lambda self: None)
