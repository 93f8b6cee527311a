// The inner loops of reading in 8-bit integers. They need AVX2, and are quicker with AVX-512 VNNI.
//
// An input is a level from 0 to 127, and a weight one from -127 to 127. Products are summed in 16 bits, which
// takes a quarter of the multiplications of float32, and are widened after each run of kRun inputs. `pack`
// scales the weights so that no input can make such a sum overflow, so the whole sum is exact.
//
// A "wide" layer has inputs and weights of 16 bits, and takes almost twice as long.
#pragma once

#include <cstddef>
#include <cstdint>

namespace satr::int8 {

constexpr int kPanel = 16;  // inputs and outputs are multiples of this
constexpr int kRun = 32;
constexpr int kTile = 6;    // pixels that are multiplied at a time
constexpr int kSlack = 64;  // bytes past the end of an array of levels that may be read or written
constexpr int kTopLevel = 127, kTopWideLevel = 4095;

// Level n stands for low + n * step.
struct Scale {
  float low, step;
};

// That of an LSTM's outputs, which lie between -1 and 1.
constexpr int kZeroOutput = 64;
constexpr Scale kOutputScale = {-kZeroOutput / 63.f, 1 / 63.f};

struct Matrix {
  int inputs, outputs;
  bool is_wide;
  int8_t* levels;  // [outputs / kPanel, depth / 4, kPanel, 4]
  float* step;     // [outputs]
  float* total;    // [outputs]: the sum of the weights

  int depth = is_wide ? 2 * inputs : inputs;  // in bytes
};

// y = relu(x * weight + bias) + residual, on an image that has its padding.
struct Convolution {
  Matrix weight;
  const float* bias;
  bool relu;
  int height, width;             // of y
  int patch_rows, patch_bytes;   // of each of its rows
  size_t row_bytes, down, across;  // from a row of x to the next, and from a patch to the next
  const uint8_t* x;
  Scale scale;
  const float* residual;  // as y, or null
  float* y;               // [height, width, outputs]
};

// One direction of a 2D-LSTM with the stable cell.
struct Sweep {
  Matrix from_x, from_h;  // h from above comes before h from behind, and a single row has only the second
  const float* bias;
  int direction, height, width, cells;
  const uint8_t* x;     // [height, width, channels]
  const Scale* scales;  // [height, width]
  uint8_t* y;           // [height, width, direction, cells]
};

struct Range {
  float least, most;  // with 0 between them
};

// The layers in one instruction set.
struct Kernel {
  void (*quantise_wide)(const float* from, size_t count, Scale scale, int16_t* to);
  // Each pixel gets a scale of its own.
  void (*quantise_pixels)(const float* from, size_t pixels, int channels, Scale* scales, uint8_t* to);
  // `scratch` holds (kTile + 2) * (inputs + outputs) + kSlack floats.
  Range (*convolve)(const Convolution&, float* scratch);
  // `scratch` holds (height * (width + 2) + 5) * 5 * cells floats.
  void (*sweep)(const Sweep&, float* scratch);
};

// Both give the same results.
const Kernel& kernel(bool with_vnni);
// `weight` is [inputs, outputs].
void pack(const float* weight, const Matrix& to);
// On rows that are `stride` apart. Their logits past `labels` are spoilt.
void log_softmax(float* logits, int frames, int stride, int labels, float* to);

}  // namespace satr::int8
