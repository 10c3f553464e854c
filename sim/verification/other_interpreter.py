"""Makes the same sketches in another interpreter, whose `hash` of text and bytes is another."""

import importlib.util
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sim.algorithms import LibraryAlgorithm, OutsideAlgorithm, OutsideSketch, OutsideSketchError
from sim.scenario import Scenario, load_scenario
from sim.verification.findings import LawViolation
from sim.verification.sketch_under_test import Keys, SketchUnderTest

_CHILD = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from sim.verification.other_interpreter import serve; serve(sys.argv[1])"
)


class Unavailable(Exception):
    """The class cannot be brought into another interpreter, which is no fault of its counting."""


class _Output(NamedTuple):
    data: bytes
    answer: str


def first_difference(
    scenario: Scenario,
    sketch: type[OutsideSketch] | None,
    subject: SketchUnderTest,
    streams: Sequence[Keys],
    thorough: bool,
) -> tuple[LawViolation, Keys] | None:
    """The first of the streams on which interpreters differ.

    This interpreter's hash seed may be new each time. So a difference is looked for again between
    two with fixed seeds, where it replays. `thorough` goes there at once.
    """
    keys = scenario.sketch.model_dump(exclude_none=True) | {"seed": subject.algorithm.hash_seed}
    here = _make(subject, streams)
    job = keys, _portable(sketch), subject.weighted, streams
    first, second = (2, 1) if os.environ.get("PYTHONHASHSEED") == "1" else (1, 2)
    there = _elsewhere(job, first)
    if there == here and not thorough:
        return None
    for one, other in ((there, _elsewhere(job, second)), (here, there)):
        for stream, ours, theirs in zip(streams, one, other, strict=True):
            if ours.data != theirs.data:
                return LawViolation("interpreter", "the bytes differ there"), stream
            if ours.answer != theirs.answer:
                detail = f"the same bytes give {ours.answer} in one, and {theirs.answer} in another"
                return LawViolation("interpreter", detail), stream
    return None


def _make(subject: SketchUnderTest, streams: Sequence[Keys]) -> list[_Output]:
    sketches = map(subject.of, streams)
    return [_Output(subject.dump(sketch), str(subject.answer(sketch))) for sketch in sketches]


def _portable(sketch: type[OutsideSketch] | None) -> tuple[str, str | None, bytes]:
    """The class's module, that module's file if it is to be imported anew, and a pickle."""
    if sketch is None:
        return "", None, pickle.dumps(None)
    name = sketch.__module__
    file = getattr(sys.modules.get(name), "__file__", None) if name != "__main__" else None
    try:
        if file and "<locals>" not in sketch.__qualname__:
            return name, file, pickle.dumps(sketch)
        import cloudpickle  # sends the class itself, as from a script or a notebook

        return name, file, cloudpickle.dumps(sketch)
    except Exception as error:
        raise Unavailable(f"{type(error).__name__}: {error}") from error


def _elsewhere(job: tuple[Any, ...], hash_seed: int) -> list[_Output]:
    # Files and not pipes, since the class may print.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_bytes(pickle.dumps(job))
        ended = subprocess.run(
            [sys.executable, "-c", _CHILD, folder, *map(str, sys.path)],
            env=os.environ | {"PYTHONHASHSEED": str(hash_seed)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
        if not Path(folder, "made").exists():
            lines = ended.stderr.decode(errors="replace").strip().splitlines()
            raise Unavailable(lines[-1] if lines else f"exit status {ended.returncode}")
        made: list[_Output] | str = pickle.loads(Path(folder, "made").read_bytes())
    if isinstance(made, str):
        raise OutsideSketchError(made)
    return made


def serve(folder: str) -> None:
    job = pickle.loads(Path(folder, "job").read_bytes())
    keys, (module, file, pickled), weighted, streams = job
    if file and "." not in module and importlib.util.find_spec(module) is None:
        spec = importlib.util.spec_from_file_location(module, file)
        assert spec is not None
        assert spec.loader is not None
        sys.modules[module] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[module])
    scenario = load_scenario({"processes": 1, "sketch": keys, "stream": {"values": []}})
    sketch = pickle.loads(pickled)
    algorithm = OutsideAlgorithm(sketch, scenario) if sketch else LibraryAlgorithm(scenario)
    subject = SketchUnderTest(algorithm, weighted)
    made: list[_Output] | str
    try:
        made = _make(subject, streams)
    except OutsideSketchError as error:
        made = str(error)
    Path(folder, "made").write_bytes(pickle.dumps(made))
