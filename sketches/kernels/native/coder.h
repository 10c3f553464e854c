/* The entropy coder: rANS on interleaved states. ../definitions/coder.py explains the format. */
#ifndef SKETCHES_CODER_H
#define SKETCHES_CODER_H

#include "common.h"

enum { LANES = 8, MOST_SYMBOLS = 64, MOST_SECTIONS = 64, LONGEST_SECTION = 1 << 27 };

typedef struct {
    size_t sections, length;
    int lowest, highest;
    uint32_t counts[MOST_SECTIONS][256];
} Model;

size_t room_for_symbols(size_t count);

/* Fills the model's counts, and writes backwards from `out`. Returns where the code begins, or NULL
   if a symbol is outside the alphabet. */
uint8_t *encode_symbols(Model *model, const uint8_t *symbols, uint8_t *out);

/* Returns where the counts end, or NULL unless they are well formed. */
const uint8_t *read_counts(Model *model, const uint8_t *in, const uint8_t *end);

/* Accepts only what the encoder writes for the decoded symbols. 2 * LANES bytes follow `end`. */
int decode_symbols(const Model *model, const uint8_t *in, const uint8_t *end, uint8_t *symbols);

#endif
