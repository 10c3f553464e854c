#include "likelihood.h"

#include <math.h>

#define UNIVERSE 0x1p64

/* The sums of hits · share, and of the information. */
static void weigh(const Evidence *evidence, double rate, double *shares, double *information) {
    *shares = *information = 0;
    for (size_t i = 0; i < evidence->levels; i++) {
        double x = rate * evidence->probabilities[i], share = x * exp(-x) / -expm1(-x);
        *shares += evidence->hits[i] * share;
        *information += evidence->hits[i] * share * (share + x);
    }
}

static double likeliest_count(const Evidence *evidence) {
    if (!evidence->missed) return UNIVERSE;
    double hits = 0, weight = 0, shares, information;
    for (size_t i = 0; i < evidence->levels; i++) {
        hits += evidence->hits[i];
        weight += evidence->hits[i] * evidence->probabilities[i];
    }
    double rate = hits / (evidence->missed + weight / 2);
    for (int i = 0; i < 200; i++) {
        weigh(evidence, rate, &shares, &information);
        double step = (shares - rate * evidence->missed) / information;
        rate *= 1 + step;
        if (step < 1e-12) break;
    }
    return MIN(rate * evidence->bins, UNIVERSE);
}

Fit fit_count(const Evidence *evidence) {
    double count = likeliest_count(evidence), shares, information;
    weigh(evidence, count / evidence->bins, &shares, &information);
    return (Fit){count, information ? sqrt(MAX(1 / information - 1 / count, 0)) : 1};
}
