// Picks a kernel, and shares a batch among threads.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "kernel.h"

namespace satr {

// Those that this machine can run, by name, the slowest first.
const std::vector<std::pair<std::string, const Kernel*>>& usable_kernels();

// Both write the whole of their results, with zeros past each line's width.
void lstm2d_forward(const Kernel&, const Layer&, const void* weight, const float* bias, int threads);
void lstm2d_backward(const Kernel&, const Layer&, const void* transposed_weight, const Gradients&, int threads);

}  // namespace satr
