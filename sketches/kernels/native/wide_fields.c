/* Paterson and Stockmeyer's scheme: with the powers of a point up to about the root of the degree,
   a term costs one carry-less product, and only a block of terms costs a reduction. */
#include "wide_fields.h"

#include "vectors.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define HAS_WIDE_PATHS

enum { ABREAST = 4, MOST_BLOCK = 32 };
#define EACH(v) _Pragma("GCC unroll 4") for (size_t v = 0; v < ABREAST; v++)
#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)

#define BITS 128
#define TARGET __attribute__((target("avx2,pclmul")))
#define Vector __m128i
#define OP(name) _mm_##name
#define CLMUL _mm_clmulepi64_si128
#define SPREAD(word) _mm_set1_epi64x((long long)(word))
#include "wide_fields_loop.h"

#define BITS 256
#define TARGET __attribute__((target("avx2,pclmul,vpclmulqdq")))
#define Vector __m256i
#define OP(name) _mm256_##name
#define CLMUL _mm256_clmulepi64_epi128
#define SPREAD(word) _mm256_set1_epi64x((long long)(word))
#include "wide_fields_loop.h"

#define BITS 512
#define TARGET __attribute__((target("avx512f,pclmul,vpclmulqdq")))
#define Vector __m512i
#define OP(name) _mm512_##name
#define CLMUL _mm512_clmulepi64_epi128
#define SPREAD(word) _mm512_set1_epi64((long long)(word))
#include "wide_fields_loop.h"

static Evaluation after(Evaluation job, size_t done) {
    job.points += 8 * done, job.values += 8 * done, job.count -= done;
    return job;
}
#endif

void evaluate_wide(Evaluation job) {
#ifdef HAS_WIDE_PATHS
    if (job.terms > 1 && strcmp(vectors->name, "portable") && __builtin_cpu_supports("pclmul")) {
        size_t block = 1;
        while (block * block < job.terms && block < MOST_BLOCK) block++;
        /* Each width leaves its last few points to the next. */
        if (__builtin_cpu_supports("vpclmulqdq")) {
            if (!strcmp(vectors->name, "avx512")) job = after(job, evaluate512(job, block));
            job = after(job, evaluate256(job, block));
        }
        job = after(job, evaluate128(job, block));
    }
#endif
    if (job.count) evaluate_polynomial(job, 8);
}
