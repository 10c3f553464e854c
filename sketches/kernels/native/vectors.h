/* The loops that gain from vector instructions, and the choice among them at run time. */
#ifndef SKETCHES_VECTORS_H
#define SKETCHES_VECTORS_H

#include "common.h"

typedef struct {
    const char *name;
    /* Writes the hashes that have no bit of `mask`; `out` has room for count + 8. */
    size_t (*sift)(const uint8_t *keys, size_t count, uint64_t salt, uint64_t mask, uint64_t *out);
    void (*raise_cells)(uint8_t *cells, const uint8_t *others, size_t count);
    /* Adds to counts[256]. */
    void (*count_bytes)(const uint8_t *bytes, size_t count, uint32_t *counts);
    /* Copies the keys whose flag is not 0, and returns how many. `out` may be `keys`. */
    size_t (*compact)(const uint8_t *keys, const uint8_t *flags, size_t count, uint8_t *out);
} VectorPath;

extern const VectorPath *vectors;
void choose_best_vectors(void);
/* Returns false if this processor lacks the named path. */
bool choose_vectors(const char *name);

#endif
