// satr.image._native: checks sizes, so that no call from Python can reach outside an array.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "components.h"
#include "pixels.h"

namespace nb = nanobind;
using namespace satr;

namespace {

template <typename T>
using Matrix = nb::ndarray<T, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

// An array with a row for each record, which takes the vector over.
template <typename Record>
auto table(std::vector<Record>&& records) {
  auto* kept = new std::vector<Record>(std::move(records));
  const nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<Record>*>(p); });
  kept->reserve(1);
  return nb::ndarray<nb::numpy, int32_t>(kept->data(), {kept->size(), sizeof(Record) / sizeof(int32_t)}, owner);
}

nb::tuple components(Matrix<const uint8_t> pixels, uint8_t threshold) {
  Components result;
  {
    const nb::gil_scoped_release release;
    result = find_components(pixels.data(), pixels.shape(0), pixels.shape(1), threshold);
  }
  return nb::make_tuple(table(std::move(result.runs)), table(std::move(result.found)));
}

void paint(Matrix<const int32_t> runs, Matrix<bool> mask) {
  require(runs.shape(1) == 4, "a run has four numbers");
  for (size_t i = 0; i < runs.shape(0); ++i) {
    const size_t row = runs(i, 0), left = runs(i, 1), right = runs(i, 2);
    require(row < mask.shape(0) && left <= right && right <= mask.shape(1), "a run is outside the image");
    std::fill_n(mask.data() + row * mask.shape(1) + left, right - left, true);
  }
}

void spread_distances(Matrix<int32_t> distances) {
  const nb::gil_scoped_release release;
  chamfer(distances.data(), distances.shape(0), distances.shape(1));
}

void shear_columns(Matrix<const uint8_t> from, double slope, double offset, Matrix<uint8_t> to) {
  require(from.shape(1) == to.shape(1), "the widths differ");
  require(std::abs(slope) * from.shape(1) + std::abs(offset) < 1e9, "the shear is too large");
  const nb::gil_scoped_release release;
  shear(from.data(), from.shape(0), from.shape(1), slope, offset, to.data(), to.shape(0));
}

auto histogram(Matrix<const uint8_t> pixels) {
  int64_t counts[256];
  count_levels(pixels.data(), pixels.size(), counts);
  return nb::ndarray<nb::numpy, int64_t>(counts, {256}).cast();
}

}  // namespace

NB_MODULE(_native, m) {
  m.def("components", components);
  m.def("histogram", histogram);
  m.def("paint", paint, nb::arg(), nb::arg().noconvert());
  m.def("chamfer", spread_distances, nb::arg().noconvert());
  m.def("shear", shear_columns, nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert());
}
