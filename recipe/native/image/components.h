// Connected components of a bilevel image, as runs of pixels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace satr {

struct Run {
  int32_t row, left, right, component;  // `right` is one past the end
};

struct Component {
  double left, top, right, bottom, area, perimeter;
  double x, y;  // the centre of gravity
};

struct Components {
  std::vector<Run> runs;         // by row, then from the left
  std::vector<Component> found;  // in the order of their first runs
};

// Pixels above `threshold` are joined to their four neighbours, or `diagonally` to all eight.
Components find_components(const uint8_t* pixels, int height, int width, uint8_t threshold, bool diagonally = true);

// The gap in pixels between each component and the nearest chosen one, measured on a grid of `step` pixels.
std::vector<double> distances(const Run* runs, size_t count, const bool* chosen, size_t components, int step);

}  // namespace satr
