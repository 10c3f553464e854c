"""Files that a release has written keep opening, and keep merging with new sketches."""

import os
import subprocess
import sys

import pytest

import sketches
from tests.golden.cases import FOLDER, cases

CASES = dict(cases())


@pytest.mark.parametrize("name", CASES)
def test_a_stored_file_is_what_its_values_give_today(name):
    data, fresh = (FOLDER / f"{name}.sketch").read_bytes(), CASES[name]()
    stored = (sketches.Groups if name == "groups" else sketches).from_bytes(data)
    assert fresh.to_bytes() == stored.to_bytes() == data
    if fresh.seed.traits.idempotent:
        assert (stored | fresh).to_bytes() == data


def test_no_stored_file_is_left_untested():
    assert {path.stem for path in FOLDER.iterdir()} == set(CASES)


@pytest.mark.parametrize(
    "kernels", [pytest.param("python", marks=pytest.mark.slow), "portable", "avx2"]
)
def test_every_kind_of_kernel_writes_the_same_files(kernels):
    program = (
        "from tests.golden.cases import *\n"
        "print(*(n for n, make in cases()"
        " if make().to_bytes() != (FOLDER / f'{n}.sketch').read_bytes()), sketches.backend())"
    )
    environment = os.environ | {"DISTINCTLY_KERNELS": kernels}
    done = subprocess.run(
        [sys.executable, "-c", program],
        env=environment,
        cwd=FOLDER.parents[2],
        capture_output=True,
        text=True,
    )
    if "is not available here" in done.stderr:
        pytest.skip(f"this processor has no {kernels}")
    assert done.stdout == ("python\n" if kernels == "python" else f"C ({kernels})\n"), done.stderr
