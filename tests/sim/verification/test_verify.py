import shlex
import subprocess
from pathlib import Path

import pytest

import sim
from tests.sim.support import COMMAND, call, json_of, refusal, small
from tests.sim.verification import planted

EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "datasketches_hll.py"
SHORT = ("--set", "stream.limit=3000")

pytestmark = pytest.mark.usefixtures("_one_interpreter")


@pytest.mark.parametrize("mode", ["tree", "gossip"])
@pytest.mark.slow
def test_the_library_passes_and_the_faults_really_struck(mode):
    outcome = sim.verify(small(protocol={"mode": mode}), examples=60)
    assert (outcome.passed, outcome.examples) == (True, 61)
    assert all(outcome.counters[name] for name in ("lost", "duplicated", "corrupted", "crashes"))


@pytest.mark.slow
def test_a_sound_outside_sketch_passes():
    assert sim.verify(small(), sketch=planted.Sound, examples=8).passed


@pytest.mark.slow
def test_a_planted_order_dependence_is_shrunk_to_a_file_that_replays():
    sketch = f"{planted.__file__}:KeepsOrder"
    found = json_of("verify", "quickstart", *SHORT, "--sketch", sketch, status=1)
    case = sim.load_scenario(found["counterexample"])
    assert (case.processes, len(set(case.stream.values)), case.faults) == (1, 2, ())
    assert "Different" in call(*shlex.split(found["replay"])[1:], status=1).stdout
    assert json_of("run", found["counterexample"])["identical"]


@pytest.mark.slow
def test_a_protocol_that_does_not_resend_is_caught_and_shrunk(monkeypatch):
    monkeypatch.setattr("sim.verification.law_checker.LawChecker.search", lambda self: None)
    found = json_of("verify", "quickstart", *SHORT, "--set", "protocol.resend=false", status=1)
    assert "never arrived" in found["violation"]
    assert sim.load_scenario(found["counterexample"]).processes <= 3
    assert not json_of("run", found["counterexample"], status=1)["complete"]
    assert json_of("run", found["counterexample"], "--set", "protocol.resend=true")["identical"]


@pytest.mark.slow
def test_datasketches_hll_yields_a_small_counterexample():
    found = json_of("verify", "quickstart", *SHORT, "--sketch", f"{EXAMPLE}:Hll", status=1)
    case = sim.load_scenario(found["counterexample"])
    assert case.processes <= 2
    assert len(case.stream.values) <= 10
    call(*shlex.split(found["replay"])[1:], status=1)


def test_an_exception_in_an_outside_sketch_is_a_violation_with_its_place():
    outcome = sim.verify(small(), sketch=planted.Raises, examples=20)
    assert "Raises.merge raised KeyError: 'planted'" in outcome.violation
    assert "planted.py:" in outcome.violation


@pytest.mark.slow
def test_an_outside_sketchs_objects_are_finalized_at_exit():
    Path("mine.py").write_text(
        Path(planted.__file__).read_text()
        + "class Mine(Sound):\n    log = open('log', 'w')\n    log.write('kept')\n"
    )
    arguments = ["run", "quickstart", *SHORT, "--sketch", "mine.py:Mine"]
    subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
    assert Path("log").read_text() == "kept"


def test_what_cannot_be_verified_is_refused():
    assert "lacks update" in refusal("verify", "quickstart", "--sketch", "pathlib:Path")
    assert "nothing to verify" in refusal("verify", "quickstart", "--set", "sketch=knw")


def test_a_scenario_alone_never_imports_code():
    Path("mine.py").write_text("open('imported', 'w')")
    assert "is unknown" in refusal("run", "quickstart", "--set", "sketch.algorithm=mine.py:Mine")
    assert not Path("imported").exists()
