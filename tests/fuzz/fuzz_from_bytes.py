"""Fuzzes loading: changed bytes with a right checksum are refused, or are a sketch that works."""

import sys
import warnings
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["sketches"]):
    import sketches
    from tests.golden.cases import FOLDER
    from tests.sketches.support import resealed

    STORED = [path.read_bytes()[:-4] for path in sorted(FOLDER.iterdir())]
    for name in sketches.algorithms():
        sketches.traits(name)
    Groups = sketches.Groups


def damaged(content, source):
    """A stored file with a few runs of bytes replaced. Bytes made from nothing get nowhere."""
    content = bytearray(content)
    for _ in range(source.ConsumeIntInRange(1, 4)):
        at = source.ConsumeIntInRange(4, min(len(content), source.PickValueInList([90, 2**20])))
        size = source.ConsumeIntInRange(0, 8)
        gone = source.PickValueInList([size, size, 0, 1, len(content)])
        content[at : at + gone] = source.ConsumeBytes(size)
    return content


def check(data):
    source = atheris.FuzzedDataProvider(data)
    forged = resealed(damaged(source.PickValueInList(STORED), source))
    try:
        loaded = (Groups if forged.startswith(b"\xd1GRP") else sketches).from_bytes(forged)
    except sketches.CorruptError:
        return
    assert loaded.to_bytes() == forged
    if loaded.seed.traits.idempotent:
        assert (loaded | loaded).to_bytes() == forged
    sketch = loaded.total() if isinstance(loaded, Groups) else loaded
    if sketch.describe().get("form") != "failed":
        lower, upper = sketch.bounds()
        assert 0 <= lower <= upper
        assert sketch.estimate() >= 0
    with suppress(sketches.IncompatibleError):
        sketch.coarsen(0.9, 0.9).to_bytes()


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "naive-storing has overflowed")
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
