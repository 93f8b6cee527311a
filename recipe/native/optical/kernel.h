// What the 2D-LSTM's kernels, one for each instruction set, share with their caller.
#pragma once

#include <cstddef>
#include <cstdint>

namespace satr {

constexpr int kDirections = 4;  // bit 0: from the right; bit 1: from the bottom
constexpr int kGates = 5;       // input, two for the past, output, candidate
constexpr int kSaved = 6;       // the gates and the cell, kept for the backward pass
constexpr int kAlign = 16;      // channels and cells are multiples of the widest vector
constexpr int kPending = 128;   // pixels gathered before their weight gradient is taken

// An "operand" is a float, or a bfloat16 in the kernel that has one. A matrix of bfloat16 operands
// has its rows interleaved in pairs. A pixel's input is its channels, h from behind, and h from above
// unless there is only one row.
struct Layer {
  int batch, height, width, channels, cells;
  int group;    // lines that advance together, to give the matrix products enough rows
  bool stable;  // which cell
  const int32_t* widths;  // [batch]
  const void* x;          // operands [batch, height, width, channels]
  void* y;                // operands [batch, height, width, direction, cells]
  float* saved;           // [batch, direction, height, width, kSaved * cells], or null

  int inputs = channels + (height > 1 ? 2 : 1) * cells, gates = kGates * cells, slots = group * height;
};

struct Gradients {
  const void* y;  // operands, as Layer::y
  float* x;       // as Layer::x
  float* weight;  // [direction, inputs, gates]
  float* bias;    // [direction, gates]
};

// Each call covers the lines [first, last) in one direction. `backward` adds to its gradients.
// `scratch` holds 2 * (kPending + 2 * slots + 2) * (inputs + gates) floats, enough for either.
struct Kernel {
  size_t operand_bytes;
  void (*forward)(const Layer&, const void* weight, const float* bias, int direction, int first, int last,
                  float* scratch);
  void (*backward)(const Layer&, const void* transposed_weight, const Gradients&, int direction, int first,
                   int last, float* scratch);
};

extern const Kernel portable_kernel, avx2_kernel, avx512_kernel, avx512_bf16_kernel;

}  // namespace satr
