#include "pages.h"

static inline uint64_t little_endian(const uint8_t *bytes, size_t size) {
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++) value |= (uint64_t)bytes[i] << 8 * i;
    return value;
}

/* Spelled out, so that compilers make one load of it. */
static inline uint64_t load32(const uint8_t *b) {
    return (uint32_t)b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
}

bool find_texts(const uint8_t *data, size_t size, Span *spans, size_t count, const uint8_t *used) {
    size_t at = 0;
    for (size_t i = 0; i < count; i++) {
        if (size - at < 4) return false;
        size_t start = at + 4, length = (size_t)load32(data + at);
        if (length > size - start) return false;
        at = start + length;
        spans[i] = used && !used[i] ? (Span){-1, -1} : (Span){(int64_t)start, (int64_t)at};
    }
    return true;
}

/* `size` bytes hold at least `count` codes. */
static bool mark_packed(const uint8_t *data, size_t size, unsigned width, uint64_t count,
                        uint8_t *used, size_t limit, uint64_t *sum) {
    const uint64_t mask = ((uint64_t)1 << width) - 1;
    uint64_t total = 0;
    for (uint64_t bit = 0; count; count--, bit += width) {
        const uint8_t *at = data + bit / 8;
        size_t left = size - (size_t)(bit / 8);
        uint64_t word = left >= 8 ? load32(at) | load32(at + 4) << 32 : little_endian(at, left);
        uint64_t code = word >> bit % 8 & mask;
        if (code >= limit) return false;
        used[code] = 1;
        total += code;
    }
    *sum += total;
    return true;
}

bool mark_codes(const uint8_t *data, size_t size, unsigned width, uint64_t count, uint8_t *used,
                size_t limit, uint64_t *sum) {
    if (width > 32) return false;
    size_t at = 0;
    while (count) {
        uint64_t header = 0;
        for (unsigned shift = 0, more = 1; more; shift += 7, at++) {
            if (at == size || shift > 28) return false;
            header |= (uint64_t)(data[at] & 0x7f) << shift;
            more = data[at] >> 7;
        }
        bool packed = header & 1;
        uint64_t length = packed ? 8 * (header >> 1) : header >> 1;
        uint64_t taken = length < count ? length : count;
        uint64_t bytes = ((packed ? taken : 1) * width + 7) / 8;
        if (length == 0 || bytes > size - at) return false;
        if (packed) {
            if (!mark_packed(data + at, size - at, width, taken, used, limit, sum)) return false;
        } else {
            uint64_t code = little_endian(data + at, (size_t)bytes);
            if (code >= limit) return false;
            used[code] = 1;
            *sum += code * taken;
        }
        at += (size_t)bytes;
        count -= taken;
    }
    return true;
}
