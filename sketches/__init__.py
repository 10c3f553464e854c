"""Distinct-count sketches whose bytes depend on the set of values alone.

>>> import sketches
>>> monday, tuesday = sketches.new(), sketches.new()
>>> monday.update(["alice", "bob"])
>>> tuesday.update(["bob", "carol"])
>>> (monday | tuesday).estimate()
3.0
"""

from sketches.core.seed import Seed
from sketches.core.sketch import Sketch, from_bytes
from sketches.core.traits import Traits
from sketches.errors import CorruptError, IncompatibleError
from sketches.kernels import backend
from sketches.operations import estimate, init, merge, new, single, traits
from sketches.registry import algorithms
from sketches.values.containers import Columns, TextSpans
from sketches.values.sources import keys

__all__ = [
    "Columns",
    "CorruptError",
    "IncompatibleError",
    "Seed",
    "Sketch",
    "TextSpans",
    "Traits",
    "algorithms",
    "backend",
    "estimate",
    "from_bytes",
    "init",
    "keys",
    "merge",
    "new",
    "single",
    "traits",
]
