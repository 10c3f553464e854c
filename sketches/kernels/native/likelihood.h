/* The likeliest count of a table of levels, as in ../definitions/likelihood.py. */
#ifndef SKETCHES_LIKELIHOOD_H
#define SKETCHES_LIKELIHOOD_H

#include "common.h"

enum { MOST_LEVELS = 65 };

typedef struct {
    double bins, missed;
    size_t levels;
    double hits[MOST_LEVELS], probabilities[MOST_LEVELS];
} Evidence;

typedef struct {
    double count, error;
} Fit;

Fit fit_count(const Evidence *evidence);

#endif
