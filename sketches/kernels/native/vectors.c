#include "vectors.h"

enum { PREFETCH_BYTES = 2048 };

static size_t sift_portable(const uint8_t *keys, size_t count, uint64_t salt, uint64_t mask,
                            uint64_t *out) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = mix(load64(keys + 8 * i) ^ salt);
        out[kept] = hash;
        kept += !(hash & mask);
    }
    return kept;
}

static size_t compact_portable(const uint8_t *keys, const uint8_t *flags, size_t count,
                               uint8_t *out) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        store64(out + 8 * kept, load64(keys + 8 * i));
        kept += flags[i] != 0;
    }
    return kept;
}

/* Compilers vectorise this for whichever target it is inlined into. */
INLINE void raise_each(uint8_t *cells, const uint8_t *others, size_t count) {
    for (size_t i = 0; i < count; i++) cells[i] = MAX(cells[i], others[i]);
}

static void raise_portable(uint8_t *cells, const uint8_t *others, size_t count) {
    raise_each(cells, others, count);
}

static void count_portable(const uint8_t *bytes, size_t count, uint32_t *counts) {
    /* Several tallies, or runs of one value would each wait for the last store. */
    uint32_t tallies[4][256] = {{0}};
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (int k = 0; k < 4; k++) tallies[k][bytes[i + k]]++;
    for (; i < count; i++) counts[bytes[i]]++;
    for (int value = 0; value < 256; value++)
        for (int k = 0; k < 4; k++) counts[value] += tallies[k][value];
}

#ifdef X86
#include "avx2.h"

/* Cells take few values, so a vector pass for each beats one scalar pass for all. */
INLINE void count_by_value(const uint8_t *bytes, size_t count, uint32_t *counts,
                           uint32_t (*occurrences)(const uint8_t *, size_t, uint8_t)) {
    enum { BLOCK = 4096 }; /* stays in the first cache, and fits a byte's tally in each lane */
    for (; count >= BLOCK; bytes += BLOCK, count -= BLOCK) {
        _Alignas(64) uint8_t block[BLOCK]; /* a load across two cache lines costs double */
        uint8_t lowest = 255, highest = 0;
        for (size_t i = 0; i < BLOCK; i++) {
            block[i] = bytes[i];
            lowest = MIN(lowest, bytes[i]);
            highest = MAX(highest, bytes[i]);
        }
        for (int value = lowest; value <= highest; value++)
            counts[value] += occurrences(block, BLOCK, (uint8_t)value);
    }
    for (size_t i = 0; i < count; i++) counts[bytes[i]]++;
}

/* Where few hashes pass, it is cheaper to note which of a run do, and to hash those again. */
enum { RUN = 64, RARE = 0x3F };

INLINE size_t hash_again(const uint8_t *keys, uint64_t passed, uint64_t salt, uint64_t *out) {
    size_t kept = 0;
    do { /* the first needs no branch */
        out[kept] = mix(load64(keys + 8 * trailing_zeros(passed | 1ULL << (RUN - 1))) ^ salt);
        kept += passed != 0;
    } while ((passed &= passed - 1));
    return kept;
}

AVX2 INLINE __m256i multiply_avx2(__m256i x, __m256i upper) {
    return multiply4(x, upper, MIX_MULTIPLIER);
}

/* One vector's steps each wait for the last, so several vectors go through `mix` abreast. */
enum { ABREAST = 4 };
#define FOR_EACH_VECTOR(v) _Pragma("GCC unroll 4") for (int v = 0; v < ABREAST; v++)

AVX2 INLINE void mix_avx2(const uint8_t *keys, __m256i salts, __m256i *x) {
    PREFETCH((const void *)((uintptr_t)keys + PREFETCH_BYTES));
    PREFETCH((const void *)((uintptr_t)keys + PREFETCH_BYTES + 64));
    FOR_EACH_VECTOR(v) x[v] = _mm256_loadu_si256((const void *)(keys + 32 * v)) ^ salts;
    FOR_EACH_VECTOR(v) {
        __m256i upper = _mm256_srli_epi64(x[v], 32);
        x[v] = multiply_avx2(x[v] ^ upper, upper);
    }
    FOR_EACH_VECTOR(v) {
        x[v] ^= _mm256_srli_epi64(x[v], 29);
        x[v] = multiply_avx2(x[v], _mm256_srli_epi64(x[v], 32));
    }
    FOR_EACH_VECTOR(v) {
        __m256i upper = _mm256_srli_epi64(x[v], 32);
        x[v] = multiply_avx2(x[v] ^ upper, upper);
    }
    FOR_EACH_VECTOR(v) x[v] ^= _mm256_srli_epi64(x[v], 29);
}

AVX2 INLINE unsigned passing_lanes(__m256i hashes, __m256i masks) {
    __m256i passed = _mm256_cmpeq_epi64(hashes & masks, _mm256_setzero_si256());
    return (unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(passed));
}

/* Moves the chosen lanes to the front. */
AVX2 INLINE __m256i packed(__m256i words, unsigned lanes) {
    /* For each set of lanes, their 32-bit halves' indices, a byte each. */
    static const uint64_t PACK[16] = {
        0,      0x0100,     0x0302,     0x03020100,     0x0504,     0x05040100,
        0x05040302, 0x050403020100, 0x0706, 0x07060100, 0x07060302, 0x070603020100,
        0x07060504, 0x070605040100, 0x070605040302, 0x0706050403020100,
    };
    __m256i order = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)&PACK[lanes]));
    return _mm256_permutevar8x32_epi32(words, order);
}

AVX2 static size_t compact_avx2(const uint8_t *keys, const uint8_t *flags, size_t count,
                                uint8_t *out) {
    size_t kept = 0, i = 0;
    for (; i + 32 <= count; i += 32) {
        __m256i absent = _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)(flags + i)),
                                           _mm256_setzero_si256());
        unsigned lanes = ~(unsigned)_mm256_movemask_epi8(absent);
#pragma GCC unroll 8
        for (size_t k = 0; k < 32; k += 4, lanes >>= 4) {
            const uint8_t *four = keys + 8 * (i + k);
            if (k % 8 == 0) PREFETCH((const void *)((uintptr_t)four + PREFETCH_BYTES));
            _mm256_storeu_si256((void *)(out + 8 * kept),
                                packed(_mm256_loadu_si256((const void *)four), lanes & 15));
            kept += (size_t)count_bits(lanes & 15);
        }
    }
    return kept + compact_portable(keys + 8 * i, flags + i, count - i, out + 8 * kept);
}

AVX2 static size_t sift_avx2(const uint8_t *keys, size_t count, uint64_t salt, uint64_t mask,
                             uint64_t *out) {
    enum { STEP = 4 * ABREAST };
    const __m256i salts = _mm256_set1_epi64x((long long)salt);
    const __m256i masks = _mm256_set1_epi64x((long long)mask);
    __m256i x[ABREAST];
    size_t kept = 0, i = 0;
    for (; !mask && i + STEP <= count; i += STEP, kept += STEP) {
        mix_avx2(keys + 8 * i, salts, x);
        FOR_EACH_VECTOR(v) _mm256_storeu_si256((void *)(out + kept + 4 * v), x[v]);
    }
    for (; mask >= RARE && i + RUN <= count; i += RUN) {
        uint64_t passed = 0;
        for (size_t k = 0; k < RUN; k += STEP) {
            mix_avx2(keys + 8 * (i + k), salts, x);
            FOR_EACH_VECTOR(v) passed |= (uint64_t)passing_lanes(x[v], masks) << (k + 4 * v);
        }
        kept += hash_again(keys + 8 * i, passed, salt, out + kept);
    }
    for (; i + STEP <= count; i += STEP) {
        mix_avx2(keys + 8 * i, salts, x);
        FOR_EACH_VECTOR(v) {
            unsigned lanes = passing_lanes(x[v], masks);
            _mm256_storeu_si256((void *)(out + kept), packed(x[v], lanes));
            kept += (size_t)count_bits(lanes);
        }
    }
    return kept + sift_portable(keys + 8 * i, count - i, salt, mask, out + kept);
}

AVX2 static void raise_avx2(uint8_t *cells, const uint8_t *others, size_t count) {
    raise_each(cells, others, count);
}

AVX2 static uint32_t occurrences_avx2(const uint8_t *bytes, size_t count, uint8_t value) {
    const __m256i wanted = _mm256_set1_epi8((char)value), zero = _mm256_setzero_si256();
    __m256i tally = zero;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i += 32)
        tally = _mm256_sub_epi8(
            tally, _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)(bytes + i)), wanted));
    __m256i sums = _mm256_sad_epu8(tally, zero);
    return (uint32_t)(sums[0] + sums[1] + sums[2] + sums[3]);
}

AVX2 static void count_avx2(const uint8_t *bytes, size_t count, uint32_t *counts) {
    count_by_value(bytes, count, counts, occurrences_avx2);
}

AVX512 INLINE __m512i round_avx512(__m512i x, int shift) {
    x = _mm512_xor_si512(x, _mm512_srli_epi64(x, shift));
    return _mm512_mullo_epi64(x, _mm512_set1_epi64((long long)MIX_MULTIPLIER));
}

/* `mix` of eight keys. The salt has had the first shift applied, so one instruction adds both. */
AVX512 INLINE __m512i mix_avx512(const uint8_t *keys, __m512i shifted_salts) {
    enum { XOR_OF_THREE = 0x96 };
    PREFETCH((const void *)((uintptr_t)keys + PREFETCH_BYTES));
    __m512i x = _mm512_loadu_si512(keys);
    x = _mm512_ternarylogic_epi64(x, _mm512_srli_epi64(x, 32), shifted_salts, XOR_OF_THREE);
    x = _mm512_mullo_epi64(x, _mm512_set1_epi64((long long)MIX_MULTIPLIER));
    x = round_avx512(round_avx512(x, 29), 32);
    return _mm512_xor_si512(x, _mm512_srli_epi64(x, 29));
}

AVX512 static size_t sift_avx512(const uint8_t *keys, size_t count, uint64_t salt, uint64_t mask,
                                 uint64_t *out) {
    const __m512i salts = _mm512_set1_epi64((long long)(salt ^ salt >> 32));
    const __m512i masks = _mm512_set1_epi64((long long)mask);
    size_t kept = 0, i = 0;
    for (; mask >= RARE && i + RUN <= count; i += RUN) {
        uint64_t passed = 0;
#pragma GCC unroll 8
        for (size_t k = 0; k < RUN; k += 8)
            passed |= (uint64_t)_mm512_testn_epi64_mask(mix_avx512(keys + 8 * (i + k), salts), masks)
                      << k;
        kept += hash_again(keys + 8 * i, passed, salt, out + kept);
    }
    for (; i + 8 <= count; i += 8) {
        __m512i x = mix_avx512(keys + 8 * i, salts);
        __mmask8 lanes = _mm512_testn_epi64_mask(x, masks);
        /* Compressing straight to memory is microcoded, and slow, on some processors. */
        _mm512_storeu_si512(out + kept, _mm512_mask_compress_epi64(x, lanes, x));
        kept += (size_t)count_bits(lanes);
    }
    return kept + sift_portable(keys + 8 * i, count - i, salt, mask, out + kept);
}

AVX512 static void raise_avx512(uint8_t *cells, const uint8_t *others, size_t count) {
    raise_each(cells, others, count);
}

AVX512 static uint32_t occurrences_avx512(const uint8_t *bytes, size_t count, uint8_t value) {
    const __m512i wanted = _mm512_set1_epi8((char)value);
    const __m512i ones = _mm512_set1_epi8(1), zero = _mm512_setzero_si512();
    __m512i tallies[ABREAST] = {zero};
    for (size_t i = 0; i < count; i += 64 * ABREAST) FOR_EACH_VECTOR(v) {
        __mmask64 found = _mm512_cmpeq_epi8_mask(_mm512_loadu_si512(bytes + i + 64 * v), wanted);
        tallies[v] = _mm512_mask_add_epi8(tallies[v], found, tallies[v], ones);
    }
    __m512i tally = zero;
    FOR_EACH_VECTOR(v) tally = _mm512_add_epi8(tally, tallies[v]);
    return (uint32_t)_mm512_reduce_add_epi64(_mm512_sad_epu8(tally, zero));
}

AVX512 static void count_avx512(const uint8_t *bytes, size_t count, uint32_t *counts) {
    count_by_value(bytes, count, counts, occurrences_avx512);
}
#endif

/* A processor that has one of these has all before it. */
static const VectorPath PATHS[] = {
    {"portable", 0, sift_portable, raise_portable, count_portable, compact_portable},
#ifdef X86
    {"avx2", 256, sift_avx2, raise_avx2, count_avx2, compact_avx2},
    {"avx512", 512, sift_avx512, raise_avx512, count_avx512, compact_avx2},
#elif defined(NEON) /* for the scanner */
    {"neon", 0, sift_portable, raise_portable, count_portable, compact_portable},
#endif
};

const VectorPath *vectors = PATHS;

static int usable_paths(void) {
#ifdef X86
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
        return 2 + (HAS_WIDE("avx512dq") && HAS_WIDE("avx512bw") && HAS_WIDE("avx512vl"));
#elif defined(NEON)
    return 2;
#endif
    return 1;
}

bool choose_vectors(const char *name) {
    for (int i = 0; i < usable_paths(); i++)
        if (!strcmp(name, PATHS[i].name)) {
            vectors = &PATHS[i];
            return true;
        }
    return false;
}
