#include "keys.h"

#include "vectors.h"

size_t fold_field(uint8_t *folded, uint8_t *any_present, const uint8_t *keys,
                  const uint8_t *present, size_t rows, uint64_t missing) {
    enum { BLOCK = 256 };
    uint64_t words[BLOCK], hashes[BLOCK + 8];
    for (size_t at = 0; at < rows; at += BLOCK) {
        size_t count = MIN(BLOCK, rows - at);
        if (!present)
            for (size_t i = 0; i < count; i++) words[i] = load64(keys + 8 * (at + i));
        else
            for (size_t i = 0; i < count; i++) {
                uint64_t key = load64(keys + 8 * (at + i));
                words[i] = present[at + i] ? key : missing;
            }
        for (size_t i = 0; i < count; i++) words[i] ^= load64(folded + 8 * (at + i));
        vectors->sift((const uint8_t *)words, count, 0, 0, hashes);
        memcpy(folded + 8 * at, hashes, 8 * count);
    }
    if (!present) return memset(any_present, 1, rows), 0;
    size_t absent = 0;
    for (size_t i = 0; i < rows; i++) absent += !(any_present[i] |= present[i]);
    return absent;
}

void fill_missing(const uint8_t *keys, const uint8_t *present, size_t rows, uint64_t missing,
                  uint8_t *out) {
    for (size_t i = 0; i < rows; i++) {
        uint64_t key = load64(keys + 8 * i);
        store64(out + 8 * i, present[i] ? key : missing);
    }
}

bool fold_lists(const uint8_t *items, size_t item_count, const uint8_t *starts, const uint8_t *ends,
                size_t rows, uint64_t salt, uint8_t *keys) {
    for (size_t row = 0; row < rows; row++) {
        uint64_t start = load64(starts + 8 * row), end = load64(ends + 8 * row);
        if (start > end || end > item_count) return false;
        uint64_t key = mix(salt ^ (end - start));
        for (; start < end; start++) key = mix(key ^ load64(items + 8 * start));
        store64(keys + 8 * row, key);
    }
    return true;
}
