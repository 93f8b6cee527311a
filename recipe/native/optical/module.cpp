// satr.optical._native: checks shapes, so that no call from Python can reach outside an array.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <stdexcept>

#ifdef __GLIBC__
#include <malloc.h>
#include <sys/mman.h>
#endif

#include "conv.h"
#include "lstm2d.h"
#include "norm.h"
#include "parallel.h"
#include "resample.h"
#include "warp.h"

namespace nb = nanobind;
using namespace satr;

namespace satr::int8 {
void bind(nb::module_& m);
}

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

bool has_vnni() {
#ifdef SATR_HAS_avx512_int16
  return __builtin_cpu_supports("avx512vnni");
#else
  return false;
#endif
}

const Kernel& kernel_named(const std::string& name) {
  for (const auto& [known, kernel] : usable_kernels()) {
    if (known == name) return *kernel;
#ifdef SATR_HAS_avx2_int16
    if (known == "avx2" && name == "avx2_int16") return avx2_int16_kernel;
    if (known == "avx512" && name == "avx512_int16" && has_vnni()) return avx512_int16_kernel;
#endif
  }
  throw std::invalid_argument("this machine cannot run " + name);
}

// Older cores multiply one vector of integers in a cycle, and two of floats.
bool has_fast_int16() {
#ifdef SATR_HAS_avx2_int16
  return !__builtin_cpu_is("amdfam17h") && !__builtin_cpu_is("haswell") && !__builtin_cpu_is("broadwell");
#else
  return false;
#endif
}

void require_widths(const Widths& widths, const Operands& x) {
  const auto fits = [&](int width) { return 0 <= width && size_t(width) <= x.shape(2); };
  require(widths.size() == x.shape(0) && std::all_of(widths.data(), widths.data() + widths.size(), fits),
          "each line has a width, within that of x");
}

Layer describe(const Kernel& kernel, bool stable, const Operands& x, const Widths& widths, const Operands& weight,
               const Operands& y, const Operands* saved) {
  require(x.ndim() == 4 && y.ndim() == 5 && x.size() && y.size(), "x has 4 axes and y has 5, none empty");
  const int batch = x.shape(0), height = x.shape(1), width = x.shape(2), channels = x.shape(3), cells = y.shape(4);
  const Layer layer{batch, height, width, channels, cells, std::max(1, kRowsWanted / height), stable,
                    widths.data(), x.data(), y.data(), saved ? saved->data() : nullptr};
  const size_t outputs = size_t(batch) * height * width * kDirections * cells;
  require(channels % kAlign == 0 && cells % kAlign == 0, "channels and cells are multiples of 16");
  for (const Operands* array : {&x, &weight, &y})
    require(array->itemsize() == kernel.operand_bytes, "the operands' type does not suit the kernel");
  require(y.size() == outputs && (!saved || saved->nbytes() == y.nbytes() * kSaved), "y or saved has a wrong size");
  require(weight.size() == size_t(kDirections) * layer.inputs * layer.gates, "weight has a wrong size");
  require_widths(widths, x);
  return layer;
}

void forward(const std::string& name, int threads, bool stable, Operands x, Widths widths, Operands weight,
             Floats bias, Operands y, std::optional<Operands> saved) {
  const Kernel& kernel = kernel_named(name);
  const Layer layer = describe(kernel, stable, x, widths, weight, y, saved ? &*saved : nullptr);
  require(bias.size() == size_t(kDirections) * layer.gates, "bias has a wrong size");
  const nb::gil_scoped_release release;
  lstm2d_forward(kernel, layer, weight.data(), bias.data(), std::max(threads, 1));
}

void backward(const std::string& name, int threads, bool stable, Operands x, Widths widths, Operands transposed,
              Operands y, Operands saved, Operands dy, Floats dx, Floats d_weight, Floats d_bias) {
  const Kernel& kernel = kernel_named(name);
  const Layer layer = describe(kernel, stable, x, widths, transposed, y, &saved);
  require(dy.nbytes() == y.nbytes() && dx.size() == x.size() && d_weight.size() == transposed.size() &&
              d_bias.size() == size_t(kDirections) * layer.gates,
          "a gradient has a wrong size");
  const nb::gil_scoped_release release;
  lstm2d_backward(kernel, layer, transposed.data(), {dy.data(), dx.data(), d_weight.data(), d_bias.data()},
                  std::max(threads, 1));
}

void thin_lstm2d(const std::string& name, int threads, bool stable, Operands x, Widths widths, Floats weight,
                 Floats y, std::optional<Floats> dx, std::optional<Floats> d_weight) {
  const Kernel& kernel = kernel_named(name);
  require(x.dtype() == nb::dtype<float>() && kernel.operand_bytes == sizeof(float), "a thin layer takes floats");
  require(x.ndim() == 4 && y.ndim() == 5 && x.size() && y.size(), "x has 4 axes and y has 5, none empty");
  const ThinLayer layer{int(x.shape(0)), int(x.shape(1)), int(x.shape(2)), int(x.shape(3)), int(y.shape(4)), stable,
                        widths.data(), static_cast<const float*>(x.data()), weight.data(), y.data(),
                        dx ? dx->data() : nullptr, d_weight ? d_weight->data() : nullptr};
  require(y.size() == x.size() / layer.channels * kDirections * layer.cells &&
              weight.size() == size_t(kDirections) * layer.inputs * layer.gates &&
              (!dx || dx->size() == x.size()) && (!d_weight || d_weight->size() == layer.batch * weight.size()),
          "an array has a wrong size");
  require_widths(widths, x);
  const nb::gil_scoped_release release;
  share_out(layer.batch, threads, layer.scratch,
            [&](int line, float* scratch) { kernel.thin_lstm2d(layer, line, scratch); });
}

template <typename T>
using Matrix = Array<T, nb::ndim<2>>;

Norm describe_norm(const Kernel& kernel, bool relu, const Operands& x, const Operands& result,
                   const Matrix<float>& state) {
  require(x.size() && x.ndim() && x.itemsize() == kernel.operand_bytes && result.nbytes() == x.nbytes(),
          "x and the result are operands of one size");
  const size_t channels = x.shape(x.ndim() - 1);
  require(channels % kAlign == 0 && state.shape(0) == kNormState && state.shape(1) == channels,
          "channels are a multiple of 16, and each has its state");
  return {x.size() / channels, int(channels), relu, x.data(), nullptr, result.data(), {}, {}, {}, {}};
}

void normalise(const std::string& name, int threads, bool relu, float epsilon, Operands x, Matrix<float> state,
               Operands y) {
  const Kernel& kernel = kernel_named(name);
  const Norm norm = describe_norm(kernel, relu, x, y, state);
  const nb::gil_scoped_release release;
  norm_forward(kernel, norm, state.data(), epsilon, std::max(threads, 1));
}

void normalise_backward(const std::string& name, int threads, bool relu, float epsilon, Operands x, Operands dy,
                        Matrix<float> state, Operands dx) {
  const Kernel& kernel = kernel_named(name);
  Norm norm = describe_norm(kernel, relu, x, dx, state);
  require(dy.nbytes() == x.nbytes(), "dy has a wrong size");
  norm.dy = dy.data();
  const nb::gil_scoped_release release;
  norm_backward(kernel, norm, state.data(), epsilon, std::max(threads, 1));
}

using Counts = Array<const int64_t, nb::ndim<1>>;

std::vector<float> ctc(const std::string& name, int threads, Array<const float, nb::ndim<3>> log_posteriors,
                       Counts frames, Counts targets, Counts lengths, Floats occupancy) {
  const Kernel& kernel = kernel_named(name);
  const int64_t batch = log_posteriors.shape(0), most = log_posteriors.shape(1), labels = log_posteriors.shape(2);
  require(labels && int64_t(frames.size()) == batch && int64_t(lengths.size()) == batch &&
              occupancy.size() == log_posteriors.size(),
          "the sizes disagree");
  require(std::all_of(targets.data(), targets.data() + targets.size(), [&](auto k) { return 0 < k && k < labels; }),
          "a target is no label");
  std::vector<Spelling> lines;
  size_t floats = 0;
  for (int64_t line = 0, start = 0; line < batch; start += lengths(line++)) {
    require(0 < frames(line) && frames(line) <= most && 0 <= lengths(line) &&
                lengths(line) <= int64_t(targets.size()) - start,
            "a line is longer than its array");
    lines.push_back({int(frames(line)), int(labels), int(lengths(line)), log_posteriors.data() + line * most * labels,
                     targets.data() + start, occupancy.data() + line * most * labels});
    floats = std::max(floats, size_t(2 * frames(line) + 4) * lines.back().stride);
  }
  const nb::gil_scoped_release release;
  std::vector<float> losses(batch);
  share_out(batch, threads, floats, [&](int line, float* scratch) { losses[line] = kernel.ctc(lines[line], scratch); });
  return losses;
}

using Pair = std::array<int, 2>;

Convolution describe_convolution(const Kernel& kernel, Pair size, Pair stride, Pair padding, const Operands& x,
                                 const Widths& widths, const Floats& weight, const Floats& y) {
  require(kernel.convolve && x.dtype() == nb::dtype<float>(), "a convolution takes floats");
  require(x.ndim() == 4 && y.ndim() == 4 && x.size() && y.size() && y.shape(0) == x.shape(0),
          "x and y have 4 axes, none empty");
  auto axis = [&](int i) {
    require(size[i] > 0 && stride[i] > 0 && 0 <= padding[i] && padding[i] <= size[i] &&
                y.shape(i + 1) == (x.shape(i + 1) + stride[i] - 1) / stride[i],
            "the kernel, the stride, the padding or the size of y is wrong");
    return Convolution::Axis{int(x.shape(i + 1)), int(y.shape(i + 1)), size[i], stride[i], padding[i]};
  };
  const size_t outputs = y.shape(3), inputs = (x.shape(3) * size[0] * size[1] + kAlign - 1) / kAlign * kAlign;
  require(outputs % kAlign == 0 && weight.size() == inputs * outputs, "the weight or y has a wrong size");
  require_widths(widths, x);
  return {axis(0), axis(1), int(x.shape(3)), int(outputs), int(inputs), false, widths.data(),
          static_cast<const float*>(x.data()), weight.data(), nullptr, nullptr, y.data()};
}

void convolve(const std::string& name, int threads, Pair size, Pair stride, Pair padding, bool relu, Operands x,
              Widths widths, Floats weight, std::optional<Floats> bias, std::optional<Floats> residual, Floats y) {
  const Kernel& kernel = kernel_named(name);
  Convolution c = describe_convolution(kernel, size, stride, padding, x, widths, weight, y);
  require((!bias || bias->size() == y.shape(3)) && (!residual || residual->size() == y.size()),
          "the bias or the residual has a wrong size");
  c.relu = relu, c.bias = bias ? bias->data() : nullptr, c.residual = residual ? residual->data() : nullptr;
  const nb::gil_scoped_release release;
  conv_forward(kernel, c, x.shape(0), std::max(threads, 1));
}

void convolve_backward(const std::string& name, int threads, Pair size, Pair stride, Pair padding, Operands x,
                       Widths widths, Floats transposed, Floats dy, std::optional<Floats> dx, Floats d_weight) {
  const Kernel& kernel = kernel_named(name);
  const Convolution c = describe_convolution(kernel, size, stride, padding, x, widths, transposed, dy);
  require((!dx || dx->size() == x.size()) && d_weight.size() == transposed.size(), "a gradient has a wrong size");
  const Gradients gradients{dy.data(), dx ? dx->data() : nullptr, d_weight.data(), nullptr};
  const nb::gil_scoped_release release;
  conv_backward(kernel, c, gradients, x.shape(0), std::max(threads, 1));
}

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

using Row = Array<const float, nb::ndim<1>>;

void moments_of(Matrix<const uint8_t> line, Matrix<float> sums) {
  require(sums.shape(0) == 4 && sums.shape(1) == line.shape(1), "each column has four sums");
  const nb::gil_scoped_release release;
  column_moments(plane<const uint8_t>(line), sums.data());
}

void straighten_line(Matrix<const uint8_t> line, Row centres, float slant, Matrix<float> target) {
  require(centres.size() == line.shape(1) && target.shape(1) == line.shape(1), "the widths disagree");
  const nb::gil_scoped_release release;
  straighten(plane<const uint8_t>(line), centres.data(), slant, plane<float>(target));
}

void pool(Matrix<const float> source, Row edges, Matrix<float> target) {
  require(source.shape(0) && edges.size() == target.shape(0) + 1 && source.shape(1) == target.shape(1),
          "the sizes disagree");
  const nb::gil_scoped_release release;
  pool_rows(plane<const float>(source), edges.data(), plane<float>(target));
}

// glibc hands each large tensor back to the system, and the next step pays a page fault for every page.
void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
  // Each thread has heaps of its own, of 64 MB. With less padding than that, an empty one is handed back.
  mallopt(M_TOP_PAD, 64 << 20);
  // This thread's heaps then grow into huge pages, which spare the TLB. Only those that are touched take memory.
  constexpr size_t kHugePage = 2 << 20, kRoom = 58 << 20;
  void* rooms[8];
  for (void*& room : rooms)
    if ((room = aligned_alloc(kHugePage, kRoom))) madvise(room, kRoom, MADV_HUGEPAGE);
  for (void* room : rooms) free(room);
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
  const auto maybe_out = nb::arg().noconvert().none();
  m.def("thin_lstm2d", thin_lstm2d, in, in, in, in, in, in, out, maybe_out, maybe_out);
  m.def("norm_forward", normalise, in, in, in, in, in, out, out);
  m.def("norm_backward", normalise_backward, in, in, in, in, in, in, out, out);
  m.def("ctc", ctc, in, in, in, in, in, in, out);
  m.def("convolve", convolve, in, in, in, in, in, in, in, in, in, nb::arg().none(), nb::arg().none(), out);
  m.def("convolve_backward", convolve_backward, in, in, in, in, in, in, in, in, in, maybe_out, out);
  m.def("has_fast_int16", has_fast_int16);
  m.def("has_vnni", has_vnni);
  m.def("warp", warp_image, in, in, in, in, out);
  m.def("column_moments", moments_of, in, out);
  m.def("straighten", straighten_line, in, in, in, out);
  m.def("pool_rows", pool, in, in, out);
  m.def("keep_freed_memory", keep_freed_memory);
#ifdef SATR_HAS_avx2
  int8::bind(m);
#endif
}
