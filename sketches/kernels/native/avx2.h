/* What AVX2 lacks for 64-bit words. */
#ifndef SKETCHES_AVX2_H
#define SKETCHES_AVX2_H

#include "common.h"
#include "intrinsics.h"

AVX2 INLINE __m256i each(uint64_t word) { return _mm256_set1_epi64x((long long)word); }
AVX2 INLINE __m256i load4(const void *at) { return _mm256_loadu_si256(at); }
AVX2 INLINE void store4(void *at, __m256i words) { _mm256_storeu_si256(at, words); }
AVX2 INLINE __m256i add4(__m256i a, __m256i b) { return _mm256_add_epi64(a, b); }

/* In each lane, `flags` is all ones or all zeros. */
AVX2 INLINE __m256i choose4(__m256i flags, __m256i if_set, __m256i if_clear) {
    return _mm256_blendv_epi8(if_clear, if_set, flags);
}

AVX2 INLINE __m256i reverse_bytes4(__m256i words) {
    return _mm256_shuffle_epi8(words, _mm256_set_epi64x(0x08090A0B0C0D0E0F, 0x0001020304050607,
                                                        0x08090A0B0C0D0E0F, 0x0001020304050607));
}

/* Parts four cells of 16 bytes into their first words and their second. */
AVX2 INLINE void load_pairs4(const uint8_t *cells, __m256i *firsts, __m256i *seconds) {
    __m256i even = _mm256_loadu2_m128i((const void *)(cells + 32), (const void *)cells);
    __m256i odd = _mm256_loadu2_m128i((const void *)(cells + 48), (const void *)(cells + 16));
    *firsts = _mm256_unpacklo_epi64(even, odd);
    *seconds = _mm256_unpackhi_epi64(even, odd);
}

/* A bit for each lane whose top bit is set. */
AVX2 INLINE unsigned lanes_of(__m256i flags) {
    return (unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(flags));
}

/* AVX2 multiplies only 32-bit halves. `upper` has the upper half of `x` in its lower one. */
AVX2 INLINE __m256i multiply4(__m256i x, __m256i upper, uint64_t factor) {
    const __m256i low = each(factor & 0xFFFFFFFF), high = each(factor >> 32);
    __m256i crossed = _mm256_add_epi64(_mm256_mul_epu32(x, high), _mm256_mul_epu32(upper, low));
    return _mm256_add_epi64(_mm256_mul_epu32(x, low), _mm256_slli_epi64(crossed, 32));
}

/* The two halves of each 128-bit product, xored. */
AVX2 INLINE __m256i folded_product4(__m256i a, __m256i b) {
    const __m256i half = each(0xFFFFFFFF);
    __m256i a_upper = _mm256_srli_epi64(a, 32), b_upper = _mm256_srli_epi64(b, 32);
    __m256i lowest = _mm256_mul_epu32(a, b);
    __m256i middle = add4(_mm256_mul_epu32(a_upper, b), _mm256_srli_epi64(lowest, 32));
    __m256i crossed = add4(_mm256_mul_epu32(a, b_upper), middle & half);
    __m256i carries = add4(_mm256_srli_epi64(middle, 32), _mm256_srli_epi64(crossed, 32));
    return _mm256_blend_epi32(lowest, _mm256_slli_epi64(crossed, 32), 0xAA) ^
           add4(_mm256_mul_epu32(a_upper, b_upper), carries);
}

#endif
