#include "pixels.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace satr {

void chamfer(int32_t* distances, int height, int width) {
  for (const int step : {1, -1}) {
    for (int done = 0; done < height; ++done) {
      int32_t* const row = distances + ptrdiff_t(step > 0 ? done : height - 1 - done) * width;
      if (done) {
        const int32_t* const before = row - step * width;
        for (int x = 0; x < width; ++x) row[x] = std::min(row[x], before[x] + 2);
        for (int x = 1; x < width; ++x) row[x] = std::min(row[x], before[x - 1] + 3);
        for (int x = 1; x < width; ++x) row[x - 1] = std::min(row[x - 1], before[x] + 3);
      }
      for (int i = 1, x = step > 0 ? 1 : width - 2; i < width; ++i, x += step) row[x] = std::min(row[x], row[x - step] + 2);
    }
  }
}

void shear(const uint8_t* from, int height, int width, double slope, double offset, uint8_t* to, int new_height) {
  std::vector<double> fractions(width);
  const auto source = [&](int x, int y) { return slope * (x + 0.5) + (y + 0.5) + offset; };
  const auto shift_of = [&](int x) { return int(std::floor(source(x, 0) - 0.5)); };
  const auto row = [&](int y) { return from + ptrdiff_t(std::clamp(y, 0, height - 1)) * width; };
  // Columns that move by the same whole number of rows are done together, which the compiler can vectorise.
  for (int begin = 0, end = 0; begin < width; begin = end) {
    const int shift = shift_of(begin);
    for (; end < width && shift_of(end) == shift; ++end) fractions[end] = source(end, 0) - 0.5 - shift;
    for (int y = std::max(0, -shift - 1); y < std::min(new_height, height - shift); ++y) {
      const int above = y + shift;
      const uint8_t *a = row(above - 1), *b = row(above), *c = row(above + 1), *d = row(above + 2);
      const double* const t = fractions.data();
      uint8_t* __restrict const out = to + ptrdiff_t(y) * width;
      uint8_t any = 0;
      for (int x = begin; x < end; ++x) any |= a[x] | b[x] | c[x] | d[x];
      if (!any) continue;
      for (int x = begin; x < end; ++x) {
        const int square = 2 * (a[x] - b[x]) + c[x] - d[x], cube = b[x] - a[x] - c[x] + d[x];
        out[x] = std::clamp(int(b[x] + t[x] * (c[x] - a[x] + t[x] * (square + t[x] * cube))), 0, 255);
      }
      if (above >= 0 && above < height - 1) continue;
      for (int x = begin; x < end; ++x) {
        if (source(x, y) < 0 || source(x, y) >= height) out[x] = 0;
      }
    }
  }
}

void count_levels(const uint8_t* pixels, size_t size, int64_t* counts) {
  // Most pixels are paper, and one counter for it would make each addition wait for the last.
  int64_t partial[8][256] = {};
  size_t i = 0;
  for (; i + 8 <= size; i += 8) {
    for (int lane = 0; lane < 8; ++lane) ++partial[lane][pixels[i + lane]];
  }
  for (; i < size; ++i) ++partial[0][pixels[i]];
  for (int level = 0; level < 256; ++level) {
    counts[level] = 0;
    for (const auto& lane : partial) counts[level] += lane[level];
  }
}

}  // namespace satr
