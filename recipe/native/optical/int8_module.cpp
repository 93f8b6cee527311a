// satr.optical._native.Int8Network: checks shapes, so that no call from Python can reach outside an array.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "int8_network.h"

namespace nb = nanobind;

namespace satr::int8 {
namespace {

template <typename T, int Axes>
using Array = nb::ndarray<const T, nb::ndim<Axes>, nb::c_contig, nb::device::cpu>;

void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

bool is_whole(size_t size) { return size && size % kPanel == 0; }

void create(Network* network, int height, float pixel_mean, float pixel_deviation, bool may_use_avx512) {
  require(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"), "this machine cannot run avx2");
  require(height > 0, "an image has rows");
  const bool has_vnni = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
                        __builtin_cpu_supports("avx512vnni");
  new (network) Network(height, pixel_mean, pixel_deviation, kernel(may_use_avx512 && has_vnni));
}

void add_convolution(Network& network, Pair size, Pair stride, Pair padding, Array<float, 2> weight,
                     Array<float, 1> bias, bool relu, bool adds_input) {
  for (const int axis : {0, 1})
    require(size[axis] > 0 && stride[axis] > 0 && 0 <= padding[axis] && padding[axis] <= size[axis],
            "the kernel, the stride or the padding is wrong");
  const size_t inputs = size_t(size[0]) * size[1] * network.channels(), outputs = bias.size();
  require(is_whole(outputs) && weight.shape(1) == outputs && weight.shape(0) == (inputs + kPanel - 1) / kPanel * kPanel,
          "an array has a wrong size");
  require(!adds_input || (stride == Pair{1, 1} && int(outputs) == network.channels()), "the input has another shape");
  network.add_convolution({size, stride, padding}, outputs, weight.data(), bias.data(), relu, adds_input);
}

void add_lstm(Network& network, Array<float, 3> weight, Array<float, 2> bias, Array<float, 2> projection,
              Array<float, 1> projection_bias) {
  const size_t cells = weight.shape(2) / kGates, channels = network.channels();
  require(is_whole(cells) && is_whole(channels), "channels and cells are multiples of 16");
  require(weight.size() == kDirections * (channels + 2 * cells) * kGates * cells &&
              bias.size() == kDirections * kGates * cells && projection.size() == kDirections * cells * channels &&
              projection_bias.size() == channels,
          "an array has a wrong size");
  network.add_lstm(cells, weight.data(), bias.data(), projection.data(), projection_bias.data());
}

using Frames = nb::ndarray<float, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

// Of several lines, so that other threads have the interpreter to themselves for a long stretch.
void log_posteriors(const Network& network, const std::vector<Array<uint8_t, 2>>& images,
                    const std::vector<int>& widths, const std::vector<Frames>& results) {
  require(widths.size() == images.size() && results.size() == images.size(), "each image has a width and a result");
  require(network.height() == 1 && is_whole(network.channels()), "the network has no output layer");
  for (size_t n = 0; n < images.size(); ++n) {
    require(int(images[n].shape(0)) == network.image_height() && widths[n] > 0 && images[n].shape(1) <= size_t(widths[n]),
            "an image has a wrong size");
    require(int(results[n].shape(0)) == network.frames(widths[n]) && results[n].shape(1) <= size_t(network.channels()),
            "a result has a wrong size");
  }
  const nb::gil_scoped_release release;
  for (size_t n = 0; n < images.size(); ++n)
    network.log_posteriors(images[n].data(), images[n].shape(1), widths[n], results[n].shape(1), results[n].data());
}

}  // namespace

void bind(nb::module_& m) {
  nb::class_<Network>(m, "Int8Network")
      .def("__init__", create)
      .def("add_convolution", add_convolution)
      .def("add_lstm", add_lstm)
      .def("log_posteriors", log_posteriors, nb::arg(), nb::arg(), nb::arg().noconvert());
}

}  // namespace satr::int8
