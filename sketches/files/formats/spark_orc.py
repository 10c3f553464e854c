"""What Spark means by the times and dates in its ORC files, which pyarrow reads as they lie."""

import zlib
from collections.abc import Iterable, Iterator
from typing import IO, Any

import cramjam
import pyarrow as pa
import pyarrow.compute as pc

from sketches.files.read_warnings import ReadWarning
from sketches.messages import Advice, Message

_ADVICE = Advice("Give a Spark frame of it to sketches.count, or write it as Parquet.")
_UTC_NAMES = ("UTC", "UCT", "GMT", "GMT0", "GMT+00:00", "Universal", "Zulu", "Greenwich", "Z")
_FIRST_GREGORIAN_DAY = -141_427  # 1582-10-15
_LARGEST_CHUNK = 1 << 23
_DECOMPRESSORS: dict[str, Any] = {
    "ZLIB": lambda chunk: zlib.decompress(chunk, -zlib.MAX_WBITS),
    "SNAPPY": cramjam.snappy.decompress_raw,
    "ZSTD": cramjam.zstd.decompress,
    "LZ4": lambda chunk: _from_lz4(chunk),
}


def is_from_spark(file: Any) -> bool:
    return b"org.apache.spark.version" in file.metadata


def as_meant(field: Any) -> Any:
    """Spark stores a timestamp_ntz and a day-time interval as microseconds, and notes the type."""
    kind, noted = field.type, (field.metadata or {}).get(b"spark.sql.catalyst.type", b"")
    if kind == pa.int64() and noted == b"timestamp_ntz":
        kind = pa.timestamp("us")
    elif kind == pa.int64() and noted.startswith(b"interval"):
        kind = pa.duration("us")
    elif pa.types.is_struct(kind):
        kind = pa.struct(map(as_meant, kind))
    elif pa.types.is_map(kind):
        kind = pa.map_(as_meant(kind.key_field), as_meant(kind.item_field))
    elif pa.types.is_list(kind):
        kind = pa.list_(as_meant(kind.value_field))
    return field.with_type(kind)


def zone_warnings(file: Any, stored: IO[bytes], kinds: Iterable[Any]) -> tuple[ReadWarning, ...]:
    """Spark stores an instant as a time on its machine's clock. `kinds` are those of `as_meant`."""
    if not any(map(_has_clock_times, kinds)):
        return ()
    zone = _writer_zone(file, stored)
    if zone and zone.removeprefix("Etc/") in _UTC_NAMES:
        return ()
    text = Message(
        f"Spark stored its timestamps as clock times in {zone or 'a zone that cannot be read'}, "
        "and they are counted without that zone.",
        _ADVICE,
    )
    return (ReadWarning("clock times", 0, text),)


def calendar_warnings(column: Any) -> Iterator[ReadWarning]:
    kind = column.type
    if pa.types.is_date32(kind):
        if (pc.min(column.cast(pa.int32())).as_py() or 0) < _FIRST_GREGORIAN_DAY:
            text = Message(
                "Spark stored its dates before 1582-10-15 by the Julian calendar, so they are "
                "counted some days from what Spark shows.",
                _ADVICE,
            )
            yield ReadWarning("Julian dates", 0, text)
    elif kind.num_fields and not pa.types.is_union(kind):
        for inner in column.flatten() if pa.types.is_struct(kind) else [column.values]:
            yield from calendar_warnings(inner)


def _has_clock_times(kind: Any) -> bool:
    inner = (kind.field(at).type for at in range(kind.num_fields))
    return kind == pa.timestamp("ns") or any(map(_has_clock_times, inner))


def _writer_zone(file: Any, stored: IO[bytes]) -> str | None:
    """From the first stripe's footer, which pyarrow keeps to itself. Numbers are ORC's fields."""
    try:
        footer = _fields(_fields(file.reader.serialized_file_tail())[2])
        stripe = _fields(footer[3])
        stored.seek(sum(stripe.get(number, 0) for number in (1, 2, 3)))  # its start, index and data
        return str(_fields(_decompressed(stored.read(stripe[4]), file.compression))[3], "utf-8")
    except (LookupError, TypeError, UnicodeError, zlib.error, cramjam.DecompressionError):
        return None


def _fields(message: bytes) -> dict[int, Any]:
    """The first of each number in a Protocol Buffers message of integers and byte strings."""
    fields, at = dict[int, Any](), 0

    def varint() -> int:
        nonlocal at
        value = shift = 0
        while True:
            byte, at = message[at], at + 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
            shift += 7

    while at < len(message):
        key, value = varint(), varint()
        if key & 7 == 2:  # the value is a length
            fields.setdefault(key >> 3, message[at : at + value])
            at += value
        else:
            fields.setdefault(key >> 3, value)
    return fields


def _decompressed(data: bytes, codec: str) -> bytes:
    if codec == "UNCOMPRESSED":
        return data
    parts = []
    while data:
        size, is_original = divmod(int.from_bytes(data[:3], "little"), 2)
        chunk, data = data[3 : 3 + size], data[3 + size :]
        parts.append(chunk if is_original else bytes(_DECOMPRESSORS[codec](chunk)))
    return b"".join(parts)


def _from_lz4(chunk: bytes) -> bytes:
    room = bytearray(min(255 * len(chunk), _LARGEST_CHUNK))
    return bytes(room[: cramjam.lz4.decompress_block_into(chunk, room, len(room))])
