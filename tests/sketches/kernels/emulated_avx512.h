/* AVX-512 and VPCLMULQDQ in terms of AVX2, by SIMDe. FAULTY_INTRINSIC names one to get wrong. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/clmul.h>

#define WIDE_TARGET(features)
#define HAS_WIDE(feature) 1

/* SIMDe 0.7 lacks these three. They follow Intel's Intrinsics Guide. */
static inline __m512i widen_bytes(__m256i vector) {
    uint8_t bytes[32];
    uint16_t words[32];
    memcpy(bytes, &vector, 32);
    for (int i = 0; i < 32; i++) words[i] = bytes[i];
    return _mm512_loadu_si512(words);
}

static inline __m512i compress_bytes(uint64_t mask, __m512i vector) {
    uint8_t bytes[64], kept[64] = {0};
    memcpy(bytes, &vector, 64);
    for (int i = 0, count = 0; i < 64; i++)
        if (mask >> i & 1) kept[count++] = bytes[i];
    return _mm512_loadu_si512(kept);
}

static inline uint64_t sum_of_words(__m512i vector) {
    uint64_t words[8], sum = 0;
    memcpy(words, &vector, 64);
    for (int i = 0; i < 8; i++) sum += words[i];
    return sum;
}

static const char *faulty;
__attribute__((constructor)) static void find_fault(void) { faulty = getenv("FAULTY_INTRINSIC"); }

/* A fault flips one bit of the result. */
static inline __m512i unless_faulty(const char *name, __m512i result) {
    if (!faulty || strcmp(faulty, name)) return result;
    return _mm512_xor_si512(result, _mm512_setr_epi64(1, 0, 0, 0, 0, 0, 0, 0));
}

#undef _mm512_cvtepu8_epi16
#undef _mm512_maskz_compress_epi8
#undef _mm512_reduce_add_epi64
#undef _mm512_mullo_epi64
#undef _mm512_mask_compress_epi64
#undef _mm512_clmulepi64_epi128
#define _mm512_cvtepu8_epi16 widen_bytes
#define _mm512_maskz_compress_epi8(mask, a) unless_faulty("compress_epi8", compress_bytes(mask, a))
#define _mm512_reduce_add_epi64(a) sum_of_words(unless_faulty("reduce_add", a))
#define _mm512_mullo_epi64(a, b) unless_faulty("mullo", simde_mm512_mullo_epi64(a, b))
#define _mm512_mask_compress_epi64(rest, mask, a)                                                  \
    unless_faulty("compress_epi64", simde_mm512_mask_compress_epi64(rest, mask, a))
#define _mm512_clmulepi64_epi128(a, b, halves)                                                     \
    unless_faulty("clmul", simde_mm512_clmulepi64_epi128(a, b, halves))
