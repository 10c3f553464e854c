"""Fuzzes the kernels for numbers, instants and JSON against their definitions."""

import sys

import atheris

from tests.sketches.kernels.parsing import check_fields_agree, check_parsers_agree

# Random bytes seldom get past the start of these.
STARTS = [
    b"",
    b"0.",
    b"2024-03-01",
    b"2024-03-01 12:00:00",
    b'{"a":',
    b'{"in":{"\\u00e9":',
    b'{"x":',
]


def check(data):
    source = atheris.FuzzedDataProvider(data)
    start, whole_rows = source.PickValueInList(STARTS), source.ConsumeBool()
    text = start + source.ConsumeBytes(source.remaining_bytes())
    check_parsers_agree(text)
    check_fields_agree(text, whole_rows)


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
