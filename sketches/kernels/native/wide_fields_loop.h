/* The loop of wide_fields.c, included once for each width. It needs BITS, TARGET, Vector, OP(name)
   for an intrinsic of that width, CLMUL and SPREAD. */
#define NAMED(name) JOIN(name, BITS)
#define XOR JOIN(OP(xor_si), BITS)
#define POINTS (BITS / 64)

/* Unreduced products: of the even points, and of the odd ones. */
typedef struct {
    Vector even, odd;
} NAMED(Sums);

TARGET INLINE NAMED(Sums) NAMED(product)(Vector a, Vector b) {
    return (NAMED(Sums)){CLMUL(a, b, 0x00), CLMUL(a, b, 0x11)};
}

TARGET INLINE NAMED(Sums) NAMED(add_product)(NAMED(Sums) sums, Vector a, Vector b) {
    NAMED(Sums) more = NAMED(product)(a, b);
    return (NAMED(Sums)){XOR(sums.even, more.even), XOR(sums.odd, more.odd)};
}

/* By shifts, which run beside the multiplier: t^64 = (t + 1)(t^3 + 1). */
TARGET INLINE Vector NAMED(reduce)(NAMED(Sums) sums) {
    Vector low = OP(unpacklo_epi64)(sums.even, sums.odd);
    Vector high = OP(unpackhi_epi64)(sums.even, sums.odd);
    /* The bits that spill from high · t^64. The top bit of a product is never set. */
    high = XOR(high, XOR(OP(srli_epi64)(high, 60), OP(srli_epi64)(high, 61)));
    high = XOR(high, OP(add_epi64)(high, high));
    return XOR(XOR(low, high), OP(slli_epi64)(high, 3));
}

/* Takes adapted coefficients. Returns how many points it has done. */
TARGET static size_t NAMED(evaluate)(Evaluation job, size_t block) {
    size_t at = 0;
    for (; at + ABREAST * POINTS <= job.count; at += ABREAST * POINTS) {
        Vector powers[MOST_BLOCK + 1][ABREAST], values[ABREAST];
        EACH(v) memcpy(&powers[1][v], job.points + 8 * (at + v * POINTS), sizeof(Vector));
        for (size_t i = 2; i <= block; i++)
            EACH(v) powers[i][v] =
                NAMED(reduce)(NAMED(product)(powers[i / 2][v], powers[i - i / 2][v]));

        /* The first block has one term more, in the place of the value so far. */
        size_t start = (job.terms - 2) / block * block, top = job.terms - 1 - start;
        EACH(v) values[v] = SPREAD(load64(job.coefficients + 8 * (job.terms - 1)));
        for (;; start -= block, top = block) {
            const uint8_t *terms = job.coefficients + 8 * start;
            NAMED(Sums) sums[ABREAST];
            EACH(v) sums[v] = NAMED(product)(powers[top][v], values[v]);
            size_t i = 1;
            for (size_t pairs = pairs_in(start, block, job.terms); pairs; pairs--, i += 2) {
                Vector a = SPREAD(load64(terms + 8 * i)), b = SPREAD(load64(terms + 8 * i + 8));
                EACH(v) sums[v] =
                    NAMED(add_product)(sums[v], XOR(a, powers[i + 1][v]), XOR(b, powers[i][v]));
            }
            for (; i < top; i++) {
                Vector term = SPREAD(load64(terms + 8 * i));
                EACH(v) sums[v] = NAMED(add_product)(sums[v], powers[i][v], term);
            }
            EACH(v) values[v] = XOR(NAMED(reduce)(sums[v]), SPREAD(load64(terms)));
            if (!start) break;
        }
        EACH(v) memcpy(job.values + 8 * (at + v * POINTS), &values[v], sizeof(Vector));
    }
    return at;
}

#undef BITS
#undef TARGET
#undef Vector
#undef OP
#undef CLMUL
#undef SPREAD
