#include "cells.h"

enum { LONGEST_GAMMA = 13 };

INLINE int floor_log2(uint64_t number) { return 63 - leading_zeros(number | 1); }

static int run_bits_for(uint64_t size, uint64_t filled) {
    return floor_log2((size - filled) / MAX(filled, 1));
}

/* Adds `count` bits, at most 57, to zeroed bytes that have eight to spare. */
INLINE void put(uint8_t *bytes, uint64_t *at, uint64_t bits, int count) {
    uint8_t *word = bytes + *at / 8;
    uint64_t placed = count ? bits << (64 - *at % 8 - count) : 0;
    store64(word, reverse_bytes((uint64_t)*word << 56 | placed));
    *at += count;
}

/* The 57 or more bits from `at` on, as the top of a word. Zeros follow the end. */
INLINE uint64_t peek(const uint8_t *bytes, uint64_t length, uint64_t at) {
    uint64_t word = 0;
    if (LIKELY(at / 8 + 8 <= length)) word = load64(bytes + at / 8);
    else if (at / 8 < length) memcpy(&word, bytes + at / 8, length - at / 8);
    return reverse_bytes(word) << at % 8;
}

size_t room_for_cells(uint64_t filled, uint64_t size) {
    int run_bits = run_bits_for(size, filled);
    uint64_t most_bits = 8 + filled * (LONGEST_GAMMA + run_bits) + (size >> run_bits) + 1;
    return most_bits / 8 + 9;
}

ptrdiff_t encode_cells(const uint8_t *cells, uint64_t filled, uint64_t size, int cutoff,
                       uint8_t *out) {
    int run_bits = run_bits_for(size, filled);
    uint64_t at = 0, reached = 0, run = 1ULL << run_bits;
    put(out, &at, (uint64_t)run_bits, 8);
    for (uint64_t i = 0; i < filled; i++) {
        uint64_t cell = load64(cells + 8 * i), position = cell >> LEVEL_BITS;
        int level = cell % (1 << LEVEL_BITS);
        if (position < reached || position >= size || level < cutoff || level > TOP_LEVEL) return -1;
        for (; position - reached >= run; reached += run) put(out, &at, 1, 1);
        uint64_t number = (uint64_t)(level - cutoff + 2);
        put(out, &at, number, 2 * floor_log2(number) + 1);
        put(out, &at, position - reached, run_bits);
        reached = position + 1;
    }
    for (; reached < size; reached += run) put(out, &at, 1, 1);
    return (ptrdiff_t)((at + 7) / 8);
}

ptrdiff_t decode_cells(const uint8_t *data, uint64_t length, uint64_t size, int cutoff,
                       uint64_t room, uint8_t *cells) {
    int run_bits = length ? data[0] : 0;
    if (run_bits > floor_log2(size)) return -1;
    uint64_t at = 8, position = 0, filled = 0;
    while (position < size) {
        uint64_t bits = peek(data, length, at);
        if (bits >> 63) {
            position += 1ULL << run_bits;
            at++;
            continue;
        }
        int gamma_bits = 2 * leading_zeros(bits | 1) + 1;
        if (gamma_bits > LONGEST_GAMMA || filled == room) return -1;
        uint64_t level = (bits >> (64 - gamma_bits)) + (uint64_t)cutoff - 2;
        position += peek(data, length, at + gamma_bits) >> 1 >> (63 - run_bits);
        at += gamma_bits + run_bits;
        if (position >= size || level > TOP_LEVEL) return -1;
        store64(cells + 8 * filled++, position++ << LEVEL_BITS | level);
    }
    int is_filling = (at + 7) / 8 == length && !peek(data, length, at);
    return is_filling && run_bits == run_bits_for(size, filled) ? (ptrdiff_t)filled : -1;
}
