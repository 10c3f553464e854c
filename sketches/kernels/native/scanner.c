/* Rows of the table's width are read off a stripe's marks. Any other row is read byte by byte. */

#include "scanner.h"

#include <string.h>

static const Span MISSING = {-1, -1};

static inline bool is_line_end(uint8_t byte) { return byte == '\n' || byte == '\r'; }

static inline Span *span_of(const Scan *scan, size_t column, size_t row) {
    return scan->spans + column * scan->capacity + row;
}

/* Where the next row starts, if this one ends at `end`. */
static inline size_t after_line_end(const uint8_t *text, size_t size, size_t end) {
    if (end == size) return end;
    return end + 1 + (text[end] == '\r' && end + 1 < size && text[end + 1] == '\n');
}

/* By the table of well-formed sequences in the Unicode standard. */
static bool is_utf8(const uint8_t *at, const uint8_t *end) {
    while (at < end) {
        uint8_t lead = *at++;
        if (lead < 0x80) continue;
        ptrdiff_t trailing = 1 + (lead >= 0xe0) + (lead >= 0xf0);
        if (lead < 0xc2 || lead > 0xf4 || end - at < trailing) return false;
        uint8_t low = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
        uint8_t high = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
        for (; trailing; trailing--, at++, low = 0x80, high = 0xbf) {
            if (*at < low || *at > high) return false;
        }
    }
    return true;
}

/* Halves each pair of quotes in place, fills the gap with quotes, and returns the new size. */
static size_t undouble(uint8_t *cell, size_t size, int quote) {
    size_t kept = 0;
    for (size_t at = 0; at < size; at += 1 + (cell[at] == quote)) cell[kept++] = cell[at];
    memset(cell + kept, quote, size - kept);
    return kept;
}

static inline bool is_null(const Dialect *dialect, const uint8_t *cell, size_t size) {
    for (size_t i = 0; i < dialect->null_count; i++) {
        Text null = dialect->nulls[i];
        if (null.size == size && memcmp(null.bytes, cell, size) == 0) return true;
    }
    return false;
}

/* Turns the extents of the next row's cells into the spans of their values, and accepts the row. */
static inline Stop settle_row(Scan *scan, bool may_be_doubled, bool may_be_non_ascii) {
    const Dialect *dialect = &scan->dialect;
    bool present = false;
    for (size_t column = 0; column < dialect->wanted_count; column++) {
        Span *span = span_of(scan, column, scan->rows);
        if (span->start == span->end) {
            *span = MISSING;
            continue;
        }
        bool quoted = scan->text[span->start] == dialect->quote;
        int64_t start = span->start + quoted;
        uint8_t *cell = scan->text + start;
        size_t size = (size_t)(span->end - quoted - start);
        if (may_be_non_ascii && dialect->utf8 && !is_utf8(cell, cell + size)) return STOP_NOT_UTF8;
        if (may_be_doubled && quoted && memchr(cell, dialect->quote, size)) {
            size = undouble(cell, size, dialect->quote);
        }
        bool missing = size == 0 || is_null(dialect, cell, size);
        *span = missing ? MISSING : (Span){start, start + (int64_t)size};
        present |= !missing && column < dialect->counted;
    }
    scan->missing += !present;
    scan->rows++;
    return GO_ON;
}

/* Moves `*at` from a cell's opening quote to just after its closing one, if there is one. */
static bool pass_quoted(const Scan *scan, size_t *at) {
    const uint8_t *text = scan->text;
    do {
        const uint8_t *found = memchr(text + *at + 1, scan->dialect.quote, scan->size - *at - 1);
        if (!found) return false;
        *at = (size_t)(found - text) + 1;
    } while (*at < scan->size && text[*at] == scan->dialect.quote);
    return true;
}

static bool has_only_spacing(const uint8_t *at, const uint8_t *end, int delimiter) {
    while (at < end && (*at == ' ' || *at == '\t' || *at == delimiter)) at++;
    return at == end;
}

static Stop scan_row_by_bytes(Scan *scan) {
    const Dialect *dialect = &scan->dialect;
    const uint8_t *text = scan->text;
    const size_t size = scan->size, start = scan->consumed;
    size_t at = start, cells = 0;
    bool overfull = false;

    for (size_t column = 0; column < dialect->wanted_count; column++) {
        *span_of(scan, column, scan->rows) = MISSING;
    }
    for (;;) {
        size_t cell = at;
        bool quoted = at < size && text[at] == dialect->quote;
        if (quoted) {
            if (!pass_quoted(scan, &at)) return scan->final ? STOP_OPEN_QUOTE : STOP_INPUT;
            scan->has_quoted_line_end = true; /* perhaps; counting them later is cheap */
        } else {
            while (at < size && text[at] != dialect->delimiter && !is_line_end(text[at])) at++;
        }
        if (cells >= dialect->width) {
            overfull |= at - cell > (quoted ? 2u : 0u);
        } else if (dialect->place_in_wanted[cells] != NONE) {
            size_t column = (size_t)dialect->place_in_wanted[cells];
            *span_of(scan, column, scan->rows) = (Span){(int64_t)cell, (int64_t)at};
        }
        cells++;
        if (at == size || is_line_end(text[at])) break;
        if (text[at++] != dialect->delimiter) return STOP_AFTER_QUOTE;
        while (dialect->padded && at < size && text[at] == ' ') at++;
    }
    if (at == size && !scan->final) return STOP_INPUT;

    Stop stop = GO_ON;
    if (at == start ||
        (cells != dialect->width && has_only_spacing(text + start, text + at, dialect->delimiter))) {
        scan->blank++;
    } else if (!dialect->ragged && (cells < dialect->width || overfull)) {
        stop = STOP_RAGGED;
    } else {
        stop = settle_row(scan, true, true);
    }
    if (stop == GO_ON) scan->consumed = after_line_end(text, size, at);
    return stop;
}

/* Consecutive rows of a stripe that are not blank and have the table's width. */
typedef struct {
    size_t base; /* where the stripe starts in the text */
    const uint16_t *row_ends, *cell_ends;
    size_t rows;
} Run;

/* Writes the extents of one wanted column's cells, and returns how many of them are empty. */
static inline size_t write_extents(const Scan *scan, Run run, size_t column, bool has_cr) {
    const size_t width = scan->dialect.width, position = scan->dialect.wanted[column];
    const uint8_t *text = scan->text;
    const size_t size = scan->size;
    Span *spans = span_of(scan, column, scan->rows);
    size_t row_start = scan->consumed, empty = 0;
    for (size_t row = 0; row < run.rows; row++) {
        const uint16_t *cell_end = run.cell_ends + row * width + position;
        size_t start = position ? run.base + cell_end[-1] + 1 : row_start;
        size_t end = run.base + *cell_end;
        spans[row] = (Span){(int64_t)start, (int64_t)end};
        empty += start == end;
        size_t row_end = run.base + run.row_ends[row];
        row_start = has_cr ? after_line_end(text, size, row_end) : row_end + 1;
    }
    return empty;
}

static Stop scan_run(Scan *scan, Run run, const Marks *marks) {
    const Dialect *dialect = &scan->dialect;
    size_t empty = 0, accepted = run.rows;
    for (size_t column = 0; column < dialect->wanted_count; column++) {
        empty += write_extents(scan, run, column, marks->has_cr);
    }
    Stop stop = GO_ON;
    if (empty || marks->has_quote || marks->has_non_ascii || dialect->null_count) {
        for (accepted = 0; accepted < run.rows; accepted++) {
            stop = settle_row(scan, marks->has_doubled_quote, marks->has_non_ascii);
            if (stop != GO_ON) break;
        }
    } else {
        scan->rows += run.rows;
    }
    if (accepted) {
        size_t end = run.base + run.row_ends[accepted - 1];
        scan->consumed = after_line_end(scan->text, scan->size, end);
    }
    return stop;
}

/* How many of the run's rows are regular, before the first that is not. */
static size_t count_regular(const Scan *scan, Run run, bool has_cr) {
    const size_t width = scan->dialect.width;
    size_t row = 0;
    if (width > 1) {
        while (row < run.rows && run.cell_ends[(row + 1) * width - 1] == run.row_ends[row]) row++;
        return row;
    }
    for (size_t start = scan->consumed; row < run.rows; row++) {
        size_t end = run.base + run.row_ends[row];
        if (end == start || run.cell_ends[row] != run.row_ends[row]) break;
        start = has_cr ? after_line_end(scan->text, scan->size, end) : end + 1;
    }
    return row;
}

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static Stop scan_stripe(Scan *scan, Marker mark, Marks *marks) {
    const Dialect *dialect = &scan->dialect;
    const size_t base = scan->consumed;
    mark(scan->text + base, smaller(scan->size - base, STRIPE_SIZE), dialect->delimiter,
         dialect->quote, marks);
    if (marks->row_count == 0) return scan_row_by_bytes(scan);
    scan->has_quoted_line_end |= marks->has_quoted_line_end;

    const bool delimited = dialect->delimiter != NONE;
    const uint16_t *cell_ends = delimited ? marks->cell_ends : marks->row_ends;
    const size_t cell_count = delimited ? marks->cell_count : marks->row_count;
    size_t row = 0, cell = 0;
    Stop stop = GO_ON;
    while (stop == GO_ON && row < marks->row_count && scan->rows < scan->capacity) {
        size_t most = smaller(marks->row_count - row, (cell_count - cell) / dialect->width);
        Run run = {base, marks->row_ends + row, cell_ends + cell,
                   smaller(most, scan->capacity - scan->rows)};
        run.rows = count_regular(scan, run, marks->has_cr);
        if (run.rows) {
            stop = scan_run(scan, run, marks);
            row += run.rows;
            cell += run.rows * dialect->width;
        } else {
            stop = scan_row_by_bytes(scan);
            while (cell < cell_count && cell_ends[cell] <= marks->row_ends[row]) cell++;
            row++;
        }
    }
    return stop;
}

static size_t count_line_ends(const uint8_t *text, size_t size) {
    size_t count = size && is_line_end(text[0]);
    for (size_t at = 1; at < size; at++) {
        count += (text[at] == '\r') | ((text[at] == '\n') & (text[at - 1] != '\r'));
    }
    return count;
}

Stop scan_text(Scan *scan, Marker mark, Marks *marks) {
    /* An LF may follow in the next block. */
    if (!scan->final && scan->size && scan->text[scan->size - 1] == '\r') scan->size--;

    Stop stop = GO_ON;
    while (stop == GO_ON) {
        if (scan->rows == scan->capacity) {
            stop = STOP_FULL;
        } else if (scan->consumed == scan->size) {
            stop = STOP_INPUT;
        } else {
            stop = scan->dialect.padded ? scan_row_by_bytes(scan) : scan_stripe(scan, mark, marks);
        }
    }
    if (scan->has_quoted_line_end) {
        scan->lines = count_line_ends(scan->text, scan->consumed);
    } else if (scan->consumed) {
        scan->lines = scan->rows + scan->blank - !is_line_end(scan->text[scan->consumed - 1]);
    }
    return stop;
}
