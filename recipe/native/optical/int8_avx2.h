// The layers with AVX2, on the vectors of simd.h.
#pragma once

#include "int8_bytes.h"
#include "int8_kernel.h"
#include "simd.h"

namespace satr::int8::avx2 {
namespace {

inline Vec load_sums(const float* from) { return _mm256_cvtepi32_ps(load_bytes(from)); }
inline Vec at_most(Vec a, Vec b) { return _mm256_min_ps(a, b); }
inline Vec at_least(Vec a, Vec b) { return _mm256_max_ps(a, b); }

inline float greatest(Vec v) {
  v = at_least(v, _mm256_permute2f128_ps(v, v, 1));
  v = at_least(v, _mm256_permute_ps(v, 0b01'00'11'10));
  return at_least(v, _mm256_permute_ps(v, 0b10'11'00'01))[0];
}

// Packing leaves the middle two quarters of its result in each other's places.
constexpr int kInOrder = 0b11'01'10'00;

// `values(j)` gives the kLanes values from j on, of one panel.
template <typename Values>
inline __m256i interleaved_words(Values values) {
  return _mm256_packs_epi32(_mm256_cvtps_epi32(values(0)), _mm256_cvtps_epi32(values(kLanes)));
}

template <typename Values>
inline __m256i as_wide_levels(Values values) {
  return _mm256_permute4x64_epi64(interleaved_words(values), kInOrder);
}

template <typename Values>
inline __m128i as_levels(Values values) {
  const __m256i words = interleaved_words(values);
  return _mm_shuffle_epi32(_mm_packs_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1)), kInOrder);
}

// Both are computed by now. Left alone, the compiler reorders the sums and runs out of registers.
inline void in_this_order(__m256i& a, __m256i& b) { asm volatile("" : "+x"(a), "+x"(b)); }

// Sums `Inputs` inputs of `Rows` pixels for one panel. Each half of a 32-bit lane takes two of every four inputs.
template <int Rows, int Inputs, bool IsFirst>
[[gnu::always_inline]] inline void multiply_run(const uint8_t* x, size_t stride, const int8_t* levels, float* sums,
                                                size_t outputs) {
  __m256i halves[Rows][2];
#pragma GCC unroll 8
  for (int k = 0; k < Inputs; k += 4) {
    const __m256i weights[2] = {load_bytes(levels + k * kPanel), load_bytes(levels + k * kPanel + 32)};
#pragma GCC unroll 6
    for (int row = 0; row < Rows; ++row) {
      const __m256i four = _mm256_set1_epi32(load_word(x + row * stride + k));
      __m256i left = _mm256_maddubs_epi16(four, weights[0]), right = _mm256_maddubs_epi16(four, weights[1]);
      in_this_order(left, right);
      halves[row][0] = k ? _mm256_add_epi16(halves[row][0], left) : left;
      halves[row][1] = k ? _mm256_add_epi16(halves[row][1], right) : right;
      in_this_order(halves[row][0], halves[row][1]);
    }
  }
#pragma GCC unroll 12
  for (int i = 0; i < 2 * Rows; ++i) {
    float* to = sums + i / 2 * outputs + i % 2 * kLanes;
    const __m256i whole = _mm256_madd_epi16(halves[i / 2][i % 2], _mm256_set1_epi16(1));
    store_bytes(to, IsFirst ? whole : _mm256_add_epi32(whole, load_bytes(to)));
  }
}

template <int Rows>
void multiply_wide(const uint8_t* x, size_t stride, const int8_t* levels, size_t depth, float* sums, size_t outputs) {
  __m256i whole[Rows][2];
#pragma GCC unroll 12
  for (int i = 0; i < 2 * Rows; ++i) whole[i / 2][i % 2] = _mm256_setzero_si256();
  for (const uint8_t* const end = x + depth; x < end; x += 16, levels += 16 * kPanel) {
#pragma GCC unroll 4
    for (int k = 0; k < 16; k += 4) {
      const __m256i weights[2] = {load_bytes(levels + k * kPanel), load_bytes(levels + k * kPanel + 32)};
#pragma GCC unroll 6
      for (int row = 0; row < Rows; ++row) {
        const __m256i two = _mm256_set1_epi32(load_word(x + row * stride + k));
        __m256i left = _mm256_madd_epi16(two, weights[0]), right = _mm256_madd_epi16(two, weights[1]);
        in_this_order(left, right);
        whole[row][0] = _mm256_add_epi32(whole[row][0], left), whole[row][1] = _mm256_add_epi32(whole[row][1], right);
        in_this_order(whole[row][0], whole[row][1]);
      }
    }
  }
#pragma GCC unroll 12
  for (int i = 0; i < 2 * Rows; ++i) store_bytes(sums + i / 2 * outputs + i % 2 * kLanes, whole[i / 2][i % 2]);
}

// `sums` gets [rows, outputs] 32-bit integers.
template <int Rows = kTile>
void multiply_tile(int rows, const uint8_t* x, size_t stride, const Matrix& weight, float* sums, bool backwards) {
  if constexpr (Rows > 1)
    if (rows < Rows) return multiply_tile<Rows - 1>(rows, x, stride, weight, sums, backwards);
  const size_t inputs = weight.inputs, outputs = weight.outputs;
  const int8_t* const all = weight.levels;
  if (weight.is_wide) {
    for (size_t first = 0; first < outputs; first += kPanel)
      multiply_wide<Rows>(x, stride, all + first * weight.depth, weight.depth, sums + first, outputs);
    return;
  }
  for (size_t done = 0; done < outputs; done += kPanel) {
    const size_t first = backwards ? outputs - kPanel - done : done;
    const int8_t* levels = all + first * inputs;
    size_t k = inputs % kRun ? kRun / 2 : kRun;
    if (k < kRun)
      multiply_run<Rows, kRun / 2, true>(x, stride, levels, sums + first, outputs);
    else
      multiply_run<Rows, kRun, true>(x, stride, levels, sums + first, outputs);
    for (; k < inputs; k += kRun) multiply_run<Rows, kRun, false>(x + k, stride, levels + k * kPanel, sums + first, outputs);
  }
}

void multiply(int rows, const uint8_t* x, size_t stride, const Matrix& weight, float* sums, bool backwards = false) {
  for (int row = 0; row < rows; row += kTile)
    multiply_tile(rows - row, x + row * stride, stride, weight, sums + size_t(row) * weight.outputs, backwards);
}

#include "int8_layers.h"

}  // namespace
}  // namespace satr::int8::avx2
