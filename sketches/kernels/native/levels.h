/* The table of one `karayel` sketch, as counters/karayel.py defines it, for use in bulk. */
#ifndef SKETCHES_LEVELS_H
#define SKETCHES_LEVELS_H

#include "likelihood.h"

/* Raises the cut-off until the table fits its budget. A cell below it counts as forgotten.
   `counts` gets how many cells there are of each value from the new cut-off up. */
int raise_cutoff(const uint8_t *cells, size_t bins, int cutoff, uint32_t counts[256]);

Fit fit_levels(const uint32_t counts[256], size_t bins, int cutoff);

#endif
