"""LZ4 and Snappy. cramjam decompresses whole buffers, so it is given one block at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import cramjam
import xxhash

from sketches.files.decoding.byte_streams import Stream

_LZ4_MAGIC = b"\x04\x22\x4d\x18"
_SNAPPY_START = b"\xff\x06\0\0sNaPpY"
_HISTORY = 1 << 16  # how far back an LZ4 block may refer
_STORED = 1 << 31  # in a block's size: it is not compressed
MAX_BLOCK_SIZE = 1 << 28


def lz4_frames(stream: Stream) -> Iterator[bytes]:
    while magic := stream.read(4):
        if magic[1:] == b"\x2a\x4d\x18" and magic[0] >> 4 == 5:  # a frame to skip
            _read(stream, _number(stream, "little"))
        elif magic == _LZ4_MAGIC:
            yield from _lz4_frame(stream)
        else:
            raise OSError("something else follows a frame")


def _lz4_frame(stream: Stream) -> Iterator[bytes]:
    """Each block goes into a frame of its own, after the text that it may refer to."""
    flags = _read(stream, 2)[0]
    is_linked, has_block_sums, has_size, has_sum, has_dictionary = (
        bool((flags ^ 0x20) & bit) for bit in (0x20, 0x10, 8, 4, 1)
    )
    _read(stream, 8 * has_size + 4 * has_dictionary + 1)
    descriptor = b"\x40\x70"  # linked blocks of up to 4 MiB, without checksums
    opening = _LZ4_MAGIC + descriptor + bytes([xxhash.xxh32_intdigest(descriptor) >> 8 & 255])
    history, whole = b"", xxhash.xxh32()
    while size := _number(stream, "little"):
        block = _read(stream, size % _STORED)
        if has_block_sums and _number(stream, "little") != xxhash.xxh32_intdigest(block):
            raise OSError("a block's checksum is wrong")
        before = (len(history) + _STORED).to_bytes(4, "little") + history if history else b""
        frame = b"".join([opening, before, size.to_bytes(4, "little"), block, bytes(4)])
        text = _decompressed(cramjam.lz4.decompress, frame)
        whole.update(new := text[len(history) :])
        history = text[-_HISTORY:] if is_linked else b""
        yield new
    if has_sum and _number(stream, "little") != whole.intdigest():
        raise OSError("the checksum is wrong")


def snappy_frames(stream: Stream) -> Iterator[bytes]:
    while head := stream.read(4):
        head += _read(stream, 4 - len(head))
        chunk = _read(stream, int.from_bytes(head[1:], "little"))
        yield _decompressed(cramjam.snappy.decompress, _SNAPPY_START + head + chunk)


def hadoop_blocks(stream: Stream, codec: str) -> Iterator[bytes]:
    """As Spark and Hive compress text. There is no mark, but a size before each block and piece."""
    while stream.peek(1):
        left = _number(stream, "big")
        while left > 0:
            if left > MAX_BLOCK_SIZE:
                raise OSError("it is neither in frames, nor in Hadoop's blocks")
            piece, room = _read(stream, _number(stream, "big")), bytearray(left)
            into = cramjam.snappy.decompress_raw_into if codec == "snappy" else _lz4_block_into
            try:
                size = into(piece, room)
            except cramjam.DecompressionError as error:
                raise OSError(error) from None
            if not size:
                raise OSError("a block is empty")
            left -= size
            yield bytes(room[:size])


def _lz4_block_into(piece: bytes, room: bytearray) -> int:
    return int(cramjam.lz4.decompress_block_into(piece, room, output_len=len(room)))


def _decompressed(decompress: Callable[[bytes], Any], data: bytes) -> bytes:
    try:
        return bytes(decompress(data))
    except cramjam.DecompressionError as error:
        raise OSError(error) from None


def _number(stream: Stream, order: Any) -> int:
    return int.from_bytes(_read(stream, 4), order)


def _read(stream: Stream, size: int) -> bytes:
    if size > MAX_BLOCK_SIZE:
        raise OSError(f"a block is larger than the limit of {MAX_BLOCK_SIZE >> 20} MiB")
    if len(data := stream.read(size) or b"") < size:
        raise EOFError("it ends within a block")
    return data
