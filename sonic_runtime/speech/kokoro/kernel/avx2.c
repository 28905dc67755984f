/* The path for AVX2 with FMA: Haswell, Zen and later. */

#include "convolve.h"
#ifdef ON_X86
#include <immintrin.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#include "ymm.h"
#define RUN_TASK run_avx2
enum { ROWS = 4 };

/* The 16-bit sums cannot saturate: layers.py keeps the sum of two neighbouring weights to 128. */
static inline Ints dot(Ints sums, Ints x, Ints w) {
    Ints pairs = _mm256_maddubs_epi16(x, w);
    return _mm256_add_epi32(sums, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
}

#include "task.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
