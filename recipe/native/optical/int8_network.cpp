#include "int8_network.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace satr::int8 {
namespace {

size_t in_steps(size_t size, size_t step) { return (size + step - 1) / step; }

// Memory that a thread keeps from line to line, since fresh pages cost more than the sums that fill them.
class Scratch {
 public:
  float* floats(size_t count) {
    if (count > size_) {
      const size_t size = in_steps(count + count / 2, kAlign) * kAlign;
      buffer_ = Buffers(1, size), size_ = size;
    }
    return buffer_[0];
  }
  uint8_t* levels(size_t count) { return reinterpret_cast<uint8_t*>(floats(in_steps(count + kSlack, sizeof(float)))); }

 private:
  size_t size_ = 0;
  Buffers buffer_{0, 0};
};

}  // namespace

// A line on its way through the layers.
struct Network::Line {
  const Kernel* kernel;
  int height, width, channels;
  float* values;  // [height, width, channels]
  Range range;
  Scratch input, output, levels, lstm_outputs, work;
  std::vector<Scale> scales;

  Scale scale() const { return {range.least, (range.most - range.least + 1e-20f) / kTopWideLevel}; }

  // The wide levels of the values, `margin` from the top left of an image of that size, whose other pixels stand for 0.
  const uint8_t* padded(Pair margin, Pair size) {
    const size_t whole = size_t(size[1]) * channels, own = size_t(width) * channels, left = margin[1] * channels;
    uint8_t* const image = levels.levels(size[0] * whole * sizeof(int16_t));
    const int16_t zero = std::lrint(-range.least / scale().step);
    for (int row = 0; row < size[0]; ++row) {
      int16_t* const to = reinterpret_cast<int16_t*>(image) + row * whole;
      const bool is_inside = row >= margin[0] && row < margin[0] + height;
      std::fill_n(to, is_inside ? left : whole, zero);
      if (!is_inside) continue;
      kernel->quantise_wide(values + (row - margin[0]) * own, own, scale(), to + left);
      std::fill(to + left + own, to + whole, zero);
    }
    return image;
  }

  // Makes the convolution's result the values.
  void apply(Convolution c) {
    c.y = output.floats(size_t(c.height) * c.width * c.weight.outputs);
    range = kernel->convolve(c, work.floats(size_t(kTile + 2) * (c.weight.inputs + c.weight.outputs) + kSlack));
    height = c.height, width = c.width, channels = c.weight.outputs, values = c.y;
    std::swap(input, output);
  }
};

Network::Network(int height, float pixel_mean, float pixel_deviation, const Kernel& kernel)
    : kernel_(kernel), image_height_(height), height_(height), pixel_mean_(pixel_mean), pixel_deviation_(pixel_deviation) {}

void Network::add_convolution(const Window& window, int outputs, const float* weight, const float* bias, bool relu,
                              bool adds_input) {
  const size_t inputs = in_steps(window.size[0] * window.size[1] * channels_, kPanel) * kPanel;
  const Matrix matrix = packed(weight, inputs, outputs, true);
  bias = copy_of(bias, outputs);
  layers_.push_back([=](Line& line) {
    const Pair given = {line.height, line.width};
    Pair result, padded;
    for (const int axis : {0, 1}) {
      result[axis] = in_steps(given[axis], window.stride[axis]);
      padded[axis] = std::max((result[axis] - 1) * window.stride[axis] + window.size[axis], window.padding[axis] + given[axis]);
    }
    const uint8_t* const x = line.padded(window.padding, padded);
    const size_t pixel_bytes = line.channels * sizeof(int16_t), row_bytes = padded[1] * pixel_bytes;
    line.apply({matrix, bias, relu, result[0], result[1], window.size[0], int(window.size[1] * pixel_bytes), row_bytes,
                window.stride[0] * row_bytes, window.stride[1] * pixel_bytes, x, line.scale(),
                adds_input ? line.values : nullptr, nullptr});
  });
  height_ = in_steps(height_, window.stride[0]), channels_ = outputs;
  strides_.push_back(window.stride[1]);
}

void Network::add_lstm(int cells, const float* weight, const float* bias, const float* projection,
                       const float* projection_bias) {
  const size_t gates = kGates * cells, inputs = channels_ + 2 * cells, from_h = height_ > 1 ? 2 * cells : cells;
  std::array<Sweep, kDirections> sweeps{};
  for (int direction = 0; direction < kDirections; ++direction, weight += inputs * gates) {
    sweeps[direction] = {packed(weight, channels_, gates), packed(weight + (inputs - from_h) * gates, from_h, gates),
                         copy_of(bias + direction * gates, gates), direction, height_, 0, cells, nullptr, {}, nullptr};
  }
  const Matrix matrix = packed(projection, kDirections * cells, channels_);
  projection_bias = copy_of(projection_bias, channels_);
  layers_.push_back([=](Line& line) {
    const size_t pixel_bytes = matrix.inputs, row_bytes = line.width * pixel_bytes;
    line.scales.resize(size_t(line.height) * line.width);
    uint8_t* const x = line.levels.levels(line.scales.size() * line.channels);
    line.kernel->quantise_pixels(line.values, line.scales.size(), line.channels, line.scales.data(), x);
    uint8_t* const y = line.lstm_outputs.levels(line.height * row_bytes);
    for (Sweep one : sweeps) {
      one.width = line.width, one.x = x, one.scales = line.scales.data(), one.y = y;
      line.kernel->sweep(one, line.work.floats((size_t(line.height) * (line.width + 2) + 5) * gates));
    }
    line.apply({matrix, projection_bias, false, line.height, line.width, 1, matrix.inputs, row_bytes, row_bytes,
                pixel_bytes, y, kOutputScale, line.values, nullptr});
  });
}

int Network::frames(int width) const {
  for (const int stride : strides_) width = in_steps(width, stride);
  return width;
}

void Network::log_posteriors(const uint8_t* image, int image_width, int width, int labels, float* to) const {
  thread_local Line kept;
  Line& line = kept;
  line.kernel = &kernel_, line.height = image_height_, line.width = width, line.channels = 1;
  line.values = line.input.floats(size_t(image_height_) * width + kSlack);
  const float gain = 1 / pixel_deviation_, paper = -pixel_mean_ * gain;
  line.range = {std::min(paper, 0.f), std::max(paper + 255 * gain, 0.f)};
  for (int row = 0; row < image_height_; ++row, image += image_width) {
    float* const values = line.values + size_t(row) * width;
    for (int column = 0; column < image_width; ++column) values[column] = image[column] * gain + paper;
    std::fill(values + image_width, values + width, paper);
  }
  for (const auto& layer : layers_) layer(line);
  log_softmax(line.values, line.width, line.channels, labels, to);
}

Matrix Network::packed(const float* weight, int inputs, int outputs, bool is_wide) {
  float* const levels = room((size_t(inputs) << is_wide) * outputs / sizeof(float));
  const Matrix matrix = {inputs, outputs, is_wide, reinterpret_cast<int8_t*>(levels), room(outputs), room(outputs)};
  pack(weight, matrix);
  return matrix;
}

float* Network::room(size_t floats) { return memory_.emplace_back(1, floats)[0]; }

const float* Network::copy_of(const float* values, size_t count) { return std::copy_n(values, count, room(count)) - count; }

}  // namespace satr::int8
