/* XXH3-64 for inputs too long to be worth inlining. */
#include "xxh3.h"

enum { STRIPE = 64, STRIPES_IN_BLOCK = 16, SECRET_SIZE = sizeof XXH_SECRET };

static uint64_t up_to_240(const uint8_t *text, size_t length, uint64_t seed) {
    uint64_t sum = length * XXH_PRIME64_1;
    for (int i = 0; i < 8; i++) sum += xxh_step(text + 16 * i, 16 * i, seed);
    sum = xxh_avalanche(sum);
    for (int i = 8; i < (int)(length / 16); i++)
        sum += xxh_step(text + 16 * i, 16 * (i - 8) + 3, seed);
    return xxh_avalanche(sum + xxh_step(text + length - 16, 119, seed));
}

INLINE void take_stripe(uint64_t *lanes, const uint8_t *stripe, const uint8_t *secret) {
    for (int i = 0; i < 8; i++) {
        uint64_t keyed = load64(stripe + 8 * i) ^ load64(secret + 8 * i);
        lanes[i] += load64(stripe + 8 * (i ^ 1)) + (keyed & 0xFFFFFFFF) * (keyed >> 32);
    }
}

static uint64_t in_stripes(const uint8_t *text, size_t length, uint64_t seed) {
    uint8_t secret[SECRET_SIZE];
    for (int at = 0; at < SECRET_SIZE; at += 16) {
        store64(secret + at, xxh_secret(at) + seed);
        store64(secret + at + 8, xxh_secret(at + 8) - seed);
    }
    uint64_t lanes[8] = {0xC2B2AE3D,    XXH_PRIME64_1,         XXH_PRIME64_2,
                         XXH_PRIME64_3, 0x85EBCA77C2B2AE63ULL, 0x85EBCA77,
                         0x27D4EB2F165667C5ULL, 0x9E3779B1};
    const uint8_t *scrambler = secret + SECRET_SIZE - STRIPE;
    for (size_t stripe = 0; stripe < (length - 1) / STRIPE; stripe++) {
        size_t in_block = stripe % STRIPES_IN_BLOCK;
        take_stripe(lanes, text + STRIPE * stripe, secret + 8 * in_block);
        if (in_block == STRIPES_IN_BLOCK - 1)
            for (int i = 0; i < 8; i++)
                lanes[i] = (lanes[i] ^ (lanes[i] >> 47) ^ load64(scrambler + 8 * i)) * 0x9E3779B1;
    }
    take_stripe(lanes, text + length - STRIPE, scrambler - 7);
    uint64_t sum = length * XXH_PRIME64_1;
    for (int i = 0; i < 8; i += 2)
        sum += xxh_product(lanes[i] ^ load64(secret + 11 + 8 * i),
                           lanes[i + 1] ^ load64(secret + 19 + 8 * i));
    return xxh_avalanche(sum);
}

uint64_t xxh3_over_64(const uint8_t *text, size_t length, uint64_t seed) {
    if (length <= 96) return xxh3_in_pairs(text, length, seed, 3);
    if (length <= 128) return xxh3_in_pairs(text, length, seed, 4);
    return length <= 240 ? up_to_240(text, length, seed) : in_stripes(text, length, seed);
}
