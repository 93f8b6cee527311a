// Loops over all pixels of a grey image, stored row by row.
#pragma once

#include <array>

#include "plane.h"

namespace satr {

// Replaces each value by the least, over all pixels, of that pixel's value plus its distance. A step counts 2
// and a diagonal step 3, which is within 12% of twice the true distance.
void chamfer(int32_t* distances, int height, int width);

// For each pixel, the number of the nearest one that is not 0, or -1 if there is none (Maurer et al. 2003).
std::vector<int64_t> nearest_marks(View image);

// Row y of column x comes from row y + offset + slope * (x + 0.5) of `from`, by Pillow's cubic. `to` starts as zeros.
void shear(const uint8_t* from, int height, int width, double slope, double offset, uint8_t* to, int new_height);

// How often each level occurs.
std::vector<int64_t> histogram(View image);

// The highest level of the darker of the two classes that differ most (Otsu 1979).
int otsu(const std::vector<double>& counts);

// Every `step`-th row and column.
Image sampled(View image, int step);

// Each pixel's entry in a table of 256.
Image mapped(View image, const uint8_t* table);

// Marks are the pixels above a threshold.
struct Profiles {
  std::vector<double> columns, rows;  // the marks in each
  int64_t strokes;                    // how often a row runs from paper into a mark
  std::array<double, 3> covariance;   // of the marks' places: x with x, x with y, and y with y
};
Profiles profiles(View image, uint8_t threshold);

// [row, block]: 1 where marks in a row or in the two beside it run through a block, but for at most two pixels.
constexpr int kBlock = 8;
Image level_blocks(View image, uint8_t threshold);

}  // namespace satr
