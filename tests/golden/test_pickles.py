"""Pickles that release 0.1.0 wrote keep opening. They name functions, which must stay in place."""

import pickle
from pathlib import Path

import pytest

from tests.golden.cases import cases

FOLDER = Path(__file__).parent / "pickles-0.1.0"
CASES = dict(cases())


@pytest.mark.parametrize("protocol", [2, 5])
@pytest.mark.parametrize("name", ["karayel-default", "knw-l0-5", "kmv-3000", "groups"])
def test_a_pickle_holds_what_its_values_give_today(name, protocol):
    seed, counted = pickle.loads((FOLDER / f"{name}-{protocol}.pickle").read_bytes())
    fresh = CASES[name]()
    assert (seed, counted) == (fresh.seed, fresh)
    assert counted | fresh == fresh | fresh
