/* Two of Parquet's encodings. Each function returns false if the bytes do not hold what it needs. */

#ifndef DISTINCTLY_PAGES_H
#define DISTINCTLY_PAGES_H

#include "scanner.h"

/* Finds `count` texts, each after its length. */
bool find_texts(const uint8_t *data, size_t size, Span *spans, size_t count);

/* Reads `count` codes of `width` bits from runs, repeated or bit-packed, and adds them to `sum`.
   Every code must be below `limit`. */
bool read_codes(const uint8_t *data, size_t size, unsigned width, int32_t limit, int32_t *codes,
                size_t count, uint64_t *sum);

/* Each row that is not 0 takes the next of the codes, or without those the next number from 0.
   The others become -1. */
bool spread_codes(int32_t *rows, size_t count, const int32_t *codes, size_t code_count);

#endif
