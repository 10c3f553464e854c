import math

import numpy as np
import pytest

import sketches
from tests.sketches.support import sketch_of


def test_the_defaults():
    assert sketches.new().seed == sketches.init("karayel", epsilon=0.02, delta=0.05, seed=0)
    assert sketches.init().options == {"bins": 2**14}


def test_numpy_numbers_are_numbers():
    assert sketches.init(epsilon=np.float64(0.02), seed=np.int8(3)) == sketches.init(seed=3)


def test_a_seed_from_the_system_is_kept_in_the_sketch():
    sketch = sketch_of(["a"], seed=None)
    assert sketch.seed != sketches.init(seed=None)
    assert sketches.from_bytes(sketch.to_bytes()) == sketch_of(["a"], seed=sketch.seed.seed)


@pytest.mark.parametrize(
    ("parameters", "error", "message"),
    [
        ({"algorithm": "karayal"}, ValueError, "unknown algorithm 'karayal'; choose from karayel"),
        ({"algorithm": 0.02}, TypeError, "algorithm must be a name"),
        ({"epsilon": 0}, ValueError, "epsilon must be"),
        ({"epsilon": 1}, ValueError, "epsilon must be"),
        ({"epsilon": math.nan}, ValueError, "epsilon must be"),
        ({"epsilon": "0.1"}, TypeError, "epsilon must be a number"),
        ({"epsilon": 1e-6}, ValueError, "the limit is 67,108,864; choose a larger epsilon"),
        ({"delta": 5}, ValueError, "delta must be"),
        ({"seed": -1}, ValueError, "seed must be from 0"),
        ({"seed": 2**64}, ValueError, "seed must be from 0"),
        ({"seed": 1.5}, TypeError, "seed must be a whole number"),
        ({"seed": True}, TypeError, "seed must be a whole number"),
        ({"bins": 100}, ValueError, "bins must be a power of two"),
        ({"bin": 64}, TypeError, "no option 'bin'; it takes epsilon, delta, seed, bins"),
    ],
)
def test_a_bad_parameter_is_named(parameters, error, message):
    with pytest.raises(error, match=message):
        sketches.new(**parameters)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"seed": 9}, r"differ in seed \(0 and 9\)$"),
        ({"algorithm": "pcsa"}, r"differ in algorithm \(karayel and pcsa\)$"),
        ({"epsilon": 0.1}, r"epsilon \(0.02 and 0.1\), bins \(16384 and 1024\)$"),
        ({"delta": 0.04}, r"differ in delta \(0.05 and 0.04\)$"),
    ],
)
def test_a_refused_merge_names_what_differs_and_changes_neither_side(parameters, message):
    ours, theirs = sketch_of([1]), sketch_of([2], **parameters)
    with pytest.raises(sketches.IncompatibleError, match=message):
        ours |= theirs
    assert (ours, theirs) == (sketch_of([1]), sketch_of([2], **parameters))


def test_only_sketches_merge():
    with pytest.raises(TypeError, match="unsupported operand"):
        sketches.new() | {1}
    with pytest.raises(TypeError, match="expected sketches, not set"):
        sketches.merge(sketches.new(), {1})
