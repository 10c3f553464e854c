"""What is exported must be kept, so a change to this list has to be made on purpose."""

import doctest
import subprocess
import sys

import sketches


def test_the_exported_names():
    assert sorted(sketches.__all__) == [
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
    assert all(hasattr(sketches, name) for name in sketches.__all__)


def test_the_example_in_the_docstring():
    assert doctest.testmod(sketches) == (0, 5)


def test_counting_a_list_loads_no_heavy_package():
    program = (
        "import sys, sketches; s = sketches.new(); s.update(map(str, range(9999))); s.bounds();"
        "sketches.from_bytes(s.to_bytes()); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "pyarrow", "pandas", "trio", "sim"} & set(loaded)
