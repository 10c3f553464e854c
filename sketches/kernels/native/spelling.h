/* The canonical text of the values that are counted as their text, as in ../spelling.py. */
#ifndef SKETCHES_SPELLING_H
#define SKETCHES_SPELLING_H

#include "column.h"

/* Each of these writes within LABEL_ROOM bytes, and returns the length of the text. */
size_t spell(const Column *column, const uint8_t *cell, uint8_t *out);
size_t spell_whole_float(double number, uint8_t *out);

/* The eight digits of a number below 10^8, as values from 0 to 9, the first in the lowest byte. */
INLINE uint64_t spread_digits(uint64_t number) {
    uint64_t fours = number / 10000 | number % 10000 << 32;
    uint64_t hundreds = fours * 10486 >> 20 & 0x0000007F0000007FULL;
    uint64_t twos = (fours - 100 * hundreds) << 16 | hundreds;
    uint64_t tens = twos * 103 >> 10 & 0x000F000F000F000FULL;
    return (twos - 10 * tens) << 8 | tens;
}

#define SHORT_DECIMAL 10000000000000000LL

/* In a few words, for a magnitude below SHORT_DECIMAL and a scale from 1 to 8. */
INLINE size_t spell_short_decimal(int64_t unscaled, size_t scale, uint8_t *out) {
    const uint64_t zeros = 0x3030303030303030ULL;
    size_t negative = unscaled < 0;
    uint64_t size = (uint64_t)(negative ? -unscaled : unscaled);
    uint64_t low = spread_digits(size < 100000000 ? size : size % 100000000);
    uint64_t fraction = low >> 8 * (8 - scale);
    size_t leading;
    out[0] = '-';
    if (size < 100000000 && scale < 8) {
        leading = (size_t)trailing_zeros(low | 1ULL << 8 * (7 - scale)) / 8;
        store64(out + negative, (low | zeros) >> 8 * leading);
        leading += 8;
    } else {
        uint64_t high = spread_digits(size / 100000000);
        leading = (size_t)trailing_zeros(high | 1ULL << 63) / 8;
        store64(out + negative, (high | zeros) >> 8 * leading);
        store64(out + negative + 8 - leading, low | zeros);
    }
    size_t point = negative + 16 - scale - leading;
    out[point] = '.';
    store64(out + point + 1, fraction | zeros);
    return point + (fraction != 0) * (9 - (size_t)leading_zeros(fraction | 1) / 8);
}

#endif
