"""The manual's code blocks, and how each kind is run.

- `console`: each `$` line runs in bash, and must print the lines below it. It must exit with 0,
  or with N if it ends in `# exits N`.
- `pycon`: a doctest.
- Any block that opens with a comment such as `# visits.yaml` is saved under that name.

In expected output `...` stands for any text. Other blocks are not run.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
PROGRESS = re.compile(r"[\w -]+: (\d+%|[\d,]+)$")  # printed only on a slow machine


def blocks(text):
    return re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def file_name(block):
    named = re.match(r"# (\w+\.\w+)\n", block)
    return named and named[1]


def commands(block):
    """Each command with its expected output."""
    return re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)


def check_command(command, expected):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        env={**os.environ, "PATH": path, "COLUMNS": "100"},
        capture_output=True,
        text=True,
    )
    stated = re.search(r"# exits (\d+)$", command)
    transcript = f"$ {command}\n{done.stdout}{done.stderr}"
    assert done.returncode == int(stated[1] if stated else 0), transcript
    shown = expected.splitlines(keepends=True)
    notes = [line for line in done.stderr.splitlines(keepends=True) if not PROGRESS.match(line)]
    assert set(notes) <= set(shown), transcript
    results = "".join(line for line in shown if line not in notes)
    assert doctest.OutputChecker().check_output(results, done.stdout, LOOSELY), transcript


def run_page(text):
    """Runs its blocks in order, in the current folder."""
    names = {}
    for language, block in blocks(text):
        if name := file_name(block):
            Path(name).write_text(block, encoding="utf-8")
        elif language == "console":
            for command, expected in commands(block):
                check_command(command, expected)
        elif language == "pycon":
            test, report = doctest.DocTestParser().get_doctest(block, names, "page", None, 0), []
            doctest.DocTestRunner(optionflags=LOOSELY).run(test, None, report.append, False)
            assert not report, "".join(report)
            names = test.globs
