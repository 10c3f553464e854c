/* Throwing keys into a table of maximal levels (karayel) or of level bitmaps (pcsa). */
#ifndef SKETCHES_TABLES_H
#define SKETCHES_TABLES_H

#include "common.h"

typedef struct {
    uint8_t *cells;
    size_t width; /* of a cell, in bytes: 1 for a level, 8 for a bitmap */
    int shift;    /* what leaves of a hash the index of its bin */
    int cutoff;   /* keys of lower levels cannot change the table */
} Table;

/* Without a salt, the keys are hashes already. */
void update_table(Table table, const uint8_t *keys, size_t count, const uint64_t *salt);

#endif
