/* What every kernel shares. Each has a Python definition of the same name in ../definitions. */
#ifndef SKETCHES_COMMON_H
#define SKETCHES_COMMON_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

#define MIX_MULTIPLIER 0xBEA225F9EB34556DULL

/* Callers' buffers need not be aligned. */
INLINE uint64_t load64(const void *at) { uint64_t v; memcpy(&v, at, 8); return v; }
INLINE uint32_t load32(const void *at) { uint32_t v; memcpy(&v, at, 4); return v; }
INLINE uint16_t load16(const void *at) { uint16_t v; memcpy(&v, at, 2); return v; }
INLINE void store64(void *at, uint64_t v) { memcpy(at, &v, 8); }

INLINE uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 32)) * MIX_MULTIPLIER;
    x = (x ^ (x >> 29)) * MIX_MULTIPLIER;
    x = (x ^ (x >> 32)) * MIX_MULTIPLIER;
    return x ^ (x >> 29);
}

INLINE uint64_t unmix(uint64_t x) {
    const uint64_t inverse = 0xDD01F46A7E6FFC65ULL; /* of the multiplier */
    x = (x ^ (x >> 29) ^ (x >> 58)) * inverse;
    x = (x ^ (x >> 32)) * inverse;
    x = (x ^ (x >> 29) ^ (x >> 58)) * inverse;
    return x ^ (x >> 32);
}

#endif
