#include "numbering.h"

#include <stdlib.h>

#include "arena.h"
#include "vectors.h"
#include "xxh3.h"

enum { BLOCK = 256, AHEAD = 16, CACHED_SLOTS = 1 << 16, SPARSE_SLOTS = 1 << 19 };

INLINE size_t slot_count(const Numbering *self) { return (size_t)(UINT64_MAX >> self->shift) + 1; }

INLINE size_t first_slot(const Numbering *self, uint64_t word) {
    return xxh_product(word ^ self->secret, XXH_PRIME64_1) * MIX_MULTIPLIER >> self->shift;
}

/* The word's slot, or the empty one in which it belongs. */
INLINE size_t probe(const Numbering *self, uint64_t word, size_t slot) {
    while (self->slots[slot] && self->words[self->slots[slot]] != word)
        slot = (slot + 1) & (UINT64_MAX >> self->shift);
    return slot;
}

static void fill_slots(Numbering *self) {
    for (size_t place = 1; place <= self->count; place++) {
        if (place + AHEAD <= self->count)
            PREFETCH(&self->slots[first_slot(self, self->words[place + AHEAD])]);
        size_t slot = first_slot(self, self->words[place]);
        while (self->slots[slot]) slot = (slot + 1) & (UINT64_MAX >> self->shift);
        self->slots[slot] = (uint32_t)place;
    }
}

/* A small table is so sparse that the first probe nearly always decides. */
static size_t room_in(size_t slots) {
    return slots / (slots <= CACHED_SLOTS ? 16 : slots <= SPARSE_SLOTS ? 4 : 2);
}

static bool grow(Numbering *self) {
    int shift = self->slots ? self->shift - 1 : 64 - 11;
    size_t size = (size_t)1 << (64 - shift), room = MIN(room_in(size), MOST_NUMBERS);
    if (room == self->room) return false;
    uint64_t *words = realloc(self->words, 8 * (room + 1));
    if (!words) return false;
    self->words = words;
    words[0] = 0;
    uint32_t *slots = new_zeros(4 * size);
    if (!slots) return false;
    if (self->slots) free_zeros(self->slots, 4 * slot_count(self));
    /* Varies with the address, so that a crafted file cannot pile its words on one slot. */
    *self = (Numbering){slots, words, self->count, room, mix((uintptr_t)slots), shift};
    fill_slots(self);
    return true;
}

INLINE void fetch_slots(const Numbering *self, const uint8_t *words, size_t count) {
    const uint32_t *slots[BLOCK];
    for (size_t i = 0; i < count; i++)
        PREFETCH(slots[i] = &self->slots[first_slot(self, load64(words + 8 * i))]);
    for (size_t i = 0; i < count; i++) PREFETCH(&self->words[*slots[i]]);
}

INLINE ptrdiff_t number_rows(Numbering *numbering, const uint8_t *words, size_t rows,
                             uint32_t *numbers, uint32_t *new_rows) {
    size_t added = 0;
    for (size_t row = 0; row < rows;) {
        if (numbering->count == numbering->room && !grow(numbering)) return -1;
        Numbering self = *numbering; /* a local copy can live in registers */
        size_t end = MIN(rows, row + BLOCK);
        if (slot_count(&self) > CACHED_SLOTS) fetch_slots(&self, words + 8 * row, end - row);
        for (; row < end; row++) {
            uint64_t word = load64(words + 8 * row);
            size_t slot = first_slot(&self, word);
            uint32_t place = self.slots[slot];
            if (UNLIKELY(self.words[place] != word || !place) &&
                !(place = self.slots[slot = probe(&self, word, slot)])) {
                if (self.count == self.room) break;
                self.words[place = self.slots[slot] = (uint32_t)++self.count] = word;
                new_rows[added++] = (uint32_t)row;
            }
            numbers[row] = place - 1;
        }
        numbering->count = self.count;
    }
    return (ptrdiff_t)added;
}

ON_EACH_PATH(ptrdiff_t, number_words, number_rows,
             (Numbering *numbering, const uint8_t *words, size_t rows, uint32_t *numbers,
              uint32_t *new_rows),
             (numbering, words, rows, numbers, new_rows))

ptrdiff_t find_number(const Numbering *self, uint64_t word) {
    return self->slots ? (ptrdiff_t)self->slots[probe(self, word, first_slot(self, word))] - 1 : -1;
}

void keep_numbers(Numbering *self, size_t count) {
    if (count >= self->count) return;
    self->count = count;
    memset(self->slots, 0, 4 * slot_count(self));
    fill_slots(self);
}

void free_numbering(Numbering *self) {
    if (self->slots) free_zeros(self->slots, 4 * slot_count(self));
    free(self->words);
}
