import shlex
import signal

import pytest

import sim
from sim.verification.law_checker import LawChecker
from sketches import DataWarning
from tests.sim.support import call, json_of
from tests.sim.verification import collection

KEYS = {"processes": 1, "stream": {"values": [5, 6, 7]}}
CALLS = ["load a a", "merge a b", "estimate a", "update a 0 1", "check a"]


def test_listed_calls_are_replayed_exactly():
    def passes(sketch, calls):
        return sim.verify(KEYS | {"calls": calls}, sketch=sketch, law="sequences").passed

    assert passes(collection.Cached, CALLS)
    assert not passes(collection.SkipsAfterLoadAndMerge, CALLS)
    assert passes(collection.SkipsAfterLoadAndMerge, CALLS[1:])
    with pytest.raises(sim.InputError, match="expected a call"):
        passes(collection.Cached, ["merge a x"])


@pytest.mark.slow
def test_the_state_machine_finds_a_combination_that_no_law_tries(monkeypatch):
    monkeypatch.setattr(LawChecker, "_search_interpreters", lambda self: None)
    sketch = f"{collection.__file__}:SkipsAfterLoadAndMerge"
    monkeypatch.setattr("sim.verification.law_checker._KEYS", 3)
    short = ("quickstart", "--set", "stream.limit=300")
    found = json_of("verify", *short, "--sketch", sketch, status=1)
    assert found["law"] == "sequences"
    assert len(sim.load_scenario(found["counterexample"]).calls) <= 7
    call(*shlex.split(found["replay"])[1:], status=1)


def test_a_hang_names_its_call_and_leaves_no_timer_behind(monkeypatch):
    class Hangs(collection.Smallest):
        def estimate(self):
            while True:
                try:  # noqa: SIM105
                    signal.pause()
                except Exception:
                    pass

    monkeypatch.setattr("sim.algorithms.watchdog.PATIENCE", 0.05)
    outcome = sim.verify(KEYS, sketch=Hangs)
    assert "Hangs.estimate does not return (" in outcome.violation
    assert "test_sequences.py:" in outcome.violation
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_sketch_keys_reach_a_class_that_takes_them():
    seen = []

    class TakesAny(collection.Smallest):
        def __init__(self, seed, **options):
            super().__init__(seed)
            seen.append(options)

    class HandsThemOn(collection.Smallest):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)

    class Requires(collection.Smallest):
        def __init__(self, seed, width):
            super().__init__(seed)

    keys = {"sketch": {"epsilon": "10%", "rows": 3}}
    sim.run(KEYS, keys, sketch=TakesAny)
    assert seen[-1] == {"epsilon": 0.1, "rows": 3}
    with pytest.warns(DataWarning, match="takes no argument '(epsilon|rows)'"):
        assert sim.run(KEYS, keys, sketch=HandsThemOn).identical
    with pytest.raises(sim.InputError, match="'width'"):
        sim.run(KEYS, sketch=Requires)


def test_a_merge_that_returns_the_base_class_is_taken_for_the_union():
    assert sim.run(KEYS, {"processes": 3}, sketch=collection.InheritsThatMerge).identical
