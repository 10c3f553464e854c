/* The first pass over a stripe of text: where its delimiters and line ends are, outside quotes. */

#ifndef DISTINCTLY_MARKS_H
#define DISTINCTLY_MARKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NONE (-1) /* as a delimiter or quote */

/* Offsets within a stripe fit 16 bits, and the stripe and its marks fit the first-level cache. */
#define STRIPE_SIZE 16384
/* Offsets are written a batch at a time, and the last batch may run over. */
#define MARKS_CAPACITY (STRIPE_SIZE + 64)

typedef struct {
    uint16_t cell_ends[MARKS_CAPACITY]; /* left empty if there is no delimiter */
    uint16_t row_ends[MARKS_CAPACITY];  /* of a CRLF, the CR */
    size_t cell_count, row_count;
    /* What the stripe may hold. Each that is false spares the second pass some work. */
    bool has_cr, has_quote, has_doubled_quote, has_quoted_line_end, has_non_ascii;
} Marks;

/* `text` starts a row, and is no longer than a stripe. Marking ends before the first quote that
   neither opens nor closes a cell, since only a reading from left to right can judge that one. */
typedef void (*Marker)(const uint8_t *text, size_t size, int delimiter, int quote, Marks *marks);

/* The fastest that this processor runs within the named vector path. */
Marker marker_for(const char *path);

#endif
