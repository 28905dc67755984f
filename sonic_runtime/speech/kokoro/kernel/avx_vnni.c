/* The path for AVX-VNNI: Alder Lake and later. */

#include "convolve.h"
#ifdef HAS_AVX_VNNI
#include <immintrin.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma,avxvnni"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma,avxvnni")
#endif

#include "ymm.h"
#define RUN_TASK run_avx_vnni
enum { ROWS = 6 };

/* The tests put an equivalent in its place, to check this path on CPUs that lack it. */
#ifndef dot
#define dot _mm256_dpbusd_avx_epi32
#endif

#include "task.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
