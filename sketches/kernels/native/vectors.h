/* The loops that gain from vector instructions, and the choice among them at run time. */
#ifndef SKETCHES_VECTORS_H
#define SKETCHES_VECTORS_H

#include "common.h"

typedef struct {
    const char *name;
    int bits; /* of a vector */
    /* Writes the hashes that have no bit of `mask`; `out` has room for count + 8, or with a
       mask of 0 for count. */
    size_t (*sift)(const uint8_t *keys, size_t count, uint64_t salt, uint64_t mask, uint64_t *out);
    void (*raise_cells)(uint8_t *cells, const uint8_t *others, size_t count);
    /* Adds to counts[256]. */
    void (*count_bytes)(const uint8_t *bytes, size_t count, uint32_t *counts);
    /* Copies the keys whose flag is not 0, and returns how many. `out` may be `keys`. */
    size_t (*compact)(const uint8_t *keys, const uint8_t *flags, size_t count, uint8_t *out);
} VectorPath;

extern const VectorPath *vectors;

/* Defines `name` as the inlined `body`, compiled once more for processors that have AVX2. */
#ifdef X86
#define ON_EACH_PATH(type, name, body, parameters, arguments)                                      \
    AVX2 static type name##_avx2 parameters { return body arguments; }                             \
    type name parameters { return vectors->bits ? name##_avx2 arguments : body arguments; }
#else
#define ON_EACH_PATH(type, name, body, parameters, arguments)                                      \
    type name parameters { return body arguments; }
#endif

/* Returns false if this processor lacks the named path. */
bool choose_vectors(const char *name);

#endif
