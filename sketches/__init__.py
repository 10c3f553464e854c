"""Distinct-count sketches that are deterministic: their bytes depend on the set of values alone.

>>> import sketches
>>> monday, tuesday = sketches.new(), sketches.new()
>>> monday.update(["alice", "bob"])
>>> tuesday.update(["bob", "carol"])
>>> (monday | tuesday).estimate()
3.0
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sketches.core.catalog import algorithms
from sketches.core.catalog import register as _register
from sketches.core.operations import estimate, init, keys, merge, new, options, single, traits
from sketches.core.seed import Seed
from sketches.core.sketch import Sketch, from_bytes
from sketches.core.traits import Traits
from sketches.errors import (
    CorruptError,
    DataWarning,
    Error,
    IncompatibleError,
    IncompleteError,
    InputError,
)
from sketches.kernels import backend
from sketches.registry import HOMES as _HOMES
from sketches.values.containers import Columns, TextSpans
from sketches.version import __version__

_register(_HOMES)

# Imported on first use, so that a program loads only what it needs.
_LAZY = {
    "Groups": "groups.grouped",
    "Overlap": "overlaps.comparison",
    "Pairs": "overlaps.intersections",
    "Regions": "overlaps.intersections",
    "Report": "counting.run",
    "Retention": "overlaps.cohorts",
    "SetExpression": "overlaps.expression",
    "compare": "overlaps.comparison",
    "count": "counting.api",
    "count_with_report": "counting.api",
    "find_files": "files.locations.paths",
    "load": "files.loading",
    "overlap": "overlaps.intersections",
    "register": "counting.sql",
    "retention": "overlaps.cohorts",
    "save": "files.saved",
    "estimate_in_passes": "papers.survey.bjkst_bins",
    "from_dask": "counting.from_dask",
}

if TYPE_CHECKING:
    from sketches.counting.api import count, count_with_report
    from sketches.counting.from_dask import from_dask
    from sketches.counting.run import Report
    from sketches.counting.sql import register
    from sketches.files.loading import load
    from sketches.files.locations.paths import find_files
    from sketches.files.saved import save
    from sketches.groups.grouped import Groups
    from sketches.overlaps.cohorts import Retention, retention
    from sketches.overlaps.comparison import Overlap, compare
    from sketches.overlaps.expression import SetExpression
    from sketches.overlaps.intersections import Pairs, Regions, overlap
    from sketches.papers.survey.bjkst_bins import estimate_in_passes
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'sketches' has no attribute {name!r}")
        return getattr(import_module(f"sketches.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)


__all__ = [
    "Columns",
    "CorruptError",
    "DataWarning",
    "Error",
    "Groups",
    "IncompatibleError",
    "IncompleteError",
    "InputError",
    "Overlap",
    "Pairs",
    "Regions",
    "Report",
    "Retention",
    "Seed",
    "SetExpression",
    "Sketch",
    "TextSpans",
    "Traits",
    "__version__",
    "algorithms",
    "backend",
    "compare",
    "count",
    "count_with_report",
    "estimate",
    "estimate_in_passes",
    "find_files",
    "from_bytes",
    "from_dask",
    "init",
    "keys",
    "load",
    "merge",
    "new",
    "options",
    "overlap",
    "register",
    "retention",
    "save",
    "single",
    "traits",
]
