#include "numbering.h"

#include <stdlib.h>

#include "arena.h"
#include "vectors.h"
#include "xxh3.h"

enum { BLOCK = 256, AHEAD = 16 };
enum { CACHED_SLOTS = 1 << 16, SPARSE_SLOTS = 1 << 19, MOST_SMALL_WORDS = 1 << 20 };

INLINE size_t slot_count(const Numbering *self) { return (size_t)(UINT64_MAX >> self->shift) + 1; }

/* Small integers are common labels. So after the slots comes a short cut: their places, by word. */
INLINE size_t small_words(size_t slots) { return MIN(slots, MOST_SMALL_WORDS); }
INLINE size_t slot_bytes(size_t slots) { return 4 * (slots + small_words(slots)); }

INLINE size_t first_slot(const Numbering *self, uint64_t word) {
    return xxh_product(word ^ self->secret, XXH_PRIME64_1) * MIX_MULTIPLIER >> self->shift;
}

INLINE void fill_slot(Numbering *self, size_t slot, uint32_t place) {
    size_t slots = slot_count(self);
    self->slots[slot] = place;
    if (self->words[place] < small_words(slots)) self->slots[slots + self->words[place]] = place;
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
        fill_slot(self, slot, (uint32_t)place);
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
    uint32_t *slots = new_zeros(slot_bytes(size));
    if (!slots) return false;
    if (self->slots) free_zeros(self->slots, slot_bytes(slot_count(self)));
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

/* Numbers the rows up to the first that is new or is not small, and returns that row. */
INLINE size_t number_small_rows(const Numbering *self, const uint8_t *words, size_t row, size_t end,
                                uint32_t *numbers) {
    const uint32_t *places = self->slots + slot_count(self);
    uint64_t limit = small_words(slot_count(self));
#pragma GCC unroll 4
    for (; row < end; row++) {
        uint64_t word = load64(words + 8 * row);
        if (word >= limit || !places[word]) break;
        numbers[row] = places[word] - 1;
    }
    return row;
}

INLINE ptrdiff_t number_rows(Numbering *numbering, const uint8_t *words, size_t rows,
                             uint32_t *numbers, uint32_t *new_rows) {
    size_t added = 0;
    for (size_t row = 0; row < rows;) {
        if (numbering->count == numbering->room && !grow(numbering)) return -1;
        Numbering self = *numbering; /* a local copy can live in registers */
        row = number_small_rows(&self, words, row, rows, numbers);
        size_t end = MIN(rows, row + BLOCK);
        if (slot_count(&self) > CACHED_SLOTS) fetch_slots(&self, words + 8 * row, end - row);
        for (; row < end; row++) {
            uint64_t word = load64(words + 8 * row);
            size_t slot = first_slot(&self, word);
            uint32_t place = self.slots[slot];
            if (UNLIKELY(self.words[place] != word || !place) &&
                !(place = self.slots[slot = probe(&self, word, slot)])) {
                if (self.count == self.room) break;
                self.words[place = (uint32_t)++self.count] = word;
                fill_slot(&self, slot, place);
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
    memset(self->slots, 0, slot_bytes(slot_count(self)));
    fill_slots(self);
}

void free_numbering(Numbering *self) {
    if (self->slots) free_zeros(self->slots, slot_bytes(slot_count(self)));
    free(self->words);
}
