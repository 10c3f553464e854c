"""Makes the same sketches in another interpreter, whose `hash` of text and bytes is another."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sim.algorithms import NotPortable, OutsideSketchError
from sim.algorithms.watchdog import watchdog
from sim.verification.findings import LawViolation
from sim.verification.sketch_under_test import Keys, SketchUnderTest

_CHILD = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from sim.verification.other_interpreter import serve; serve(sys.argv[1])"
)


class _Output(NamedTuple):
    data: bytes
    answer: str


def first_difference(
    subject: SketchUnderTest, streams: Sequence[Keys], thorough: bool
) -> tuple[LawViolation, Keys] | None:
    """The first of the streams on which interpreters differ.

    This interpreter's hash seed may be new each time. So a difference is looked for again between
    two with fixed seeds, where it replays. `thorough` goes there at once.

    One of the two has used another sketch seed before, which shows a table that is made once for
    the first seed, and then serves all.
    """
    here = _make(subject, streams)
    first, second = (2, 1) if os.environ.get("PYTHONHASHSEED") == "1" else (1, 2)
    there = _elsewhere(subject, streams, first, after_other_seed=True)
    if there == here and not thorough:
        return None
    again = _elsewhere(subject, streams, second, after_other_seed=False)
    for one, other in ((there, again), (here, there)):
        for stream, ours, theirs in zip(streams, one, other, strict=True):
            if ours.data != theirs.data:
                detail = "the bytes differ there, or after a sketch of another seed was used"
                return LawViolation("interpreter", detail), stream
            if ours.answer != theirs.answer:
                detail = f"the same bytes give {ours.answer} in one, and {theirs.answer} in another"
                return LawViolation("interpreter", detail), stream
    return None


def _make(subject: SketchUnderTest, streams: Sequence[Keys]) -> list[_Output]:
    sketches = map(subject.of, streams)
    return [_Output(subject.dump(sketch), str(subject.answer(sketch))) for sketch in sketches]


def _elsewhere(
    subject: SketchUnderTest, streams: Sequence[Keys], hash_seed: int, after_other_seed: bool
) -> list[_Output]:
    # Files and not pipes, since the class may print.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_bytes(pickle.dumps((subject, streams, after_other_seed)))
        ended = subprocess.run(
            [sys.executable, "-c", _CHILD, folder, *map(str, sys.path)],
            env=os.environ | {"PYTHONHASHSEED": str(hash_seed)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if not Path(folder, "made").exists():
            lines = ended.stderr.decode(errors="replace").strip().splitlines()
            raise NotPortable(lines[-1] if lines else f"exit status {ended.returncode}")
        made: list[_Output] | OutsideSketchError = pickle.loads(Path(folder, "made").read_bytes())
    if isinstance(made, OutsideSketchError):
        raise made
    return made


def serve(folder: str) -> None:
    subject, streams, after_other_seed = pickle.loads(Path(folder, "job").read_bytes())
    made: list[_Output] | OutsideSketchError
    try:
        with watchdog.watching():
            if after_other_seed:
                _make(subject.varied(1), streams)
            made = _make(subject, streams)
    except OutsideSketchError as error:
        made = error
    Path(folder, "made").write_bytes(pickle.dumps(made))
