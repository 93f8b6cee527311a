#include "norm.h"

#include <cmath>

#include "parallel.h"

namespace satr {
namespace {

constexpr size_t kBlock = 128;  // rows that are summed in floats; the blocks are summed in doubles

class Passes {
 public:
  Passes(const Kernel& kernel, Norm norm, float* state, float epsilon, int threads)
      : kernel_(kernel), norm_(norm), state_(state), epsilon_(epsilon), threads_(threads), factors_(4 * norm.channels) {
    norm_.scale = &scale(0), norm_.shift = &shift(0), norm_.slope = &slope(0), norm_.level = &level(0);
  }

  float& state(int row, int j) { return state_[row * norm_.channels + j]; }
  float& scale(int j) { return factors_[j]; }
  float& shift(int j) { return factors_[norm_.channels + j]; }
  float& slope(int j) { return factors_[2 * norm_.channels + j]; }
  float& level(int j) { return factors_[3 * norm_.channels + j]; }
  double deviation(int j) { return std::sqrt(state(kVariance, j) + epsilon_); }

  void set_scale_and_shift() {
    for (int j = 0; j < norm_.channels; ++j) {
      scale(j) = state(kWeight, j) / deviation(j);
      shift(j) = state(kBias, j) - scale(j) * state(kMean, j);
    }
  }

  std::vector<double> sums() const {
    const size_t count = 2 * norm_.channels;
    const Buffers block(threads_, count);
    std::vector<std::vector<double>> shares(threads_, std::vector<double>(count));
    in_parallel(threads_, [&](int part) {
      for (size_t row = start(part), end = start(part + 1); row < end; row += kBlock) {
        kernel_.norm_sums(norm_, row, std::min(row + kBlock, end), block[part]);
        for (size_t j = 0; j < count; ++j) shares[part][j] += block[part][j];
      }
    });
    for (int part = 1; part < threads_; ++part)
      for (size_t j = 0; j < count; ++j) shares[0][j] += shares[part][j];
    return shares[0];
  }

  void apply() const {
    in_parallel(threads_, [&](int part) { kernel_.norm_apply(norm_, start(part), start(part + 1)); });
  }

 private:
  size_t start(int part) const { return part * norm_.rows / threads_; }

  const Kernel& kernel_;
  Norm norm_;
  float* const state_;
  const float epsilon_;
  const int threads_;
  std::vector<float> factors_;
};

}  // namespace

void norm_forward(const Kernel& kernel, Norm norm, float* state, float epsilon, int threads) {
  Passes passes(kernel, norm, state, epsilon, threads);
  const std::vector<double> sums = passes.sums();
  for (int j = 0; j < norm.channels; ++j) {
    const double mean = sums[j] / norm.rows;
    passes.state(kMean, j) = mean;
    passes.state(kVariance, j) = std::max(sums[norm.channels + j] / norm.rows - mean * mean, 0.);
  }
  passes.set_scale_and_shift();
  passes.apply();
}

void norm_backward(const Kernel& kernel, Norm norm, float* state, float epsilon, int threads) {
  Passes passes(kernel, norm, state, epsilon, threads);
  passes.set_scale_and_shift();
  const std::vector<double> sums = passes.sums();
  for (int j = 0; j < norm.channels; ++j) {
    const double mean = passes.state(kMean, j), deviation = passes.deviation(j);
    const double d_bias = sums[j], d_weight = (sums[norm.channels + j] - mean * d_bias) / deviation;
    passes.state(kWeightGradient, j) = d_weight;
    passes.state(kBiasGradient, j) = d_bias;
    passes.slope(j) = -passes.scale(j) * d_weight / deviation / norm.rows;
    passes.level(j) = -passes.scale(j) * d_bias / norm.rows - passes.slope(j) * mean;
  }
  passes.apply();
}

}  // namespace satr
