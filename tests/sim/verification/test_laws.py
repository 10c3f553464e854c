import shlex

import pytest

import sim
import sketches
from sim.algorithms.watchdog import watchdog
from sim.engines.workload import no_progress, open_stream
from sim.verification.findings import LAWS
from sim.verification.law_checker import LawChecker
from sim.verification.sketch_under_test import SketchUnderTest
from tests.sim.support import call, json_of, refusal, small
from tests.sim.verification import collection, planted


@pytest.fixture(autouse=True)
def _less_effort(monkeypatch):
    monkeypatch.setattr("sim.verification.shrinking._TRIES", 20)
    monkeypatch.setattr("sim.verification.laws._MANY", 260)


def examine(sketch, /, examples=2, **keys):
    """The laws alone, without the simulated runs."""
    scenario = sim.load_scenario(small(**keys))
    subject = SketchUnderTest(scenario, sketch)
    stream, _ = open_stream(scenario, subject.algorithm, no_progress)
    laws = LawChecker(subject, stream, examples, no_progress)
    laws._seconds = 600  # so that a slow machine reaches the same sizes
    with watchdog.watching():
        return laws, laws.search()


def slow_unless_early(sketch):
    """The laws that come late are reached only after all others have passed."""
    is_late = collection.FAULTY[sketch] in (
        "interpreter",
        "accuracy",
        "bounds",
        "seeds",
        "sequences",
    )
    return pytest.param(sketch, marks=[pytest.mark.slow] * is_late)


@pytest.mark.parametrize(
    "sketch", list(map(slow_unless_early, collection.FAULTY)), ids=lambda sketch: sketch.__name__
)
def test_each_fault_is_found_and_its_law_is_named(sketch, request, monkeypatch):
    law = collection.FAULTY[sketch]
    if law == "hang":
        monkeypatch.setattr("sim.algorithms.watchdog.PATIENCE", 0.3)
    if law != "interpreter":
        request.getfixturevalue("_one_interpreter")
    _, found = examine(sketch, examples=1 if law == "interpreter" else 2)
    assert str(found.violation).startswith(LAWS.get(law, "every call must return"))


@pytest.mark.usefixtures("_one_interpreter")
@pytest.mark.parametrize("sketch", collection.SOUND, ids=lambda sketch: sketch.__name__)
@pytest.mark.slow
def test_a_sound_sketch_keeps_every_law(sketch):
    laws, found = examine(sketch, examples=1)
    assert found is None
    assert ("ignores its seed" in "".join(laws.notes)) == (sketch is collection.Unseeded)


@pytest.mark.usefixtures("_one_interpreter")
@pytest.mark.parametrize("name", ["pcsa", "knw-l0", "ams", "naive-storing", "nsmc"])
@pytest.mark.slow
def test_the_librarys_odd_algorithms_keep_every_law(name):
    options = {"universe": 1000} if "universe" in str(sketches.options(name)) else {}
    sketch = {"algorithm": name, "epsilon": 0.5, "delta": 0.3} | options
    assert examine(None, examples=0, sketch=sketch)[1] is None


@pytest.mark.usefixtures("_one_interpreter")
def test_the_size_at_which_the_form_changes_is_found_and_is_the_example():
    laws, found = examine(collection.LoadsAFullListAsRegisters)
    assert collection.TwoForms.limit in laws.form_changes
    assert len(found.keys) == collection.TwoForms.limit


@pytest.mark.usefixtures("_one_interpreter")
@pytest.mark.parametrize(
    ("name", "most"),
    [("StaleAfterMerge", 2), ("ForgetsItsSeed", 1), ("HashesLowBits", 4), ("LosesAFullPage", 0)],
)
@pytest.mark.slow
def test_a_broken_law_is_shrunk_to_a_file_that_replays(name, most):
    arguments = ["quickstart", "--set", "stream.limit=3000", "--examples", 2 if most else 10]
    found = json_of("verify", *arguments, "--sketch", f"{collection.__file__}:{name}", status=1)
    assert len(sim.load_scenario(found["counterexample"]).stream.values or ()) <= most
    replay = shlex.split(found["replay"])[1:]
    assert found["violation"].split(", but")[0] in call(*replay, status=1).stdout
    call(*(word.replace(name, "Smallest") for word in replay))


@pytest.mark.slow
def test_a_class_that_no_module_holds_is_sent_to_the_other_interpreter():
    class Local(planted.Sound):
        def to_bytes(self):
            return super().to_bytes() + b" " * (hash("text") % 1000)

    outcome = sim.verify(small(), sketch=Local, examples=1)
    assert outcome.law == "interpreter"
    assert outcome.counterexample.stream.values == ()


def test_an_unknown_law_and_a_senseless_tolerance_are_refused():
    assert "did you mean 'loading'" in refusal("verify", "quickstart", "--law", "loadin")
    with pytest.raises(sim.InputError, match="relative error"):
        sim.verify(small(), sketch=type("Odd", (planted.Sound,), {"tolerance": "5%"}))
