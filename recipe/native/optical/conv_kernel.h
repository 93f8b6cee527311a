// A convolution as matrix products over patches. Unlike oneDNN's, it sums in one order whatever the shapes are,
// and needs no compiling for each new width.
#pragma once

#include "kernel.h"
#include "matmul.h"

namespace satr {
namespace {

void gather_patch(const Convolution& c, int line, int row, int column, Operand* to) {
  const int left = column * c.across.stride - c.across.padding, span = c.across.kernel * c.channels;
  const int first = left < 0 ? 0 : left;
  const int last = left + c.across.kernel < c.widths[line] ? left + c.across.kernel : c.widths[line];
  const int top = row * c.down.stride - c.down.padding;
  if (last - first < c.across.kernel || top < 0 || top + c.down.kernel > c.down.input)
    memset(to, 0, c.inputs * sizeof(Operand));
  for (int y = top; y < top + c.down.kernel && first < last; ++y, to += span) {
    if (y < 0 || y >= c.down.input) continue;
    const size_t pixel = (size_t(line) * c.down.input + y) * c.across.input + first;
    memcpy(to + (first - left) * c.channels, static_cast<const Operand*>(c.x) + pixel * c.channels,
           (last - first) * c.channels * sizeof(Operand));
  }
}

template <typename Result>
void convolve_as(const Convolution c, int line, int row, float* scratch) {
  const int width = (c.widths[line] + c.across.stride - 1) / c.across.stride, depth = c.inputs / kOperandsPerWord;
  Operand* patches = reinterpret_cast<Operand*>(scratch);
  float* sums = scratch + kPatches * c.inputs;
  if (c.inputs > c.down.kernel * c.across.kernel * c.channels) memset(patches, 0, kPatches * c.inputs * sizeof(Operand));
  Result* y = static_cast<Result*>(c.y);
  size_t i = (size_t(line) * c.down.output + row) * c.across.output * c.outputs;
  for (int column = 0; column < width; column += kPatches) {
    const int count = width - column < kPatches ? width - column : kPatches;
    for (int n = 0; n < count; ++n) gather_patch(c, line, row, column + n, patches + n * c.inputs);
    multiply({count, c.outputs, depth, patches, depth, 1, c.weight, sums, false});
    for (int n = 0; n < count; ++n)
      for (int j = 0; j < c.outputs; j += kLanes, i += kLanes) {
        Vec value = load(sums + n * c.outputs + j) + load(c.bias + j);
        if (c.relu) value = larger(value, Vec{});
        if (c.residual) value += load(static_cast<const Operand*>(c.residual) + i);
        store(y + i, value);
      }
  }
  memset(y + i, 0, size_t(c.across.output - width) * c.outputs * sizeof(Result));
}

void convolve(const Convolution& c, int line, int row, float* scratch) {
  (c.y_is_float ? convolve_as<float> : convolve_as<Operand>)(c, line, row, scratch);
}

}  // namespace
}  // namespace satr
