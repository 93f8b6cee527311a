// satr.optical._native: checks shapes, so that no call from Python can reach outside an array.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <stdexcept>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "lstm2d.h"
#include "warp.h"

namespace nb = nanobind;
using namespace satr;

namespace {

template <typename... Constraints>
using Array = nb::ndarray<Constraints..., nb::c_contig, nb::device::cpu>;
using Operands = Array<>;
using Floats = Array<float>;
using Widths = Array<const int32_t, nb::ndim<1>>;

constexpr int kRowsWanted = 24;

void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

const Kernel& kernel_named(const std::string& name) {
  for (const auto& [known, kernel] : usable_kernels())
    if (known == name) return *kernel;
  throw std::invalid_argument("this machine cannot run " + name);
}

Layer describe(const Kernel& kernel, bool stable, const Operands& x, const Widths& widths, const Operands& weight,
               const Operands& y, const Floats* saved) {
  require(x.ndim() == 4 && y.ndim() == 5 && x.size() && y.size(), "x has 4 axes and y has 5, none empty");
  const int batch = x.shape(0), height = x.shape(1), width = x.shape(2), channels = x.shape(3), cells = y.shape(4);
  const Layer layer{batch, height, width, channels, cells, std::max(1, kRowsWanted / height), stable,
                    widths.data(), x.data(), y.data(), saved ? saved->data() : nullptr};
  const size_t outputs = size_t(batch) * height * width * kDirections * cells;
  require(channels % kAlign == 0 && cells % kAlign == 0, "channels and cells are multiples of 16");
  for (const Operands* array : {&x, &weight, &y})
    require(array->itemsize() == kernel.operand_bytes, "the operands' type does not suit the kernel");
  require(y.size() == outputs && (!saved || saved->size() == outputs * kSaved), "y or saved has a wrong size");
  require(weight.size() == size_t(kDirections) * layer.inputs * layer.gates, "weight has a wrong size");
  require(widths.size() == size_t(batch) &&
              std::all_of(layer.widths, layer.widths + batch, [&](int w) { return 0 <= w && w <= width; }),
          "each line has a width, within that of x");
  return layer;
}

void forward(const std::string& name, int threads, bool stable, Operands x, Widths widths, Operands weight,
             Floats bias, Operands y, std::optional<Floats> saved) {
  const Kernel& kernel = kernel_named(name);
  const Layer layer = describe(kernel, stable, x, widths, weight, y, saved ? &*saved : nullptr);
  require(bias.size() == size_t(kDirections) * layer.gates, "bias has a wrong size");
  const nb::gil_scoped_release release;
  lstm2d_forward(kernel, layer, weight.data(), bias.data(), std::max(threads, 1));
}

void backward(const std::string& name, int threads, bool stable, Operands x, Widths widths, Operands transposed,
              Operands y, Floats saved, Operands dy, Floats dx, Floats d_weight, Floats d_bias) {
  const Kernel& kernel = kernel_named(name);
  const Layer layer = describe(kernel, stable, x, widths, transposed, y, &saved);
  require(dy.nbytes() == y.nbytes() && dx.size() == x.size() && d_weight.size() == transposed.size() &&
              d_bias.size() == size_t(kDirections) * layer.gates,
          "a gradient has a wrong size");
  const nb::gil_scoped_release release;
  lstm2d_backward(kernel, layer, transposed.data(), {dy.data(), dx.data(), d_weight.data(), d_bias.data()},
                  std::max(threads, 1));
}

template <typename T>
using Matrix = Array<T, nb::ndim<2>>;

template <typename T>
Plane<T> plane(const Matrix<T>& matrix) {
  return {matrix.data(), int(matrix.shape(0)), int(matrix.shape(1))};
}

void warp_image(Matrix<const uint8_t> source, Matrix<const float> mesh_x, Matrix<const float> mesh_y,
                Array<const uint8_t, nb::shape<256>> pen, Matrix<uint8_t> target) {
  require(mesh_x.shape(0) >= 2 && mesh_x.shape(1) >= 2 && mesh_x.shape(0) == mesh_y.shape(0) &&
              mesh_x.shape(1) == mesh_y.shape(1),
          "the meshes have one shape, of at least 2 by 2");
  const nb::gil_scoped_release release;
  warp(plane<const uint8_t>(source), plane<const float>(mesh_x), plane<const float>(mesh_y), pen.data(),
       plane<uint8_t>(target));
}

// glibc hands each large tensor back to the system, and the next step pays a page fault for every page.
void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
#endif
}

}  // namespace

NB_MODULE(_native, m) {
  m.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const auto& entry : usable_kernels()) names.push_back(entry.first);
    return names;
  });
  // No conversion: a result written into a converted copy would be lost.
  const auto in = nb::arg();
  const auto out = nb::arg().noconvert();
  m.def("lstm2d_forward", forward, in, in, in, in, in, in, in, out, nb::arg().noconvert().none());
  m.def("lstm2d_backward", backward, in, in, in, in, in, in, in, in, in, out, out, out);
  m.def("warp", warp_image, in, in, in, in, out);
  m.def("keep_freed_memory", keep_freed_memory);
}
