"""What pyproject.toml cannot say: the optional C extensions, and where the scenarios ship."""

import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup


def extension(name: str, folder: str) -> Extension:
    return Extension(
        name,
        sources=sorted(path.as_posix() for path in Path(folder).glob("*.c")),
        depends=sorted(path.as_posix() for path in Path(folder).glob("*.h")),
        extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-fvisibility=hidden"],
        # Without a compiler the Python definitions run, and give the same bytes.
        optional=True,
    )


EXTENSIONS = {
    "sketches.kernels._native": "sketches/kernels/native",
}

setup(
    packages=[*find_packages(include=["sketches*", "sim*"]), "sim.shipped_scenarios"],
    package_dir={"sim.shipped_scenarios": "scenarios"},
    package_data={"": ["py.typed", "*.pyi", "*.yaml", "templates/*"]},
    include_package_data=False,
    ext_modules=[
        extension(name, folder) for name, folder in EXTENSIONS.items() if Path(folder).is_dir()
    ],
)
