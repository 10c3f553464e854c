/* What every kernel shares. Each has a Python definition of the same name in ../definitions. */
#ifndef SKETCHES_KERNELS_H
#define SKETCHES_KERNELS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <string.h>

#if !defined(__SIZEOF_INT128__) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The C kernels need GCC or Clang on a little-endian 64-bit machine; Python ones will run."
#endif

#define INLINE static inline __attribute__((always_inline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define AVX512 __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,bmi,bmi2,popcnt")))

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

/* The loops that have a version for each instruction set; see vectors.c. */
typedef struct {
    const char *name;
    /* Writes the hashes that have no bit of `mask`; `out` has room for count + 8. */
    size_t (*sift)(const uint8_t *keys, size_t count, uint64_t salt, uint64_t mask, uint64_t *out);
    void (*raise_cells)(uint8_t *cells, const uint8_t *others, size_t count);
    /* Adds to counts[256]. */
    void (*count_bytes)(const uint8_t *bytes, size_t count, uint32_t *counts);
} VectorPath;

extern const VectorPath *vectors;
void choose_best_vectors(void);

PyObject *counts_as_list(const uint32_t *counts, int lowest, int highest);

extern PyTypeObject IntakeType;
extern PyMethodDef cell_methods[], coder_methods[], exact_methods[], field_methods[],
    intake_methods[], key_methods[], reading_methods[], table_methods[], text_methods[], vector_methods[];

#endif
