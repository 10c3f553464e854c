#include "keys.h"

void fold_keys(uint8_t *folded, const uint8_t *keys, size_t count) {
    for (size_t at = 0; at < 8 * count; at += 8)
        store64(folded + at, mix(load64(folded + at) ^ load64(keys + at)));
}

size_t drop_missing(const uint8_t *keys, const uint8_t *present, size_t rows, uint8_t *kept) {
    size_t count = 0;
    for (size_t row = 0; row < rows; row++) {
        memcpy(kept + 8 * count, keys + 8 * row, 8);
        count += present[row] != 0;
    }
    return count;
}
