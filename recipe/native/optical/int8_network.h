// A whole network in integers. It reads one line at a time, and any number of threads may share it.
//
// Between layers, values are floats. A convolution makes them levels that span the line's, and an LSTM each pixel's.
// Convolutions are wide: blank paper has the same values everywhere, so their errors of rounding would add up.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "int8_kernel.h"
#include "parallel.h"

namespace satr::int8 {

using Pair = std::array<int, 2>;  // down, across

struct Window {
  Pair size, stride, padding;
};

class Network {
 public:
  Network(int height, float pixel_mean, float pixel_deviation, const Kernel& kernel);
  Network(const Network&) = delete;

  // `weight` is [window.size[0], window.size[1], channels, outputs], and its first axes are filled up with zeros to
  // a multiple of kPanel. With `adds_input`, the result is added to the input.
  void add_convolution(const Window& window, int outputs, const float* weight, const float* bias, bool relu,
                       bool adds_input);
  // `weight` is [direction, channels + 2 * cells, 5 * cells]. The projection, [4 * cells, channels], is added to
  // the input.
  void add_lstm(int cells, const float* weight, const float* bias, const float* projection, const float* projection_bias);

  int image_height() const { return image_height_; }
  // Those of the last layer so far.
  int height() const { return height_; }
  int channels() const { return channels_; }
  int frames(int width) const;

  // The last layer must have one row. `image` is filled up with paper to `width`, and `to` gets [frames, labels].
  void log_posteriors(const uint8_t* image, int image_width, int width, int labels, float* to) const;

 private:
  struct Line;

  Matrix packed(const float* weight, int inputs, int outputs, bool is_wide = false);
  float* room(size_t floats);
  const float* copy_of(const float* values, size_t count);

  const Kernel& kernel_;
  int image_height_, height_, channels_ = 1;
  float pixel_mean_, pixel_deviation_;
  std::vector<int> strides_;
  std::vector<Buffers> memory_;
  std::vector<std::function<void(Line&)>> layers_;
};

}  // namespace satr::int8
