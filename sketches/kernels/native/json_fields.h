/* What json_fields.py defines. The names are explained there. */

#ifndef DISTINCTLY_JSON_FIELDS_H
#define DISTINCTLY_JSON_FIELDS_H

#include "scanner.h"

enum { HOLDS_TEXT = 1, HOLDS_INTEGER = 2, HOLDS_OTHER_NUMBER = 4, HOLDS_LONG_NUMBER = 8 };
enum { CHECK_NO_OTHER_KEYS = 1, CHECK_ORDER = 2, CHECK_SPELLING = 4 };

typedef struct {
    Text key;
    size_t first, children; /* which come after it in the list */
    ptrdiff_t column;
    size_t seen_in; /* working space: the last row that had it, counted from 1 */
    size_t misspelled_in; /* and the last that had it in another spelling */
} Node;

typedef struct {
    const uint8_t *data;
    size_t size;
    Node *nodes;
    size_t columns, counted;
    int checks;
    uint8_t *values; /* with room for `size` bytes */
    Span *spans;     /* `capacity` for each column */
    size_t capacity;

    /* The results, which start at zero. */
    uint8_t *holds;
    size_t missing, used, row;
    size_t next_column; /* the counted ones before it are out of order in this row */
    bool is_present;
} Fields;

/* The lines are in order and do not overlap. False if any is unusual. */
bool find_fields(Fields *fields, const Span *lines, size_t count);

#endif
