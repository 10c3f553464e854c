#include "tables.h"

#include "vectors.h"

enum { BLOCK = 256 };

/* `cap` is the lowest bit of the bin's index: it ends the run of zeros that gives the level. */
INLINE void record(uint8_t *table, size_t width, const uint8_t *hashes, size_t count, int shift) {
    uint64_t cap = 1ULL << shift;
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = load64(hashes + 8 * i), capped = hash | cap;
        uint8_t *cell = table + width * (hash >> shift);
        if (width == 8) {
            store64(cell, load64(cell) | (capped & (0 - capped)));
        } else {
            uint8_t raised = (uint8_t)(trailing_zeros(capped) + 1);
            *cell = MAX(*cell, raised);
        }
    }
}

INLINE void update(Table table, size_t width, const uint8_t *keys, size_t count,
                   const uint64_t *salt) {
    uint64_t mask = (1ULL << table.cutoff) - 1, sifted[BLOCK + 8];
    if (!salt) record(table.cells, width, keys, count, table.shift);
    else
        for (size_t at = 0; at < count; at += BLOCK) {
            size_t kept = vectors->sift(keys + 8 * at, MIN(BLOCK, count - at), *salt, mask, sifted);
            record(table.cells, width, (const uint8_t *)sifted, kept, table.shift);
        }
}

void update_table(Table table, const uint8_t *keys, size_t count, const uint64_t *salt) {
    if (table.width == 8) update(table, 8, keys, count, salt);
    else update(table, 1, keys, count, salt);
}
