#include "rarest_cells.h"

#include <stdlib.h>

#include "wide_fields.h"

enum { BATCH = 512, MOST_REMEMBERED = 1 << 18 };

static size_t power_of_two_from(size_t least) {
    size_t power = 1;
    while (power < least) power *= 2;
    return power;
}

size_t first_distinct(WordRun keys, size_t most, uint8_t *out) {
    size_t mask = power_of_two_from(8 * MIN(most, keys.count)) - 1, found = 0;
    uint32_t *slots = calloc(mask + 1, sizeof *slots); /* one more than a key's place in `out` */
    if (!slots) return SIZE_MAX;
    for (size_t i = 0; i < keys.count && found < most; i++) {
        uint64_t key = load64(keys.words + 8 * i);
        size_t slot = mix(key) & mask;
        while (slots[slot] && load64(out + 8 * (slots[slot] - 1)) != key) slot = (slot + 1) & mask;
        if (slots[slot]) continue;
        store64(out + 8 * found, key);
        slots[slot] = (uint32_t)++found;
    }
    free(slots);
    return found;
}

/* One more than the largest cell below `cutoff`, or 0. */
static size_t end_below(const uint8_t *bitmap, size_t cutoff) {
    while (cutoff) {
        size_t last = cutoff - 1;
        uint64_t bits = load64(bitmap + last / 64 * 8) << (63 - last % 64);
        if (bits) return cutoff - (size_t)leading_zeros(bits);
        cutoff = last / 64 * 64;
    }
    return 0;
}

static void occupy(Rarest *cells, size_t cell) {
    if (cell >= cells->cutoff || cells->bitmap[cell / 8] >> cell % 8 & 1) return;
    set_cell(cells->bitmap, cell);
    if (cells->count == cells->kept) {
        size_t largest = cells->cutoff - 1;
        cells->bitmap[largest / 8] &= (uint8_t)~(1u << largest % 8);
    } else if (++cells->count < cells->kept) {
        return;
    }
    cells->cutoff = end_below(cells->bitmap, cells->cutoff);
}

static void evaluate(WordRun terms, const uint8_t *points, size_t count, uint64_t *values) {
    evaluate_wide((Evaluation){terms.words, points, (uint8_t *)values, terms.count, count});
}

/* Keys whose level is rare enough wait here, so that the long polynomial gets full vectors. */
typedef struct {
    uint64_t keys[2 * BATCH], level_hashes[2 * BATCH];
    size_t count;
} Candidates;

static void place(Rarest *cells, Candidates *waiting, WordRun bin_terms) {
    uint64_t hashes[2 * BATCH], bins = cells->bins, last_fair = UINT64_MAX - (0 - bins) % bins;
    evaluate(bin_terms, (const uint8_t *)waiting->keys, waiting->count, hashes);
    for (size_t i = 0; i < waiting->count; i++) {
        uint64_t level_hash = waiting->level_hashes[i];
        size_t row = level_hash ? 64 - (size_t)leading_zeros(level_hash) : 0;
        if (hashes[i] <= last_fair) occupy(cells, row * bins + hashes[i] % bins);
    }
    waiting->count = 0;
}

/* Repeats would each pay for the long polynomial again, so recent keys are remembered by their
   level hash. An empty slot holds 0, so that key is never taken for a repeat. */
static void drop_repeats(Candidates *waiting, size_t from, uint64_t *recent, size_t mask) {
    size_t count = from;
    for (size_t i = from; i < waiting->count; i++) {
        uint64_t key = waiting->keys[i], hash = waiting->level_hashes[i];
        waiting->keys[count] = key, waiting->level_hashes[count] = hash;
        count += recent[hash & mask] != key || !key;
        recent[hash & mask] = key;
    }
    waiting->count = count;
}

void add_rarest(Rarest *cells, WordRun keys, WordRun level_terms, WordRun bin_terms) {
    size_t slots = power_of_two_from(MIN(keys.count, MOST_REMEMBERED));
    uint64_t hashes[BATCH], *recent = calloc(slots, sizeof *recent);
    Candidates waiting;
    waiting.count = 0;
    for (size_t at = 0; at < keys.count; at += BATCH) {
        const uint8_t *batch = keys.words + 8 * at;
        size_t size = MIN(BATCH, keys.count - at), before = waiting.count, count = before;
        size_t last_row = (MAX(cells->cutoff, 1) - 1) / cells->bins;
        uint64_t highest = last_row < 64 ? ((uint64_t)1 << last_row) - 1 : UINT64_MAX;
        evaluate(level_terms, batch, size, hashes);
        for (size_t i = 0; i < size; i++) {
            waiting.keys[count] = load64(batch + 8 * i), waiting.level_hashes[count] = hashes[i];
            count += hashes[i] <= highest;
        }
        waiting.count = count;
        if (recent) drop_repeats(&waiting, before, recent, slots - 1);
        if (waiting.count >= BATCH) place(cells, &waiting, bin_terms);
    }
    place(cells, &waiting, bin_terms);
    free(recent);
}

void unite_rarest(Rarest *cells, const uint8_t *other) {
    size_t room = cells->kept, all = RAREST_LEVELS * cells->bins;
    for (size_t at = 0; at < 8 * bitmap_words(cells->bins); at += 8) {
        uint64_t bits = room ? load64(cells->bitmap + at) | load64(other + at) : 0;
        size_t count = bits ? (size_t)count_bits(bits) : 0;
        for (; count > room; count--) bits ^= (uint64_t)1 << (63 - leading_zeros(bits));
        store64(cells->bitmap + at, bits);
        room -= count;
    }
    cells->count = cells->kept - room;
    cells->cutoff = room ? all : end_below(cells->bitmap, all);
}
