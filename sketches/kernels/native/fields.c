#include "fields.h"

#include "vectors.h"

typedef Wide Element;

/* What t^64 and t^128 are equal to in their fields. */
enum { TAIL_64 = 0x1B, TAIL_128 = 0x87 };

INLINE Element element_at(const uint8_t *elements, size_t index, size_t size) {
    Element element = {0, 0};
    memcpy(&element, elements + size * index, size);
    return element;
}

INLINE Element times_t(Element a, size_t size) {
    if (size == 8) return (Element){a.low << 1 ^ (a.low >> 63) * TAIL_64, 0};
    return (Element){a.low << 1 ^ (a.high >> 63) * TAIL_128, a.high << 1 | a.low >> 63};
}

INLINE Element sum(Element a, Element b) { return (Element){a.low ^ b.low, a.high ^ b.high}; }

/* multiples[i][n] = factor · n · t^(4i), so that a product is one look-up for each four bits. */
INLINE void tabulate(Element multiples[32][16], Element factor, size_t size) {
    for (size_t i = 0; i < 2 * size; i++) {
        multiples[i][0] = (Element){0, 0};
        for (int bit = 1; bit < 16; bit *= 2, factor = times_t(factor, size))
            for (int n = 0; n < bit; n++) multiples[i][bit + n] = sum(multiples[i][n], factor);
    }
}

INLINE Element look_up(Element multiples[32][16], Element a, size_t size) {
    Element product = {0, 0};
#pragma GCC unroll 32
    for (size_t i = 0; i < 2 * size; i++)
        product = sum(product, multiples[i][(i < 16 ? a.low : a.high) >> 4 * (i % 16) & 15]);
    return product;
}

INLINE void evaluate_by_tables(Evaluation job, size_t size) {
    Element multiples[32][16], leading = element_at(job.coefficients, job.terms - 1, size);
    /* Horner's first product is by the leading coefficient, whose table serves every point. */
    Element leading_multiples[32][16];
    tabulate(leading_multiples, leading, size);
    for (size_t i = 0; i < job.count; i++) {
        Element point = element_at(job.points, i, size), value = leading;
        if (job.terms > 1)
            value = sum(look_up(leading_multiples, point, size),
                        element_at(job.coefficients, job.terms - 2, size));
        if (job.terms > 2) {
            tabulate(multiples, point, size);
            for (size_t term = job.terms - 2; term--;)
                value = sum(look_up(multiples, value, size), element_at(job.coefficients, term, size));
        }
        memcpy(job.values + size * i, &value, size);
    }
}

#ifdef X86
#include <immintrin.h>
/* Two words in a vector register, and the carry-less product of one word from each of two. */
typedef uint64_t Pair __attribute__((vector_size(16)));
#define CARRYLESS __attribute__((target("pclmul")))
#define HAS_CARRYLESS __builtin_cpu_supports("pclmul")
#define PRODUCT(a, i, b, j) ((Pair)_mm_clmulepi64_si128((__m128i)(a), (__m128i)(b), (i) | (j) << 4))
#endif

#ifdef CARRYLESS
/* Points in flight at once, so that no product waits for the one before it. */
enum { LANES = 4 };

INLINE Pair pair_at(const uint8_t *elements, size_t index, size_t size) {
    Pair pair = {0, 0};
    memcpy(&pair, elements + size * index, size);
    return pair;
}

/* The field element equal to a polynomial of two words. */
CARRYLESS INLINE Pair reduce_64(Pair a) {
    const Pair tail = {TAIL_64, 0};
    Pair folded = PRODUCT(a, 1, tail, 0);
    return a ^ folded ^ PRODUCT(folded, 1, tail, 0);
}

/* a · t^64 in GF(2^128). */
CARRYLESS INLINE Pair raise_128(Pair a) {
    const Pair tail = {TAIL_128, 0};
    return (Pair){0, a[0]} ^ PRODUCT(a, 1, tail, 0);
}

/* a · x, as (low word of a) · x + (high word of a) · raised, where raised = x · t^64. That needs
   less reduction than the plain product: in GF(2^64), none until the end. */
CARRYLESS INLINE Pair multiply(Pair a, Pair x, Pair raised, size_t size) {
    Pair low = PRODUCT(a, 0, x, 0) ^ PRODUCT(a, 1, raised, 0);
    return size == 8 ? low : low ^ raise_128(PRODUCT(a, 0, x, 1) ^ PRODUCT(a, 1, raised, 1));
}

CARRYLESS INLINE void evaluate_lanes(Evaluation job, size_t at, size_t lanes, size_t size) {
    Pair x[LANES], raised[LANES], value[LANES];
    for (size_t i = 0; i < lanes; i++) {
        x[i] = pair_at(job.points, at + i, size);
        raised[i] = size == 8 ? reduce_64((Pair){0, x[i][0]}) : raise_128(x[i]);
        value[i] = pair_at(job.coefficients, job.terms - 1, size);
    }
    for (size_t term = job.terms - 1; term--;)
        for (size_t i = 0; i < lanes; i++)
            value[i] =
                multiply(value[i], x[i], raised[i], size) ^ pair_at(job.coefficients, term, size);
    for (size_t i = 0; i < lanes; i++) {
        Pair reduced = size == 8 ? reduce_64(value[i]) : value[i];
        memcpy(job.values + size * (at + i), &reduced, size);
    }
}

CARRYLESS INLINE void evaluate_all_lanes(Evaluation job, size_t size) {
    size_t at = 0;
    for (; at + LANES <= job.count; at += LANES) evaluate_lanes(job, at, LANES, size);
    for (; at < job.count; at++) evaluate_lanes(job, at, 1, size);
}

CARRYLESS static void evaluate_carryless(Evaluation job, size_t size) {
    size == 8 ? evaluate_all_lanes(job, 8) : evaluate_all_lanes(job, 16);
}
#endif

void evaluate_polynomial(Evaluation job, size_t size) {
#ifdef CARRYLESS
    if (HAS_CARRYLESS && strcmp(vectors->name, "portable")) {
        evaluate_carryless(job, size);
        return;
    }
#endif
    size == 8 ? evaluate_by_tables(job, 8) : evaluate_by_tables(job, 16);
}
