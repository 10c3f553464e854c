"""What the logs share: lines from the scanner, split by a kernel, and those that do not fit."""

from abc import abstractmethod
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sketches import kernels
from sketches.errors import InputError
from sketches.files.cells.batch import Batch, make_batch
from sketches.files.cells.selection import Selection
from sketches.files.cells.spellings import Spelling
from sketches.files.decoding.byte_streams import Stream
from sketches.files.formats.blocks import Block, scan_blocks
from sketches.files.formats.interface import TextReader
from sketches.files.options import RAW_BYTES, ReadOptions
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.kernels.definitions.log_lines import Splitting
from sketches.kernels.definitions.scanner import Dialect
from sketches.messages import Advice, Hint, LineNumber, Message
from sketches.parsing.columns import Cells, Column, take

SKIP_THEM = Advice("To leave such lines out, pass ", Hint(skip_bad_lines=True), ".")


class Split(NamedTuple):
    columns: list[Column]
    widths: "array[int]"  # each line's number of fields
    missing: int | None  # in the first column


def split(splitting: Splitting, block: Block, lines: memoryview, wanted: Sequence[int]) -> Split:
    share = len(lines)
    spans = memoryview(bytearray(8 * share * len(wanted))).cast("q")
    widths = array("i", bytes(2 * share))
    positions = memoryview(array("i", wanted))
    missing = kernels.split_lines(
        splitting, block.data, lines, positions, spans, memoryview(widths)
    )
    columns = [Cells(block.data, spans[at * share : (at + 1) * share]) for at in range(len(wanted))]
    return Split(columns, widths, missing)


def rows_of_other_width(widths: "array[int]", width: int) -> list[int]:
    if widths == array("i", [width]) * len(widths):
        return []
    return [row for row, own in enumerate(widths) if own != width]


def line_dialect(options: ReadOptions) -> Dialect:
    comment = (options.comment or "").encode(errors="surrogateescape")
    return Dialect(utf8=options.encoding != RAW_BYTES, comment=comment)


@dataclass(frozen=True)
class LogReader(TextReader):
    options: ReadOptions
    selection: Selection
    dialect: Dialect
    offset: int
    line: int  # on which the data starts
    warnings: tuple[ReadWarning, ...] = ()
    spellings: dict[int, list[Spelling]] = field(default_factory=dict)

    def read(
        self, stream: Stream, context: ReadContext, *, is_last: bool, may_be_western: bool
    ) -> Iterator[Batch]:
        blocks = scan_blocks(
            stream, self.dialect, self.line, context, may_be_western=may_be_western
        )
        return self.batches(blocks, context)

    @abstractmethod
    def batches(self, blocks: Iterator[Block], context: ReadContext) -> Iterator[Batch]: ...

    @abstractmethod
    def explain(self, text: bytes) -> Message:
        """What follows "line 7" for a line that does not fit."""

    def batch(
        self,
        block: Block,
        lines: memoryview,
        columns: list[Column],
        bad: Sequence[int],
        context: ReadContext,
        missing: int | None = None,
    ) -> Batch:
        """Of these lines of the block, without the rows that are `bad`."""
        starts: Any = lines[::2]
        blank = block.scan.blank if len(lines) == len(block.spans[0]) else 0
        texts = (block.data[lines[2 * row] : lines[2 * row + 1]] for row in bad)
        for row, text in zip(bad, map(bytes, texts), strict=True):
            if text.isspace():
                blank += 1
            elif not self.options.skip_bad_lines:
                raise InputError(
                    LineNumber(block.line_at(starts[row])), " ", self.explain(text), SKIP_THEM
                )
            else:  # only the first is shown, so the others need no line
                context.skip_line(0 if context.bad_lines else block.line_at(starts[row]), text)
        if bad:
            import numpy as np

            kept = np.delete(np.arange(len(starts), dtype=np.uint32), bad)
            columns = [take(column, kept.data) for column in columns]
            starts = np.asarray(starts)[kept]
        is_known = not bad and self.selection.counted == 1 and self.selection.stored[:1] == (0,)
        return make_batch(
            columns,
            self.selection,
            self.options,
            lambda row: LineNumber(block.line_at(starts[row])),
            blank=blank,
            missing=missing if is_known else None,
            marked=(),
        )
