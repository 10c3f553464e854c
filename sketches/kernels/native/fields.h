/* Polynomials over GF(2^64) and GF(2^128), by carry-less instructions or by look-up tables. */
#ifndef SKETCHES_FIELDS_H
#define SKETCHES_FIELDS_H

#include "common.h"

/* Coefficients start from the constant one. */
typedef struct {
    const uint8_t *coefficients, *points;
    uint8_t *values;
    size_t terms, count;
} Evaluation;

/* `size` is an element's bytes, 8 or 16. */
void evaluate_polynomial(Evaluation job, size_t size);

#endif
