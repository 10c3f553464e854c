#include "text.h"

#include "keys.h"
#include "vectors.h"

enum { BLOCK = 64, PREFETCH_BYTES = 4096 };

/* Some rows, found and checked. They are copies, so that another thread writing to the bounds
   cannot lead outside a buffer. */
typedef struct {
    uintptr_t starts[BLOCK];
    size_t lengths[BLOCK];
    size_t likely_buffer; /* of the next long view */
    bool is_padded;       /* eight bytes can be read from every start */
} Block;

INLINE int64_t bound(const uint8_t *bounds, size_t index, Layout layout) {
    return layout == OFFSETS_32 ? (int32_t)load32(bounds + 4 * index)
                                : (int64_t)load64(bounds + 8 * index);
}

/* These two return 0 if a row leaves its buffer. A missing row is taken as empty text. */
INLINE int locate_spans(const TextColumn *job, Layout layout, size_t first, size_t count, Block *block) {
    const uint8_t *restrict bounds = job->bounds;
    uint8_t *restrict present = job->present + first;
    uint64_t size = (uint64_t)job->buffers->size, outside = 0, near_end = 0, missing = 0;
    uintptr_t data = (uintptr_t)job->buffers->bytes;
    size_t step = layout == SPANS ? 2 : 1;
    for (size_t i = 0; i < count; i++) { /* sign bits, not comparisons, suit every vector unit */
        uint64_t start = (uint64_t)bound(bounds, (first + i) * step, layout);
        uint64_t end = (uint64_t)bound(bounds, (first + i) * step + 1, layout);
        uint64_t absent = 0 - (uint64_t)(start == UINT64_MAX);
        start &= ~absent, end &= ~absent;
        outside |= start | end | (end - start) | (size - end);
        near_end |= size - 8 - start;
        missing |= absent;
        block->starts[i] = data + start;
        block->lengths[i] = end - start;
    }
    memset(present, 1, count);
    for (size_t i = 0; missing && i < count; i++)
        present[i] = bound(bounds, (first + i) * step, layout) != -1;
    block->is_padded = !(near_end >> 63);
    return !(outside >> 63);
}

/* Nearly always, a block has no missing row and its long text lies in one buffer. */
INLINE int locate_alike_views(const TextColumn *job, size_t first, Block *block) {
    const uint8_t *restrict views = job->bounds + VIEW_SIZE * first;
    uint64_t index = block->likely_buffer, size = job->buffers[index].size, unlike = 0;
    uintptr_t data = (uintptr_t)job->buffers[index].bytes;
    for (size_t i = 0; i < BLOCK; i += 8)
        unlike |= load64(job->present + first + i) ^ 0x0101010101010101ULL;
    for (size_t i = 0; i < BLOCK; i += 4)
        PREFETCH((const void *)((uintptr_t)views + VIEW_SIZE * i + PREFETCH_BYTES));
    for (size_t i = 0; i < BLOCK; i++) {
        uint64_t length = load64(views + VIEW_SIZE * i) & UINT32_MAX;
        uint64_t place = load64(views + VIEW_SIZE * i + 8), start = place >> 32;
        uint64_t is_long = 0 - (uint64_t)((int64_t)length > LONGEST_IN_VIEW);
        unlike |= (((place & UINT32_MAX) ^ index) | (size - start - length) >> 63) & is_long;
        block->starts[i] = is_long ? data + start : (uintptr_t)views + VIEW_SIZE * i + 4;
        block->lengths[i] = length;
    }
    return !unlike;
}

INLINE int locate_views(const TextColumn *job, size_t first, size_t count, Block *block) {
    block->is_padded = true;
    if (count == BLOCK && locate_alike_views(job, first, block)) return 1;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *view = job->bounds + VIEW_SIZE * (first + i);
        size_t length = job->present[first + i] ? load32(view) : 0;
        /* Masks, not branches: short and long text may alternate at random. */
        size_t is_long = 0 - (size_t)(length > LONGEST_IN_VIEW);
        size_t index = load32(view + 8) & is_long, start = load32(view + 12);
        if (UNLIKELY(index >= job->buffer_count)) return 0;
        const Buffer *buffer = &job->buffers[index];
        block->likely_buffer = is_long ? index : block->likely_buffer;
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
    if (length < shortest || length > longest) UNREACHABLE();
    const uint8_t *text = (const uint8_t *)block->starts[i];
    PREFETCH((const void *)(block->starts[i] + PREFETCH_BYTES));
    bool is_text = shortest > LONGEST_INTEGER;
    store64(keys + 8 * i, is_text ? xxh3(text, length, seed) : text_key(text, length, seed));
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
            hash_row(block, (size_t)trailing_zeros(rows), shortest, longest, seed, keys);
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

#ifdef X86
#include "short_text.h"

AVX2 INLINE ShortTexts texts_in(const uint8_t *views) {
    PREFETCH((const void *)((uintptr_t)views + PREFETCH_BYTES));
    __m256i low, high; /* four bytes of length, and twelve of text */
    load_pairs4(views, &low, &high);
    __m256i lengths = low & each(UINT32_MAX), bits = in_bits(lengths);
    return (ShortTexts){
        _mm256_srli_epi64(low, 32) | _mm256_slli_epi64(high, 32),
        _mm256_srlv_epi64(low, bits - each(32)) | _mm256_sllv_epi64(high, each(96) - bits), lengths};
}

AVX2 INLINE void key_views(const uint8_t *views, Lengths known, uint64_t seed, uint8_t *keys) {
    for (size_t i = 0; i < BLOCK; i += 4)
        store4(keys + 8 * i, key_short_texts(texts_in(views + VIEW_SIZE * i), known, seed));
}

/* For 9 bytes or more that are no integer. In one loop, each step would wait for the last. */
AVX2 INLINE void hash_views(const uint8_t *views, uint64_t seed, uint8_t *keys) {
    for (size_t i = 0; i < BLOCK; i += 4)
        store4(keys + 8 * i, fold_9_to_16(texts_in(views + VIEW_SIZE * i), seed));
    for (size_t i = 0; i < BLOCK; i += 4) store4(keys + 8 * i, avalanche4(load4(keys + 8 * i)));
}

/* Keys a block whose text all lies in the views themselves, and otherwise returns false. */
AVX2 static bool key_inline_views(const uint8_t *views, uint64_t seed, uint8_t *keys) {
    if (load32(views) > LONGEST_IN_VIEW) return false;
    __m256i least = load4(views), most = least;
    for (size_t i = 2; i < BLOCK; i += 2) {
        least = _mm256_min_epu8(least, load4(views + VIEW_SIZE * i));
        most = _mm256_max_epu32(most, load4(views + VIEW_SIZE * i));
    }
    uint32_t longest = MAX((uint32_t)most[0], (uint32_t)most[2]);
    if (longest > LONGEST_IN_VIEW) return false;
    uint8_t shortest = MIN((uint8_t)least[0], (uint8_t)least[2]);
    bool are_words = MIN((uint8_t)(least[0] >> 32), (uint8_t)(least[2] >> 32)) > '9';
    if (longest <= 8) key_views(views, UP_TO_8, seed, keys);
    else if (shortest < 9) key_views(views, UP_TO_16, seed, keys);
    else if (are_words) hash_views(views, seed, keys);
    else key_views(views, FROM_9, seed, keys);
    return true;
}

/* The first eight bytes of four rows, or the last. */
AVX2 INLINE __m256i words_of(const Block *block, size_t i, bool last) {
    __m256i words[4];
    for (size_t k = 0; k < 4; k++) {
        size_t skipped = last ? block->lengths[i + k] - 8 : 0;
        words[k] = each(load64((const void *)(block->starts[i + k] + skipped)));
    }
    return _mm256_blend_epi32(_mm256_blend_epi32(words[0], words[1], 0x0C),
                              _mm256_blend_epi32(words[2], words[3], 0xC0), 0xF0);
}

AVX2 INLINE void key_short_rows(const Block *block, Lengths known, uint64_t seed, uint8_t *keys) {
    for (size_t i = 0; i < BLOCK; i += 4) {
        PREFETCH((const void *)(block->starts[i] + PREFETCH_BYTES));
        __m256i heads = words_of(block, i, false);
        __m256i tails = known == FROM_9 ? words_of(block, i, true) : heads;
        ShortTexts texts = {heads, tails, load4(&block->lengths[i])};
        store4(keys + 8 * i, key_short_texts(texts, known, seed));
    }
}

#define LENGTHS(shortest, longest) (UINT64_MAX >> (63 - (longest)) >> (shortest) << (shortest))

/* Keys a block whose lengths all lie in one range, and otherwise returns false. */
AVX2 static bool hash_alike_rows(const Block *block, uint64_t seed, uint8_t *restrict keys) {
    __m256i bits = _mm256_setzero_si256(), all = bits;
    for (size_t i = 0; i < BLOCK; i += 4) {
        bits |= _mm256_sllv_epi64(each(1), load4(&block->lengths[i]));
        all |= load4(&block->lengths[i]);
    }
    uint64_t seen = (uint64_t)(bits[0] | bits[1] | bits[2] | bits[3]);
    if ((all[0] | all[1] | all[2] | all[3]) >> 6) return false;
    if (!(seen & ~LENGTHS(0, 8)) && block->is_padded) key_short_rows(block, UP_TO_8, seed, keys);
    else if (!(seen & ~LENGTHS(9, 16))) key_short_rows(block, FROM_9, seed, keys);
    else if (!(seen & ~LENGTHS(33, 63)))
        for (size_t i = 0; i < BLOCK; i++) hash_row(block, i, 33, 63, seed, keys);
    else return false;
    return true;
}
#else
static bool key_inline_views(const uint8_t *views, uint64_t seed, uint8_t *keys) { return false; }
static bool hash_alike_rows(const Block *block, uint64_t seed, uint8_t *keys) { return false; }
#endif

INLINE int hash_rows(const TextColumn *job, bool has_vectors) {
    Block block;
    block.likely_buffer = 0;
    for (size_t first = 0; first < job->rows; first += BLOCK) {
        size_t count = MIN(BLOCK, job->rows - first);
        uint8_t *keys = job->keys + 8 * first;
        if (count == BLOCK && has_vectors && job->layout == VIEWS &&
            key_inline_views(job->bounds + VIEW_SIZE * first, job->seed, keys))
            continue;
        int inside = job->layout == VIEWS   ? locate_views(job, first, count, &block)
                     : job->layout == SPANS ? locate_spans(job, SPANS, first, count, &block)
                     : job->layout == OFFSETS_64
                         ? locate_spans(job, OFFSETS_64, first, count, &block)
                         : locate_spans(job, OFFSETS_32, first, count, &block);
        if (!inside) return 0;
        if (count == BLOCK && has_vectors && hash_alike_rows(&block, job->seed, keys)) continue;
        if (count == BLOCK) hash_block(&block, job->seed, keys);
        else
            for (size_t i = 0; i < count; i++) hash_row(&block, i, 0, SIZE_MAX, job->seed, keys);
    }
    return 1;
}

#ifdef X86
AVX2 static int hash_rows_avx2(const TextColumn *job) { return hash_rows(job, true); }
AVX512 static int hash_rows_avx512(const TextColumn *job) { return hash_rows(job, true); }
#endif

static int hash_rows_on_this_path(const TextColumn *job) {
#ifdef X86
    if (vectors->bits == 512) return hash_rows_avx512(job);
    if (vectors->bits == 256) return hash_rows_avx2(job);
#endif
    return hash_rows(job, false);
}

ptrdiff_t key_texts(const TextColumn *job) {
    uint32_t present = 0;
    if (!hash_rows_on_this_path(job)) return -1;
    if (job->layout == VIEWS) return 0;
    for (size_t row = 0; row < job->rows; row++) present += job->present[row];
    return (ptrdiff_t)(job->rows - present);
}
