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

bool find_texts(const uint8_t *data, size_t size, Span *spans, size_t count) {
    size_t at = 0;
    for (size_t i = 0; i < count; i++) {
        if (size - at < 4) return false;
        size_t start = at + 4, length = (size_t)load32(data + at);
        if (length > size - start) return false;
        at = start + length;
        spans[i] = (Span){(int64_t)start, (int64_t)at};
    }
    return true;
}

/* `size` bytes hold at least `count` codes. Returns the largest. */
static uint32_t unpack(const uint8_t *data, size_t size, unsigned width, int32_t *codes,
                       size_t count, uint64_t *sum) {
    const uint64_t mask = ((uint64_t)1 << width) - 1;
    uint64_t total = 0, bit = 0;
    uint32_t largest = 0;
    size_t i = 0;
    if (width <= 8) { /* eight codes lie in one word */
        for (; i + 8 <= count && size - bit / 8 >= 8; i += 8, bit += 8 * width) {
            uint64_t word = load32(data + bit / 8) | load32(data + bit / 8 + 4) << 32;
            for (size_t k = 0; k < 8; k++, word >>= width) codes[i + k] = (int32_t)(word & mask);
        }
    }
    for (; i < count; i++, bit += width) {
        const uint8_t *at = data + bit / 8;
        size_t left = size - (size_t)(bit / 8);
        uint64_t word = left >= 8 ? load32(at) | load32(at + 4) << 32 : little_endian(at, left);
        codes[i] = (int32_t)(uint32_t)(word >> bit % 8 & mask);
    }
    for (i = 0; i < count; i++) {
        largest = (uint32_t)codes[i] > largest ? (uint32_t)codes[i] : largest;
        total += (uint32_t)codes[i];
    }
    *sum += total;
    return largest;
}

bool read_codes(const uint8_t *data, size_t size, unsigned width, int32_t limit, int32_t *codes,
                size_t count, uint64_t *sum) {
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
        int64_t code = packed ? unpack(data + at, size - at, width, codes, (size_t)taken, sum)
                              : (int64_t)little_endian(data + at, (size_t)bytes);
        if (code >= limit) return false;
        if (!packed) {
            for (size_t i = 0; i < taken; i++) codes[i] = (int32_t)code;
            *sum += (uint64_t)code * taken;
        }
        at += (size_t)bytes;
        codes += taken;
        count -= (size_t)taken;
    }
    return true;
}

bool spread_codes(int32_t *rows, size_t count, const int32_t *codes, size_t code_count) {
    size_t next = 0;
    for (size_t i = 0; i < count; i++) {
        int32_t is_present = rows[i] != 0;
        int32_t code = next < code_count ? codes[next] : (int32_t)(next & INT32_MAX);
        rows[i] = code | (is_present - 1);
        next += (size_t)is_present;
    }
    return !code_count || next == code_count;
}
