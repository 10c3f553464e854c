"""Fuzzes our reader of Parquet pages: where it and pyarrow both read a file whole, they agree."""

import sys

import atheris
import pyarrow as pa

with atheris.instrument_imports(include=["sketches.files.formats.parquet"]):
    from tests.sketches.files.parquet_pages import parquet_bytes, read_pages, read_with_pyarrow

NUMBERS = [None if n % 7 == 0 else n * n % 23 for n in range(60)] + [5] * 20
FILES = [
    parquet_bytes(
        column,
        compression=compression,
        use_dictionary=coded,
        data_page_version=version,
        write_statistics=False,
        store_schema=False,
    )
    for column in (pa.array(NUMBERS), pa.array([n and "x" * n for n in NUMBERS if n != 0]))
    for compression in ("none", "snappy")
    for coded in (False, True)
    for version in ("1.0", "2.0")
]


def check(data):
    source = atheris.FuzzedDataProvider(data)
    content = bytearray(source.PickValueInList(FILES))
    for _ in range(source.ConsumeIntInRange(1, 4)):
        content[source.ConsumeIntInRange(0, len(content) - 1)] = source.ConsumeUInt(1)
    ours = read_pages(bytes(content))
    try:
        theirs = read_with_pyarrow(bytes(content))
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        return
    assert ours == theirs or len(ours[0]) != len(theirs[0]) or not ours[0]


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
