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
    int delimiter, quote;
    bool padded, ragged, utf8;
    size_t width;
    size_t *wanted; /* distinct, and each below the width */
    size_t wanted_count, counted;
    ptrdiff_t *place_in_wanted; /* for each column of the table, or NONE */
    Text *nulls;
    size_t null_count;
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
    bool has_quoted_line_end;
} Scan;

/* `marks` is working space. */
Stop scan_text(Scan *scan, Marker mark, Marks *marks);

#endif
