"""Every source gives the digest of a plain Python set, or else warns or refuses.

`DISTINCTLY_EXAMPLES=300 pytest tests/sources -m slow` runs it long.
"""

import os
import tempfile
from collections import Counter
from contextlib import chdir

import dask
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import sketches
from sketches.counting.tables import slices
from sketches.files.decoding import byte_streams
from sketches.files.formats import arrow_based
from tests.sketches.support import sketch_of
from tests.sources.catalog import SOURCES
from tests.sources.logical import tables
from tests.sources.questions import QUESTIONS, whole_rows

# A head is 60 rows or 64 kB. Keys are made 16,384 at a time, and tables are cut at 131,072 rows.
SHORT, LONG = [0, 0, 70], [0, 70, 5000, 17_000, 132_000]
EXAMPLES = int(os.environ.get("DISTINCTLY_EXAMPLES", "0"))


def expected(answer, dimensions):
    if not isinstance(answer, dict):
        return sketch_of(answer)
    groups = sketches.Groups(sketches.init(), dimensions)
    for key, values in answer.items():
        groups.update(values, by=[[label] * len(values) for label in key])
    return groups


def outcome(source, logical, options, answer, jobs):
    named = [*options.get("columns", logical.kinds), *options.get("by", ())]
    types = logical.types(logical.kinds if "where" in options else named) if source.is_text else {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder), dask.config.set(scheduler="sync"):
        made = source.make(logical.arrow())
        made = None if "sql" in dict(source.options) else made
        try:
            report = sketches.count_with_report(
                made, **options, **dict(source.options), types=types, jobs=jobs
            )
        except sketches.InputError:
            return "refused"
    if report.counted == expected(answer, getattr(report.counted, "by", ())):
        return "right"
    assert report.warnings, "a wrong sketch, and no warning"
    return "warned"


def check(source, repeats, examples):
    outcomes = Counter()
    questions = [q for q in QUESTIONS if source.has_whole_rows or q is not whole_rows]

    @settings(
        max_examples=examples,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )
    @given(tables(source.kinds, repeats), st.sampled_from(questions), st.integers(1, 3), st.data())
    def agrees(logical, question, jobs, data):
        options, answer = question(logical, lambda choices: data.draw(st.sampled_from(choices)))
        outcomes[outcome(source, logical, options, answer, jobs)] += 1

    agrees()
    return outcomes


@pytest.mark.parametrize("name", SOURCES)
def test_a_source_agrees_with_a_set_in_small_batches(name, monkeypatch):
    monkeypatch.setattr(slices, "BATCH_ROWS", 32)
    monkeypatch.setattr(arrow_based, "_BATCH_ROWS", 32)
    monkeypatch.setattr(byte_streams, "_HEAD_SIZE", 256)
    monkeypatch.setattr(byte_streams, "BLOCK_SIZE", 512)
    source = SOURCES[name]
    outcomes = check(source, SHORT, EXAMPLES or 8)
    # A source that always refused would pass. Only text is ever ambiguous.
    assert outcomes["right"] >= outcomes.total() / (4 if source.is_text else 1.15), outcomes


@pytest.mark.slow
@pytest.mark.parametrize("name", SOURCES)
def test_a_source_agrees_with_a_set_at_the_real_sizes(name):
    assert check(SOURCES[name], LONG if EXAMPLES else LONG[1:-1], EXAMPLES // 10 or 6)["right"]
