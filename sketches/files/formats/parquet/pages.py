"""Plain columns, straight from their pages.

Values are hashed where they are decompressed, and a dictionary's entries once. Anything unusual,
damage included, ends the reading; pyarrow then takes over from the first row not given.
"""

import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple

import cramjam

from sketches import kernels
from sketches.files.formats.parquet.footer import Chunk
from sketches.files.formats.parquet.thrift import MALFORMED, Struct, read_struct
from sketches.kernels.layout import Kind, Layout
from sketches.values.columns import Coded, Column, Dictionary, Flat, Objects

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


class _Page(NamedTuple):
    """The rows of a page that are still to be given."""

    layout: Layout  # of the values, or of their codes
    dictionary: Dictionary | None
    rows: int
    has_nulls: bool

    def head(self, rows: int) -> tuple[Column, int]:
        """With the number that are missing."""
        flat, start = Flat(self.layout, rows), self.layout.offset
        # No code has four such bytes, nor do the ends of two.
        missing = (
            bytes(self.layout.data[start : start + rows]).count(b"\xff" * 4)
            if self.has_nulls
            else 0
        )
        return Coded(flat, self.dictionary) if self.dictionary else flat, missing

    def after(self, rows: int) -> "_Page":
        layout = self.layout._replace(offset=self.layout.offset + rows)
        return _Page(layout, self.dictionary, self.rows - rows, self.has_nulls)


class PageReader:
    def __init__(self, file: IO[bytes], columns: int) -> None:
        self._readers = [_ChunkReader(file) for _ in range(columns)]

    def read(self, chunks: Sequence[Chunk]) -> Iterator[tuple[tuple[Column, ...], tuple[int, ...]]]:
        """A row group's first rows, usually all, in these chunks: columns, and their nulls."""
        coming = [reader.read(chunk) for reader, chunk in zip(self._readers, chunks, strict=False)]
        with suppress(*MALFORMED, cramjam.DecompressionError, StopIteration):
            pages = [next(source) for source in coming]
            while True:  # the pages of different columns end at different rows
                rows = min(page.rows for page in pages)
                columns, nulls = zip(*(page.head(rows) for page in pages), strict=True)
                yield columns, nulls
                for at, page in enumerate(pages):
                    pages[at] = page.after(rows) if page.rows > rows else next(coming[at])


class _ChunkReader:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._compressed, self._decompressed, self._spans = _Buffer(), _Buffer(), _Buffer()
        self._levels, self._codes = _Buffer(), _Buffer()

    def read(self, chunk: Chunk) -> Iterator[_Page]:
        dictionary, entries, left = Dictionary(Objects([])), 0, chunk.rows
        for header, page in self._pages(chunk):
            if header[1] == _DICTIONARY_PAGE:
                entries, encoding = header[7][1], header[7][2]
                _require(left == chunk.rows and encoding in (_PLAIN, _PLAIN_DICTIONARY))
                data = memoryview(bytes(self._decompress(page, header[2], chunk.codec)))
                dictionary = Dictionary(Flat(_plain(data, entries, chunk, _Buffer()), entries))
                continue
            rows, encoding, levels, data = self._open_data_page(header, page, chunk)
            left -= rows
            _require(left >= 0)
            # A definition level is 1 for a value and 0 for a null.
            flags = self._levels.take(4 * rows).cast("i")
            present = kernels.read_codes(levels, 1, 2, flags) if chunk.optional else rows
            if encoding == _PLAIN:
                values = _plain(data, present, chunk, self._spans)
                if present == rows:
                    yield _Page(values, None, rows, False)
                    continue
                codes, pointed = flags[:0], Dictionary(Flat(values, present))
            else:
                _require(encoding in (_PLAIN_DICTIONARY, _RLE_DICTIONARY))
                codes, pointed = self._codes.take(4 * present).cast("i"), dictionary
                if present:
                    kernels.read_codes(data[1:], data[0], entries, codes)
            if present < rows:
                kernels.spread_codes(flags, codes)
            layout = Layout(Kind.SIGNED, 4, flags if present < rows else codes)
            yield _Page(layout, pointed, rows, present < rows)

    def _pages(self, chunk: Chunk) -> Iterator[tuple[Struct, memoryview]]:
        file: Any = self._file
        at = chunk.start
        while at < chunk.stop:
            file.seek(at)
            header, header_size = read_struct(file.read(min(_MAX_HEADER_SIZE, chunk.stop - at)))
            file.seek(at + header_size)
            at += header_size + header[3]
            _require(at <= chunk.stop)
            page = self._compressed.take(header[3])
            _require(file.readinto(page) == len(page))
            _require(4 not in header or zlib.crc32(page) == header[4] % 2**32)
            yield header, page

    def _open_data_page(
        self, header: Struct, page: memoryview, chunk: Chunk
    ) -> tuple[int, int, memoryview, memoryview]:
        """Its rows, their encoding, the bytes that tell its nulls, and those of its values."""
        if header[1] == _DATA_PAGE_V2:
            rows, encoding, levels_size = header[8][1], header[8][4], header[8][5]
            _require(header[8][6] == 0 <= levels_size)  # no repetition levels
            codec = chunk.codec if header[8].get(7, True) else _UNCOMPRESSED
            levels = page[:levels_size]
            data = self._decompress(page[levels_size:], header[2] - levels_size, codec)
        else:
            rows, encoding, levels_encoding = header[5][1], header[5][2], header[5][3]
            _require(header[1] == _DATA_PAGE and (levels_encoding == _RLE or not chunk.optional))
            levels = data = self._decompress(page, header[2], chunk.codec)
            if chunk.optional:
                end = 4 + int.from_bytes(data[:4], "little")
                _require(end <= len(data))
                levels, data = data[4:end], data[end:]
        _require(rows > 0)
        return rows, encoding, levels, data

    def _decompress(self, compressed: memoryview, size: int, codec: int) -> memoryview:
        if codec == _UNCOMPRESSED or not compressed:
            _require(len(compressed) == size)
            return compressed
        decompressed = self._decompressed.take(size)
        _require(not size or _CODECS[codec](compressed, decompressed) == size)
        return decompressed


def _plain(data: memoryview, count: int, chunk: Chunk, room: _Buffer) -> Layout:
    """Of `count` values in the plain encoding."""
    kind, width, scale = chunk.shape
    if kind != Kind.SPANS:
        _require(0 <= count * width <= len(data) and sys.byteorder == "little")
        return Layout(kind, width, data[: count * width], scale)
    kernels.find_texts(data, spans := room.take(width * count))
    return Layout(kind, width, spans, 0, (data,))


def _require(usual: bool) -> None:
    if not usual:
        raise ValueError("this page is left to pyarrow")
