#include "text.h"

#include "keys.h"
#include "vectors.h"

enum { BLOCK = 64, PREFETCH_BYTES = 4096 };

/* Checked copies, so that another thread writing to the bounds cannot lead outside a buffer. */
typedef struct {
    uintptr_t starts[BLOCK];
    size_t lengths[BLOCK];
} Block;

INLINE int64_t bound(const uint8_t *bounds, size_t index, Layout layout) {
    return layout == OFFSETS_32 ? (int32_t)load32(bounds + 4 * index)
                                : (int64_t)load64(bounds + 8 * index);
}

/* These two return 0 if a row leaves its buffer. A missing row is taken as empty text. */
INLINE int locate_spans(const TextColumn *job, Layout layout, size_t first, size_t count, Block *block) {
    const uint8_t *restrict bounds = job->bounds;
    uint8_t *restrict present = job->present + first;
    uint64_t size = (uint64_t)job->buffers->size, outside = 0;
    uintptr_t data = (uintptr_t)job->buffers->bytes;
    size_t step = layout == SPANS ? 2 : 1;
    for (size_t i = 0; i < count; i++) {
        uint64_t start = (uint64_t)bound(bounds, (first + i) * step, layout);
        uint64_t end = (uint64_t)bound(bounds, (first + i) * step + 1, layout);
        uint64_t there = start != UINT64_MAX;
        outside |= there & ((start > end) | (end > size));
        block->starts[i] = data + start;
        block->lengths[i] = there ? end - start : 0;
        present[i] = (uint8_t)there;
    }
    return !outside;
}

INLINE int locate_views(const TextColumn *job, size_t first, size_t count, Block *block) {
    for (size_t i = 0; i < count; i++) {
        const uint8_t *view = job->bounds + VIEW_SIZE * (first + i);
        size_t length = job->present[first + i] ? load32(view) : 0;
        /* Masks, not branches: short and long text may alternate at random. */
        size_t is_long = 0 - (size_t)(length > LONGEST_IN_VIEW);
        size_t index = load32(view + 8) & is_long, start = load32(view + 12);
        if (UNLIKELY(index >= job->buffer_count)) return 0;
        const Buffer *buffer = &job->buffers[index];
        if (UNLIKELY(((start + length) & is_long) > (size_t)buffer->size)) return 0;
        block->starts[i] =
            (((uintptr_t)buffer->bytes + start) & is_long) | ((uintptr_t)(view + 4) & ~is_long);
        block->lengths[i] = length;
    }
    return 1;
}

INLINE void hash_row(const Block *block, size_t i, size_t shortest, size_t longest, uint64_t seed,
                     uint8_t *keys) {
    size_t length = block->lengths[i];
    if (length < shortest || length > longest) __builtin_unreachable();
    __builtin_prefetch((const void *)(block->starts[i] + PREFETCH_BYTES));
    store64(keys + 8 * i, text_key((const uint8_t *)block->starts[i], length, seed));
}

/* XXH3 treats each range of lengths differently. With mixed lengths, a branch on them is
   mispredicted so often that it costs more than the hash, so each range has its own loop. */
INLINE void hash_range(const Block *block, const uint8_t *ranges, unsigned seen, int range,
                       size_t shortest, size_t longest, uint64_t seed, uint8_t *keys) {
    if (seen == 1u << range) {
        for (size_t i = 0; i < BLOCK; i++) hash_row(block, i, shortest, longest, seed, keys);
    } else if (seen >> range & 1) {
        uint64_t rows = 0;
        for (int i = 0; i < BLOCK; i += 8) /* gathers one bit from each of eight bytes */
            rows |= (load64(ranges + i) >> range & 0x0101010101010101ULL) *
                        0x0102040810204080ULL >> 56 << i;
        for (; rows; rows &= rows - 1)
            hash_row(block, (size_t)__builtin_ctzll(rows), shortest, longest, seed, keys);
    }
}

INLINE void hash_block(const Block *block, uint64_t seed, uint8_t *keys) {
    uint8_t lengths[BLOCK], ranges[BLOCK], seen = 0;
    for (size_t i = 0; i < BLOCK; i++) lengths[i] = (uint8_t)MIN(block->lengths[i], 65);
    for (size_t i = 0; i < BLOCK; i++) {
        uint8_t n = lengths[i];
        /* One bit for the range, as a sum: compilers turn a chain of conditions into branches. */
        seen |= ranges[i] =
            (uint8_t)(1 + (n > 3) + 2 * (n > 8) + 4 * (n > 16) + 8 * (n > 32) + 16 * (n > 64));
    }
    hash_range(block, ranges, seen, 0, 0, 3, seed, keys);
    hash_range(block, ranges, seen, 1, 4, 8, seed, keys);
    hash_range(block, ranges, seen, 2, 9, 16, seed, keys);
    hash_range(block, ranges, seen, 3, 17, 32, seed, keys);
    hash_range(block, ranges, seen, 4, 33, 64, seed, keys);
    hash_range(block, ranges, seen, 5, 65, SIZE_MAX, seed, keys);
}

INLINE int hash_rows(const TextColumn *job) {
    Block block;
    for (size_t first = 0; first < job->rows; first += BLOCK) {
        size_t count = MIN(BLOCK, job->rows - first);
        uint8_t *keys = job->keys + 8 * first;
        int inside = job->layout == VIEWS   ? locate_views(job, first, count, &block)
                     : job->layout == SPANS ? locate_spans(job, SPANS, first, count, &block)
                     : job->layout == OFFSETS_64
                         ? locate_spans(job, OFFSETS_64, first, count, &block)
                         : locate_spans(job, OFFSETS_32, first, count, &block);
        if (!inside) return 0;
        if (count == BLOCK) hash_block(&block, job->seed, keys);
        else
            for (size_t i = 0; i < count; i++) hash_row(&block, i, 0, SIZE_MAX, job->seed, keys);
    }
    return 1;
}

#ifdef __x86_64__
AVX2 static int hash_rows_avx2(const TextColumn *job) { return hash_rows(job); }
AVX512 static int hash_rows_avx512(const TextColumn *job) { return hash_rows(job); }
#endif

static int hash_rows_on_this_path(const TextColumn *job) {
#ifdef __x86_64__
    if (!strcmp(vectors->name, "avx512")) return hash_rows_avx512(job);
    if (!strcmp(vectors->name, "avx2")) return hash_rows_avx2(job);
#endif
    return hash_rows(job);
}

ptrdiff_t key_texts(const TextColumn *job) {
    uint32_t present = 0;
    if (!hash_rows_on_this_path(job)) return -1;
    for (size_t row = 0; row < job->rows; row++) present += job->present[row];
    return (ptrdiff_t)(job->rows - present);
}
