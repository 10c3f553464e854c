import os
from datetime import timedelta

import pytest

from sketches.files.locations import buckets, ranges, web
from tests.services.server import Server


@pytest.fixture
def without_settings(monkeypatch, tmp_path):
    """No client may find the settings of whoever runs the tests."""
    for name in [n for n in os.environ if n.startswith(("AWS_", "GOOGLE_", "AZURE_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.fixture
def server(monkeypatch, without_settings):
    soon = timedelta(milliseconds=1)
    backoff = {"init_backoff": soon, "max_backoff": 2 * soon, "base": 2}
    monkeypatch.setitem(buckets.RETRIES, "backoff", backoff)
    monkeypatch.setattr(web, "PAUSES", (0,) * len(web.PAUSES))
    monkeypatch.setattr(ranges, "PIECE_SIZE", 100_000)  # so that small files have several
    with Server() as running:
        for name, value in running.environment().items():
            monkeypatch.setenv(name, value)
        yield running
