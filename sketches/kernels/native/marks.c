/* Text is taken 64 bytes at a time, as one bit mask for each kind of byte. The paths differ only
   in how they make the masks, and in how they turn a mask into offsets. Quotes are followed by a
   prefix sum, as in Langdale and Lemire, "Parsing Gigabytes of JSON per Second". */

#include "marks.h"

#include <string.h>

#include "compiler.h"

#ifdef X86
#include "intrinsics.h"
#elif defined(NEON)
#include <arm_neon.h>
#endif

#define CHUNK 64
#define TOP_BIT ((uint64_t)1 << 63)

typedef struct {
    uint64_t delimiter, quote, lf, cr, non_ascii;
} Masks;

typedef Masks (*Classify)(const uint8_t *chunk, uint8_t delimiter, uint8_t quote);
typedef size_t (*Flatten)(uint64_t mask, size_t base, uint16_t *offsets);

/* Bit i of the result is the parity of bits 0 to i. */
INLINE uint64_t prefix_parity(uint64_t mask) {
    for (int shift = 1; shift < CHUNK; shift *= 2) mask ^= mask << shift;
    return mask;
}

INLINE void mark_with(Classify classify, Flatten flatten, const uint8_t *text, size_t size,
                      int delimiter, int quote, Marks *marks) {
    const uint64_t any_delimiter = delimiter == NONE ? 0 : UINT64_MAX;
    const uint64_t any_quote = quote == NONE ? 0 : UINT64_MAX;
    /* What the last byte of the chunk before was, as a bit. */
    uint64_t was_cr = 0, was_special = 1, was_inside = 0, was_closing = 0;
    uint64_t crs = 0, quotes = 0, doubled = 0, quoted_line_ends = 0, non_ascii = 0;
    size_t cells = 0, rows = 0;
    uint8_t tail[CHUNK] = {0};

    for (size_t at = 0; at < size; at += CHUNK) {
        const uint8_t *chunk = text + at;
        uint64_t usable = UINT64_MAX;
        if (size - at < CHUNK) {
            chunk = memcpy(tail, chunk, size - at);
            usable >>= CHUNK - (size - at);
        }
        Masks is = classify(chunk, (uint8_t)delimiter, (uint8_t)quote);
        is.delimiter &= any_delimiter;
        is.quote &= any_quote;
        uint64_t line_ends = is.cr | (is.lf & ~(is.cr << 1 | was_cr));
        uint64_t special = is.delimiter | is.quote | is.cr | is.lf;
        uint64_t stray = 0;

        if (is.quote | was_inside | was_closing) {
            uint64_t inside = prefix_parity(is.quote) ^ (0 - was_inside);
            uint64_t opening = is.quote & inside, closing = is.quote & ~inside;
            uint64_t after_closing = closing << 1 | was_closing;
            stray = (opening & ~(special << 1 | was_special)) | (after_closing & ~special);
            usable &= ~inside & ~stray & (stray - 1);
            quotes |= is.quote;
            doubled |= opening & after_closing;
            quoted_line_ends |= line_ends & inside;
            was_inside = inside >> 63;
            was_closing = closing >> 63;
        }
        if (any_delimiter) {
            cells += flatten((is.delimiter | line_ends) & usable, at, marks->cell_ends + cells);
        }
        rows += flatten(line_ends & usable, at, marks->row_ends + rows);
        crs |= is.cr;
        non_ascii |= is.non_ascii;
        was_cr = is.cr >> 63;
        was_special = special >> 63;
        if (stray) break;
    }
    marks->cell_count = cells;
    marks->row_count = rows;
    marks->has_cr = crs;
    marks->has_quote = quotes;
    marks->has_doubled_quote = doubled;
    marks->has_quoted_line_end = quoted_line_ends;
    marks->has_non_ascii = non_ascii;
}

/* Four at a time whether or not there are so many, which is easier on the branch predictor. */
INLINE size_t flatten_by_bits(uint64_t mask, size_t base, uint16_t *offsets) {
    size_t count = count_bits(mask);
    do {
        for (int i = 0; i < 4; i++, mask &= mask - 1) {
            *offsets++ = (uint16_t)(base + (size_t)trailing_zeros(mask | TOP_BIT));
        }
    } while (mask);
    return count;
}

#define EVERY_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

INLINE uint64_t top_bits_of_bytes(uint64_t word) {
    return (word & EVERY_BYTE(0x80)) * UINT64_C(0x0002040810204081) >> 56;
}

INLINE uint64_t bytes_equal(uint64_t word, uint8_t byte) {
    word ^= EVERY_BYTE(byte);
    return top_bits_of_bytes(~(((word & EVERY_BYTE(0x7f)) + EVERY_BYTE(0x7f)) | word));
}

INLINE Masks classify_portable(const uint8_t *chunk, uint8_t delimiter, uint8_t quote) {
    Masks is = {0};
    for (int at = 0; at < CHUNK; at += 8) {
        uint64_t word = 0;
        for (int i = 0; i < 8; i++) word |= (uint64_t)chunk[at + i] << 8 * i;
        is.delimiter |= bytes_equal(word, delimiter) << at;
        is.quote |= bytes_equal(word, quote) << at;
        is.lf |= bytes_equal(word, '\n') << at;
        is.cr |= bytes_equal(word, '\r') << at;
        is.non_ascii |= top_bits_of_bytes(word) << at;
    }
    return is;
}

static void mark_portable(const uint8_t *text, size_t size, int delimiter, int quote,
                          Marks *marks) {
    mark_with(classify_portable, flatten_by_bits, text, size, delimiter, quote, marks);
}

#ifdef X86

#define AVX2 __attribute__((target("avx2,bmi,popcnt")))
#define VBMI2 WIDE_TARGET("avx512f,avx512bw,avx512vbmi2,bmi,popcnt")

AVX2 static inline uint64_t top_bits_avx2(__m256i low, __m256i high) {
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)_mm256_movemask_epi8(high) << 32;
}

AVX2 static inline uint64_t equal_avx2(__m256i low, __m256i high, uint8_t byte) {
    __m256i wanted = _mm256_set1_epi8((char)byte);
    return top_bits_avx2(_mm256_cmpeq_epi8(low, wanted), _mm256_cmpeq_epi8(high, wanted));
}

AVX2 static inline Masks classify_avx2(const uint8_t *chunk, uint8_t delimiter, uint8_t quote) {
    __m256i low = _mm256_loadu_si256((const void *)chunk);
    __m256i high = _mm256_loadu_si256((const void *)(chunk + 32));
    return (Masks){
        .delimiter = equal_avx2(low, high, delimiter),
        .quote = equal_avx2(low, high, quote),
        .lf = equal_avx2(low, high, '\n'),
        .cr = equal_avx2(low, high, '\r'),
        .non_ascii = top_bits_avx2(low, high),
    };
}

AVX2 static void mark_avx2(const uint8_t *text, size_t size, int delimiter, int quote,
                           Marks *marks) {
    mark_with(classify_avx2, flatten_by_bits, text, size, delimiter, quote, marks);
}

VBMI2 static inline Masks classify_avx512(const uint8_t *chunk, uint8_t delimiter, uint8_t quote) {
    __m512i bytes = _mm512_loadu_si512(chunk);
    return (Masks){
        .delimiter = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8((char)delimiter)),
        .quote = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8((char)quote)),
        .lf = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8('\n')),
        .cr = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8('\r')),
        .non_ascii = _mm512_movepi8_mask(bytes),
    };
}

VBMI2 static inline void store_offsets(uint16_t *offsets, __m256i positions, size_t base) {
    __m512i wide = _mm512_cvtepu8_epi16(positions);
    _mm512_storeu_si512(offsets, _mm512_add_epi16(wide, _mm512_set1_epi16((short)base)));
}

VBMI2 static inline size_t flatten_avx512(uint64_t mask, size_t base, uint16_t *offsets) {
    const __m512i zero_to_63 = _mm512_setr_epi64(
        0x0706050403020100, 0x0f0e0d0c0b0a0908, 0x1716151413121110, 0x1f1e1d1c1b1a1918,
        0x2726252423222120, 0x2f2e2d2c2b2a2928, 0x3736353433323130, 0x3f3e3d3c3b3a3938);
    __m512i positions = _mm512_maskz_compress_epi8(mask, zero_to_63);
    size_t count = count_bits(mask);
    store_offsets(offsets, _mm512_castsi512_si256(positions), base);
    if (count > 32) store_offsets(offsets + 32, _mm512_extracti64x4_epi64(positions, 1), base);
    return count;
}

VBMI2 static void mark_avx512(const uint8_t *text, size_t size, int delimiter, int quote,
                              Marks *marks) {
    mark_with(classify_avx512, flatten_avx512, text, size, delimiter, quote, marks);
}

#elif defined(NEON)

/* It has no instruction for a mask. Loaded four ways interleaved, the comparisons can be shifted
   into each other, and narrowed to a bit for each byte. */
INLINE uint64_t top_bits_neon(uint8x16x4_t bytes) {
    uint8x16_t low = vsriq_n_u8(bytes.val[1], bytes.val[0], 1);
    uint8x16_t high = vsriq_n_u8(bytes.val[3], bytes.val[2], 1);
    uint8x16_t four = vsriq_n_u8(high, low, 2);
    uint8x8_t narrow = vshrn_n_u16(vreinterpretq_u16_u8(vsriq_n_u8(four, four, 4)), 4);
    return vget_lane_u64(vreinterpret_u64_u8(narrow), 0);
}

INLINE uint64_t equal_neon(uint8x16x4_t bytes, uint8_t byte) {
    for (int i = 0; i < 4; i++) bytes.val[i] = vceqq_u8(bytes.val[i], vdupq_n_u8(byte));
    return top_bits_neon(bytes);
}

INLINE Masks classify_neon(const uint8_t *chunk, uint8_t delimiter, uint8_t quote) {
    uint8x16x4_t bytes = vld4q_u8(chunk);
    return (Masks){
        .delimiter = equal_neon(bytes, delimiter),
        .quote = equal_neon(bytes, quote),
        .lf = equal_neon(bytes, '\n'),
        .cr = equal_neon(bytes, '\r'),
        .non_ascii = top_bits_neon(bytes),
    };
}

static void mark_neon(const uint8_t *text, size_t size, int delimiter, int quote, Marks *marks) {
    mark_with(classify_neon, flatten_by_bits, text, size, delimiter, quote, marks);
}

#endif

Marker marker_for(const char *path) {
#ifdef X86
    if (!strcmp(path, "avx512") && HAS_WIDE("avx512vbmi2")) return mark_avx512;
    if (strcmp(path, "portable")) return mark_avx2;
#elif defined(NEON)
    if (strcmp(path, "portable")) return mark_neon;
#endif
    return mark_portable;
}
