// satr.image._native: checks sizes, so that no call from Python can reach outside an array.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "components.h"
#include "courses.h"
#include "filters.h"
#include "pixels.h"

namespace nb = nanobind;
using namespace satr;

namespace {

template <typename T>
using Matrix = nb::ndarray<T, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

template <typename T>
using Vector = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Pixels = Matrix<const uint8_t>;

constexpr int kLongest = 1 << 28;  // side of an image or a window, so that the sum of a few fits an int

void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

// For a line's few pixels, handing the interpreter to another thread would take longer than the work.
template <typename Work>
auto unlocked_if_large(size_t pixels, Work work) {
  std::optional<nb::gil_scoped_release> release;
  if (pixels > 150'000) release.emplace();
  return work();
}

template <typename Work, typename... Settings>
auto on_image(Work work, const Pixels& pixels, Settings... settings) {
  require(std::max(pixels.shape(0), pixels.shape(1)) <= kLongest, "the image is too large");
  const View view{pixels.data(), int(pixels.shape(0)), int(pixels.shape(1))};
  return unlocked_if_large(view.size(), [&] { return work(view, settings...); });
}

// An array of numbers that takes the vector over.
template <typename Number, typename Record>
auto array(std::vector<Record>&& records, std::initializer_list<size_t> shape) {
  auto* kept = new std::vector<Record>(std::move(records));
  const nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<Record>*>(p); });
  kept->reserve(1);
  return nb::ndarray<nb::numpy, Number>(kept->data(), shape, owner);
}

template <typename Number>
auto array(std::vector<Number>&& numbers) {
  return array<Number>(std::move(numbers), {numbers.size()});
}

auto array(Image&& image) { return array<uint8_t>(std::move(image.pixels), {size_t(image.height), size_t(image.width)}); }

// With a row for each record.
template <typename Number, typename Record>
auto table(std::vector<Record>&& records) {
  return array<Number>(std::move(records), {records.size(), sizeof(Record) / sizeof(Number)});
}

nb::tuple components(Pixels pixels, uint8_t threshold) {
  auto found = on_image([&](View image) { return find_components(image.pixels, image.height, image.width, threshold); }, pixels);
  return nb::make_tuple(table<int32_t>(std::move(found.runs)), table<double>(std::move(found.found)));
}

// The number of each pixel's component, from 1.
auto labelled(Pixels mask, bool diagonally) {
  const auto label = [&](View image) {
    std::vector<int32_t> labels(image.size());
    for (const Run& run : find_components(image.pixels, image.height, image.width, 0, diagonally).runs)
      std::fill_n(labels.data() + size_t(run.row) * image.width + run.left, run.right - run.left, run.component + 1);
    return labels;
  };
  return array<int32_t>(on_image(label, mask), {mask.shape(0), mask.shape(1)});
}

const Run* checked_runs(const Matrix<const int32_t>& table, size_t components, size_t height, size_t width) {
  require(table.shape(1) == 4, "a run has four numbers");
  const Run* const runs = reinterpret_cast<const Run*>(table.data());
  for (const Run* run = runs; run < runs + table.shape(0); ++run) {
    require(size_t(run->row) < height && 0 <= run->left && run->left < run->right && size_t(run->right) <= width,
            "a run is outside the image");
    require(size_t(run->component) < components, "a run belongs to no component");
  }
  return runs;
}

void paint(Matrix<const int32_t> table, Vector<bool> chosen, Matrix<bool> mask) {
  const Run* const runs = checked_runs(table, chosen.size(), mask.shape(0), mask.shape(1));
  for (const Run* run = runs; run < runs + table.shape(0); ++run)
    if (chosen(run->component)) std::fill_n(&mask(run->row, run->left), run->right - run->left, true);
}

auto distances_to(Matrix<const int32_t> table, Vector<bool> chosen, int step) {
  require(step > 0, "the step is at least 1");
  const Run* const runs = checked_runs(table, chosen.size(), kLongest, kLongest);
  const size_t count = table.shape(0);
  return array(unlocked_if_large(30 * count, [&] { return distances(runs, count, chosen.data(), chosen.size(), step); }));
}

void shear_columns(Pixels from, double slope, double offset, Matrix<uint8_t> to) {
  require(from.shape(1) == to.shape(1), "the widths differ");
  require(std::abs(slope) * from.shape(1) + std::abs(offset) < 1e9, "the shear is too large");
  on_image([&](View image) { shear(image.pixels, image.height, image.width, slope, offset, to.data(), to.shape(0)); }, from);
}

bool is_within(int size, size_t least, size_t most) { return size >= 0 && least <= size_t(size) && size_t(size) <= most; }

Values values(const Vector<double>& numbers, size_t count) {
  require(count && numbers.size() == count, "the arrays are empty, or differ in size");
  require(std::none_of(numbers.data(), numbers.data() + count, [](double x) { return std::isnan(x); }), "a value is NaN");
  return {numbers.data(), numbers.data() + count};
}

void bind_pixels(nb::module_& m) {
  m.attr("BLOCK") = kBlock;
  m.def("histogram", [](Pixels pixels) { return array(on_image(histogram, pixels)); });
  m.def("nearest_marks", [](Pixels pixels) { return array(on_image(nearest_marks, pixels)); });
  m.def("otsu", [](Vector<double> counts) { return otsu(values(counts, 256)); });
  m.def("sampled", [](Pixels pixels, int step) {
    require(is_within(step, 1, kLongest), "the step is out of range");
    return array(on_image(sampled, pixels, step));
  });
  m.def("mapped", [](Pixels pixels, Vector<double> table) {
    uint8_t levels[256];
    const Values exact = values(table, 256);
    std::transform(exact.begin(), exact.end(), levels, [](double x) { return std::lrint(std::clamp(x, 0.0, 255.0)); });
    return array(on_image(mapped, pixels, levels));
  });
  m.def("profiles", [](Pixels pixels, uint8_t threshold) {
    Profiles found = on_image(profiles, pixels, threshold);
    return nb::make_tuple(array(std::move(found.columns)), array(std::move(found.rows)), found.strokes, found.covariance);
  });
  m.def("level_blocks", [](Pixels pixels, uint8_t threshold) { return array(on_image(level_blocks, pixels, threshold)); });
  m.def("shear", shear_columns, nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert());
}

void bind_filters(nb::module_& m) {
  m.def("eroded", [](Pixels pixels, int height, int width) {
    require(is_within(height, 1, pixels.shape(0)) && is_within(width, 1, pixels.shape(1)), "the window is outside the image");
    return array(on_image(eroded, pixels, height, width));
  });
  m.def("dilated", [](Pixels pixels, int down, int across) {
    require(is_within(down, 0, kLongest) && is_within(across, 0, kLongest), "the reach is out of range");
    return array(on_image(dilated, pixels, down, across));
  });
  m.def("closed", [](Pixels pixels, int window) {
    require(pixels.size() && is_within(window, 1, kLongest), "the image or the window is empty");
    return array(on_image(closed, pixels, window));
  });
  m.def("resized", [](Pixels pixels, std::array<int, 4> box, int height, int width) {
    require(box[0] >= 0 && box[1] >= 0 && is_within(box[2], box[0] + size_t(1), pixels.shape(1)) &&
                is_within(box[3], box[1] + size_t(1), pixels.shape(0)),
            "the box is empty, or outside the image");
    require(is_within(height, 1, kLongest) && is_within(width, 1, kLongest), "the size is out of range");
    return array(on_image(resized, pixels, box, height, width));
  });
}

void bind_courses(nb::module_& m) {
  using Numbers = Vector<double>;
  m.def("weighted_quantile", [](Numbers numbers, Numbers weights, double share) {
    return weighted_quantile(values(numbers, numbers.size()), values(weights, numbers.size()), share);
  });
  m.def("centre_line", [](Numbers x, Numbers y, Numbers votes, double size, double top, double bottom) {
    auto [across, down] = centre_line(values(x, x.size()), values(y, x.size()), values(votes, x.size()), size, top, bottom);
    return nb::make_tuple(array(std::move(across)), array(std::move(down)));
  });
  m.def("straight_course", [](Numbers x, Numbers y, Numbers depth) {
    auto course = straight_course(values(x, x.size()), values(y, x.size()), values(depth, x.size()));
    return course ? nb::object(array(std::move(*course)).cast()) : nb::none();
  });
}

}  // namespace

NB_MODULE(_native, m) {
  m.def("components", components);
  m.def("labelled", labelled);
  m.def("paint", paint, nb::arg(), nb::arg(), nb::arg().noconvert());
  m.def("distances", distances_to);
  bind_pixels(m);
  bind_filters(m);
  bind_courses(m);
}
