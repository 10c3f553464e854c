/* Long polynomials over GF(2^64), at as many points at once as the vectors hold. */
#ifndef SKETCHES_WIDE_FIELDS_H
#define SKETCHES_WIDE_FIELDS_H

#include "fields.h"

/* Gives what evaluate_polynomial(job, 8) gives. */
void evaluate_wide(Evaluation job);

#endif
