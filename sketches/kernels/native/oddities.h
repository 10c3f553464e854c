/* For the scanner: noticing the rows and cells that `Odd` in scanner.py describes. */

#ifndef DISTINCTLY_ODDITIES_H
#define DISTINCTLY_ODDITIES_H

#include <string.h>

#include "scanner.h"

static inline bool is_line_end(uint8_t byte) { return byte == '\n' || byte == '\r'; }

static inline bool equals(Text text, const uint8_t *bytes, size_t size) {
    return text.size == size && memcmp(text.bytes, bytes, size) == 0;
}

static inline bool is_among(Texts texts, const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < texts.count; i++) {
        if (equals(texts.items[i], bytes, size)) return true;
    }
    return false;
}

static inline bool lies_at(const Scan *scan, size_t at, Text text) {
    return text.size && text.size <= scan->size - at && equals(text, scan->text + at, text.size);
}

static inline void note(Scan *scan, OddKind kind, size_t start, size_t end, ptrdiff_t column) {
    if (scan->odd_count[kind] < MOST_ODD) {
        scan->odd[kind][scan->odd_count[kind]++] = (Odd){start, end, column};
    }
}

enum { MAY_HAVE_PREFIX = 1, MAY_BE_HEADER = 2 };

static inline uint16_t two_bytes(const uint8_t *at) {
    uint16_t bytes;
    memcpy(&bytes, at, 2);
    return bytes;
}

static inline void let_row_through(Scan *scan, Text start, uint8_t reason) {
    if (!start.size) return;
    scan->watches_rows = true;
    for (int second = 0; second < 256; second++) {
        uint8_t pair[] = {(uint8_t)start.bytes[0], (uint8_t)second};
        if (start.size == 1 || pair[1] == (uint8_t)start.bytes[1]) {
            scan->row_filter[two_bytes(pair)] |= reason;
        }
    }
}

static const Text BYTE_ORDER_MARK = {"\xef\xbb\xbf", 3};

static inline void let_header_through(Scan *scan) {
    const Dialect *dialect = &scan->dialect;
    const Text name = dialect->header.items[0];
    for (size_t quoted = 0; quoted < 2; quoted++) {
        uint8_t bytes[8] = {(uint8_t)dialect->quote}, mask[8] = {0};
        size_t size = quoted + name.size < 8 ? quoted + name.size : 8;
        memcpy(bytes + quoted, name.bytes, size - quoted);
        if (!quoted && size < 8 && dialect->width > 1) bytes[size++] = (uint8_t)dialect->delimiter;
        memset(mask, 0xff, size);
        memcpy(scan->header_words + quoted, bytes, 8);
        memcpy(scan->header_masks + quoted, mask, 8);
        scan->header_words[quoted] &= scan->header_masks[quoted];
        let_row_through(scan, (Text){(const char *)bytes, size}, MAY_BE_HEADER);
    }
    let_row_through(scan, BYTE_ORDER_MARK, MAY_HAVE_PREFIX);
}

static inline bool starts_as_header(const Scan *scan, const uint8_t *eight_bytes) {
    uint64_t word;
    memcpy(&word, eight_bytes, 8);
    return ((word & scan->header_masks[0]) == scan->header_words[0]) |
           ((word & scan->header_masks[1]) == scan->header_words[1]);
}

static inline bool may_be_header(const Scan *scan, size_t start) {
    return scan->size - start < 8 || starts_as_header(scan, scan->text + start);
}

/* Why any row of the stripe at `base` may be odd. */
static inline uint8_t filter_rows(const Scan *scan, size_t base, bool has_cr) {
    const uint8_t *text = scan->text + base;
    const uint16_t *ends = scan->marks.row_ends;
    const size_t rows = scan->marks.row_count;
    if (!scan->watches_rows) return 0;
    /* Too near the end to load from. */
    if (scan->size - base - ends[rows - 1] < 9) {
        return MAY_HAVE_PREFIX;
    }
    uint8_t reasons = scan->row_filter[two_bytes(text)];
    for (size_t row = 0; row + 1 < rows; row++) {
        const uint8_t *start = text + ends[row] + 1;
        reasons |= scan->row_filter[two_bytes(start + (has_cr && start[-1] == '\r' && *start == '\n'))];
    }
    if (reasons != MAY_BE_HEADER) return reasons;
    bool may_be = may_be_header(scan, base);
    for (size_t row = 0; row + 1 < rows; row++) {
        const uint8_t *start = text + ends[row] + 1;
        may_be |= starts_as_header(scan, start + (has_cr && start[-1] == '\r' && *start == '\n'));
    }
    return may_be ? MAY_BE_HEADER : 0;
}

static inline void build_filters(Scan *scan) {
    const Dialect *dialect = &scan->dialect;
    let_row_through(scan, dialect->comment, MAY_HAVE_PREFIX);
    scan->header_words[0] = scan->header_words[1] = 1; /* which no empty mask gives */
    if (dialect->header.count) let_header_through(scan);
    for (size_t i = 0; i < dialect->prefixes.count; i++) {
        let_row_through(scan, dialect->prefixes.items[i], MAY_HAVE_PREFIX);
    }
    for (size_t i = 0; i < dialect->markers.count; i++) {
        Text marker = dialect->markers.items[i];
        scan->cell_filter[(uint8_t)marker.bytes[0]] = true;
        if (marker.size > scan->longest_marker) scan->longest_marker = marker.size;
    }
    scan->watches_cells = dialect->markers.count;
    for (size_t i = 0; i < dialect->wanted_count; i++) {
        scan->watches_cells |= dialect->is_whole_number[i];
    }
}

static inline bool has_prefix(const Scan *scan, size_t start) {
    for (size_t i = 0; i < scan->dialect.prefixes.count; i++) {
        if (lies_at(scan, start, scan->dialect.prefixes.items[i])) return true;
    }
    return false;
}

/* Whether a cell, as it is written from `start` to `end`, has its column's name. */
static inline bool is_name(const Scan *scan, size_t position, size_t start, size_t end) {
    const Text name = scan->dialect.header.items[position];
    if (position == 0 && end - start >= 3 && lies_at(scan, start, BYTE_ORDER_MARK)) start += 3;
    const uint8_t *cell = scan->text + start;
    const size_t size = end - start;
    const int quote = scan->dialect.quote;
    return equals(name, cell, size) || (size && cell[0] == quote && cell[size - 1] == quote &&
                                        equals(name, cell + 1, size < 2 ? 0 : size - 2));
}

static inline bool swallows_rows(const Scan *scan, size_t start, size_t end) {
    const Dialect *dialect = &scan->dialect;
    const uint8_t *text = scan->text;
    if (!memchr(text + start, '\n', end - start) && !memchr(text + start, '\r', end - start)) {
        return false;
    }
    const size_t least = dialect->ragged && dialect->width > 2 ? 1 : dialect->width - 1;
    for (size_t at = start; at < end; at++) {
        size_t line = at, delimiters = 0;
        for (; at < end && !is_line_end(text[at]); at++) {
            delimiters += text[at] == dialect->delimiter &&
                          (dialect->padded || at + 1 == end || text[at + 1] != ' ');
        }
        if (at > line && delimiters < least) return false;
    }
    return true;
}

/* For a value that is no null, and that no escape has changed. */
static inline void check_cell(Scan *scan, size_t column, size_t start, size_t size, bool quoted) {
    if (size < 2) return;
    const uint8_t *written = scan->text + start - quoted, *last_two = scan->text + start + size - 2;
    const size_t length = size + 2 * quoted;
    if (length <= scan->longest_marker && scan->cell_filter[*written] &&
        is_among(scan->dialect.markers, written, length)) {
        note(scan, ODD_MARKER, start - quoted, start - quoted + length, (ptrdiff_t)column);
    }
    if (scan->dialect.is_whole_number[column] && memcmp(last_two, ".0", 2) == 0) {
        note(scan, ODD_POINT_ZERO, start, start + size, (ptrdiff_t)column);
    }
}

#endif
