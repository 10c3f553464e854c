/* Keys of text of up to 16 bytes, four rows at a time, in AVX2. A part of text.c. */
#ifndef SKETCHES_SHORT_TEXT_H
#define SKETCHES_SHORT_TEXT_H

#include "avx2.h"
#include "text_block.h"
#include "xxh3.h"

AVX2 INLINE __m256i rotate4(__m256i x, int bits) {
    return _mm256_slli_epi64(x, bits) | _mm256_srli_epi64(x, 64 - bits);
}

/* `xxh3_4_to_8` of four words, whose bytes beyond the lengths may be anything. */
AVX2 INLINE __m256i xxh3_4_to_8_avx2(__m256i words, __m256i lengths, uint64_t seed) {
    seed ^= reverse_bytes((uint32_t)seed);
    __m256i ends = _mm256_srlv_epi64(words, _mm256_slli_epi64(lengths, 3) - each(32));
    __m256i x = _mm256_blend_epi32(ends, _mm256_slli_epi64(words, 32), 0xAA);
    x ^= each((xxh_secret(8) ^ xxh_secret(16)) - seed);
    x ^= rotate4(x, 49) ^ rotate4(x, 24);
    x = multiply4(x, _mm256_srli_epi64(x, 32), 0x9FB21C651E98DF25ULL);
    x ^= _mm256_add_epi64(_mm256_srli_epi64(x, 35), lengths);
    x = multiply4(x, _mm256_srli_epi64(x, 32), 0x9FB21C651E98DF25ULL);
    return x ^ _mm256_srli_epi64(x, 28);
}

/* `xxh3_9_to_16`, from the first and the last eight bytes. */
AVX2 INLINE __m256i xxh3_9_to_16_avx2(__m256i first, __m256i last, __m256i lengths, uint64_t seed) {
    const __m256i reverse = _mm256_set_epi64x(0x08090A0B0C0D0E0F, 0x0001020304050607,
                                              0x08090A0B0C0D0E0F, 0x0001020304050607);
    __m256i low = first ^ each((xxh_secret(24) ^ xxh_secret(32)) + seed);
    __m256i high = last ^ each((xxh_secret(40) ^ xxh_secret(48)) - seed);
    __m256i x = add4(add4(lengths, high), _mm256_shuffle_epi8(low, reverse));
    x = add4(x, folded_product4(low, high));
    x ^= _mm256_srli_epi64(x, 37);
    x = multiply4(x, _mm256_srli_epi64(x, 32), 0x165667919E3779F9ULL);
    return x ^ _mm256_srli_epi64(x, 32);
}

/* The first eight bytes of four rows, or the last. */
AVX2 INLINE __m256i words_of(const Block *block, size_t i, bool last) {
    __m256i words[4];
    for (size_t k = 0; k < 4; k++)
        words[k] = each(load64((void *)(block->starts[i + k] + last * (block->lengths[i + k] - 8))));
    return _mm256_blend_epi32(_mm256_blend_epi32(words[0], words[1], 0x0C),
                              _mm256_blend_epi32(words[2], words[3], 0xC0), 0xF0);
}

/* The values of the first so many characters of each word, after enough zeros to make eight. */
AVX2 INLINE __m256i digits_of(__m256i words, __m256i counts) {
    return _mm256_sllv_epi64(words ^ _mm256_set1_epi8('0'), each(64) - _mm256_slli_epi64(counts, 3));
}

AVX2 INLINE __m256i are_digits(__m256i values) {
    return _mm256_cmpeq_epi64(_mm256_subs_epu8(values, _mm256_set1_epi8(9)), each(0));
}

AVX2 INLINE __m256i number_of(__m256i digits) {
    __m256i twos = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(10 | 1 << 8));
    __m256i fours = _mm256_madd_epi16(twos, _mm256_set1_epi32(100 | 1 << 16));
    return add4(_mm256_mul_epu32(fours, each(10000)), _mm256_srli_epi64(fours, 32));
}

/* Four rows at a time, of at most eight bytes each. Returns the rows that it could not key. */
AVX2 INLINE uint64_t hash_short_rows(const Block *block, uint64_t seed, uint8_t *keys) {
    uint64_t left = 0;
    for (size_t i = 0; i < BLOCK; i += 4) {
        __m256i words = words_of(block, i, false), lengths = load4(&block->lengths[i]);
        __m256i first = words & each(0xFF), is_tiny = _mm256_cmpgt_epi64(each(4), lengths);
        if (lanes_of(_mm256_andnot_si256(is_tiny, _mm256_cmpgt_epi64(first, each('9')))) == 15) {
            _mm256_storeu_si256((void *)(keys + 8 * i), xxh3_4_to_8_avx2(words, lengths, seed));
            continue;
        }
        __m256i digits = digits_of(words, lengths), found = number_of(digits);
        __m256i is_integer = _mm256_andnot_si256(
            _mm256_cmpeq_epi64(first, each('0')) | _mm256_cmpeq_epi64(lengths, each(0)),
            are_digits(digits));
        if (lanes_of(is_integer) != 15) {
            found = _mm256_blendv_epi8(xxh3_4_to_8_avx2(words, lengths, seed), found, is_integer);
            __m256i is_odd = is_tiny | _mm256_cmpeq_epi64(first, each('-'));
            left |= (uint64_t)lanes_of(_mm256_andnot_si256(is_integer, is_odd)) << i;
        }
        _mm256_storeu_si256((void *)(keys + 8 * i), found);
    }
    return left;
}

/* The same for rows of 9 to 16 bytes. */
AVX2 INLINE uint64_t hash_medium_rows(const Block *block, uint64_t seed, uint8_t *keys) {
    uint64_t left = 0;
    for (size_t i = 0; i < BLOCK; i += 4) {
        PREFETCH((const void *)(block->starts[i] + PREFETCH_BYTES));
        __m256i head = words_of(block, i, false), tail = words_of(block, i, true);
        __m256i lengths = load4(&block->lengths[i]), first = head & each(0xFF), found;
        if (lanes_of(_mm256_cmpgt_epi64(first, each('9'))) == 15) {
            found = xxh3_9_to_16_avx2(head, tail, lengths, seed);
        } else {
            __m256i high = digits_of(head, lengths - each(8)), low = digits_of(tail, each(8));
            __m256i is_integer = _mm256_andnot_si256(_mm256_cmpeq_epi64(first, each('0')),
                                                     are_digits(_mm256_max_epu8(high, low)));
            found = add4(_mm256_mul_epu32(number_of(high), each(100000000)), number_of(low));
            if (lanes_of(is_integer) != 15) {
                __m256i hashes = xxh3_9_to_16_avx2(head, tail, lengths, seed);
                found = _mm256_blendv_epi8(hashes, found, is_integer);
                left |= (uint64_t)lanes_of(_mm256_cmpeq_epi64(first, each('-'))) << i;
            }
        }
        _mm256_storeu_si256((void *)(keys + 8 * i), found);
    }
    return left;
}

#endif
