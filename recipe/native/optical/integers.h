// Vectors of words that hold two 16-bit integers each, for AVX2 or for AVX-512 with VNNI.
#pragma once

#include <immintrin.h>

#include "simd.h"

namespace {

typedef int32_t Words __attribute__((vector_size(4 * kLanes)));

#ifdef __AVX512VNNI__
inline Words rounded(Vec v) { return (Words)_mm512_maskz_cvtps_epi32(0xffff, v); }
inline Vec root_of(Vec v) { return _mm512_maskz_sqrt_ps(0xffff, v); }
inline __m256 folded(Vec v) { return _mm512_maskz_extractf32x8_ps(0xff, v, 0) + _mm512_maskz_extractf32x8_ps(0xff, v, 1); }

inline Vec interleaved(Words even, Words odd) {
  return (Vec)_mm512_mask_blend_epi16(0xaaaaaaaa, (__m512i)even, (__m512i)(odd << 16));
}

// Sixteen values, into eight words.
inline void store_rounded(float* to, const float* x, Vec scale) {
  _mm256_storeu_si256((__m256i*)to, _mm512_maskz_cvtepi32_epi16(0xffff, (__m512i)rounded(scale * load(x))));
}

// In assembly, or the compiler copies each sum before it adds to it.
template <int Count>
inline void add_products(Words (&sums)[Count], Vec a, const Vec (&b)[Count]) {
#pragma GCC unroll 4
  for (int v = 0; v < Count; ++v) asm("vpdpwssd %1, %2, %0" : "+v"(sums[v]) : "v"(a), "v"(b[v]));
}
#else
inline Words rounded(Vec v) { return (Words)_mm256_cvtps_epi32(v); }
inline Vec root_of(Vec v) { return _mm256_sqrt_ps(v); }
inline __m256 folded(Vec v) { return v; }

inline Vec interleaved(Words even, Words odd) {
  return (Vec)_mm256_blend_epi16((__m256i)even, (__m256i)(odd << 16), 0xaa);
}

inline void store_rounded(float* to, const float* x, Vec scale) {
  const Words low = rounded(scale * load(x)), high = rounded(scale * load(x + kLanes));
  store(to, (Vec)_mm256_permute4x64_epi64(_mm256_packs_epi32((__m256i)low, (__m256i)high), 0xd8));
}

// As one statement, or the compiler multiplies ahead and runs out of registers.
inline void add_products(Words (&sums)[2], Vec a, const Vec (&b)[2]) {
  Words product;
  asm("vpmaddwd %3, %4, %2; vpaddd %2, %0, %0; vpmaddwd %3, %5, %2; vpaddd %2, %1, %1"
      : "+x"(sums[0]), "+x"(sums[1]), "=&x"(product)
      : "x"(a), "x"(b[0]), "x"(b[1]));
}
#endif

// The sum of each of eight vectors, in the first eight lanes.
inline Vec sums_of(const Vec* v) {
  auto fours = [](const Vec* v) {
    return _mm256_hadd_ps(_mm256_hadd_ps(folded(v[0]), folded(v[1])), _mm256_hadd_ps(folded(v[2]), folded(v[3])));
  };
  const __m256 low = fours(v), high = fours(v + 4);
  const __m256 sums = _mm256_permute2f128_ps(low, high, 0x20) + _mm256_permute2f128_ps(low, high, 0x31);
#ifdef __AVX512VNNI__
  return _mm512_maskz_broadcast_f32x8(0xffff, sums);
#else
  return sums;
#endif
}

}  // namespace
