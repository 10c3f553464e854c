"""On load, a vector path that gives a wrong answer is passed over."""

import os
import subprocess
import sys

import pytest

import sketches
from sketches import kernels

emulated = pytest.mark.skipif(
    "EMULATED_AVX512" not in os.environ, reason="it needs the build of `make avx512`"
)
COUNT = """
import sketches
sketch = sketches.new()
sketch.update(range(100_000))
print(sketches.backend(), sketch.digest())
"""
# The extension is loaded first, so that its answer can be spoiled before the package asks for it.
SPOIL = """
import importlib.util, sys
spec = importlib.util.spec_from_file_location("sketches.kernels._native", {file!r})
native = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
answer = native.self_check
native.self_check = lambda: answer() ^ (native.vectors_in_use() in {wrong!r})
"""


def usable_paths():
    before = kernels.native.vectors_in_use()
    paths = [p for p in ("avx512", "avx2", "neon", "portable") if kernels.native.use_vectors(p)]
    kernels.native.use_vectors(before)
    return paths


def load(prelude="", **variables):
    """The kernels that a new interpreter takes, and its warnings. It must count as this one."""
    environment = os.environ | {"DISTINCTLY_KERNELS": ""} | variables
    done = subprocess.run(
        [sys.executable, "-c", prelude + COUNT], env=environment, capture_output=True, text=True
    )
    backend, _, digest = done.stdout.strip().rpartition(" ")
    sketch = sketches.new()
    sketch.update(range(100_000))
    assert digest == sketch.digest(), done.stderr
    return backend, done.stderr


@pytest.mark.parametrize("path", usable_paths())
def test_each_path_gives_the_known_answer(path):
    assert load(DISTINCTLY_KERNELS=path) == (f"C ({path})", "")


@pytest.mark.parametrize("failing", range(1, len(usable_paths()) + 1))
def test_the_next_path_stands_in_for_those_that_fail(failing):
    paths = usable_paths()
    backend, said = load(SPOIL.format(file=kernels.native.__file__, wrong=paths[:failing]))
    assert backend == [*(f"C ({path})" for path in paths), "python"][failing]
    assert [path for path in paths if f"the {path} kernels fail" in said] == paths[:failing]


@emulated
def test_the_emulated_build_runs_avx512():
    assert kernels.backend() == "C (avx512)"


@emulated
@pytest.mark.parametrize(
    "intrinsic", ["mullo", "compress_epi64", "compress_epi8", "reduce_add", "clmul"]
)
def test_one_wrong_bit_from_an_instruction_is_noticed(intrinsic):
    backend, said = load(FAULTY_INTRINSIC=intrinsic)
    assert backend == "C (avx2)"
    assert "the avx512 kernels fail their self-check" in said
