"""The set of a chunk's values, straight from its pages.

Text is hashed where it is unpacked, and a dictionary's used entries are hashed once. Anything
unusual, damage included, ends the reading; pyarrow then takes over from the first row not given.
"""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import cramjam

from sketches import kernels
from sketches.files.cells.batch import Batch
from sketches.files.formats.parquet.footer import Chunk
from sketches.files.formats.parquet.thrift import MALFORMED, Struct, read_struct
from sketches.values.containers import TextSpans

_MAX_HEADER_SIZE = 1 << 14
_MAX_PAGE_SIZE = 1 << 27

_DATA_PAGE, _DICTIONARY_PAGE, _DATA_PAGE_V2 = 0, 2, 3
_PLAIN, _PLAIN_DICTIONARY, _RLE, _RLE_DICTIONARY = 0, 2, 3, 8
_UNCOMPRESSED = 0
_CODECS = {
    1: cramjam.snappy.decompress_raw_into,
    2: cramjam.gzip.decompress_into,
    6: cramjam.zstd.decompress_into,
}


class _Buffer:
    """Memory that is used again for each page."""

    def __init__(self) -> None:
        self._bytes = bytearray()

    def take(self, size: int) -> memoryview:
        _require(0 <= size <= _MAX_PAGE_SIZE)
        if size > len(self._bytes):
            self._bytes = bytearray(size + size // 8)
        return memoryview(self._bytes)[:size]


class PageReader:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._packed, self._unpacked, self._spans = _Buffer(), _Buffer(), _Buffer()

    def read(self, chunk: Chunk) -> Iterator[Batch]:
        """Batches for the chunk's first rows, usually all, less nulls and some repeats."""
        with suppress(*MALFORMED, cramjam.DecompressionError):
            yield from self._read(chunk)

    def _read(self, chunk: Chunk) -> Iterator[Batch]:
        dictionary, used = memoryview(b""), bytearray()
        left = chunk.rows
        coded_rows = coded_missing = 0  # of the pages whose entries are marked, but not yet given
        for header, page in self._pages(chunk):
            if header[1] == _DICTIONARY_PAGE:
                entries, encoding = header[7][1], header[7][2]
                _require(left == chunk.rows and encoding in (_PLAIN, _PLAIN_DICTIONARY))
                dictionary = memoryview(bytes(self._unpack(page, header[2], chunk.codec)))
                _require(0 <= entries <= len(dictionary))
                used = bytearray(entries)
                continue

            rows, present, encoding, data = self._open_data_page(header, page, chunk)
            left -= rows
            _require(left >= 0)
            is_coded = encoding in (_PLAIN_DICTIONARY, _RLE_DICTIONARY)
            if is_coded:
                if present:
                    kernels.mark_codes(data[1:], data[0], present, used)
                coded_rows, coded_missing = coded_rows + rows, coded_missing + rows - present
            if coded_rows and not (is_coded and left):
                values = self._values(dictionary, len(used), chunk, used)
                yield Batch(values, (), None, coded_rows, coded_missing)
                coded_rows = coded_missing = 0
            if not is_coded:
                _require(encoding == _PLAIN)
                yield Batch(self._values(data, present, chunk), (), None, rows, rows - present)

    def _pages(self, chunk: Chunk) -> Iterator[tuple[Struct, memoryview]]:
        file: Any = self._file
        at = chunk.start
        while at < chunk.stop:
            file.seek(at)
            header, header_size = read_struct(file.read(_MAX_HEADER_SIZE))
            file.seek(at + header_size)
            at += header_size + header[3]
            _require(at <= chunk.stop)
            page = self._packed.take(header[3])
            _require(file.readinto(page) == len(page))
            _require(4 not in header or zlib.crc32(page) == header[4] % 2**32)
            yield header, page

    def _open_data_page(
        self, header: Struct, page: memoryview, chunk: Chunk
    ) -> tuple[int, int, int, memoryview]:
        """Its rows, how many of them are not null, their encoding, and their bytes."""
        if header[1] == _DATA_PAGE_V2:
            rows, encoding, levels_size = header[8][1], header[8][4], header[8][5]
            _require(header[8][6] == 0 <= levels_size)  # no repetition levels
            codec = chunk.codec if header[8].get(7, True) else _UNCOMPRESSED
            levels = page[:levels_size]
            data = self._unpack(page[levels_size:], header[2] - levels_size, codec)
        else:
            rows, encoding, levels_encoding = header[5][1], header[5][2], header[5][3]
            _require(header[1] == _DATA_PAGE and (levels_encoding == _RLE or not chunk.optional))
            levels = data = self._unpack(page, header[2], chunk.codec)
            if chunk.optional:
                end = 4 + int.from_bytes(data[:4], "little")
                _require(end <= len(data))
                levels, data = data[4:end], data[end:]
        _require(rows >= 0)
        # A definition level is 1 for a value and 0 for a null.
        present = kernels.mark_codes(levels, 1, rows, bytearray(2)) if chunk.optional else rows
        return rows, present, encoding, data

    def _unpack(self, packed: memoryview, size: int, codec: int) -> memoryview:
        if codec == _UNCOMPRESSED or not packed:
            _require(len(packed) == size)
            return packed
        unpacked = self._unpacked.take(size)
        _require(not size or _CODECS[codec](packed, unpacked) == size)
        return unpacked

    def _values(
        self, data: memoryview, count: int, chunk: Chunk, used: bytearray | None = None
    ) -> Any:
        """`count` values in the plain encoding; or, with `used`, those that it marks."""
        if chunk.integer_size:
            import numpy as np

            integers = np.frombuffer(data, f"<i{chunk.integer_size}", count)
            return integers if used is None else integers[np.frombuffer(used, bool)]
        spans = self._spans.take(16 * count)
        kernels.find_texts(data, spans, used or b"")
        return TextSpans(data, spans)


def _require(usual: bool) -> None:
    if not usual:
        raise ValueError("this page is left to pyarrow")
