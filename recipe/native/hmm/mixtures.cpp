#include "mixtures.h"

#include <algorithm>
#include <cmath>
#include <cstring>

// The loader picks the widest that the CPU has.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define FOR_EACH_CPU __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define FOR_EACH_CPU
#endif
#define INLINE inline __attribute__((always_inline))

namespace satr {
namespace {

constexpr int kRows = 4;  // densities at a time, which hides the latency of their sums
constexpr float kLeastShare = 1e-7f;

// Of x <= 0, within 1e-6. Without calls or branches, so that loops over it are vectorised.
INLINE float quick_exp(float x) {
  const float t = std::max(x, -80.f) * 1.44269504f;
  // Adding 1.5 * 2^23 rounds t to an integer n, and leaves n in the low bits.
  const float shifted = t + 12582912.f, r = (t - (shifted - 12582912.f)) * 0.69314718f;
  uint32_t bits;
  memcpy(&bits, &shifted, sizeof bits);
  bits = (bits + 127) << 23;
  float two_to_n;
  memcpy(&two_to_n, &bits, sizeof bits);
  return two_to_n * (1 + r * (1 + r * (0.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120 + r / 720))))));
}

// Gives each density's likelihood over the best one's as [density, lane], with their sum and the log of the best.
INLINE const float* shares(const Mixtures& mixtures, int mixture, const float* block, float* total, float* best) {
  const int count = mixtures.first[mixture + 1] - mixtures.first[mixture], terms = mixtures.terms;
  const float* planes = mixtures.planes + size_t(mixtures.first[mixture]) * terms;
  thread_local std::vector<float> memory;
  memory.resize(std::max<size_t>(memory.size(), size_t(count + kRows) * kBlock));
  float* values = memory.data();

  for (int d = 0; d < count; d += kRows) {
    const float* rows[kRows];
    for (int r = 0; r < kRows; ++r) rows[r] = planes + size_t(std::min(d + r, count - 1)) * terms;
    float sums[kRows][kBlock] = {};
    for (int j = 0; j < terms; ++j)
      for (int r = 0; r < kRows; ++r)
#pragma omp simd
        for (int lane = 0; lane < kBlock; ++lane) sums[r][lane] += rows[r][j] * block[j * kBlock + lane];
    memcpy(values + d * kBlock, sums, sizeof sums);
  }

  std::copy_n(values, kBlock, best);
  std::fill_n(total, kBlock, 0.f);
  for (int d = 1; d < count; ++d)
#pragma omp simd
    for (int lane = 0; lane < kBlock; ++lane) best[lane] = std::max(+best[lane], +values[d * kBlock + lane]);
  for (int d = 0; d < count; ++d)
#pragma omp simd
    for (int lane = 0; lane < kBlock; ++lane)
      total[lane] += values[d * kBlock + lane] = quick_exp(values[d * kBlock + lane] - best[lane]);
  return values;
}

}  // namespace

Terms::Terms(const float* features, int frames, int dimensions)
    : terms_(1 + 2 * dimensions), values_(size_t(frames + kBlock - 1) / kBlock * terms_ * kBlock) {
  for (int t = 0; t < frames; ++t) {
    float* lane = values_.data() + size_t(t / kBlock) * terms_ * kBlock + t % kBlock;
    lane[0] = 1;
    for (int j = 1; j <= dimensions; ++j, ++features) {
      lane[j * kBlock] = *features;
      lane[(dimensions + j) * kBlock] = *features * *features;
    }
  }
}

FOR_EACH_CPU void score_block(const Mixtures& mixtures, int mixture, const float* block, float* scores) {
  float total[kBlock], best[kBlock];
  shares(mixtures, mixture, block, total, best);
  for (int lane = 0; lane < kBlock; ++lane) scores[lane] = best[lane] + std::log(total[lane]);
}

FOR_EACH_CPU void accumulate_block(const Mixtures& mixtures, int mixture, const float* block, const float* weights,
                                   double* sums) {
  float total[kBlock], best[kBlock];
  const float* values = shares(mixtures, mixture, block, total, best);
  const int first = mixtures.first[mixture], count = mixtures.first[mixture + 1] - first, terms = mixtures.terms;
  thread_local std::vector<double> memory;
  memory.resize(terms);
  double* frame = memory.data();
  for (int lane = 0; lane < kBlock; ++lane) {
    if (!weights[lane]) continue;
    for (int j = 0; j < terms; ++j) frame[j] = block[j * kBlock + lane];
    for (int d = 0; d < count; ++d) {
      const float share = values[d * kBlock + lane] * (weights[lane] / total[lane]);
      if (!(share > kLeastShare)) continue;
      double* row = sums + size_t(first + d) * terms;
      for (int j = 0; j < terms; ++j) row[j] += share * frame[j];
    }
  }
}

}  // namespace satr
