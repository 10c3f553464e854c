/* Seeded XXH3-64, from Yann Collet's specification. Short inputs are inlined into their loops. */
#ifndef SKETCHES_XXH3_H
#define SKETCHES_XXH3_H

#include "common.h"

#define XXH_PRIME64_1 0x9E3779B185EBCA87ULL
#define XXH_PRIME64_2 0xC2B2AE3D27D4EB4FULL
#define XXH_PRIME64_3 0x165667B19E3779F9ULL

static const uint8_t XXH_SECRET[192] = {
    0xb8, 0xfe, 0x6c, 0x39, 0x23, 0xa4, 0x4b, 0xbe, 0x7c, 0x01, 0x81, 0x2c, 0xf7, 0x21, 0xad, 0x1c,
    0xde, 0xd4, 0x6d, 0xe9, 0x83, 0x90, 0x97, 0xdb, 0x72, 0x40, 0xa4, 0xa4, 0xb7, 0xb3, 0x67, 0x1f,
    0xcb, 0x79, 0xe6, 0x4e, 0xcc, 0xc0, 0xe5, 0x78, 0x82, 0x5a, 0xd0, 0x7d, 0xcc, 0xff, 0x72, 0x21,
    0xb8, 0x08, 0x46, 0x74, 0xf7, 0x43, 0x24, 0x8e, 0xe0, 0x35, 0x90, 0xe6, 0x81, 0x3a, 0x26, 0x4c,
    0x3c, 0x28, 0x52, 0xbb, 0x91, 0xc3, 0x00, 0xcb, 0x88, 0xd0, 0x65, 0x8b, 0x1b, 0x53, 0x2e, 0xa3,
    0x71, 0x64, 0x48, 0x97, 0xa2, 0x0d, 0xf9, 0x4e, 0x38, 0x19, 0xef, 0x46, 0xa9, 0xde, 0xac, 0xd8,
    0xa8, 0xfa, 0x76, 0x3f, 0xe3, 0x9c, 0x34, 0x3f, 0xf9, 0xdc, 0xbb, 0xc7, 0xc7, 0x0b, 0x4f, 0x1d,
    0x8a, 0x51, 0xe0, 0x4b, 0xcd, 0xb4, 0x59, 0x31, 0xc8, 0x9f, 0x7e, 0xc9, 0xd9, 0x78, 0x73, 0x64,
    0xea, 0xc5, 0xac, 0x83, 0x34, 0xd3, 0xeb, 0xc3, 0xc5, 0x81, 0xa0, 0xff, 0xfa, 0x13, 0x63, 0xeb,
    0x17, 0x0d, 0xdd, 0x51, 0xb7, 0xf0, 0xda, 0x49, 0xd3, 0x16, 0x55, 0x26, 0x29, 0xd4, 0x68, 0x9e,
    0x2b, 0x16, 0xbe, 0x58, 0x7d, 0x47, 0xa1, 0xfc, 0x8f, 0xf8, 0xb8, 0xd1, 0x7a, 0xd0, 0x31, 0xce,
    0x45, 0xcb, 0x3a, 0x8f, 0x95, 0x16, 0x04, 0x28, 0xaf, 0xd7, 0xfb, 0xca, 0xbb, 0x4b, 0x40, 0x7e,
};

uint64_t xxh3_over_64(const uint8_t *text, size_t length, uint64_t seed);

INLINE uint64_t xxh_secret(int offset) { return load64(XXH_SECRET + offset); }
INLINE uint64_t xxh_rotate(uint64_t x, int bits) { return x << bits | x >> (64 - bits); }

INLINE uint64_t xxh_product(uint64_t a, uint64_t b) {
    Wide product = multiply_wide(a, b);
    return product.low ^ product.high;
}

INLINE uint64_t xxh_avalanche(uint64_t x) {
    x = (x ^ (x >> 37)) * 0x165667919E3779F9ULL;
    return x ^ (x >> 32);
}

INLINE uint64_t xxh_step(const uint8_t *text, int offset, uint64_t seed) {
    return xxh_product(load64(text) ^ (xxh_secret(offset) + seed),
                       load64(text + 8) ^ (xxh_secret(offset + 8) - seed));
}

INLINE uint64_t xxh3_up_to_3(const uint8_t *text, size_t length, uint64_t seed) {
    uint64_t x = seed ^ xxh_secret(56) ^ xxh_secret(64);
    if (length) {
        uint32_t packed = text[length - 1] | (uint32_t)length << 8 | (uint32_t)text[0] << 16 |
                          (uint32_t)text[length >> 1] << 24;
        x = packed ^ ((load32(XXH_SECRET) ^ load32(XXH_SECRET + 4)) + seed);
    }
    x = (x ^ (x >> 33)) * XXH_PRIME64_2;
    x = (x ^ (x >> 29)) * XXH_PRIME64_3;
    return x ^ (x >> 32);
}

INLINE uint64_t xxh3_4_to_8(const uint8_t *text, size_t length, uint64_t seed) {
    seed ^= reverse_bytes((uint32_t)seed);
    uint64_t x = load32(text + length - 4) | (uint64_t)load32(text) << 32;
    x ^= (xxh_secret(8) ^ xxh_secret(16)) - seed;
    x = (x ^ xxh_rotate(x, 49) ^ xxh_rotate(x, 24)) * 0x9FB21C651E98DF25ULL;
    x = (x ^ ((x >> 35) + length)) * 0x9FB21C651E98DF25ULL;
    return x ^ (x >> 28);
}

INLINE uint64_t xxh3_9_to_16(const uint8_t *text, size_t length, uint64_t seed) {
    uint64_t low = load64(text) ^ ((xxh_secret(24) ^ xxh_secret(32)) + seed);
    uint64_t high = load64(text + length - 8) ^ ((xxh_secret(40) ^ xxh_secret(48)) - seed);
    return xxh_avalanche(length + reverse_bytes(low) + high + xxh_product(low, high));
}

/* For 17 to 128 bytes, where `pairs` is ceil(length / 32). */
INLINE uint64_t xxh3_in_pairs(const uint8_t *text, size_t length, uint64_t seed, int pairs) {
    uint64_t sum = length * XXH_PRIME64_1;
    for (int i = 0; i < pairs; i++)
        sum += xxh_step(text + 16 * i, 32 * i, seed) +
               xxh_step(text + length - 16 * (i + 1), 32 * i + 16, seed);
    return xxh_avalanche(sum);
}

INLINE uint64_t xxh3(const uint8_t *text, size_t length, uint64_t seed) {
    if (length <= 16) {
        if (length > 8) return xxh3_9_to_16(text, length, seed);
        return length > 3 ? xxh3_4_to_8(text, length, seed) : xxh3_up_to_3(text, length, seed);
    }
    if (length <= 32) return xxh3_in_pairs(text, length, seed, 1);
    if (length <= 64) return xxh3_in_pairs(text, length, seed, 2);
    return xxh3_over_64(text, length, seed);
}

#endif
