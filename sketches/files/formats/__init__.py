"""The formats. Each is a line here, and a module whose `inspect` gives an `interface.Reader`."""

from typing import NamedTuple

# Hive's, and ASCII's own, come first.
CONTROL_DELIMITERS = "\x01\x1f\x1e\x1d\x1c\x02\x03\x04\x05\x06\x07\x14"


class Format(NamedTuple):
    module: str  # imported on use
    suffixes: tuple[str, ...] = ()
    magic: bytes | None = None  # a pattern for the start of a binary format; None for text


FORMATS = {
    "lines": Format("delimited.reader"),
    "csv": Format("delimited.reader", (".csv",)),
    "tsv": Format("delimited.reader", (".tsv", ".tab")),
    "jsonl": Format("json.reader", (".jsonl", ".ndjson", ".json")),
    "parquet": Format("parquet.reader", (".parquet", ".pq"), rb"PAR1[^\r\n -~]"),
    "orc": Format("orc", (".orc",), rb"ORC"),
    "arrow": Format(
        "ipc", (".arrow", ".arrows", ".feather", ".ipc"), rb"(?s)ARROW1\0\0|\xff{4}..\0\0"
    ),
    "avro": Format("avro", (".avro",), rb"Obj\x01"),
    "excel": Format("delimited.reader", (".xlsx", ".xlsm", ".xlsb", ".ods")),  # decoded into CSV
    "access": Format("logs.access"),
    "w3c": Format("logs.w3c"),
    "delta": Format("delta"),  # a folder, whose `inspect` gets its name
    "words": Format("logs.words"),
    "pattern": Format("logs.pattern"),
}
NAMED_FORMATS = [
    name for name in FORMATS if name not in ("words", "pattern")
]  # options imply those
