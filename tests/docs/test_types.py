"""The manual's Python, and the examples in docstrings, as an editor and a reader meet them."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sim
import sketches
from tests.docs.pages import LOOSELY, PAGES, ROOT, blocks

MISTAKES = [
    'sketches.count("t.csv", epsilom=0.1)',
    'sketches.count("t.csv", delimiter=5)',
    'sketches.count("t.csv", by="land").estimate()',
    'sketches.count_with_report("t.csv", engine="spark")',
    'sketches.load("t.sketch", totl=True)',
    "sketches.Sketchh",
    "sim.Resultt",
]
EXPORTS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (sketches, sim)
    for name in module.__all__
    if callable(getattr(module, name))
}


def python_of(page):
    for language, block in blocks(page.read_text(encoding="utf-8")):
        if language == "pycon":
            yield from (example.source for example in doctest.DocTestParser().get_examples(block))
        elif language == "python":
            yield block


@pytest.mark.slow
def test_every_call_in_the_manual_type_checks_and_mistakes_do_not():
    for page in PAGES:
        Path(f"page_{page.stem.replace('-', '_')}.py").write_text("".join(python_of(page)))
    Path("mistakes.py").write_text("\n".join(["import sim, sketches", *MISTAKES]))
    # Examples need no annotations, and other libraries' types are not ours to check.
    Path("mypy.ini").write_text(
        f"[mypy]\nmypy_path = {ROOT}\nstrict = True\ndisallow_untyped_defs = False\n"
        "disallow_untyped_calls = False\nallow_redefinition = True\nignore_missing_imports = True\n"
        "[mypy-sketches.*,sim.*]\nfollow_imports = silent\n"
        "[mypy-dask.*,distributed.*,pyspark.*,polars.*,duckdb.*,pandas.*,matplotlib.*]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    files = [path.name for path in Path().glob("*.py")]
    said = subprocess.run([sys.executable, "-m", "mypy", *files], capture_output=True, text=True)
    errors = set(re.findall(r"^(\S+\.py:\d+): error", said.stdout, re.MULTILINE))
    assert errors == {f"mistakes.py:{line + 2}" for line in range(len(MISTAKES))}, said.stdout


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_documented_and_its_examples_hold(name):
    export, report = EXPORTS[name], []
    assert inspect.getdoc(export)
    assert ">>>" in export.__doc__ or (inspect.isclass(export) and issubclass(export, Exception))
    for test in doctest.DocTestFinder().find(
        export, name, globs={"sketches": sketches, "sim": sim}
    ):
        doctest.DocTestRunner(optionflags=LOOSELY).run(test, None, report.append)
    assert not report, "".join(report)
