"""What pyproject.toml cannot say: the optional C extension, and where the scenarios ship."""

import os
import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup

# Without fused multiply-adds, an estimate does not depend on the processor's having them.
FLAGS = ["-fvisibility=hidden", "-ffp-contract=off"]
if "-fsanitize" not in os.environ.get("CFLAGS", ""):  # such a build takes minutes at -O3
    FLAGS.append("-O3")


def kernel_files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path("sketches/kernels").rglob(pattern))


setup(
    packages=[*find_packages(include=["sketches*", "sim*"]), "sim.shipped_scenarios"],
    package_dir={"sim.shipped_scenarios": "scenarios"},
    package_data={"": ["py.typed", "*.pyi", "*.yaml", "templates/*"]},
    include_package_data=False,
    ext_modules=[
        Extension(
            "sketches.kernels._native",
            sources=kernel_files("*.c"),
            depends=kernel_files("*.h"),
            extra_compile_args=["/std:c11"] if sys.platform == "win32" else FLAGS,
            libraries=[] if sys.platform == "win32" else ["m"],
            # Without a compiler the Python definitions run, and give the same bytes.
            optional=True,
        )
    ],
)
