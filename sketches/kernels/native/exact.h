/* The exact form: a sorted array of distinct hashes. */
#ifndef SKETCHES_EXACT_H
#define SKETCHES_EXACT_H

#include "common.h"

enum { UNITE_TOO_MANY = -1, UNITE_NO_MEMORY = -2 };

/* Writes the union in order, and returns its size. Without a salt, the keys are hashes already.
   `out` has room for the lesser of `limit` and `old + count`. */
ptrdiff_t unite_hashes(const uint8_t *kept, size_t old, const uint8_t *keys, size_t count,
                       const uint64_t *salt, size_t limit, uint8_t *out);

#endif
