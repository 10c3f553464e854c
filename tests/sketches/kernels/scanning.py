"""What the scanner's tests and its fuzz target share: running a scanner, and the oracles."""

import re

import pyarrow as pa
import pyarrow.csv

from sketches import kernels
from sketches.kernels.definitions.scanner import Scan, Stop, scan_text


def _on_path(path, run):
    before = kernels.native.vectors_in_use()
    try:
        return kernels.native.use_vectors(path) and run()
    finally:
        kernels.native.use_vectors(before)


def _native_scanner(path):
    return lambda *arguments: _on_path(path, lambda: Scan(*kernels.native.scan_text(*arguments)))


SCANNERS = {"python": scan_text} | {
    path: _native_scanner(path)
    for path in ("portable", "avx2", "avx512", "neon")
    if kernels.native and _on_path(path, lambda: True)
}


def scan_all(scan, text, dialect, final=True, capacity=64):
    """Everything that a scanner says about `text`, with the cells spelled out."""
    data = memoryview(bytearray(text))
    spans = memoryview(bytearray(16 * capacity * len(dialect.wanted))).cast("q")
    rows, results = [], []
    while not results or results[-1].stop == Stop.FULL:
        result = scan(data, final, dialect, spans)
        for row in range(result.rows):
            starts = range(2 * row, len(spans), 2 * capacity)
            rows.append(
                [None if spans[i] < 0 else bytes(data[spans[i] : spans[i + 1]]) for i in starts]
            )
        results.append(result)
        data = data[result.consumed :]
    return rows, results


def check_scanners_agree(text, dialect, final=True, capacity=64):
    definition, *others = (
        scan_all(scan, text, dialect, final, capacity) for scan in SCANNERS.values()
    )
    for other in others:
        assert other == definition
    return definition


def check_against_pyarrow(text, dialect):
    """What we accept, pyarrow reads alike. What we call ragged, so does pyarrow."""
    rows, results = check_scanners_agree(text, dialect)
    if results[-1].stop == Stop.RAGGED:
        assert _read_with_pyarrow(text, dialect)[1]
    accepted = text[: sum(result.consumed for result in results)]
    expected, ragged = _read_with_pyarrow(accepted, dialect)
    # We also keep rows with empty cells past the table's width, which pyarrow can only skip.
    assert "short" not in ragged
    assert len(rows) == len(expected) + len(ragged)
    remaining = iter(rows)
    assert all(row in remaining for row in expected)


def _read_with_pyarrow(text, dialect):
    ragged = []
    spacing = re.compile(f"[ \t{re.escape(chr(dialect.delimiter))}]*")

    def on_ragged_row(row):
        if not spacing.fullmatch(row.text):
            ragged.append("short" if row.actual_columns < row.expected_columns else "long")
        return "skip"

    names = [str(i) for i in range(dialect.width)]
    # As Latin-1 any bytes are text. The first line end keeps pyarrow from refusing an empty file.
    source = ("\n" + text.decode("latin-1")).encode()
    table = pyarrow.csv.read_csv(
        pa.BufferReader(source),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(source) + 1),
        pyarrow.csv.ParseOptions(
            delimiter=chr(dialect.delimiter),
            quote_char=chr(dialect.quote) if dialect.quote > 0 else False,
            newlines_in_values=True,
            invalid_row_handler=on_ragged_row,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    columns = [table.column(i).to_pylist() for i in dialect.wanted]
    cells = [[cell.encode("latin-1") for cell in row] for row in zip(*columns, strict=True)]
    return [[None if c in (b"", *dialect.nulls) else c for c in row] for row in cells], ragged
