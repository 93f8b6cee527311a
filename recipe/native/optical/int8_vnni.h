// The layers with AVX-512 and its VNNI, which multiplies and sums in one step. The sums are those of AVX2.
#pragma once

#include "int8_bytes.h"
#include "int8_kernel.h"
#include "simd.h"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512bw,avx512vl,avx512vnni"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx512f,avx512bw,avx512vl,avx512vnni")
#endif

namespace satr::int8::vnni {
namespace {

// These hide those of simd.h, which are half as wide. The masks keep GCC 12 from warning of its own headers.
constexpr int kLanes = 16;
constexpr __mmask16 kAll = 0xffff;
typedef float Vec __attribute__((vector_size(4 * kLanes)));

inline Vec splat(float value) { return _mm512_set1_ps(value); }
inline Vec load(const float* from) { return _mm512_loadu_ps(from); }
inline void store(float* to, Vec v) { _mm512_storeu_ps(to, v); }
inline Vec load_sums(const float* from) { return _mm512_maskz_cvtepi32_ps(kAll, _mm512_loadu_si512(from)); }
inline Vec at_most(Vec a, Vec b) { return _mm512_maskz_min_ps(kAll, a, b); }
inline Vec at_least(Vec a, Vec b) { return _mm512_maskz_max_ps(kAll, a, b); }

inline float greatest(Vec v) {
  v = at_least(v, _mm512_maskz_shuffle_f32x4(kAll, v, v, 0b01'00'11'10));
  v = at_least(v, _mm512_maskz_shuffle_f32x4(kAll, v, v, 0b10'11'00'01));
  v = at_least(v, _mm512_maskz_permute_ps(kAll, v, 0b01'00'11'10));
  return at_least(v, _mm512_maskz_permute_ps(kAll, v, 0b10'11'00'01))[0];
}

template <typename Values>
inline __m256i as_wide_levels(Values values) {
  return _mm512_maskz_cvtsepi32_epi16(kAll, _mm512_maskz_cvtps_epi32(kAll, values(0)));
}

template <typename Values>
inline __m128i as_levels(Values values) {
  return _mm512_maskz_cvtsepi32_epi8(kAll, _mm512_maskz_cvtps_epi32(kAll, values(0)));
}

// With the intrinsics, GCC copies each sum to another register and back.
template <bool IsWide>
[[gnu::always_inline]] inline void add_products(__m512i& sum, __m512i inputs, __m512i weights) {
  if constexpr (IsWide)
    asm("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(inputs), "v"(weights));
  else
    asm("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(inputs), "v"(weights));
}

// `Rows` pixels by `Panels` panels, with all sums in registers.
template <bool IsWide, int Rows, int Panels>
void multiply_block(const uint8_t* x, size_t stride, const int8_t* levels, size_t depth, float* sums, size_t outputs) {
  __m512i whole[Rows][Panels];
#pragma GCC unroll 32
  for (int i = 0; i < Rows * Panels; ++i) whole[i / Panels][i % Panels] = _mm512_setzero_si512();
  const uint8_t* const end = x + depth;
  do {
    __m512i weights[Panels];
#pragma GCC unroll 8
    for (int panel = 0; panel < Panels; ++panel) weights[panel] = _mm512_loadu_si512(levels + panel * kPanel * depth);
#pragma GCC unroll 8
    for (int row = 0; row < Rows; ++row) {
      const __m512i inputs = _mm512_set1_epi32(load_word(x + row * stride));
#pragma GCC unroll 8
      for (int panel = 0; panel < Panels; ++panel) add_products<IsWide>(whole[row][panel], inputs, weights[panel]);
    }
    x += 4, levels += 4 * kPanel;
  } while (x < end);
#pragma GCC unroll 32
  for (int i = 0; i < Rows * Panels; ++i)
    _mm512_storeu_si512(sums + i / Panels * outputs + i % Panels * kPanel, whole[i / Panels][i % Panels]);
}

// The same for up to so many.
template <bool IsWide, int Rows = kTile, int Panels = 5>
inline void multiply_tile(int rows, int panels, const uint8_t* x, size_t stride, const int8_t* levels, size_t depth,
                          float* sums, size_t outputs) {
  if constexpr (Rows > 1)
    if (rows < Rows) return multiply_tile<IsWide, Rows - 1, Panels>(rows, panels, x, stride, levels, depth, sums, outputs);
  if constexpr (Panels > 1)
    if (panels < Panels) return multiply_tile<IsWide, Rows, Panels - 1>(rows, panels, x, stride, levels, depth, sums, outputs);
  if constexpr (Rows * Panels <= 24) multiply_block<IsWide, Rows, Panels>(x, stride, levels, depth, sums, outputs);
}

// `sums` gets [rows, outputs] 32-bit integers. A block of weights stays in the nearest cache for all rows.
void multiply(int rows, const uint8_t* x, size_t stride, const Matrix& weight, float* sums, bool backwards = false) {
  const size_t depth = weight.depth, outputs = weight.outputs;
  static_assert(kTile * 4 <= 24, "a tile's sums must fit the registers");
  const int most = rows > 4 ? 4 : 5;
  for (int left = outputs / kPanel, panels; left; left -= panels) {
    panels = left <= most ? left : left < 2 * most ? (left + 1) / 2 : most;  // a narrow block would wait for its sums
    const size_t first = backwards ? (left - panels) * kPanel : outputs - left * kPanel;
    const int8_t* const levels = weight.levels + first * depth;
    for (int row = 0; row < rows; row += kTile) {
      float* const to = sums + row * outputs + first;
      if (weight.is_wide)
        multiply_tile<true>(rows - row, panels, x + row * stride, stride, levels, depth, to, outputs);
      else
        multiply_tile<false>(rows - row, panels, x + row * stride, stride, levels, depth, to, outputs);
    }
  }
}

#include "int8_layers.h"

}  // namespace
}  // namespace satr::int8::vnni

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
