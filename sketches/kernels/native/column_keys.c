#include "column.h"

#include "decimals.h"
#include "keys.h"
#include "spelling.h"
#include "vectors.h"

enum { BLOCK = 512, AT_ONCE = DECIMAL_ROWS, PREFETCH_BYTES = 4096 };

typedef struct {
    const uint8_t *cells;
    size_t at, count; /* `at` includes the column's offset */
    uint64_t seed;
    uint8_t *keys;
    bool complete; /* then `present` is all ones */
    uint8_t present[BLOCK + 8];
} Block;

#define EACH_ROW(i) for (size_t i = 0, count_ = block->count; i < count_; i++)

/* Makes a loop for each width, so that the compiler sees a constant. */
#define BY_WIDTH(width, function, ...)                                                             \
    ((width) == 8   ? function(8, __VA_ARGS__)                                                     \
     : (width) == 4 ? function(4, __VA_ARGS__)                                                     \
     : (width) == 2 ? function(2, __VA_ARGS__)                                                     \
                    : function(1, __VA_ARGS__))

static bool is_known(const Column *column) {
    size_t width = column->width;
    int64_t scale = column->scale;
    bool plain = width == 1 || width == 2 || width == 4 || width == 8;
    bool ticks = scale == 1 || scale == 1000 || scale == 1000000 || scale == 1000000000;
    if (column->has_nat && width != 8) return false;
    switch (column->kind) {
    case KIND_SIGNED: return plain;
    case KIND_UNSIGNED: return plain || width == 16;
    case KIND_FLOAT: return plain && width > 1;
    case KIND_BITS: return width == 0;
    case KIND_FLAG: return width == 1;
    case KIND_INSTANT: return width == 8 && ticks;
    case KIND_DATE: return (width == 4 || width == 8) && scale > 0;
    case KIND_TIME:
    case KIND_DURATION: return plain && ticks;
    case KIND_INTERVAL: return width == 4 || width == 8 || width == 16;
    case KIND_DECIMAL:
        return (width == 4 || width == 8 || width == 16 || width == 32) &&
               scale >= -LARGEST_SCALE && scale <= LARGEST_SCALE;
    case KIND_BYTES: return width <= INT32_MAX;
    case KIND_OFFSETS: return width == 4 || width == 8;
    case KIND_UUID:
    case KIND_SPANS:
    case KIND_VIEWS: return width == 16;
    case KIND_CODES: return plain && column->buffers[0].size / 8 == column->buffers[1].size;
    }
    return false;
}

bool column_has(const Column *column, size_t rows) {
    if (!is_known(column) || (rows | column->offset) >> 60) return false;
    size_t end = column->offset + rows, bitmap = (end + 7) / 8;
    if (!rows) return true;
    if (column->validity.size && column->validity.size < bitmap) return false;
    if (column->kind == KIND_BITS) return column->data.size >= bitmap;
    return !column->width ||
           column->data.size / column->width >= end + (column->kind == KIND_OFFSETS);
}

/* A byte for each bit. Writes up to seven more than `count`. */
INLINE void unpack_bits(const uint8_t *bits, size_t at, size_t count, uint8_t *bytes) {
    const uint8_t *last = bits + (at + count - 1) / 8;
    bits += at / 8;
    for (size_t i = 0; i < count; i += 8, bits++) {
        uint64_t eight = (unsigned)(bits[0] | bits[bits < last] << 8) >> at % 8 & 0xFF;
        uint64_t apart = eight * 0x0101010101010101ULL & 0x8040201008040201ULL;
        store64(bytes + i, (apart + 0x7F7F7F7F7F7F7F7FULL) >> 7 & 0x0101010101010101ULL);
    }
}

INLINE void find_present(const Column *column, Block *block) {
    if (column->validity.size)
        unpack_bits(column->validity.bytes, block->at, block->count, block->present);
    else if (!block->complete) memset(block->present, 1, BLOCK);
    block->complete = !column->validity.size;
    if (column->has_nat) {
        const uint8_t *cells = block->cells;
        uint64_t found = 0;
        EACH_ROW(i) found |= load64(cells + 8 * i) == 1ULL << 63;
        if (!found) return;
        EACH_ROW(i) block->present[i] &= load64(cells + 8 * i) != 1ULL << 63;
        block->complete = false;
    }
}

INLINE void key_integers(size_t width, bool is_signed, Block *block) {
    const uint8_t *restrict cells = block->cells;
    uint8_t *restrict keys = block->keys;
    EACH_ROW(i) store64(keys + 8 * i, is_signed ? (uint64_t)load_signed(cells + width * i, width)
                                                : load_unsigned(cells + width * i, width));
}

/* Those beyond int64 go by their digits. */
INLINE void key_huge_integers(const Column *column, Block *block) {
    uint8_t text[LABEL_ROOM];
    EACH_ROW(i) if (load64(block->keys + 8 * i) >> 63) {
        size_t length = spell(column, block->cells + 8 * i, text);
        store64(block->keys + 8 * i, xxh3(text, length, block->seed));
    }
}

INLINE void key_floats(size_t width, Block *block) {
    double widened[BLOCK];
    uint64_t hashes[BLOCK], fractions = 0;
    const uint8_t *cells = block->cells;
    if (width != 8) {
        EACH_ROW(i) widened[i] = load_float(cells + width * i, width);
        cells = (const uint8_t *)widened;
    }
    EACH_ROW(i) { /* adding 2^52 rounds to an integer */
        double size = fabs(load_float(cells + 8 * i, 8));
        fractions += (size < 0x1p52) & (size + 0x1p52 - 0x1p52 != size);
    }
    uint64_t salt = domain_salt(block->seed, FLOAT_DOMAIN);
    if (fractions) vectors->sift(cells, block->count, salt, 0, hashes);
    else memset(hashes, 0, sizeof hashes);
    if (fractions == block->count) {
        memcpy(block->keys, hashes, 8 * block->count);
        return;
    }
    uint8_t *keys = block->keys, text[LABEL_ROOM];
    EACH_ROW(i) {
        double number = load_float(cells + 8 * i, 8);
        uint64_t key = 0;
        if (LIKELY(fabs(number) < 0x1p63)) {
            int64_t whole = (int64_t)number;
            uint64_t is_whole = 0 - (uint64_t)((double)whole == number);
            key = ((uint64_t)whole & is_whole) | (hashes[i] & ~is_whole);
        } else if (number != number) block->complete = false, block->present[i] = 0;
        else if (isinf(number)) key = mix(salt ^ load64(&number));
        else key = text_key(text, spell_whole_float(number, text), block->seed);
        store64(keys + 8 * i, key);
    }
}

#ifdef X86
#include "avx2.h"

/* Divides four at a time. Below 2^49 seconds, the quotient of doubles is the right one or the next,
   and the remainder tells which. Returns the rows done, which are none if one is beyond that. */
AVX2 static size_t split_instants_avx2(const uint8_t *cells, size_t count, uint64_t in_a_second,
                                       uint64_t *seconds, uint64_t *nanoseconds) {
    const __m256i unit = each(in_a_second), scale = each(1000000000 / in_a_second);
    const __m256d rounder = _mm256_set1_pd(0x1.8p52), inverse = _mm256_set1_pd(1.0 / in_a_second);
    __m256i sizes = each(0);
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        PREFETCH((const void *)((uintptr_t)cells + 8 * i + PREFETCH_BYTES));
        __m256i ticks = load4(cells + 8 * i);
        /* Each half becomes the low bits of a double: above 2^84 and 2^63, and above 2^52. */
        __m256d high = (__m256d)(_mm256_srli_epi64(ticks, 32) ^ each(0x4530000080000000ULL));
        __m256d low = (__m256d)_mm256_blend_epi32(ticks, each(0x4330000000000000ULL), 0xAA);
        __m256d real = high - _mm256_set1_pd(0x1p84 + 0x1p63 + 0x1p52) + low;
        __m256i nearest = _mm256_sub_epi64((__m256i)(real * inverse + rounder), (__m256i)rounder);
        sizes |= add4(nearest, each(1ULL << 49));
        __m256i rest = _mm256_sub_epi32(ticks, _mm256_mul_epu32(nearest, unit));
        __m256i is_beyond = _mm256_shuffle_epi32(_mm256_srai_epi32(rest, 31), 0xA0);
        rest = _mm256_add_epi32(rest, is_beyond & unit);
        _mm256_storeu_si256((void *)(seconds + i), add4(nearest, is_beyond));
        _mm256_storeu_si256((void *)(nanoseconds + i), _mm256_mul_epu32(rest, scale));
    }
    return _mm256_testz_si256(sizes, each(UINT64_MAX << 50)) ? i : 0;
}
#endif

INLINE void key_instants(uint64_t in_a_second, Block *block) {
    uint64_t seconds[BLOCK], nanoseconds[BLOCK], *keys = (uint64_t *)block->keys;
    const uint8_t *cells = block->cells;
    size_t row = 0, count = block->count;
#ifdef X86
    if (vectors->bits && in_a_second > 1)
        row = split_instants_avx2(cells, count, in_a_second, seconds, nanoseconds);
#endif
    for (; row < count; row++) {
        uint64_t ticks = load64(cells + 8 * row);
        seconds[row] = (uint64_t)floor_divide((int64_t)ticks, (int64_t)in_a_second);
        nanoseconds[row] = (ticks - seconds[row] * in_a_second) * (1000000000 / in_a_second);
    }
    vectors->sift((uint8_t *)seconds, count, domain_salt(block->seed, INSTANT_DOMAIN), 0, keys);
    EACH_ROW(i) nanoseconds[i] ^= keys[i];
    vectors->sift((uint8_t *)nanoseconds, count, 0, 0, keys);
}

/* Dates have few values, so the memo has slots of a date and its key. Returns the keys written. */
INLINE size_t key_dates(size_t width, bool as_set, const Column *column, const Keying *job,
                        Block *block) {
    uint8_t spare[16] = {0}, text[LABEL_ROOM], *keys = block->keys;
    uint8_t *memo = job->memo_size < 16 ? spare : job->memo;
    size_t mask = ((size_t)1 << (63 - leading_zeros(job->memo_size / 16 | 1))) - 1, kept = 0;
    const uint8_t *cells = block->cells;
    EACH_ROW(i) {
        int64_t ticks = load_signed(cells + width * i, width);
        uint64_t tag = (uint64_t)ticks ^ 1ULL << 63; /* 0 in an empty slot */
        uint8_t *slot = memo + 16 * ((width == 4 ? tag : tag ^ tag >> 10) & mask);
        if (UNLIKELY(load64(slot) != tag || !tag) && block->present[i]) {
            store64(slot, tag);
            store64(slot + 8, xxh3(text, spell(column, cells + width * i, text), block->seed));
            if (as_set) store64(keys + 8 * kept++, load64(slot + 8));
        }
        if (!as_set) store64(keys + 8 * kept++, load64(slot + 8));
    }
    return kept;
}

/* With `seen`, which has a byte for each entry, only first sightings are written. */
INLINE ptrdiff_t key_codes(size_t width, const Column *column, uint8_t *seen, Block *block) {
    const uint8_t *entries = column->buffers[0].bytes, *flags = column->buffers[1].bytes;
    const uint8_t *cells = block->cells;
    uint64_t limit = column->buffers[1].size, sign = 1ULL << (8 * width - 1);
    if (column->scale) limit = MIN(limit, sign);
    uint8_t *keys = block->keys, *present = block->present;
    size_t kept = 0;
    block->complete &= seen != NULL;
    EACH_ROW(i) {
        uint64_t code = load_unsigned(cells + width * i, width);
        if (UNLIKELY(code >= limit)) {
            if (present[i] && !(column->scale && code >= sign)) return -1;
            if (!seen) present[i] = 0, store64(keys + 8 * i, 0);
        } else if (!seen) {
            present[i] &= flags[code];
            store64(keys + 8 * i, load64(entries + 8 * code));
        } else if (UNLIKELY(!seen[code]) && present[i]) {
            seen[code] = 1;
            if (flags[code]) store64(keys + 8 * kept++, load64(entries + 8 * code));
        }
    }
    return (ptrdiff_t)kept;
}

/* Some rows are written out before any is hashed, so that no load waits for narrower stores. */
INLINE void key_spelled_rows(const Column *column, size_t first, size_t count, Block *block) {
    uint8_t text[AT_ONCE * LABEL_ROOM + 8], present[AT_ONCE];
    int64_t ends[AT_ONCE + 1] = {0};
    size_t width = column->width, scale = (size_t)column->scale, used = 0;
    bool may_be_short = column->kind == KIND_DECIMAL && width <= 16 && scale >= 1 && scale <= 8;
    const uint8_t *cells = block->cells + width * first;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *cell = cells + width * i;
        PREFETCH((const void *)((uintptr_t)cell + PREFETCH_BYTES));
        int64_t low = width >= 8 ? load_signed(cell, 8) : load_signed(cell, width);
        if (may_be_short && low > -SHORT_DECIMAL && low < SHORT_DECIMAL &&
            (width < 16 || load_signed(cell + 8, 8) == low >> 63))
            used += spell_short_decimal(low, scale, text + used);
        else if (block->present[first + i]) used += spell(column, cell, text + used);
        ends[i + 1] = (int64_t)used;
    }
    memset(text + used, 0, 8);
    Buffer buffer = {text, used + 8};
    key_texts(&(TextColumn){OFFSETS_64, (const uint8_t *)ends, &buffer, 1, count, block->seed,
                            block->keys + 8 * first, present});
}

INLINE void key_spelled(const Column *column, Block *block) {
    for (size_t first = 0; first < block->count; first += AT_ONCE) {
        size_t count = MIN(AT_ONCE, block->count - first);
        if (column->kind != KIND_DECIMAL || count < AT_ONCE ||
            !key_decimals(column, block->cells + column->width * first, block->seed,
                          block->keys + 8 * first))
            key_spelled_rows(column, first, count, block);
    }
}

INLINE bool key_text_rows(const Column *column, Block *block) {
    uint8_t found[BLOCK];
    Layout layout = column->kind == KIND_VIEWS   ? VIEWS
                    : column->kind == KIND_SPANS ? SPANS
                    : column->width == 8         ? OFFSETS_64
                                                 : OFFSETS_32;
    ptrdiff_t missing = key_texts(&(TextColumn){
        layout, block->cells, column->buffers, column->buffer_count + 1, block->count, block->seed,
        block->keys, layout == VIEWS ? block->present : found});
    if (missing > 0) {
        EACH_ROW(i) block->present[i] &= found[i];
        block->complete = false;
    }
    return missing >= 0;
}

INLINE bool key_block(const Column *column, const Keying *job, Block *block) {
    size_t width = column->width;
    uint8_t bits[BLOCK + 8], *keys = block->keys;
    const uint8_t *cells = block->cells;
    switch (column->kind) {
    case KIND_SIGNED: BY_WIDTH(width, key_integers, true, block); break;
    case KIND_UNSIGNED:
        if (width == 16) key_spelled(column, block);
        else BY_WIDTH(width, key_integers, false, block);
        if (width == 8) key_huge_integers(column, block);
        break;
    case KIND_FLOAT:
        if (width == 8) key_floats(8, block);
        else if (width == 4) key_floats(4, block);
        else key_floats(2, block);
        break;
    case KIND_BITS:
    case KIND_FLAG:
        if (!width) unpack_bits(column->data.bytes, block->at, block->count, bits), cells = bits;
        EACH_ROW(i) store64(keys + 8 * i, cells[i] != 0);
        break;
    case KIND_INSTANT:
        if (column->scale == 1000000000) key_instants(1000000000, block);
        else if (column->scale == 1000000) key_instants(1000000, block);
        else if (column->scale == 1000) key_instants(1000, block);
        else key_instants(1, block);
        break;
    case KIND_DATE:
        if (width == 4) key_dates(4, false, column, job, block);
        else key_dates(8, false, column, job, block);
        break;
    case KIND_BYTES:
        EACH_ROW(i) store64(keys + 8 * i, text_key(cells + width * i, width, block->seed));
        break;
    case KIND_CODES: return BY_WIDTH(width, key_codes, column, NULL, block) >= 0;
    case KIND_OFFSETS:
    case KIND_SPANS:
    case KIND_VIEWS: return key_text_rows(column, block);
    default: key_spelled(column, block);
    }
    return true;
}

/* Returns how many rows are present, or were kept. */
INLINE ptrdiff_t take_block(const Column *column, const Keying *job, Block *block) {
    size_t width = column->width;
    if (job->as_set && column->kind == KIND_DATE)
        return (ptrdiff_t)(width == 4 ? key_dates(4, true, column, job, block)
                                      : key_dates(8, true, column, job, block));
    if (job->as_set && column->kind == KIND_CODES && job->memo_size >= column->buffers[1].size &&
        job->memo)
        return BY_WIDTH(width, key_codes, column, job->memo, block);
    if (!job->present && column->kind == KIND_SIGNED && width == 8)
        return (ptrdiff_t)vectors->compact(block->cells, block->present, block->count, block->keys);
    if (!key_block(column, job, block)) return -1;
    if (block->complete) return (ptrdiff_t)block->count;
    if (!job->present)
        return (ptrdiff_t)vectors->compact(block->keys, block->present, block->count, block->keys);
    uint16_t present = 0;
    EACH_ROW(i) present += block->present[i];
    return present;
}

INLINE ptrdiff_t key_rows(const Column *column, const Keying *job) {
    Block block;
    block.seed = job->seed;
    block.complete = false;
    size_t found = 0;
    for (size_t done = 0; done < job->rows; done += BLOCK) {
        block.at = column->offset + job->first + done;
        block.count = MIN(BLOCK, job->rows - done);
        block.cells = column->data.bytes + column->width * block.at;
        block.keys = job->keys + 8 * (job->present ? done : found);
        find_present(column, &block);
        ptrdiff_t more = take_block(column, job, &block);
        if (more < 0) return -1;
        if (job->present) memcpy(job->present + done, block.present, block.count);
        found += (size_t)more;
    }
    return (ptrdiff_t)found;
}

ON_EACH_PATH(ptrdiff_t, column_keys, key_rows, (const Column *column, const Keying *job),
             (column, job))
