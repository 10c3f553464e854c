/* The 64-bit key of text, and of rows of several fields. */
#ifndef SKETCHES_KEYS_H
#define SKETCHES_KEYS_H

#include "xxh3.h"

enum { LONGEST_INTEGER = 20 }; /* "-9223372036854775808" */
enum { FLOAT_DOMAIN = 1, INSTANT_DOMAIN = 2, MISSING_DOMAIN = 3, TUPLE_DOMAIN = 16 };

INLINE uint64_t domain_salt(uint64_t seed, uint64_t domain) {
    return mix(mix(seed + 0x9E3779B97F4A7C15ULL) ^ domain);
}

INLINE int all_digits(uint64_t eight) {
    uint64_t beyond = (eight + 0x4646464646464646ULL) | (eight - 0x3030303030303030ULL);
    return !(beyond & 0x8080808080808080ULL);
}

INLINE uint64_t eight_digits(uint64_t eight) {
    eight = (eight & 0x0F0F0F0F0F0F0F0FULL) * (10 << 8 | 1) >> 8;
    eight = (eight & 0x00FF00FF00FF00FFULL) * (100 << 16 | 1) >> 16;
    return (eight & 0x0000FFFF0000FFFFULL) * (10000ULL << 32 | 1) >> 32;
}

/* The first `count` characters (1 to 8) after enough zeros to make eight; `length` are there. */
INLINE uint64_t zero_padded(const uint8_t *text, size_t count, size_t length) {
    uint64_t word;
    if (length >= 8) word = load64(text);
    else if (length >= 4)
        word = load32(text) | (uint64_t)load32(text + length - 4) << 8 * (length - 4);
    else word = text[0] | (uint32_t)text[length / 2] << 8 | (uint32_t)text[length - 1] << 16;
    return word << 8 * (8 - count) | 0x0030303030303030ULL >> 8 * (count - 1);
}

/* Is the text exactly an int64's decimal form? */
INLINE int read_integer(const uint8_t *text, size_t length, uint64_t *key) {
    /* Most text ends at one test, whose outcome is predictable even for hexadecimal ids. */
    if (length > 8 ? !all_digits(load64(text + 1)) : !length || text[0] > '9') return 0;
    size_t negative = text[0] == '-';
    text += negative;
    length -= negative;
    if (length == 0 || length >= LONGEST_INTEGER) return 0;
    size_t read = (length - 1) % 8 + 1;
    uint64_t eight = zero_padded(text, read, length);
    if (!all_digits(eight) || (text[0] == '0' && (length > 1 || negative))) return 0;
    uint64_t value = eight_digits(eight);
    for (; read < length; read += 8) {
        if (!all_digits(eight = load64(text + read))) return 0;
        value = value * 100000000 + eight_digits(eight);
    }
    if (value > (uint64_t)INT64_MAX + negative) return 0;
    *key = negative ? 0 - value : value;
    return 1;
}

INLINE uint64_t text_key(const uint8_t *text, size_t length, uint64_t seed) {
    uint64_t key;
    return read_integer(text, length, &key) ? key : xxh3(text, length, seed);
}

/* `present` may be NULL if all are. Returns how many rows have had no field yet. */
size_t fold_field(uint8_t *folded, uint8_t *any_present, const uint8_t *keys,
                  const uint8_t *present, size_t rows, uint64_t missing);

void fill_missing(const uint8_t *keys, const uint8_t *present, size_t rows, uint64_t missing,
                  uint8_t *out);

/* Returns false if a list is outside the items. */
bool fold_lists(const uint8_t *items, size_t item_count, const uint8_t *starts, const uint8_t *ends,
                size_t rows, uint64_t salt, uint8_t *keys);

#endif
