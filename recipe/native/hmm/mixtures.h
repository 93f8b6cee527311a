// Likelihoods and statistics of diagonal Gaussian mixtures, for a block of frames at a time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace satr {

constexpr int kBlock = 16;  // frames, one in each lane of a vector

// A density's log likelihood is the product of its row of `planes` with a frame's terms: 1, x and x squared.
struct Mixtures {
  const int32_t* first;  // each mixture's first density, and one past the last
  const float* planes;
  int terms;
};

// The terms of a line's frames, as a matrix [term, lane] for each block.
class Terms {
 public:
  Terms(const float* features, int frames, int dimensions);
  const float* block(int number) const { return values_.data() + std::size_t(number) * terms_ * kBlock; }

 private:
  int terms_;
  std::vector<float> values_;
};

// Writes the mixture's log likelihood of each frame of the block.
void score_block(const Mixtures&, int mixture, const float* block, float* scores);

// Shares each frame's weight among the mixture's densities, and adds its terms to their rows of `sums`.
void accumulate_block(const Mixtures&, int mixture, const float* block, const float* weights, double* sums);

}  // namespace satr
