/* Numbers 0, 1, 2, ... for 64-bit words, in the order in which they first come. */
#ifndef SKETCHES_NUMBERING_H
#define SKETCHES_NUMBERING_H

#include "common.h"

#define MOST_NUMBERS 0x7FFFFFFFu

/* Starts as zeros. */
typedef struct {
    uint32_t *slots; /* open addressing; each is a place in `words`, or 0 if it is empty */
    uint64_t *words; /* by number, from place 1 on */
    size_t count, room;
    uint64_t secret;
    int shift;
} Numbering;

/* Writes each word's number, and the rows in which new ones first stand. Returns how many those
   are, or -1 if there is no room. */
ptrdiff_t number_words(Numbering *numbering, const uint8_t *words, size_t rows, uint32_t *numbers,
                       uint32_t *new_rows);

/* The word's number, or -1. */
ptrdiff_t find_number(const Numbering *numbering, uint64_t word);

void keep_numbers(Numbering *numbering, size_t count);
void free_numbering(Numbering *numbering);

#endif
