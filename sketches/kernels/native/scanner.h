/* The scanner that scanner.py defines. The names are explained there. */

#ifndef DISTINCTLY_SCANNER_H
#define DISTINCTLY_SCANNER_H

#include "marks.h"

typedef enum {
    STOP_INPUT,
    STOP_FULL,
    STOP_RAGGED,
    STOP_OPEN_QUOTE,
    STOP_AFTER_QUOTE,
    STOP_NOT_UTF8,
    GO_ON,
} Stop;

typedef struct {
    const char *bytes;
    size_t size;
} Text;

typedef struct {
    Text *items;
    size_t count;
} Texts;

typedef enum {
    ODD_HEADER,
    ODD_PREFIX,
    ODD_RAGGED,
    ODD_SWALLOWING,
    ODD_MARKER,
    ODD_POINT_ZERO,
    ODD_KINDS,
} OddKind;

#define MOST_ODD 8

typedef struct {
    size_t start, end;
    ptrdiff_t column;
} Odd;

typedef struct {
    int delimiter, quote, escape;
    bool padded, ragged, utf8, suspicious, skip_header;
    size_t width;
    size_t *wanted; /* distinct, and each below the width */
    size_t wanted_count, counted;
    ptrdiff_t *place_in_wanted; /* for each column of the table, or NONE */
    bool *is_whole_number;      /* for each wanted column */
    Text comment;
    Texts nulls, header, prefixes, markers; /* a header has a name for each column, or none */
} Dialect;

typedef struct {
    int64_t start, end;
} Span;

typedef struct {
    uint8_t *text;
    size_t size;
    bool final;
    Dialect dialect;
    Span *spans;     /* `capacity` for each wanted column */
    size_t capacity; /* at least 1 */

    /* The results, which start at zero. */
    size_t consumed, lines, rows, missing, blank;
    bool non_ascii;
    Odd odd[ODD_KINDS][MOST_ODD];
    size_t odd_count[ODD_KINDS];

    /* Working space. The filters let through all that is odd, and little else. */
    bool watches_rows, watches_cells;
    uint8_t row_filter[1 << 16]; /* by a row's first two bytes */
    bool cell_filter[1 << 8];    /* by a cell's first byte */
    size_t longest_marker;
    uint64_t header_words[2], header_masks[2]; /* how its first name starts: bare, and quoted */
    Marks marks;
} Scan;

Stop scan_text(Scan *scan, Marker mark);

#endif
