// Batch norm in training, with the ReLU that follows it.
#pragma once

#include "kernel.h"

namespace satr {

// The rows of a state, each with a float for every channel. The forward pass reads the first two and writes the
// next two. The backward pass reads those four, and writes the rest.
enum { kWeight, kBias, kMean, kVariance, kWeightGradient, kBiasGradient, kNormState };

void norm_forward(const Kernel&, Norm, float* state, float epsilon, int threads);
void norm_backward(const Kernel&, Norm, float* state, float epsilon, int threads);

}  // namespace satr
