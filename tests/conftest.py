import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from sketches.counting import partitioning

# Seeded, so that a failure repeats; no deadline, so that a busy machine cannot cause one.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    """Child processes still find the tests, and the packages where these are not installed."""
    paths = [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _small_files_are_shared_out_too(monkeypatch):
    monkeypatch.setattr(partitioning, "MIN_PARTITION_SIZE", 1)
