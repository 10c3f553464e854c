/* Two of Parquet's encodings. Each function returns false if the bytes do not hold what it needs. */

#ifndef DISTINCTLY_PAGES_H
#define DISTINCTLY_PAGES_H

#include "scanner.h"

/* Finds `count` texts, each after its length. With `used`, those it does not mark are missing. */
bool find_texts(const uint8_t *data, size_t size, Span *spans, size_t count, const uint8_t *used);

/* Reads `count` codes of `width` bits from runs, repeated or bit-packed. Sets used[code] to 1 for
   each, and adds them to `sum`. Every code must be below `limit`. */
bool mark_codes(const uint8_t *data, size_t size, unsigned width, uint64_t count, uint8_t *used,
                size_t limit, uint64_t *sum);

#endif
