/* x86's intrinsics, and the attributes of the functions that use those of AVX-512. */
#ifndef SKETCHES_INTRINSICS_H
#define SKETCHES_INTRINSICS_H

#include <immintrin.h>

#ifdef EMULATED_AVX512 /* `make avx512`, which tests these paths on a processor without them */
#include "emulated_avx512.h"
#else
#define WIDE_TARGET(features) __attribute__((target(features)))
#define HAS_WIDE(feature) __builtin_cpu_supports(feature)
#endif

#define AVX512 WIDE_TARGET("avx512f,avx512dq,avx512bw,avx512vl,bmi,bmi2,popcnt")

#endif
