#include "decimals.h"

#include "vectors.h"

/* A short decimal has at most 14 digits, so with its point and its sign it fits in 16 bytes. */
enum { SHORT_BITS = 46, MOST_SHORT_PLACES = 13, PREFETCH_BYTES = 4096 };

#ifdef X86
#include "short_text.h"

/* Numbers from 0 to 2^52 - 1 are the low bits of the doubles from 2^52 on. */
AVX2 INLINE __m256d as_doubles(__m256i numbers) {
    return (__m256d)(numbers | (__m256i)_mm256_set1_pd(0x1p52)) - 0x1p52;
}

AVX2 INLINE __m256i as_integers(__m256d numbers) {
    return (__m256i)(numbers + 0x1p52) ^ (__m256i)_mm256_set1_pd(0x1p52);
}

/* Of integers below 10^15. The half keeps the product further from an integer than its error. */
AVX2 INLINE __m256d quotients(__m256d numbers, double divisor) {
    return _mm256_floor_pd((numbers + 0.5) * (1 / divisor));
}

/* As `spread_digits`. */
AVX2 INLINE __m256i spread_digits4(__m256i numbers) {
    __m256i upper = _mm256_srli_epi64(_mm256_mul_epu32(numbers, each(109951163)), 40);
    __m256i fours = upper | _mm256_slli_epi64(numbers - _mm256_mul_epu32(upper, each(10000)), 32);
    upper = _mm256_srli_epi16(_mm256_mulhi_epu16(fours, _mm256_set1_epi16(5243)), 3);
    __m256i twos =
        upper | _mm256_slli_epi32(fours - _mm256_mullo_epi16(upper, _mm256_set1_epi16(100)), 16);
    upper = _mm256_mulhi_epu16(twos, _mm256_set1_epi16(6554));
    return upper | _mm256_slli_epi16(twos - _mm256_mullo_epi16(upper, _mm256_set1_epi16(10)), 8);
}

/* Eight times the number of zeros with which a word of digits begins. */
AVX2 INLINE __m256i zero_bits_in(__m256i digits) {
    __m256i below_first_bit = _mm256_andnot_si256(digits, digits - each(1));
    return _mm256_sad_epu8(below_first_bit & _mm256_set1_epi8(8), each(0));
}

AVX2 INLINE __m256i zero_bits_in_two(__m256i first, __m256i second) {
    return zero_bits_in(first) + (zero_bits_in(second) & _mm256_cmpeq_epi64(first, each(0)));
}

/* The text is made in two words for each row, and hashed there. Each step has its own loop: in one
   loop, the processor would wait for a long chain of results. */
AVX2 static void key_short_decimals(const int64_t *unscaled, size_t scale, uint64_t seed,
                                    uint8_t *restrict keys) {
    enum { QUADS = DECIMAL_ROWS / 4 };
    __m256i highs[QUADS], lows[QUADS], is_whole[QUADS], is_negative[QUADS];
    double one = 1;
    for (size_t i = 0; i < scale; i++) one *= 10;
    for (size_t i = 0; i < QUADS; i++) {
        __m256i numbers = load4(unscaled + 4 * i), sign = _mm256_cmpgt_epi64(each(0), numbers);
        __m256d size = as_doubles((numbers ^ sign) - sign), whole = quotients(size, one);
        __m256d digits = size + whole * (9 * one); /* with a zero in the place of the point */
        __m256d high = quotients(digits, 1e8);
        highs[i] = as_integers(high);
        lows[i] = as_integers(digits - high * 1e8);
        is_negative[i] = sign;
        is_whole[i] = (__m256i)(whole * one == size);
        store4(keys + 32 * i, (as_integers(whole) ^ sign) - sign);
    }
    for (size_t i = 0; i < QUADS; i++) {
        if (!_mm256_testz_si256(highs[i], highs[i])) highs[i] = spread_digits4(highs[i]);
        lows[i] = spread_digits4(lows[i]);
    }

    uint8_t zeros[16], units[16] = {0}; /* the digit before the point is never dropped */
    memset(zeros, '0', sizeof zeros);
    zeros[15 - scale] = '.';
    units[14 - scale] = 1;
    ShortTexts texts[QUADS];
    for (size_t i = 0; i < QUADS; i++) {
        __m256i high = highs[i], low = lows[i];
        __m256i before = zero_bits_in_two(high | each(load64(units)), low | each(load64(units + 8)));
        __m256i after = zero_bits_in_two(reverse_bytes4(low), reverse_bytes4(high)) & ~is_whole[i];
        before -= is_negative[i] & each(8);
        high |= each(load64(zeros));
        low |= each(load64(zeros + 8));
        /* A shift by less than 0 or more than 63 gives 0. */
        __m256i heads = _mm256_srlv_epi64(high, before) | _mm256_sllv_epi64(low, each(64) - before) |
                        _mm256_srlv_epi64(low, before - each(64));
        texts[i] = (ShortTexts){
            heads ^ (is_negative[i] & each('0' ^ '-')),
            _mm256_sllv_epi64(low, after) | _mm256_srlv_epi64(high, each(64) - after),
            _mm256_srli_epi64(each(128) - before - after, 3)};
    }
    for (size_t i = 0; i < QUADS; i++)
        store4(keys + 32 * i, choose4(is_whole[i], load4(keys + 32 * i),
                                      hash_short_texts(texts[i], UP_TO_16, seed)));
}
#endif

/* Returns how many bits the largest has beside its sign: 64 if one is beyond int64. */
INLINE int narrow(size_t width, const uint8_t *restrict cells, int64_t *restrict numbers) {
    uint64_t sizes = 1, beyond = 0;
    for (size_t at = 0; at < width * DECIMAL_ROWS; at += 64)
        PREFETCH((const void *)((uintptr_t)cells + at + PREFETCH_BYTES));
    for (size_t i = 0; i < DECIMAL_ROWS; i++) {
        numbers[i] = load_signed(cells + width * i, MIN(width, 8));
        uint64_t sign = 0 - ((uint64_t)numbers[i] >> 63);
        sizes |= (uint64_t)numbers[i] ^ sign;
        if (width == 16) beyond |= load64(cells + width * i + 8) ^ sign;
    }
    return beyond ? 64 : 64 - leading_zeros(sizes);
}

INLINE bool key_cells(const Column *column, const uint8_t *cells, uint64_t seed, uint8_t *keys) {
    int64_t unscaled[DECIMAL_ROWS], scale = column->scale;
    if (column->width > 16 || scale < 0 || scale > (vectors->bits ? MOST_SHORT_PLACES : 0))
        return false;
    int bits = column->width == 16  ? narrow(16, cells, unscaled)
               : column->width == 8 ? narrow(8, cells, unscaled)
                                    : narrow(4, cells, unscaled);
    if (bits > (scale ? SHORT_BITS : 63)) return false;
    if (!scale) memcpy(keys, unscaled, sizeof unscaled);
#ifdef X86
    else key_short_decimals(unscaled, (size_t)scale, seed, keys);
#endif
    return true;
}

ON_EACH_PATH(bool, key_decimals, key_cells,
             (const Column *column, const uint8_t *cells, uint64_t seed, uint8_t *keys),
             (column, cells, seed, keys))
