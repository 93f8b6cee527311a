// Connected components of a bilevel image, as runs of pixels.
#pragma once

#include <cstdint>
#include <vector>

namespace satr {

struct Run {
  int32_t row, left, right, component;  // `right` is one past the end
};

struct Component {
  int32_t left, top, right, bottom, area, perimeter;
};

struct Components {
  std::vector<Run> runs;         // by row, then from the left
  std::vector<Component> found;  // in the order of their first runs
};

// Pixels above `threshold` are joined to their eight neighbours.
Components find_components(const uint8_t* pixels, int height, int width, uint8_t threshold);

}  // namespace satr
