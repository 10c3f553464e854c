import pytest

from sim.counting import files


@pytest.fixture(autouse=True)
def _small_files_are_shared_out_too(monkeypatch):
    monkeypatch.setattr(files, "MIN_PARTITION_SIZE", 1)
