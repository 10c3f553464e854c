import doctest
import subprocess
import sys
from pathlib import Path

import pytest

import sim

WITH_EXAMPLES = [name for name in sim.__all__ if name not in ("InputError", "Sweep")]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name.lower().startswith("verif")))
        for name in WITH_EXAMPLES
    ],
)
def test_the_example_in_each_docstring_runs(name):
    thing, report = getattr(sim, name), []
    test = doctest.DocTestParser().get_doctest(thing.__doc__, {"sim": sim}, name, None, 0)
    assert test.examples
    doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert not report, "".join(report)


@pytest.mark.slow
def test_mypy_refuses_a_name_that_is_not_exported():
    Path("use.py").write_text("import sim\nsim.Result, sim.sweep\nsim.Resultt\n")
    # Without following imports, only this file and `sim/__init__.py` are read.
    files = ["use.py", sim.__file__]
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=skip", *files]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    (error,) = [line for line in lines if line.startswith("use.py")]
    assert '"Resultt"' in error
