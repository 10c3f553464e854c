/* Some rows of text, found and checked, and ready to be keyed. */
#ifndef SKETCHES_TEXT_BLOCK_H
#define SKETCHES_TEXT_BLOCK_H

#include "common.h"

enum { BLOCK = 64, PREFETCH_BYTES = 4096 };

/* Checked copies, so that another thread writing to the bounds cannot lead outside a buffer. */
typedef struct {
    uintptr_t starts[BLOCK];
    size_t lengths[BLOCK];
    size_t likely_buffer; /* of the next long view */
    bool is_padded;       /* eight bytes can be read from every start */
} Block;

#endif
