#include "exact.h"

#include <stdlib.h>

#include "vectors.h"

enum { BLOCK = 256, SLOTS_FOR_EACH = 8 /* so sparse that the first probe nearly always decides */ };

typedef struct {
    uint64_t *slots, *members, multiplier;
    size_t count, limit;
    int shift, has_zero; /* zero marks an empty slot, so it is kept apart */
} Set;

/* Returns 0 if the hash would be one too many. */
INLINE int insert(Set *set, uint64_t hash) {
    size_t slot = (hash * set->multiplier) >> set->shift;
    if (UNLIKELY(!hash)) {
        if (set->has_zero) return 1;
        set->has_zero = 1;
    } else {
        for (; set->slots[slot]; slot = (slot + 1) & (UINT64_MAX >> set->shift))
            if (LIKELY(set->slots[slot] == hash)) return 1;
        set->slots[slot] = hash;
    }
    if (set->count == set->limit) return 0;
    set->members[set->count++] = hash;
    return 1;
}

static int insert_all(Set *shared, const uint8_t *hashes, size_t count) {
    Set set = *shared; /* a local copy can live in registers */
    for (size_t i = 0; i < count; i++)
        if (!insert(&set, load64(hashes + 8 * i))) return 0;
    *shared = set;
    return 1;
}

static int insert_keys(Set *set, const uint8_t *keys, size_t count, uint64_t salt) {
    uint64_t hashes[BLOCK + 8];
    for (size_t at = 0; at < count; at += BLOCK) {
        size_t block = vectors->sift(keys + 8 * at, MIN(BLOCK, count - at), salt, 0, hashes);
        if (!insert_all(set, (const uint8_t *)hashes, block)) return 0;
    }
    return 1;
}

static int ascending(const void *left, const void *right) {
    return (load64(left) > load64(right)) - (load64(left) < load64(right));
}

/* Hashes are spread evenly, so dealing them out by their top bits nearly sorts them. `spare` has
   room for three times as many. */
static void sort_hashes(uint64_t *hashes, size_t count, uint64_t *spare) {
    enum { FULLEST = 32 };
    if (count < 2) return;
    int shift = leading_zeros(count);
    size_t buckets = (size_t)1 << (64 - shift), total = 0;
    uint64_t *next = memset(spare + count, 0, 8 * buckets);
    for (size_t i = 0; i < count; i++)
        if (++next[hashes[i] >> shift] > FULLEST) {
            qsort(hashes, count, 8, ascending);
            return;
        }
    for (size_t bucket = 0; bucket < buckets; bucket++) {
        size_t size = next[bucket];
        next[bucket] = total;
        total += size;
    }
    for (size_t i = 0; i < count; i++) spare[next[hashes[i] >> shift]++] = hashes[i];
    for (size_t i = 0; i < count; i++) {
        size_t at = i;
        for (; at && hashes[at - 1] > spare[i]; at--) hashes[at] = hashes[at - 1];
        hashes[at] = spare[i];
    }
}

/* The first `sorted` members are in order already. The slots are used up. */
static void write_in_order(Set *set, size_t sorted, uint8_t *out) {
    const uint64_t *members = set->members;
    sort_hashes(set->members + sorted, set->count - sorted, set->slots);
    for (size_t old = 0, new = sorted; old < sorted || new < set->count; out += 8) {
        int old_first = new == set->count || (old < sorted && members[old] < members[new]);
        store64(out, members[old_first ? old++ : new++]);
    }
}

ptrdiff_t unite_hashes(const uint8_t *kept, size_t old, const uint8_t *keys, size_t count,
                       const uint64_t *salt, size_t limit, uint8_t *out) {
    Set set = {.limit = MIN(limit, old + count), .shift = 63};
    while ((UINT64_MAX >> set.shift) < SLOTS_FOR_EACH * set.limit) set.shift--;
    size_t slots = (size_t)(UINT64_MAX >> set.shift) + 1;
    set.slots = calloc(slots + set.limit, 8);
    if (!set.slots) return UNITE_NO_MEMORY;
    set.members = set.slots + slots;
    /* Varies with the address, so that a crafted file cannot pile its hashes on one slot. */
    set.multiplier = mix((uintptr_t)set.slots) | 1;

    int fits = insert_all(&set, kept, old);
    old = set.count;
    if (fits) fits = salt ? insert_keys(&set, keys, count, *salt) : insert_all(&set, keys, count);
    if (fits) write_in_order(&set, old, out);
    free(set.slots);
    return fits ? (ptrdiff_t)set.count : UNITE_TOO_MANY;
}
