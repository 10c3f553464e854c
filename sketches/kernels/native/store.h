/* The keys of many groups. ../definitions/store.py says what it does; this is how.

   Groups are partitioned by their numbers. A partition is a list of pages to which rows are
   appended. When it has grown enough it is settled: sorted by group while it is in the cache, and
   rid of repeats. A group that is then beyond the limit leaves the pages for good. Its rows go
   straight to a table of its own, or else are handed back, a run of them at each settling. */
#ifndef SKETCHES_STORE_H
#define SKETCHES_STORE_H

#include "arena.h"
#include "levels.h"

enum { PARTITION_GROUPS = 256, PAGE_ROWS = 256, MOST_SORTED = 16 };

typedef struct Page {
    uint64_t keys[PAGE_ROWS];
    uint8_t groups[PAGE_ROWS];
} Page;

typedef struct {
    uint8_t *cells;     /* NULL if its rows are handed back */
    uint32_t until_raise;
    uint8_t floor; /* 0 while the group is in the pages; then one more than its cut-off */
} Large;

INLINE int cutoff_of(const Large *large) { return large->floor - 1; }

/* What every row touches is apart from the rest, to keep it in the cache. */
typedef struct {
    Page *page;
    uint32_t left; /* rows that the page has room for; it fills from its end */
} Tail;

typedef struct {
    Page **pages;
    size_t page_count, page_room, settled, patience;
    bool is_stale;  /* a group has left since the last settling */
    uint32_t *ends; /* of each group's settled rows; NULL if there are none yet */
} Partition;

typedef struct {
    uint8_t *bytes;
    size_t size, room;
} Growing;

/* Set the first three fields; the others start as zeros. */
typedef struct {
    ptrdiff_t limit; /* -1 if every row is handed back, repeats too */
    size_t bins;     /* 0 if there are no tables */
    uint64_t salt;

    size_t partition_count, partition_room, large_room;
    Tail *tails;
    Large *larges; /* by group; the last is never large, and stands for all beyond */
    Partition *partitions;
    Arena arena;
    Page *free_pages;
    Growing sorted, seen;
    Growing runs, spilled; /* pairs of a 32-bit group and size; those groups' keys */
} Store;

/* All that return false have run out of memory, and have lost no row given earlier. */
bool store_grow(Store *store, size_t groups);
/* The groups are below the number given to `store_grow`, in all of these. */
bool store_add(Store *store, const uint8_t *groups, const uint8_t *keys, const uint8_t *present,
               size_t rows);
bool store_settle(Store *store);
/* The group leaves the pages, with this table merged into its own if there are tables. */
bool store_promote(Store *store, size_t group, const uint8_t *cells, int cutoff);
/* `other` is settled, and `groups` has the group here of each of its `count`. */
bool store_take_in(Store *store, const Store *other, const uint8_t *groups, size_t count);
void free_store(Store *store);

/* These read a settled store. */
INLINE Large *store_large(const Store *store, size_t group) {
    return group < store->large_room && store->larges[group].floor ? &store->larges[group] : NULL;
}
INLINE void store_fetch(const Store *store, size_t group) {
    uintptr_t ends = (uintptr_t)store->partitions[group / PARTITION_GROUPS].ends;
    PREFETCH((const void *)(ends + 4 * (group % PARTITION_GROUPS)));
}
/* As `raise_cutoff`. */
int store_raise(const Store *store, Large *large, uint32_t counts[256]);
size_t store_size(const Store *store, size_t group);
/* In ascending order, if they are at most MOST_SORTED. */
void store_keys(const Store *store, size_t group, uint64_t *keys);

#endif
