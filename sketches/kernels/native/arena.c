#define _DEFAULT_SOURCE
#include "arena.h"

#include <stdlib.h>

enum { HUGE_PAGE = 1 << 21, LARGEST_SLAB = 1 << 25, LINE = 64 };

#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
#include <sys/mman.h>

static size_t in_huge_pages(size_t size) { return (size + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE; }

void *new_zeros(size_t size) {
    if (size < HUGE_PAGE) return calloc(size, 1);
    size = in_huge_pages(size);
    uint8_t *mapped =
        mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) return NULL;
    size_t before = in_huge_pages((uintptr_t)mapped) - (uintptr_t)mapped;
    if (before) munmap(mapped, before);
    munmap(mapped + before + size, HUGE_PAGE - before);
    madvise(mapped + before, size, MADV_HUGEPAGE);
    return mapped + before;
}

void free_zeros(void *memory, size_t size) {
    if (size < HUGE_PAGE) free(memory);
    else munmap(memory, in_huge_pages(size));
}
#else
void *new_zeros(size_t size) { return calloc(size, 1); }
void free_zeros(void *memory, size_t size) { free(memory); }
#endif

struct Slab {
    struct Slab *before;
    size_t size;
};

void *arena_zeros(Arena *arena, size_t size) {
    size = (size + LINE - 1) / LINE * LINE;
    if (size > arena->left) {
        size_t room = MAX(size + LINE, MIN(2 * arena->total, LARGEST_SLAB));
        struct Slab *slab = new_zeros(room);
        if (!slab) return NULL;
        *slab = (struct Slab){arena->slabs, room};
        *arena = (Arena){slab, (uint8_t *)slab + LINE, room - LINE, arena->total + room};
    }
    arena->left -= size;
    return (arena->next += size) - size;
}

void free_arena(Arena *arena) {
    while (arena->slabs) {
        struct Slab *slab = arena->slabs;
        arena->slabs = slab->before;
        free_zeros(slab, slab->size);
    }
}
