// CTC's forward-backward algorithm, in logarithms. The vector lanes run over the states.
#pragma once

#include "kernel.h"
#include "simd.h"

namespace satr {
namespace {

constexpr float kNever = -1e30f;  // the logarithm of 0, but with a difference from itself

inline Vec exp_of(Vec x) { return power_of_two(larger(x, splat(-80.f)) * 1.44269504f); }

inline Vec log_of_sum(Vec a, Vec b, Vec c) {
  const Vec top = larger(a, larger(b, c));
  // The sum is from 1 to 3. Around its middle, log x = 2 artanh((x - 1) / (x + 1)) converges quickly.
  const Vec sum = exp_of(a - top) + exp_of(b - top) + exp_of(c - top);
  const Vec z = (sum - 1.7320508f) / (sum + 1.7320508f), w = z * z;
  return top + (0.54930614f + z * (2.f + w * (2.f / 3 + w * (2.f / 5 + w * (2.f / 7 + w * (2.f / 9))))));
}

float ctc(const Spelling& line, float* scratch) {
  [[maybe_unused]] const FlushDenormals flush;
  const int states = line.states;
  const long stride = line.stride;
  for (long i = 0; i < (2 * line.frames + 4) * stride; ++i) scratch[i] = kNever;
  float* skip = scratch + kAlign / 2;  // 0 for a state that a path can reach from two before it
  float* beta[2] = {skip + stride, skip + 2 * stride};
  float* alpha = skip + 4 * stride;  // with a row before the first frame
  float* emitted = alpha + line.frames * stride;

  auto label = [&](int s) { return s % 2 ? line.target[s / 2] : 0; };
  for (int s = 3; s < states; s += 2)
    if (label(s) != label(s - 2)) skip[s] = 0;

  alpha[-stride] = 0;
  for (long t = 0; t < line.frames; ++t) {
    for (int s = 0; s < states; ++s) emitted[t * stride + s] = line.log_posteriors[t * line.labels + label(s)];
    for (int s = 0; s < states; s += kLanes) {
      const float* before = alpha + (t - 1) * stride + s;
      const Vec arriving = log_of_sum(load(before), load(before - 1), load(before - 2) + load(skip + s));
      store(alpha + t * stride + s, larger(splat(kNever), arriving + load(emitted + t * stride + s)));
    }
  }
  const float* end = alpha + (line.frames - 1) * stride + states - 1;
  const float total = log_of_sum(splat(end[0]), splat(end[-1]), splat(kNever))[0];
  if (!(total > kNever / 2)) return __builtin_inff();

  beta[line.frames & 1][states - 1] = 0;
  for (long t = line.frames - 1; t >= 0; --t) {
    float* shares = alpha + t * stride;
    for (int s = 0; s < states; s += kLanes) {
      const float* after = beta[~t & 1] + s;
      const Vec leaving = log_of_sum(load(after), load(after + 1), load(after + 2) + load(skip + s + 2));
      store(beta[t & 1] + s, larger(splat(kNever), leaving + load(emitted + t * stride + s)));
      store(shares + s, exp_of(load(shares + s) + leaving - total));
    }
    float blank = 0, *occupancy = line.occupancy + t * line.labels;
    for (int s = 0; s < states; s += 2) blank += shares[s];
    for (int s = 1; s < states; s += 2) occupancy[label(s)] += shares[s];
    occupancy[0] += blank;
  }
  return -total;
}

}  // namespace
}  // namespace satr
