"""What the stored files were made of. `python -m tests.golden.cases` writes those that are absent.

A file that exists is never written again: it stands for what users have stored.
"""

import datetime as dt
import uuid
from decimal import Decimal
from pathlib import Path

import sketches
from tests.sketches.support import FORMS, sketch_of, small_seed

FOLDER = Path(__file__).parent / "format-1"

KINDS_OF_VALUE = {
    "integers": [0, 1, -1, 2**63 - 1, -(2**63)],
    "huge-integers": [2**63, 2**64 - 1, -(10**30)],
    "floats": [0.5, -1e-300, float("inf")],
    "text": ["", "007", "café", "x" * 17, "y" * 129, "z" * 1025],
    "bytes": [b"\xff", b"\x00"],
    "decimals": [Decimal("1.50"), Decimal("-0.001")],
    "dates": [dt.date(2024, 2, 29), dt.date(1, 1, 1)],
    "timestamps": [dt.datetime(2024, 2, 29, 12, 0, 0, 1), dt.datetime(1900, 1, 1)],
    "uuids": [uuid.UUID(int=0xABC)],
    "tuples": [("a,", "b"), ("a", ",b"), (None, 1), (1, (2, 3))],
}


def _groups():
    groups = sketches.Groups(small_seed("karayel"), ["label", "parity"])
    labels = ["a", 7, 0.5, None, dt.datetime(2024, 1, 1), *["large"] * 95]
    groups.update(range(100), by=[labels, [n % 2 for n in range(100)]])
    return groups


def cases():
    """Each file's name, and what makes it afresh."""
    for kind, values in KINDS_OF_VALUE.items():
        yield f"values-{kind}", lambda values=values: sketch_of(values, seed=7)
    for name in FORMS:
        for size in (5, 60 if name.startswith(("karayel-proven", "knw-l0")) else 3000):
            yield f"{name}-{size}", lambda n=name, size=size: sketch_of(range(size), small_seed(n))
    for name in ("karayel", "pcsa"):
        yield f"{name}-default", lambda name=name: sketch_of(range(10**6), name)
    yield "certified-default", lambda: sketch_of(range(50_000), "certified")
    yield "groups", _groups


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, make in cases():
        if not (path := FOLDER / f"{name}.sketch").exists():
            path.write_bytes(make().to_bytes())
