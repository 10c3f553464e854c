/* What GCC and Clang have built in, and the same in standard C for any other compiler.
   Defining STANDARD_C takes the second way everywhere, so that it can be tested. */
#ifndef SKETCHES_COMPILER_H
#define SKETCHES_COMPILER_H

#include <stdint.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__ || SIZE_MAX < UINT64_MAX
#error "The C kernels need a little-endian 64-bit machine; the Python ones will run."
#endif

typedef struct {
    uint64_t low, high;
} Wide;

/* No count of zeros is asked of 0. */
#if defined(__GNUC__) && !defined(STANDARD_C)

#define GNU_C 1
#if defined(__x86_64__)
#define X86 1
#elif defined(__aarch64__)
#define NEON 1
#endif

#define INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define UNREACHABLE() __builtin_unreachable()
#define PREFETCH(address) __builtin_prefetch(address)
#define PREFETCH_TO_WRITE(address) __builtin_prefetch(address, 1)

#define leading_zeros(word) __builtin_clzll(word)
#define trailing_zeros(word) __builtin_ctzll(word)
#define count_bits(word) __builtin_popcountll(word)
#define reverse_bytes(word) __builtin_bswap64(word)

INLINE Wide multiply_wide(uint64_t a, uint64_t b) {
    __extension__ unsigned __int128 product = (unsigned __int128)a * b;
    return (Wide){(uint64_t)product, (uint64_t)(product >> 64)};
}

#else

#define INLINE static inline
#define NOINLINE
#define LIKELY(condition) (condition)
#define UNLIKELY(condition) (condition)
#define UNREACHABLE() ((void)0)
#define PREFETCH(address) ((void)(address))
#define PREFETCH_TO_WRITE(address) ((void)(address))

INLINE int count_bits(uint64_t word) {
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return (int)(((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56);
}

INLINE int trailing_zeros(uint64_t word) { return count_bits(~word & (word - 1)); }

INLINE int leading_zeros(uint64_t word) {
    for (int shift = 1; shift < 64; shift *= 2) word |= word >> shift;
    return count_bits(~word);
}

INLINE uint64_t reverse_bytes(uint64_t word) {
    word = (word & 0x00FF00FF00FF00FF) << 8 | (word >> 8 & 0x00FF00FF00FF00FF);
    word = (word & 0x0000FFFF0000FFFF) << 16 | (word >> 16 & 0x0000FFFF0000FFFF);
    return word << 32 | word >> 32;
}

INLINE Wide multiply_wide(uint64_t a, uint64_t b) {
    const uint64_t half = UINT32_MAX;
    uint64_t one = (a >> 32) * (b & half) + ((a & half) * (b & half) >> 32);
    uint64_t other = (a & half) * (b >> 32) + (one & half);
    return (Wide){a * b, (a >> 32) * (b >> 32) + (one >> 32) + (other >> 32)};
}

#endif

#endif
