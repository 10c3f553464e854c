/* Paterson and Stockmeyer's scheme: with the powers of a point up to about the root of the degree,
   a term costs one carry-less product, and only a block of terms costs a reduction.

   Two terms then share a product: (a + x^(i+1))(b + x^i) = a x^i + b x^(i+1) + ab + x^(2i+1).
   The last two only change other coefficients, so `adapt` takes them off beforehand. */
#include "wide_fields.h"

#include <stdlib.h>

#include "vectors.h"

#ifdef X86
#include "intrinsics.h"
#define HAS_WIDE_PATHS

enum { ABREAST = 4, MOST_BLOCK = 31, FEWEST_POINTS = 2 * ABREAST };
#define EACH(v) _Pragma("GCC unroll 4") for (size_t v = 0; v < ABREAST; v++)
#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)

/* How many pairs of the block from `start` share a product: those whose x^(2i+1) is in range. */
INLINE size_t pairs_in(size_t start, size_t block, size_t terms) {
    return MIN((block - 1) / 2, (terms - start) / 4);
}

#define BITS 128
#define TARGET __attribute__((target("avx2,pclmul")))
#define Vector __m128i
#define OP(name) _mm_##name
#define CLMUL _mm_clmulepi64_si128
#define SPREAD(word) _mm_set1_epi64x((long long)(word))
#include "wide_fields_loop.h"

#define BITS 256
#define TARGET WIDE_TARGET("avx2,pclmul,vpclmulqdq")
#define Vector __m256i
#define OP(name) _mm256_##name
#define CLMUL _mm256_clmulepi64_epi128
#define SPREAD(word) _mm256_set1_epi64x((long long)(word))
#include "wide_fields_loop.h"

#define BITS 512
#define TARGET WIDE_TARGET("avx512f,pclmul,vpclmulqdq")
#define Vector __m512i
#define OP(name) _mm512_##name
#define CLMUL _mm512_clmulepi64_epi128
#define SPREAD(word) _mm512_set1_epi64((long long)(word))
#include "wide_fields_loop.h"

__attribute__((target("avx2,pclmul"))) static void adapt(uint64_t *coefficients, size_t terms,
                                                         size_t block) {
    for (size_t start = 0; start < terms; start += block)
        for (size_t pair = pairs_in(start, block, terms); pair; pair--)
            coefficients[start + 4 * pair - 1] ^= 1;
    for (size_t start = 0; start < terms; start += block)
        for (size_t pair = pairs_in(start, block, terms); pair; pair--) {
            __m128i a = _mm_cvtsi64_si128((long long)coefficients[start + 2 * pair - 1]);
            __m128i b = _mm_cvtsi64_si128((long long)coefficients[start + 2 * pair]);
            coefficients[start] ^= (uint64_t)_mm_cvtsi128_si64(reduce128(product128(a, b)));
        }
}

static Evaluation after(Evaluation job, size_t done) {
    job.points += 8 * done, job.values += 8 * done, job.count -= done;
    return job;
}
#endif

void evaluate_wide(Evaluation job) {
#ifdef HAS_WIDE_PATHS
    uint64_t *adapted;
    if (job.terms > 1 && job.count >= FEWEST_POINTS && strcmp(vectors->name, "portable") &&
        __builtin_cpu_supports("pclmul") && (adapted = malloc(8 * job.terms))) {
        const uint8_t *plain = job.coefficients;
        size_t block = 3; /* odd, so that the terms after the first pair up */
        while (10 * block * block < 7 * job.terms && block < MOST_BLOCK) block += 2;
        job.coefficients = memcpy(adapted, plain, 8 * job.terms);
        adapt(adapted, job.terms, block);
        /* Each width leaves its last few points to the next. */
        if (HAS_WIDE("vpclmulqdq")) {
            if (!strcmp(vectors->name, "avx512")) job = after(job, evaluate512(job, block));
            job = after(job, evaluate256(job, block));
        }
        job = after(job, evaluate128(job, block));
        job.coefficients = plain;
        free(adapted);
    }
#endif
    if (job.count) evaluate_polynomial(job, 8);
}
