/* Keys of text of up to 16 bytes, four rows at a time, in AVX2. */
#ifndef SKETCHES_SHORT_TEXT_H
#define SKETCHES_SHORT_TEXT_H

#include "avx2.h"
#include "xxh3.h"

enum { ALL_LANES = 15 };

typedef struct {
    __m256i heads; /* the first eight bytes, of which those beyond the length may be anything */
    __m256i tails; /* the last eight, if there are more than eight */
    __m256i lengths;
} ShortTexts;

/* What is known of the lengths. Each has its own loop, which needs fewer tests and registers. */
typedef enum { UP_TO_8, FROM_9, UP_TO_16 } Lengths;

AVX2 INLINE __m256i rotate4(__m256i x, int bits) {
    return _mm256_slli_epi64(x, bits) | _mm256_srli_epi64(x, 64 - bits);
}

AVX2 INLINE __m256i in_bits(__m256i bytes) { return _mm256_slli_epi64(bytes, 3); }

AVX2 INLINE __m256i byte_at(__m256i words, __m256i places) {
    return _mm256_srlv_epi64(words, in_bits(places)) & each(0xFF);
}

/* As in xxh3.h. */
AVX2 INLINE __m256i xxh3_up_to_3_avx2(__m256i words, __m256i lengths, uint64_t seed) {
    __m256i x = byte_at(words, lengths - each(1)) | _mm256_slli_epi64(lengths, 8) |
                _mm256_slli_epi64(words & each(0xFF), 16) |
                _mm256_slli_epi64(byte_at(words, _mm256_srli_epi64(lengths, 1)), 24);
    x = choose4(_mm256_cmpeq_epi64(lengths, each(0)), each(seed ^ xxh_secret(56) ^ xxh_secret(64)),
                x ^ each((load32(XXH_SECRET) ^ load32(XXH_SECRET + 4)) + seed));
    x ^= _mm256_srli_epi64(x, 33);
    x = multiply4(x, _mm256_srli_epi64(x, 32), XXH_PRIME64_2);
    x ^= _mm256_srli_epi64(x, 29);
    x = multiply4(x, _mm256_srli_epi64(x, 32), XXH_PRIME64_3);
    return x ^ _mm256_srli_epi64(x, 32);
}

AVX2 INLINE __m256i xxh3_4_to_8_avx2(__m256i words, __m256i lengths, uint64_t seed) {
    seed ^= reverse_bytes((uint32_t)seed);
    __m256i ends = _mm256_srlv_epi64(words, in_bits(lengths) - each(32));
    __m256i x = _mm256_blend_epi32(ends, _mm256_slli_epi64(words, 32), 0xAA);
    x ^= each((xxh_secret(8) ^ xxh_secret(16)) - seed);
    x ^= rotate4(x, 49) ^ rotate4(x, 24);
    x = multiply4(x, _mm256_srli_epi64(x, 32), 0x9FB21C651E98DF25ULL);
    x ^= add4(_mm256_srli_epi64(x, 35), lengths);
    x = multiply4(x, _mm256_srli_epi64(x, 32), 0x9FB21C651E98DF25ULL);
    return x ^ _mm256_srli_epi64(x, 28);
}

AVX2 INLINE __m256i avalanche4(__m256i x) {
    x ^= _mm256_srli_epi64(x, 37);
    x = multiply4(x, _mm256_srli_epi64(x, 32), 0x165667919E3779F9ULL);
    return x ^ _mm256_srli_epi64(x, 32);
}

/* All of `xxh3_9_to_16` but the avalanche. */
AVX2 INLINE __m256i fold_9_to_16(ShortTexts texts, uint64_t seed) {
    __m256i low = texts.heads ^ each((xxh_secret(24) ^ xxh_secret(32)) + seed);
    __m256i high = texts.tails ^ each((xxh_secret(40) ^ xxh_secret(48)) - seed);
    return add4(add4(add4(texts.lengths, high), reverse_bytes4(low)), folded_product4(low, high));
}

AVX2 INLINE __m256i are_long(ShortTexts texts, Lengths known) {
    return known == UP_TO_16 ? _mm256_cmpgt_epi64(texts.lengths, each(8)) : each(-(known == FROM_9));
}

/* `xxh3` of each. */
AVX2 INLINE __m256i hash_short_texts(ShortTexts texts, Lengths known, uint64_t seed) {
    __m256i is_long = are_long(texts, known);
    if (known == FROM_9 || (known == UP_TO_16 && lanes_of(is_long) == ALL_LANES))
        return avalanche4(fold_9_to_16(texts, seed));
    __m256i is_tiny = _mm256_cmpgt_epi64(each(4), texts.lengths);
    __m256i hashes = xxh3_4_to_8_avx2(texts.heads, texts.lengths, seed);
    if (UNLIKELY(lanes_of(is_tiny)))
        hashes = choose4(is_tiny, xxh3_up_to_3_avx2(texts.heads, texts.lengths, seed), hashes);
    if (known == UP_TO_8 || !lanes_of(is_long)) return hashes;
    return choose4(is_long, avalanche4(fold_9_to_16(texts, seed)), hashes);
}

/* The values of the first so many characters of each word, after enough zeros to make eight.
   All are zeros unless the count is from 1 to 8. */
AVX2 INLINE __m256i digits_of(__m256i words, __m256i counts) {
    return _mm256_sllv_epi64(words ^ _mm256_set1_epi8('0'), each(64) - in_bits(counts));
}

AVX2 INLINE __m256i are_digits(__m256i values) {
    return _mm256_cmpeq_epi64(_mm256_subs_epu8(values, _mm256_set1_epi8(9)), each(0));
}

AVX2 INLINE __m256i number_of(__m256i digits) {
    __m256i twos = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(10 | 1 << 8));
    __m256i fours = _mm256_madd_epi16(twos, _mm256_set1_epi32(100 | 1 << 16));
    return add4(_mm256_mul_epu32(fours, each(10000)), _mm256_srli_epi64(fours, 32));
}

/* `text_key` of each. */
AVX2 INLINE __m256i key_short_texts(ShortTexts texts, Lengths known, uint64_t seed) {
    __m256i heads = texts.heads, lengths = texts.lengths, first = heads & each(0xFF);
    if (lanes_of(_mm256_cmpgt_epi64(first, each('9'))) == ALL_LANES)
        return hash_short_texts(texts, known, seed);
    __m256i is_negative = each(0), is_integer = _mm256_cmpgt_epi64(lengths, each(0));
    if (lanes_of(_mm256_cmpgt_epi64(each('1'), first))) {
        is_negative = _mm256_cmpeq_epi64(first, each('-'));
        heads ^= is_negative & each('-' ^ '0');
        /* A digit follows the sign, and only "0" has a zero as its first. */
        __m256i sign_size = is_negative & each(1);
        __m256i is_padded = _mm256_cmpeq_epi64(byte_at(heads, sign_size), each('0')) &
                            _mm256_cmpgt_epi64(lengths, each(1));
        is_integer = _mm256_cmpgt_epi64(lengths, sign_size) & ~is_padded;
    }
    __m256i low = known == FROM_9 ? each(0) : digits_of(heads, lengths), high = low, sizes = each(0);
    if (known != UP_TO_8) {
        high = digits_of(heads, lengths - each(8));
        low |= digits_of(texts.tails, each(8)) & are_long(texts, known);
        sizes = _mm256_mul_epu32(number_of(high), each(100000000));
    }
    is_integer &= are_digits(_mm256_max_epu8(high, low));
    __m256i integers = (add4(sizes, number_of(low)) ^ is_negative) - is_negative;
    if (lanes_of(is_integer) == ALL_LANES) return integers;
    return choose4(is_integer, integers, hash_short_texts(texts, known, seed));
}

#endif
