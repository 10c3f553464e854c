#include "store.h"

#include <limits.h>
#include <stdlib.h>

#include "tables.h"
#include "vectors.h"

enum {
    BLOCK = 512,
    SAMPLED = 128,           /* one throw in so many counts towards the next raise of a cut-off */
    CACHED_ROWS = 3 << 16,   /* what a partition may gather before it is first settled */
    SHARED_ROWS = 4 << 20,   /* what all partitions together may gather, whatever they keep */
};

static bool reserve(Growing *buffer, size_t room) {
    if (room <= buffer->room) return true;
    room = MAX(room, 2 * buffer->room);
    uint8_t *bytes = realloc(buffer->bytes, room);
    if (bytes) *buffer = (Growing){bytes, buffer->size, room};
    return bytes;
}

static bool widen(void *pointer, size_t width, size_t old, size_t new) {
    uint8_t *array;
    memcpy(&array, pointer, sizeof array);
    if (!(array = realloc(array, width * new))) return false;
    memset(array + width * old, 0, width * (new - old));
    memcpy(pointer, &array, sizeof array);
    return true;
}

bool store_grow(Store *store, size_t groups) {
    size_t needed = (groups + PARTITION_GROUPS - 1) / PARTITION_GROUPS, old = store->partition_room;
    if (needed > old) {
        size_t room = MAX(needed, 2 * old);
        if (!widen(&store->tails, sizeof(Tail), old, room) ||
            !widen(&store->partitions, sizeof(Partition), old, room))
            return false;
        store->partition_room = room;
    }
    store->partition_count = MAX(store->partition_count, needed);
    return true;
}

static size_t rows_in(const Store *store, size_t index) {
    return store->partitions[index].page_count * PAGE_ROWS - store->tails[index].left;
}

/* A page fills from its end, so that `left` is also the place to write. */
INLINE size_t place_in_page(size_t row) { return PAGE_ROWS - 1 - row % PAGE_ROWS; }

static Large *leave(Store *store, size_t group) {
    if (group + 1 >= store->large_room) {
        size_t room = MAX(group + 2, store->large_room * 3 / 2);
        if (!widen(&store->larges, sizeof(Large), store->large_room, room)) return NULL;
        store->large_room = room;
    }
    Large *large = &store->larges[group];
    if (large->floor) return large;
    if (store->bins && !(large->cells = arena_zeros(&store->arena, store->bins))) return NULL;
    large->until_raise = (uint32_t)(4 * store->bins);
    large->floor = 1;
    return large;
}

int store_raise(const Store *store, Large *large, uint32_t counts[256]) {
    large->floor = (uint8_t)(1 + raise_cutoff(large->cells, store->bins, cutoff_of(large), counts));
    large->until_raise = (uint32_t)(2 * store->bins);
    return cutoff_of(large);
}

static void note_throws(const Store *store, Large *large, size_t count) {
    uint32_t counts[256];
    if (LIKELY(large->until_raise > count)) large->until_raise -= (uint32_t)count;
    else store_raise(store, large, counts);
}

static int shift_of(const Store *store) { return 64 - trailing_zeros(store->bins); }

/* Moves the distinct keys to `out`, which may overlap them from below, and stops at one beyond
   `limit`. A slot is a place in `out` plus one, so those of earlier groups count as empty. */
INLINE size_t keep_distinct(const uint64_t *keys, size_t count, size_t limit, uint64_t *out,
                            size_t start, uint32_t *slots, int shift, uint64_t multiplier,
                            size_t *read) {
    size_t end = start, i = 0;
    for (; i < count && end - start <= limit; i++) {
        uint64_t key = keys[i];
        size_t slot = (key ^ key >> 32) * multiplier >> shift;
        while (UNLIKELY(slots[slot] > start) && out[slots[slot] - 1] != key)
            slot = (slot + 1) & (UINT64_MAX >> shift);
        if (slots[slot] <= start) {
            out[end++] = key;
            slots[slot] = (uint32_t)end;
        }
    }
    *read = i;
    return end;
}

static void pass_on(Store *store, size_t group, Large *large, const uint64_t *keys, size_t count) {
    if (!count) return;
    if (store->bins) {
        Table table = {large->cells, 1, shift_of(store), cutoff_of(large)};
        update_table(table, (const uint8_t *)keys, count, &store->salt);
        note_throws(store, large, count >> cutoff_of(large));
        return;
    }
    uint32_t run[2] = {(uint32_t)group, (uint32_t)count};
    memcpy(store->runs.bytes + store->runs.size, run, sizeof run);
    memcpy(store->spilled.bytes + store->spilled.size, keys, 8 * count);
    store->runs.size += sizeof run;
    store->spilled.size += 8 * count;
}

/* Sorts the rows' keys by group into `sorted`, and returns the size of the largest group. */
static size_t sort_rows(const Partition *partition, size_t rows, uint64_t *sorted, uint32_t *ends) {
    uint32_t counts[256] = {0}, largest = 0, total = 0;
    for (size_t row = 0; row < rows; row += PAGE_ROWS) {
        const Page *page = partition->pages[row / PAGE_ROWS];
        if (row + 4 * PAGE_ROWS < rows)
            for (size_t at = 0; at < PAGE_ROWS; at += 64)
                PREFETCH(partition->pages[row / PAGE_ROWS + 4]->groups + at);
        for (size_t i = PAGE_ROWS - MIN(PAGE_ROWS, rows - row); i < PAGE_ROWS; i++)
            counts[page->groups[i]]++;
    }
    for (size_t group = 0; group < PARTITION_GROUPS; total += counts[group++]) {
        ends[group] = total;
        largest = MAX(largest, counts[group]);
    }
    for (size_t row = 0; row < rows; row += PAGE_ROWS) {
        const Page *page = partition->pages[row / PAGE_ROWS];
        const Page *next = partition->pages[MIN(row + PAGE_ROWS, rows - 1) / PAGE_ROWS];
        for (size_t i = PAGE_ROWS - MIN(PAGE_ROWS, rows - row); i < PAGE_ROWS; i++) {
            PREFETCH(&next->keys[i]);
            sorted[ends[page->groups[i]]++] = page->keys[i];
        }
    }
    return largest;
}

/* Makes these keys the partition's only rows, and frees the pages that it no longer needs. */
static void write_back(Store *store, size_t index, const uint64_t *keys) {
    Partition *partition = &store->partitions[index];
    size_t row = 0;
    for (size_t group = 0; group < PARTITION_GROUPS; group++)
        for (size_t end = partition->ends[group]; row < end; row++) {
            Page *page = partition->pages[row / PAGE_ROWS];
            page->keys[place_in_page(row)] = keys[row];
            page->groups[place_in_page(row)] = (uint8_t)group;
        }
    size_t needed = (row + PAGE_ROWS - 1) / PAGE_ROWS;
    while (partition->page_count > needed) {
        Page *page = partition->pages[--partition->page_count];
        memcpy(page->keys, &store->free_pages, sizeof page);
        store->free_pages = page;
    }
    store->tails[index] =
        (Tail){needed ? partition->pages[needed - 1] : NULL, (uint32_t)(needed * PAGE_ROWS - row)};
    partition->settled = row;
}

static bool settle(Store *store, size_t index) {
    Partition *partition = &store->partitions[index];
    size_t rows = rows_in(store, index), before = partition->settled;
    if (!rows || (rows == before && !partition->is_stale)) return true;
    if (rows > UINT32_MAX - PAGE_ROWS || !reserve(&store->sorted, 8 * rows)) return false;
    if (!partition->ends && !(partition->ends = arena_zeros(&store->arena, 4 * PARTITION_GROUPS)))
        return false;
    uint64_t *keys = (uint64_t *)store->sorted.bytes;
    uint32_t ends[PARTITION_GROUPS], new_ends[PARTITION_GROUPS];
    size_t largest = sort_rows(partition, rows, keys, ends), limit = (size_t)MAX(store->limit, 0);

    /* So sparse that the first probe nearly always decides. */
    int shift = 64 - 10;
    while ((UINT64_MAX >> shift) < 12 * MIN(largest, limit)) shift--;
    size_t seen_size = 4 * ((size_t)(UINT64_MAX >> shift) + 1);
    if (!reserve(&store->seen, seen_size)) return false;
    if (!store->bins && (!reserve(&store->runs, store->runs.size + 16 * PARTITION_GROUPS) ||
                         !reserve(&store->spilled, store->spilled.size + 8 * rows)))
        return false;
    uint32_t *seen = memset(store->seen.bytes, 0, seen_size);
    uint64_t multiplier = mix((uintptr_t)partition->ends) | 1; /* which no file can be crafted for */

    size_t kept = 0, start = 0;
    for (size_t local = 0; local < PARTITION_GROUPS; start = ends[local++]) {
        size_t group = index * PARTITION_GROUPS + local, count = ends[local] - start, read = 0;
        Large *large = store_large(store, group);
        if (!large && count && store->limit >= 0) {
            size_t end = keep_distinct(keys + start, count, limit, keys, kept, seen, shift,
                                       multiplier, &read);
            if (end - kept <= limit) kept = end;
            else if (!(large = leave(store, group))) return partition->is_stale = true, false;
            else {
                pass_on(store, group, large, keys + kept, end - kept);
                memset(seen, 0, seen_size);
            }
        }
        pass_on(store, group, large, keys + start + read, count - read);
        new_ends[local] = (uint32_t)kept;
    }
    memcpy(partition->ends, new_ends, sizeof new_ends);
    write_back(store, index, keys);
    /* Where most new rows are repeats, waiting costs memory; where they are not, it saves time. */
    bool mostly_new = kept > before && 4 * (kept - before) > 3 * (rows - before);
    partition->patience = kept + (mostly_new ? kept * 2 / 3 : kept / 5) + PAGE_ROWS;
    partition->is_stale = false;
    return true;
}

static NOINLINE bool make_room(Store *store, size_t index) {
    Partition *partition = &store->partitions[index];
    size_t share = MIN(SHARED_ROWS / store->partition_count, CACHED_ROWS);
    if (rows_in(store, index) >= MAX(partition->patience, MAX(share, PAGE_ROWS))) {
        if (!settle(store, index)) return false;
        if (store->tails[index].left) return true;
    }
    if (partition->page_count == partition->page_room) {
        size_t room = 2 * partition->page_room + 4;
        if (!widen(&partition->pages, sizeof(Page *), partition->page_room, room)) return false;
        partition->page_room = room;
    }
    Page *page = store->free_pages;
    if (page) memcpy(&store->free_pages, page->keys, sizeof page);
    else if (!(page = arena_zeros(&store->arena, sizeof *page))) return false;
    partition->pages[partition->page_count++] = page;
    store->tails[index] = (Tail){page, PAGE_ROWS};
    return true;
}

INLINE bool append(Store *store, Tail *tails, size_t group, uint64_t key) {
    Tail *tail = &tails[group / PARTITION_GROUPS];
    if (UNLIKELY(!tail->left) && !make_room(store, group / PARTITION_GROUPS)) return false;
    Page *page = tail->page;
    size_t place = --tail->left;
    page->keys[place] = key;
    page->groups[place] = (uint8_t)group;
    PREFETCH_TO_WRITE((const void *)((uintptr_t)&page->keys[place] - 64));
    return true;
}

static bool append_rows(Store *store, const uint8_t *groups, const uint8_t *keys,
                        const uint8_t *present, size_t rows) {
    Tail *tails = store->tails;
    for (size_t row = 0; row < rows; row++)
        if ((!present || present[row]) &&
            !append(store, tails, load32(groups + 4 * row), load64(keys + 8 * row)))
            return false;
    return true;
}

/* A table is fetched only for a row that passes its cut-off, and written once the block is sifted. */
INLINE bool throw_rows(Store *store, const uint8_t *groups, const uint8_t *keys,
                       const uint8_t *present, size_t rows) {
    uint64_t hashes[BLOCK];
    uint8_t *cells[BLOCK + 1], raised[BLOCK + 1], others[BLOCK];
    const Large *larges = store->larges;
    size_t passed = 1, last = store->large_room - 1;
    int shift = shift_of(store);
    unsigned floors = 0;
    cells[0] = raised;
    vectors->sift(keys, rows, store->salt, 0, hashes);
    for (size_t row = 0; row < rows; row++) {
        const Large *large = &larges[MIN(load32(groups + 4 * row), last)];
        unsigned level = (unsigned)trailing_zeros(hashes[row] | 1ULL << shift);
        unsigned floor = large->floor - 1u; /* beyond every level for a small group */
        cells[passed] = (uint8_t *)((uintptr_t)large->cells + (hashes[row] >> shift));
        raised[passed] = (uint8_t)(level + 1);
        passed += (level >= floor) & (!present || present[row]);
        floors |= floor;
        PREFETCH(cells[passed - 1]);
    }
    for (size_t i = 1; i < passed; i++) *cells[i] = MAX(*cells[i], raised[i]);
    for (size_t row = hashes[0] % SAMPLED; row < rows; row += SAMPLED) {
        Large *large = store_large(store, load32(groups + 4 * row));
        if (large) note_throws(store, large, MAX(SAMPLED >> MIN(cutoff_of(large), 8), 1));
    }
    if (floors != UINT_MAX) return true;
    for (size_t row = 0; row < rows; row++)
        others[row] = !larges[MIN(load32(groups + 4 * row), last)].floor & (!present || present[row]);
    return append_rows(store, groups, keys, others, rows);
}

INLINE bool add_rows(Store *store, const uint8_t *groups, const uint8_t *keys,
                     const uint8_t *present, size_t rows) {
    bool fine = true;
    for (size_t at = 0; fine && at < rows; at += BLOCK, groups += 4 * BLOCK, keys += 8 * BLOCK) {
        size_t count = MIN(BLOCK, rows - at);
        const uint8_t *flags = present ? present + at : NULL;
        fine = !store->bins || !store->larges ? append_rows(store, groups, keys, flags, count)
               : present                      ? throw_rows(store, groups, keys, flags, count)
                                              : throw_rows(store, groups, keys, NULL, count);
    }
    return fine;
}

ON_EACH_PATH(bool, store_add, add_rows,
             (Store *store, const uint8_t *groups, const uint8_t *keys, const uint8_t *present,
              size_t rows),
             (store, groups, keys, present, rows))

bool store_settle(Store *store) {
    for (size_t index = 0; index < store->partition_count; index++)
        if (!settle(store, index)) return false;
    return true;
}

bool store_promote(Store *store, size_t group, const uint8_t *cells, int cutoff) {
    store->partitions[group / PARTITION_GROUPS].is_stale |= !store_large(store, group);
    Large *large = leave(store, group);
    if (large && store->bins) {
        vectors->raise_cells(large->cells, cells, store->bins);
        large->floor = (uint8_t)MAX(large->floor, cutoff + 1);
    }
    return large;
}

bool store_take_in(Store *store, const Store *other, const uint8_t *groups, size_t count) {
    bool has_same_tables = store->bins && store->bins == other->bins;
    for (size_t group = 0; has_same_tables && group < count; group++) {
        const Large *large = store_large(other, group);
        if (large && !store_promote(store, load32(groups + 4 * group), large->cells, cutoff_of(large)))
            return false;
    }
    for (size_t index = 0; index < other->partition_count; index++) {
        const Partition *partition = &other->partitions[index];
        for (size_t row = 0; row < partition->settled; row += PAGE_ROWS) {
            const Page *page = partition->pages[row / PAGE_ROWS];
            size_t rows = MIN(PAGE_ROWS, partition->settled - row), first = PAGE_ROWS - rows;
            uint32_t here[PAGE_ROWS];
            for (size_t i = 0; i < rows; i++)
                here[i] = load32(groups + 4 * (index * PARTITION_GROUPS + page->groups[first + i]));
            if (!store_add(store, (uint8_t *)here, (const uint8_t *)&page->keys[first], NULL, rows))
                return false;
        }
    }
    return true;
}

size_t store_size(const Store *store, size_t group) {
    const uint32_t *ends = store->partitions[group / PARTITION_GROUPS].ends;
    size_t local = group % PARTITION_GROUPS;
    return ends ? ends[local] - (local ? ends[local - 1] : 0) : 0;
}

void store_keys(const Store *store, size_t group, uint64_t *keys) {
    const Partition *partition = &store->partitions[group / PARTITION_GROUPS];
    size_t size = store_size(store, group);
    size_t first = size ? partition->ends[group % PARTITION_GROUPS] - size : 0;
    for (size_t i = 0; i < size; i++) {
        uint64_t key = partition->pages[(first + i) / PAGE_ROWS]->keys[place_in_page(first + i)];
        size_t at = i;
        for (; size <= MOST_SORTED && at && keys[at - 1] > key; at--) keys[at] = keys[at - 1];
        keys[at] = key;
    }
}

void free_store(Store *store) {
    for (size_t index = 0; index < store->partition_count; index++)
        free(store->partitions[index].pages);
    void *blocks[] = {store->tails,      store->larges,     store->partitions,   store->sorted.bytes,
                      store->seen.bytes, store->runs.bytes, store->spilled.bytes};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) free(blocks[i]);
    free_arena(&store->arena);
}
