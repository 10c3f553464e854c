/* What parsing.py defines. */

#ifndef DISTINCTLY_PARSING_H
#define DISTINCTLY_PARSING_H

#include "scanner.h"

typedef enum { PARSE_INTEGERS, PARSE_DOUBLES, PARSE_MICROSECONDS, PARSE_NANOSECONDS } Parsing;

/* The number of missing cells, or of instants the forms that were met; -1 if a cell cannot be
   read, or lies outside the data. */
ptrdiff_t parse_cells(Parsing what, const uint8_t *data, size_t size, const Span *spans,
                      size_t count, void *out);

#endif
