import re

import numpy as np
import pytest

import sim
import sketches
from sim.cli.main import COMMANDS, distinctly
from sim.cli.reference import reference
from sim.scenario import network_keys, schema, stream_keys, sweep_keys, topology_keys, window_keys
from sim.scenario.loading import shipped_scenarios
from sim.scenario.values import Section
from tests.docs.pages import PAGES, ROOT, run_page

TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}
MANUAL = "\n".join(TEXTS.values())
WITH_LONG_RUNS = ("live", "reports", "retention", "simulator", "tutorial", "verify", "windows")
WITH_EXAMPLES = [
    pytest.param(page, marks=[pytest.mark.slow] if page.stem in WITH_LONG_RUNS else [])
    for page in PAGES
    if re.search("```(console|pycon)", TEXTS[page])
]


@pytest.fixture
def _beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("_beside_the_examples")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_print_what_the_page_says(page):
    run_page(TEXTS[page])


@pytest.mark.parametrize(
    "wrong",
    [
        "console\n$ echo 1\n2",
        "console\n$ echo 1 >&2\n2",
        "console\n$ echo oops >&2",
        "console\n$ false",
        "pycon\n>>> 1 + 1\n3",
    ],
)
def test_a_wrong_example_is_caught(wrong):
    with pytest.raises(AssertionError):
        run_page(f"```{wrong}\n```\n")


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", TEXTS[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(TEXTS[target]), f"{file}#{anchor}"
    assert page == PAGES[0] or f"(docs/{page.name})" in TEXTS[PAGES[0]]


def test_every_source_file_and_test_that_is_named_exists():
    folders = "|".join({path.name for path in ROOT.glob("s*/**/") if path.name.isidentifier()})
    paths = re.findall(rf"`((?:tests|benchmarks|docs|\.ci|{folders})/[\w./-]*)`", MANUAL)
    modules = re.findall(r"python -m ((?:benchmarks|sim|tests)[\w.]+)", MANUAL)
    paths += [f"{module.replace('.', '/')}.py" for module in modules]
    assert [path for path in paths if not (ROOT / path).exists()] == []
    suite = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("tests/**/test_*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", MANUAL) if f"{name}(" not in suite] == []


def test_the_reference_is_what_the_help_says():
    assert TEXTS[ROOT / "docs" / "reference.md"] == reference(), "run `make reference`"


def missing_from(text, names):
    return [name for name in names if not re.search(rf"[`.\s{{]{re.escape(name)}\b", text)]


def test_every_flag_export_algorithm_and_scenario_is_in_the_manual():
    commands = [distinctly.get_command(None, name) for name in COMMANDS]
    flags = {flag for c in commands for p in c.params for flag in p.opts if flag.startswith("--")}
    names = [*flags, *sketches.__all__, *sim.__all__, *sketches.algorithms(), *shipped_scenarios()]
    prose = "\n".join(text for page, text in TEXTS.items() if page.name != "reference.md")
    assert missing_from(prose, names) == []


def test_every_scenario_key_is_in_the_reference():
    modules = (network_keys, schema, stream_keys, sweep_keys, topology_keys, window_keys)
    found = [thing for module in modules for thing in vars(module).values()]
    sections = [s for s in found if isinstance(s, type) and issubclass(s, Section)]
    keys = {key for section in sections for key in section.key_names()}
    assert {"processes", "p99", "slowdown"} <= keys
    assert missing_from(TEXTS[ROOT / "docs" / "scenarios.md"], keys) == []


def test_the_table_from_epsilon_to_size_is_what_sketches_have():
    cell = r" ([\d.,]*\d)[^|]*\|"
    rows = re.findall(rf"^\|{cell * 5}$", TEXTS[ROOT / "README.md"], re.MULTILINE)
    assert len(rows) == 5
    for row in rows:
        epsilon, error, size, exact, precision = (float(text.replace(",", "")) for text in row)
        sketch = sketches.new(epsilon=epsilon)
        sketch.update(np.arange(20_000_000))
        facts = sketch.seed.describe()
        assert (facts["exact_up_to"], facts["bins"]) == (exact, 2**precision)
        assert 100 * facts["standard_error"] == pytest.approx(error, rel=0.03)
        assert len(sketch.to_bytes()) / 1000 == pytest.approx(size, rel=0.03)
