"""Naming the binary formats that are not read."""

import re

from sketches.errors import InputError

# Read as lines, these would give a count that means nothing.
_UNSUPPORTED = {
    rb"FEA1": "a Feather file of version 1. Save it again with a pyarrow of today",
    rb"PARE[^\r\n -~]": "an encrypted Parquet file. Decrypt it first",
    rb"(?s).{8}DUCK..\0\0": "a DuckDB database. In Python, pass a relation to sketches.count",
    rb"\x89HDF\r\n|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file. Export the table as Parquet",
    rb"\x93NUMPY": "a NumPy array. In Python, pass numpy.load(...) to sketches.count",
    rb"(?s)\x80[\x04\x05]\x95.{4}\0|\x80[\x02\x03][c}\]]": "a pickle. Export it as Parquet",
    rb"<stata_dta>|\$FL[23]@|\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB|RD[XA][23]\n|X\n\0\0\0": (
        "a file of Stata, SPSS, SAS or R. Export the table as CSV"
    ),
    rb"SEQ[\x04-\x06][^\r\n]org": "a Hadoop sequence file. Convert it to Parquet",
    rb"PGDMP\x01": "a PostgreSQL archive. Export the table as CSV",
    rb"%PDF-[12]\.|\x89PNG\r\n|\xff\xd8\xff[\xdb-\xee]": "a PDF file or a picture, and no table",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV",
    rb"7z\xbc\xaf|Rar!\x1a": "compressed by 7-Zip or RAR. Extract it first",
    rb"\x82SNAPPY\0|\x89LZO\0|\x1f\x9d|LZIP\x01|\x5d\0\0.\0": (
        "compressed by snappy-java, LZO, compress or LZMA. Decompress it first"
    ),
}
_WITHOUT_MARKS = (".snappy", ".br", ".deflate", ".lz4", ".msgpack", ".bson", ".dbf", ".dta")


def refuse_unsupported(head: bytes, name: str) -> None:
    """For a file with control characters in its head, which no binary format has claimed."""
    for magic, what in _UNSUPPORTED.items():
        if re.match(magic, head):
            raise InputError(f"it is {what}.")
    if name.lower().endswith(_WITHOUT_MARKS):
        raise InputError(f"{name.rpartition('.')[2]} files are not read. Decompress or convert it.")
