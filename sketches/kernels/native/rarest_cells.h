/* The cells of `certified`: hashing keys into them, merging them, and their Rice code. */
#ifndef SKETCHES_RAREST_CELLS_H
#define SKETCHES_RAREST_CELLS_H

#include "common.h"

enum { RAREST_LEVELS = 65 };

typedef struct {
    uint8_t *bitmap; /* of bitmap_words(bins) words */
    size_t bins, kept, count, cutoff;
} Rarest;

typedef struct {
    const uint8_t *words;
    size_t count;
} WordRun;

INLINE size_t bitmap_words(size_t bins) { return (RAREST_LEVELS * bins + 63) / 64; }

INLINE void set_cell(uint8_t *bitmap, size_t cell) {
    bitmap[cell / 8] |= (uint8_t)(1u << cell % 8);
}

/* `out` has room for `most` keys. Returns their number, or SIZE_MAX if there is no memory. */
size_t first_distinct(WordRun keys, size_t most, uint8_t *out);
void add_rarest(Rarest *cells, WordRun keys, WordRun level_terms, WordRun bin_terms);
void unite_rarest(Rarest *cells, const uint8_t *other);

/* Returns the size. With `out` NULL it only measures; otherwise `out` is that many zeros. */
size_t encode_rice(const uint8_t *bitmap, size_t bins, uint8_t *out);
bool decode_rice(uint8_t *bitmap, size_t bins, const uint8_t *data, size_t size);

#endif
