/* Keys of the usual decimals, without writing their text to memory. */
#ifndef SKETCHES_DECIMALS_H
#define SKETCHES_DECIMALS_H

#include "column.h"

enum { DECIMAL_ROWS = 64 };

/* Keys so many cells of the column, or returns false if they must be spelled one by one. */
bool key_decimals(const Column *column, const uint8_t *cells, uint64_t seed, uint8_t *keys);

#endif
