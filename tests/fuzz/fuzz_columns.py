"""Fuzzes the kernels of columns: any bytes in any layout are refused, or are read as defined."""

import sys

import atheris

with atheris.instrument_imports(include=["sketches"]):
    from tests.sketches.kernels.test_columns import check_any_bytes

if __name__ == "__main__":
    atheris.Setup(sys.argv, check_any_bytes)
    atheris.Fuzz()
