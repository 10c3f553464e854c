#include "rarest_cells.h"

enum { LEVELS_BITS = 8, LEVEL_BITS = 7, PARAMETER_BITS = 5, PARAMETERS = 32 };

static unsigned bit_length(size_t number) { return 64 - (unsigned)leading_zeros(number); }

/* The gaps between the cells of one level. */
typedef struct {
    const uint8_t *bitmap;
    size_t next, end;
} Gaps;

INLINE bool next_gap(Gaps *gaps, size_t *gap) {
    for (size_t at = gaps->next; at < gaps->end; at = at / 64 * 64 + 64) {
        uint64_t bits = load64(gaps->bitmap + at / 64 * 8) >> at % 64;
        if (!bits) continue;
        at += (size_t)trailing_zeros(bits);
        *gap = at - gaps->next;
        gaps->next = at + 1;
        return at < gaps->end;
    }
    return false;
}

/* Writes the low bits of `number` over zeros, and returns the position after them. */
INLINE size_t put(uint8_t *out, size_t at, uint64_t number, unsigned width) {
    for (; width--; at++) out[at / 8] |= (uint8_t)((number >> width & 1) << (7 - at % 8));
    return at;
}

size_t encode_rice(const uint8_t *bitmap, size_t bins, uint8_t *out) {
    size_t at = LEVELS_BITS, used = 0, gap;
    for (size_t row = 0; row < RAREST_LEVELS; row++) {
        const Gaps level = {bitmap, row * bins, (row + 1) * bins};
        size_t count = 0, zeros[PARAMETERS] = {0};
        for (Gaps gaps = level; next_gap(&gaps, &gap); count++) {
            zeros[0] += gap, zeros[1] += gap >> 1, zeros[2] += gap >> 2; /* mostly all there is */
            for (unsigned r = 3; r < PARAMETERS && gap >> r; r++) zeros[r] += gap >> r;
        }
        if (!count) continue;
        unsigned best = 0;
        for (unsigned r = 1; r < PARAMETERS; r++)
            if (zeros[r] + r * count < zeros[best] + best * count) best = r;
        used++;
        if (!out) {
            at += LEVEL_BITS + bit_length(bins) + PARAMETER_BITS + zeros[best] + (best + 1) * count;
            continue;
        }
        at = put(out, at, 64 - row, LEVEL_BITS);
        at = put(out, at, count, bit_length(bins));
        at = put(out, at, best, PARAMETER_BITS);
        for (Gaps gaps = level; next_gap(&gaps, &gap);)
            at = put(out, at + (gap >> best), gap | (uint64_t)1 << best, best + 1);
    }
    if (out) put(out, 0, used, LEVELS_BITS);
    return (at + 7) / 8;
}

/* Beyond the end it gives zeros, and `at` shows that it went there. */
typedef struct {
    const uint8_t *data;
    size_t at, end;
} BitReader;

INLINE size_t take(BitReader *in, unsigned width) {
    size_t number = 0;
    for (; width--; in->at++)
        number = 2 * number + (in->at < in->end && in->data[in->at / 8] >> (7 - in->at % 8) & 1);
    return number;
}

bool decode_rice(uint8_t *bitmap, size_t bins, const uint8_t *data, size_t size) {
    BitReader in = {data, 0, 8 * size};
    for (size_t levels = take(&in, LEVELS_BITS); levels--;) {
        size_t level = take(&in, LEVEL_BITS), count = take(&in, bit_length(bins));
        unsigned r = (unsigned)take(&in, PARAMETER_BITS);
        for (size_t column = 0; count--; column++) {
            while (column < bins && !take(&in, 1)) column += (size_t)1 << r;
            column += take(&in, r);
            if (level >= RAREST_LEVELS || column >= bins || in.at > in.end) return false;
            set_cell(bitmap, (64 - level) * bins + column);
        }
    }
    return in.at <= in.end;
}
