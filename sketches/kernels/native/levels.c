#include "levels.h"

#include <math.h>

#include "vectors.h"

enum { BUDGET = 2 };

int raise_cutoff(const uint8_t *cells, size_t bins, int cutoff, uint32_t counts[256]) {
    memset(counts, 0, 256 * sizeof *counts);
    vectors->count_bytes(cells, bins, counts);
    for (;; cutoff++) {
        uint64_t cost = 0;
        for (int cell = cutoff + 1; cell <= MOST_LEVELS; cell++)
            cost += (uint64_t)counts[cell] * (unsigned)(63 - leading_zeros(cell - cutoff + 1));
        if (cost <= BUDGET * bins) break;
    }
    for (int cell = 0; cell < cutoff; cell++) counts[cutoff] += counts[cell];
    return cutoff;
}

Fit fit_levels(const uint32_t counts[256], size_t bins, int cutoff) {
    int top_level = 64 - trailing_zeros(bins);
    Evidence evidence;
    evidence.bins = (double)bins;
    evidence.levels = 0;
    double missed = 0;
    for (int level = cutoff; level <= top_level; level++) {
        if (!counts[level + 1]) continue;
        double probability = ldexp(1, -MIN(level + 1, top_level));
        if (level < top_level) missed += counts[level + 1] * probability;
        evidence.hits[evidence.levels] = counts[level + 1];
        evidence.probabilities[evidence.levels++] = probability;
    }
    evidence.missed = ldexp(counts[cutoff], -cutoff) + missed;
    return fit_count(&evidence);
}
