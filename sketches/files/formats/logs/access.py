"""The common and combined logs of Apache and nginx."""

from collections.abc import Iterator

from sketches.files.cells.batch import Batch
from sketches.files.cells.selection import select
from sketches.files.formats.blocks import Block
from sketches.files.formats.interface import skip_lines
from sketches.files.formats.logs.lines import LogReader, line_dialect, rows_of_other_width, split
from sketches.files.opening import Opened
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext, excerpt
from sketches.kernels.definitions.log_lines import ACCESS_FIELDS, Splitting
from sketches.messages import Advice, Message, OptionName


class AccessReader(LogReader):
    def batches(self, blocks: Iterator[Block], context: ReadContext) -> Iterator[Batch]:
        for block in blocks:
            lines = block.spans[0]
            columns, widths, missing = split(
                Splitting.ACCESS, block, lines, self.selection.positions
            )
            bad = rows_of_other_width(widths, len(ACCESS_FIELDS))
            yield self.batch(block, lines, columns, bad, context, missing)

    def explain(self, text: bytes) -> Message:
        return Message(
            f"is not in the common or combined log format: {excerpt(text)}.",
            Advice("A format of your own needs ", OptionName("pattern"), "."),
        )


def inspect(opened: Opened, options: ReadOptions) -> AccessReader:
    offset = skip_lines(opened.contents, options.skip)
    selection = select(ACCESS_FIELDS, options)
    return AccessReader(options, selection, line_dialect(options), offset, 1 + options.skip)
