/* Rows of the table's width are read off a stripe's marks. Any other row is read byte by byte. */

#include "scanner.h"

#include "oddities.h"

static const Span MISSING = {-1, -1};

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static inline Span *span_of(const Scan *scan, size_t column, size_t row) {
    return scan->spans + column * scan->capacity + row;
}

/* Where the next row starts, if this one ends at `end`. */
static inline size_t after_line_end(const uint8_t *text, size_t size, size_t end) {
    if (end == size) return end;
    return end + 1 + (text[end] == '\r' && end + 1 < size && text[end + 1] == '\n');
}

static size_t count_line_ends(const uint8_t *text, size_t size) {
    size_t count = size && is_line_end(text[0]);
    for (size_t at = 1; at < size; at++) {
        count += (text[at] == '\r') | ((text[at] == '\n') & (text[at - 1] != '\r'));
    }
    return count;
}

/* By the table of well-formed sequences in the Unicode standard. */
static bool is_utf8(const uint8_t *at, const uint8_t *end, bool *non_ascii) {
    while (at < end) {
        uint64_t word;
        if (end - at >= 8 && (memcpy(&word, at, 8), !(word & UINT64_C(0x8080808080808080)))) {
            at += 8;
            continue;
        }
        uint8_t lead = *at++;
        if (lead < 0x80) continue;
        *non_ascii = true;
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

/* Whether an escape lies at `at`, and acts on the byte after it. */
static inline bool escapes(const Dialect *dialect, const uint8_t *at, const uint8_t *end) {
    if (*at != dialect->escape || at + 1 == end) return false;
    uint8_t next = at[1];
    return next == dialect->delimiter || next == dialect->quote || next == dialect->escape ||
           is_line_end(next) ||
           (dialect->delimiter == '\t' && (next == 'n' || next == 'r' || next == 't'));
}

/* Undoes escapes and doubled quotes in place, fills the gap, and returns the new size. */
static size_t unquote(Scan *scan, uint8_t *cell, size_t size, bool quoted, bool *escaped) {
    const Dialect *dialect = &scan->dialect;
    size_t kept = 0;
    for (size_t at = 0; at < size; at++) {
        uint8_t byte = cell[at];
        bool is_escape = escapes(dialect, cell + at, cell + size);
        if (is_escape || (quoted && byte == dialect->quote)) {
            byte = cell[++at];
            byte = byte == 'n' ? '\n' : byte == 'r' ? '\r' : byte == 't' ? '\t' : byte;
            *escaped |= is_escape;
        }
        cell[kept++] = byte;
    }
    memset(cell + kept, ' ', size - kept);
    return kept;
}

/* This comes before any change to the row, which can then be read again in another encoding. */
static bool is_row_utf8(Scan *scan) {
    bool non_ascii = false;
    for (size_t column = 0; column < scan->dialect.wanted_count; column++) {
        Span span = *span_of(scan, column, scan->rows);
        if (span.start == span.end) continue;
        if (!is_utf8(scan->text + span.start, scan->text + span.end, &non_ascii)) return false;
    }
    scan->non_ascii |= non_ascii;
    return true;
}

/* Turns the extents of the next row's cells into the spans of their values, and accepts the row. */
static inline void settle_row(Scan *scan, bool may_be_doubled, bool may_be_escaped) {
    const Dialect *dialect = &scan->dialect;
    bool present = false;
    for (size_t column = 0; column < dialect->wanted_count; column++) {
        Span *span = span_of(scan, column, scan->rows);
        if (span->start == span->end) {
            *span = MISSING;
            continue;
        }
        bool quoted = scan->text[span->start] == dialect->quote, escaped = false;
        int64_t start = span->start + quoted;
        uint8_t *cell = scan->text + start;
        size_t size = (size_t)(span->end - quoted - start);
        if ((may_be_doubled && quoted && memchr(cell, dialect->quote, size)) ||
            (may_be_escaped && memchr(cell, dialect->escape, size))) {
            size = unquote(scan, cell, size, quoted, &escaped);
        }
        bool missing = size == 0 || (!escaped && is_among(dialect->nulls, cell, size));
        if (scan->watches_cells && !missing && !escaped) {
            check_cell(scan, column, (size_t)start, size, quoted);
        }
        *span = missing ? MISSING : (Span){start, start + (int64_t)size};
        present |= !missing && column < dialect->counted;
    }
    scan->missing += !present;
    scan->rows++;
}

/* Moves `*at` from a cell's opening quote to just after its closing one, if there is one. */
static bool pass_quoted(const Scan *scan, size_t *at) {
    const Dialect *dialect = &scan->dialect;
    const uint8_t *text = scan->text, *end = text + scan->size;
    do {
        const uint8_t *found = text + *at + 1;
        if (dialect->escape == NONE) {
            found = memchr(found, dialect->quote, (size_t)(end - found));
        } else {
            while (found < end && *found != dialect->quote) found += 1 + escapes(dialect, found, end);
        }
        if (!found || found == end) return false;
        *at = (size_t)(found - text) + 1;
    } while (*at < scan->size && text[*at] == dialect->quote);
    return true;
}

static bool has_only_spacing(const uint8_t *at, const uint8_t *end, int delimiter) {
    while (at < end && (*at == ' ' || *at == '\t' || *at == delimiter)) at++;
    return at == end;
}

static Stop pass_comment(Scan *scan) {
    size_t at = scan->consumed;
    while (at < scan->size && !is_line_end(scan->text[at])) at++;
    if (at == scan->size && !scan->final) return STOP_INPUT;
    scan->lines += at < scan->size;
    scan->consumed = after_line_end(scan->text, scan->size, at);
    return GO_ON;
}

/* For a row that is not blank, whose wanted cells have their extents. */
static Stop judge_row(Scan *scan, size_t start, size_t end, bool is_header, bool is_ragged) {
    const Dialect *dialect = &scan->dialect;
    if (is_header && dialect->skip_header) {
        note(scan, ODD_HEADER, start, end, NONE);
        return GO_ON;
    }
    if (is_ragged && !dialect->ragged) return STOP_RAGGED;
    if (dialect->utf8 && !is_row_utf8(scan)) return STOP_NOT_UTF8;
    if (is_header) note(scan, ODD_HEADER, start, end, NONE);
    if (has_prefix(scan, start)) note(scan, ODD_PREFIX, start, end, NONE);
    if (dialect->suspicious) {
        if (is_ragged) note(scan, ODD_RAGGED, start, end, NONE);
        if (swallows_rows(scan, start, end)) note(scan, ODD_SWALLOWING, start, end, NONE);
    }
    settle_row(scan, true, dialect->escape != NONE);
    return GO_ON;
}

static Stop scan_row_by_bytes(Scan *scan) {
    const Dialect *dialect = &scan->dialect;
    const uint8_t *text = scan->text;
    const size_t size = scan->size, start = scan->consumed;
    size_t at = start, cells = 0;
    bool overfull = false, is_header = dialect->header.count;

    if (lies_at(scan, start, dialect->comment)) return pass_comment(scan);
    for (size_t column = 0; column < dialect->wanted_count; column++) {
        *span_of(scan, column, scan->rows) = MISSING;
    }
    for (;;) {
        size_t cell = at;
        bool quoted = at < size && text[at] == dialect->quote;
        if (quoted) {
            if (!pass_quoted(scan, &at)) return scan->final ? STOP_OPEN_QUOTE : STOP_INPUT;
        } else {
            while (at < size && text[at] != dialect->delimiter && !is_line_end(text[at])) {
                at += 1 + (size_t)escapes(dialect, text + at, text + size);
            }
        }
        if (cells >= dialect->width) {
            overfull |= at - cell > (quoted ? 2u : 0u);
        } else {
            is_header = is_header && is_name(scan, cells, cell, at);
            if (dialect->place_in_wanted[cells] != NONE) {
                size_t column = (size_t)dialect->place_in_wanted[cells];
                *span_of(scan, column, scan->rows) = (Span){(int64_t)cell, (int64_t)at};
            }
        }
        cells++;
        if (at == size || is_line_end(text[at])) break;
        if (text[at++] != dialect->delimiter) return STOP_AFTER_QUOTE;
        while (dialect->padded && at < size && text[at] == ' ') at++;
    }
    if (at == size && !scan->final) return STOP_INPUT;

    Stop stop = GO_ON;
    const bool is_short = cells < dialect->width;
    const size_t next = after_line_end(text, size, at);
    const size_t lines = count_line_ends(text + start, next - start); /* before the row changes */
    if (at == start ||
        (cells != dialect->width && has_only_spacing(text + start, text + at, dialect->delimiter))) {
        scan->blank++;
    } else {
        stop = judge_row(scan, start, at, is_header && !is_short, is_short || overfull);
    }
    if (stop == GO_ON) {
        scan->consumed = next;
        scan->lines += lines;
    }
    return stop;
}

/* Consecutive rows of a stripe that are not blank and have the table's width. */
typedef struct {
    size_t base; /* where the stripe starts in the text */
    const uint16_t *row_ends, *cell_ends;
    size_t rows;
} Run;

/* Writes the extents of one wanted column's cells, and returns the size of the shortest. */
static inline size_t write_extents(const Scan *scan, Run run, size_t column, bool has_cr) {
    const size_t width = scan->dialect.width, position = scan->dialect.wanted[column];
    const uint8_t *text = scan->text;
    const size_t size = scan->size;
    Span *spans = span_of(scan, column, scan->rows);
    size_t row_start = scan->consumed, shortest = SIZE_MAX;
    for (size_t row = 0; row < run.rows; row++) {
        const uint16_t *cell_end = run.cell_ends + row * width + position;
        size_t start = position ? run.base + cell_end[-1] + 1 : row_start;
        size_t end = run.base + *cell_end;
        spans[row] = (Span){(int64_t)start, (int64_t)end};
        shortest = smaller(shortest, end - start);
        size_t row_end = run.base + run.row_ends[row];
        row_start = has_cr ? after_line_end(text, size, row_end) : row_end + 1;
    }
    return shortest;
}

/* For a column of plain cells. None is empty, and none lies in the text's first two bytes. */
static inline bool may_have_odd_cell(const Scan *scan, size_t column, size_t rows, size_t shortest) {
    const Span *spans = span_of(scan, column, scan->rows);
    const uint8_t *text = scan->text;
    bool found = false;
    if (scan->dialect.is_whole_number[column]) {
        for (size_t row = 0; row < rows; row++) found |= text[spans[row].end - 2] == '.';
    }
    for (size_t row = 0; shortest <= scan->longest_marker && row < rows; row++) {
        const uint8_t *cell = text + spans[row].start;
        size_t size = (size_t)(spans[row].end - spans[row].start);
        if (scan->cell_filter[*cell]) found |= is_among(scan->dialect.markers, cell, size);
    }
    return found;
}

static Stop scan_run(Scan *scan, Run run) {
    const Dialect *dialect = &scan->dialect;
    const Marks *marks = &scan->marks;
    const bool validates = marks->has_non_ascii && dialect->utf8;
    bool unusual = marks->has_quote || validates || dialect->nulls.count;
    for (size_t column = 0; column < dialect->wanted_count; column++) {
        size_t shortest = write_extents(scan, run, column, marks->has_cr);
        unusual = unusual || !shortest || may_have_odd_cell(scan, column, run.rows, shortest);
    }
    size_t accepted = 0;
    if (unusual) {
        for (; accepted < run.rows && (!validates || is_row_utf8(scan)); accepted++) {
            settle_row(scan, marks->has_doubled_quote, false);
        }
    } else {
        scan->rows += accepted = run.rows;
    }
    if (accepted) {
        size_t end = run.base + run.row_ends[accepted - 1];
        size_t start = scan->consumed, next = after_line_end(scan->text, scan->size, end);
        scan->lines += marks->has_quoted_line_end ? count_line_ends(scan->text + start, next - start)
                                                  : accepted;
        scan->consumed = next;
    }
    return accepted == run.rows ? GO_ON : STOP_NOT_UTF8;
}

/* Whether a row of the table's width must be read byte by byte after all. */
static bool is_odd_row(const Scan *scan, size_t start, size_t base, const uint16_t *cell_ends) {
    const Dialect *dialect = &scan->dialect;
    if (lies_at(scan, start, dialect->comment) || has_prefix(scan, start)) return true;
    for (size_t position = 0; position < dialect->header.count; position++) {
        if (!is_name(scan, position, start, base + cell_ends[position])) return false;
        start = base + cell_ends[position] + 1;
    }
    return dialect->header.count;
}

/* How many of the run's rows are regular, before the first that is not. */
static inline size_t count_regular(const Scan *scan, Run run, bool watches) {
    const Dialect *dialect = &scan->dialect;
    const uint8_t *text = scan->text;
    const size_t width = dialect->width;
    const bool has_cr = scan->marks.has_cr;
    const bool may_swallow = scan->marks.has_quoted_line_end && dialect->suspicious;
    size_t row = 0, start = scan->consumed;
    if (start < 2) return 0;
    if (width > 1 && !watches && !may_swallow) {
        while (row < run.rows && run.cell_ends[(row + 1) * width - 1] == run.row_ends[row]) row++;
        return row;
    }
    for (; row < run.rows; row++) {
        const uint16_t *cell_ends = run.cell_ends + row * width;
        size_t end = run.base + run.row_ends[row];
        if (end == start || cell_ends[width - 1] != run.row_ends[row]) break;
        if (watches && ((scan->row_filter[two_bytes(text + start)] & MAY_HAVE_PREFIX) |
                        may_be_header(scan, start)) &&
            is_odd_row(scan, start, run.base, cell_ends)) {
            break;
        }
        if (may_swallow && swallows_rows(scan, start, end)) break;
        start = has_cr ? after_line_end(text, scan->size, end) : end + 1;
    }
    return row;
}

static Stop scan_stripe(Scan *scan, Marker mark) {
    const Dialect *dialect = &scan->dialect;
    Marks *marks = &scan->marks;
    const size_t base = scan->consumed;
    size_t size = smaller(scan->size - base, STRIPE_SIZE);
    const uint8_t *escape =
        dialect->escape == NONE ? NULL : memchr(scan->text + base, dialect->escape, size);
    if (escape) size = (size_t)(escape - scan->text) - base;
    mark(scan->text + base, size, dialect->delimiter, dialect->quote, marks);
    if (marks->row_count == 0) return scan_row_by_bytes(scan);

    const bool watches =
        marks->has_cr ? filter_rows(scan, base, true) : filter_rows(scan, base, false);
    const bool delimited = dialect->delimiter != NONE;
    const uint16_t *cell_ends = delimited ? marks->cell_ends : marks->row_ends;
    const size_t cell_count = delimited ? marks->cell_count : marks->row_count;
    size_t row = 0, cell = 0;
    Stop stop = GO_ON;
    while (stop == GO_ON && row < marks->row_count && scan->rows < scan->capacity) {
        size_t most = smaller(marks->row_count - row, (cell_count - cell) / dialect->width);
        Run run = {base, marks->row_ends + row, cell_ends + cell,
                   smaller(most, scan->capacity - scan->rows)};
        run.rows = watches ? count_regular(scan, run, true) : count_regular(scan, run, false);
        if (run.rows) {
            stop = scan_run(scan, run);
            row += run.rows;
            cell += run.rows * dialect->width;
        } else {
            stop = scan_row_by_bytes(scan);
            /* A quote in a comment has misled the marks. */
            if (scan->consumed <= base + marks->row_ends[row]) break;
            while (cell < cell_count && cell_ends[cell] <= marks->row_ends[row]) cell++;
            row++;
        }
    }
    return stop;
}

Stop scan_text(Scan *scan, Marker mark) {
    build_filters(scan);
    /* An LF may follow in the next block. */
    if (!scan->final && scan->size && scan->text[scan->size - 1] == '\r') scan->size--;

    Stop stop = GO_ON;
    while (stop == GO_ON) {
        if (scan->rows == scan->capacity) {
            stop = STOP_FULL;
        } else if (scan->consumed == scan->size) {
            stop = STOP_INPUT;
        } else {
            stop = scan->dialect.padded ? scan_row_by_bytes(scan) : scan_stripe(scan, mark);
        }
    }
    return stop;
}
