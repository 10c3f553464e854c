/* The stored form of a sparse table, which ../definitions/cells.py explains. */
#ifndef SKETCHES_CELLS_H
#define SKETCHES_CELLS_H

#include "common.h"

enum { LEVEL_BITS = 7, TOP_LEVEL = 64 };
#define MOST_CELLS (1ULL << (64 - LEVEL_BITS))

/* How many zeroed bytes `encode_cells` needs to write into. */
size_t room_for_cells(uint64_t filled, uint64_t size);

/* Returns the bytes written, or -1 if the cells are not those of such a table. */
ptrdiff_t encode_cells(const uint8_t *cells, uint64_t filled, uint64_t size, int cutoff,
                       uint8_t *out);

/* Returns the cells read, or -1 if there are more than `room` or the encoder would not write this. */
ptrdiff_t decode_cells(const uint8_t *data, uint64_t length, uint64_t size, int cutoff,
                       uint64_t room, uint8_t *cells);

#endif
