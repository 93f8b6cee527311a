// What the kernels, compiled once for each instruction set, share with their callers.
#pragma once

#include <cstddef>
#include <cstdint>

namespace satr {

constexpr int kDirections = 4;  // bit 0: from the right; bit 1: from the bottom
constexpr int kGates = 5;       // input, two for the past, output, candidate
constexpr int kSaved = 6;       // the gates and the cell, kept for the backward pass
constexpr int kAlign = 16;      // channels and cells are multiples of the widest vector
constexpr int kPending = 128;   // pixels gathered before their weight gradient is taken
constexpr int kPatches = 24;    // pixels that a convolution multiplies at a time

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
  void* saved;            // room for kSaved operands for each of y, or null

  int inputs = channels + (height > 1 ? 2 : 1) * cells, gates = kGates * cells, slots = group * height;
};

struct Gradients {
  const void* y;  // operands, as Layer::y
  float* x;       // as Layer::x
  float* weight;  // [direction, inputs, gates]
  float* bias;    // [direction, gates]
};

// A 2D-LSTM with very few cells, always in floats. Nothing need be a multiple of kAlign.
struct ThinLayer {
  int batch, height, width, channels, cells;
  bool stable;
  const int32_t* widths;
  const float* x;       // as Layer::x
  const float* weight;  // [direction, inputs, gates]: rows for x, h from above, h from behind, and the bias
  float* y;             // as Layer::y, and not written past a line's width; or its gradient, if d_weight is set
  float* dx;            // as x, added to; or null
  float* d_weight;      // [batch, direction, inputs, gates]; or null, for the forward pass

  int inputs = channels + 2 * cells + 1, gates = kGates * cells, rows = (height + kAlign - 1) / kAlign * kAlign;
  size_t scratch = size_t(rows) * (2 * inputs + 7 * cells * (width + height + 2)) + inputs * gates * kAlign;
};

// Batch norm, over operands [rows, channels]. The forward pass has no dy.
struct Norm {
  size_t rows;
  int channels;
  bool relu;
  const void *x, *dy;
  void* result;                // y, or dx
  const float *scale, *shift;  // y = relu(scale * x + shift)
  const float *slope, *level;  // dx = scale * g + slope * x + level, where g is the dy that the ReLU lets by
};

// One line for CTC. The blank is label 0.
struct Spelling {
  int frames, labels, length;
  const float* log_posteriors;  // [frames, labels]
  const int64_t* target;        // [length]
  float* occupancy;             // [frames, labels], added to: the share of the paths that take a label at a frame

  // A label's state comes after each blank's but the last. Rows have a margin, so that neighbours can be loaded.
  int states = 2 * length + 1, stride = (states + kAlign - 1) / kAlign * kAlign + kAlign;
};

// y = relu(x * weight + bias) + residual, always in floats. Past each line's width, x counts as zero
// and y is set to zero.
struct Convolution {
  struct Axis {
    int input, output, kernel, stride, padding;
  };
  Axis down, across;
  int channels, outputs;
  int inputs;  // kernel * kernel * channels, rounded up to kAlign
  bool relu;
  const int32_t* widths;  // of x
  const float* x;         // [batch, down.input, across.input, channels]
  const float* weight;    // [inputs, outputs]; or transposed, for the backward pass
  const float* bias;      // or null
  const float* residual;  // as y, or null
  float* y;               // [batch, down.output, across.output, outputs]
};

// Floats of scratch memory that suffice for either pass of a layer which multiplies `rows` pixels at a time.
constexpr size_t scratch_floats(size_t rows, size_t inputs, size_t outputs) {
  return 3 * (kPending + rows + 8) * (inputs + outputs) + inputs * outputs;
}

struct Kernel {
  size_t operand_bytes;
  // The 2D-LSTM, on the lines [first, last) in one direction. `backward` adds to its gradients.
  void (*forward)(const Layer&, const void* weight, const float* bias, int direction, int first, int last,
                  float* scratch);
  void (*backward)(const Layer&, const void* transposed_weight, const Gradients&, int direction, int first,
                   int last, float* scratch);
  // On one line, in all directions. `scratch` holds ThinLayer::scratch floats.
  void (*thin_lstm2d)(const ThinLayer&, int line, float* scratch);
  // On the rows [first, last). `sums` gets those of g and of g * x; or, with no dy, of x and of x * x.
  void (*norm_sums)(const Norm&, size_t first, size_t last, float* sums);
  void (*norm_apply)(const Norm&, size_t first, size_t last);
  // Returns the loss. `scratch` holds (2 * frames + 4) * stride floats.
  float (*ctc)(const Spelling&, float* scratch);
  // On the rows [first, last) of y, counted through all lines. The bfloat16 kernel has neither of these two.
  void (*convolve)(const Convolution&, int first, int last, float* scratch);
  // On the lines [first, last), all of full width, with no ReLU. It adds to the gradient of the weight,
  // and writes any of x.
  void (*convolve_backward)(const Convolution&, const Gradients&, int first, int last, float* scratch);
};

extern const Kernel portable_kernel, avx2_kernel, avx512_kernel, avx512_bf16_kernel;
extern const Kernel avx2_int16_kernel, avx512_int16_kernel;

}  // namespace satr
