/* Zeroed memory, in huge pages where there is much of it: groups are written all over. */
#ifndef SKETCHES_ARENA_H
#define SKETCHES_ARENA_H

#include "common.h"

void *new_zeros(size_t size);
void free_zeros(void *memory, size_t size);

/* Hands out pieces, which are all freed together. Starts as zeros. */
typedef struct {
    struct Slab *slabs;
    uint8_t *next;
    size_t left, total;
} Arena;

void *arena_zeros(Arena *arena, size_t size);
void free_arena(Arena *arena);

#endif
