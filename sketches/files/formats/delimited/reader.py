"""Lines, CSV and TSV. Cells are hashed where they lie, and stay text unless a type is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from sketches.errors import InputError
from sketches.files.cells.batch import Batch, make_batch
from sketches.files.cells.selection import Selection, marker_warning, named_in_file, select
from sketches.files.cells.spellings import Spelling
from sketches.files.decoding.byte_streams import Stream
from sketches.files.formats.blocks import Block, StoppedError, scan_blocks
from sketches.files.formats.delimited.anomalies import AnomalyChecker
from sketches.files.formats.delimited.errors import explain
from sketches.files.formats.delimited.logs import check_table, log_error
from sketches.files.formats.delimited.shapes import row_labels
from sketches.files.formats.delimited.sniffer import Layout, find_layout
from sketches.files.formats.interface import TAIL_SIZE, TextReader, skip_lines
from sketches.files.opening import Opened
from sketches.files.options import RAW_BYTES, ReadOptions
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.kernels.definitions.scanner import NONE, Dialect, count_line_ends
from sketches.messages import ColumnName, Hint, LineNumber, pass_one_of
from sketches.parsing.columns import Cells

# The name of the one column of a file of lines.
LINE = "line"
_SAMPLE_SIZE = 1 << 16


@dataclass(frozen=True)
class DelimitedReader(TextReader):
    options: ReadOptions
    selection: Selection
    spellings: dict[int, list[Spelling]]
    dialect: Dialect
    anomalies: AnomalyChecker
    offset: int  # of the first row of data
    line: int
    notes: tuple[str, ...]
    warnings: tuple[ReadWarning, ...]

    @property
    def splittable(self) -> bool:
        # A part that starts within quotes is found out by its errors, so none may be skipped.
        hides_errors = self.options.skip_bad_lines and self.dialect.quote != NONE
        return not (self._is_western or hides_errors)

    @property
    def _is_western(self) -> bool:
        return any(warning.kind == "encoding" for warning in self.warnings)

    def read(
        self, stream: Stream, context: ReadContext, *, is_last: bool, may_be_western: bool
    ) -> Iterator[Batch]:
        dialect, tail, line = self.dialect, b"", self.line
        if self._is_western:
            from sketches.files.decoding.code_pages import WESTERN, from_western

            stream = stream.decoded(from_western(stream.chunks(), self.line))
            dialect = dialect._replace(
                header=tuple(n.decode(WESTERN).encode() for n in dialect.header)
            )
        place_of = {position: place for place, position in enumerate(dialect.wanted)}
        places = [place_of[position] for position in self.selection.positions]
        try:
            for block in scan_blocks(
                stream,
                dialect,
                line,
                context,
                may_be_western=may_be_western,
                skips_bad_rows=self.options.skip_bad_lines,
            ):
                for warning in self.anomalies.in_block(block, dialect, context.warnings):
                    context.warn(warning)
                if is_last:
                    end = len(block.data)
                    tail = (tail + block.written[max(end - TAIL_SIZE, 0) : end])[-TAIL_SIZE:]
                    line = block.line + block.scan.lines
                spans = [block.spans[place] for place in places]
                yield make_batch(
                    [Cells(block.data, column) for column in spans],
                    self.selection,
                    self.options,
                    partial(_place, block, spans),
                    blank=block.scan.blank,
                    missing=block.scan.missing,
                    marked=(*self.options.nulls, ""),
                )
        except StoppedError as stopped:
            raise explain(stopped, dialect) from None
        if kept := tail.rstrip():
            for warning in self.anomalies.in_tail(
                kept, line - count_line_ends(tail[len(kept) :]), dialect
            ):
                # A footer may also have been taken for a comment, whose hint is worse.
                if warning.kind == "footer":
                    _drop_from(context, warning.line)
                if warning.kind != "footer" or self.options.skip_footer is None:
                    context.warn(warning)


def inspect(opened: Opened, options: ReadOptions) -> DelimitedReader | None:
    """None if there is nothing but blank rows."""
    if opened.format == "lines":
        return _lines_reader(opened.contents, options)
    if opened.format == "excel":
        options = replace(options, delimiter=",", quote=None, escape=None)
    for head, final in opened.contents.heads():
        try:
            layout = find_layout(head, final, "\t" if opened.format == "tsv" else ",", options)
        except InputError as error:
            raise (log_error(head, options) or error) from None
        if layout:
            warnings = (*layout.warnings, *opened.warnings, *check_table(head, layout, options))
            return _reader(layout._replace(warnings=warnings), options, is_table=True)
    return None


def _lines_reader(stream: Stream, options: ReadOptions) -> DelimitedReader:
    if named := [name for name in named_in_file(options) if name != LINE]:
        raise InputError(
            "it is read as lines, which have no ",
            ColumnName(named[0]),
            ".",
            pass_one_of(Hint(format="csv")),
        )
    offset, comment = skip_lines(stream, options.skip), options.comment or ""
    lines = stream.peek(offset + _SAMPLE_SIZE)[offset:].splitlines()
    # A line is taken as it is, so only the head is searched, for what databases print.
    warnings = [
        marker_warning(marker, LINE, options.skip + 1 + lines.index(marker.encode()))
        for marker in ("\\N", "NULL")
        if marker.encode() in lines[:-1] or (len(lines) < 1000 and marker.encode() in lines)
        if not {marker, ""} & {*options.nulls, *(text for _, text in options.null_in)}
    ]
    dialect = Dialect(comment=comment.encode(errors="surrogateescape"))
    sample = tuple([line.decode(errors="replace")] for line in lines[:60])
    layout = Layout(dialect, (LINE,), offset, 1 + options.skip, (), tuple(warnings), (), sample)
    return _reader(layout, options, is_table=False)


def _reader(layout: Layout, options: ReadOptions, is_table: bool) -> DelimitedReader:
    selection = select(layout.names, options, row_labels(layout.names, layout.sample))
    counted = sum(column < selection.counted for column in selection.stored)
    dialect = layout.dialect._replace(
        ragged=options.ragged,
        utf8=options.encoding != RAW_BYTES and bool(selection.stored),
        wanted=tuple(dict.fromkeys(selection.positions)),
        counted=len(set(selection.positions[:counted])) or 1,
        nulls=tuple(null.encode(errors="surrogateescape") for null in options.nulls if null),
    )
    anomalies = AnomalyChecker.of(layout, selection, options)
    return DelimitedReader(
        options,
        selection,
        {column: [spelling] for column, spelling in anomalies.spellings.items()},
        anomalies.instruct(dialect, layout) if is_table else dialect,
        anomalies,
        layout.offset,
        layout.line,
        layout.notes,
        layout.warnings,
    )


def _drop_from(context: ReadContext, line: int) -> None:
    for kind in [kind for kind, warning in context.warnings.items() if warning.line >= line]:
        del context.warnings[kind]


def _place(block: Block, spans: list[memoryview], row: int) -> LineNumber:
    # A missing cell lies nowhere, but another of its row does.
    starts = [column[2 * row] for column in spans]
    return LineNumber(block.line_at(min((start for start in starts if start >= 0), default=0)))
