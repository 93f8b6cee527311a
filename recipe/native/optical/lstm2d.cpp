#include "lstm2d.h"

#include <algorithm>
#include <cstring>

#include "parallel.h"

namespace satr {
namespace {

Buffers scratch_for(const Layer& layer, int parts) {
  return Buffers(parts, scratch_floats(2 * layer.slots, layer.inputs, layer.gates));
}

}  // namespace

const std::vector<std::pair<std::string, const Kernel*>>& usable_kernels() {
  static const auto kernels = [] {
    std::vector<std::pair<std::string, const Kernel*>> found = {{"portable", &portable_kernel}};
#ifdef SATR_HAS_avx2
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return found;
    found.emplace_back("avx2", &avx2_kernel);
    if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512bw")) return found;
    if (!__builtin_cpu_supports("avx512dq")) return found;
    found.emplace_back("avx512", &avx512_kernel);
#endif
#ifdef SATR_HAS_avx512_bf16
    if (__builtin_cpu_supports("avx512bf16")) found.emplace_back("avx512_bf16", &avx512_bf16_kernel);
#endif
    return found;
  }();
  return kernels;
}

void lstm2d_forward(const Kernel& kernel, const Layer& layer, const void* weight, const float* bias, int threads) {
  const size_t pixel_bytes = kDirections * layer.cells * kernel.operand_bytes;
  for (int row = 0; row < layer.batch * layer.height; ++row) {
    const int width = layer.widths[row / layer.height];
    std::memset(static_cast<char*>(layer.y) + (size_t(row) * layer.width + width) * pixel_bytes, 0,
                (layer.width - width) * pixel_bytes);
  }
  // Threads take a share of the lines each, or of the directions where lines are few.
  const int shares = std::min(threads, layer.batch);
  const int turns = std::clamp(threads / shares, 1, kDirections);
  const Buffers scratch = scratch_for(layer, shares * turns);
  in_parallel(shares * turns, [&](int part) {
    const int share = part / turns;
    for (int direction = part % turns; direction < kDirections; direction += turns)
      kernel.forward(layer, weight, bias, direction, share * layer.batch / shares,
                     (share + 1) * layer.batch / shares, scratch[part]);
  });
}

void lstm2d_backward(const Kernel& kernel, const Layer& layer, const void* transposed_weight,
                     const Gradients& gradients, int threads) {
  const int shares = std::min(threads, layer.batch);
  const size_t biases = size_t(kDirections) * layer.gates, weights = biases * layer.inputs;
  const size_t line_floats = size_t(layer.height) * layer.width * layer.channels;
  const Buffers scratch = scratch_for(layer, shares);
  const SharedSum weight(gradients.weight, weights, shares), bias(gradients.bias, biases, shares);
  in_parallel(shares, [&](int share) {
    const int first = share * layer.batch / shares, last = (share + 1) * layer.batch / shares;
    Gradients own = gradients;
    own.weight = weight.zeroed(share), own.bias = bias.zeroed(share);
    std::fill(own.x + first * line_floats, own.x + last * line_floats, 0.f);
    for (int direction = 0; direction < kDirections; ++direction)
      kernel.backward(layer, transposed_weight, own, direction, first, last, scratch[share]);
  });
  weight.add_up();
  bias.add_up();
}

}  // namespace satr
