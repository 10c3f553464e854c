"""Lines, CSV and TSV. Cells are hashed where they lie, and stay text unless a type is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from sketches.errors import InputError
from sketches.files.cells.batch import Batch, make_batch
from sketches.files.cells.columns import Cells
from sketches.files.cells.selection import Selection, select
from sketches.files.formats.blocks import Block, scan_blocks
from sketches.files.formats.delimited.head import find_layout
from sketches.files.formats.interface import TextReader
from sketches.files.opening import Opened
from sketches.files.packing.byte_streams import Stream
from sketches.files.reading import RAW_BYTES, ReadOptions
from sketches.kernels.definitions.scanner import Dialect

# What --type calls the one column of a file of lines.
LINE = "line"


@dataclass(frozen=True)
class DelimitedReader(TextReader):
    options: ReadOptions
    selection: Selection
    dialect: Dialect
    offset: int = 0  # of the first row of data
    line: int = 1
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.selection.names[: self.selection.counted]

    def read(self, stream: Stream) -> Iterator[Batch]:
        places = [self.dialect.wanted.index(position) for position in self.selection.positions]
        for block in scan_blocks(stream, self.dialect, self.line):
            spans = [block.spans[place] for place in places]
            yield make_batch(
                [Cells(block.data, column) for column in spans],
                self.selection,
                self.options,
                partial(_place, block, spans),
                rows=block.rows,
                blank=block.blank,
                missing=block.missing,
            )


def inspect(opened: Opened, options: ReadOptions) -> DelimitedReader | None:
    if opened.format == "lines":
        return _lines_reader(options)
    return _table_reader(opened.contents, "\t" if opened.format == "tsv" else ",", options)


def _lines_reader(options: ReadOptions) -> DelimitedReader:
    if options.named:
        raise InputError(
            f"it is read as lines, which have no column {options.named[0]!r}. Pass --format csv."
        )
    return _reader((LINE,), Dialect(), options)


def _table_reader(stream: Stream, usual: str, options: ReadOptions) -> DelimitedReader | None:
    """None if there is nothing but blank rows."""
    for head, final in stream.heads():
        if layout := find_layout(head, final, usual, options):
            dialect, names, offset, line, notes = layout
            return _reader(names, dialect, options, offset, line, notes)
    return None


def _reader(
    names: tuple[str, ...],
    dialect: Dialect,
    options: ReadOptions,
    offset: int = 0,
    line: int = 1,
    notes: tuple[str, ...] = (),
) -> DelimitedReader:
    selection = select(names, options)
    dialect = dialect._replace(
        ragged=options.ragged,
        utf8=options.encoding != RAW_BYTES,
        wanted=tuple(dict.fromkeys(selection.positions)),
        counted=len(set(selection.positions[: selection.counted])),
        nulls=tuple(null.encode(errors="surrogateescape") for null in options.nulls),
    )
    return DelimitedReader(options, selection, dialect, offset, line, notes)


def _place(block: Block, spans: list[memoryview], column: int, row: int) -> str:
    start = spans[column][2 * row]
    if start < 0:  # a missing cell lies nowhere, but another of its row does
        start = max(other[2 * row] for other in spans)
    return f"line {block.line_at(start)}"
