"""Windows, tables and pickles that release 0.2.0 wrote keep opening, merging and widening."""

import pickle

import pytest

pytest.importorskip("pyarrow")

import sketches
from tests.golden.windows import CASES, FOLDER, counted


@pytest.mark.parametrize("suffix", ["sketch", "parquet"])
@pytest.mark.parametrize("name", CASES)
def test_a_stored_file_is_what_its_rows_give_today(name, suffix):
    fresh, stored = counted(**CASES[name]), FOLDER / f"{name}.{suffix}"
    assert sketches.load(stored).to_bytes() == fresh.to_bytes()
    sketches.save(fresh, f"new.{suffix}", table=suffix == "parquet")
    assert sketches.load([stored, f"new.{suffix}"]) == fresh


@pytest.mark.parametrize("name", CASES)
def test_a_pickle_is_what_its_rows_give_today(name):
    fresh = counted(**CASES[name])
    seed, stored = pickle.loads((FOLDER / f"{name}.pickle").read_bytes())
    assert (seed, stored, stored | fresh) == (fresh.seed, fresh, fresh)


@pytest.mark.parametrize("suffix", ["sketch", "parquet"])
def test_stored_days_widen_to_the_weeks_of_their_rows(suffix):
    weeks = {"window": {"ts": "1w"}, "zone": "Europe/Paris"}
    assert sketches.load(FOLDER / f"days-paris.{suffix}", **weeks) == counted(**weeks)
