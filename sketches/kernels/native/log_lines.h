/* What log_lines.py defines. The names are explained there. */

#ifndef DISTINCTLY_LOG_LINES_H
#define DISTINCTLY_LOG_LINES_H

#include "scanner.h"

typedef enum { SPLIT_WORDS, SPLIT_W3C, SPLIT_ACCESS } Splitting;

typedef struct {
    Splitting splitting;
    const uint8_t *data;
    size_t size;
    const int32_t *wanted; /* none is negative */
    size_t columns;
    Span *spans; /* `capacity` for each column */
    size_t capacity;
    int32_t *widths;
} LogLines;

/* The lines lie within the data. */
size_t split_lines(const LogLines *log, const Span *lines, size_t count);

#endif
