/* Keys and labels of a column, read where it lies. ../layout.py explains the fields. */
#ifndef SKETCHES_COLUMN_H
#define SKETCHES_COLUMN_H

#include "text.h"

typedef enum {
    KIND_SIGNED, KIND_UNSIGNED, KIND_FLOAT, KIND_BITS, KIND_FLAG, KIND_INSTANT, KIND_DATE,
    KIND_TIME, KIND_DURATION, KIND_INTERVAL, KIND_DECIMAL, KIND_UUID, KIND_BYTES, KIND_OFFSETS,
    KIND_SPANS, KIND_VIEWS, KIND_CODES,
} Kind;

enum { LARGEST_SCALE = 100 };
enum { LABEL_NESTED, LABEL_NUMBER, LABEL_INSTANT, LABEL_TEXT, LABEL_MISSING };

typedef struct {
    Kind kind;
    size_t width, offset;
    int64_t scale;
    bool has_nat;
    Buffer data, validity;
    const Buffer *buffers; /* followed by two empty ones */
    size_t buffer_count;
} Column;

typedef struct {
    size_t first, rows;
    uint64_t seed;
    uint8_t *memo; /* zeros at first, and kept from one call on a column to the next */
    size_t memo_size;
    uint8_t *keys;    /* aligned */
    uint8_t *present; /* if NULL, missing rows are left out of the keys */
    bool as_set;      /* and so may repeats be */
} Keying;

/* Is this a known layout, whose buffers hold so many rows? All below rely on it. */
bool column_has(const Column *column, size_t rows);

/* Returns how many rows are present, or were kept; -1 if one points outside its buffer. */
ptrdiff_t column_keys(const Column *column, const Keying *job);

enum { LABEL_ROOM = 320 }; /* the largest double has 309 digits */

/* A label is its first byte and then `rest`, which may point into `room`. */
typedef struct {
    uint8_t first, room[LABEL_ROOM];
    Buffer rest;
} Label;

/* Returns false if the row points outside its buffer. Codes have no labels of their own. */
bool column_label(const Column *column, size_t row, Label *label);

INLINE bool is_valid(const Column *column, size_t at) {
    return !column->validity.size || column->validity.bytes[at / 8] >> at % 8 & 1;
}

INLINE int64_t load_signed(const uint8_t *at, size_t width) {
    return width == 8   ? (int64_t)load64(at)
           : width == 4 ? (int32_t)load32(at)
           : width == 2 ? (int16_t)load16(at)
                        : (int8_t)*at;
}

INLINE uint64_t load_unsigned(const uint8_t *at, size_t width) {
    return width == 8 ? load64(at) : width == 4 ? load32(at) : width == 2 ? load16(at) : *at;
}

INLINE double load_float(const uint8_t *at, size_t width) {
    double wide;
    float narrow;
    if (width == 8) return memcpy(&wide, at, 8), wide;
    if (width == 4) return memcpy(&narrow, at, 4), narrow;
    unsigned half = load16(at), exponent = half >> 10 & 31, mantissa = half & 1023;
    wide = exponent == 31 ? (mantissa ? NAN : INFINITY)
           : exponent     ? (mantissa + 1024) * 0x1p-25 * (1u << exponent)
                          : mantissa * 0x1p-24;
    return half >> 15 ? -wide : wide;
}

INLINE int64_t floor_divide(int64_t number, int64_t divisor) {
    int64_t sign = number >> 63;
    return (int64_t)((uint64_t)(number ^ sign) / (uint64_t)divisor) ^ sign;
}

#endif
